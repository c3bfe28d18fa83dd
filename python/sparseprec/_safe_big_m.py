"""Limits on the entries that cut off no solution worth having."""

import numpy as np

from sparseprec._covariance import Covariance
from sparseprec._errors import InputError
from sparseprec._types import Floats

# Beyond this sum of variance inflation factors, the inverse of S is too inexact to build on.
MOST_INFLATION = 1e9


def safe_big_m(covariance: Covariance, fit: float, threads: int) -> Floats:
    """Return a ``big_m`` that holds for all T whose ``<S, T> - log det T`` is at most ``fit``.

    Raises `InputError` if S is singular, as then no such limits exist.
    """
    roots = np.sqrt(covariance.matrix.diagonal())
    values, vectors = np.linalg.eigh(covariance.matrix / np.outer(roots, roots))
    if values[0] <= 0 or (1 / values).sum() > MOST_INFLATION:
        raise InputError(
            "S is singular, so its entries have no safe bounds. Pass ridge > 0 or a finite big_m."
        )
    inverse = vectors / values @ vectors.T
    inverse = (inverse + inverse.T) / 2
    room = max(fit - covariance.size - np.log(values * roots**2).sum(), 0.0) + 1e-5
    spread = np.sqrt(np.outer(inverse.diagonal(), inverse.diagonal()))
    ratio = (abs(inverse) - spread) / (abs(inverse) + spread)
    # Every multiplier gives a true bound, by weak duality.
    best = np.full_like(inverse, np.inf)
    for x in 1 / (1 + np.geomspace(1e-3, 1e3, 25)):
        best = np.minimum(best, (room - np.log1p(-x) - np.log1p(-x * ratio)) / x)
    caps: Floats = 1.0001 * best * (abs(inverse) + spread) / 2 / np.outer(roots, roots)
    np.fill_diagonal(caps, np.inf)
    return caps
