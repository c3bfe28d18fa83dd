"""Time CLIME beside SciPy's linprog, and beside R's clime where that is installed."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from common import hardware, has_r, make_parser, print_table, run_r, timed
from scipy.optimize import linprog

import sparseprec as sp
from sparseprec import datasets

R_CAP = 8


def linprog_columns(S: np.ndarray, alpha: float) -> np.ndarray:
    """Solve each column with HiGHS, as the difference of two vectors that are not negative."""
    size, rows = len(S), np.block([[S, -S], [-S, S]])
    columns = []
    for unit in np.eye(size):
        parts = linprog(np.ones(2 * size), A_ub=rows, b_ub=np.r_[alpha + unit, alpha - unit]).x
        columns.append(parts[:size] - parts[size:])
    return np.array(columns).T


def r_seconds(S: np.ndarray, alpha: float) -> float | str | None:
    if not has_r("clime"):
        return None
    options = "sigma = TRUE, perturb = FALSE, standardize = FALSE, linsolver = 'simplex'"
    code = f"clime(S, lambda = {alpha}, {options})$Omegalist[[1]]"
    measured = run_r(code, S, setup="library(clime)", cap=R_CAP)
    return f"> {R_CAP}" if measured is None else measured.cpu_seconds


def rows(p: int) -> Iterator[list[Any]]:
    cases = [
        ("chain", datasets.make_chain(p, 2 * p), 0.2),
        ("chain", datasets.make_chain(p, 2 * p), 0.05),
        ("factors, singular", datasets.make_factors(p, 3 * p // 4), 0.25),
        ("factors", datasets.make_factors(p, 2 * p), 0.02),
    ]
    for name, simulation, alpha in cases:
        S = np.corrcoef(simulation.samples.T)
        runs = [timed(sp.clime, S, alpha, threads=1) for _ in range(3)]
        ours, theirs = min(runs, key=lambda run: run.cpu_seconds), timed(linprog_columns, S, alpha)
        result = ours.value
        yield [
            name,
            alpha,
            len(result.edges),
            result.status,
            ours.cpu_seconds,
            theirs.cpu_seconds,
            theirs.cpu_seconds / ours.cpu_seconds,
            r_seconds(S, alpha),
            float(np.abs(result.columns - theirs.value).max()),
        ]


def main() -> None:
    p = 30 if make_parser(__doc__).parse_args().quick else 100
    header = ["Model", "alpha", "Edges", "Status", "sparseprec", "linprog", "Ratio", "R's clime"]
    title = f"CLIME at p = {p}: CPU seconds on one thread"
    print_table([*header, "Largest difference from linprog"], rows(p), title)
    print(hardware())


if __name__ == "__main__":
    main()
