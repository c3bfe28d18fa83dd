"""Partial correlations given only the neighbours of both variables, for p near or above n.

By the Markov property that is the partial correlation given all the others. Sparse fits choose
the neighbours and least squares refits, so no shrinkage is left in the estimate. A neighbour that
is missed on both sides is weakly tied to both variables, and biases their partial correlation only
by the product of two small numbers.
"""

import math

import numpy as np

from sparseprec import _core
from sparseprec._base.errors import Interrupted
from sparseprec._base.progress import counted
from sparseprec._base.run import Run
from sparseprec._base.types import Floats, Ints
from sparseprec._estimators.auto_ridge import mild_ridge
from sparseprec._estimators.likelihood import ebic_edge_cost
from sparseprec._graph.best_graph import best_graph
from sparseprec._input.covariance import Covariance
from sparseprec._input.samples import Dataset

# The blocks of a batch of pairs hold about this many entries.
BATCH_ENTRIES = 1 << 21
# Keeps the factorisation going where the chosen variables are linearly dependent.
JITTER = 1e-10


def choose_neighbours(R: Floats, data: Dataset, threads: int | None) -> list[list[int]]:
    """Return each variable's neighbours by the scaled lasso, and those in the graph by EBIC.

    The lasso keeps weak neighbours. The search finds those that are hardly correlated with the
    variable until others are given, which the lasso's shrinkage hides.
    """
    level = math.sqrt(2 * math.log(len(R)) / (data.n_samples or 1))
    with Run(threads=threads) as run:
        chosen = list(map(set, run.finish(_core.scaled_lasso_supports(run, R, level))))
    try:
        graph = best_graph(
            Covariance(R),
            edge_cost=ebic_edge_cost(data, 0.5),
            ridge=mild_ridge(data),
            method="local",
            polish=False,
            threads=threads,
        )
    except Interrupted:
        raise Interrupted from None
    for i, j in graph.edges.tolist():
        chosen[i].add(j)
        chosen[j].add(i)
    return list(map(sorted, chosen))


def given_neighbours(R: Floats, neighbours: list[list[int]]) -> tuple[Floats, Ints]:
    """Return each pair's partial correlation, and the number of variables that it is given."""
    size, most = len(R), max(map(len, neighbours))
    padded = np.array([own + [size] * (most - len(own)) for own in neighbours], dtype=np.int64)
    estimate, counts = np.eye(size), np.zeros((size, size), dtype=np.int64)
    height = max(BATCH_ENTRIES // (size * (2 * most + 2)), 1)
    for top in counted(range(0, size - 1, height)):
        i, j = np.nonzero(np.arange(top, min(top + height, size))[:, None] < np.arange(size))
        i += top
        given = np.sort(np.hstack([padded[i], padded[j]]), axis=1)
        is_repeat = np.diff(given, axis=1, prepend=-1) == 0
        given[is_repeat | (given == i[:, None]) | (given == j[:, None])] = size
        given.sort(axis=1)
        counts[i, j] = counts[j, i] = lengths = (given < size).sum(axis=1)
        for length in np.unique(lengths):
            rows = np.flatnonzero(lengths == length)
            for part in np.array_split(rows, 1 + len(rows) * (length + 2) ** 2 // BATCH_ENTRIES):
                found = _of_last_two(R, np.column_stack([given[part, :length], i[part], j[part]]))
                estimate[i[part], j[part]] = estimate[j[part], i[part]] = found
    return estimate, counts


def _of_last_two(R: Floats, variables: Ints) -> Floats:
    """Return, for each row, the partial correlation of its last two variables given the others."""
    blocks = R.ravel().take(variables[:, :, None] * len(R) + variables[:, None, :])
    np.einsum("kii->ki", blocks)[:] += JITTER
    shared, own = np.linalg.cholesky(blocks)[:, -1, -2:].T
    return np.asarray(shared / np.hypot(shared, own))
