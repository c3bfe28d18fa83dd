"""The files that the command writes."""

import io
import os
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from sparseprec import plot
from sparseprec._base.errors import InputError
from sparseprec._base.extras import import_extra
from sparseprec._base.files import write_whole
from sparseprec._base.types import Floats
from sparseprec._estimators.base import PrecisionEstimator
from sparseprec._results import export
from sparseprec.plot._network import side_inches

ENDINGS = {
    "edges": (".csv", ".tsv", ".graphml"),
    "matrix": (".csv", ".tsv", ".npy"),
    "covariance-out": (".csv", ".tsv", ".npy"),
    "plot": (".png", ".svg", ".pdf"),
    "certificate": (),
}


def check_paths(flags: Namespace) -> None:
    """Fail before the solve if an output could not be written, or would replace another file."""
    used = {Path(path).resolve(): "an input" for path in (flags.file, flags.groups) if path}
    for name, endings in ENDINGS.items():
        if (text := getattr(flags, name.replace("-", "_"))) is None:
            continue
        path = Path(text).resolve()
        if endings and Path(text).suffix.lower() not in endings:
            raise InputError(f"--{name} {text} must end in one of {', '.join(endings)}.")
        if path in used:
            raise InputError(f"--{name} {text} would overwrite {used[path]}.")
        if path.is_dir() or not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
            raise InputError(
                f"--{name} {text} needs to be a file in a folder that exists and is writable."
            )
        used[path] = f"the file of --{name}"
    if flags.plot:
        import_extra("matplotlib", "plot")


def write_files(flags: Namespace, model: PrecisionEstimator, groups: dict[str, str] | None) -> None:
    result = model.result_
    if flags.edges:
        is_graph = flags.edges.lower().endswith(".graphml")
        (result.write_graphml if is_graph else result.write_csv)(flags.edges)
    if flags.certificate and result.certificate is not None:
        result.certificate.save(flags.certificate)
    names = result.problem.names or ()
    if flags.matrix:
        write_whole(flags.matrix, _matrix_bytes(model.precision_, names, flags.matrix))
    if path := flags.covariance_out:
        write_whole(path, _matrix_bytes(model.covariance_, names, path))
    if flags.plot:
        side = side_inches(result.problem.size)
        figure = import_extra("matplotlib.figure", "plot").Figure(
            (side, side), layout="constrained"
        )
        plot.network(result, groups=groups, ax=figure.subplots())
        buffer = io.BytesIO()
        figure.savefig(buffer, format=Path(flags.plot).suffix[1:].lower(), dpi=130)
        write_whole(flags.plot, buffer.getvalue())


def _matrix_bytes(matrix: Floats, names: Sequence[str], path: str) -> bytes:
    if path.lower().endswith(".npy"):
        buffer = io.BytesIO()
        np.save(buffer, matrix)
        return buffer.getvalue()
    rows = ([name, *row.tolist()] for name, row in zip(names, matrix, strict=True))
    return export.csv_bytes([["", *names], *rows], export.delimiter_for(path))
