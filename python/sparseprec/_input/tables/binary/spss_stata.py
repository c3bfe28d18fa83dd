"""SPSS's .sav and .zsav, and Stata's .dta. The library turns their missing codes into gaps."""

import io
import re
from typing import Any

import numpy as np

from sparseprec._input.tables.binary.shared import as_cells, start
from sparseprec._input.tables.limits import check_shape, most_cells
from sparseprec._input.tables.types import Column, Frame, Numbers, ReadOptions

DATE_FORMAT = re.compile(r"%-?(t[cCdwmqhyb]|d)|[AEJS]?DATE|YMDHMS|QYR|MOYR|WKYR")


def read(data: bytes, file_size: int, options: ReadOptions) -> Frame:
    library = start("pyreadstat", file_size)
    reader = library.read_sav if data.startswith(b"$FL") else library.read_dta

    def load(**more: Any) -> Any:
        return reader(
            io.BytesIO(data),
            output_format="dict",
            disable_datetime_conversion=True,
            encoding=options.encoding,
            **more,
        )

    declared = load(metadataonly=True)[1]
    width = len(declared.column_names)
    check_shape(declared.number_rows or 0, width, file_size)
    # SPSS may leave the number of rows open.
    limit = 0 if declared.number_rows else most_cells(file_size) // max(width, 1) + 1
    found, about = load(row_limit=limit)
    rows = max(map(len, found.values()), default=0)
    check_shape(rows, width, file_size)
    frame = Frame(list(found), [], range(1, rows + 1))
    for j, name in enumerate(list(found)):
        frame.columns.append(_column(found.pop(name), name, about))
        if DATE_FORMAT.match(about.original_variable_types.get(name) or ""):
            frame.roles[j] = "dates"
        elif name == "filter_$":
            frame.roles[j] = "SPSS's filter of cases, which is not applied"
    return frame


def _column(values: Any, name: str, about: Any) -> Column:
    labels = about.variable_value_labels.get(name, {})
    if about.readstat_variable_types[name] == "string":
        return as_cells(labels.get(value, value) for value in values)
    # The labels of Stata's .a to .z have letters for codes.
    labels = {float(code): text for code, text in labels.items() if not isinstance(code, str)}
    measure = about.variable_measure.get(name)
    return Numbers(
        np.array(values, dtype=np.float64),
        labels,
        measure if measure in ("ordinal", "scale") else "nominal",
    )
