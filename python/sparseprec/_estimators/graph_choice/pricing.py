"""The price of an edge: EBIC's, one that adapts to the density, or one for a rate of errors."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from sparseprec._base.checks import check_choice, check_number
from sparseprec._base.errors import InfeasibleError, InputError, UnboundedError
from sparseprec._base.types import Floats
from sparseprec._base.warn import warn
from sparseprec._estimators.budget import Budget
from sparseprec._estimators.graph_choice.false_detections import cost_for_rate
from sparseprec._estimators.graph_choice.solver import GraphSolver, Target, if_reached
from sparseprec._estimators.likelihood import ebic, ebic_edge_cost
from sparseprec._input.samples import Dataset
from sparseprec._results.result import Result

# BIC's log n assumes partial correlations of about one, and real ones are nearer this.
TYPICAL_EDGE = 0.3
MOST_ROUNDS = 20


@dataclass(frozen=True)
class Pricing:
    """The rule that sets the price."""

    gamma: Any
    fdr: float | None
    n_jobs: int | None

    @classmethod
    def checked(cls, gamma: Any, fdr: Any, n_jobs: int | None) -> Self:
        if fdr is not None and not check_number(fdr, "fdr", positive=True) < 1:
            raise InputError(f"fdr is a share of the edges, so it must be below 1, not {fdr}.")
        if is_adaptive(gamma) and fdr is not None:
            raise InputError('fdr and ebic_gamma="auto" both set the price. Leave out one of them.')
        return cls(gamma, None if fdr is None else float(fdr), n_jobs)

    def cost(self, data: Dataset, solver: GraphSolver, target: Target, budget: Budget) -> float:
        """Return the price, divided by n."""
        solver = replace(solver, effort="glance")
        if self.fdr is not None:
            return cost_for_rate(data, solver, target, self.fdr, budget, self.n_jobs)
        if is_adaptive(self.gamma):
            return settle_adaptive_cost(data, solver, target, budget)
        return ebic_edge_cost(data, self.gamma)

    def candidate(
        self, data: Dataset, solver: GraphSolver, target: Target, budget: Budget
    ) -> Result | None:
        """Return the graph at that price, or None if there is no fit or no time."""
        try:
            cost = self.cost(data, solver, target, budget.shared_by(2).start())
            return if_reached(solver.solve(target, budget, edge_cost=cost))
        except (InfeasibleError, UnboundedError):
            return None


def is_adaptive(gamma: Any) -> bool:
    if isinstance(gamma, str):
        check_choice(gamma, "ebic_gamma, unless it is a number,", ("auto",))
    return isinstance(gamma, str)


def adaptive_costs(data: Dataset, edges: Any) -> Floats:
    """Return the price, divided by n, of one more edge in graphs that have so many.

    The prior odds against an edge are those of the graph itself, as in Chen and Chen's EBIC with
    ``2 log C(pairs, edges)``. The price is never below BIC's.
    """
    bic, pairs = ebic_edge_cost(data, 0.0), math.comb(data.size, 2)
    odds = np.maximum(pairs - edges, 1) / (edges + 1)
    surcharge = 2 * np.log(np.maximum(odds * TYPICAL_EDGE, 1))
    return np.asarray(bic * (1 + surcharge / math.log(data.n_samples or 2)))


def settle_adaptive_cost(
    data: Dataset, solver: GraphSolver, target: Target, budget: Budget
) -> float:
    """Return a price that is about that of the graph which it gives, from the sparse side."""
    result = solver.solve(target, budget, edge_cost=float(adaptive_costs(data, 0)))
    for _ in range(MOST_ROUNDS):
        cost = float(adaptive_costs(data, len(result.edges)))
        if budget.seconds_left == 0:
            warn(
                'time_limit cut short the search for the price of ebic_gamma="auto", so it may be '
                "too high, and the graph too sparse. Raise time_limit."
            )
            break
        if cost >= 0.995 * result.problem.edge_cost:
            break
        result = solver.solve(target, budget, edge_cost=cost, start=result._parts)
    return cost


def criterion(data: Dataset, result: Result, gamma: Any) -> float:
    """Return the EBIC of a result, without its regulariser."""
    if not is_adaptive(gamma):
        return ebic(data, result, gamma)
    surcharges = adaptive_costs(data, np.arange(len(result.edges))) - ebic_edge_cost(data, 0.0)
    return ebic(data, result, 0.0) + (data.n_samples or 0) * float(surcharges.sum())
