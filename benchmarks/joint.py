"""Time the joint graphical lasso beside GGLasso's ADMM, where that is installed.

Accuracy is the objective, computed here, less the least one that any run found. GGLasso is watched
at every iteration and charged only up to the first that is accurate enough, so its own stopping
rule costs it nothing. Its fused penalty is our "sequence".
"""

import contextlib
import gzip
import importlib.util
import io
import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
from common import complete_columns, hardware, log_det, make_parser, print_table, timed
from threadpoolctl import threadpool_limits

import sparseprec as sp

ACCURACIES = (1e-3, 1e-6)
PENALTIES = ((0.4, 0.1), (0.15, 0.05), (0.04, 0.02))
PERIODS = 4


class Case(NamedTuple):
    S: np.ndarray
    alpha: float
    coupling: float
    penalty: str

    def objective(self, T: np.ndarray) -> float:
        i, j = np.triu_indices(T.shape[1], 1)
        entries = T[:, i, j]
        if self.penalty == "group":
            coupled = np.linalg.norm(entries, axis=0).sum()
        else:
            coupled = np.abs(np.diff(entries, axis=0)).sum()
        paid = self.alpha * np.abs(entries).sum() + self.coupling * coupled
        return float(np.vdot(self.S, T) - sum(map(log_det, T)) + 2 * paid)

    def ours(self, tol: float) -> tuple[np.ndarray, float]:
        """Return the matrices and the CPU seconds."""
        settings = {"penalty": self.penalty, "tol": tol, "threads": 1}
        run = timed(sp.joint_graphical_lasso, list(self.S), self.alpha, self.coupling, **settings)
        return run.value.precisions, run.cpu_seconds

    def gglasso(self, goal: float, cap: float) -> list[tuple[float, float]]:
        """Return the CPU seconds and objective of each iterate, up to ``goal`` or ``cap``."""
        from gglasso.solver import admm_solver

        proximal_step, course = admm_solver.prox_p, [(0.0, np.inf)]
        resumed = time.process_time()

        def watched(*arguments: Any) -> np.ndarray:
            nonlocal resumed
            T = proximal_step(*arguments)
            course.append((course[-1][0] + time.process_time() - resumed, self.objective(T)))
            if course[-1][0] >= cap or course[-1][1] <= goal:
                raise StopIteration
            resumed = time.process_time()
            return T

        start = np.array([np.eye(len(S)) for S in self.S])
        kind = "GGL" if self.penalty == "group" else "FGL"
        with (
            mock.patch.object(admm_solver, "prox_p", watched),
            contextlib.redirect_stdout(io.StringIO()),
            contextlib.suppress(StopIteration),
        ):
            admm_solver.ADMM_MGL(
                self.S, self.alpha, self.coupling, kind, start, tol=0, rtol=0, max_iter=10**5
            )
        return course


def datasets(sizes: list[int]) -> Iterator[tuple[str, np.ndarray]]:
    """Yield names with the groups' correlation matrices."""
    tables = {}
    if (prices := complete_columns("sp500_prices.csv.gz")) is not None:
        tables[f"stocks, {PERIODS} periods"] = np.array_split(
            np.diff(np.log(prices), axis=0), PERIODS
        )
    if (genes := complete_columns("hess_1400.csv.gz")) is not None:
        with gzip.open(
            Path(os.environ.get("SPARSEPREC_DATA", "")) / "hess_1400.csv.gz", "rt"
        ) as file:
            responded = np.array([line.startswith("pCR") for line in file][1:])
        tables["Hess, by response"] = [genes[responded], genes[~responded]]
    if not tables:
        tables["factors, 2 halves"] = np.array_split(
            sp.datasets.make_factors(max(sizes), 200).samples, 2
        )
    for size in sizes:
        for name, groups in tables.items():
            if size <= groups[0].shape[1]:
                yield name, np.array([np.corrcoef(X[:, :size].T) for X in groups])


def compare(case: Case, cap: float) -> list[Any]:
    """Return the edges in a group, our error, and at each accuracy both times and their ratio."""
    best = case.ours(1e-3 * ACCURACIES[-1])[0]
    optimum = case.objective(best)
    course = case.gglasso(optimum + ACCURACIES[-1], cap) if cap else []
    optimum = min([optimum, *(objective for _, objective in course)])
    cells: list[Any] = [np.count_nonzero(np.triu(best, 1)) // len(best)]
    for accuracy in ACCURACIES:
        T, seconds = case.ours(accuracy)
        cells += [case.objective(T) - optimum, seconds]
        reached = [spent for spent, objective in course if objective <= optimum + accuracy]
        if reached:
            cells += [reached[0], reached[0] / seconds]
        elif course:
            cells += [f"> {course[-1][0]:.0f}", f"> {course[-1][0] / seconds:.0f}"]
        else:
            cells += [None, None]
    return cells


def rows(sizes: list[int], cap: float) -> Iterator[list[Any]]:
    for name, S in datasets(sizes):
        for penalty in ("group", "sequence"):
            if cap:
                # GGLasso compiles its kernels when they are first used.
                Case(S[:, :5, :5].copy(), 0.1, 0.1, penalty).gglasso(-np.inf, cap=0)
            for alpha, coupling in PENALTIES:
                cells = compare(Case(S, alpha, coupling, penalty), cap)
                yield [name, S.shape[1], penalty, alpha, coupling, *cells]


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=[150, 452, 1000])
    parser.add_argument("--cap", type=float, default=120, help="GGLasso's CPU seconds; 0 skips it")
    flags = parser.parse_args()
    cap = flags.cap if importlib.util.find_spec("gglasso") else 0
    header = ["Data", "p", "Penalty", "alpha", "Coupling", "Edges"]
    for accuracy in ACCURACIES:
        header += [f"Our error at {accuracy:g}", "sparseprec", "GGLasso", "Ratio"]
    with threadpool_limits(1):
        table = rows([30] if flags.quick else flags.sizes, cap)
        print_table(header, table, "The joint graphical lasso: CPU seconds on one thread")
    print(hardware())


if __name__ == "__main__":
    main()
