"""The one type for S, and the checks that a user's matrix passes on its way to a solver."""

from functools import cached_property
from typing import Any, Self, TypeGuard

import numpy as np

from sparseprec._base.errors import InputError, name_variables
from sparseprec._base.memory import require_bytes, require_memory
from sparseprec._base.types import Floats, Names

# Asymmetry up to this share of sqrt(S_ii S_jj) is taken for rounding.
ASYMMETRY = 1e-8
FLOAT32_ASYMMETRY = 1e-5
# Large matrices are read in square tiles, which stay in cache and need no p x p scratch space.
TILE = 256
# How many entries of S are held at once while it is searched.
BLOCK_ENTRIES = 1 << 22
# What a solve from samples needs beside their copies: panels of the inverse, and scores.
BYTES_PER_VARIABLE = 2000
MISSING_OPTIONS = 'missing="listwise" to drop incomplete rows, missing="pairwise" or missing="em"'


class Covariance:
    """A checked S: a dense matrix, or the product of samples when it is too large to form.

    Every solver takes one in place of ``S``, and then skips the checks. The arrays may share
    memory with the user's, so never write to them.
    """

    def __init__(
        self,
        matrix: Floats | None,
        names: Names = None,
        n_samples: int | None = None,
        *,
        samples: Floats | None = None,
    ) -> None:
        self.names, self.n_samples, self.samples = names, n_samples, samples
        if matrix is not None:
            self.matrix = matrix

    @classmethod
    def of_samples(cls, samples: Floats, names: Names = None, n_samples: int | None = None) -> Self:
        """Take a matrix Z with no zero column, for which ``S = Z.T @ Z / len(Z)``."""
        return cls(None, names, n_samples, samples=samples)

    @property
    def size(self) -> int:
        return len(self.matrix) if self.samples is None else int(self.samples.shape[1])

    @property
    def is_wide(self) -> bool:
        """Whether the solvers that can work from `factor` should."""
        return self.samples is not None

    @property
    def is_formed(self) -> bool:
        return "matrix" in vars(self)

    @cached_property
    def matrix(self) -> Floats:
        """S itself: finite, exactly symmetric and C-ordered, with a positive diagonal."""
        assert self.samples is not None
        require_memory(self.size, 2)
        return mean_products(self.samples)

    @cached_property
    def factor(self) -> Floats:
        """For a wide S, the p x n matrix F with ``S = F @ F.T``."""
        assert self.samples is not None
        need = BYTES_PER_VARIABLE * self.size + 6 * self.samples.nbytes
        require_bytes(self.size, need, "even with no dense matrix", "Use fewer variables.")
        factor: Floats = np.divide(self.samples.T, np.sqrt(len(self.samples)), order="C")
        return factor

    @property
    def variances(self) -> Floats:
        if self.is_wide:
            return np.asarray(np.einsum("ij,ij->i", self.factor, self.factor))
        return self.matrix.diagonal()

    def dense(self) -> "Covariance":
        """Return the same S, held as a matrix only."""
        return Covariance(self.matrix, self.names, self.n_samples) if self.is_wide else self

    def correlations(self) -> Floats:
        scales = np.sqrt(self.matrix.diagonal())
        return np.asarray(self.matrix / np.outer(scales, scales))


def is_wide(S: Any) -> TypeGuard[Covariance]:
    """Tell whether a solver's argument is an S that is held as samples."""
    return isinstance(S, Covariance) and S.is_wide


def mean_products(samples: Floats) -> Floats:
    """Return ``samples.T @ samples / len(samples)``, with no second p x p matrix."""
    matrix: Floats = samples.T @ samples
    matrix /= len(samples)
    return matrix


def column_names(table: Any) -> Names:
    """Return the column names of a data frame, or None for anything else."""
    columns = getattr(table, "columns", None)
    return None if columns is None else tuple(map(str, columns))


