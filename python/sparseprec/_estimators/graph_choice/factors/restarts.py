"""Ways out of a local optimum, in which a factor does the work of edges, or edges that of one."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from sparseprec._base.errors import InfeasibleError, UnboundedError
from sparseprec._base.types import Ints
from sparseprec._estimators.graph_choice.factors.alternation import (
    START_TOL,
    Alternation,
    Goal,
    State,
)
from sparseprec._estimators.graph_choice.factors.profile import promising_toggles
from sparseprec._estimators.graph_choice.solver import GraphSolver
from sparseprec._results.pair_tables import pair_keys, pairs_of_keys

# The highest price on the way down, and the ratio of one to the next.
FIRST_PRICE, STAGE, MOST_STAGES = 0.1, 4, 12
# A detour multiplies the price by one of these, or divides the limit by its root.
DETOURS = (0.5, 2.0, 0.2, 5.0)
DETOUR_ROUNDS = 3
# Other detours toggle one pair. A lap tries up to so many adds, and as many drops.
TOGGLES = 4


def starts(fit: Alternation, solver: GraphSolver, densities: Sequence[float]) -> Iterator[State]:
    """Yield factor analysis, and the factors beside graphs with so many edges for each variable.

    Factor analysis spends weak factors on tight clusters, which a graph that comes first takes.
    """
    yield fit.factor_analysis()
    free, size = replace(solver, structure=None), fit.target.covariance.size
    for k in sorted({math.ceil(density * size) for density in densities}):
        if fit.is_late:
            return
        with suppress(UnboundedError):
            graph = free.solve(fit.target, fit.budget.shared_by(4).start(), k=k)
            yield fit.settle(fit.at(graph._parts), START_TOL)


def approach(fit: Alternation, solver: GraphSolver, state: State, goal: Goal) -> State:
    """Come down to a low price in stages.

    At once, it would buy an edge for every error of the first factors, and a graph that dense
    leaves the factors no reason to move.
    """
    stages = math.floor(math.log(FIRST_PRICE / goal.edge_cost, STAGE)) if goal.edge_cost else 0
    for stage in range(min(stages, MOST_STAGES), 0, -1):
        if not fit.is_late:
            state = fit.descend(solver, state, Goal(goal.k, goal.edge_cost * STAGE**stage), 1)
    return state


def detours(
    fit: Alternation, solver: GraphSolver, state: State, goal: Goal, laps: int
) -> Iterator[State]:
    """Yield ever better states, each from a visit to another graph.

    A search holds the factors fixed, and they have adapted to the graph, so it undervalues every
    change. On a visit they adapt to the change.
    """
    for _ in range(laps):
        before = state
        pairs = promising_toggles(fit.target.covariance, state, goal, TOGGLES)
        visits = [partial(_toggled, fit, pair=pair) for pair in pairs]
        visits += [partial(fit.descend, solver, goal=via, rounds=1) for via in _neighbours(goal)]
        for visit in visits:
            if fit.is_late:
                return
            with suppress(InfeasibleError, UnboundedError):
                found = fit.descend(solver, visit(state), goal, DETOUR_ROUNDS)
                if found.value(goal) < state.value(goal) - fit.least_gain:
                    yield (state := found)
        if state is before:
            return


def _toggled(fit: Alternation, state: State, pair: Ints) -> State:
    edges = pairs_of_keys(np.setxor1d(pair_keys(state.precision[1]), pair_keys(pair[None])))
    return fit.settle(fit.fit_edges(state, edges, fit.rough_tol), fit.rough_tol)


def _neighbours(goal: Goal) -> list[Goal]:
    if goal.k is None:
        return [Goal(None, goal.edge_cost * ratio) for ratio in DETOURS]
    limits = (
        (math.ceil if ratio < 1 else math.floor)(goal.k / math.sqrt(ratio)) for ratio in DETOURS
    )
    return [Goal(k, goal.edge_cost) for k in dict.fromkeys(limits) if k != goal.k]
