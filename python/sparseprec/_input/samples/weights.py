"""The weights of rows."""

from typing import Any

import numpy as np

from sparseprec._base.errors import InputError
from sparseprec._base.types import Floats

# A row with less than this share of the largest weight is lost in rounding, and is dropped.
NEGLIGIBLE = 1e-100
# Weights are read as counts of rows only if none is more than this many times the least.
MOST_REPEATS = 1e6


def check_weights(sample_weight: Any, rows: int) -> Floats | None:
    """Return a weight between 0 and 1 for each row, or None if none were given."""
    if sample_weight is None:
        return None
    try:
        given = np.asarray(sample_weight)
        if given.dtype.kind not in "biufO":
            raise TypeError(f"it holds {given.dtype.name} values")
        weights = given.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"sample_weight must hold a number for each row: {error}.") from None
    if weights.shape != (rows,):
        raise InputError(
            f"sample_weight must hold a number for each of the {rows} rows, but is of shape "
            f"{weights.shape}."
        )
    if bad := int((~np.isfinite(weights) | np.ma.getmask(sample_weight)).sum()):
        raise InputError(
            f"sample_weight has {bad} missing or infinite value(s). A weight of 0 leaves a row out."
        )
    if weights.min() < 0:
        raise InputError(f"sample_weight must not be negative, but holds {weights.min():g}.")
    if not weights.any():
        raise InputError("sample_weight is zero in every row. At least 2 weights must be positive.")
    weights /= weights.max()
    return np.where(weights > NEGLIGIBLE, weights, 0.0)


def in_rows(weights: Floats | None) -> Floats | None:
    """Return positive weights in units of one row, or None if all are equal.

    The unit matters only where a method adds a row, or half of one. It is the least weight if the
    others are whole multiples of that, as counts are. Otherwise they sum to Kish's n.
    """
    if weights is None or weights.min() == weights.max():
        return None
    repeats = weights / weights.min()
    if repeats.max() <= MOST_REPEATS and np.abs(repeats - repeats.round()).max() < 1e-9:
        return np.asarray(repeats.round())
    return np.asarray(weights * (weights.sum() / (weights @ weights)))


def weighted(values: np.ndarray, weights: Floats | None) -> np.ndarray:
    """Return each row times its weight."""
    return values if weights is None else values * weights[:, None]


def column_means(values: Floats, weights: Floats | None) -> Floats:
    """Return the mean of each column's known values, or 0 if it has none."""
    missing = np.isnan(values)
    if weights is None and not missing.any():
        return np.asarray(values.mean(axis=0))
    totals = weighted(~missing, weights).sum(axis=0)
    sums = weighted(np.where(missing, 0.0, values), weights).sum(axis=0)
    return np.asarray(sums / np.where(totals > 0, totals, 1))


def level_counts(column: Floats, weights: Floats | None) -> tuple[Floats, Floats]:
    """Return a column's distinct values, sorted, and the weight of each."""
    seen = ~np.isnan(column)
    levels, counts = np.unique(column[seen], return_counts=True)
    if weights is not None:
        counts = np.bincount(levels.searchsorted(column[seen]), weights[seen])
    return levels, counts.astype(np.float64)
