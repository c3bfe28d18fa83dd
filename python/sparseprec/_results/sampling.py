"""Rows from a Gaussian whose sparse precision matrix is known."""

from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from sparseprec._base.types import Floats

# Up to this many variables, dense algebra is quick whatever the graph.
DENSE_SIZE = 1500
BLOCK = 256


def gaussian_rows(precision: Any, noise: Floats) -> Floats:
    """Return a row inverse(R) z for each column z of ``noise``, where R'R is the precision."""
    if len(noise) <= DENSE_SIZE or precision.nnz > 20 * len(noise):
        return np.asarray(linalg.solve_triangular(linalg.cholesky(precision.toarray()), noise).T)
    return _solve_sparse_root(precision, noise).T


def _solve_sparse_root(precision: Any, noise: Floats) -> Floats:
    matrix = precision.tocsc()
    # SciPy 1.11.1 factors a matrix only if its indices have 32 bits.
    matrix.indices, matrix.indptr = matrix.indices.astype(np.intc), matrix.indptr.astype(np.intc)
    # Without pivoting, the U of a symmetric matrix's LU is sqrt(diag U) times its Cholesky factor.
    factors = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    upper = sparse.csr_array(factors.U)
    noise *= np.sqrt(upper.diagonal())[:, None]
    for start in reversed(range(0, len(noise), BLOCK)):
        rows, after = slice(start, start + BLOCK), slice(start + BLOCK, None)
        block = upper[rows]
        coupling = block[:, after]
        if coupling.nnz > 0.05 * np.prod(coupling.shape):
            coupling = coupling.toarray()
        noise[rows] = linalg.solve_triangular(
            block[:, rows].toarray(), noise[rows] - coupling @ noise[after], check_finite=False
        )
    return np.asarray(noise[factors.perm_c])
