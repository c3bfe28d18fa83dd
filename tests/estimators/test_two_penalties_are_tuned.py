"""The walk over two penalties finds the best pair, and EBIC's refits reach the true maxima."""

import math
from types import SimpleNamespace

import cvxpy as cp
import numpy as np
import pytest
from planted import graph_under_factors, groups_with_shared_edges
from scipy.sparse.csgraph import connected_components
from sklearn.decomposition import FactorAnalysis

from sparseprec import fit_graph, joint_graphical_lasso, latent_graphical_lasso
from sparseprec._estimators.budget import Budget
from sparseprec._estimators.two_penalties.by_ebic import EbicScores
from sparseprec._estimators.two_penalties.grid import Scales, Walk, make_grid
from sparseprec._estimators.two_penalties.refits import free_values, joint_deviance, latent_deviance
from sparseprec._input.covariance import Covariance

SCALES = Scales((1.0, 8.0), [(1.0, 8 * 0.7**step) for step in range(10)], 0.1, 5)
NO_LIMIT = Budget(0.0, None)
LISTED = np.array([0.9, 0.3, 0.1, 0.03])


@pytest.mark.parametrize("peak", [(0.5, 2), (0.01, 0.01), (0.3, 0.1)])
@pytest.mark.parametrize("given", [(None, None), (LISTED, None), (None, LISTED), (LISTED, LISTED)])
def test_the_walk_finds_the_peak_and_solves_no_pair_twice(peak, given):
    def merit(pair):
        # As where a graph is too dense for a refit.
        return -np.square(np.log(pair) - np.log(peak)).sum() if pair[0] > peak[0] / 2 else -math.inf

    def judge(pair, start):
        assert pair not in tried
        assert start in tried or not tried
        tried.append(pair)
        return merit(pair), pair

    grid, tried = make_grid(*given, lambda: SCALES), []
    best, fits = Walk(grid, judge, lambda: True).best()
    pairs = grid.pairs.reshape(-1, 2)
    assert merit(best) == max(map(merit, pairs))
    assert fits == best
    assert len(tried) == 16 if all(grid.is_given) else len(tried) < len(pairs) / 2


def test_a_line_ends_at_a_plain_loss():
    def tried(margin):
        grid = make_grid(None, np.array([1.0]), lambda: SCALES)
        walk = Walk(
            grid, lambda pair, _: (-abs(math.log(pair[0] / 0.1)), None), lambda: True, margin
        )
        assert walk.best()[0] == pytest.approx((0.8**10, 1))
        return len(walk.merits)

    assert (tried(math.inf), tried(0.01)) == (7, 3)


@pytest.mark.parametrize(("best", "expected"), [(100, -math.inf), (10_000, -9000)])
def test_a_dense_graph_is_refitted_only_if_the_way_to_it_is_not_hopeless(best, expected):
    def ebic(fit):
        refitted.append(len(fit.edges))
        return abs(len(fit.edges) - best)

    def attempt(pair, _):
        return SimpleNamespace(edges=range(round(100 / pair[0])))

    refitted, score = [], EbicScores(attempt, lambda fit: len(fit.edges), ebic, 50)
    score((1, 1), None)
    assert score((0.1, 1), None)[0] == expected
    assert (1000 in refitted) == (expected > -math.inf)


@pytest.mark.parametrize("direct_size", [0, 1500])
def test_the_tied_refit_adds_up_over_components_and_lone_variables(direct_size, monkeypatch):
    monkeypatch.setattr("sparseprec._estimators.two_penalties.tied_fit.BATCH", 5)
    monkeypatch.setattr("sparseprec._estimators.two_penalties.tied_fit.DIRECT_SIZE", direct_size)
    S = 2 * np.corrcoef(groups_with_shared_edges(40, 200, 1, seed=0)[0][0].T)
    fit = joint_graphical_lasso([S, S], 0.65, 0.1, penalty="fused")
    sizes = np.bincount(connected_components(fit.precisions[0] != 0)[1])
    assert (sizes == 1).any()
    assert (sizes > 1).sum() > 3
    found = joint_deviance([Covariance(S)] * 2, [200, 200], fit, NO_LIMIT)
    assert found == pytest.approx(400 * fit_graph(S, fit.edges).objective, abs=0.1)


@pytest.mark.parametrize("penalty", ["group", "fused", "sequence"])
def test_the_joint_refit_agrees_with_cvxpy(penalty, monkeypatch):
    matrices = [np.corrcoef(X[:, :5].T) for X in groups_with_shared_edges(10, 40, 3, seed=2)[0]]
    counts, fit = [400, 200, 300], joint_graphical_lasso(matrices, 0.05, 0.04, penalty=penalty)
    T, rules = [cp.Variable((5, 5), symmetric=True) for _ in matrices], []
    neighbours = {"group": [], "sequence": [(0, 1), (1, 2)], "fused": [(0, 1), (1, 2), (0, 2)]}
    for i, j in zip(*np.triu_indices(5, 1), strict=True):
        own = fit.precisions[:, i, j]
        rules += [T[k][i, j] == 0 for k in range(3) if not own[k]]
        rules += [T[a][i, j] == T[b][i, j] for a, b in neighbours[penalty] if own[a] == own[b] != 0]
    losses = [cp.trace(S @ own) - cp.log_det(own) for S, own in zip(matrices, T, strict=True)]
    best = cp.Problem(cp.Minimize(np.array(counts) / 100 @ cp.hstack(losses)), rules).solve(
        "CLARABEL"
    )
    found = joint_deviance(list(map(Covariance, matrices)), counts, fit, NO_LIMIT)
    assert found == pytest.approx(100 * best, abs=0.2)
    monkeypatch.setattr("sparseprec._estimators.two_penalties.tied_fit.DIRECT_SIZE", 0)
    by_gradients = joint_deviance(list(map(Covariance, matrices)), counts, fit, NO_LIMIT)
    assert by_gradients == pytest.approx(100 * best, abs=0.2)
    numbers = free_values(fit)
    assert (numbers.max() + 1 < (numbers >= 0).sum()) == (penalty != "group")


def test_the_refit_of_equal_groups_is_that_of_one_even_among_near_copies():
    rng = np.random.default_rng(0)
    copies = np.tile(groups_with_shared_edges(10, 100, 1, seed=0)[0][0], 3)
    S = np.corrcoef((copies + rng.normal(size=(100, 30)) * np.geomspace(0.01, 0.3, 30)).T)
    fit = joint_graphical_lasso([S, S], 0.4, 0.2, penalty="fused")
    found = joint_deviance([Covariance(S)] * 2, [100, 100], fit, NO_LIMIT)
    assert found == pytest.approx(200 * fit_graph(S, fit.edges).objective, abs=2)


def test_the_refit_of_factors_alone_is_factor_analysis():
    X = graph_under_factors(20, 500, 2, seed=0)[0]
    X /= X.std(axis=0)
    S = np.corrcoef(X.T)
    fit = latent_graphical_lasso(S, 1, 1.5)
    assert (fit.rank, len(fit.edges)) == (2, 0)
    score = FactorAnalysis(2, tol=1e-6, svd_method="lapack").fit(X).score(X)
    expected = -500 * (2 * score + 20 * math.log(2 * math.pi))
    found = latent_deviance(Covariance(S), 500, fit, np.array([20, 10]), NO_LIMIT)
    assert found == (pytest.approx(expected + 30, abs=1), 2)
    assert latent_deviance(Covariance(S), 500, fit, np.array([20, 1e6]), NO_LIMIT)[1] == 1
