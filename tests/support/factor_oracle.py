"""Planted graphs under hidden factors, and the best such model by enumeration."""

import itertools

import numpy as np
from scipy import optimize


def with_factors(simulation, count, *, strength=1.0, seed=0):
    """Return the samples plus factors, with loadings of about ``strength`` times their spread."""
    rng, noise = np.random.default_rng([seed, count]), simulation.samples
    loadings = strength * rng.standard_normal((count, noise.shape[1])) * noise.std(axis=0)
    return noise + rng.standard_normal((len(noise), count)) @ loadings


def f1_score(found, true):
    found, true = ({tuple(edge) for edge in edges} for edges in (found, true))
    return 2 * len(found & true) / (len(found) + len(true))


def loss(S, covariance):
    return np.trace(np.linalg.solve(covariance, S)) + np.linalg.slogdet(covariance)[1]


def least_loss(S, edges, count, ridge=0.0):
    """Minimise over the loadings and the entries on a graph at once, by BFGS."""
    size = len(S)
    rows, columns = np.array([*zip(range(size), range(size), strict=True), *edges]).T

    def value_and_gradient(x):
        B, T = x[: size * count].reshape(size, count), np.zeros((size, size))
        T[rows, columns] = T[columns, rows] = x[size * count :]
        if np.linalg.eigvalsh(T)[0] <= 0:
            return 1e3, np.zeros_like(x)
        W = np.linalg.inv(T)
        K = np.linalg.inv(W + B @ B.T)
        slope = K - K @ S @ K
        by_entry = (ridge * T - W @ slope @ W)[rows, columns] * np.where(rows == columns, 1, 2)
        value = np.vdot(S, K) - np.linalg.slogdet(K)[1] + ridge * np.vdot(T, T) / 2
        return value, np.concatenate([2 * (slope @ B).ravel(), by_entry])

    values, vectors = np.linalg.eigh(S)
    loadings = 0.8 * vectors[:, -count:] * np.sqrt(values[-count:])
    entries = 1 / (S.diagonal() - (loadings**2).sum(axis=1))
    start = np.concatenate([loadings.ravel(), entries, np.zeros(len(edges))])
    return optimize.minimize(value_and_gradient, start, jac=True, method="BFGS").fun


def best_by_enumeration(S, k, count):
    """Return the least loss with k edges, and its graph."""
    graphs = itertools.combinations(itertools.combinations(range(len(S)), 2), k)
    return min((least_loss(S, edges, count), edges) for edges in graphs)
