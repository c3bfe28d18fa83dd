"""Samples from a Gaussian whose precision matrix is known."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from sparseprec._base.checks import check_count
from sparseprec._base.pickles import Stored
from sparseprec._base.public import public
from sparseprec._base.types import Floats, Ints
from sparseprec._results.sampling import gaussian_rows

Seed: TypeAlias = int | np.random.Generator | None


@public
@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Stored):
    """Samples, and the model that they came from. Dense matrices are built when first read.

    Attributes
    ----------
    samples : ndarray of shape (n, p)
        A row for each sample.
    sparse_precision : scipy.sparse.csr_array of shape (p, p)
        The true precision matrix.

    Examples
    --------
    >>> from sparseprec.datasets import Simulation, make_chain
    >>> model = make_chain(p=4, n=50)
    >>> isinstance(model, Simulation), model.samples.shape, model.draw(20, seed=1).samples.shape
    (True, (50, 4), (20, 4))
    """

    samples: Floats
    sparse_precision: Any

    @cached_property
    def precision(self) -> Floats:
        """The true precision matrix, as a dense array."""
        return np.asarray(self.sparse_precision.toarray())

    @cached_property
    def edges(self) -> Ints:
        """The true edges: pairs i < j, sorted."""
        pairs = np.column_stack(sparse.triu(self.sparse_precision, 1).nonzero()).astype(np.int64)
        return pairs[np.lexsort(pairs.T[::-1])]

    @cached_property
    def covariance(self) -> Floats:
        """The covariance matrix of the samples: centred, and divided by n."""
        centred = self.samples - self.samples.mean(axis=0)
        centred /= np.sqrt(len(centred))
        return np.asarray(centred.T @ centred)

    @cached_property
    def correlation(self) -> Floats:
        """The correlation matrix of the samples."""
        centred = self.samples - self.samples.mean(axis=0)
        centred /= np.linalg.norm(centred, axis=0)
        matrix: Floats = centred.T @ centred
        np.fill_diagonal(matrix, 1.0)
        return matrix

    def draw(self, n: int, *, seed: Seed) -> "Simulation":
        """Return ``n`` new samples of the same model, such as a test set.

        Parameters
        ----------
        n : int
            The number of samples.
        seed : int, numpy.random.Generator or None
            What draws them. Use another than the model's own, or they may repeat its samples.
        """
        return simulate(self.sparse_precision, n, np.random.default_rng(seed))

    def __repr__(self) -> str:
        n, p = self.samples.shape
        return f"Simulation: {n} samples, {p} variables, {len(self.edges)} true edges"


def simulate(precision: Any, n: int, rng: np.random.Generator) -> Simulation:
    precision = sparse.csr_array(precision)
    noise = rng.standard_normal((precision.shape[0], check_count(n, "n", 2)))
    return Simulation(gaussian_rows(precision, noise), precision)
