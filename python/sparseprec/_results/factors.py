"""A graph that was fitted beside hidden factors: its observed precision matrix, and its name."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sparseprec._base.types import Floats, Ints
from sparseprec._results.problem import Problem
from sparseprec._results.result import Result
from sparseprec._results.summary import counted

RESIDUAL = "the residual covariance of"
FACTORS_ARE_FIXED = (
    "All this holds the factors fixed, and is about their residuals alone. Other factors, with "
    "another graph, may fit the data better."
)
# Up to this size, dense algebra beats the overhead of sparse matrices.
DENSE_SIZE = 300


@dataclass(frozen=True, eq=False)
class ObservedPrecision:
    """The inverse of B B' + inverse(T), held as ``T - root @ root.T`` by Woodbury's identity.

    T is sparse, and B may have no columns. ``log_ratio`` is log det T less that of the whole.
    """

    T: Any
    root: Floats
    log_ratio: float

    @classmethod
    def of(cls, T: Any, loadings: Floats) -> "ObservedPrecision":
        if not loadings.size:
            return cls(T, loadings, 0.0)
        pulls = T @ loadings
        values, vectors = np.linalg.eigh(np.eye(loadings.shape[1]) + loadings.T @ pulls)
        return cls(T, pulls @ vectors / np.sqrt(values), float(np.log(values).sum()))

    def pulls(self, rows: Floats) -> Floats:
        """Return the rows times the matrix."""
        pulls: Floats = rows @ self.T
        return pulls - rows @ self.root @ self.root.T if self.root.size else pulls

    def block(self, variables: Ints) -> Floats:
        both, root = np.ix_(variables, variables), self.root[variables]
        own = self._dense[both] if len(self.root) <= DENSE_SIZE else self.T[both].toarray()
        return np.asarray(own - root @ root.T)

    def completed(self, centred: Floats) -> Floats:
        """Return the rows with each NaN replaced by its mean, given the row's other values."""
        missing = np.isnan(centred)
        rows = np.where(missing, 0.0, centred)
        pulls = self.pulls(rows)
        for row in np.flatnonzero(missing.any(axis=1)):
            gaps = np.flatnonzero(missing[row])
            rows[row, gaps] = -np.linalg.solve(self.block(gaps), pulls[row, gaps])
        return rows

    @cached_property
    def _dense(self) -> Floats:
        return np.asarray(self.T.toarray())


def loadings_of(result: Result) -> Floats:
    """Return those of the factors whose residual was solved. Without any, there are no columns."""
    loadings = getattr(result, "_loadings", None)
    return np.empty((result.problem.size, 0)) if loadings is None else loadings


def name_residual(count: int, source: str | None) -> str:
    return f"{RESIDUAL} {counted(count, 'fitted factor')}{f', from {source}' if source else ''}"


def is_residual(problem: Problem) -> bool:
    return (problem.matrix or "").startswith(RESIDUAL)
