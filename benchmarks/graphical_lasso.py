"""The graphical lasso beside other programs, each to a duality gap of 1e-6.

This script computes every gap. Ours comes from the returned matrix alone. A peer's objective is
compared with the bound of a far more accurate solve, which is the kindest test there is.
"""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from common import has_r, make_parser, print_table, run_r, timed
from lasso_peers import PEERS, lower_bound, objective, race_all, speedup
from scipy.linalg import lapack
from threadpoolctl import threadpool_limits

from sparseprec import Result, datasets, graphical_lasso

GOAL = 1e-6
OTHER_SOLVERS = ("quic", "gama", "smooth", "block_descent", "block_ascent")
Case = tuple[str, np.ndarray, float]


def make_cases(quick: bool) -> list[Case]:
    if quick:
        return [("10 factors, p = 100", datasets.make_factors(100, 50).correlation, 0.1)]
    cases = [
        ("chain, p = 1000", datasets.make_chain(1000, 500).covariance, 0.4),
        ("10 factors, p = 600", datasets.make_factors(600, 150).correlation, 0.1),
    ]
    if "SPARSEPREC_DATA" not in os.environ:
        print("SPARSEPREC_DATA is not set, so the cases on real data are left out.\n")
        return cases
    folder = Path(os.environ["SPARSEPREC_DATA"])
    prices = np.genfromtxt(folder / "sp500_prices.csv.gz", delimiter=",", skip_header=1)
    stock = np.corrcoef(np.diff(np.log(prices[:, -452:]), axis=0).T)
    genes = np.load(folder / "er_692.npz")["S"]
    cases += [("stock, p = 452", stock, alpha) for alpha in (0.3, 0.1, 0.02)]
    return cases + [("er_692", genes, alpha) for alpha in (0.5, 0.1)]


def solve(S: np.ndarray, alpha: float, **options: object) -> Result:
    return graphical_lasso(S, alpha, penalize_diagonal=True, **{"threads": 1, **options})


def our_seconds(S: np.ndarray, alpha: float, **options: object) -> float:
    return float(np.median([timed(solve, S, alpha, **options).seconds for _ in range(5)]))


def invert(matrix: np.ndarray) -> None:
    lapack.dpotri(lapack.dpotrf(matrix)[0])


def against_peers(cases: list[Case], names: list[str] | None, cap: float) -> None:
    peers = [peer for peer in PEERS if (not names or peer.name in names) and peer.is_installed()]
    speedups = []

    def rows() -> Iterator[list[object]]:
        for name, S, alpha in cases:
            T = solve(S, alpha).precision
            gap = objective(S, alpha, T) - lower_bound(S, alpha, T)
            one, two = our_seconds(S, alpha), our_seconds(S, alpha, threads=2)
            unit = min(timed(invert, T).seconds for _ in range(3))
            bound = lower_bound(S, alpha, solve(S, alpha, tol=1e-10).precision)
            outcomes = race_all(peers, S, alpha, bound, GOAL, cap)
            ratio, sign = speedup(outcomes, one, GOAL)
            speedups.append((ratio, ratio * one / two))
            theirs = [
                at.describe(GOAL) + (f" [{at.seconds / unit:.0f}]" if at.reached(GOAL) else "")
                for at in outcomes
            ]
            ours = [f"{seconds:.3g} [{seconds / unit:.1f}]" for seconds in (one, two)]
            yield [name, alpha, f"{gap:.0e}", *ours, *theirs, f"{sign}{ratio:.0f}"]

    header = ["Case", "alpha", "Our gap", "1 thread", "2 threads", *(peer.name for peer in peers)]
    title = "Seconds to a gap of 1e-6 [and as a multiple of LAPACK's Cholesky and inverse]"
    print_table([*header, "Speed-up, 1 thread"], rows(), title)
    one, two = np.exp(np.log(speedups).mean(axis=0))
    print(f"Geometric mean speed-up: {one:.0f} on one thread, {two:.0f} on two.\n")


def solver_rows(cases: list[Case], cap: float) -> Iterator[list[object]]:
    for name, S, alpha in cases:
        results = [solve(S, alpha, solver=solver, time_limit=cap) for solver in OTHER_SOLVERS]
        others = [at.seconds if at.status == "optimal" else f"> {cap:g}" for at in results]
        yield [name, alpha, our_seconds(S, alpha), *others]


def small_rows(calls: int) -> Iterator[list[object]]:
    def call_often(S: np.ndarray, alpha: float) -> None:
        for _ in range(calls):
            graphical_lasso(S, alpha, penalize_diagonal=True)

    for name, make in (("chain", datasets.make_chain), ("10 factors", datasets.make_factors)):
        S = make(20, 100).correlation
        for alpha in (0.3, 0.1, 0.02):
            code = f"for (i in 1:{calls}) fit <- glasso(S, {alpha}); fit$wi"
            theirs = run_r(code, S, setup="library(glasso)") if has_r("glasso") else None
            ours = timed(call_often, S, alpha).seconds
            yield [name, alpha, 1e6 * ours / calls, theirs and 1e6 * theirs.seconds / calls]


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--cap", type=float, default=25, help="seconds for one run of a peer")
    parser.add_argument("--peers", nargs="+", choices=[peer.name for peer in PEERS])
    options = parser.parse_args()
    cases = make_cases(options.quick)
    names = options.peers or (["glassoFast", "glasso"] if options.quick else None)
    # R's BLAS, like the other peers, gets one thread.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    with threadpool_limits(1):
        against_peers(cases, names, options.cap)
    header = ["Case", "alpha", "auto", *OTHER_SOLVERS]
    print_table(header, solver_rows(cases, 0.2 if options.quick else 3), "Our solvers, in seconds")
    header = ["Case", "alpha", "From Python", "R's glasso from R"]
    print_table(header, small_rows(100 if options.quick else 2000), "Microseconds a call, p = 20")


if __name__ == "__main__":
    main()
