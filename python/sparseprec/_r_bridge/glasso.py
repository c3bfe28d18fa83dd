"""The two problems of R's ``glasso``, with its conventions. The R side has checked ``rho``."""

from typing import Any

import numpy as np
from scipy import linalg
from sklearn.linear_model import Lasso

from sparseprec._base.types import Floats
from sparseprec._input.covariance import check_covariance
from sparseprec._penalized.lasso import graphical_lasso
from sparseprec._penalized.neighborhood import neighborhood_selection, require_semidefinite
from sparseprec._r_bridge.convert import Named, Reply
from sparseprec._r_bridge.fits import summary_of
from sparseprec._results.result import Result

MOST_SWEEPS = 100_000
# Below this, the gap of a regression is lost in rounding.
LEAST_TOL = 1e-13
# An eigenvalue below this share of the largest is zero but for rounding.
ROUNDING = 1e-12


def exact(S: Named, rho: Any, penalize_diagonal: bool, **options: Any) -> Reply:
    """Solve the graphical lasso. ``rho`` is a number or a matrix, with inf for a forced zero."""
    if np.ndim(rho):
        # The estimate is symmetric, so its penalty depends on rho_ij + rho_ji alone.
        rho = rho / 2 + rho.T / 2
    if penalize_diagonal and S.shape[0] == S.shape[1]:
        # The same problem, in a form that takes a zero variance, as glasso does.
        S = Named(S.values + np.diag(np.broadcast_to(rho, S.shape).diagonal()), S.columns)
    result = graphical_lasso(S, rho, **options)
    fields = {"w": result.covariance, "wi": result.precision, "objective": result.objective}
    return fields | _progress(result)


def approximate(S: Named, rho: Any, tol: float) -> Reply:
    """Return as column j of "wi" the lasso coefficients of variable j, under column j of rho."""
    if np.ndim(rho) == 0 and 0 < rho < np.inf:
        result = neighborhood_selection(S, rho, tol=tol)
        columns = result.columns
        return {"wi": np.eye(len(S)) - columns / columns.diagonal()} | _progress(result)
    covariance = check_covariance(S, matrices=6)
    require_semidefinite(covariance)
    scales = np.sqrt(covariance.variances)
    # On the correlations, coefficient kj is s_k / s_j times as large.
    weights = np.broadcast_to(rho, S.shape) / np.outer(scales, scales)
    coefficients, gap, sweeps = _regress_each(covariance.correlations(), weights, tol)
    return {
        "wi": coefficients * scales / scales[:, None],
        "gap": float(gap @ scales**2),
        "iterations": sweeps,
        "text": f"{len(S)} regressions, {np.count_nonzero(coefficients)} coefficients",
    }


def _progress(result: Result) -> Reply:
    iterations = result.counters.get("iterations", 0)
    return {"gap": result.gap, "iterations": iterations, "text": summary_of(result)}


def _regress_each(correlations: Floats, weights: Floats, tol: float) -> tuple[Floats, Floats, int]:
    """Return the coefficients, each regression's duality gap, and the most sweeps of any."""
    size = len(correlations)
    values, vectors = np.linalg.eigh(correlations)
    kept, gaps = values > ROUNDING * values[-1], np.zeros(size)
    if kept.all() and not weights.any():
        inverse = np.linalg.inv(correlations)
        return np.eye(size) - inverse / inverse.diagonal(), gaps, 1
    # Rows whose products are the correlations stand in for the samples.
    rows = (vectors[:, kept] * np.sqrt(values[kept])).T
    coefficients, sweeps = np.zeros((size, size)), 1
    for j, penalties in enumerate(weights.T):
        others = np.arange(size) != j
        free, penalised = others & (penalties == 0), others & (penalties > 0) & (penalties < np.inf)
        # Dividing a column by its penalty, and projecting out the free ones, leaves a plain lasso.
        block = np.column_stack([rows[:, j], rows[:, penalised] / penalties[penalised]])
        if penalised.any():
            basis = linalg.orth(rows[:, free]) if free.any() else rows[:, :0]
            block -= basis @ (basis.T @ block)
            lasso = Lasso(
                1 / len(rows), fit_intercept=False, tol=max(tol, LEAST_TOL), max_iter=MOST_SWEEPS
            ).fit(block[:, 1:], block[:, 0])
            coefficients[penalised, j] = lasso.coef_ / penalties[penalised]
            gaps[j], sweeps = lasso.dual_gap_ * len(rows), max(sweeps, lasso.n_iter_)
        if free.any():
            residual = rows[:, j] - rows @ coefficients[:, j]
            coefficients[free, j] = np.linalg.lstsq(rows[:, free], residual, rcond=None)[0]
    return coefficients, gaps, sweeps
