"""The real tables and the simulated designs on which estimates are judged."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from common import complete_columns, complete_rows
from sklearn.datasets import load_breast_cancer

from sparseprec.datasets import make_random_edges

# Partial correlations of bfi below this are set to zero in the dense truth.
WEAKEST = 0.05
# The stocks' splits are unadjusted, so their log returns are clipped here.
LARGEST_RETURN = 0.15
GROUP = 20


class Split(NamedTuple):
    """Training and test rows, both standardised by the training rows."""

    train: np.ndarray
    test: np.ndarray

    def loss(self, precision: np.ndarray) -> float:
        """Return <S_test, T> - log det T."""
        sign, log_det = np.linalg.slogdet(precision)
        fit = np.sum((self.test @ precision) * self.test) / len(self.test)
        return float(fit - log_det) if sign > 0 else math.inf

    def gain(self, precision: np.ndarray) -> float:
        """Return by how much the loss is below the identity's."""
        return self.loss(np.eye(len(precision))) - self.loss(precision)


class Design(NamedTuple):
    """Gaussian samples, and the true graph as a boolean matrix."""

    samples: np.ndarray
    truth: np.ndarray

    def counts(self, edges: np.ndarray) -> tuple[int, int]:
        """Return how many of the edges are true, and how many false."""
        true = int(self.truth[tuple(np.reshape(edges, (-1, 2)).T.astype(int))].sum())
        return true, len(edges) - true

    def f1(self, edges: np.ndarray) -> float:
        return 2 * self.counts(edges)[0] / (len(edges) + self.truth.sum() / 2)

    def false_rate(self, edges: np.ndarray) -> float:
        return self.counts(edges)[1] / max(len(edges), 1)


def real_tables() -> dict[str, tuple[np.ndarray, int]]:
    """Return each table with the number of rows that a split draws from it."""
    tables = {"breast cancer": (load_breast_cancer().data, 569)}
    if (bfi := complete_rows("bfi.csv.gz")) is not None:
        tables = {"bfi": (bfi, len(bfi)), "bfi, 400 rows": (bfi, 400)} | tables
    if (prices := complete_columns("sp500_prices.csv.gz")) is not None:
        returns = np.diff(np.log(prices), axis=0).clip(-LARGEST_RETURN, LARGEST_RETURN)
        tables |= {"452 stocks": (returns, len(returns)), "200 stocks": (returns[:, :200], 310)}
    if (hess := complete_columns("hess_1400.csv.gz")) is not None:
        tables["Hess"] = (hess[:, -300:], len(hess))
    return tables


def split(table: np.ndarray, rows: int, seed: int) -> Split:
    """Draw so many rows, and train on 80% of them."""
    drawn = table[np.random.default_rng(seed).permutation(len(table))[:rows]]
    train, test = np.split(drawn, [int(0.8 * rows)])
    mean, deviation = train.mean(axis=0), train.std(axis=0)
    return Split((train - mean) / deviation, (test - mean) / deviation)


def designs() -> dict[str, Callable[[int], Design]]:
    """Return, for each design, what draws it from a seed."""
    found: dict[str, Callable[[int], Design]] = {}
    if (bfi := complete_rows("bfi.csv.gz")) is not None:
        precision = np.linalg.inv(np.corrcoef(bfi.T))
        roots = np.sqrt(precision.diagonal())
        dense = np.where(np.abs(precision / np.outer(roots, roots)) < WEAKEST, 0, precision)
        for n in (300, 1000, 5000):
            found[f"dense, n = {n}"] = lambda seed, n=n: _draw(dense, n, seed)
    found["Table 2"] = _table2
    for name, graph in {"hub": _hub, "cluster": _cluster, "scale-free": _scale_free}.items():
        for n in (200, 1000):
            found[f"{name}, n = {n}"] = lambda seed, n=n, graph=graph: _as_huge(graph, n, seed)
    return found


def _draw(precision: np.ndarray, n: int, seed: int) -> Design:
    noise = np.random.default_rng([seed, n]).standard_normal((n, len(precision)))
    samples = noise @ np.linalg.inv(np.linalg.cholesky(precision))
    return Design(samples, (precision != 0) & ~np.eye(len(precision), dtype=bool))


def _table2(seed: int) -> Design:
    model = make_random_edges(200, 200, 199, seed=seed)
    truth = np.zeros((200, 200), dtype=bool)
    truth[tuple(model.edges.T)] = True
    return Design(model.samples, truth | truth.T)


def _as_huge(graph: Callable[[int, np.random.Generator], np.ndarray], n: int, seed: int) -> Design:
    """Weigh a graph on 100 variables as huge does: edges of 0.3, a least eigenvalue of 0.2."""
    upper = np.triu(graph(100, np.random.default_rng(seed)), 1)
    weights = 0.3 * (upper | upper.T)
    return _draw(weights + (0.2 - np.linalg.eigvalsh(weights)[0]) * np.eye(100), n, seed)


def _hub(size: int, _: np.random.Generator) -> np.ndarray:
    return np.arange(size)[:, None] == np.arange(size) // GROUP * GROUP


def _cluster(size: int, rng: np.random.Generator) -> np.ndarray:
    groups = np.arange(size) // GROUP
    return (groups[:, None] == groups) & (rng.random((size, size)) < 6 / GROUP)


def _scale_free(size: int, rng: np.random.Generator) -> np.ndarray:
    """Join each new variable to an earlier one, drawn in proportion to its degree."""
    graph, ends = np.zeros((size, size), dtype=bool), [0]
    for new in range(1, size):
        old = ends[rng.integers(len(ends))]
        graph[old, new] = True
        ends += [old, new] if new > 1 else [new]
    return graph
