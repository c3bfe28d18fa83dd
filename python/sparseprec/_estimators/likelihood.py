"""The Gaussian likelihood of samples under a sparse precision matrix."""

import math
from typing import Any

import numpy as np

from sparseprec import _core
from sparseprec._base.checks import check_number
from sparseprec._base.errors import InputError
from sparseprec._base.types import Floats
from sparseprec._input.samples import Dataset, correlation
from sparseprec._input.samples.weights import weighted
from sparseprec._results.export import to_sparse
from sparseprec._results.factors import ObservedPrecision, loadings_of
from sparseprec._results.result import Result

LOG_TWO_PI = math.log(2 * math.pi)
# Below this many rows, EBIC has Bartlett's correction.
FEW_ROWS = 20


def sparse_precision(result: Result, scale: Floats | None = None) -> Any:
    """Return the precision matrix in CSR form, for data ``scale`` times those that were solved."""
    return to_sparse(result._parts, scale)


def margins_of(data: Dataset) -> Floats | None:
    """Return the sorted columns, on whose scale a fit by ranks scores new rows."""
    if data.options.correlation == "pearson":
        return None
    return correlation.margins(data.require_samples("Ranking"), data.weights)


def deviations(samples: Floats, location: Floats, spread: Floats, margins: Floats | None) -> Floats:
    """Return held-out samples as the model sees them: centred, or as normal scores of ranks."""
    if margins is None:
        return samples - location
    return correlation.normal_scores_within(samples, margins) * spread


def mean_log_likelihood(
    result: Result, scale: Floats, centred: Floats, weights: Floats | None = None
) -> float:
    """Return the mean log density of the rows. That of a row with NaN is its marginal density."""
    precision = ObservedPrecision.of(sparse_precision(result), loadings_of(result))
    log_determinant = _core.sparse_log_det(result._parts) - precision.log_ratio
    if log_determinant == -math.inf:
        return -math.inf
    missing = np.isnan(centred)
    scaled = np.where(missing, 0.0, centred / scale)
    pulls = precision.pulls(scaled)
    shares = None if weights is None else weights / weights.mean()
    total = len(scaled) * log_determinant - np.vdot(weighted(pulls, shares), scaled)
    total -= weighted(~missing, shares).sum(axis=0) @ (LOG_TWO_PI + 2 * np.log(scale))
    for row in np.flatnonzero(missing.any(axis=1)):
        # The observed part's precision is the Schur complement of the missing block.
        gaps = np.flatnonzero(missing[row])
        block, pull = precision.block(gaps), pulls[row, gaps]
        change = pull @ np.linalg.solve(block, pull) - np.linalg.slogdet(block)[1]
        total += change if shares is None else shares[row] * change
    return float(total) / (2 * len(scaled))


def log_densities(result: Result, scale: Floats, centred: Floats) -> Floats:
    """Return the log density of each row, or its marginal density if it has NaN."""
    scaled = centred / scale
    constant = _core.sparse_log_det(result._parts) - (LOG_TWO_PI + 2 * np.log(scale)).sum()
    densities: Floats = (constant - (scaled @ sparse_precision(result) * scaled).sum(axis=1)) / 2
    for row in np.flatnonzero(np.isnan(centred).any(axis=1)):
        densities[row] = mean_log_likelihood(result, scale, centred[[row]])
    return densities


def covariance_log_likelihood(result: Result, scale: Floats, covariance: Floats) -> float:
    """Return the mean log density of samples that have this covariance about the model's mean."""
    loadings = loadings_of(result) * scale[:, None]
    precision = ObservedPrecision.of(sparse_precision(result, scale), loadings)
    log_determinant = _core.sparse_log_det(result._parts) - precision.log_ratio
    root = precision.root
    fit = precision.T.multiply(covariance).sum() - np.vdot(root, covariance @ root)
    return float(log_determinant - fit - (LOG_TWO_PI + 2 * np.log(scale)).sum()) / 2


def ebic_edge_cost(data: Dataset, gamma: Any) -> float:
    """Return EBIC's price of an edge, divided by n."""
    if data.n_samples is None:
        raise InputError("EBIC needs the number of samples. Pass n_samples.")
    if isinstance(gamma, str) and gamma == "auto":
        raise InputError('ebic_gamma="auto" is for SparsePrecision only. Pass a number.')
    weight = check_number(gamma, "ebic_gamma", finite=True)
    n = data.n_samples
    return (math.log(n) + 4 * weight * math.log(data.size)) / deviance_rows(n)


def deviance_rows(n: int) -> float:
    """Return the factor that turns a loss into a deviance.

    By chance an edge gains about a chi-square over n - 3, not over n. With few rows that is far
    more, and noise would pay the price.
    """
    return n if n >= FEW_ROWS else max(n - 3, 0.5)


def ebic(data: Dataset, result: Result | None, gamma: Any) -> float:
    """Return the EBIC of a result for ``data``, without its penalty; inf where there is none."""
    cost = ebic_edge_cost(data, gamma)
    if result is None:
        return math.inf
    ones = np.ones(data.size)
    if (samples := data.covariance.samples) is None:
        mean = covariance_log_likelihood(result, ones, data.covariance.matrix)
    else:
        mean = mean_log_likelihood(result, ones, samples)
    return (data.n_samples or 0) * (cost * len(result.edges) - 2 * mean - data.size * LOG_TWO_PI)
