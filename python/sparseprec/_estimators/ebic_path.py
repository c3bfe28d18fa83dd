"""EBIC along a grid of penalties, which resampling asks for thousands of times."""

import math
from typing import Any

import numpy as np

from sparseprec._base.run import Run
from sparseprec._base.types import Floats
from sparseprec._base.warn import IN_REFIT
from sparseprec._estimators.budget import Budget
from sparseprec._estimators.likelihood import ebic, ebic_edge_cost
from sparseprec._input.samples import Dataset
from sparseprec._penalized.small_path import BATCH, losses_together

# EBIC mostly prefers a penalty below this many times the root of an edge's price, and within so
# many steps of the default grid from there. These only save time, and change no choice.
LIKELY_BELOW, LIKELY_COUNT = 2.5, 32


class EbicPath:
    """Scores a `PenalizedEstimator` on consecutive stretches of a descending grid.

    For a small, plain lasso the core returns just the losses: on 25 variables, a `Result` for
    each penalty would take longer than its solve.
    """

    def __init__(self, estimator: Any, data: Dataset, grid: Floats, budget: Budget) -> None:
        self.estimator, self.data, self.grid, self.budget = estimator, data, grid, budget
        self.cost = ebic_edge_cost(data, estimator.ebic_gamma)
        self.is_plain = estimator._is_plain_lasso
        self.known: list[float] = []
        self.done = 0
        # The first penalties, if they were skipped, have at least this EBIC.
        self.skipped, self.floor = 0, math.inf
        if self.is_plain and IN_REFIT.get():
            self._skip_the_largest()

    def _skip_the_largest(self) -> None:
        """Start where the best penalty is likely to lie. Nobody reads a refit's other scores.

        The loss grows with the penalty, so that at the start bounds the EBIC of all larger ones.
        """
        start = LIKELY_BELOW * math.sqrt(self.cost) * self.estimator._alpha_unit(self.data)
        first = int((self.grid > start).sum())
        if first >= BATCH and (found := self._losses(first, LIKELY_COUNT)):
            self.skipped, self.floor = first, self._ebic(found[0][0], 0)
            self.known = [math.inf] * first + [self._ebic(*point) for point in found]

    def next_merits(self, alphas: Floats) -> Floats:
        """Return minus the EBIC at the grid's next ``alphas``, as one row."""
        start, self.done = self.done, self.done + len(alphas)
        self.known += self._scores(len(self.known), self.done)
        if not start and self.skipped and not self.floor > min(self.known[: self.done]):
            self.known[: self.skipped] = self._scores(0, self.skipped)[: self.skipped]
        return -np.array([self.known[start : self.done]])

    def _scores(self, first: int, end: int) -> list[float]:
        """Return the EBIC from ``first`` to ``end``, and further where that costs nothing."""
        scores: list[float] = []
        while self.is_plain and (left := end - first - len(scores)) > 0:
            found = self._losses(first + len(scores), left)
            scores += [self._ebic(*point) for point in found]
            self.is_plain = bool(found)
        if len(rest := self.grid[first + len(scores) : end]):
            path = self.estimator._usable_path(self.data, rest, self.budget)
            scores += [ebic(self.data, result, self.estimator.ebic_gamma) for result in path]
        return scores

    def _ebic(self, loss: float, edges: int) -> float:
        return (self.data.n_samples or 0) * (loss + self.cost * edges)

    def _losses(self, first: int, count: int) -> list[tuple[float, int]]:
        lasso = self.estimator
        return losses_together(
            self.data.covariance,
            self.grid[first:].tolist(),
            count,
            Run(time_limit=self.budget.seconds_left, threads=lasso.threads),
            penalize_diagonal=lasso.penalize_diagonal,
            solver=lasso.solver,
            tol=self.budget.tol,
        )
