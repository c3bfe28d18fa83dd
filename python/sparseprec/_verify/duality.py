"""The bound of a dual matrix: f(T) >= p + log det W - sum_ij conjugate(W_ij - S_ij)."""

from typing import Any

import numpy as np

from sparseprec._types import Floats

EPS = float(np.finfo(float).eps)


def caps_of(big_m: Any, size: int) -> Floats:
    """Return the limit on each entry. A number leaves the diagonal free."""
    caps = np.full((size, size), np.inf if big_m is None else big_m, dtype=np.float64)
    if np.ndim(big_m) == 0:
        np.fill_diagonal(caps, np.inf)
    return caps


def conjugate(R: Floats, caps: Floats, ridge: float) -> Floats:
    """Return the maximum of ``R t - ridge t^2 / 2`` over ``|t| <= caps``."""
    size = np.minimum(caps, np.abs(R) / ridge) if ridge else np.where(R == 0, 0, caps)
    gains: Floats = size * (np.abs(R) - ridge / 2 * size) if ridge else size * np.abs(R)
    return gains


def log_det_bound(W: Floats) -> tuple[float, Floats]:
    """Return ``p + log det W`` less an allowance for rounding, and the inverse of W."""
    roots = np.sqrt(W.diagonal())
    factor = np.linalg.cholesky(W / np.outer(roots, roots))
    inverse = np.linalg.inv(factor).T @ np.linalg.inv(factor)
    logs = np.log(W.diagonal())
    allowance = 4 * EPS * (inverse.trace() + 4 * (1 + np.abs(logs)).sum())
    value = len(W) + logs.sum() + 2 * np.log(factor.diagonal()).sum() - allowance
    return float(value), inverse / np.outer(roots, roots)


def fit_graph_bound(S: Floats, problem: dict[str, Any], W: Floats) -> float:
    is_allowed = np.eye(len(S), dtype=bool)
    rows, columns = problem["edges"].T
    is_allowed[rows, columns] = is_allowed[columns, rows] = True
    caps, ridge = np.where(is_allowed, caps_of(problem["big_m"], len(S)), 0), problem["ridge"]
    W = np.where(np.isinf(caps) & (ridge == 0), S, W)
    return log_det_bound(W)[0] - float(conjugate(W - S, caps, ridge).sum())


def graphical_lasso_bound(S: Floats, problem: dict[str, Any], W: Floats) -> float:
    """Any W within alpha of S gives the minimum of ``<W, T> - log det T`` as a bound."""
    alpha = np.full(S.shape, problem["alpha"], dtype=np.float64)
    if not problem["penalize_diagonal"]:
        np.fill_diagonal(alpha, 0)
    W = np.clip(W, S - alpha, S + alpha)
    low, high = problem["min_eigenvalue"], problem["max_eigenvalue"] or np.inf
    if (low, high) == (0, np.inf):
        return log_det_bound(W)[0]
    w = np.linalg.eigvalsh(W)
    t = np.clip(1 / np.maximum(w, 0), low, high)
    return float((w * t - np.log(t)).sum() - 16 * EPS * np.abs(w).max() * t.sum())
