"""The best loadings for a given sparse precision matrix, and the covariance that they leave."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator, eigs

from sparseprec._base.errors import UnboundedError, name_variables
from sparseprec._base.types import Floats, SparseParts, dense_matrix, no_edges
from sparseprec._input.covariance import Covariance
from sparseprec._results.export import to_sparse

# Up to this many variables, a full reduction is quicker than Arnoldi's iteration.
DENSE_SIZE = 150
# A variance below this share of the whole is rounding error.
NOTHING_LEFT = 1e-10


@dataclass(frozen=True, eq=False)
class Factors:
    """The leading solutions of ``S T v = strength * v`` with ``v' T v = 1``, strongest first.

    ``pulls`` is T times ``directions``. A strength below 1 is raised to 1, and has no loadings.
    """

    strengths: Floats
    directions: Floats
    pulls: Floats

    @classmethod
    def best_for(cls, S: Covariance, precision: SparseParts, count: int) -> "Factors":
        T = as_matrix(precision)
        if S.is_wide or max(DENSE_SIZE, 4 * count) < S.size:
            basis = _leading_space(S, T, count)
            pulls = T @ basis
            values, vectors = linalg.eigh(pulls.T @ times(S, pulls), basis.T @ pulls)
            values, vectors = values[-count:], basis @ vectors[:, -count:]
        else:
            last = S.size - count, S.size - 1
            values, vectors = linalg.eigh(
                S.matrix, dense_matrix(precision), type=2, subset_by_index=last
            )
        # This sign depends neither on the order of the variables nor on their units.
        sums = np.sqrt(precision[0]) @ vectors
        vectors = np.ascontiguousarray(np.where(sums < 0, -vectors, vectors)[:, ::-1])
        return cls(np.where(values > 1 + NOTHING_LEFT, values, 1.0)[::-1], vectors, T @ vectors)

    @classmethod
    def principal(cls, S: Covariance, count: int) -> "Factors":
        """Return the principal components of the correlations, less a variance of 1 each."""
        return cls.best_for(S, unconnected(1 / S.variances), count)

    @property
    def loadings(self) -> Floats:
        return np.asarray(self.directions * np.sqrt(self.strengths - 1))

    @property
    def gain(self) -> float:
        """How much these factors lower ``<S, T> - log det T``."""
        return float((self.strengths - 1 - np.log(self.strengths)).sum())

    def variances_left(self, S: Covariance) -> Floats:
        left: Floats = S.variances - (self.loadings**2).sum(axis=1)
        if len(spent := np.flatnonzero(left <= NOTHING_LEFT * S.variances)):
            raise UnboundedError(
                f"The factors leave no variance in {name_variables(spent.tolist(), S.names)}, so "
                "no estimate exists: S is singular or indefinite there. Lower n_factors, leave "
                "out a redundant variable, or pass ridge > 0. For an indefinite S, pass "
                "repair=True."
            )
        return left

    def residual(self, S: Covariance) -> Covariance:
        """Return the expected (x - B z)(x - B z)' given the data, which here is S - B B'."""
        self.variances_left(S)
        if S.samples is None:
            loadings = self.loadings
            return Covariance(S.matrix - loadings @ loadings.T, S.names, S.n_samples)
        # The rows' scores on the pulls are uncorrelated, and have the strengths for variances.
        excess = S.samples @ self.pulls * (1 - self.strengths**-0.5)
        return Covariance.of_samples(S.samples - excess @ self.directions.T, S.names, S.n_samples)


def as_matrix(precision: SparseParts) -> Any:
    """Return it dense if it is small, since building a sparse one would take most of a step."""
    return (dense_matrix if len(precision[0]) <= DENSE_SIZE else to_sparse)(precision)


def unconnected(diagonal: Floats) -> SparseParts:
    return diagonal, no_edges(), np.empty(0)


def times(S: Covariance, vectors: Floats) -> Floats:
    if S.samples is None:
        return S.matrix @ vectors
    return S.samples.T @ (S.samples @ vectors) / len(S.samples)


def _leading_space(S: Covariance, T: Any, count: int) -> Floats:
    product = LinearOperator((S.size, S.size), lambda v: times(S, T @ v), dtype=np.float64)
    start = np.sin(np.arange(1.0, S.size + 1) ** 2)
    values, vectors = eigs(product, count, which="LR", v0=start, tol=1e-13)
    # Rounding can turn two equal eigenvalues into a complex pair.
    spanning = np.hstack([vectors.real, vectors.imag[:, values.imag != 0]])
    return np.asarray(linalg.orth(spanning))
