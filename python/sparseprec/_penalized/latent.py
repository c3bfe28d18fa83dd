"""The latent graphical lasso: a sparse precision matrix, less one of low rank."""

from typing import Any

import numpy as np

from sparseprec import _core
from sparseprec._base.checks import DEFAULT_TOL, check_number
from sparseprec._base.errors import InputError
from sparseprec._base.public import public
from sparseprec._base.run import Run
from sparseprec._input.covariance import Covariance, check_covariance
from sparseprec._penalized.semidefinite import refuse_indefinite, refuse_singular
from sparseprec._results.latent import LatentResult
from sparseprec._results.problem import Problem
from sparseprec._results.result import Result

# The dense matrices that a solve holds.
MATRICES = 16


@public
def latent_graphical_lasso(
    S: Any,
    alpha: float,
    rank_penalty: float,
    *,
    tol: float = DEFAULT_TOL,
    warm_start: Result | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
) -> LatentResult:
    """Estimate the graph that remains given a few hidden factors, and those factors.

    It minimises ``<S, T - L> - log det(T - L) + alpha sum_{i != j} |T_ij| + rank_penalty tr L``
    over a positive definite T - L and a semidefinite L. T comes out sparse, and L of low rank.

    Parameters
    ----------
    S : array-like of shape (p, p)
        A semidefinite covariance or correlation matrix, used exactly as given.
    alpha : float
        The penalty on the edges. Both triangles count, and the diagonal is free.
    rank_penalty : float
        The penalty on the factors. A large one leaves none, and gives `graphical_lasso`.
    warm_start : LatentResult or Result, optional
        A fit of as many variables. It changes the time taken, not the answer.
    tol, time_limit, threads
        As in `graphical_lasso`.

    Returns
    -------
    LatentResult

    References
    ----------
    Chandrasekaran, Parrilo and Willsky (2012), Latent variable graphical model selection via
    convex optimization. Annals of Statistics 40.

    Examples
    --------
    >>> import numpy as np
    >>> from sparseprec import latent_graphical_lasso
    >>> S = 0.5 + 0.5 * np.eye(10)  # one factor
    >>> S[0, 1] = S[1, 0] = 0.8  # and one edge
    >>> result = latent_graphical_lasso(S, 0.1, 0.3)
    >>> result.rank, result.edges.tolist()
    (1, [[0, 1]])
    """
    run = Run(time_limit=time_limit, threads=threads)
    covariance = check_covariance(S, matrices=MATRICES)
    problem = describe(covariance, alpha, rank_penalty, tol)
    refuse_indefinite(covariance)
    if warm_start is not None and not (
        isinstance(warm_start, Result) and warm_start.problem.size == problem.size
    ):
        raise InputError(f"warm_start must be a result for {problem.size} variables.")
    return solve(covariance, problem, warm_start, run)


def describe(S: Covariance, alpha: Any, rank_penalty: Any, tol: Any) -> Problem:
    return Problem(
        kind="latent_graphical_lasso",
        method="auto",
        size=S.size,
        names=S.names,
        n_samples=S.n_samples,
        alpha=check_number(alpha, "alpha", finite=True),
        rank_penalty=check_number(rank_penalty, "rank_penalty", finite=True),
        tol=check_number(tol, "tol", finite=True),
    )


def solve(S: Covariance, problem: Problem, start: Result | None, run: Run) -> LatentResult:
    """Solve a problem whose S is known to be semidefinite."""
    alpha, rank_penalty = problem.alpha, problem.rank_penalty
    assert isinstance(alpha, float) and rank_penalty is not None  # noqa: PT018
    # Either part, if it is free, can make up any precision matrix.
    if not alpha or not rank_penalty:
        refuse_singular(S, "rank_penalty" if alpha else "alpha")
    guess = None
    if start is not None:
        guess = start._parts, getattr(start, "_root", np.empty((S.size, 0)))
    with run:
        raw = _core.latent_graphical_lasso(run, S.matrix, alpha, rank_penalty, problem.tol, guess)
    root = np.ascontiguousarray(raw["loadings"])
    return run.finish(LatentResult._from_core(raw, problem, run, _root=root))
