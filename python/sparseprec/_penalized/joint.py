"""The joint graphical lasso: a graph for each of several groups, which share their evidence."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sparseprec import _core
from sparseprec._base.checks import DEFAULT_TOL, check_choice, check_number
from sparseprec._base.errors import InputError, UnboundedError
from sparseprec._base.memory import memory_limit, require_memory
from sparseprec._base.public import public
from sparseprec._base.run import Run
from sparseprec._base.types import SparseParts
from sparseprec._input.covariance import Covariance
from sparseprec._input.groups import check_covariances, check_group_weights, in_group
from sparseprec._penalized.semidefinite import is_singular, refuse_indefinite, refuse_singular
from sparseprec._results.joint import JointResult
from sparseprec._results.problem import Problem
from sparseprec._results.result import Result, Status, outcome_of

PENALTIES = ("group", "fused", "sequence")
# The dense matrices held for each group. The core checks what its components need beyond them.
MATRICES = 4


@public
def joint_graphical_lasso(
    covariances: Any,
    alpha: float,
    coupling: float,
    *,
    penalty: str = "group",
    weights: Any = None,
    tol: float = DEFAULT_TOL,
    warm_start: JointResult | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
) -> JointResult:
    """Estimate a sparse precision matrix for each group, with a penalty that draws them together.

    It minimises, over positive definite T_k, ``sum_k w_k (<S_k, T_k> - log det T_k)`` plus, for
    each entry off the diagonal, ``alpha sum_k |T_k,ij| + coupling P(T_1,ij, ..., T_K,ij)``. Both
    triangles count, and the diagonal is free.

    Parameters
    ----------
    covariances : list, dict or 3-D array of matrices of shape (p, p)
        A semidefinite S for each group, used exactly as given. A dict names the groups. Data
        frames are matched by their column names, in the order of the first.
    alpha : float
        The penalty on each group's entries.
    coupling : float
        The weight of P. At 0 the groups are fitted apart.
    penalty : {"group", "fused", "sequence"}
        P is the Euclidean norm, which favours the same edges; the sum of the absolute differences
        of all pairs of groups, which favours the same values too; or that of neighbours in the
        order given, for a network that changes in time.
    weights : list or dict of float, optional
        The positive w_k, by default 1. They are not rescaled.
    warm_start : JointResult, optional
        A fit of as many groups and variables. It changes the time taken, not the answer.
    tol, time_limit, threads
        As in `graphical_lasso`.

    Returns
    -------
    JointResult

    References
    ----------
    Danaher, Wang and Witten (2014), The joint graphical lasso for inverse covariance estimation
    across multiple classes. JRSS B 76.

    Examples
    --------
    >>> from sparseprec import joint_graphical_lasso
    >>> before = [[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]]
    >>> after = [[1, 0.5, 0.3], [0.5, 1, 0.6], [0.3, 0.6, 1]]
    >>> result = joint_graphical_lasso({"before": before, "after": after}, 0.2, 0.1)
    >>> result.shared_edges.tolist(), result.differing_edges.tolist()
    ([[0, 1]], [[1, 2]])
    """
    run = Run(time_limit=time_limit, threads=threads)
    groups = check_covariances(covariances, "covariances")
    problem = describe(groups, alpha, coupling, penalty, weights, tol)
    require_room(problem.size, len(groups))
    refuse_indefinite_groups(groups)
    if warm_start is not None and not (
        isinstance(warm_start, JointResult)
        and (len(warm_start.graphs), warm_start.problem.size) == (len(groups), problem.size)
    ):
        raise InputError(
            f"warm_start must be a joint result for {len(groups)} groups and {problem.size} "
            "variables."
        )
    return solve(groups, problem, warm_start, run)


def describe(
    groups: Mapping[Any, Covariance],
    alpha: Any,
    coupling: Any,
    penalty: Any,
    weights: Any,
    tol: Any,
) -> Problem:
    first, counts = next(iter(groups.values())), [S.n_samples or 0 for S in groups.values()]
    return Problem(
        kind="joint_graphical_lasso",
        method=check_choice(penalty, "penalty", PENALTIES),
        size=first.size,
        names=first.names,
        n_samples=sum(counts) if all(counts) else None,
        alpha=check_number(alpha, "alpha", finite=True),
        coupling=check_number(coupling, "coupling", finite=True),
        weights=check_group_weights(weights, list(groups)),
        tol=check_number(tol, "tol", finite=True),
    )


def require_room(size: int, count: int) -> None:
    require_memory(size, MATRICES * count, "Use fewer variables or groups.")


def refuse_indefinite_groups(groups: Mapping[Any, Covariance]) -> None:
    for label, S in groups.items():
        with in_group(label):
            refuse_indefinite(S)


def solve(
    groups: Mapping[Any, Covariance], problem: Problem, start: JointResult | None, run: Run
) -> JointResult:
    """Solve a problem whose matrices are known to be semidefinite."""
    alpha, coupling, weights = problem.alpha, problem.coupling, problem.weights
    assert isinstance(alpha, float) and coupling is not None and weights is not None  # noqa: PT018
    if not alpha:
        _refuse_unbounded(groups, problem)
    matrices = [S.matrix for S in groups.values()]
    parts = None if start is None else [graph._parts for graph in start.graphs.values()]
    settings = alpha, coupling, problem.method, problem.tol
    with run:
        raw = _core.joint_graphical_lasso(
            run, matrices, list(weights), *settings, parts, memory_limit()
        )
    graphs = {
        label: _graph(S, own, replace(problem, group=str(label), n_samples=S.n_samples), run)
        for (label, S), own in zip(groups.items(), raw["precisions"], strict=True)
    }
    return run.finish(JointResult(graphs=graphs, **outcome_of(raw, problem, run)))


def _refuse_unbounded(groups: Mapping[Any, Covariance], problem: Problem) -> None:
    """With no alpha, the coupling alone must limit the entries where an S is singular."""
    is_fused = problem.method != "group"
    if not problem.coupling or (is_fused and len(groups) == 1):
        for label, S in groups.items():
            with in_group(label):
                refuse_singular(S, "alpha")
    elif is_fused and all(map(is_singular, groups.values())):
        raise UnboundedError(
            "The problem may be unbounded: S is singular in every group, and with alpha=0 nothing "
            "limits the entries in which they agree. Pass a positive alpha."
        )


def graph_loss(S: Covariance, parts: SparseParts) -> float:
    """Return ``<S, T> - log det T``."""
    diagonal, edges, values = parts
    fit = diagonal @ S.variances + 2 * values @ S.matrix[edges[:, 0], edges[:, 1]]
    return float(fit - _core.sparse_log_det(parts))


def _graph(S: Covariance, parts: SparseParts, problem: Problem, run: Run) -> Result:
    diagonal, edges, values = parts
    return Result(
        edges=edges,
        objective=graph_loss(S, parts),
        lower_bound=-np.inf,
        status=Status.UNPROVED,
        problem=problem,
        seconds=run.seconds,
        _diagonal=diagonal,
        _values=values,
    )
