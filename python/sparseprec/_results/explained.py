"""The share of each variable's variance that the others explain, without the whole inverse."""

import numpy as np
from scipy import linalg, sparse

from sparseprec._base.memory import require_memory
from sparseprec._base.types import Floats, SparseParts
from sparseprec._results.weights import edge_weights, symmetric

# A remainder this small, or with this share of its entries filled, is inverted as a dense matrix.
SMALL, FILLED = 200, 0.1
BATCH_ROWS = 256
# A larger remainder, if it holds most of the variables, is too near a dense p x p matrix.
LARGEST_DENSE = 3000
# Of conjugate gradients. The error of a diagonal entry goes with its square.
RESIDUAL = 1e-7


def variance_explained(parts: SparseParts) -> Floats:
    """Return 1 - 1 / (T_jj inv(T)_jj) for the precision matrix T; NaN unless T is definite."""
    size = len(parts[0])
    # The shares do not depend on units, and a unit diagonal is the best conditioned.
    unit = sparse.csr_array(sparse.identity(size)) - symmetric(size, *edge_weights(parts))
    if (parts[0] > 0).all():
        try:
            return np.maximum(1 - 1 / _inverse_diagonal(unit), 0)
        except linalg.LinAlgError:
            pass
    return np.full(size, np.nan)


def _inverse_diagonal(matrix: sparse.csr_array) -> Floats:
    """Eliminate sets of unconnected nodes in turn, and invert only what remains.

    Throughout, the answer is ``found`` plus the diagonal of ``basis inv(matrix) basis'``.
    """
    whole, found = matrix, np.zeros(matrix.shape[0])
    basis = sparse.csc_array(sparse.identity(len(found)))
    while matrix.shape[0] > SMALL and matrix.nnz < FILLED * matrix.shape[0] ** 2:
        pivots = matrix.diagonal()
        if not (pivots > 0).all():
            raise linalg.LinAlgError
        is_out = _fewest_neighbours(matrix)
        out, kept = np.flatnonzero(is_out), np.flatnonzero(~is_out)
        links = matrix[out][:, kept]
        slopes = sparse.csr_array(links.multiply(1 / pivots[out, None]))
        found += basis[:, out].power(2) @ (1 / pivots[out])
        basis = sparse.csc_array(basis[:, kept] - basis[:, out] @ slopes)
        matrix = sparse.csr_array(matrix[kept][:, kept] - links.T @ slopes)
        # Each round costs a pass over the matrix, which so few nodes do not repay.
        if len(out) < len(kept) / 100:
            break
    if matrix.shape[0] > max(LARGEST_DENSE, len(found) / 2):
        return _by_conjugate_gradients(whole)
    if matrix.shape[0]:
        require_memory(matrix.shape[0], 2, 'Leave "variance_explained" out of the columns.')
        factor = linalg.cholesky(matrix.toarray(order="F"), overwrite_a=True)
        root = np.ascontiguousarray(linalg.lapack.dtrtri(factor, overwrite_c=True)[0])
        rows = basis.tocsr()
        for first in range(0, len(found), BATCH_ROWS):
            batch = slice(first, first + BATCH_ROWS)
            found[batch] += np.square(rows[batch] @ root).sum(axis=1)
    return found


def _by_conjugate_gradients(matrix: sparse.csr_array) -> Floats:
    """Solve for a few columns of the inverse at a time, and keep only their diagonal entries."""
    size = matrix.shape[0]
    found = np.zeros(size)
    for first in range(0, size, 32):
        columns = np.arange(first, min(first + 32, size))
        residuals = (np.arange(size)[:, None] == columns).astype(np.float64)
        directions, squares = residuals.copy(), np.ones(len(columns))
        while len(columns):
            images = matrix @ directions
            curvatures = np.einsum("ij,ij->j", directions, images)
            if not (curvatures > 0).all():
                raise linalg.LinAlgError
            found[columns] += squares**2 / curvatures
            images *= squares / curvatures
            residuals -= images
            previous, squares = squares, np.einsum("ij,ij->j", residuals, residuals)
            directions *= squares / previous
            directions += residuals
            if not (is_open := squares > RESIDUAL**2).all():
                columns, squares = columns[is_open], squares[is_open]
                residuals, directions = residuals[:, is_open], directions[:, is_open]
    return found


def _fewest_neighbours(matrix: sparse.csr_array) -> np.ndarray:
    """Mark the nodes with fewer entries than any neighbour has. No two of them are joined."""
    size = matrix.shape[0]
    # Ties broken in order would free only one end of a chain in each round.
    keys = np.diff(matrix.indptr).astype(np.int64) * size + np.random.default_rng(0).permutation(
        size
    )
    # Rounding can drop an entry on one side of the diagonal only.
    pattern = sparse.csr_array(abs(matrix) + abs(matrix.T))
    return np.asarray(keys == np.minimum.reduceat(keys[pattern.indices], pattern.indptr[:-1]))
