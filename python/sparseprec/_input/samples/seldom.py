"""Pairs that share far fewer rows than most.

A solver prices every edge alike. With the n of most pairs, chance would join these; with theirs,
the other pairs would lose their power. So each is tested here, with its own n. Where it fails, its
entry of S gives way to the one that the other entries imply, which makes its partial correlation
0. That is the positive definite completion of greatest determinant.
"""

import numpy as np
from scipy import linalg

from sparseprec._base.types import Floats
from sparseprec._input.samples.duplicates import LEAST_SHARED_ROWS
from sparseprec._input.samples.effective_n import edge_price, off_diagonal

# A pair is seldom seen if it has less than this share of the rows of the upper quartile's pair.
SELDOM = 1 / 8
# A matrix with an eigenvalue below SINGULAR is first moved this far towards the identity.
SINGULAR, SHRINKAGE = 1e-8, 1e-2
TOL, MOST_SWEEPS = 1e-9, 200


def seldom_pairs(rows: Floats) -> np.ndarray:
    """Tell which pairs are seldom seen, given the rows that each shares."""
    usual = np.quantile(off_diagonal(rows), 0.75) if len(rows) > 1 else 0
    return np.asarray(
        (rows < max(SELDOM * usual, LEAST_SHARED_ROWS)) & ~np.eye(len(rows), dtype=bool)
    )


def without_chance_links(matrix: Floats, counts: Floats, is_seldom: np.ndarray, n: int) -> Floats:
    """Return correlations in which a seldom pair is linked only if its own ``counts`` show it."""
    size = len(matrix)
    if np.linalg.eigvalsh(matrix)[0] < SINGULAR:
        matrix = (1 - SHRINKAGE) * matrix + SHRINKAGE * np.eye(size)
    price = edge_price(n, size)
    # Each pair is decided by the regression of its rarer column.
    order = np.lexsort((-counts.diagonal(), is_seldom.sum(axis=1))).argsort()
    owns = order[:, None] > order
    is_linked = np.zeros((size, size), dtype=bool)
    for column in np.flatnonzero((is_seldom & owns).any(axis=1)).tolist():
        is_linked[column, _partners(matrix, column, counts[column], is_seldom[column], price)] = (
            True
        )
    is_linked &= owns
    is_linked |= is_linked.T
    is_free = is_seldom & ~is_linked
    completed = _complete(matrix, is_free, owns)
    is_doubtful = _chance_links_of_neighbours(completed, counts, is_linked, price) & ~is_seldom
    if not is_doubtful.any():
        return completed
    return _complete(completed, is_free | is_doubtful, owns)


def _partners(
    matrix: Floats, column: int, counts: Floats, is_candidate: np.ndarray, price: float
) -> list[int]:
    """Return the candidates that a stepwise regression of ``column`` keeps, beside the others."""
    given, members = ~is_candidate, np.append(np.flatnonzero(is_candidate), column)
    given[column] = False
    block, links = matrix[np.ix_(members, members)], matrix[np.ix_(given, members)]
    block -= links.T @ np.linalg.solve(matrix[np.ix_(given, given)], links)
    worth = counts[members[:-1]]

    def gains(chosen: list[int]) -> Floats:
        """Return the chi-square of each candidate, given the chosen ones."""
        slopes = np.linalg.solve(block[np.ix_(chosen, chosen)], block[chosen])
        left = block.diagonal() - (block[chosen] * slopes).sum(axis=0)
        shared = block[-1] - block[chosen, -1] @ slopes
        explained = shared[:-1] ** 2 / np.maximum(left[:-1] * left[-1], np.finfo(float).tiny)
        explained[chosen] = 0
        return np.asarray(-worth * np.log1p(-np.minimum(explained, 1 - 1e-12)))

    chosen: list[int] = []
    while (found := gains(chosen)).max() > price:
        chosen.append(int(found.argmax()))
    while chosen:
        losses = [gains([other for other in chosen if other != one])[one] for one in chosen]
        if min(losses) > price:
            break
        del chosen[int(np.argmin(losses))]
    return list(members[chosen].tolist())


def _chance_links_of_neighbours(
    matrix: Floats, counts: Floats, is_linked: np.ndarray, price: float
) -> np.ndarray:
    """Tell which two neighbours of a rare column are linked by no more than its noise.

    Their partial correlation is theirs without that column, less the product of their two with it.
    """
    precision = np.linalg.inv(matrix)
    squares = precision**2 / np.outer(precision.diagonal(), precision.diagonal())
    variances = 1 / np.maximum(counts, 1)
    added = (is_linked * squares) @ (is_linked * variances)
    added += added.T
    is_noisy = added > variances / 2
    np.fill_diagonal(is_noisy, False)
    return np.asarray(is_noisy & (squares < price * (variances + added)))


def _complete(matrix: Floats, is_free: np.ndarray, owns: np.ndarray) -> Floats:
    """Set the free entries so that the inverse is 0 there, a column at a time.

    Each step raises the determinant, so the matrix stays positive definite throughout.
    """
    matrix = matrix.copy()
    for _ in range(MOST_SWEEPS):
        change = 0.0
        for column in np.flatnonzero((is_free & owns).any(axis=1)):
            free, held = is_free[column], ~is_free[column]
            held[column] = False
            implied = np.zeros(free.sum())
            if held.any():
                factor = linalg.cho_factor(matrix[np.ix_(held, held)])
                implied = (
                    linalg.cho_solve(factor, matrix[column, held]) @ matrix[np.ix_(held, free)]
                )
            change = max(change, np.abs(implied - matrix[column, free]).max())
            matrix[column, free] = matrix[free, column] = implied
        if change <= TOL:
            break
    return matrix