def check_covariance(S: Any, *, matrices: float = 2) -> Covariance:
    """Return ``S`` checked and dense, with its column names if it has any. ``S`` is left unchanged.

    ``matrices`` is how many dense p x p matrices the caller will hold at once, S included.
    """
    if isinstance(S, Covariance):
        require_memory(S.size, matrices)
        return S.dense()
    shape: tuple[int, ...] = getattr(S, "shape", ())
    if len(shape) == 2 and shape[0] == shape[1]:
        require_memory(shape[0], matrices)
    names = column_names(S)
    matrix, asymmetry = _as_square_matrix(S)
    size = len(matrix)
    tiles = [
        (slice(i, i + TILE), slice(j, j + TILE))
        for i in range(0, size, TILE)
        for j in range(i, size, TILE)
    ]
    # Only a tile that is not finite, or differs from its mirror image, needs a closer look.
    suspects = [
        (rows, columns)
        for rows, columns in tiles
        if not np.isfinite(tile := matrix[rows, columns]).all()
        or (tile != matrix[columns, rows].T).any()
    ]
    if suspects:
        _refuse_non_finite(matrix, names)
    _check_variances(matrix.diagonal(), names)
    if not suspects:
        ordered = matrix.T if matrix.flags.f_contiguous else matrix
        return Covariance(np.ascontiguousarray(ordered), names)
    matrix = matrix.copy(order="C")
    scales = np.sqrt(matrix.diagonal())
    for rows, columns in suspects:
        tile, mirror = matrix[rows, columns], matrix[columns, rows].T
        uneven = np.abs(tile - mirror) > asymmetry * np.outer(scales[rows], scales[columns])
        if uneven.any():
            i, j = np.argwhere(uneven)[0] + (rows.start, columns.start)
            raise InputError(
                f"S is not symmetric: S[{i}, {j}] is {matrix[i, j]} but S[{j}, {i}] is "
                f"{matrix[j, i]}, for {name_variables([i, j], names)}. Correct that entry. "
                "If these are samples, pass them to an estimator such as SparsePrecision."
            )
        tile[:] = mirror[:] = tile / 2 + mirror / 2
    return Covariance(matrix, names)


def _as_square_matrix(S: Any) -> tuple[Floats, float]:
    """Return ``S`` in float64, and the asymmetry that rounding in its own type explains."""
    try:
        given = np.asarray(S.toarray() if hasattr(S, "toarray") else S)
        if given.dtype.kind in "cmM":
            raise TypeError(f"it holds {given.dtype} values")
        matrix = given.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise InputError(f"S must be a square matrix of real numbers: {error}.") from None
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise InputError(
            f"S must be a square matrix, not of shape {matrix.shape}. Samples go to an estimator, "
            'such as SparsePrecision().fit(X), without covariance="precomputed".'
        )
    if isinstance(S, np.ma.MaskedArray):
        matrix = np.where(np.ma.getmaskarray(S), np.nan, matrix)
    return matrix, FLOAT32_ASYMMETRY if given.dtype == np.float32 else ASYMMETRY


def _refuse_non_finite(matrix: Floats, names: Names) -> None:
    for start in range(0, len(matrix), TILE):
        if np.isfinite(matrix[start : start + TILE]).all():
            continue
        # A NaN in the data fills a whole row and column of S, so name that variable.
        spoiled = np.flatnonzero(~np.isfinite(matrix.diagonal()))
        i, j = np.argwhere(~np.isfinite(matrix[start : start + TILE]))[0] + (start, 0)
        if spoiled.size:
            i = j = spoiled[0]
        raise InputError(
            f"S must be finite, with no NaN or inf, but S[{i}, {j}] is {matrix[i, j]}, for "
            f"{name_variables(sorted({i, j}), names)}. If the data have missing values, give the "
            f"samples to an estimator with {MISSING_OPTIONS}."
        )


def _check_variances(variances: Floats, names: Names) -> None:
    i = int(variances.argmin())
    if variances[i] <= 0:
        kind = "zero variance" if variances[i] == 0 else f"a negative variance, {variances[i]:g}"
        raise InputError(f"In S, {name_variables([i], names)} has {kind}. Leave it out.")
