"""The one gate that every covariance matrix passes on its way to a solver."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sparseprec._errors import InputError, name_variables
from sparseprec._types import Floats

# Asymmetry up to this share of sqrt(S_ii S_jj) is taken for rounding.
ASYMMETRY = 1e-8


@dataclass(frozen=True)
class Covariance:
    """A finite, exactly symmetric float64 matrix with a positive diagonal.

    Every solver takes one of these in place of ``S``, and then skips the checks.
    """

    matrix: Floats
    names: tuple[str, ...] | None = None
    n_samples: int | None = None

    @property
    def size(self) -> int:
        return len(self.matrix)


def check_covariance(S: Any) -> Covariance:
    """Return ``S`` checked, with its column names if it has any. ``S`` is left unchanged."""
    if isinstance(S, Covariance):
        return S
    columns = getattr(S, "columns", None)
    names = None if columns is None else tuple(map(str, columns))
    try:
        matrix = np.asarray(S, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"S must be a square matrix of numbers: {error}") from None
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise InputError(f"S must be a square matrix, not of shape {matrix.shape}.")
    if not np.isfinite(matrix).all():
        i, j = np.argwhere(~np.isfinite(matrix))[0]
        raise InputError(f"S must be finite, but S[{i}, {j}] is {matrix[i, j]}.")
    variances = matrix.diagonal()
    if variances.min() <= 0:
        i = int(np.argmin(variances))
        kind = "zero variance" if variances[i] == 0 else f"a negative variance, {variances[i]:g}"
        raise InputError(f"In S, {name_variables([i], names)} has {kind}. Leave it out.")
    scales = np.sqrt(variances)
    uneven = np.abs(matrix - matrix.T) > ASYMMETRY * np.outer(scales, scales)
    if uneven.any():
        i, j = np.argwhere(uneven)[0]
        raise InputError(
            f"S is not symmetric: S[{i}, {j}] is {matrix[i, j]} but S[{j}, {i}] is {matrix[j, i]}."
        )
    return Covariance((matrix + matrix.T) / 2, names)
