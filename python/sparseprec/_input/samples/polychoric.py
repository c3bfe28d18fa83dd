"""Polychoric correlations, and how much noisier than Pearson's they are.

An ordinal column is a standard normal z, cut at thresholds. Let m be the mean of z in a row's
category, and the *reliability* the variance of m. Then m / reliability is z plus an error of
variance 1 / reliability - 1, which is about uncorrelated with the other columns.
"""

import numpy as np
from scipy import special

from sparseprec import _core
from sparseprec._base.errors import Interrupted
from sparseprec._base.run import Run
from sparseprec._base.types import Floats
from sparseprec._input.samples.correlation import standard_scores
from sparseprec._input.samples.duplicates import LEAST_SHARED_ROWS
from sparseprec._input.samples.effective_n import common_n, off_diagonal, pair_counts
from sparseprec._input.samples.estimate import Estimate
from sparseprec._input.samples.weights import level_counts

# No threshold cuts off less than this, however light a category's rows are.
LEAST_SHARE = 1e-12
COPY = 0.99


def polychoric_estimate(
    samples: Floats, is_ordinal: np.ndarray, weights: Floats | None, threads: int | None
) -> Estimate:
    n, size = samples.shape
    thresholds: list[list[float]] = [[] for _ in range(size)]
    columns, errors = samples.T.copy(), np.zeros(size)
    columns[~is_ordinal] = standard_scores(columns[~is_ordinal].T, weights).T
    for index in np.flatnonzero(is_ordinal):
        values = columns[index]
        levels, counts = level_counts(values, weights)
        columns[index] = np.where(np.isnan(values), np.nan, levels.searchsorted(values))
        below = np.cumsum(counts) / counts.sum()
        thresholds[index] = _cuts(below[:-1]).tolist()
        errors[index] = 1 / _reliability(below) - 1
    with Run(threads=threads) as run:
        ones = np.ones(n) if weights is None else weights
        correlations = _core.latent_correlations(run, columns, thresholds, ones)
    if run.interrupted:
        raise Interrupted
    rows = pair_counts(~np.isnan(samples), weights)
    worth = rows * _information_shares(correlations, errors, rows)
    # A pair that is never seen together has the correlation 0, and no noise.
    known = off_diagonal(worth)[off_diagonal(rows) >= LEAST_SHARED_ROWS]
    return Estimate(
        name=f"the polychoric {'' if is_ordinal.all() else 'and polyserial '}correlations",
        correlations=correlations,
        counts=worth,
        n_samples=common_n(known, size) if known.size else 2,
    )


def _information_shares(correlations: Floats, errors: Floats, rows: Floats) -> Floats:
    """Return what a row tells of each partial correlation, as a share of what its z would.

    With the precision T and the errors' variances D, the noise in T_ij has the variance
    V_ii V_jj / n, where V = T (R + D) T. Without errors V is T. The diagonal of R has no noise,
    which takes the sum of (T_ik T_jk D_k)^2 off that product.
    """
    # A copy repeats the errors of its column, so conditioning on it adds no noise.
    is_copy = np.tril(np.abs(correlations) > COPY, -1).sum(axis=1) > 0
    distinct = np.where(is_copy | is_copy[:, None], np.eye(len(errors)), correlations)
    values, vectors = np.linalg.eigh(distinct)
    # The sparse fit is not known yet. Its stand-in is shrunk by the noise in each column of R.
    noise = (np.outer(1 + errors, 1 + errors) / np.maximum(rows, 1)).sum(axis=0)
    shrunk = vectors * np.maximum(values, 0) @ vectors.T + np.diag(noise)
    precision = np.linalg.inv(shrunk) * np.sqrt(np.outer(1 + noise, 1 + noise))
    terms = precision**2 * errors / precision.diagonal()[:, None]
    factors = 1 + terms.sum(axis=1)
    return np.asarray(1 / np.maximum(np.outer(factors, factors) - terms @ terms.T, 1))


def latent_scores(samples: Floats, margins: Floats, is_ordinal: np.ndarray) -> Floats:
    """Return the estimate of z behind each value, for columns with these sorted ``margins``."""
    scores = np.zeros(samples.shape)
    for index, column in enumerate(margins.T):
        known, values = column[~np.isnan(column)], samples[:, index]
        if not len(known) or known[0] == known[-1]:
            continue
        if not is_ordinal[index]:
            scores[:, index] = (values - known.mean()) / known.std()
            continue
        low = known.searchsorted(values) / len(known)
        high = known.searchsorted(values, side="right") / len(known)
        # A category that the margin lacks lies at a threshold, or half a row from an end.
        point = special.ndtri(np.clip(low, 0.5 / len(known), 1 - 0.5 / len(known)))
        means = np.divide(_density(low) - _density(high), high - low, out=point, where=high > low)
        scores[:, index] = means / _reliability(level_counts(known, None)[1].cumsum() / len(known))
    return np.where(np.isnan(samples), np.nan, scores)


def _cuts(below: Floats) -> Floats:
    return np.asarray(special.ndtri(below.clip(LEAST_SHARE, 1 - LEAST_SHARE)))


def _density(below: Floats) -> Floats:
    """Return the normal density at the thresholds that have these shares below them."""
    return np.asarray(np.exp(-(_cuts(below) ** 2) / 2) / np.sqrt(2 * np.pi))


def _reliability(below: Floats) -> float:
    """Return that of categories with these cumulative shares."""
    ends = np.concatenate([[0], below])
    heights = _density(ends)
    terms = (heights[1:] - heights[:-1]) ** 2 / np.maximum(below - ends[:-1], LEAST_SHARE)
    return max(float(terms.sum()), LEAST_SHARE)
