"""Centralities of the variables, as qgraph's ``centrality`` defines them."""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from sparseprec._base.checks import check_choice
from sparseprec._base.types import Floats, Ints, SparseParts
from sparseprec._results.weights import components, edge_weights, sums_at_nodes, symmetric

CENTRALITIES = ("strength", "expected_influence", "betweenness", "closeness")
ALONG_PATHS = ("betweenness", "closeness")
# Two paths tie if their lengths differ by less than this share of their sum, as in igraph.
TIE = 1e-10
# Betweenness ignores longer paths, as in qgraph. At such lengths all paths would tie.
LONGEST_PATH = 1e10
# Sources are taken in batches, whose arrays have about this many entries.
BATCH_ENTRIES = 2**21


def centralities(parts: SparseParts, measures: Iterable[str] = CENTRALITIES) -> dict[str, Floats]:
    """Return each of ``measures`` for every variable.

    An edge is 1 / abs(partial correlation) long. Betweenness counts ordered pairs. Closeness is 1
    over the summed distances to all other variables, and so 0 throughout a disconnected graph.
    """
    measures = [check_choice(measure, "centrality", CENTRALITIES) for measure in measures]
    size, (edges, weights) = len(parts[0]), edge_weights(parts)
    found = {
        "strength": sums_at_nodes(size, edges, np.abs(weights)),
        "expected_influence": sums_at_nodes(size, edges, weights),
    }
    if set(measures) & set(ALONG_PATHS):
        lengths = symmetric(size, edges, 1 / np.abs(weights))
        found |= _along_paths(lengths, "betweenness" in measures)
    return {measure: found[measure] for measure in measures}


def _along_paths(lengths: sparse.csr_array, with_betweenness: bool) -> dict[str, Floats]:
    size = lengths.shape[0]
    betweenness, closeness = np.zeros(size), np.zeros(size)
    for nodes, graph in _pieces(lengths):
        is_whole = len(nodes) == size > 1
        if not (is_whole or with_betweenness):
            break
        batch = max(1, BATCH_ENTRIES // max(graph.nnz, len(nodes)))
        for first in range(0, len(nodes), batch):
            sources = np.arange(first, min(first + batch, len(nodes)))
            distances = csgraph.dijkstra(graph, indices=sources)
            if is_whole:
                closeness[sources] = 1 / distances.sum(axis=1)
            if with_betweenness:
                betweenness[nodes] += _dependencies(graph, sources, distances)
    return {"betweenness": betweenness, "closeness": closeness}


def _pieces(graph: sparse.csr_array) -> Iterator[tuple[Ints, sparse.csr_array]]:
    """Yield the parts that no path leaves. A small graph is quicker as one part."""
    if graph.shape[0] <= 100:
        yield np.arange(graph.shape[0]), graph
    else:
        yield from (
            (nodes, graph[nodes][:, nodes]) for nodes in components(graph) if len(nodes) > 2
        )


def _dependencies(graph: sparse.csr_array, sources: Ints, distances: Floats) -> Floats:
    """Return each node's share of the shortest paths from ``sources`` (Brandes, 2001).

    All sources advance together, in steps that rise along every shortest path. A node's rank by
    distance does so, as does its distance in units below the shortest edge, and so the lesser.
    """
    size, count = graph.shape[0], len(sources)
    ranks = np.empty((count, size), dtype=np.min_scalar_type(size))
    ranks[np.arange(count)[:, None], np.argsort(distances, axis=1)] = np.arange(size)
    reached = np.where(distances <= LONGEST_PATH, distances, np.nan).T.copy()
    tails, heads = np.repeat(np.arange(size), np.diff(graph.indptr)), graph.indices
    near, far = reached[tails], reached[heads]
    is_shortest = (near < far) & (near + graph.data[:, None] <= far * (1 + 2 * TIE))
    arcs, rows = np.divmod(np.flatnonzero(is_shortest), count)
    tails, heads = rows * size + tails[arcs], rows * size + heads[arcs]
    units = distances.ravel()[heads] / (0.9 * graph.data.min(initial=np.inf))
    steps = np.minimum(ranks.ravel()[heads], units).astype(ranks.dtype)
    order = np.argsort(steps, kind="stable")
    tails, heads = tails[order], heads[order]
    ends = np.unique(np.cumsum(np.bincount(steps))).tolist()
    slices = list(map(slice, ends, ends[1:]))

    starts = np.arange(count) * size + sources
    paths, shares = np.zeros(count * size), np.zeros(count * size)
    paths[starts] = 1
    for step in slices:
        np.add.at(paths, heads[step], paths[tails[step]])
    ratios = paths[tails] / np.maximum(paths[heads], 1)
    for step in reversed(slices):
        np.add.at(shares, tails[step], ratios[step] * (1 + shares[heads[step]]))
    shares[starts] = 0
    return np.asarray(shares.reshape(count, size).sum(axis=0))
