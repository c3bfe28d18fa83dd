"""EBIC along a grid of penalties, which resampling asks for thousands of times."""

from typing import Any

import numpy as np

from sparseprec._base.run import Run
from sparseprec._base.types import Floats
from sparseprec._estimators.budget import Budget
from sparseprec._estimators.likelihood import ebic, ebic_edge_cost
from sparseprec._input.samples import Dataset
from sparseprec._penalized.lasso import suits_samples
from sparseprec._penalized.small_path import losses_together


class EbicPath:
    """Scores a `PenalizedEstimator` on consecutive stretches of a descending grid.

    For a small, plain lasso the core returns just the losses: on 25 variables, a `Result` for
    each penalty would take longer than its solve.
    """

    def __init__(self, estimator: Any, data: Dataset, grid: Floats, budget: Budget) -> None:
        self.estimator, self.data, self.grid, self.budget = estimator, data, grid, budget
        self.cost = ebic_edge_cost(data, estimator.ebic_gamma)
        self.is_plain = getattr(estimator, "penalty", None) == "l1" and suits_samples(
            estimator.forbidden, estimator.eigenvalue_bounds, certificate=False
        )
        self.known: list[float] = []
        self.done = 0

    def next_merits(self, alphas: Floats) -> Floats:
        """Return minus the EBIC at the grid's next ``alphas``, as one row."""
        start, self.done = self.done, self.done + len(alphas)
        while self.is_plain and len(self.known) < self.done:
            found = self._from_losses()
            self.known += found
            self.is_plain = bool(found)
        if len(rest := self.grid[len(self.known) : self.done]):
            path = self.estimator._usable_path(self.data, rest, self.budget)
            self.known += [ebic(self.data, result, self.estimator.ebic_gamma) for result in path]
        return -np.array([self.known[start : self.done]])

    def _from_losses(self) -> list[float]:
        lasso, first = self.estimator, len(self.known)
        found = losses_together(
            self.data.covariance,
            self.grid[first:].tolist(),
            self.done - first,
            Run(time_limit=self.budget.seconds_left, threads=lasso.threads),
            penalize_diagonal=lasso.penalize_diagonal,
            solver=lasso.solver,
            tol=self.budget.tol,
        )
        return [(self.data.n_samples or 0) * (loss + self.cost * edges) for loss, edges in found]
