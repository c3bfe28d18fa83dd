"""The solves that `SparsePrecision` makes: for one limit or price, or for rising limits."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

from sparseprec._base.checks import check_choice
from sparseprec._base.errors import InputError, UnboundedError
from sparseprec._base.run import Run
from sparseprec._base.types import Ints, SparseParts
from sparseprec._estimators.auto_ridge import ridge_for
from sparseprec._estimators.budget import Budget
from sparseprec._estimators.graph_choice.shrinkage import shrink
from sparseprec._graph.engines import REMEDY, solve
from sparseprec._graph.options import Effort, GraphOptions, check_arguments
from sparseprec._graph.path import solve_rising
from sparseprec._input.covariance import Covariance
from sparseprec._input.inverse_covariance import InverseCovariance
from sparseprec._input.samples import Dataset
from sparseprec._input.structure import Structure
from sparseprec._results.graph_result import GraphResult
from sparseprec._results.problem import Problem
from sparseprec._results.result import Result


class Regulariser(NamedTuple):
    big_m: Any
    ridge: Any


@dataclass(frozen=True, eq=False)
class Target:
    """A matrix to fit graphs to, and a regulariser.

    ``lasso`` is the inverse of a shrunk matrix. ``fallback`` gives a ridge, should the problem be
    unbounded.
    """

    covariance: Covariance
    lasso: Result | None = None
    big_m: Any = None
    ridge: Any = 0.0
    fallback: Callable[[], float] | None = None

    def bounded(self) -> "Target | None":
        return self.fallback and replace(self, ridge=self.fallback(), fallback=None)


@dataclass(frozen=True, eq=False, kw_only=True)
class GraphSolver:
    """What all the solves of one fit share. ``alpha`` is the lasso's, under shrinkage."""

    structure: Structure | None
    rel_tol: float
    threads: int | None
    alpha: float | None
    effort: Effort = "glance"
    method: str = "local"
    certificate: bool = False

    def target(self, S: Covariance, budget: Budget) -> Target:
        """Return what graphs are fitted to, for this S."""
        if self.alpha is None:
            return Target(S)
        lasso = shrink(S, self.alpha, budget, self.threads)
        shrunk = InverseCovariance(lasso._parts, S.names, S.n_samples)
        return Target(shrunk if S.is_wide else shrunk.dense(), lasso)

    def is_free(self, regulariser: Regulariser) -> bool:
        """Tell whether nothing but the limit binds a shrunk graph, so that it nears the lasso."""
        big_m, ridge = regulariser
        return self.structure is None and big_m is None and ridge in ("auto", 0)

    def regularised(
        self, data: Dataset, target: Target, regulariser: Regulariser, most_edges: int | None
    ) -> Target:
        """Settle ``ridge="auto"``, for graphs of up to so many edges."""
        big_m, ridge = regulariser
        target = replace(target, big_m=big_m)
        if not isinstance(ridge, str):
            return replace(target, ridge=ridge)
        check_choice(ridge, "ridge, unless it is a number,", ("auto",))
        if self.alpha is not None:
            return target
        is_forest = self.structure is not None and (self.structure.tree or self.structure.forest)
        if big_m is not None or is_forest or _are_few(most_edges, data):
            return replace(target, fallback=partial(self._ridge_for, data))
        return replace(target, ridge=self._ridge_for(data))

    def solve(
        self,
        target: Target,
        budget: Budget,
        *,
        k: int | None = None,
        edge_cost: float = 0.0,
        start: SparseParts | None = None,
    ) -> GraphResult:
        try:
            return self._solve_once(target, budget, k, edge_cost, start)
        except UnboundedError:
            if (bounded := target.bounded()) is None:
                raise
        return self.solve(bounded, budget, k=k, edge_cost=edge_cost, start=start)

    def rising(
        self, target: Target, ks: Sequence[int], budget: Budget, start: SparseParts | None
    ) -> list[Result | None]:
        """Search at each limit, from the graph before. None where there is no fit or no time."""
        is_free = self.is_free(Regulariser(target.big_m, target.ridge))
        if is_free and target.lasso is not None and ks[0] >= len(target.lasso.edges):
            return [target.lasso] * len(ks)
        checked = self.checked(target, budget, None, 0.0, start and start[1])
        found: list[Result | None] = []
        for _, outcome in solve_rising(*checked, ks, self._run(target, budget)):
            if isinstance(outcome, UnboundedError) and (bounded := target.bounded()):
                return found + self.rising(bounded, ks[len(found) :], budget, start)
            found.append(if_reached(outcome))
            start = outcome._parts if isinstance(outcome, GraphResult) else start
        return found

    def _solve_once(
        self, target: Target, budget: Budget, k: int | None, cost: float, start: SparseParts | None
    ) -> GraphResult:
        checked = self.checked(target, budget, k, cost, start and start[1])
        with self._run(target, budget) as run:
            return run.finish(solve(*checked, run))

    def _ridge_for(self, data: Dataset) -> float:
        return ridge_for(data)

    def _run(self, target: Target, budget: Budget) -> Run:
        names = target.covariance.names
        return Run(time_limit=budget.seconds_left, threads=self.threads, names=names, remedy=REMEDY)

    def checked(
        self, target: Target, budget: Budget, k: int | None, edge_cost: float, start: Ints | None
    ) -> tuple[Covariance, Problem, GraphOptions]:
        S, problem, options = check_arguments(
            target.covariance,
            k,
            edge_cost=edge_cost,
            big_m=target.big_m,
            ridge=target.ridge,
            structure=self.structure,
            method=self.method,
            start=None,
            polish=True,
            certificate=self.certificate,
            tol=budget.tol,
            rel_tol=self.rel_tol,
        )
        return S, problem, replace(options, effort=self.effort, start=start)


def if_reached(outcome: GraphResult | InputError) -> GraphResult | None:
    """Return a candidate's graph, unless time ran out before the search had added all its edges."""
    if not isinstance(outcome, GraphResult):
        return None
    is_short = outcome.status == "time_limit" and len(outcome.edges) != outcome.problem.k
    return None if is_short else outcome


def _are_few(edges: int | None, data: Dataset) -> bool:
    """Tell whether so few edges are well determined, even if S is singular."""
    if edges is None or edges > data.size or not data.is_gram:
        return False
    # A fit needs more samples than the largest clique, which has under sqrt(2k) + 1 variables.
    return math.sqrt(2 * edges) + 3 <= (data.n_samples or 0)
