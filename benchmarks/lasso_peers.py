"""The other graphical lasso programs, and a duality gap that trusts none of them.

Every problem here has its diagonal penalised, as most of the programs do by default.
"""

import contextlib
import importlib.util
import io
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from common import Measured, has_r, in_child, log_det, run_r, timed
from threadpoolctl import threadpool_limits

# Seconds allowed for a process to start and to read its input.
R_START, PYTHON_START = 1.0, 3.0
# GGLasso compiles its kernels when it is first used.
COMPILING = 5.0


def objective(S: np.ndarray, alpha: float, T: np.ndarray) -> float:
    return float(np.vdot(S, T) + alpha * np.abs(T).sum() - log_det(T))


def lower_bound(S: np.ndarray, alpha: float, T: np.ndarray) -> float:
    """Return the dual value of the inverse of T, moved to the nearest subgradient."""
    if log_det(T) == -np.inf:
        return -np.inf
    inside = np.clip(np.linalg.inv(T) - S, -alpha, alpha)
    return len(S) + log_det(S + np.where(T == 0, inside, alpha * np.sign(T)))


def scikit_learn(S: np.ndarray, alpha: float, tol: float) -> np.ndarray:
    from sklearn.covariance import graphical_lasso

    # It leaves the diagonal free; a penalty there is the same as adding alpha to S's.
    raised = S + alpha * np.eye(len(S))
    return graphical_lasso(raised, alpha, tol=tol, enet_tol=tol / 100, max_iter=1000)[1]


def gglasso(S: np.ndarray, alpha: float, tol: float) -> np.ndarray:
    from gglasso.solver.single_admm_solver import block_SGL

    raised = S + alpha * np.eye(len(S))
    return block_SGL(raised, alpha, np.eye(len(S)), tol=tol / 100, rtol=tol)["Theta"]


def pyhuge(S: np.ndarray, alpha: float, tol: float) -> np.ndarray:
    from pyhuge import huge

    return huge(S, lambda_=[alpha], method="glasso", input_type="covariance", verbose=False).icov[0]


def _time_after_warm_up(solve: Callable, S: np.ndarray, alpha: float, tol: float) -> Measured:
    with threadpool_limits(1), warnings.catch_warnings(), contextlib.redirect_stdout(io.StringIO()):
        warnings.simplefilter("ignore")
        solve(0.5 + 0.5 * np.eye(4), 0.1, 1e-3)
        return timed(solve, S, alpha, tol)


class Peer(NamedTuple):
    """A program, and its own tolerances from loose to tight. R code reads S, alpha and tol."""

    name: str
    package: str
    call: str | Callable
    tolerances: tuple[float, ...] = (1e-3, 1e-4, 1e-5, 1e-6, 1e-7)

    def is_installed(self) -> bool:
        if isinstance(self.call, str):
            return has_r(self.package)
        return importlib.util.find_spec(self.package) is not None

    def run(self, S: np.ndarray, alpha: float, tol: float, cap: float) -> Measured | None:
        if isinstance(self.call, str):
            setup = f"library({self.package}); alpha <- {alpha!r}; tol <- {tol!r}"
            return run_r(self.call, S, setup=setup, cap=cap + R_START + S.nbytes / 1e8)
        start = PYTHON_START + COMPILING * (self.call is gglasso) + S.nbytes / 1e8
        child = in_child(_time_after_warm_up, self.call, S, alpha, tol, cap=cap + start)
        return child and child.value


PEERS = (
    Peer("glassoFast", "glassoFast", "glassoFast(S, alpha, thr = tol)$wi"),
    Peer("QUIC", "QUIC", "QUIC(S, alpha, tol = tol, msg = 0)$X", (1e-4, 1e-5, 1e-6, 1e-8)),
    Peer("pyhuge", "pyhuge", pyhuge, (0.0,)),
    Peer("huge", "huge", 'huge(S, alpha, method = "glasso", verbose = FALSE)$icov[[1]]', (0.0,)),
    Peer("glasso", "glasso", "glasso(S, alpha, thr = tol)$wi"),
    Peer("GGLasso", "gglasso", gglasso, (1e-6, 1e-8)),
    Peer("scikit-learn", "sklearn", scikit_learn, (1e-4, 1e-7)),
)


class Outcome(NamedTuple):
    """A peer's seconds, which are a lower limit if it was stopped, and its gap if it ended."""

    seconds: float
    gap: float | None

    def reached(self, goal: float) -> bool:
        return self.gap is not None and self.gap <= goal

    def describe(self, goal: float) -> str:
        if self.gap is None:
            return f"> {self.seconds:.2g}" if np.isfinite(self.seconds) else "error"
        return f"{self.seconds:.3g}" + ("" if self.gap <= goal else f" (gap {self.gap:.0e})")


def race(peer: Peer, S: np.ndarray, alpha: float, bound: float, goal: float, cap: float) -> Outcome:
    """Tighten the peer's tolerance until its objective is within ``goal`` of ``bound``.

    Only the last run is counted. No run starts once twice ``cap`` has been spent.
    """
    spent = 0.0
    for tol in peer.tolerances:
        try:
            run = peer.run(S, alpha, tol, cap)
        except Exception:  # Each program fails in its own way.
            return Outcome(np.inf, None)
        if run is None:
            return Outcome(cap, None)
        outcome = Outcome(run.seconds, objective(S, alpha, (run.value + run.value.T) / 2) - bound)
        spent += run.seconds
        if outcome.reached(goal) or spent > 2 * cap:
            break
    return outcome


def race_all(
    peers: list[Peer], S: np.ndarray, alpha: float, bound: float, goal: float, cap: float
) -> list[Outcome]:
    """Race each peer. One that takes half as long again as the best so far is stopped."""
    outcomes = []
    for peer in peers:
        outcomes.append(race(peer, S, alpha, bound, goal, cap))
        if outcomes[-1].reached(goal):
            cap = min(cap, max(1.5 * outcomes[-1].seconds, 1.0))
    return outcomes


def speedup(outcomes: list[Outcome], seconds: float, goal: float) -> tuple[float, str]:
    """Return the fastest peer's time over ours, and "> " if that peer was stopped.

    A peer that ended short of the goal does not count.
    """
    counted = [at for at in outcomes if at.gap is None or at.reached(goal)]
    best = min(counted, key=lambda at: at.seconds, default=Outcome(np.inf, None))
    if best.seconds == np.inf:
        return np.nan, ""
    return best.seconds / seconds, "> " if best.gap is None else ""
