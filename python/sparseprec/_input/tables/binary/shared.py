"""What the readers of the extra `formats` share."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from sparseprec._base.errors import InputError
from sparseprec._base.extras import import_extra
from sparseprec._base.types import Floats
from sparseprec._input.tables.cells import clean_name
from sparseprec._input.tables.limits import limit_process, most_cells
from sparseprec._input.tables.selection import distinct_names, listed, select
from sparseprec._input.tables.types import Column, Numbers, ReadOptions

OBJECTS = "lists or other objects"
BASE_MEMORY, MEMORY_PER_CELL = 2 << 30, 32
BASE_SECONDS, CELLS_PER_SECOND = 20, 1_000_000


def start(library: str, file_size: int) -> Any:
    """Import the library, and limit this process to what a table of the file's size may take."""
    module, cells = import_extra(library, "formats"), most_cells(file_size)
    limit_process(BASE_MEMORY + MEMORY_PER_CELL * cells, BASE_SECONDS + cells // CELLS_PER_SECOND)
    return module


def as_cells(values: Iterable[Any]) -> list[str]:
    return [value.strip() if isinstance(value, str) else "" for value in values]


def as_factor(codes: Floats, levels: Sequence[str], is_ordered: bool) -> Column:
    """Return a factor, whose codes count from 1. If unordered, it is no more than its words."""
    labels = dict(enumerate(as_cells(levels), 1))
    if not np.isin(codes[~np.isnan(codes)], list(labels)).all():
        raise ValueError("a factor has a code without a level")
    if is_ordered:
        return Numbers(codes, {float(code): label for code, label in labels.items()}, "ordinal")
    return [labels.get(code, "") for code in codes.tolist()]


def wanted_columns(header: Sequence[str], options: ReadOptions) -> list[int]:
    """Return the columns to load. The others stay in the frame, empty, to keep their places."""
    if options.variables_in_rows or options.covariance or not options.columns:
        return list(range(len(header)))
    if any(name.startswith("('") or name == "Status" for name in header):
        # `exports` renames the columns of prices, and needs the status of a survey's responses.
        return list(range(len(header)))
    names = distinct_names(list(map(clean_name, header)), [])
    return sorted({*select(names, options)[0], *map(names.index, options.side_columns.values())})


def choose_part(parts: Sequence[str], wanted: str | None) -> str:
    if wanted is None and len(parts) > 1:
        raise InputError(f"The file holds the tables {listed(parts, 50)}. Choose with --part NAME.")
    if wanted is not None and wanted not in parts:
        raise InputError(f"There is no table {wanted!r}. The file holds {listed(parts, 50)}.")
    return parts[0] if wanted is None else wanted
