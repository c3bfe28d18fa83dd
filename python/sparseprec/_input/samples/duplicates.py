"""Find columns that are copies of one another, up to scale, sign and shift."""

import numpy as np
from scipy.spatial import KDTree

from sparseprec._base.memory import require_memory
from sparseprec._base.types import Floats, Ints
from sparseprec._input.covariance import BLOCK_ENTRIES
from sparseprec._input.samples.correlation import product_moment, standard_scores

# A correlation this close to 1 or -1 counts as perfect.
PERFECT = 1e-12
# Two shared rows always correlate perfectly, so a pair needs three.
LEAST_SHARED_ROWS = 3
# From this many columns, one projection leaves too many close by chance, so three come first.
CROWDED = 20_000
# The rows of S that are read at once.
BAND = 64


def duplicates_in_scores(scores: Floats) -> list[tuple[int, int]]:
    """Return (first, copy) pairs among standardised columns, without forming their products."""
    if scores.shape[1] < CROWDED:
        return _duplicates_along_a_line(scores)
    directions = np.random.default_rng(1).standard_normal((len(scores), 3))
    directions /= np.linalg.norm(directions, axis=0) * np.sqrt(len(scores))
    points = np.abs(scores.T @ directions)
    reach = 2 * np.sqrt(2 * PERFECT)
    tree = KDTree(points, balanced_tree=False)
    distances, _ = tree.query(points, [2], distance_upper_bound=reach)
    suspects = np.flatnonzero(np.isfinite(distances)).tolist()
    pairs = _duplicates_along_a_line(scores[:, suspects])
    return [(suspects[first], suspects[copy]) for first, copy in pairs]


def _duplicates_along_a_line(scores: Floats) -> list[tuple[int, int]]:
    n = len(scores)
    direction = np.random.default_rng(0).standard_normal(n)
    # Copies have the same absolute projection on any direction, so sorting makes them adjacent.
    projections = np.abs(direction @ scores) / (np.linalg.norm(direction) * np.sqrt(n))
    order = np.argsort(projections, kind="stable")
    close = np.diff(projections[order]) <= np.sqrt(2 * PERFECT)
    pairs: list[tuple[int, int]] = []
    runs = np.flatnonzero(np.diff(close, prepend=False, append=False)).reshape(-1, 2)
    # Most runs are two columns that are close by chance.
    products = np.einsum("ij,ij->j", scores[:, order[runs[:, 0]]], scores[:, order[runs[:, 1]]])
    for start, stop in runs[(runs[:, 1] - runs[:, 0] > 1) | (np.abs(products) >= 0.99 * n)]:
        group = np.sort(order[start : stop + 1])
        while len(group) > 1:
            first, rest = int(group[0]), group[1:]
            same = np.abs(scores[:, first] @ scores[:, rest]) >= n * (1 - PERFECT)
            pairs += [(first, copy) for copy in rest[same].tolist()]
            group = rest[~same]
    return sorted(pairs)


def duplicates_in_matrix(matrix: Floats) -> list[tuple[int, int]]:
    """Return (first, copy) pairs among the variables of a covariance matrix."""
    scales = np.sqrt(matrix.diagonal())
    pairs = []
    for top in range(0, len(matrix), BAND):
        rows, earlier = slice(top, top + BAND), slice(top + BAND)
        sizes, limits = np.abs(matrix[rows, earlier]), (1 - PERFECT) * scales[rows, None]
        # Where the scales are alike, as for correlations, only the diagonal passes this test.
        if np.count_nonzero(sizes >= limits.min() * scales[earlier].min()) == len(sizes):
            continue
        same = sizes >= limits * scales[earlier]
        # Each variable matches itself, so the first match is an earlier one only for a copy.
        firsts = enumerate(same.argmax(axis=1).tolist(), top)
        pairs += [(first, copy) for copy, first in firsts if first < copy]
    return sorted(pairs)


def distinct_columns(samples: Floats, threshold: float) -> Ints:
    """Return the columns whose absolute correlation with each earlier one kept is below this."""
    n, size = samples.shape
    varies = np.fmax.reduce(samples, axis=0) > np.fmin.reduce(samples, axis=0)
    scores, seen = standard_scores(samples) * varies, ~np.isnan(samples)
    kept = np.ones(size, dtype=bool)
    if seen.all() and threshold == 1:
        kept[[copy for _, copy in duplicates_in_scores(scores)]] = False
        return np.flatnonzero(kept)
    pairwise = None
    if not seen.all():
        require_memory(size, 8)
        weights = seen.astype(np.float64)
        pairwise = product_moment(scores) * (weights.T @ weights >= LEAST_SHARED_ROWS)
    height = max(BLOCK_ENTRIES // size, 1)
    for top in range(0, size, height):
        rows = slice(top, top + height)
        block = scores[:, rows].T @ scores / n if pairwise is None else pairwise[rows]
        for first, is_close in enumerate(np.abs(block) >= threshold - PERFECT, top):
            if kept[first]:
                kept[first + 1 :] &= ~is_close[first + 1 :]
    return np.flatnonzero(kept)
