"""The latent correlation behind Kendall's tau, where values are tied.

For continuous data with a Gaussian copula it is sin(pi tau / 2). Ties inflate tau-b, so for ratings
that is too large. Let each column be a rising step function f of a standard normal, and expand
sign(f(z) - f(z')) in the orthonormal Hermite polynomials h_a(z) h_b(z'), with coefficients c_ab.
By Mehler's formula, two columns with the latent correlation r have

    tau_b = sum over a and b of r^(a + b) c_ab c'_ab,

once each c is scaled to unit length. That is tabulated for each pair, and inverted.
"""

import numpy as np
from scipy import special

from sparseprec._base.types import Floats
from sparseprec._input.samples.weights import level_counts

# Where fewer than this share of the pairs of rows are tied, the bias is under about 0.015.
MANY_TIES = 0.05
# The terms with a + b up to this. The rest are given the shape that they have without ties.
DEGREE = 31
# Tau is nearly linear in arcsin r, so a coarse table interpolates well.
ANGLES = np.linspace(-np.pi / 2, np.pi / 2, 65)
# A column with few ties is taken to have this many equally likely values.
CONTINUOUS_LEVELS = 2000
PAIRS_AT_ONCE = 1 << 15


def latent_correlations(tau: Floats, samples: Floats, weights: Floats | None = None) -> Floats:
    """Return the correlations for a matrix of tau-b. Ties only ever move one towards zero.

    Lopsided items would need a larger one, but their tau is too noisy to magnify: two rare answers
    that never meet would have a latent correlation near -1.
    """
    correlations = np.sin(np.pi / 2 * tau)
    shares = [_level_shares(column, weights) for column in samples.T]
    tied = np.flatnonzero([levels is not None for levels in shares])
    if not tied.size:
        return correlations
    smooth = _coefficients(np.full(CONTINUOUS_LEVELS, 1 / CONTINUOUS_LEVELS))
    terms = np.array([smooth if levels is None else _coefficients(levels) for levels in shares])
    degrees = np.concatenate([np.full(degree + 1, degree) for degree in range(1, DEGREE + 1)])
    powers = np.sin(ANGLES)[:, None] ** np.arange(1, DEGREE + 1)
    tail = 2 / np.pi * ANGLES - powers @ np.bincount(degrees, smooth**2)[1:]
    basis = np.column_stack([powers, tail / tail[-1]])
    parts = [terms[:, degrees == degree] for degree in range(1, DEGREE + 1)]
    parts.append(np.sqrt(np.maximum(1 - (terms**2).sum(axis=1, keepdims=True), 0)))
    height = max(PAIRS_AT_ONCE // len(tau), 1)
    for top in range(0, len(tied), height):
        rows = tied[top : top + height]
        table = basis @ np.array([(part[rows] @ part.T).ravel() for part in parts])
        latent = _invert(table, tau[rows].ravel()).reshape(len(rows), -1)
        plain = np.sin(np.pi / 2 * tau[rows])
        is_smaller = (np.abs(latent) < np.abs(plain)) & (np.abs(tau[rows]) < 1 - 1e-12)
        correlations[rows] = np.where(is_smaller, latent, plain)
        correlations[:, rows] = correlations[rows].T
    return np.asarray((correlations + correlations.T) / 2)


def _level_shares(column: Floats, weights: Floats | None) -> Floats | None:
    """Return the share of each of the sorted values, or None if few are tied or all are."""
    counts = level_counts(column, weights)[1]
    n = counts.sum()
    if len(counts) < 2 or counts @ (counts - 1) < MANY_TIES * n * (n - 1):
        return None
    return np.asarray(counts / n)


def _coefficients(shares: Floats) -> Floats:
    """Return the scaled c_ab of a column, in the order of a + b."""
    below = np.cumsum(shares)[:-1]
    cuts = special.ndtri(np.clip(below, 1e-15, 1 - 1e-15))
    # integrals[l, a] is that of h_a times the normal density, up to the lower cut of level l.
    integrals = np.zeros((len(shares) + 1, DEGREE + 1))
    integrals[1:, 0] = np.append(below, 1)
    previous, current = np.zeros_like(cuts), np.exp(-(cuts**2) / 2) / np.sqrt(2 * np.pi)
    for a in range(1, DEGREE + 1):
        integrals[1:-1, a] = -current / np.sqrt(a)
        previous, current = current, (cuts * current - np.sqrt(a - 1) * previous) / np.sqrt(a)
    lower_less_higher = integrals[:-1] + integrals[1:] - integrals[-1]
    matrix = (
        np.diff(integrals, axis=0).T
        @ lower_less_higher
        / np.sqrt(np.maximum(1 - shares @ shares, 1e-15))
    )
    flipped = matrix[:, ::-1]
    return np.concatenate([flipped.diagonal(DEGREE - total) for total in range(1, DEGREE + 1)])


def _invert(table: Floats, tau: Floats) -> Floats:
    """Return the correlation at which each column of ``table``, tau at `ANGLES`, meets its tau."""
    step = np.clip((table < tau).sum(axis=0), 1, len(ANGLES) - 1)
    low, high = (table[at, np.arange(len(tau))] for at in (step - 1, step))
    share = np.clip((tau - low) / np.maximum(high - low, 1e-12), 0, 1)
    return np.asarray(np.sin(ANGLES[step - 1] + share * (ANGLES[1] - ANGLES[0])))
