"""The graphical lasso at many penalties in one call, for a few dozen variables."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from sparseprec import _core
from sparseprec._base.run import Run
from sparseprec._input.covariance import Covariance
from sparseprec._penalized.lasso import check_settings, describe, suits_samples
from sparseprec._results.result import Result

# Beyond this many variables, one penalty at a time is as quick.
MOST_VARIABLES = 64
# The core cannot be interrupted during a call, so a call takes at most this many penalties.
MOST_AT_ONCE = 64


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
    if len(alphas) < 2 or S.is_wide or S.size > MOST_VARIABLES or solver != "auto":
        return
    is_plain = all(isinstance(alpha, float) and 0 < alpha < math.inf for alpha in alphas)
    if not is_plain or not suits_samples(forbidden, eigenvalue_bounds, certificate):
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
