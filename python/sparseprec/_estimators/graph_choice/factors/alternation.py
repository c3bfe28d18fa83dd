"""Fit the factors and the graph in turn.

For fixed factors, the loss of T on their residual covariance lies above the model's loss, up to a
constant, and touches it at the T that the factors were fitted to. So whatever lowers the one lowers
the other, and each step is an ordinary search or fit, followed by the best factors for it.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from sparseprec import _core
from sparseprec._base.errors import Interrupted, UnboundedError
from sparseprec._base.types import Floats, Ints, SparseParts
from sparseprec._estimators.budget import Budget
from sparseprec._estimators.graph_choice.factors.loadings import Factors, as_matrix, unconnected
from sparseprec._estimators.graph_choice.solver import GraphSolver, Target
from sparseprec._graph.fit_graph import fit_graph
from sparseprec._graph.order import Order, strengths_in_matrix
from sparseprec._input.covariance import Covariance
from sparseprec._results.graph_result import GraphResult
from sparseprec._results.result import Result

# Gains in the loss, for each variable, at which to stop: the factor analysis that starts it all,
# a fit between searches, and the last fit.
START_TOL, ROUGH_TOL, CLOSE_TOL = 1e-4, 1e-5, 1e-10
# The most cycles of three steps, in a rough fit and in the last.
FEW_CYCLES, MOST_CYCLES = 4, 200
# A leap multiplies no diagonal entry by more than e to this power, nor takes it past this multiple
# of 1 / S_ii. A collapsing factor would drive it to infinity, for next to no gain.
LONGEST_LEAP, HIGHEST_LEAP = 1.0, 1e4


class Goal(NamedTuple):
    k: int | None
    edge_cost: float

    def rough_tol(self, size: int) -> float:
        """With many samples the price is low, and a rough fit must still resolve it."""
        return min(ROUGH_TOL, (self.edge_cost or np.inf) / (4 * size))


@dataclass(frozen=True, eq=False)
class State:
    """A sparse precision matrix, its best factors, and their loss with the ridge but no price.

    ``answer`` is that of the search which found the graph.
    """

    precision: SparseParts
    factors: Factors
    loss: float
    answer: GraphResult | None = None

    def value(self, goal: Goal) -> float:
        return self.loss + goal.edge_cost * len(self.precision[1])


@dataclass(frozen=True, eq=False)
class Alternation:
    """The steps of one fit with ``count`` factors. ``rough_tol`` is that between searches."""

    target: Target
    count: int
    budget: Budget
    threads: int | None
    rough_tol: float

    @property
    def is_late(self) -> bool:
        return self.budget.seconds_left == 0

    @property
    def least_gain(self) -> float:
        """A smaller difference may be that of two rough fits of one graph."""
        return self.rough_tol * self.target.covariance.size

    def at(self, precision: SparseParts) -> State:
        """Return a state to set out from, whose loss is not known."""
        factors = Factors.best_for(self.target.covariance, precision, self.count)
        return State(precision, factors, np.inf)

    def factor_analysis(self) -> State:
        """Return a rough fit with no edges, from the principal components."""
        start = self.at(unconnected(1 / self.target.covariance.variances))
        return self._converge(self._fit_diagonal, self._fit_diagonal(start), START_TOL)

    def search(self, solver: GraphSolver, state: State, goal: Goal, budget: Budget) -> GraphResult:
        """Return the graph for the residual of the state's factors, with their loadings."""
        residual = state.factors.residual(self.target.covariance)
        target = Target(residual, big_m=self.target.big_m, ridge=self.target.ridge)
        loadings = state.factors.loadings
        try:
            found = solver.solve(target, budget, **goal._asdict(), start=state.precision)
        except Interrupted as stop:
            raise Interrupted(stop.result and replace(stop.result, _loadings=loadings)) from None
        return replace(found, _loadings=loadings)

    def after(self, result: Result, loadings: Floats) -> State:
        """Return the state of a matrix that was fitted to the residual of these loadings."""
        loss = result.objective - result.problem.edge_cost * len(result.edges)
        return self._state(result._parts, loss, loadings)

    def descend(
        self, solver: GraphSolver, state: State, goal: Goal, rounds: int, rival: State | None = None
    ) -> State:
        """Search and refit until the graph stays, or is unlikely to catch up with ``rival``.

        ``state`` need not be allowed under the goal. The one returned is.
        """
        best: State | None = None
        for left in reversed(range(rounds)):
            result = self.search(solver, state, goal, self.budget.shared_by(2).start())
            found = self.after(result, state.factors.loadings)
            before = np.inf if best is None else best.value(goal)
            if best is not None and found.value(goal) >= before + self.least_gain:
                break
            state = best = self.settle(replace(found, answer=result), self.rough_tol)
            gain = before - best.value(goal)
            is_behind = rival is not None and best.value(goal) - rival.value(goal) > left * gain
            if self.is_late or gain < self.least_gain or is_behind:
                break
        assert best is not None
        return best

    def settle(self, state: State, tol: float) -> State:
        """Fit the factors and the entries of a fixed graph. Wide data have only searches."""
        edges = state.precision[1]
        if self.target.covariance.is_wide and len(edges):
            return state
        is_plain = not len(edges) and not np.ndim(self.target.big_m)
        step = self._fit_diagonal if is_plain else partial(self.fit_edges, edges=edges, tol=tol)
        return replace(self._converge(step, state, tol), answer=state.answer)

    def _state(self, precision: SparseParts, residual_loss: float, loadings: Floats) -> State:
        state = self.at(precision)
        loss = residual_loss + float(np.vdot(loadings, as_matrix(precision) @ loadings))
        return replace(state, loss=loss - state.factors.gain)

    def _fit_diagonal(self, state: State) -> State:
        left, ridge = state.factors.variances_left(self.target.covariance), self.target.ridge
        diagonal = 2 / (left + np.sqrt(left**2 + 4 * ridge))
        loss = _core.empty_objective(left, ridge, None)
        return self._state(unconnected(diagonal), loss, state.factors.loadings)

    def fit_edges(self, state: State, edges: Ints, tol: float) -> State:
        """Fit a graph to the residual of the state's factors."""
        residual = state.factors.residual(self.target.covariance).matrix
        # In the searches' own order, where a fit stops does not depend on the user's.
        order = Order.by(strengths_in_matrix(residual))
        both, big_m = np.ix_(order.variables, order.variables), self.target.big_m
        fit = fit_graph(
            Covariance(residual[both]),
            order.edges_for_core(edges),
            big_m=np.asarray(big_m)[both] if np.ndim(big_m) else big_m,
            ridge=self.target.ridge,
            tol=tol * len(residual) / 10,
            time_limit=self.budget.seconds_left,
            threads=self.threads,
        )
        precision = Order(order.places).matrix_for_core(fit._parts)
        return self._state(precision, fit.objective, state.factors.loadings)

    def _converge(self, step: Callable[[State], State], state: State, tol: float) -> State:
        """Repeat a step, with the leaps of Varadhan and Roland's SQUAREM where it is slow."""
        least = tol * self.target.covariance.size
        for _ in range(FEW_CYCLES if tol > CLOSE_TOL else MOST_CYCLES):
            trail = [state]
            while len(trail) < 3 and not self.is_late:
                trail.append(step(trail[-1]))
                if trail[-2].loss - trail[-1].loss < least / 100:
                    break
            best = min(trail, key=lambda each: each.loss)
            if len(trail) < 3:
                return best
            if (ahead := self._leap([each.precision for each in trail])) is not None:
                with suppress(UnboundedError):
                    best = min(best, step(self.at(ahead)), key=lambda each: each.loss)
            if state.loss - best.loss < least:
                return best
            state = best
        return state

    def _leap(self, trail: list[SparseParts]) -> SparseParts | None:
        """Extrapolate the logarithms of the diagonal, and the partial correlations."""
        last, edges, _ = trail[-1]
        if any(not np.array_equal(each[1], edges) for each in trail):
            return None
        first, second, third = (
            np.concatenate([np.log(diagonal), values / np.sqrt(diagonal)[edges].prod(axis=1)])
            for diagonal, _, values in trail
        )
        move, bend = second - first, third - 2 * second + first
        length = min(math.sqrt((move @ move) / max(float(bend @ bend), 1e-200)), 1e6)
        ceiling = np.maximum(last, HIGHEST_LEAP / self.target.covariance.variances)
        while length > 1.2:
            point = first + 2 * length * move + length**2 * bend
            if np.abs(point - third).max() <= LONGEST_LEAP:
                diagonal = np.minimum(np.exp(point[: len(last)]), ceiling)
                ahead = diagonal, edges, point[len(last) :] * np.sqrt(diagonal)[edges].prod(axis=1)
                if _core.sparse_log_det(ahead) > -np.inf:
                    return ahead
            length /= 2
        return None
