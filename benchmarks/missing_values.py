"""EM: its speed beside lavaan's, its bias, and the graphs that it finds."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from common import _table, has_r, make_parser, print_table, recovery, run_r, timed
from threadpoolctl import threadpool_limits

from sparseprec import SparsePrecision
from sparseprec._input.samples import covariance_from_samples
from sparseprec.datasets import make_chain

LAVAAN = """X <- as.data.frame(S); X[is.na(X)] <- NA
    lavaan::lavCor(X, missing = "fiml", output = "cov", em.h1.tol = %g)"""
# lavaan is timed at its default, which stops short of the maximum, and compared at a tighter one.
TOLS = (1e-5, 1e-9)
RARE = [5, 14]


def scattered(X: np.ndarray, share: float, seed: int) -> np.ndarray:
    return np.where(np.random.default_rng([seed, 1]).random(X.shape) < share, np.nan, X)


def where_a_neighbour_is_high(X: np.ndarray) -> np.ndarray:
    """Hide every other column where the column before it is above its mean."""
    gappy = X.copy()
    gappy[:, 1::2][X[:, :-1:2] > 0] = np.nan
    return gappy


def speed(quick: bool) -> Iterator[list[Any]]:
    tables = {"20% missing": scattered(make_chain(8 if quick else 20, 1000).samples, 0.2, 0)}
    if not quick and (bfi := _table("bfi.csv.gz")) is not None:
        tables["bfi"] = bfi
    for name, X in tables.items():
        runs = [timed(covariance_from_samples, X, missing="em") for _ in range(3)]
        ours = np.median([run.cpu_seconds for run in runs])
        row = [name, *X.shape, ours]
        if has_r("lavaan"):
            usual, tight = (
                run_r(LAVAAN % tol, X, setup="library(lavaan)", cap=600) for tol in TOLS
            )
            difference = np.abs(runs[0].value.matrix - tight.value).max()
            yield [*row, usual.cpu_seconds, usual.cpu_seconds / ours, difference]
        else:
            yield [*row, None, None, None]


def fit(X: np.ndarray, missing: str) -> SparsePrecision:
    return SparsePrecision(method="local", polish=False, missing=missing, threads=1).fit(X)


def graphs(seeds: range) -> Iterator[list[Any]]:
    cases = {
        "20% at random": (500, 20, lambda X, seed: scattered(X, 0.2, seed)),
        "40% at random": (500, 20, lambda X, seed: scattered(X, 0.4, seed)),
        "By another column": (1000, 20, lambda X, _: where_a_neighbour_is_high(X)),
        "10% at random": (60, 80, lambda X, seed: scattered(X, 0.1, seed)),
    }
    for name, (n, p, hide) in cases.items():
        for missing in ("em", "pairwise"):
            rows = []
            for seed in seeds:
                model = make_chain(p, n, seed=seed)
                found, truth = (
                    fit(hide(model.samples, seed), missing),
                    np.linalg.inv(model.precision),
                )
                spread = np.sqrt(truth.diagonal())
                bias = (found.input_covariance_ - truth / np.outer(spread, spread)).diagonal(1)
                rows.append([found.n_samples_, bias.mean(), *recovery(found.edges_, model.edges)])
            means = np.mean(rows, axis=0)
            yield [name, n, p, missing, round(means[0]), *(f"{x:.2f}" for x in means[1:])]


def rare_columns(seeds: range) -> Iterator[list[Any]]:
    """Two columns of a weak chain are seen in 100 of its 2000 rows. Their own edges are strong."""
    links = np.full(19, 0.12)
    links[[4, 5, 13, 14]] = 0.45
    precision = np.eye(20) - np.diag(links, 1) - np.diag(links, -1)
    pairs = np.triu(np.ones((20, 20), dtype=bool), 1)
    is_rare = np.isin(np.arange(20), RARE)
    at_rare, is_true = is_rare | is_rare[:, None], precision != 0
    # Where an edge of a rare column is missed, its two neighbours are rightly joined.
    pairs[np.subtract(RARE, 1), np.add(RARE, 1)] = False
    groups = [pairs & at & kind for at in (at_rare, ~at_rare) for kind in (is_true, ~is_true)]
    for missing in ("nothing missing", "em", "pairwise", "listwise"):
        rows = []
        for seed in seeds:
            X = np.random.default_rng(seed).multivariate_normal(
                np.zeros(20), np.linalg.inv(precision), 2000, method="cholesky"
            )
            X[100:, RARE] += 0 if " " in missing else np.nan
            found = fit(X, "error" if " " in missing else missing)
            rows.append([found.n_samples_, *((found.precision_ != 0)[at].mean() for at in groups)])
        means = np.mean(rows, axis=0)
        yield [missing, round(means[0]), *(f"{100 * share:.2f}%" for share in means[1:])]


def main() -> None:
    quick = make_parser(__doc__).parse_args().quick
    header = ["Data", "n", "p", "CPU seconds", "lavaan's", "Ratio", "Largest difference"]
    print_table(header, speed(quick), "The EM covariance")
    header = ["Missing", "Rows", "p", "Method", "n", "Bias on the edges", "Found", "False"]
    print_table(header, graphs(range(1000, 1001 if quick else 1010)), "Chains with gaps")
    header = ["Method", "n", "At the rare: edges found", "Other pairs joined"]
    header += ["Elsewhere: edges found", "Other pairs joined"]
    seeds = range(1000, 1002 if quick else 1100)
    print_table(header, rare_columns(seeds), "Columns seen in 5% of the rows")


if __name__ == "__main__":
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        main()
