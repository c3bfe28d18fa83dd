"""Correlations of columns that may hold NaN, by moments or by ranks."""

from itertools import combinations

import numpy as np
from scipy import special, stats

from sparseprec._base.types import Floats
from sparseprec._input.covariance import mean_products
from sparseprec._input.samples.weights import column_means, level_counts, weighted

# Kendall's tau multiplies signs in blocks of about this many; float32 counts them exactly.
SIGN_BLOCK = 1 << 21
# A fit by ranks keeps at most this many quantiles of each column, to score new rows.
MARGIN_ROWS = 5000


def standard_scores(samples: Floats, weights: Floats | None = None) -> Floats:
    """Return columns of mean 0 and variance 1. A constant column becomes zeros."""
    centred = samples - column_means(samples, weights)
    spread = np.sqrt(column_means(centred**2, weights))
    scores: Floats = centred / np.where(spread > 0, spread, 1)
    return scores


def ranks(samples: Floats, weights: Floats | None = None) -> Floats:
    """Return each column's ranks. Ties share their mean rank, and NaN stays NaN."""
    missing = np.isnan(samples)
    if weights is None:
        ranked = stats.rankdata(np.where(missing, np.inf, samples), axis=0)
    else:
        ranked = np.zeros(samples.shape)
        for index, (column, seen) in enumerate(zip(samples.T, ~missing.T, strict=True)):
            levels, counts = level_counts(column, weights)
            middles = np.cumsum(counts) - (counts - 1) / 2
            ranked[seen, index] = middles[levels.searchsorted(column[seen])]
    return np.where(missing, np.nan, ranked)


def normal_scores(samples: Floats, weights: Floats | None = None) -> Floats:
    """Return the standardised normal quantiles of rank / (n + 1)."""
    counts = weighted(~np.isnan(samples), weights).sum(axis=0)
    return standard_scores(special.ndtri(ranks(samples, weights) / (counts + 1)), weights)


def margins(samples: Floats, weights: Floats | None = None) -> Floats:
    """Return each column sorted, NaN last, and thinned evenly to at most `MARGIN_ROWS` values.

    A value recurs as often as its weight says.
    """
    if weights is not None:
        return _weighted_margins(samples, weights)
    ordered = np.sort(samples, axis=0)
    if len(ordered) <= MARGIN_ROWS:
        return ordered
    counts = np.maximum((~np.isnan(samples)).sum(axis=0), MARGIN_ROWS)
    rows = np.outer(np.arange(MARGIN_ROWS) + 0.5, counts / MARGIN_ROWS).astype(int)
    return np.take_along_axis(ordered, rows, axis=0)


def _weighted_margins(samples: Floats, weights: Floats) -> Floats:
    ordered = np.full((min(round(weights.sum()), MARGIN_ROWS), samples.shape[1]), np.nan)
    for index, column in enumerate(samples.T):
        levels, counts = level_counts(column, weights)
        if length := min(round(counts.sum()), len(ordered)):
            places = (np.arange(length) + 0.5) * counts.sum() / length
            ordered[:length, index] = levels[np.cumsum(counts).searchsorted(places)]
    return ordered


def normal_scores_within(samples: Floats, ordered: Floats) -> Floats:
    """Return the `normal_scores` that new samples would have among rows with these `margins`."""
    scores = np.zeros(samples.shape)
    for index, column in enumerate(ordered.T):
        known = column[~np.isnan(column)]
        values = np.concatenate([known, samples[:, index]])
        # A value's mean rank; one that falls between two others gets the rank half-way.
        rank = (known.searchsorted(values) + known.searchsorted(values, side="right") + 1) / 2
        own, new = np.split(special.ndtri(rank / (len(known) + 1)), [len(known)])
        if len(known) and known[0] < known[-1]:
            scores[:, index] = (new - own.mean()) / own.std()
    return np.where(np.isnan(samples), np.nan, scores)


def unit_rows(scores: Floats, weights: Floats | None) -> Floats:
    """Return rows whose plain mean products are the weighted ones of ``scores``."""
    return weighted(scores, None if weights is None else np.sqrt(weights / weights.mean()))


def product_moment(scores: Floats, weights: Floats | None = None, *, centre: bool = True) -> Floats:
    """Return Pearson's correlations of standard scores, each over the rows that its pair shares."""
    seen = ~np.isnan(scores)
    if seen.all():
        return mean_products(unit_rows(scores, weights))
    held, filled = weighted(seen.astype(np.float64), weights), np.where(seen, scores, 0.0)
    rooted = weighted(filled, None if weights is None else np.sqrt(weights))
    products, squares = rooted.T @ rooted, (filled**2).T @ held
    if centre:
        counts, sums = held.T @ seen, filled.T @ held
        counts[counts == 0] = 1
        products -= sums * sums.T / counts
        rounding = 1e-12 * squares
        squares -= sums**2 / counts
        squares[squares <= rounding] = 0
    return _normalise(products, squares)


def kendall_tau(samples: Floats, weights: Floats | None = None) -> Floats:
    """Return Kendall's tau-b, each over the rows that its pair shares.

    A pair of rows has the product of their weights.
    """
    n, size = samples.shape
    # Nanoseconds, roughly: a merge sort for each pair of columns, or signs for each pair of rows.
    per_row = 150 if weights is None else 3000
    if size * size * (3e5 + per_row * n) < n * n * size * (5 + 0.03 * size):
        return _tau_by_sorting(samples, weights)
    ranked = ranks(samples).astype(np.float32)
    complete = not np.isnan(ranked).any()
    products, untied = np.zeros((size, size)), np.zeros((size, size))
    first, second = np.triu_indices(n, 1)
    step = max(SIGN_BLOCK // size, 512)
    for start in range(0, len(first), step):
        block = slice(start, start + step)
        signs = np.sign(ranked[first[block]] - ranked[second[block]])
        both = None if weights is None else weights[first[block]] * weights[second[block]]
        if not complete:
            seen = ~np.isnan(signs)
            signs[~seen] = 0
            untied += weighted(np.abs(signs), both).T @ seen.astype(np.float32)
        products += weighted(signs, both).T @ signs
    if complete:
        untied += products.diagonal()[:, None]
    return _normalise(products, untied)


def _tau_by_sorting(samples: Floats, weights: Floats | None) -> Floats:
    matrix = np.eye(samples.shape[1])
    seen = ~np.isnan(samples)
    for i, j in combinations(range(len(matrix)), 2):
        rows = np.flatnonzero(seen[:, i] & seen[:, j])
        pair = samples[:, [i, j]][rows]
        if not len(pair) or not np.ptp(pair, axis=0).all():
            continue
        if weights is None:
            tau = stats.kendalltau(*pair.T, method="asymptotic")
        else:
            weigher = weights[rows].tolist().__getitem__
            tau = stats.weightedtau(*pair.T, rank=False, weigher=weigher, additive=False)
        matrix[i, j] = matrix[j, i] = tau.statistic
    return matrix


def _normalise(products: Floats, squares: Floats) -> Floats:
    """Return products_ij / sqrt(squares_ij squares_ji), or 0 where a variable does not vary."""
    spread = np.sqrt(squares * squares.T)
    ratio: Floats = np.divide(products, spread, out=np.zeros_like(products), where=spread > 0)
    return np.clip(ratio, -1, 1, out=ratio)
