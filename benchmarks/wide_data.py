"""Wide data straight from samples: time and peak memory of both estimators, on all cores."""

import os
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from common import hardware, in_child, make_parser, print_table, timed
from scipy.signal import lfilter

from sparseprec import GraphicalLasso, SparsePrecision

HESS_SHAPE = 133, 22_283


def make_samples(quick: bool) -> Iterator[tuple[str, np.ndarray]]:
    n, p = (60, 4000) if quick else HESS_SHAPE
    rng = np.random.default_rng(1)
    yield "chain", lfilter([0.8], [1, -0.6], rng.normal(size=(n, p)))
    if quick:
        return
    common = rng.normal(size=(n, 10)) @ rng.normal(size=(10, p)) / np.sqrt(10)
    yield "10 factors", common + rng.normal(size=(n, p))
    yield "noise", rng.normal(size=(n, p))
    if folder := os.environ.get("SPARSEPREC_DATA"):
        west = np.genfromtxt(Path(folder) / "west_7129.csv.gz", delimiter=",", skip_header=1)[:, 1:]
        yield "west_7129", west
        yield "west_7129, copies dropped", np.unique(west, axis=1)


def estimators(p: int) -> dict[str, Any]:
    return {
        "GraphicalLasso, about p edges": GraphicalLasso(
            "density", density=2 / (p - 1), standardize=True
        ),
        "SparsePrecision(k=p)": SparsePrecision(p),
        "SparsePrecision()": SparsePrecision(),
    }


def fit(model: Any, X: np.ndarray) -> list[Any]:
    with warnings.catch_warnings():
        # The table shows what copies of a column do.
        warnings.simplefilter("ignore", UserWarning)
        run = timed(model.fit, X)
    return [len(model.edges_), model.result_.status.value, run.seconds]


def rows(quick: bool) -> Iterator[list[Any]]:
    for name, X in make_samples(quick):
        for label, model in estimators(X.shape[1]).items():
            child = in_child(fit, model, X)
            yield [name, *X.shape, label, *child.value, child.peak_mb]


def main() -> None:
    quick = make_parser(__doc__).parse_args().quick
    print(hardware(), end="\n\n")
    header = ["Data", "n", "p", "Estimator", "Edges", "Status", "Seconds", "Peak MB"]
    print_table(header, rows(quick), "From samples")


if __name__ == "__main__":
    main()
