"""The graphical lasso as users call it, on real data: routes, threads, paths and tuning."""

import os
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from common import (
    Measured,
    add_against,
    complete_columns,
    hardware,
    in_child,
    in_other_build,
    make_parser,
    print_table,
    timed,
)
from lasso_peers import PEERS, race

from sparseprec import GraphicalLasso, datasets, graphical_lasso, graphical_lasso_path

Rows = Iterator[list[Any]]


def fit(X: np.ndarray, alpha: Any, threads: int = 1) -> Measured:
    model = GraphicalLasso(alpha, standardize=True, threads=threads)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        run = timed(model.fit, X)
    return run._replace(value=model.result_)


def solve(X: np.ndarray, alpha: float) -> Measured:
    return timed(graphical_lasso, np.corrcoef(X.T), alpha, threads=1)


def path_seconds(S: np.ndarray) -> float:
    return min(timed(graphical_lasso_path, S, threads=1).seconds for _ in range(2))


def fit_seconds(X: np.ndarray, alpha: Any) -> float:
    return fit(X, alpha).seconds


def against(build: str | None, ours: float, function: Any, *args: Any, cap: float) -> list[Any]:
    """Return the other build's seconds and their ratio to ours, or nothing if there is none."""
    if build is None:
        return []
    child = in_other_build(build, function, *args, cap=cap)
    return [f"> {cap:.3g}", "-"] if child is None else [child.value, child.value / ours]


def routes(X: np.ndarray, alphas: list[float], build: str | None) -> Rows:
    peer = next(peer for peer in PEERS if peer.name == "glassoFast")
    for alpha in alphas:
        samples, matrix = in_child(fit, X, alpha), in_child(solve, X, alpha).value
        seconds, result = samples.value.seconds, samples.value.value
        row = [alpha, len(result.edges), result.gap, seconds, samples.peak_mb, matrix.seconds]
        theirs = None
        if peer.is_installed():
            # The peers penalise the diagonal, which a smaller diagonal makes up for.
            S = np.corrcoef(X.T) - alpha * np.eye(X.shape[1])
            theirs = race(peer, S, alpha, result.lower_bound, 2e-6, 2 * seconds).describe(2e-6)
        other = against(build, seconds, fit_seconds, X, alpha, cap=3 * seconds + 10)
        yield [*row, seconds / matrix.seconds, theirs, *other]


def threads(cases: dict[str, tuple[np.ndarray, float]]) -> Rows:
    for name, (X, alpha) in cases.items():
        runs = [fit(X, alpha, count) for count in (1, 2, 1, 2)]
        one, two = (min(run.seconds for run in runs[first::2]) for first in (0, 1))
        is_same = not (runs[0].value.to_sparse() != runs[1].value.to_sparse()).nnz
        yield [name, X.shape[1], alpha, len(runs[0].value.edges), one, two, one / two, is_same]


def paths(matrices: dict[str, np.ndarray], build: str | None) -> Rows:
    for name, S in matrices.items():
        path, seconds = graphical_lasso_path(S), path_seconds(S)
        cold = sum(timed(graphical_lasso, S, alpha, threads=1).seconds for alpha in path.alphas)
        other = against(build, seconds, path_seconds, S, cap=600)
        yield [name, len(path[-1].edges), seconds, cold, cold / seconds, *other]


def tuning(tables: dict[str, np.ndarray], build: str | None) -> Rows:
    for name, X in tables.items():
        run = fit(X, "cv")
        other = against(build, run.seconds, fit_seconds, X, "cv", cap=1200)
        yield [name, *X.shape, run.value.problem.alpha, len(run.value.edges), run.seconds, *other]


def main() -> None:
    options = add_against(make_parser(__doc__)).parse_args()
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    print(hardware(), end="\n\n")
    files = "west_7129", "hess_1400", "sp500_prices"
    west, hess, prices = (complete_columns(f"{file}.csv.gz") for file in files)
    if west is None or hess is None or prices is None:
        return
    west = west[:, np.sort(np.unique(west, axis=1, return_index=True)[1])]
    returns = np.diff(np.log(prices), axis=0)
    er = np.load(Path(os.environ["SPARSEPREC_DATA"]) / "er_692.npz")["S"]
    factors = datasets.make_factors(600, 300).correlation
    varied = west[:, np.sort(np.argsort(-west.var(axis=0))[:2308])]
    if options.quick:
        west, hess, returns, varied = (X[:, :150] for X in (west, hess, returns, varied))
        er, factors = er[:100, :100], factors[:100, :100]
    build = options.against
    other = [] if build is None else ["The other build", "Its ratio"]

    header = ["alpha", "Edges", "Gap", "Seconds", "Peak MB", "From S", "Ratio", "glassoFast"]
    print_table(header + other, routes(west, [0.7, 0.6], build), "west_7129 without its copies")
    cases = {"stocks": (returns, 0.1), "Hess": (hess, 0.3), "west_7129": (west, 0.7)}
    header = ["Data", "p", "alpha", "Edges", "1 thread", "2 threads", "Gain", "Same bits"]
    print_table(header, threads(cases), "A second thread")
    matrices = {"stocks": np.corrcoef(returns.T), "er_692": er, "10 factors, p = 600": factors}
    header = ["Data", "Edges at the end", "Path", "Each point from cold", "Ratio"]
    print_table(header + other, paths(matrices, build), "The default path of 30 points")
    tables = {"Hess": hess[:63], "west_7129, the most variable": varied}
    header = ["Data", "n", "p", "alpha", "Edges", "Seconds"]
    print_table(header + other, tuning(tables, build), "Cross-validation")


if __name__ == "__main__":
    main()
