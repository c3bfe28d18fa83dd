import numpy as np
import pytest
from lasso_checks import assert_confirmed
from scipy import sparse
from scipy.signal import lfilter
from scipy.sparse.linalg import splu

from sparseprec import GraphicalLasso, InputError, datasets, graphical_lasso
from sparseprec._base.run import Run
from sparseprec._input.covariance import Covariance
from sparseprec._penalized.edge_count import alpha_for_edges
from sparseprec._penalized.lasso import check_settings
from sparseprec._penalized.lasso import solve as solve_wide
from sparseprec._penalized.strongest import strongest

SETTINGS = check_settings(False, "auto", 1e-6)


def gram_of(X):
    return Covariance.of_samples((X - X.mean(axis=0)) / X.std(axis=0))


def noise(n, p):
    return np.random.default_rng(0).normal(size=(n, p))


@pytest.mark.parametrize("count", [1, 300, 5000])
def test_the_strongest_pairs_of_either_form_of_s(monkeypatch, count):
    monkeypatch.setattr("sparseprec._penalized.strongest.BLOCK_ENTRIES", 700)
    Z = noise(21, 95) * np.geomspace(0.01, 100, 95)
    sizes = np.abs(Z.T @ Z / 21)[np.triu_indices(95, 1)]
    expected = np.sort(np.append(sizes, np.zeros(count)))[::-1][:count]
    for S in (Covariance.of_samples(Z), Covariance.of_samples(Z).dense()):
        np.testing.assert_allclose(strongest(S, count), expected, rtol=1e-9)


@pytest.mark.parametrize("penalize_diagonal", [False, True])
def test_small_components_from_samples(penalize_diagonal):
    X = datasets.make_factors(200, 40).samples * np.linspace(0.8, 1.2, 200)
    X -= X.mean(axis=0)
    settings = SETTINGS._replace(penalize_diagonal=penalize_diagonal)
    result = solve_wide(Covariance.of_samples(X), 1.2, settings, None, Run())
    assert len(result.edges) > 100
    assert_confirmed(result, X.T @ X / 40, 1.2, penalize_diagonal)


def test_a_giant_component_is_solved_with_no_room_for_a_dense_matrix():
    X = noise(30, 900)
    S, settings = np.corrcoef(X.T), SETTINGS._replace(memory=900**2 * 6)
    result = solve_wide(gram_of(X), 0.52, settings, None, Run())
    assert result.counters["components"] < 200
    assert_confirmed(result, S, 0.52)
    assert result.lower_bound <= graphical_lasso(S, 0.52, tol=1e-9).objective
    for alpha in (0.35, 0.05):
        with pytest.raises(InputError, match=r"900 variables.*GB"):
            solve_wide(gram_of(X), alpha, settings, None, Run())


def test_strong_correlations_are_solved_with_no_room_for_a_dense_matrix():
    X = datasets.make_factors(400, 40, factors=2).samples
    result = solve_wide(gram_of(X), 0.5, SETTINGS._replace(memory=3.5e6), None, Run())
    assert result.counters["iterations"] - result.counters.get("sweeps", 0) > 20
    assert len(result.edges) > 1000
    assert_confirmed(result, np.corrcoef(X.T), 0.5)


def chain_with_a_bend(ends):
    """Two strong links imply a covariance of 0.1225 between their ends, at an alpha of 0.2."""
    S = np.eye(600) + 0.25 * (np.eye(600, k=1) + np.eye(600, k=-1))
    S[300:303, 300:303] = [[1, 0.55, ends], [0.55, 1, 0.55], [ends, 0.55, 1]]
    return S, Covariance.of_samples(np.linalg.cholesky(S).T * np.sqrt(600))


def test_an_edge_that_no_correlation_shows_is_found_far_along_a_chain():
    S, samples = chain_with_a_bend(-0.15)
    result = solve_wide(samples, 0.2, SETTINGS, None, Run())
    assert "sweeps" not in result.counters
    assert [300, 302] in result.edges.tolist()
    assert_confirmed(result, S, 0.2)


