"""Parquet, with what pandas and polars note in it about an index and ordered categories."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from sparseprec._base.errors import InputError
from sparseprec._base.extras import import_extra
from sparseprec._input.tables.binary.shared import (
    OBJECTS,
    as_cells,
    as_factor,
    start,
    wanted_columns,
)
from sparseprec._input.tables.limits import check_shape, most_cells
from sparseprec._input.tables.types import Column, Frame, Numbers, ReadOptions


def read(data: bytes, file_size: int, options: ReadOptions) -> Frame:
    import_extra("pyarrow.compute", "formats")
    library, arrow = start("pyarrow.parquet", file_size), import_extra("pyarrow", "formats")
    file = library.ParquetFile(arrow.BufferReader(data), pre_buffer=False)
    schema = file.schema_arrow
    wanted = wanted_columns(schema.names, options)
    groups = [file.metadata.row_group(i) for i in range(file.num_row_groups)]
    rows = max(file.metadata.num_rows, sum(group.num_rows for group in groups))
    check_shape(rows, len(wanted), file_size, "Choose fewer with --columns.")
    size = sum(group.total_byte_size for group in groups) * len(wanted) // max(len(schema), 1)
    if size > 8 * most_cells(file_size):
        raise InputError(f"The file would unpack to {size / 1e6:,.0f} MB. Save a part of it.")

    notes = schema.pandas_metadata or {}
    ordered = {
        column.get("field_name")
        for column in notes.get("columns", ())
        if (column.get("metadata") or {}).get("ordered")
    }
    frame = Frame(schema.names, [()] * len(schema), range(1, rows + 1))
    for j in wanted:
        field = schema.field(j)
        if arrow.types.is_temporal(field.type):
            frame.roles[j] = "dates"
        elif arrow.types.is_nested(field.type):
            frame.roles[j] = OBJECTS
        else:
            values = file.reader.read_column(j)
            if len(values) != rows:
                raise ValueError(f"the column {field.name!r} has {len(values)} of {rows} rows")
            column = _column(arrow, field, values)
            if column is None:
                frame.roles[j] = OBJECTS
            elif isinstance(column, Numbers) and field.name in ordered:
                column = replace(column, measure="ordinal")
            frame.columns[j] = () if column is None else column
        if field.name in notes.get("index_columns", ()):
            frame.roles.setdefault(j, "row names")
    return frame


def _column(arrow: Any, field: Any, values: Any) -> Column | None:
    kind, types = field.type, arrow.types
    if types.is_dictionary(kind):
        whole = values.unify_dictionaries().combine_chunks()
        levels = [str(level) for level in whole.dictionary.to_pylist()]
        codes = np.array(whole.indices.to_numpy(zero_copy_only=False), dtype=np.float64) + 1
        order = _enum_levels(field.metadata or {})
        if order and set(levels) <= set(order):
            is_seen, places = ~np.isnan(codes), np.array([0, *map(order.index, levels)])
            codes[is_seen] = places[codes[is_seen].astype(np.int64)] + 1
            return as_factor(codes, order, True)
        return as_factor(codes, levels, kind.ordered)
    if types.is_boolean(kind) or types.is_null(kind):
        return Numbers(values.cast("float64").to_numpy(), measure="ordinal")
    if types.is_integer(kind) or types.is_floating(kind):
        return Numbers(np.array(values.to_numpy(), dtype=np.float64))
    if types.is_decimal(kind):
        return Numbers(np.array(values.to_pylist(), dtype=np.float64))
    return as_cells(values.to_pylist()) if "string" in str(kind) else None


def _enum_levels(notes: dict[bytes, bytes]) -> list[str]:
    """polars lists the levels of an Enum, each after its length in bytes and a semicolon."""
    text, levels = notes.get(b"_PL_ENUM_VALUES2") or notes.get(b"_PL_ENUM_VALUES") or b"", []
    while found := re.match(rb"(\d+);", text):
        end = found.end() + int(found[1])
        levels.append(text[found.end() : end].decode())
        text = text[end:]
    return levels
