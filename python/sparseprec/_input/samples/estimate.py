"""What the estimates of S that are made in the core have in common."""

from dataclasses import dataclass

import numpy as np

from sparseprec._base.types import Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate:
    """An estimate for standardised columns, none of them constant.

    Attributes
    ----------
    name : str
        The matrix, in words.
    correlations : ndarray of shape (p, p)
    counts : ndarray of shape (p, p)
        The complete Gaussian rows that would tell as much of each partial correlation.
    n_samples : int
        The one n that stands for them in a criterion.
    location, spread : ndarray of shape (p,), or numbers
        Means and standard deviations, in the units of the standardised columns.
    """

    name: str
    correlations: Floats
    counts: Floats
    n_samples: int
    location: Floats | float = 0.0
    spread: Floats | float = 1.0


def among_all(block: Floats, is_held: np.ndarray) -> Floats:
    """Return a matrix of all the columns, with zeros for those that ``block`` does not hold."""
    matrix = np.zeros((len(is_held), len(is_held)))
    matrix[np.ix_(is_held, is_held)] = block
    return matrix
