"""How many complete Gaussian rows the samples are worth: to each pair, and to a criterion."""

import math

import numpy as np
from scipy import optimize, special

from sparseprec._base.memory import require_memory
from sparseprec._base.types import Floats
from sparseprec._input.samples.weights import weighted


def pair_counts(shares: np.ndarray, weights: Floats | None) -> Floats:
    """Return Kish's (sum w)^2 / sum w^2 for each pair of columns.

    A row counts for the product of the pair's two ``shares``, which are 0 for a missing value.
    """
    shares = np.asarray(shares, dtype=np.float64)
    totals: Floats = weighted(shares, weights).T @ shares
    if weights is None:
        return totals
    squares = weighted(shares, weights**2).T @ shares
    return np.asarray(totals**2 / np.where(squares > 0, squares, 1))


def mean_pair_count(seen: np.ndarray, weights: Floats | None) -> float:
    """Return the mean of `pair_counts` over all pairs, or the count of a single column."""
    size = seen.shape[1]
    if weights is None:
        per_row = seen.sum(axis=1).astype(np.float64)
        return float(per_row @ (per_row - 1) / (size * (size - 1)) if size > 1 else per_row.sum())
    if size == 1 or seen.all():
        return float(pair_counts(seen[:, :1], weights)[0, 0])
    require_memory(size, 4)
    return float(off_diagonal(pair_counts(seen, weights)).mean())


def off_diagonal(matrix: np.ndarray) -> np.ndarray:
    """Return the entry of each pair i < j."""
    return np.asarray(matrix[np.triu_indices(len(matrix), 1)])


def edge_price(n: float, size: int) -> float:
    """Return the chi-square that an edge must gain under EBIC with gamma = 0.5."""
    return math.log(max(n, 2)) + 2 * math.log(size)


def common_n(counts: Floats, size: int) -> int:
    """Return the n at which pairs worth ``counts`` give as many false edges as complete rows.

    A pair worth m rows that is credited with n gains n / m times a chi-square by chance. So n
    solves ``mean(P(chi2 > price * m / n)) = P(chi2 > price)``. It lies nearer the least m than
    their mean does, unless few pairs are that low.
    """
    counts = np.maximum(counts, 1)
    low, high = float(counts.min()), float(counts.max())
    half_price = edge_price(float(np.median(counts)), size) / 2

    def excess(n: float) -> float:
        chances = special.erfc(np.sqrt(half_price * counts / n))
        return float(chances.mean() - math.erfc(math.sqrt(half_price)))

    return max(round(optimize.brentq(excess, low / 2, 2 * high, xtol=0.01)), 2)
