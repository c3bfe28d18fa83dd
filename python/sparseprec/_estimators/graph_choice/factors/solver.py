"""The solves of `SparsePrecision` under factors: an alternation, and then one ordinary solve."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from sparseprec._base.errors import InfeasibleError, Interrupted, UnboundedError, name_variables
from sparseprec._base.types import SparseParts
from sparseprec._base.warn import warn
from sparseprec._estimators.auto_ridge import ridge_for
from sparseprec._estimators.budget import Budget
from sparseprec._estimators.graph_choice.factors import restarts
from sparseprec._estimators.graph_choice.factors.alternation import (
    CLOSE_TOL,
    Alternation,
    Goal,
    State,
)
from sparseprec._estimators.graph_choice.factors.loadings import Factors, times
from sparseprec._estimators.graph_choice.solver import GraphSolver, Regulariser, Target, if_reached
from sparseprec._input.covariance import Covariance
from sparseprec._input.samples import Dataset
from sparseprec._input.samples.duplicates import duplicates_in_matrix
from sparseprec._results.factors import ObservedPrecision
from sparseprec._results.graph_result import GraphResult
from sparseprec._results.result import Result, Status


class Plan(NamedTuple):
    """The graphs to start from, the most searches in a descent, and the most laps of detours."""

    densities: Sequence[float]
    rounds: int
    laps: int


PLANS = {
    "glance": Plan((0.5,), 3, 0),
    "plain": Plan((0.5,), 6, 1),
    "light": Plan((0.5, 1), 10, 2),
    "full": Plan((0.25, 0.5, 1), 10, 4),
}
# With more variables, for each factor or in all, no pair moves a factor much: detours seldom pay.
DETOURS_UP_TO, MOST_FOR_DETOURS = 30, 150
# The last solve is repeated, up to so many times in all, if its graph calls for other factors.
MOST_SOLVES = 3


@dataclass(frozen=True, eq=False, kw_only=True)
class FactorSolver(GraphSolver):
    """Each result is for the residual covariance of the loadings that it holds."""

    count: int

    def is_free(self, regulariser: Regulariser) -> bool:
        return False

    def rising(
        self, target: Target, ks: Sequence[int], budget: Budget, start: SparseParts | None
    ) -> list[Result | None]:
        found: list[Result | None] = [None] * len(ks)
        quick = replace(self, effort="glance")
        for at, k in enumerate(ks):
            with suppress(InfeasibleError, UnboundedError):
                share = budget.shared_by(len(ks) - at).start()
                result = quick.solve(target, share, k=k, start=start)
                found[at], start = if_reached(result), result._parts
        return found

    def _ridge_for(self, data: Dataset) -> float:
        """Suit the ridge to what the principal components leave, since it acts on that."""
        S = data.covariance
        explained = (Factors.principal(S, self.count).loadings ** 2).sum(axis=1) / S.variances
        return ridge_for(data, 1 - float(np.median(explained)))

    def _solve_once(
        self, target: Target, budget: Budget, k: int | None, cost: float, start: SparseParts | None
    ) -> GraphResult:
        last, goal = with_factors(self, 0), Goal(k, cost)
        S, problem, _ = last.checked(target, budget, k, cost, None)
        # Limits that are "safe" exclude no best graph, so the checked problem has none.
        searched = Target(S, big_m=problem.big_m, ridge=problem.ridge)
        _refuse_copies(searched)
        is_candidate = self.effort == "glance"
        own = budget if is_candidate else budget.shared_by(2).start()
        fit = Alternation(searched, self.count, own, self.threads, goal.rough_tol(S.size))
        best = None
        try:
            for state in self._improving(fit, goal, start):
                best = state
            assert best is not None
            if is_candidate:
                return _as_candidate(best, is_late=fit.is_late)
            best = fit.settle(best, CLOSE_TOL)
        except KeyboardInterrupt:
            raise Interrupted(best and best.answer) from None
        if fit.is_late:
            warn(
                "time_limit cut short the fit of the factors, so the graph is for unfinished "
                "ones. Raise time_limit."
            )
        return _conclude(replace(fit, budget=budget), last, best, goal, target.big_m)

    def _improving(
        self, fit: Alternation, goal: Goal, start: SparseParts | None
    ) -> Iterator[State]:
        """Yield ever better states that the goal allows."""
        plan, size = PLANS[self.effort], fit.target.covariance.size
        search = replace(with_factors(self, 0), method="local", certificate=False)
        quick = replace(search, effort="glance")
        origins: Iterable[State] = [] if start is None else [fit.at(start)]
        # A graph of few edges hands on the faults of factor analysis.
        if start is None or (goal.k is not None and goal.k <= size):
            fresh = restarts.starts(fit, quick, () if goal.k == 0 else plan.densities)
            origins = chain(origins, (restarts.approach(fit, quick, each, goal) for each in fresh))
        best = None
        for origin in origins:
            found = fit.descend(quick, origin, goal, plan.rounds, best)
            if best is None or found.value(goal) < best.value(goal) - fit.least_gain:
                yield (best := found)
            if fit.is_late:
                return
        assert best is not None
        is_small = size <= min(DETOURS_UP_TO * self.count, MOST_FOR_DETOURS)
        laps = plan.laps if is_small and goal.k != 0 and not fit.target.covariance.is_wide else 0
        for found in restarts.detours(fit, quick, best, goal, laps):
            yield (best := found)
        if self.effort != "glance" and not fit.is_late:
            found = fit.descend(search, best, goal, 1)
            if found.value(goal) < best.value(goal):
                yield found


def with_factors(solver: GraphSolver, count: int) -> GraphSolver:
    """Return a solver with the same settings, for so many factors."""
    settings = {field.name: getattr(solver, field.name) for field in fields(GraphSolver)}
    return FactorSolver(**settings, count=count) if count else GraphSolver(**settings)


def _refuse_copies(target: Target) -> None:
    """A factor can take a pair of copies whole. The alternation only creeps towards that."""
    S = target.covariance
    if target.ridge or target.big_m is not None or S.is_wide:
        return
    if copies := duplicates_in_matrix(S.matrix):
        raise UnboundedError(
            f"The problem is unbounded: a factor can explain all the variance of "
            f"{name_variables(copies[0], S.names)}, which are copies. Leave out one of them, or "
            "pass ridge > 0."
        )


def _as_candidate(state: State, *, is_late: bool) -> GraphResult:
    """Return the refitted model to be scored. Its objective is still that of the last search."""
    assert state.answer is not None
    diagonal, edges, values = state.precision
    return replace(
        state.answer,
        edges=edges,
        status=Status.TIME_LIMIT if is_late else state.answer.status,
        _diagonal=diagonal,
        _values=values,
        _loadings=state.factors.loadings,
    )


def _conclude(
    fit: Alternation, solver: GraphSolver, state: State, goal: Goal, big_m: Any
) -> GraphResult:
    """Solve for the residual of settled factors, with the user's method. It is polished already."""
    solver = replace(solver, effort="plain")
    S, known = fit.target.covariance, state.answer
    stated = replace(fit, target=replace(fit.target, big_m=big_m))
    for left in reversed(range(MOST_SOLVES)):
        try:
            known = result = stated.search(solver, state, goal, fit.budget)
            if not left or fit.is_late or _is_consistent(S, result, state):
                break
            state = fit.settle(fit.after(result, state.factors.loadings), CLOSE_TOL)
        except KeyboardInterrupt as stop:
            own = getattr(stop, "result", None)
            raise Interrupted(own if isinstance(own, GraphResult) else known) from None
    return result


def _is_consistent(S: Covariance, result: GraphResult, state: State) -> bool:
    """Tell whether the factors suit the graph that was found for them.

    Of an unproved graph each search changes a few close calls, so there a point of deviance passes.
    """
    if not S.is_wide and np.array_equal(result.edges, state.precision[1]):
        return True
    loadings = state.factors.loadings
    observed = ObservedPrecision.of(result.to_sparse(), loadings)
    gain = float(np.vdot(observed.root, times(S, observed.root))) - observed.log_ratio
    slack = Factors.best_for(S, result._parts, loadings.shape[1]).gain - gain
    is_close = result.status == "optimal" or S.n_samples is None
    return slack <= (1e-6 if is_close else 1 / (S.n_samples or 1))
