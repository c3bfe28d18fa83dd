"""Coverage of `edge_intervals`, size and power of `compare_graphs`, errors of `edge_evidence`."""

import math
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from common import complete_columns, complete_rows, make_parser, print_table, timed
from scipy import stats

from sparseprec import (
    DataWarning,
    GraphicalLasso,
    SparsePrecision,
    compare_graphs,
    edge_intervals,
    graphical_lasso,
)

FAMILIES = ("chain", "random", "hub", "band")
# No constant of the methods was chosen on these seeds.
SEED = 7000
Generator = np.random.Generator


def precision_of(family: str, p: int, rng: Generator) -> np.ndarray:
    """Chain and band have fixed entries. The others have entries of 0.3, and the eigenvalue 0.2."""
    upper = np.zeros((p, p))
    if family in ("chain", "band"):
        entries = {"chain": [-0.45], "band": [0.5, 0.4]}[family]
        upper = sum(entry * np.eye(p, k=lag) for lag, entry in enumerate(entries, 1))
        return np.eye(p) + upper + upper.T
    if family == "factors":
        loadings = rng.normal(size=(p, 5))
        return np.linalg.inv(np.eye(p) + loadings @ loadings.T / 5)
    if family == "random":
        upper = np.triu(rng.random((p, p)) < 3 / p, 1) * rng.choice([-0.3, 0.3], (p, p))
    for hub in range(0, p, 10) if family == "hub" else ():
        upper[hub, hub + 1 : hub + 10] = 0.3
    return upper + upper.T + (0.2 - np.linalg.eigvalsh(upper + upper.T)[0]) * np.eye(p)


def draw(T: np.ndarray, n: int, rng: Generator) -> np.ndarray:
    X = rng.standard_normal((n, len(T))) @ np.linalg.cholesky(np.linalg.inv(T)).T
    return X / np.sqrt(np.linalg.inv(T).diagonal())


def partial_correlations(T: np.ndarray) -> np.ndarray:
    return -T / np.sqrt(np.outer(T.diagonal(), T.diagonal()))


