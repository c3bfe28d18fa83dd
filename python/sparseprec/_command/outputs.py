"""The files that the command writes."""

import io
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from sparseprec._base.extras import import_extra
from sparseprec._base.files import write_whole
from sparseprec._base.types import Floats
from sparseprec._results import export


def write_table(path: str, table: Mapping[str, np.ndarray]) -> None:
    """Write the columns under their titles. A value that is undefined is an empty cell."""
    rows = zip(*(column.tolist() for column in table.values()), strict=True)
    cells = ([cell if cell == cell else "" for cell in row] for row in rows)
    write_whole(path, export.csv_bytes(chain([list(table)], cells), export.delimiter_for(path)))


def write_matrix(path: str, matrix: Floats, names: Sequence[str]) -> None:
    """Write every digit, so that the file reads back as the same matrix."""
    if path.lower().endswith(".npy"):
        buffer = io.BytesIO()
        np.save(buffer, matrix)
        write_whole(path, buffer.getvalue())
        return
    rows = ([name, *row.tolist()] for name, row in zip(names, matrix, strict=True))
    write_whole(path, export.csv_bytes([["", *names], *rows], export.delimiter_for(path)))


@contextmanager
def picture(path: str, width: float, height: float, panels: int = 1) -> Iterator[Any]:
    """Give axes to draw on, and then write them. No window opens, as it might under pyplot."""
    figure = import_extra("matplotlib.figure", "plot").Figure((width, height), layout="constrained")
    yield figure.subplots(1, panels)
    buffer = io.BytesIO()
    figure.savefig(buffer, format=Path(path).suffix[1:].lower(), dpi=130)
    write_whole(path, buffer.getvalue())
