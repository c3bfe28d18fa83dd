"""The searches on real data: seconds and objectives, beside another build and on two threads."""

import os
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from common import (
    add_against,
    complete_columns,
    hardware,
    in_child,
    in_other_build,
    make_parser,
    print_table,
    timed,
)

from sparseprec import GraphicalLasso, SparsePrecision, best_graph

FILES = {"Hess": "hess_1400", "west": "west_7129", "stocks": "sp500_prices"}


class Case(NamedTuple):
    """``SparsePrecision(**options)`` on the first columns of a table.

    With ``alpha`` it is instead ``best_graph(W, **options)``, for the lasso's covariance W.
    """

    table: str
    columns: int
    options: dict[str, Any]
    alpha: float | None = None

    def __str__(self) -> str:
        shown = ", ".join(f"{name}={value:.4g}" for name, value in self.numbers().items())
        shrunk = f", shrunk by {self.alpha}" if self.alpha else ""
        return f"{self.table}, p = {self.columns}{shrunk}: {shown or 'the defaults'}"

    def numbers(self) -> dict[str, float]:
        return {name: value for name, value in self.options.items() if name != "method"}


def cases(quick: bool) -> Iterator[Case]:
    def eight_each(table: str, p: int, alpha: float | None = None, **options: float) -> Case:
        return Case(table, p, {"k": 8 * p, "method": "local", **options}, alpha)

    if quick:
        yield Case("Hess", 150, {"method": "local", "ridge": 0.01})
        yield eight_each("stocks", 60)
        return
    # The explicit ridges are those that commit 6083437 chooses.
    yield Case("Hess", 1400, {"ridge": 1e-3 / 133})
    yield Case("Hess", 1400, {})
    yield Case("west", 7129, {"ridge": 1e-3 / 49})
    yield Case("west", 7129, {})
    yield eight_each("stocks", 200)
    yield eight_each("stocks", 452)
    yield eight_each("Hess", 200, ridge=0.015)
    yield eight_each("stocks", 200, alpha=0.1)
    yield eight_each("Hess", 300, alpha=0.1)


def is_available(case: Case) -> bool:
    return (Path(os.environ.get("SPARSEPREC_DATA", "")) / f"{FILES[case.table]}.csv.gz").exists()


def fit(case: Case, threads: int) -> dict[str, Any]:
    """Time one case in this process."""
    X = complete_columns(f"{FILES[case.table]}.csv.gz")
    X = np.diff(np.log(X), axis=0) if case.table == "stocks" else X
    # A table may start with a column of labels.
    X = X[:, int(len(np.unique(X[:, 0])) == 2) :][:, : case.columns]
    # The west table holds copies of a column.
    warnings.simplefilter("ignore", UserWarning)
    if case.alpha is None:
        run = timed(SparsePrecision(threads=threads, **case.options).fit, X)
        result = run.value.result_
    else:
        W = GraphicalLasso(case.alpha).fit((X - X.mean(axis=0)) / X.std(axis=0)).covariance_
        run = timed(best_graph, W, threads=threads, **case.options)
        result = run.value
    fields = {"objective": result.objective, "status": result.status.value}
    return fields | {"seconds": run.seconds, "edges": result.edges.tolist()}


def rows(quick: bool, against: str | None) -> Iterator[list[Any]]:
    for case in filter(is_available, cases(quick)):
        one, two = (in_child(fit, case, threads).value for threads in (1, 2))
        is_same = all(one[name] == two[name] for name in ("objective", "edges"))
        row = [str(case), len(one["edges"]), f"{one['objective']:.3f}", one["status"]]
        row += [one["seconds"], one["seconds"] / two["seconds"], is_same]
        # Another build may have other defaults, and would then solve another problem.
        if against and case.options:
            other = in_other_build(against, fit, case, 1).value
            row += [f"{other['objective']:.3f}", other["seconds"] / one["seconds"]]
        elif against:
            row += [None, None]
        yield row


def main() -> None:
    options = add_against(make_parser(__doc__)).parse_args()
    print(hardware(), end="\n\n")
    header = ["Case", "Edges", "Objective", "Status", "Seconds, one thread", "Two threads' gain"]
    header += ["Same answer", *(["Other's objective", "Speed-up"] if options.against else [])]
    title = "The search, on the tables that are in SPARSEPREC_DATA"
    print_table(header, rows(options.quick, options.against), title)


if __name__ == "__main__":
    main()
