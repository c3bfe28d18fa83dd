"""The graphical lasso at many penalties in one call, for a few dozen variables."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from sparseprec import _core
from sparseprec._base.run import Run
from sparseprec._base.warn import IN_REFIT
from sparseprec._input.covariance import Covariance
from sparseprec._penalized.lasso import check_settings, describe, suits_samples
from sparseprec._results.result import Result

# Beyond this many variables, one penalty at a time is as quick.
MOST_VARIABLES = 64
# The core cannot be interrupted during a call, so a call takes at most this many penalties.
MOST_AT_ONCE = 64
# The core solves so many penalties in the time of one.
BATCH = 8
# Up to this many variables, even a batch with one penalty is the quickest.
TINY = 32


def solve_together(
    S: Covariance,
    alphas: Sequence[Any],
    clock: Run,
    *,
    penalize_diagonal: bool,
    forbidden: Any,
    solver: str,
    tol: float,
    threads: int | None,
    eigenvalue_bounds: Any = None,
    certificate: bool = False,
) -> Iterator[Result]:
    """Yield the answers at the first of the descending ``alphas``: all, some or none.

    It stops where the options or the conditioning of S call for `graphical_lasso`.
    """
    # A fit that the user reads keeps the history and the counters of the usual solver.
    least = 3 if S.size > TINY else 1 if IN_REFIT.get() else 2
    is_plain = suits_samples(forbidden, eigenvalue_bounds, certificate)
    if len(alphas) < least or not is_plain or not _suits_batches(S, alphas, solver):
        return
    settings = check_settings(penalize_diagonal, solver, tol)
    for first in range(0, len(alphas), MOST_AT_ONCE):
        chunk = list(alphas[first : first + MOST_AT_ONCE])
        with Run(time_limit=clock.limit_left, threads=threads) as run:
            solved = _core.small_lasso_path(run, S.matrix, chunk, settings)
        for alpha, raw in zip(chunk, solved, strict=False):
            yield Result._from_core(raw, describe(S, alpha, settings), run)
        if len(solved) < len(chunk):
            return


def losses_together(
    S: Covariance,
    alphas: list[float],
    count: int,
    run: Run,
    *,
    penalize_diagonal: bool,
    solver: str,
    tol: float,
) -> list[tuple[float, int]]:
    """Return the loss and the number of edges at the first ``count`` of the descending ``alphas``.

    There are more where a batch has room for them, and fewer where `solve_together` would stop.
    """
    alphas = alphas[: min(BATCH * math.ceil(count / BATCH), MOST_AT_ONCE)]
    if not alphas or not _suits_batches(S, [alphas[0], alphas[-1]], solver):
        return []
    settings = check_settings(penalize_diagonal, solver, tol)
    with run:
        return _core.small_lasso_losses(run, S.matrix, alphas, settings)


def _suits_batches(S: Covariance, alphas: Sequence[Any], solver: Any) -> bool:
    if S.is_wide or S.size > MOST_VARIABLES or solver != "auto":
        return False
    return all(isinstance(alpha, float) and 0 < alpha < math.inf for alpha in alphas)
