"""The graphical lasso along a sequence of penalties."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sparseprec import _core
from sparseprec._base.checks import DEFAULT_TOL, check_count, check_edges, check_number
from sparseprec._base.errors import InputError, Interrupted
from sparseprec._base.public import public
from sparseprec._base.run import Run
from sparseprec._input.covariance import Covariance, check_covariance
from sparseprec._input.structure import Structure
from sparseprec._penalized.lasso import PathStart, check_settings, graphical_lasso
from sparseprec._penalized.small_path import solve_together
from sparseprec._penalized.strongest import strongest
from sparseprec._results.paths import LassoPath
from sparseprec._results.result import Result, Status


@public
def graphical_lasso_path(
    S: Any,
    alphas: Any = None,
    *,
    n_alphas: int = 30,
    min_ratio: float = 0.1,
    penalize_diagonal: bool = False,
    forbidden: Any = (),
    solver: str = "auto",
    tol: float = DEFAULT_TOL,
    time_limit: float | None = None,
    threads: int | None = None,
) -> LassoPath:
    """Solve `graphical_lasso` for each of several penalties.

    The largest is solved first, and each answer starts the next. At each penalty, the variables
    are screened into the groups that can share an edge.

    Parameters
    ----------
    S : array-like of shape (p, p)
        A covariance or correlation matrix, used exactly as given.
    alphas : sequence of float, optional
        By default `n_alphas` values, evenly spaced in logarithm, from the least penalty that
        gives no edge down to `min_ratio` times that.
    n_alphas : int
        The number of penalties in the default grid.
    min_ratio : float
        The smallest penalty of the default grid, as a share of the largest.
    time_limit : float, optional
        Seconds for the whole path.
    penalize_diagonal, forbidden, solver, tol, threads
        As in `graphical_lasso`.

    Returns
    -------
    LassoPath
        A penalty that is too small for an estimate to exist or to fit in memory, or that the time
        limit leaves untried, is left out with a warning and listed in ``failures``. If even the
        largest penalty fails, its error is raised.

    Examples
    --------
    >>> from sparseprec import datasets, graphical_lasso_path
    >>> S = datasets.make_chain(4, 500).correlation
    >>> [len(result.edges) for result in graphical_lasso_path(S, [0.9, 0.3])]
    [0, 3]
    """
    clock = Run(time_limit=time_limit, threads=threads)
    covariance = check_covariance(S)
    check_settings(penalize_diagonal, solver, tol)
    pairs = () if forbidden is None else forbidden
    zeros = check_edges(pairs, "forbidden", covariance.size, covariance.names)
    structure = Structure(forbidden=zeros.tolist()) if len(zeros) else None
    grid = _default_grid(covariance, n_alphas, min_ratio) if alphas is None else _check_grid(alphas)
    solved: dict[float, Result] = {}

    def keep(result: Result) -> None:
        # A matrix of penalties for each point would make the path dense.
        alpha = descending[len(solved)]
        problem = replace(result.problem, alpha=alpha, structure=structure)
        solved[alpha] = replace(result, problem=problem)

    descending, failure = sorted(set(grid), reverse=True), "The time limit was reached."
    options: dict[str, Any] = {"penalize_diagonal": penalize_diagonal, "forbidden": zeros}
    options |= {"solver": solver, "tol": tol, "threads": threads}
    try:
        for result in solve_descending(covariance, descending, clock.limit_left, **options):
            keep(result)
    except InputError as error:
        # What stops one penalty stops all smaller ones.
        if not solved:
            raise
        failure = str(error)
    except KeyboardInterrupt as stop:
        if isinstance(stop, Interrupted) and stop.result is not None:
            keep(stop.result)
        raise Interrupted(_collect(grid, solved, "Interrupted.")) from None
    path = _collect(grid, solved, failure)
    _warn_of_failures(path)
    return path


def solve_descending(
    S: Covariance, alphas: Sequence[Any], time_limit: float | None, **options: Any
) -> Iterator[Result]:
    """Yield `graphical_lasso` at each alpha, started from the answer before, while time lasts."""
    clock, result, done = Run(time_limit=time_limit, threads=1), None, 0
    for result in solve_together(S, alphas, clock, **options):
        done += 1
        yield result
    trail = _core.LassoTrail()
    for alpha in alphas[done:]:
        if result is not None and clock.seconds_left == 0:
            return
        start = PathStart(result, trail) if len(alphas) > 1 else result
        result = graphical_lasso(S, alpha, warm_start=start, time_limit=clock.limit_left, **options)
        yield result


def _collect(grid: list[float], solved: dict[float, Result], failure: str) -> LassoPath:
    kept = [alpha for alpha in grid if alpha in solved]
    failures = {alpha: failure for alpha in grid if alpha not in solved}
    return LassoPath(np.array(kept), failures, tuple(solved[alpha] for alpha in kept))


def _warn_of_failures(path: LassoPath) -> None:
    if path.failures:
        first = max(path.failures)
        warnings.warn(
            f"The path has no result for {len(path.failures)} of its penalties, those of "
            f"{first:.4g} and below; see its `alphas` and `failures`. {path.failures[first]}",
            stacklevel=3,
        )
    if stalled := [at.gap for at in path if at.status is Status.STALLED]:
        warnings.warn(
            f"{len(stalled)} of the path's points stalled, with gaps of up to {max(stalled):.2g}.",
            stacklevel=3,
        )


def _check_grid(alphas: Any) -> list[float]:
    try:
        listed = list(alphas)
    except TypeError:
        raise InputError(f"alphas must be a sequence of numbers, not {alphas!r}.") from None
    if not listed:
        raise InputError("alphas is empty. Give at least one penalty, or None for the default.")
    return [check_number(alpha, "Each of alphas", finite=True) for alpha in listed]


def _default_grid(covariance: Covariance, n_alphas: Any, min_ratio: Any) -> list[float]:
    count = check_count(n_alphas, "n_alphas", 1)
    if not check_number(min_ratio, "min_ratio", positive=True) < 1:
        raise InputError(f"min_ratio must be below 1, not {min_ratio}.")
    largest = strongest(covariance, 1)[0]
    return [float(largest * ratio) for ratio in np.geomspace(1, min_ratio, count)]
