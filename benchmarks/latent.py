"""The latent graphical lasso against GGLasso, on one thread and at equal accuracy.

Both answers are judged here, by their objectives' distance from a lower bound that this script
derives and checks. GGLasso is stopped at its first iterate within the goal, which no stopping rule
could beat, and the watching is not timed. Our time includes proving the gap. Times are CPU seconds.
"""

import contextlib
import importlib.util
import io
import time
from collections.abc import Iterator
from unittest import mock

import numpy as np
from common import complete_columns, log_det, make_parser, print_table, timed
from lasso_peers import Outcome
from threadpoolctl import threadpool_limits

import sparseprec

GOAL = 1e-6
# For each data set and size, pairs of alpha and rank_penalty.
CASES = {
    ("stocks", 150): [(0.05, 3.0), (0.05, 1.0), (0.02, 0.4), (0.04, 0.25)],
    ("Hess", 150): [(0.2, 8.0), (0.1, 1.5), (0.03, 0.5), (0.1, 0.5)],
    ("stocks", 452): [(0.1, 10.0), (0.05, 2.0), (0.02, 0.7), (0.05, 0.7)],
    ("Hess", 452): [(0.2, 15.0), (0.1, 4.0), (0.05, 1.5)],
    ("Hess", 1000): [(0.2, 15.0), (0.1, 5.0)],
}


def objective(S: np.ndarray, penalties: tuple[float, float], T: np.ndarray, L: np.ndarray) -> float:
    alpha, rank_penalty = penalties
    paid = alpha * (np.abs(T).sum() - T.trace()) + rank_penalty * L.trace()
    return float(np.vdot(S, T - L) - log_det(T - L) + paid)


def lower_bound(S: np.ndarray, alpha: float, rank_penalty: float) -> float:
    """Return the dual value of a very accurate answer, moved into the box and the cone."""
    best = sparseprec.latent_graphical_lasso(S, alpha, rank_penalty, tol=0.0)
    U = np.clip(np.linalg.inv(best.precision - best.low_rank) - S, -alpha, alpha)
    np.fill_diagonal(U, 0)
    U *= rank_penalty / max(rank_penalty, -np.linalg.eigvalsh(U)[0])
    return len(S) + log_det(S + U)


def race(S: np.ndarray, penalties: tuple[float, float], bound: float, cap: float) -> Outcome:
    """Run GGLasso until its objective is within the goal of ``bound``, or for ``cap`` seconds."""
    from gglasso.solver import single_admm_solver as peer

    residuals, outcome = peer.ADMM_stopping_criterion, Outcome(0.0, None)

    def watch(*state: np.ndarray) -> tuple[float, ...]:
        nonlocal outcome, resumed
        primal, dual, _, _ = residuals(*state)
        seconds = outcome.seconds + time.process_time() - resumed
        outcome = Outcome(seconds, objective(S, penalties, state[2], state[3]) - bound)
        allowed = np.inf if outcome.reached(GOAL) or seconds > cap else -1.0
        resumed = time.process_time()
        return primal, dual, allowed, allowed

    quiet = contextlib.redirect_stdout(io.StringIO())
    with mock.patch.object(peer, "ADMM_stopping_criterion", watch), quiet:
        resumed = time.process_time()
        peer.ADMM_SGL(
            S, penalties[0], np.eye(len(S)), max_iter=10**5, latent=True, mu1=penalties[1]
        )
    return outcome


def correlations(quick: bool) -> Iterator[tuple[str, np.ndarray]]:
    prices, hess = complete_columns("sp500_prices.csv.gz"), complete_columns("hess_1400.csv.gz")
    tables = {
        "stocks": None if prices is None else np.diff(np.log(prices), axis=0),
        "Hess": None if hess is None else hess[:, -1400:],
    }
    for name, size in CASES:
        if tables[name] is not None and not (quick and size > 150):
            yield name, np.corrcoef(tables[name][:, :size], rowvar=False)


def rows(cases: list[tuple[str, np.ndarray]], quick: bool, cap: float) -> Iterator[list]:
    has_peer = importlib.util.find_spec("gglasso") is not None
    # The first calls import and compile.
    small = 0.5 + 0.5 * np.eye(4)
    sparseprec.latent_graphical_lasso(small, 0.1, 0.1)
    if has_peer and cases:
        race(small, (0.1, 0.1), -np.inf, 0.0)
    for name, S in cases:
        for penalties in CASES[name, len(S)][: 1 if quick else None]:
            bound = lower_bound(S, *penalties)
            ours = timed(sparseprec.latent_graphical_lasso, S, *penalties, tol=GOAL, threads=1)
            T, L, seconds = ours.value.precision, ours.value.low_rank, ours.cpu_seconds
            row = [name, len(S), *penalties, ours.value.rank, len(ours.value.edges)]
            row += [seconds, objective(S, penalties, T, L) - bound]
            if not has_peer:
                yield [*row, None, None]
                continue
            theirs = race(S, penalties, bound, cap)
            beyond = "" if theirs.reached(GOAL) else "> "
            yield [*row, theirs.describe(GOAL), f"{beyond}{theirs.seconds / seconds:.1f}"]


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--cap", type=float, default=60, help="seconds for each run of GGLasso")
    flags = parser.parse_args()
    header = ["Data", "p", "alpha", "rank_penalty", "Rank", "Edges", "Seconds", "Error"]
    cases = list(correlations(flags.quick))
    with threadpool_limits(1):
        print_table(
            [*header, "GGLasso", "Ratio"],
            rows(cases, flags.quick, flags.cap),
            f"Seconds to come within {GOAL:g} of the optimum",
        )


if __name__ == "__main__":
    main()
