"""The penalties of a small path are solved at once, and each answer keeps every promise."""

import numpy as np
import pytest
from convex_oracle import best_precision, mixed_samples, sample_covariance
from lasso_checks import assert_confirmed, assert_optimal, weights_of

import sparseprec as sp
from sparseprec import datasets
from sparseprec._base.warn import refitting
from sparseprec._estimators import ebic_path
from sparseprec._penalized import path as paths


@pytest.fixture
def solved_singly(monkeypatch):
    alphas = []

    def solve(S, alpha, **options):
        alphas.append(alpha)
        return sp.graphical_lasso(S, alpha, **options)

    monkeypatch.setattr(paths, "graphical_lasso", solve)
    return alphas


@pytest.mark.parametrize("diagonal", [False, True])
@pytest.mark.parametrize(("n", "p"), [(200, 2), (200, 12), (15, 20)])
def test_each_gap_is_confirmed_from_the_matrix_alone(n, p, diagonal, solved_singly):
    S = sample_covariance(n, p)
    path = sp.graphical_lasso_path(S, n_alphas=70, min_ratio=0.2, penalize_diagonal=diagonal)
    assert (solved_singly, len(path), len(path[0].edges)) == ([], 70, 0)
    for alpha, result in zip(path.alphas, path, strict=True):
        assert_confirmed(result, S, alpha, diagonal)


def test_the_bounds_bracket_cvxpys_optimum_in_any_units():
    S = sample_covariance(30, 6)
    optimum = best_precision(S, weights_of(0.1, 6))[0]
    for unit in (1e-100, 1.0, 1e100):
        found = sp.graphical_lasso_path(unit * S, [0.3 * unit, 0.1 * unit])[1]
        assert found.lower_bound - 1e-7 <= optimum + 6 * np.log(unit) <= found.objective + 1e-7


def test_ill_conditioned_penalties_go_to_the_solver_of_one(solved_singly):
    S = 0.999 ** np.abs(np.subtract.outer(range(20), range(20)))
    path = sp.graphical_lasso_path(S, [2.0, 1e-2, 1e-4])
    assert 1e-4 in solved_singly
    assert 2.0 not in solved_singly
    for alpha, result in zip(path.alphas, path, strict=True):
        assert_optimal(result, S, alpha, slack=1e-8)


@pytest.mark.filterwarnings("ignore:The best alpha lies at the end")
@pytest.mark.parametrize("options", [{}, {"penalize_diagonal": True}, {"forbidden": [(0, 1)]}])
def test_ebic_is_that_of_the_likelihood_without_the_penalty(options):
    X, alphas = mixed_samples(80, 6), [0.5, 0.2, 0.05]
    model = sp.GraphicalLasso("ebic", alphas=alphas, tol=1e-12, **options).fit(X)
    S = np.cov(X.T, bias=True)
    for alpha, found in zip(alphas, model.ebic_, strict=True):
        fit = sp.graphical_lasso(S, alpha, tol=1e-12, **options)
        loss = np.vdot(S, fit.precision) - np.linalg.slogdet(fit.precision)[1]
        expected = 80 * loss + len(fit.edges) * (np.log(80) + 2 * np.log(6))
        assert found == pytest.approx(expected, abs=1e-3)


def test_the_default_grid_is_scored_as_one_penalty_at_a_time_scores_it():
    X = datasets.make_random_edges(8, 3000, 12).samples
    ours, theirs = (
        sp.GraphicalLasso("ebic", solver=solver, tol=1e-10).fit(X) for solver in ("auto", "quic")
    )
    assert len(ours.alphas_) > 32
    np.testing.assert_allclose(ours.ebic_, theirs.ebic_, atol=0.1)


@pytest.mark.parametrize("n", [40, 400, 4000])
@pytest.mark.parametrize("start", [0.05, 0.5, 2.5])
def test_a_refit_that_skips_the_largest_penalties_makes_the_same_choice(n, start, monkeypatch):
    monkeypatch.setattr(ebic_path, "LIKELY_BELOW", start)
    X = datasets.make_random_edges(8, n, 12).samples
    with refitting():
        refit = sp.GraphicalLasso("ebic").fit(X)
    fit = sp.GraphicalLasso("ebic").fit(X)
    assert (refit.alpha_, len(refit.alphas_)) == (fit.alpha_, len(fit.alphas_))
    assert np.isfinite(fit.ebic_).all()
