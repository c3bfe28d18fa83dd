"""The files that the command writes."""

import io
import os
from argparse import Namespace
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from sparseprec._base.errors import InputError
from sparseprec._base.extras import import_extra
from sparseprec._base.files import write_whole
from sparseprec._base.types import Floats
from sparseprec._command.wording import flag_of
from sparseprec._results import export

TABLE, PICTURE = (".csv", ".tsv"), (".png", ".svg", ".pdf")
MATRIX = (*TABLE, ".npy")
# For each subcommand, the flags that name a file to write.
ENDINGS: dict[str, dict[str, tuple[str, ...]]] = {
    "fit": {
        "edges": (*TABLE, ".graphml"),
        "nodes": TABLE,
        "evidence": TABLE,
        "matrix": MATRIX,
        "fitted_covariance": MATRIX,
        "covariance_out": MATRIX,
        "plot": PICTURE,
        "report": (".html", ".htm"),
        "certificate": (),
    },
    "intervals": {"edges": TABLE, "plot": PICTURE},
    "stability": {"edges": TABLE, "plot": PICTURE, "case_dropping_plot": PICTURE},
    "compare": {"edges": TABLE, "plot": PICTURE},
}


def check_paths(flags: Namespace) -> None:
    """Fail before the solve if an output could not be written, or would replace another file."""
    used = {Path(path).resolve(): "an input" for path in (flags.file, flags.groups) if path}
    for name, endings in ENDINGS[flags.command].items():
        if (text := getattr(flags, name)) is None:
            continue
        flag, path = flag_of(name), Path(text).resolve()
        if endings and Path(text).suffix.lower() not in endings:
            choice = "one of " if len(endings) > 1 else ""
            raise InputError(f"{flag} {text} must end in {choice}{', '.join(endings)}.")
        if path in used:
            raise InputError(f"{flag} {text} would overwrite {used[path]}.")
        if path.is_dir() or not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
            raise InputError(
                f"{flag} {text} needs to be a file in a folder that exists and is writable."
            )
        used[path] = f"the file of {flag}"
        if endings == PICTURE:
            import_extra("matplotlib", "plot")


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
