"""The loss ``<S, T> - log det T`` of a selected model, fitted again with no penalty.

EBIC judges these. At the penalised fit it would pay for false edges to undo the shrinkage of the
true ones. Each descends from the penalised fit, so one that stops early is too high.
"""

import math
from collections.abc import Sequence

import numpy as np

from sparseprec._base.errors import UnboundedError
from sparseprec._base.types import Floats, Ints
from sparseprec._estimators.budget import Budget
from sparseprec._estimators.graph_choice.factors.loadings import Factors
from sparseprec._estimators.two_penalties.tied_fit import LEAST_GAIN, MOST_STEPS, tied_deviance
from sparseprec._graph.fit_graph import fit_graph
from sparseprec._input.covariance import Covariance
from sparseprec._penalized.joint import graph_loss
from sparseprec._results.joint import JointResult
from sparseprec._results.latent import LatentResult
from sparseprec._results.result import Result


def _refit(
    S: Covariance, edges: Ints, n: float, budget: Budget, threads: int | None
) -> Result | None:
    try:
        tol = 0.1 * LEAST_GAIN / n
        return fit_graph(S, edges, tol=tol, time_limit=budget.seconds_left, threads=threads)
    except UnboundedError:
        return None


def latent_deviance(
    S: Covariance,
    n: float,
    result: LatentResult,
    prices: Floats,
    budget: Budget,
    threads: int | None = None,
) -> tuple[float, int]:
    """Refit the edges, with those of the factors that pay their ``prices``, strongest first.

    Return n times the loss plus the prices paid, or inf if there is no best fit, and how many pay.
    Steps alternate between the best factors for the graph, and the graph for what they leave of S.
    """
    graph: Result = result
    value, count = math.inf, result.rank
    for _ in range(MOST_STEPS):
        left = S
        if count:
            factors = Factors.best_for(S, graph._parts, count)
            gains = n * (factors.strengths - 1 - np.log(factors.strengths)) - prices[:count]
            totals = np.cumsum([0, *gains])
            count = int(totals.argmax())
            value, before = n * graph_loss(S, graph._parts) - float(totals[count]), value
            if before - value < LEAST_GAIN or budget.seconds_left == 0:
                break
            loadings = factors.loadings[:, :count]
            left = Covariance(S.matrix - loadings @ loadings.T)
        if (refit := _refit(left, result.edges, n, budget, threads)) is None:
            return math.inf, count
        if not count:
            return n * refit.objective, 0
        graph = refit
    return value, count


def free_values(result: JointResult) -> Ints:
    """Number the distinct entries, with a row for each group and a column for each edge.

    A zero has the number -1.
    """
    entries, penalty = result._entries, result.problem.method
    # Each entry is named after the first group that is fused with it.
    owners = np.indices(entries.shape)[0]
    for group in range(1, len(entries)):
        if penalty == "fused":
            owners[group] = (entries == entries[group]).argmax(axis=0)
        elif penalty == "sequence":
            owners[group] = np.where(entries[group] == entries[group - 1], owners[group - 1], group)
    keys = owners * entries.shape[1] + np.arange(entries.shape[1])
    numbers = np.full(entries.shape, -1)
    numbers[entries != 0] = np.unique(keys[entries != 0], return_inverse=True)[1]
    return numbers


def joint_deviance(
    matrices: Sequence[Covariance],
    counts: Sequence[float],
    result: JointResult,
    budget: Budget,
    threads: int | None = None,
) -> float:
    """Return the sum of n times the loss, with the same zeros and the same entries fused."""
    numbers, graphs = free_values(result), list(result.graphs.values())
    tied = None
    if numbers.max(initial=-1) + 1 < (numbers >= 0).sum():
        tied, is_settled = tied_deviance(matrices, counts, result, numbers, budget)
        if is_settled:
            return tied
    # A descent that goes on may have no end, unless the groups have a best fit even apart.
    apart = 0.0
    for S, n, graph in zip(matrices, counts, graphs, strict=True):
        if (refit := _refit(S, graph.edges, n, budget, threads)) is None:
            return math.inf
        apart += n * refit.objective
    return apart if tied is None else tied
