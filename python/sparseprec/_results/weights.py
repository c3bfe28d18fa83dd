"""A precision matrix as a graph, weighted by its partial correlations."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from sparseprec._base.types import Floats, Ints, SparseParts


def partial_correlations(parts: SparseParts) -> Floats:
    """Return one for each edge; NaN where a diagonal entry is not positive, as CLIME's may be."""
    diagonal, edges, values = parts
    roots = np.sqrt(np.where(diagonal > 0, diagonal, np.nan))
    return np.asarray(0.0 - values / roots[edges[:, 0]] / roots[edges[:, 1]])


def edge_weights(parts: SparseParts) -> tuple[Ints, Floats]:
    """Return the edges whose partial correlation is defined and not zero, and those."""
    weights = partial_correlations(parts)
    has_weight = np.abs(weights) >= np.finfo(float).tiny
    return parts[1][has_weight], weights[has_weight]


def rounded_shares(weights: Floats) -> Floats:
    """Return sizes as shares of the largest, in steps of 2^-20 and above zero.

    Modules and layouts start from these, so that the rounding errors of a change of units, as
    between R's fits and Python's results, do not change them. Their sums are exact.
    """
    sizes = np.abs(weights)
    return np.asarray(np.maximum(np.round(sizes / (sizes.max(initial=0) or 1) * 2**20), 1) / 2**20)


def sums_at_nodes(size: int, edges: Ints, values: Floats) -> Floats:
    return np.bincount(edges.ravel(), np.repeat(values, 2), size).astype(np.float64)


def symmetric(size: int, edges: Ints, values: Floats) -> sparse.csr_array:
    """Return the adjacency matrix, with the 32-bit indices that csgraph needs."""
    tails, heads = edges.ravel(), edges[:, ::-1].ravel()
    order = np.lexsort((heads, tails))
    starts = np.searchsorted(tails[order], np.arange(size + 1))
    arrays = np.repeat(values, 2)[order], heads[order].astype(np.int32), starts.astype(np.int32)
    return sparse.csr_array(arrays, shape=(size, size))


def members(labels: Ints) -> list[Ints]:
    """Return the nodes of each of the labels 0, 1, and so on."""
    return np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])


def components(graph: sparse.csr_array) -> list[Ints]:
    """Return the nodes of each connected component, the largest first."""
    return sorted(members(csgraph.connected_components(graph)[1]), key=len, reverse=True)
