"""Scores of edge limits and regularisers, on held-out rows or by EBIC."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from sparseprec._base.parallel import run_tasks
from sparseprec._base.types import Floats, SparseParts
from sparseprec._base.warn import refitting
from sparseprec._estimators.budget import Budget, count_turns
from sparseprec._estimators.folds import Split, held_out, weigh_folds
from sparseprec._estimators.graph_choice.pricing import Pricing, criterion
from sparseprec._estimators.graph_choice.solver import GraphSolver, Regulariser, Target
from sparseprec._input.samples import Dataset
from sparseprec._results.result import Result

# Folds keep their matrices from one limit to the next while they take at most this many bytes.
MOST_KEPT = 1 << 28
Scored = tuple[float, SparseParts | None]


@dataclass(eq=False)
class Fold:
    """Rows to fit and rows to score. With no split, all rows are fitted and EBIC scores them."""

    data: Dataset
    split: Split | None
    ebic_gamma: Any
    target: Target | None = None

    @cached_property
    def parts(self) -> tuple[Dataset, Callable[[Result], float]]:
        if self.split is None:
            return self.data, partial(_less_criterion, self.data, self.ebic_gamma)
        return held_out(self.data, self.split)

    def forget(self) -> None:
        self.target = None
        vars(self).pop("parts", None)


@dataclass(eq=False, kw_only=True)
class Candidates:
    """``scores`` has, for each limit tried, a row for each regulariser and a column for each fold.

    ``most_edges`` is the largest limit that will be tried, if that is known. With ``pricing``,
    each candidate has a price in place of its limit.
    """

    solver: GraphSolver
    pricing: Pricing | None
    folds: Sequence[Fold]
    regularisers: Sequence[Regulariser]
    most_edges: int | None
    budget: Budget
    n_jobs: int | None
    scores: dict[int, Floats] = field(default_factory=dict)
    is_cut_short: bool = False
    _graphs: dict[int, list[SparseParts | None]] = field(default_factory=dict)
    # Each task's automatic ridge, once it is known. Finding it takes an eigendecomposition.
    _ridges: list[float | None] = field(default_factory=list)

    @property
    def are_free(self) -> bool:
        """Whether nothing but the limit binds the graphs."""
        return all(map(self.solver.is_free, self.regularisers))

    def score(self, ks: Sequence[int]) -> None:
        """Score rising limits. Each fold starts from its graph at the nearest smaller one."""
        tasks = [(fold, regulariser) for regulariser in self.regularisers for fold in self.folds]
        for at, ridge in enumerate(self._ridges):
            if ridge is not None:
                tasks[at] = tasks[at][0], tasks[at][1]._replace(ridge=ridge)
        below = max((k for k in self._graphs if k < ks[0]), default=None)
        starts = [None] * len(tasks) if below is None else self._graphs[below]
        # Each task has its share of the time, or the first fold would leave none to the last.
        budget = self.budget.shared_by(count_turns(len(tasks), self.n_jobs))
        data, splits = self.folds[0].data, [fold.split for fold in self.folds if fold.split]
        fold_bytes = 8 * data.size * (2 * data.size + 2 * (data.n_samples or 0))
        is_kept = len(self.folds) * fold_bytes <= MOST_KEPT
        work = partial(_score, self.solver, self.pricing, ks, self.most_edges, budget, is_kept)
        answers = run_tasks(work, list(zip(tasks, starts, strict=True)), self.n_jobs)
        self._ridges, found = [each[0] for each in answers], [each[1] for each in answers]
        for at, k in enumerate(ks):
            table = np.reshape([each[at][0] for each in found], (len(self.regularisers), -1))
            self.scores[k] = weigh_folds(data, splits, table.T).T if splits else table
            self._graphs[k] = [each[at][1] for each in found]

    def score_lasso(self) -> int:
        """Score the shrunk graph with no limit, which is the lasso. Return its most edges."""
        size = self.folds[0].data.size
        self.score([size**2])
        scores, graphs = self.scores.pop(size**2), self._graphs.pop(size**2)
        k = max(len(graph[1]) for graph in graphs if graph is not None)
        self.scores[k] = scores
        return k

    def merits(self, ks: Sequence[int]) -> Floats:
        """Return the mean score of each limit under its best regulariser."""
        return np.array([self.scores[k].mean(axis=1).max() for k in ks])

    def table(self) -> dict[str, Any]:
        """Return what `SparsePrecision` keeps as ``scores_``."""
        ks, count = sorted(self.scores), len(self.regularisers)
        table: dict[str, Any] = {"k": np.array((["ebic"] if self.pricing else ks) * count)}
        for name, values in zip(
            Regulariser._fields, zip(*self.regularisers, strict=True), strict=True
        ):
            column = np.empty(count, dtype=object)
            for row, value in enumerate(values):
                column[row] = value
            table[name] = column.repeat(len(ks))
        scores = np.stack([self.scores[k] for k in ks], axis=1).reshape(count * len(ks), -1)
        if self.folds[0].split:
            table["fold_scores"] = scores
        return table | {"score": scores.mean(axis=1)}


def _score(
    solver: GraphSolver,
    pricing: Pricing | None,
    ks: Sequence[int],
    most_edges: int | None,
    budget: Budget,
    is_kept: bool,
    task: tuple[tuple[Fold, Regulariser], SparseParts | None],
) -> tuple[float | None, list[Scored]]:
    """Return the ridge, unless it is not settled, and each limit's score and matrix."""
    (fold, regulariser), start = task
    (train, score), budget = fold.parts, budget.start()
    with refitting():
        # Another thread may have the same fold, and make it forget its target meanwhile.
        target = fold.target or solver.target(train.covariance, budget.for_ranking(train.size))
        fold.target = target
        target = solver.regularised(train, target, regulariser, most_edges)
        if pricing is None:
            results = solver.rising(target, ks, budget, start)
        else:
            results = [pricing.candidate(train, solver, target, budget)]
    if not is_kept:
        fold.forget()
    scored: list[Scored] = [
        (-np.inf, None) if at is None else (score(at), at._parts) for at in results
    ]
    return None if target.fallback else target.ridge, scored


def _less_criterion(data: Dataset, gamma: Any, result: Result) -> float:
    return -criterion(data, result, gamma)
