"""Limits on the entries that cut off no solution worth having."""

import numpy as np

from sparseprec._covariance import Covariance
from sparseprec._errors import InputError
from sparseprec._types import Floats

# Beyond this sum of variance inflation factors, the inverse of S is too inexact to build on.
MOST_INFLATION = 1e9
# The level and the limits are raised by this much, which covers that inexactness.
LEVEL_SLACK, LIMIT_SLACK = 1e-5, 1e-4


def least_fit(covariance: Covariance) -> float:
    """Return a bound on the fit of any graph. S must be one that `safe_big_m` accepts."""
    return covariance.size + float(np.linalg.slogdet(covariance.matrix)[1]) - LEVEL_SLACK


def safe_big_m(covariance: Covariance, fit: float) -> Floats:
    """Return a ``big_m`` that holds for all T whose ``<S, T> - log det T`` is at most ``fit``.

    Raises `InputError` if S is singular, as then no such limits exist.
    """
    roots = np.sqrt(covariance.matrix.diagonal())
    scales = np.outer(roots, roots)
    values, vectors = np.linalg.eigh(covariance.matrix / scales)
    if values[0] <= 0 or (1 / values).sum() > MOST_INFLATION:
        raise InputError(
            "S is singular, or nearly, so its precision has no safe bounds. "
            "Pass ridge > 0 or a number for big_m."
        )
    inverse = vectors / values @ vectors.T
    inverse = (inverse + inverse.T) / 2
    room = max(fit - least_fit(covariance), LEVEL_SLACK)
    spread = np.sqrt(np.outer(inverse.diagonal(), inverse.diagonal()))
    ratio = (abs(inverse) - spread) / (abs(inverse) + spread)
    # Moving S_ij gives a true limit for any multiplier x in (0, 1); bisection finds the best.
    low, high = np.zeros_like(ratio), np.ones_like(ratio)
    for _ in range(14):
        x = (low + high) / 2
        height = room - np.log((1 - x) * (1 - x * ratio))
        is_falling = x / (1 - x) + x * ratio / (1 - x * ratio) < height
        low, high = np.where(is_falling, x, low), np.where(is_falling, high, x)
    caps: Floats = (1 + LIMIT_SLACK) * height / x * (abs(inverse) + spread) / 2 / scales
    np.fill_diagonal(caps, np.inf)
    return caps
