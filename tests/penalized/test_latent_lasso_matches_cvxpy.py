"""The latent graphical lasso finds the optimum, keeps a true bound, and names bad input."""

import math
from fractions import Fraction

import cvxpy as cp
import numpy as np
import pytest
from convex_oracle import INDEFINITE, lasso_objective, off_diagonal, sample_covariance
from planted import graph_under_factors

from sparseprec import (
    InputError,
    Interrupted,
    UnboundedError,
    _core,
    graphical_lasso,
    latent_graphical_lasso,
)

LARGER = np.corrcoef(graph_under_factors(40, 200, 2, seed=0)[0].T)


def value_at(result, S):
    T, L, problem = result.precision, result.low_rank, result.problem
    penalties = (
        off_diagonal(problem.alpha, len(S)) * abs(T)
    ).sum() + problem.rank_penalty * L.trace()
    return lasso_objective(S, 0 * S, T - L) + penalties


@pytest.mark.parametrize(
    ("n", "alpha", "rank_penalty"), [(50, 0.1, 0.2), (4, 0.2, 0.3), (50, 2, 0.3), (50, 0.1, 5)]
)
def test_it_agrees_with_cvxpy(n, alpha, rank_penalty):
    S = np.cov(graph_under_factors(6, n, 1, seed=n)[0].T)
    T, L = cp.Variable((6, 6), symmetric=True), cp.Variable((6, 6), PSD=True)
    cost = cp.trace(S @ (T - L)) - cp.log_det(T - L) + rank_penalty * cp.trace(L)
    cost += cp.sum(cp.multiply(off_diagonal(alpha, 6), cp.abs(T)))
    best = cp.Problem(cp.Minimize(cost)).solve("CLARABEL")
    result = latent_graphical_lasso(S, alpha, rank_penalty)
    assert result.status == "optimal"
    assert result.lower_bound <= best + 1e-6
    assert result.objective == pytest.approx(best, abs=3e-6)
    assert result.objective == pytest.approx(value_at(result, S), abs=1e-10)
    np.testing.assert_allclose(result.precision, T.value, atol=3e-3 * T.value.max())
    np.testing.assert_allclose(result.low_rank, L.value, atol=3e-3 * T.value.max())
    assert result.rank == np.linalg.matrix_rank(L.value, tol=1e-5)
    assert not result.precision[np.abs(T.value) < 1e-7].any()


def test_it_agrees_with_gglasso():
    solver = pytest.importorskip("gglasso.solver.single_admm_solver")
    options = {"latent": True, "mu1": 0.8, "tol": 1e-9, "rtol": 1e-9, "max_iter": 5000}
    theirs = solver.ADMM_SGL(LARGER, 0.1, np.eye(40), **options)[0]
    ours = latent_graphical_lasso(LARGER, 0.1, 0.8, tol=1e-9)
    np.testing.assert_allclose(ours.precision, theirs["Theta"], atol=2e-4)
    np.testing.assert_allclose(ours.low_rank, theirs["L"], atol=2e-4)


def test_the_loadings_are_those_of_unit_factors():
    result = latent_graphical_lasso(LARGER, 0.1, 0.8)
    B, T, observed = result.loadings, result.precision, result.observed_covariance
    assert B.shape == (40, result.rank)
    np.testing.assert_allclose(observed @ (T - result.low_rank), np.eye(40), atol=1e-10)
    np.testing.assert_allclose(observed, np.linalg.inv(T) + B @ B.T, atol=1e-10)
    strengths = np.sort(np.linalg.eigvalsh(B.T @ T @ B))[::-1]
    np.testing.assert_allclose(B.T @ T @ B, np.diag(strengths), atol=1e-9)


def test_a_large_rank_penalty_gives_the_lasso():
    lasso = graphical_lasso(LARGER, 0.3)
    result = latent_graphical_lasso(LARGER, 0.3, 50, warm_start=lasso)
    assert result.loadings.shape == (40, 0)
    assert not result.low_rank.any()
    assert result.objective == pytest.approx(lasso.objective, abs=2e-6)
    assert "no hidden factor" in " ".join(repr(result).split())


