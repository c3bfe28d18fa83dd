"""The files that the command writes."""

import io
from argparse import Namespace
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import chain, product
from pathlib import Path
from typing import Any

import numpy as np

from sparseprec._analysis.report import write_report
from sparseprec._base.extras import import_extra
from sparseprec._base.files import write_whole
from sparseprec._base.types import Floats
from sparseprec._command import transforms
from sparseprec._command.wording import NOTICES
from sparseprec._results import export


def write_table(path: str, table: Mapping[str, np.ndarray]) -> None:
    """Write the columns under their titles. A value that is undefined is an empty cell."""
    rows = zip(*(column.tolist() for column in table.values()), strict=True)
    cells = ([cell if cell == cell else "" for cell in row] for row in rows)
    write_whole(path, export.csv_bytes(chain([list(table)], cells), export.delimiter_for(path)))


def write_matrix(
    path: str, matrix: Floats, names: Sequence[str], labels: Sequence[str] | None = None
) -> None:
    """Write every digit, so that the file reads back as the same matrix.

    With ``labels`` it is a matrix for each group, which stand in turn after a column "graph".
    """
    if path.lower().endswith(".npy"):
        buffer = io.BytesIO()
        np.save(buffer, matrix)
        write_whole(path, buffer.getvalue())
        return
    header = ["", *names] if labels is None else ["graph", "", *names]
    keys = product(names) if labels is None else product(labels, names)
    pairs = zip(keys, matrix.reshape(-1, len(names)), strict=True)
    rows = ([*key, *row.tolist()] for key, row in pairs)
    write_whole(path, export.csv_bytes(chain([header], rows), export.delimiter_for(path)))


def report(flags: Namespace, fit: Any, groups: dict[str, str] | None, more: str = "") -> None:
    """Write --report. ``more`` is for the paragraph of methods, where ``fit`` does not know it."""
    write_report(
        fit,
        flags.report,
        groups=groups,
        warnings=NOTICES.get() or (),
        source="standard input" if flags.file == "-" else Path(flags.file).name,
        command=flags.line,
        preparation=f"{transforms.in_words(flags)} {more}".strip(),
    )


@contextmanager
def picture(
    path: str, width: float, height: float, panels: int = 1, lines: int = 1
) -> Iterator[Any]:
    """Give axes to draw on, and then write them. No window opens, as it might under pyplot."""
    figure = import_extra("matplotlib.figure", "plot").Figure((width, height), layout="constrained")
    axes = [figure.add_subplot(lines, -(-panels // lines), at + 1) for at in range(panels)]
    yield axes if panels > 1 else axes[0]
    buffer = io.BytesIO()
    figure.savefig(buffer, format=Path(path).suffix[1:].lower(), dpi=130)
    write_whole(path, buffer.getvalue())
