"""The files that each subcommand may write, and the check that it can."""

import os
from argparse import Namespace
from pathlib import Path

from sparseprec._base.errors import InputError
from sparseprec._base.extras import import_extra
from sparseprec._command.wording import flag_of

TABLE, PICTURE = (".csv", ".tsv"), (".png", ".svg", ".pdf")
MATRIX = (*TABLE, ".npy")
# For each subcommand, the flags that name a file to write.
ENDINGS: dict[str, dict[str, tuple[str, ...]]] = {
    "fit": {
        "edges": (*TABLE, ".graphml"),
        "shared_edges": TABLE,
        "differing_edges": TABLE,
        "nodes": TABLE,
        "evidence": TABLE,
        "matrix": MATRIX,
        "fitted_covariance": MATRIX,
        "covariance_out": MATRIX,
        "loadings": TABLE,
        "plot": PICTURE,
        "loadings_plot": PICTURE,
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