def test_a_run_cut_short_keeps_a_true_bound():
    best = latent_graphical_lasso(LARGER, 0.03, 0.3)
    for limit in ({"time_limit": 0}, {"time_limit": 0.002}, {"tol": 0.5}):
        result = latent_graphical_lasso(LARGER, 0.03, 0.3, **limit)
        assert result.lower_bound <= best.objective
        assert np.linalg.eigvalsh(result.observed_precision)[0] > 0
        assert result.objective == pytest.approx(value_at(result, LARGER), abs=1e-9)
        assert (result.status == "optimal") == (result.gap <= result.problem.tol)


def exact_value_at(result, S):
    """Return the objective in rational arithmetic, by Gaussian elimination."""
    S, T, F = map(np.vectorize(Fraction, [object]), (S, result.precision, result._root))
    left, problem = T - F @ F.T, result.problem
    value = (S * left).sum() + Fraction(problem.rank_penalty) * (F * F).sum()
    value += 2 * Fraction(problem.alpha) * abs(np.triu(T, 1)).sum()
    while left.size:
        assert left[0, 0] > 0
        value -= math.log(left[0, 0])
        left = left[1:, 1:] - np.outer(left[1:, 0], left[0, 1:]) / left[0, 0]
    return value


@pytest.mark.parametrize("seed", [0, 15, 42])
def test_the_objective_is_true_where_the_two_parts_are_huge_and_cancel(seed):
    # Beside the largest variance, the factors are nearly free of charge.
    scales = np.array([1e7, 1e3, 1, 1e-3])
    S = sample_covariance(3 + seed % 3, 4, seed) * np.outer(scales, scales)
    for tol in (1e-6, 0.3):
        result = latent_graphical_lasso(S, 0.5, 0.01, tol=tol)
        assert result.objective == pytest.approx(
            exact_value_at(result, S), abs=1e-7 + result.gap / 5
        )
        assert np.isfinite(result.loadings).all()


def test_threads_and_warm_starts_do_not_change_the_answer():
    def solve(alpha=0.1, **options):
        return latent_graphical_lasso(LARGER, alpha, 0.8, tol=1e-9, **options)

    one, warm = solve(threads=1), solve(warm_start=solve(0.2))
    np.testing.assert_array_equal(solve(threads=3).observed_precision, one.observed_precision)
    np.testing.assert_allclose(warm.observed_precision, one.observed_precision, atol=2e-4)


def test_ctrl_c_carries_the_answer(monkeypatch):
    solve = _core.latent_graphical_lasso

    def interrupted(run, *arguments):
        raw, run.interrupted = solve(run, *arguments), True
        return raw

    monkeypatch.setattr(_core, "latent_graphical_lasso", interrupted)
    with pytest.raises(Interrupted) as stop:
        latent_graphical_lasso(LARGER, 0.1, 0.8)
    assert stop.value.result.rank >= 2


def test_bad_input_is_named():
    singular = sample_covariance(3, 5)
    for penalties, zero in (((0, 1), "alpha"), ((1, 0), "rank_penalty")):
        with pytest.raises(UnboundedError, match=f"singular along .* positive {zero}"):
            latent_graphical_lasso(singular, *penalties)
    with pytest.raises(InputError, match=r"indefinite.*repair_covariance"):
        latent_graphical_lasso(INDEFINITE, 0.5, 0.5)
    with pytest.raises(InputError, match="rank_penalty must be at least 0"):
        latent_graphical_lasso(singular, 0.1, -1)
    with pytest.raises(InputError, match="warm_start must be a result for 5"):
        latent_graphical_lasso(singular, 0.1, 1, warm_start=graphical_lasso(np.eye(2), 0.1))