@pytest.mark.parametrize(("ends", "tol"), [(-0.15, 0.1), (-0.08, 1e-4), (-0.0776, 1e-6)])
def test_the_bound_pays_for_an_edge_that_is_too_weak_to_let_in(ends, tol):
    S, samples = chain_with_a_bend(ends)
    result = solve_wide(samples, 0.2, SETTINGS._replace(tol=tol), None, Run())
    exact = graphical_lasso(S, 0.2, tol=1e-10)
    assert len(result.edges) == len(exact.edges) - 1
    assert result.status == "optimal"
    assert result.lower_bound < exact.objective < result.objective


def test_a_long_chain_whose_chance_edges_fill_the_factor_is_optimal():
    p, alpha = 20_000, 0.415
    X = lfilter([0.8], [1, -0.6], noise(100, p))
    Z = (X - X.mean(axis=0)) / X.std(axis=0) / 10
    result = solve_wide(gram_of(X), alpha, SETTINGS, None, Run())
    assert result.status == "optimal"
    T = sparse.csc_array(result.to_sparse())
    factor = splu(T, permc_spec="MMD_AT_PLUS_A", options={"SymmetricMode": True})
    i, j, t = sparse.find(T)
    cost = t @ np.sum(Z[:, i] * Z[:, j], axis=0) + alpha * np.abs(t[i != j]).sum()
    assert result.objective == pytest.approx(cost - np.log(factor.U.diagonal()).sum(), abs=1e-8)
    for column in result.edges[np.diff(result.edges)[:, 0] > 50][:100, 0]:
        unit, signs = np.arange(p) == column, np.sign(T[:, [column]].toarray()[:, 0])
        excess = factor.solve(1.0 * unit) - Z.T @ Z[:, column]
        assert np.abs(excess).max() < alpha + 1e-3
        assert np.abs(excess - alpha * signs * ~unit)[signs != 0].max() < 1e-3


def test_a_run_stopped_while_screening_has_a_finite_true_bound():
    X = noise(30, 200)
    result = solve_wide(gram_of(X), 0.3, SETTINGS, None, Run(time_limit=0))
    assert result.status == "time_limit"
    assert -np.inf < result.lower_bound < graphical_lasso(np.corrcoef(X.T), 0.3).objective


@pytest.mark.parametrize("unit", [1e-140, 1e-30, 1e30, 1e140])
@pytest.mark.parametrize("spread", [0, 6])
def test_bounds_from_samples_hold_in_any_units(unit, spread):
    # A few variables are far smaller than the rest, and have no edge.
    X = noise(30, 500)
    X /= np.sqrt(np.mean(X**2, axis=0))
    X[:, ::7] *= 10.0**-spread
    exact = graphical_lasso(X.T @ X / 30, 0.52, tol=1e-9)
    optimum = exact.objective + 1000 * np.log(unit)
    S, settings = Covariance.of_samples(X * unit), SETTINGS._replace(memory=500**2 * 6)
    solved = solve_wide(S, 0.52 * unit**2, settings, None, Run())
    stopped = solve_wide(S, 0.52 * unit**2, settings, None, Run(time_limit=0))
    assert solved.status == "optimal"
    assert solved.objective == pytest.approx(optimum, abs=2e-6)
    assert -np.inf < stopped.lower_bound < solved.lower_bound <= optimum + 1e-9


def search(X, target):
    gram = gram_of(X)
    return alpha_for_edges(
        gram, target, lambda a: len(solve_wide(gram, a, SETTINGS, None, Run()).edges)
    )


@pytest.mark.parametrize("target", [0, 5, 300, 1500])
def test_alpha_is_chosen_for_a_number_of_edges(target):
    X = datasets.make_factors(300, 40, factors=2).samples
    alpha, edges = search(X, target)
    assert abs(edges - target) <= 0.03 * target
    assert abs(len(graphical_lasso(np.corrcoef(X.T), alpha).edges) - edges) <= 2


def test_the_estimator_finds_about_p_edges_without_forming_s(monkeypatch):
    monkeypatch.setattr("sparseprec._input.covariance.Covariance.matrix", None)
    X = datasets.make_chain(4000, 60).samples
    model = GraphicalLasso("density", density=2 / 3999, standardize=True).fit(X)
    assert model.result_.status == "optimal"
    assert abs(len(model.edges_) - 4000) <= 120
    assert np.mean(np.diff(model.edges_) == 1) > 0.6


def test_copies_of_a_column_enter_together():
    X = noise(40, 100)
    X[:, :30] = X[:, :1]
    assert search(X, 40)[1] == 30 * 29 // 2
