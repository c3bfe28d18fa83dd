"""A single row that makes, hides or reverses a correlation."""

import math

import numpy as np
from scipy import special

from sparseprec._base.errors import name_variables
from sparseprec._base.types import Floats, Ints
from sparseprec._input.diagnosis.codes import SCALE_SPAN
from sparseprec._input.samples import Dataset
from sparseprec._input.samples.correlation import product_moment, standard_scores

# The least change of a correlation that counts.
CHANGE = 0.3
# A value must hold this share of its column's sum of squares to move a correlation that far.
LEAST_SHARE = 0.15
# The chance that any value of a Gaussian table counts as an outlier.
LEVEL = 1e-4
# The most outliers whose rows are read. Of those, the most that are followed up: for sharing
# their row with another, and for their own size.
MOST_OUTLIERS, MOST_JOINT, MOST_LONE = 100, 8, 3


def deciding_row(data: Dataset) -> str | None:
    if data.options.correlation != "pearson" or data.size < 2:
        return None
    samples = data.require_samples("The search for outliers")
    rows, columns = _outliers(data, samples)
    if not rows.size:
        return None
    partners = _most_changed_partners(data, samples, rows, columns)
    cases = []
    for row, column, partner in zip(rows.tolist(), columns.tolist(), partners, strict=True):
        pair = samples[:, [column, partner]]
        shared = ~np.isnan(pair.sum(axis=1))
        with_row, n = _correlation(pair, shared, data.weights), int(shared.sum())
        shared[row] = False
        without = _correlation(pair, shared, data.weights)
        weaker, stronger = sorted([with_row, without], key=abs)
        # The stronger of the two would be an edge by EBIC, and the other is far from it.
        is_edge = n > 3 and stronger**2 > -math.expm1(-math.log(n * data.size**2) / (n - 3))
        if is_edge and abs(stronger - weaker) >= max(CHANGE, abs(stronger) / 2):
            cases.append(
                (abs(stronger - weaker), row, sorted([column, partner]), with_row, without)
            )
    if not cases:
        return None
    _, row, named, with_row, without = max(cases)
    position = row if data.kept is None else int(np.flatnonzero(data.kept)[row])
    values = " and ".join(f"{value:.4g}" for value in samples[row, named])
    others = " Other rows are like it." if len({case[1] for case in cases}) > 1 else ""
    return (
        f"One row decides the edge between {name_variables(named, data.names)}: their correlation "
        f"is {with_row:.2f}, and {without:.2f} without the {_ordinal(position + 1)} row, where "
        f"they are {values}.{others} Correct or drop that row, or pass "
        'correlation="spearman", which uses ranks.'
    )


def _outliers(data: Dataset, samples: Floats) -> tuple[Ints, Ints]:
    """Return the rows and columns of the few outliers most likely to decide a correlation."""
    assert data.extremes is not None and data.counts is not None  # noqa: PT018
    low, high = data.extremes
    counts = np.maximum(data.counts, 4)
    is_high = high - data.location > data.location - low
    extreme = np.where(is_high, high, low)
    shares = np.minimum(((extreme - data.location) / data.spread) ** 2 / (counts - 1), 1)
    # The end of a rating scale is no outlier, however few choose it.
    is_scale = (high - low <= SCALE_SPAN) & (low == np.round(low)) & (high == np.round(high))
    columns = np.flatnonzero((shares >= LEAST_SHARE) & ~data.isolated & ~is_scale)
    # Among n Gaussian values, a given one's share follows Beta(1/2, (n - 2)/2).
    chances = special.betainc((counts[columns] - 2) / 2, 0.5, 1 - shares[columns])
    columns = columns[chances * samples.size < LEVEL]
    if not columns.size:
        return columns, columns
    columns = columns[np.argsort(-shares[columns], kind="stable")[:MOST_OUTLIERS]]
    rows = (samples.take(columns, axis=1) == extreme[columns]).argmax(axis=0)
    largest_of_row = np.sort(np.unique(rows, return_index=True)[1])
    rows, columns = rows[largest_of_row], columns[largest_of_row]
    # The largest outliers hide edges. Those beside another in their row make them.
    beside = np.abs(_unit_scores(data, samples[rows]))
    beside[np.arange(len(rows)), columns] = 0
    joint = np.argsort(-np.sqrt(shares[columns]) * beside.max(axis=1), kind="stable")
    chosen = np.union1d(joint[:MOST_JOINT], np.arange(len(rows))[:MOST_LONE])
    return rows[chosen], columns[chosen]


def _most_changed_partners(data: Dataset, samples: Floats, rows: Ints, columns: Ints) -> list[int]:
    """Return for each outlier the column whose correlation with its own it changes most."""
    own = np.arange(len(rows))
    rest = samples[:, columns].T.copy()
    rest[own, rows] = np.nan
    rest = np.nan_to_num(rest - np.nanmean(rest, axis=1, keepdims=True))
    rest /= np.maximum(np.linalg.norm(rest, axis=1, keepdims=True), np.finfo(float).tiny)
    filled = np.where(np.isnan(samples), data.location, samples) if data.has_gaps else samples
    # With the row's unit scores a and b, r = r' sqrt((1 - a^2) (1 - b^2)) + a b.
    b = _unit_scores(data, samples[rows])
    a = b[own, columns][:, None]
    products = rest @ filled / _lengths(data)
    without = np.clip(products / np.sqrt(np.maximum(1 - b**2, 1e-12)), -1, 1)
    changes = np.abs(products * np.sqrt(np.maximum(1 - a**2, 0)) + a * b - without)
    changes[own, columns] = changes[:, data.isolated] = -1
    return list(changes.argmax(axis=1).tolist())


def _lengths(data: Dataset) -> Floats:
    assert data.counts is not None
    return np.asarray(data.spread * np.sqrt(np.maximum(data.counts - 1, 1)))


def _unit_scores(data: Dataset, rows: Floats) -> Floats:
    """Return signed roots of the share of each column's sum of squares that goes with a row."""
    scores: Floats = rows - data.location
    scores /= _lengths(data)
    return np.nan_to_num(scores) if data.has_gaps else scores


def _correlation(pair: Floats, rows: np.ndarray, weights: Floats | None) -> float:
    if rows.sum() < 3:
        return 0.0
    weights = None if weights is None else weights[rows]
    return float(product_moment(standard_scores(pair[rows], weights), weights)[0, 1])


def _ordinal(number: int) -> str:
    """Return "1st" or "12th", which reads alike to those who count from 0 and from 1."""
    last = 0 if 11 <= number % 100 <= 13 else number % 10
    return f"{number}{({1: 'st', 2: 'nd', 3: 'rd'}).get(last, 'th')}"
