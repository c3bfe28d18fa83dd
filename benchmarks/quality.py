"""How well the estimates predict real data and recover known graphs, beside other tools."""

import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from common import hardware, make_parser, print_table, timed
from quality_cases import Design, Split, designs, real_tables, split
from quality_peers import edges_of, installed_peers, peer_precision
from sklearn.covariance import LedoitWolf

from sparseprec import GraphicalLasso, SparsePrecision, best_graph_path

Rows = Iterator[list[Any]]
PARTS = (8, 4, 2)
RULES = {
    "default": {},
    "gamma 0": {"ebic_gamma": 0},
    "auto": {"ebic_gamma": "auto"},
    "fdr 0.05": {"fdr": 0.05},
    "fdr 0.2": {"fdr": 0.2},
}


def searched(X: np.ndarray, *args: Any, **options: Any) -> SparsePrecision:
    """Fit with no proof, which would not change the estimate."""
    return SparsePrecision(*args, method="local", **options).fit(X)


def lasso_with(X: np.ndarray, edges: int) -> GraphicalLasso:
    pairs = X.shape[1] * (X.shape[1] - 1) / 2
    return GraphicalLasso("density", density=edges / pairs).fit(X)


def mean_rows(cases: dict[str, list[Any]], measure: Callable[[Any], list[Any]]) -> Rows:
    """Yield each case's means. A column is left empty if any of its runs gave no answer."""
    for name, runs in cases.items():
        means = np.array([measure(run) for run in runs], dtype=float).mean(axis=0)
        yield [name, *(None if np.isnan(mean) else float(mean) for mean in means)]


def shares_by_size(case: Split) -> list[Any]:
    lasso = GraphicalLasso("cv").fit(case.train)
    ks = [len(lasso.edges_) // part for part in PARTS]
    models = [searched(case.train, k, shrinkage=lasso.alpha_, polish=False) for k in ks]
    models += [lasso_with(case.train, k) for k in ks]
    whole = case.gain(lasso.precision_)
    return [len(lasso.edges_), *(case.gain(model.precision_) / whole for model in models)]


def shares_and_times(case: Split) -> list[Any]:
    lasso = timed(GraphicalLasso("cv", threads=1).fit, case.train)
    whole, row = case.gain(lasso.value.precision_), []
    for options in ({}, {"k": "cv"}, {"k": "cv", "shrinkage": "cv"}):
        run = timed(searched, case.train, threads=1, **options)
        row += [len(run.value.edges_), case.gain(run.value.precision_) / whole]
        row += [run.cpu_seconds / lasso.cpu_seconds] if "k" in options else []
    return row


def shares_of_peers(case: Split, peers: list[str]) -> list[Any]:
    whole = case.gain(GraphicalLasso("cv").fit(case.train).precision_)
    estimates = [LedoitWolf().fit(case.train).precision_]
    estimates += [peer_precision(name, case.train) for name in peers]
    return [None if estimate is None else case.gain(estimate) / whole for estimate in estimates]


def recovery_of_rules(case: Design) -> list[Any]:
    graphs = [searched(case.samples, polish=False, **options).edges_ for options in RULES.values()]
    graphs.append(GraphicalLasso("ebic", standardize=True).fit(case.samples).edges_)
    return [figure for edges in graphs for figure in (case.f1(edges), case.false_rate(edges))]


def recovery_of_peers(case: Design, peers: list[str]) -> list[Any]:
    row: list[Any] = []
    for name in peers:
        estimate = peer_precision(name, case.samples, is_graph=True)
        edges = None if estimate is None else edges_of(estimate)
        row += [None, None] if edges is None else [case.f1(edges), case.false_rate(edges)]
    return row


def at_equal_false_edges(cases: list[Design]) -> Rows:
    """Set EBICglasso beside the best graph at the k that has as many false edges on average."""
    peers = [peer_precision("EBICglasso", case.samples) for case in cases]
    counts = [case.counts(edges_of(peer)) for case, peer in zip(cases, peers, strict=True)]
    true, false = np.mean(counts, axis=0)
    yield ["EBICglasso", float(true), float(false)]
    for name, alpha in {"the best graph": None, "the shrunk graph": "cv"}.items():
        curve = np.mean([counts_along_path(case, alpha) for case in cases], axis=0)
        yield [name, float(np.interp(false, curve[:, 1], curve[:, 0])), float(false)]


def counts_along_path(case: Design, shrinkage: str | None) -> list[tuple[int, int]]:
    matrix = searched(case.samples, 0, shrinkage=shrinkage).input_covariance_
    path = best_graph_path(matrix, range(60, 130, 5), method="local", polish=False)
    return [case.counts(result.edges) for result in path]


def with_rates(rows: Rows) -> Rows:
    for name, *figures in rows:
        pairs = zip(figures[::2], figures[1::2], strict=True)
        yield [name, *(None if f1 is None else f"{f1:.2f} ({rate:.2f})" for f1, rate in pairs)]


def main() -> None:
    parser = make_parser(__doc__)
    tables = ("sizes", "choices", "peers", "recovery", "rivals", "equal")
    parser.add_argument("--only", nargs="+", choices=tables, default=tables)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    print(hardware(), end="\n\n")
    seeds, peers = range(1 if options.quick else 5), installed_peers()
    most = 25 if options.quick else np.inf
    peers = peers[:1] if options.quick else peers
    splits = {
        name: [split(table, rows, seed) for seed in seeds]
        for name, (table, rows) in real_tables().items()
        if table.shape[1] <= most
    }
    drawn = {name: [draw(seed) for seed in seeds] for name, draw in designs().items()}
    drawn = {name: cases for name, cases in drawn.items() if len(cases[0].truth) <= most}
    if "sizes" in options.only:
        parts = [f"{name} 1/{part}" for name in ("shrunk", "lasso") for part in PARTS]
        rows = mean_rows(splits, shares_by_size)
        print_table(["data", "lasso's edges", *parts], rows, "Shares at a part of its edges")
    if "choices" in options.only:
        header = ["data", "default", "share", "cv", "share", "time", "shrunk cv", "share", "time"]
        rows = mean_rows(splits, shares_and_times)
        print_table(header, rows, "Edges and shares, and time over the lasso's")
    if "peers" in options.only:
        rows = mean_rows(splits, lambda case: shares_of_peers(case, peers))
        print_table(["data", "Ledoit-Wolf", *peers], rows, "Shares of other tools")
    if "recovery" in options.only:
        rows = with_rates(mean_rows(drawn, recovery_of_rules))
        print_table(["design", *RULES, "lasso, EBIC"], rows, "F1 (false detection rate)")
    if "rivals" in options.only and peers:
        rows = with_rates(mean_rows(drawn, lambda case: recovery_of_peers(case, peers)))
        print_table(["design", *peers], rows, "F1 (false detection rate) of other tools")
    if "equal" in options.only and "EBICglasso" in peers and "dense, n = 300" in drawn:
        cases = [designs()["dense, n = 300"](seed) for seed in range(4 * len(seeds))]
        print_table(["method", "true", "false"], at_equal_false_edges(cases), "Dense, n = 300")


if __name__ == "__main__":
    main()
