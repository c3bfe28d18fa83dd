"""Chooses, for each pair, between a formula, a refit and the quadratic model."""

from typing import Any

import numpy as np

from sparseprec._base.checks import check_choice, check_edges
from sparseprec._base.memory import require_memory
from sparseprec._base.run import Run
from sparseprec._base.types import Floats, Ints
from sparseprec._base.warn import warn
from sparseprec._input.structure import resolve
from sparseprec._results.evidence.allowed import allowed_toggles
from sparseprec._results.evidence.answer import EdgeEvidence
from sparseprec._results.evidence.fitted import Fitted
from sparseprec._results.evidence.quadratic import QuadraticModel
from sparseprec._results.evidence.refits import refit_changes, refit_costs
from sparseprec._results.factors import is_residual
from sparseprec._results.pair_tables import all_pairs, least_first, pair_keys
from sparseprec._results.problem import Problem

METHODS = ("auto", "exact", "approximate")
# What "auto" spends on refits, in the units of `refit_costs`, and the most refits that buys.
BUDGET, MOST_REFITS = 10.0, 20_000
# Pairs are handled so many at a time, which keeps the temporary arrays small.
CHUNK = 1 << 20
MATRICES = 8
FEWER = "Pass pairs, a list of those that matter."


def toggle_each(
    fitted: Fitted, problem: Problem, pairs: Any, method: str, run: Run
) -> EdgeEvidence:
    check_choice(method, "method", METHODS)
    size, edges = problem.size, fitted.parts[1]
    if pairs is None:
        require_memory(size, MATRICES, FEWER)
        pairs = all_pairs(size)
    else:
        pairs = check_edges(pairs, "pairs", size, problem.names)
    rules = resolve(problem.structure, size, problem.names, problem.k)
    is_edge, is_allowed = np.zeros((2, len(pairs)), dtype=bool)
    for rows in _chunks(len(pairs)):
        is_edge[rows] = np.isin(pair_keys(pairs[rows]), pair_keys(edges))
        is_allowed[rows] = allowed_toggles(rules, edges, pairs[rows], is_edge[rows])
    change, is_exact = np.zeros(len(pairs)), np.ones(len(pairs), dtype=bool)
    if len(pairs):
        nodes = np.flatnonzero(np.isin(fitted.labels, fitted.labels[_ends(pairs)]))
        require_memory(len(nodes), MATRICES / 2, FEWER)
        local = pairs if len(nodes) == size else np.searchsorted(nodes, pairs)
        change, is_exact = _changes(
            fitted.on(nodes), local, is_edge, problem.edge_cost, method, run
        )
    n = problem.n_samples
    if "lasso" in (problem.matrix or ""):
        # The lasso's covariance is no sample's, so n times a change in its fit is no deviance.
        n = None
        warn(
            f"These changes are for {problem.matrix}, and are no evidence from the data: a pair "
            "that the lasso left out adds next to nothing, whatever the data say. For evidence, "
            "fit without shrinkage."
        )
    elif is_residual(problem):
        warn(
            f"These changes are for {problem.matrix}, with the factors held fixed. Refitted "
            "factors would lower each of them, so they make the graph look surer than it is. "
            "edge_stability refits the factors too."
        )
    change *= n or 1
    return EdgeEvidence(
        pairs=pairs,
        change=change,
        is_edge=is_edge,
        is_exact=is_exact,
        is_allowed=is_allowed,
        price=(n or 1) * problem.edge_cost,
        size=size,
        names=problem.names,
        n_samples=n,
    )


def _changes(
    fitted: Fitted, pairs: Ints, is_edge: np.ndarray, edge_cost: float, method: str, run: Run
) -> tuple[Floats, np.ndarray]:
    """Return the change in the objective for each pair, and whether it is exact."""
    change, is_exact, total = np.zeros(len(pairs)), np.zeros(len(pairs), dtype=bool), 0.0
    for rows in _chunks(len(pairs)):
        change[rows], is_exact[rows] = _bridges(fitted, pairs[rows])
        total += refit_costs(fitted, pairs[rows][~is_exact[rows]]).sum()
    is_rough = total > 0 and (method == "approximate" or (method == "auto" and total > BUDGET))
    if is_rough:
        model = QuadraticModel(fitted, _ends(pairs), run)
        for rows in _chunks(len(pairs)):
            rough = model.changes(pairs[rows], is_edge[rows])
            change[rows] = np.where(is_exact[rows], change[rows], rough)
    prices = np.where(is_edge, -edge_cost, edge_cost)
    if not is_rough:
        chosen = np.flatnonzero(~is_exact)
    elif method == "auto":
        # The budget goes to the closest calls.
        chosen = least_first(np.where(is_exact, np.inf, change + prices), MOST_REFITS)
        chosen = chosen[~is_exact[chosen]]
        chosen = chosen[refit_costs(fitted, pairs[chosen]).cumsum() <= BUDGET]
    else:
        chosen = np.empty(0, dtype=np.int64)
    change[chosen], is_exact[chosen] = refit_changes(fitted, pairs[chosen], run)
    change += prices
    return change, is_exact


def _bridges(fitted: Fitted, pairs: Ints) -> tuple[Floats, np.ndarray]:
    """With no regulariser, an edge that joins two components changes the loss by log(1 - r^2)."""
    (i, j), S = pairs.T, fitted.S.matrix
    applies = (fitted.labels[i] != fitted.labels[j]) & (fitted.big_m is None and not fitted.ridge)
    squares = (S[i, j] / S.diagonal()[i]) * (S[i, j] / S.diagonal()[j])
    with np.errstate(divide="ignore"):
        return np.log1p(-np.minimum(squares, 1.0)), applies


def _ends(pairs: Ints) -> Ints:
    return np.flatnonzero(np.bincount(pairs.ravel()))


def _chunks(count: int) -> list[slice]:
    return [slice(first, first + CHUNK) for first in range(0, count, CHUNK)]
