"""The columns that say something about each row, and are not fitted: weights, groups, subjects."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from sparseprec._base.errors import InputError
from sparseprec._base.types import Floats
from sparseprec._input.tables.cells import clean_name
from sparseprec._input.tables.numerals import NumberReader
from sparseprec._input.tables.types import Labels, Numbers


def read_weights(reader: NumberReader) -> Floats | None:
    if (name := reader.options.weights) is None:
        return None
    j = _place(reader, name)
    weights, words = reader.parse(j)
    if words:
        row = reader.frame.grid.name_cell(reader.frame.rows[words[0]], name)
        raise InputError(f"--weights needs numbers, but there is text at {row}.")
    return weights


def refuse_bad_weights(weights: Floats, name: str, places: Sequence[str]) -> None:
    for fault, is_bad in (("missing", np.isnan(weights)), ("negative", weights < 0)):
        if is_bad.any():
            raise InputError(
                f"--weights {name!r} has {is_bad.sum()} {fault} value(s), the first at "
                f"{places[int(is_bad.argmax())]}. A weight of 0 leaves a row out."
            )


def read_row_labels(reader: NumberReader, name: str | None) -> Labels | None:
    """Return each row's word, value label or number, with "" where it has none."""
    if name is None:
        return None
    j = _place(reader, name)
    column, (values, words) = reader.frame.columns[j], reader.parse(j)
    if isinstance(column, Numbers):
        absent = {word.lower() for word in reader.options.na}
        return tuple("" if x.lower() in absent else x for x in spelled(values, column.labels))
    if not words:
        return spelled(values, {})
    is_missing = np.isnan(values)
    is_missing[words] = False
    return tuple("" if gap else clean_name(c) for c, gap in zip(column, is_missing, strict=True))


def spelled(values: Floats, labels: Mapping[float, str]) -> Labels:
    """Write a number in one way, so that 1 and 1.0 are one group."""
    return tuple(
        "" if math.isnan(x) else labels.get(x) or repr(x + 0.0).removesuffix(".0")
        for x in values.tolist()
    )


def _place(reader: NumberReader, name: str) -> int:
    j = reader.names.index(name)
    if len(reader.frame.columns[j]) != len(reader.frame.rows):
        held = reader.frame.roles.get(j, "nothing")
        raise InputError(f"The column {name!r} holds {held}. Save it as numbers or as text.")
    return j
