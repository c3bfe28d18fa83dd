"""Polychoric correlations: their speed beside lavaan's, and the graphs that they find."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from common import _table, has_r, make_parser, print_table, recovery, run_r, timed
from scipy import special
from threadpoolctl import threadpool_limits

from sparseprec import GraphicalLasso, SparsePrecision
from sparseprec._input.samples import covariance_from_samples
from sparseprec.datasets import Simulation, make_chain, make_random_edges

# The shares of five answers below each threshold: half of the people choose the first.
SKEWED = special.ndtri([0.5, 0.75, 0.89, 0.96])
LAVAAN = """X <- as.data.frame(S); X[is.na(X)] <- NA
    few <- names(X)[sapply(X, function(x) length(unique(na.omit(x))) <= 7)]
    lavaan::lavCor(X, ordered = few, missing = "pairwise")"""
GRAPHS = {
    "chain": lambda n, seed: make_chain(20, n, seed=seed),
    "30 random edges": lambda n, seed: make_random_edges(20, n, 30, seed=seed),
}


def answers(model: Simulation) -> np.ndarray:
    """Cut the samples into skewed five-point items. Every third leans the other way."""
    latent = model.samples / np.sqrt(np.linalg.inv(model.precision).diagonal())
    signs = np.where(np.arange(latent.shape[1]) % 3 == 2, -1, 1)
    return 3.0 + signs * (SKEWED.searchsorted(latent * signs) - 2)


def speed(quick: bool) -> Iterator[list[Any]]:
    model = make_chain(8 if quick else 24, 2500)
    mixed = np.where(np.arange(model.samples.shape[1]) % 2, model.samples, answers(model))
    tables = {"half ordinal": mixed, "bfi": None if quick else _table("bfi.csv.gz")}
    options = {"correlation": "polychoric", "missing": "pairwise", "standardize": True}
    for name, X in tables.items():
        if X is None:
            continue
        runs = [timed(covariance_from_samples, X, **options) for _ in range(3)]
        ours = np.median([run.cpu_seconds for run in runs])
        row = [name, *X.shape, ours]
        if has_r("lavaan") and (theirs := run_r(LAVAAN, X, setup="library(lavaan)", cap=600)):
            difference = np.abs(runs[0].value.matrix - theirs.value).max()
            yield [*row, theirs.cpu_seconds, theirs.cpu_seconds / ours, difference]
        else:
            yield [*row, None, None, None]


def graphs(seeds: range) -> Iterator[list[Any]]:
    for name, make in GRAPHS.items():
        for n in (500, 2500):
            models = [make(n, seed) for seed in seeds]
            for kind in ("polychoric", "polychoric, n = rows", "pearson", "spearman"):
                found = np.mean([_recover(model, kind) for model in models], axis=0)
                yield [name, n, kind, round(found[0]), *(f"{share:.2f}" for share in found[1:])]


def _recover(model: Simulation, kind: str) -> list[float]:
    X = answers(model)
    S = covariance_from_samples(X, correlation=kind.partition(",")[0], standardize=True)
    n = len(X) if "rows" in kind else S.n_samples
    options = {"covariance": "precomputed", "n_samples": n, "threads": 1}
    fits = SparsePrecision(method="local", **options), GraphicalLasso("ebic", **options)
    return [n, *(x for fit in fits for x in recovery(fit.fit(S.matrix).edges_, model.edges))]


def main() -> None:
    quick = make_parser(__doc__).parse_args().quick
    header = ["Data", "n", "p", "CPU seconds", "lavaan's", "Ratio", "Largest difference"]
    print_table(header, speed(quick), "Polychoric correlations")
    header = ["Graph", "Rows", "Correlation", "n", "Best graph: found", "False"]
    seeds = range(1000, 1001 if quick else 1020)
    print_table([*header, "Lasso: found", "False"], graphs(seeds), "Skewed five-point items")


if __name__ == "__main__":
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        main()
