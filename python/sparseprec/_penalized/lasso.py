"""The graphical lasso."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from sparseprec import _core
from sparseprec._base.checks import (
    DEFAULT_TOL,
    check_choice,
    check_edges,
    check_entrywise,
    check_flag,
    check_number,
)
from sparseprec._base.errors import InputError
from sparseprec._base.memory import memory_limit
from sparseprec._base.public import public
from sparseprec._base.run import Run
from sparseprec._base.types import Floats, SparseParts, sparse_parts
from sparseprec._input.covariance import Covariance, check_covariance, is_wide
from sparseprec._penalized.spectral import check_eigenvalue_bounds, solve_within_bounds
from sparseprec._results.certify import convex_certificate
from sparseprec._results.problem import Problem
from sparseprec._results.result import Result

SOLVERS = ("auto", "quic", "gama", "smooth", "block_descent", "block_ascent")
REMEDY = "Raise alpha, or pass penalize_diagonal=True with a positive alpha."


class LassoSettings(NamedTuple):
    """The options that the core reads."""

    penalize_diagonal: bool
    solver: str
    tol: float
    memory: float
    keep_dual: bool = False


class PathStart(NamedTuple):
    """The warm start of a path's next point: the last answer, and what the core kept."""

    result: Result | None
    trail: "_core.LassoTrail"


@public
def graphical_lasso(
    S: Any,
    alpha: Any,
    *,
    penalize_diagonal: bool = False,
    forbidden: Any = (),
    solver: str = "auto",
    tol: float = DEFAULT_TOL,
    eigenvalue_bounds: tuple[float | None, float | None] | None = None,
    warm_start: Any = None,
    time_limit: float | None = None,
    threads: int | None = None,
    certificate: bool = False,
) -> Result:
    """Minimise ``<S, T> - log det T + sum_ij alpha_ij |T_ij|`` over positive definite T.

    The sum runs over both triangles, so each edge counts twice.

    Parameters
    ----------
    S : array-like of shape (p, p)
        A covariance or correlation matrix, used exactly as given.
    alpha : float or array-like of shape (p, p)
        The penalty, or a symmetric matrix of penalties in which ``inf`` forces a zero.
    penalize_diagonal : bool
        Whether the sum takes in the diagonal, as R's glasso does. If not, the diagonal of a
        matrix `alpha` is ignored.
    forbidden : sequence of pairs
        Entries forced to zero, by index or by column name.
    solver : {"auto", "quic", "gama", "smooth", "block_descent", "block_ascent"}
        "auto" is the fastest. The others are published methods, and reach the same answer.
    tol : float
        The duality gap to reach.
    eigenvalue_bounds : (low, high), optional
        Limits on the eigenvalues of T; None for no limit. "gama" and "smooth" take them directly.
        The other solvers solve without them, and hand over to those two if a limit is broken.
    warm_start : Result or array-like of shape (p, p), optional
        A guess at the precision matrix. It changes the time taken, not the answer.
    time_limit : float, optional
        Seconds after which the best matrix so far is returned, with a true bound.
    threads : int, optional
        All cores by default.
    certificate : bool
        Keep the dual point as a proof, for `verify`.

    Returns
    -------
    Result

    Raises
    ------
    UnboundedError
        If no positive definite matrix lies within `alpha` of `S`, entry by entry.

    Examples
    --------
    >>> from sparseprec import datasets, graphical_lasso
    >>> S = datasets.make_chain(4, 500).correlation
    >>> graphical_lasso(S, alpha=0.3).edges.tolist()
    [[0, 1], [1, 2], [2, 3]]
    """
    run = Run(time_limit=time_limit, threads=threads, remedy=REMEDY)
    if (
        is_wide(S)
        and np.ndim(alpha) == 0
        and suits_samples(forbidden, eigenvalue_bounds, certificate)
    ):
        covariance, alpha = S, check_number(alpha, "alpha", finite=True)
    else:
        covariance = check_covariance(S, matrices=2 if eigenvalue_bounds is None else 16)
    run.names = covariance.names
    settings = check_settings(penalize_diagonal, solver, tol)
    settings = settings._replace(keep_dual=check_flag(certificate, "certificate"))
    weights = check_alpha(alpha, forbidden, covariance, settings)
    warm_start, trail = warm_start if isinstance(warm_start, PathStart) else (warm_start, None)
    start = check_warm_start(warm_start, covariance.size)
    solve_free = partial(solve, covariance, weights, settings, start, trail=trail)
    if (bounds := check_eigenvalue_bounds(eigenvalue_bounds)) is None:
        return run.finish(solve_free(run))
    problem = replace(describe(covariance, weights, settings), eigenvalue_bounds=bounds)
    return run.finish(solve_within_bounds(covariance, problem, run, solve_free, settings.keep_dual))