def desparsified_lasso(X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The interval from ``2 T - T S T``, with the graphical lasso's T at sqrt(log p / n)."""
    (n, p), S = X.shape, np.corrcoef(X.T)
    T = graphical_lasso(S, math.sqrt(math.log(p) / n), tol=1e-3, threads=1).precision
    estimate = partial_correlations(2 * T - T @ S @ T)
    margin = stats.norm.ppf(0.975) * (1 - estimate**2) / math.sqrt(n)
    return estimate - margin, estimate + margin


def coverage(
    family: str,
    p: int,
    n: int,
    runs: int,
    spoil: Callable[[np.ndarray, Generator], tuple[np.ndarray, Any]] = lambda X, _: (X, None),
    **options: Any,
) -> list[Any]:
    """Return the method and percentages: coverage, runs with a false edge by Holm, and warnings."""
    rng, pairs = np.random.default_rng([SEED, p, *family.encode()]), np.triu_indices(p, 1)
    is_edge, covers, baseline, widths, false_runs, warned = [], [], [], [], 0, 0
    for _ in range(runs):
        T = precision_of(family, p, rng)
        truth, (X, weights) = partial_correlations(T)[pairs], spoil(draw(T, n, rng), rng)
        with warnings.catch_warnings(record=True, action="always", category=DataWarning) as caught:
            found = edge_intervals(X, sample_weight=weights, threads=1, **options)
        warned += bool(caught)
        is_edge.append(truth != 0)
        covers.append((found.lower[pairs] <= truth) & (truth <= found.upper[pairs]))
        widths.append((found.upper - found.lower)[pairs].mean())
        false_runs += (found.adjusted_p_value()[pairs][truth == 0] <= 0.05).any()
        if p > n:
            lower, upper = desparsified_lasso(X)
            baseline.append((lower[pairs] <= truth) & (truth <= upper[pairs]))
    edges = np.concatenate(is_edge)

    def percent(hits: list[np.ndarray], among: np.ndarray) -> float | None:
        return 100 * float(np.concatenate(hits)[among].mean()) if hits and among.any() else None

    shares = [percent(covers, edges), percent(covers, ~edges), float(np.mean(widths))]
    counts = [runs, 100 * float(false_runs) / runs, 100 * warned / runs]
    return [found.method, *shares, *counts, percent(baseline, edges)]


def graphs(quick: bool) -> Iterator[list[Any]]:
    sizes = ((20, 200, 5), (40, 30, 1)) if quick else ((20, 200, 300), (200, 100, 20))
    for p, n, runs in sizes:
        for family in FAMILIES:
            yield [family, p, n, *coverage(family, p, n, runs)]
    if not quick:
        yield ["factors", 200, 100, *coverage("factors", 200, 100, 3)]


def with_gaps(X: np.ndarray, rng: Generator) -> tuple[np.ndarray, None]:
    return np.where(rng.random(X.shape) < 0.1, np.nan, X), None


def heavy(X: np.ndarray, rng: Generator) -> tuple[np.ndarray, None]:
    return X / np.sqrt(rng.chisquare(6, (len(X), 1))), None


def skewed(X: np.ndarray, _: Generator) -> tuple[np.ndarray, None]:
    return np.exp(X), None


def rated(X: np.ndarray, _: Generator) -> tuple[np.ndarray, None]:
    return np.digitize(X, [-1.0, -0.2, 0.5, 1.2]).astype(float), None


def weighted(X: np.ndarray, rng: Generator) -> tuple[np.ndarray, np.ndarray]:
    return X, rng.lognormal(0, 0.6, len(X))


def inputs(quick: bool) -> Iterator[list[Any]]:
    cases = [
        ("t with 6 d.f.", heavy, {}, 200),
        ("t with 6 d.f.", heavy, {"method": "jackknife"}, 15),
        ("log-normal", skewed, {"correlation": "nonparanormal"}, 200),
        ("log-normal", skewed, {"correlation": "spearman"}, 15),
        ("log-normal", skewed, {"correlation": "kendall"}, 5),
        ("5 categories", rated, {"correlation": "polychoric"}, 5),
        ("10% missing", with_gaps, {"missing": "pairwise"}, 15),
        ("10% missing", with_gaps, {"missing": "em"}, 15),
        ("log-normal weights", weighted, {}, 15),
    ]
    for name, spoil, options, runs in cases[:4] if quick else cases:
        row = coverage("hub", 20, 200, 1 if quick else runs, spoil, **options)[:-1]
        yield [name, ", ".join(options.values()) or "defaults", *row]
    if not quick:
        row = coverage("hub", 200, 100, 5, skewed, correlation="nonparanormal")[:-1]
        yield ["log-normal, p = 200, n = 100", "nonparanormal", *row]


def rejections(estimator: Any, runs: int, sizes: tuple[int, int], **case: Any) -> list[Any]:
    """Return the percentages that the two global tests reject at the 5% level.

    With 19 permutations the level is exact, and a rejection is a p-value of 1 / 20.
    """
    rng = np.random.default_rng([SEED, *sizes, *repr(sorted(case)).encode()])
    first = np.eye(6) if case.get("empty") else precision_of("chain", 6, rng)
    second = first.copy()
    second[0, 1] = second[1, 0] = first[0, 1] + case.get("change", 0)
    labels, rejected, paired = np.repeat([0, 1], sizes), np.zeros(2), case.get("paired", False)
    for _ in range(runs):
        X, Y = draw(first, sizes[0], rng), draw(second, sizes[1], rng)
        if paired:
            Y = 0.7 * X + math.sqrt(1 - 0.7**2) * Y
        if case.get("shifted"):
            Y = Y * np.geomspace(0.2, 5, 6) + 3
        found = compare_graphs(
            estimator, np.vstack([X, Y]), labels, n_permutations=19, paired=paired, random_state=rng
        )
        rejected += np.array([found.p_value, found.strength_p_value]) <= 0.05
    return [f"{sizes[0]}, {sizes[1]}", runs, *(100 * rejected / runs).tolist()]


def comparisons(quick: bool) -> Iterator[list[Any]]:
    search, lasso = SparsePrecision(threads=1), GraphicalLasso(0.15, threads=1)
    cases = [
        ("the same chain", lasso, (100, 100), {}),
        ("the same, other means and scales", lasso, (40, 240), {"shifted": True}),
        ("the same, other means and scales", search, (40, 240), {"shifted": True}),
        ("the same, paired", lasso, (100, 100), {"paired": True, "shifted": True}),
        ("both empty", search, (60, 180), {"empty": True}),
        ("one lacks an edge of 0.45", lasso, (100, 100), {"change": 0.45}),
        ("one lacks an edge of 0.45", search, (100, 100), {"change": 0.45}),
    ]
    for name, estimator, sizes, case in cases:
        runs = 2 if quick else 50 if "change" in case else 500
        kind = "lasso" if estimator is lasso else "best graph"
        yield [name, kind, *rejections(estimator, runs, sizes, **case)]


def evidence(quick: bool) -> Iterator[list[Any]]:
    """The largest errors of the approximation, on 10 edges and the 5 best absent pairs."""
    tables = {"bfi": complete_rows("bfi.csv.gz")}
    if not quick and (genes := complete_columns("hess_1400.csv.gz")) is not None:
        tables |= {"Hess": genes[:, :200], "Hess, more genes": genes[:, :700]}
    for name, X in tables.items():
        if X is None:
            continue
        result = SparsePrecision(method="local", polish=False, threads=1).fit(X).result_
        rough = timed(result.edge_evidence, method="approximate", threads=1)
        change, is_edge = rough.value.change, rough.value.is_edge
        edges = np.sort(np.random.default_rng(SEED).permutation(np.flatnonzero(is_edge))[:10])
        absent = np.sort(np.argsort(np.where(is_edge, np.inf, change))[:5])
        dropped, added = (
            result.edge_evidence(pairs=rough.value.pairs[rows], method="exact", threads=1).change
            for rows in (edges, absent)
        )
        shares = np.abs(change[edges] - dropped) / (dropped + rough.value.price)
        errors = [float(np.abs(change[absent] - added).max()), 100 * float(shares.max())]
        yield [name, X.shape[1], len(result.edges), rough.cpu_seconds, *errors]


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--only", choices=["graphs", "inputs", "comparisons", "evidence"])
    options = parser.parse_args()
    warnings.simplefilter("ignore", DataWarning)
    shared = ["method", "true edges", "absent", "width", "runs", "false by Holm", "warned"]
    tables = {
        "graphs": (graphs, ["graph", "p", "n", *shared, "true edges, de-sparsified lasso"]),
        "inputs": (inputs, ["rows", "options", *shared]),
        "comparisons": (comparisons, ["networks", "fit", "rows", "runs", "edge", "strength"]),
        "evidence": (evidence, ["data", "p", "edges", "s", "added: points", "dropped: percent"]),
    }
    for name, (rows, header) in tables.items():
        if options.only in (None, name):
            print_table(header, rows(options.quick), name.capitalize())


if __name__ == "__main__":
    main()
