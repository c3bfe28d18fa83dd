"""Samples with a known graph: of several groups, or under hidden factors."""

import numpy as np


def random_pairs(p, count, rng):
    pairs = np.argwhere(np.triu(np.ones((p, p)), 1))
    return pairs[rng.permutation(len(pairs))[:count]]


def precision_on(p, pairs, values):
    """Return a matrix with these entries, and a diagonal that dominates them."""
    T = np.zeros((p, p))
    T[pairs[:, 0], pairs[:, 1]] = T[pairs[:, 1], pairs[:, 0]] = values
    return T + np.diag(0.5 + np.abs(T).sum(axis=1))


def random_values(count, rng):
    return rng.uniform(0.5, 1, count) * rng.choice([-1, 1], count)


def draw(precision, n, rng):
    noise = rng.normal(size=(len(precision), n))
    return np.linalg.solve(np.linalg.cholesky(precision).T, noise).T


def groups_with_shared_edges(p, n, count, seed):
    """Return a table for each group, the p edges of all, and the p / 10 of each one's own."""
    rng, few = np.random.default_rng(seed), p // 10
    pairs, values = random_pairs(p, p + count * few, rng), random_values(p + few, rng)
    own = np.split(pairs[p:], count)
    models = [precision_on(p, np.vstack([pairs[:p], edges]), values) for edges in own]
    return [draw(T, n, rng) for T in models], pairs[:p], own


def graph_under_factors(p, n, factors, seed, share=0.5):
    """Return samples, their p edges, and the factors, with about this share of the variance."""
    rng = np.random.default_rng(seed)
    pairs = random_pairs(p, p, rng)
    T = precision_on(p, pairs, random_values(p, rng))
    rest, hidden = draw(T, n, rng), rng.normal(size=(n, factors))
    loadings = rng.normal(size=(factors, p)) * np.sqrt(share / (1 - share) / max(factors, 1))
    return rest / rest.std(axis=0) + hidden @ loadings, pairs, hidden


def as_set(edges):
    return set(map(tuple, np.asarray(edges).tolist()))


def f1(found, true):
    return 2 * len(as_set(found) & as_set(true)) / (len(found) + len(true))
