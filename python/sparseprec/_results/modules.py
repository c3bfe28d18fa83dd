"""Modules: sets of variables that are joined more strongly than their strengths would predict."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from sparseprec._base.types import Floats, Ints
from sparseprec._results.weights import rounded_shares, symmetric

MOST_ROUNDS = 10
MOST_SWEEPS = 30
# A node moves only for a gain above this share of its strength, so that ties cannot cycle.
LEAST_GAIN = 1e-9


def find_modules(size: int, edges: Ints, weights: Floats) -> Ints:
    """Return each node's module, from 0 by falling size. A node with no edge is one by itself.

    This is the Louvain method (Blondel et al., 2008) on the absolute weights, run again from its
    own answer until that stays. Nodes are visited strongest first, so nothing is random.
    """
    graph = symmetric(size, edges, rounded_shares(weights))
    labels = np.arange(size)
    for _ in range(MOST_ROUNDS if len(edges) else 0):
        previous, labels = labels, _louvain(graph, labels)
        if np.array_equal(previous, labels):
            break
    by_size = np.argsort(-np.bincount(labels), kind="stable")
    return np.argsort(by_size)[labels].astype(np.int64)


def _louvain(graph: sparse.csr_array, start: Ints) -> Ints:
    """Move nodes between modules, and then whole modules as the nodes of a smaller graph."""
    labels = _connected(graph, _move_nodes(graph, start))
    size, count = len(labels), labels.max() + 1
    if count == size:
        return labels
    merge = sparse.csr_array((np.ones(size), (np.arange(size), labels)))
    return _louvain((merge.T @ graph @ merge).tocsr(), np.arange(count))[labels]


def _move_nodes(graph: sparse.csr_array, start: Ints) -> Ints:
    """Move each node in turn to the neighbouring module that raises the modularity most."""
    sums = np.asarray(graph.sum(axis=1)).ravel()
    order = np.argsort(-sums, kind="stable")[: np.count_nonzero(sums)].tolist()
    starts, heads, weights = graph.indptr.tolist(), graph.indices.tolist(), graph.data.tolist()
    labels, strengths, total = start.tolist(), sums.tolist(), float(sums.sum())
    volumes = np.bincount(start, sums).tolist()
    is_due = [True] * len(labels)
    for _ in range(MOST_SWEEPS):
        for node in order:
            if not is_due[node]:
                continue
            is_due[node] = False
            own, strength, arcs = labels[node], strengths[node], slice(*starts[node : node + 2])
            links = {own: LEAST_GAIN * strength}
            for other, weight in zip(heads[arcs], weights[arcs], strict=True):
                if other != node:
                    links[labels[other]] = links.get(labels[other], 0.0) + weight
            volumes[own] -= strength
            gains = [link - strength * volumes[label] / total for label, link in links.items()]
            labels[node] = best = list(links)[gains.index(max(gains))]
            volumes[best] += strength
            if best != own:
                for other in heads[arcs]:
                    is_due[other] = True
    return np.array(labels)


def _connected(graph: sparse.csr_array, labels: Ints) -> Ints:
    """Split the modules that moves have left in pieces, and number all by their first nodes."""
    arcs = graph.tocoo()
    inner = np.column_stack([arcs.row, arcs.col])[labels[arcs.row] == labels[arcs.col]]
    within = symmetric(len(labels), inner, np.ones(len(inner)))
    return np.asarray(csgraph.connected_components(within, directed=False)[1], dtype=np.int64)