def suits_samples(forbidden: Any, eigenvalue_bounds: Any, certificate: bool) -> bool:
    """Tell whether these options can do without a dense S."""
    has_zeros = forbidden is not None and len(forbidden) > 0
    return eigenvalue_bounds is None and not certificate and not has_zeros


def solve(
    covariance: Covariance,
    alpha: float | Floats,
    settings: LassoSettings,
    start: SparseParts | None,
    run: Run,
    trail: "_core.LassoTrail | None" = None,
) -> Result:
    """Solve a checked problem. The gap covers every pair, for a wide S too."""
    with run:
        if covariance.is_wide:
            raw = _core.graphical_lasso_of_samples(
                run, covariance.factor, float(alpha), settings, start, trail
            )
        else:
            raw = _core.graphical_lasso(run, covariance.matrix, alpha, settings, start, trail)
    problem, proof = describe(covariance, alpha, settings), None
    if settings.keep_dual:
        proof = convex_certificate(covariance.matrix, problem, raw)
    return Result._from_core(raw, problem, run, certificate=proof)


def describe(covariance: Covariance, alpha: float | Floats, settings: LassoSettings) -> Problem:
    return Problem(
        kind="graphical_lasso",
        method=settings.solver,
        size=covariance.size,
        names=covariance.names,
        n_samples=covariance.n_samples,
        alpha=alpha,
        penalize_diagonal=settings.penalize_diagonal,
        tol=settings.tol,
    )


def check_settings(penalize_diagonal: Any, solver: Any, tol: Any) -> LassoSettings:
    return LassoSettings(
        penalize_diagonal=check_flag(penalize_diagonal, "penalize_diagonal"),
        solver=check_choice(solver, "solver", SOLVERS),
        tol=check_number(tol, "tol", finite=True),
        memory=memory_limit(),
    )


def check_alpha(
    alpha: Any, forbidden: Any, covariance: Covariance, settings: LassoSettings
) -> float | Floats:
    """Return the penalty, as a matrix with ``inf`` at the forbidden pairs if there are any."""
    size = covariance.size
    weights = check_entrywise(alpha, "alpha", size)
    diagonal = weights if isinstance(weights, float) else weights.diagonal().max()
    if settings.penalize_diagonal and diagonal == np.inf:
        raise InputError(
            "alpha is infinite on the diagonal, but a precision matrix has a positive diagonal. "
            "Make it finite there, or pass penalize_diagonal=False."
        )
    if forbidden is None or (isinstance(forbidden, tuple) and not forbidden):
        return weights
    rows, columns = check_edges(forbidden, "forbidden", size, covariance.names).T
    if not len(rows):
        return weights
    matrix = np.full((size, size), weights)
    matrix[rows, columns] = matrix[columns, rows] = np.inf
    return matrix


def check_warm_start(warm_start: Any, size: int) -> SparseParts | None:
    if warm_start is None:
        return None
    rule = f"warm_start must be a result for {size} variables or a finite {size} x {size} matrix."
    if isinstance(warm_start, Result):
        if warm_start.problem.size != size:
            raise InputError(rule)
        return warm_start._parts
    try:
        matrix = np.asarray(warm_start, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(rule) from None
    if matrix.shape != (size, size) or not np.isfinite(matrix).all():
        raise InputError(rule)
    return sparse_parts(matrix / 2 + matrix.T / 2)
