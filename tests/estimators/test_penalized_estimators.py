import pickle

import numpy as np
import pytest
from convex_oracle import INDEFINITE, mixed_samples
from joblib import parallel_config
from scipy import stats
from sklearn import covariance
from sklearn.model_selection import cross_val_score
from sklearn.utils.estimator_checks import check_estimator

import sparseprec as sp
from sparseprec.datasets import make_chain

X = mixed_samples(80, 8)
KINDS = {
    "l1": sp.GraphicalLasso,
    "adaptive": lambda *a, **k: sp.GraphicalLasso(*a, penalty="adaptive", **k),
    "scad": lambda *a, **k: sp.GraphicalLasso(*a, penalty="scad", **k),
    "clime": sp.Clime,
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "estimator",
    [
        sp.GraphicalLasso(),
        sp.GraphicalLasso("ebic", alphas=[0.5, 0.2, 0.1], penalty="adaptive"),
        sp.Clime(),
    ],
)
def test_scikit_learns_checks_pass(estimator):
    check_estimator(estimator)


@pytest.mark.parametrize("assume_centered", [False, True])
@pytest.mark.parametrize("alpha", [0, 0.01, 0.3])
def test_a_number_gives_scikit_learns_answer(alpha, assume_centered):
    shifted, options = X + 0.3, {"assume_centered": assume_centered}
    theirs = covariance.GraphicalLasso(
        alpha, tol=1e-9, enet_tol=1e-12, max_iter=5000, **options
    ).fit(shifted)
    ours = sp.GraphicalLasso(alpha, tol=1e-10, **options).fit(shifted)
    np.testing.assert_allclose(ours.precision_, theirs.precision_, atol=1e-4, rtol=1e-4)
    np.testing.assert_array_equal(ours.precision_ == 0, theirs.precision_ == 0)
    assert ours.score(shifted) == pytest.approx(theirs.score(shifted), abs=1e-4)


def test_wide_data_are_solved_without_forming_the_covariance(monkeypatch):
    dense = sp.GraphicalLasso("density", density=0.25).fit(X)
    monkeypatch.setattr("sparseprec._input.samples.dataset.WIDE_FROM", 2)
    wide = sp.GraphicalLasso("density", density=0.25).fit(X)
    assert "input_covariance_" not in vars(wide)
    np.testing.assert_array_equal(wide.edges_, dense.edges_)
    expected = sp.graphical_lasso(dense.input_covariance_, wide.alpha_).precision
    np.testing.assert_allclose(wide.precision_, expected, atol=1e-3)


def test_clime_standardises_and_perturbs_by_default():
    fitted, spread = sp.Clime(0.15).fit(X), X.std(axis=0)
    expected = sp.clime(np.corrcoef(X.T), 0.15, perturb=True).precision / np.outer(spread, spread)
    np.testing.assert_allclose(fitted.precision_, expected, atol=1e-10)


@pytest.mark.parametrize("kind", KINDS)
def test_cross_validation_agrees_with_scikit_learns(kind):
    grid = [0.4, 0.15, 0.05]
    fitted = KINDS[kind](grid[::-1], cv=3).fit(X)
    expected = np.array([cross_val_score(KINDS[kind](alpha), X, cv=3) for alpha in grid]).T
    np.testing.assert_allclose(fitted.cv_scores_, expected, atol=0.05)
    assert fitted.alpha_ == grid[expected.mean(axis=0).argmax()]
    again = pickle.loads(pickle.dumps(KINDS[kind](fitted.alpha_).fit(X)))
    np.testing.assert_array_equal(fitted.precision_, again.precision_)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("n", [40, 3000])
def test_the_default_grid_goes_past_its_best_point(kind, n):
    samples = make_chain(12, n).samples
    fitted = KINDS[kind]("cv", cv=3).fit(samples)
    assert fitted.alphas_[-1] < fitted.alpha_ < fitted.alphas_[0]
    assert {(i, i + 1) for i in range(11)} <= set(map(tuple, fitted.edges_)) or n == 40


@pytest.mark.parametrize("kind", KINDS)
def test_ebic_is_the_stated_formula(kind):
    fitted = KINDS[kind]("ebic", ebic_gamma=0.25, standardize=True).fit(X)
    T = fitted.result_.precision
    fit = np.vdot(np.corrcoef(X.T), T) - np.linalg.slogdet(T)[1]
    expected = 80 * fit + len(fitted.edges_) * (np.log(80) + np.log(8))
    assert fitted.ebic_.min() == pytest.approx(expected, abs=0.5)
    assert fitted.alpha_ == fitted.alphas_[fitted.ebic_.argmin()]
    assert len(fitted.edges_)


@pytest.mark.parametrize("kind", ["l1", "adaptive", "clime"])
def test_a_target_density_is_met(kind):
    assert len(KINDS[kind]("density", density=0.25).fit(X).edges_) == 7


def test_error_control_is_the_critical_value_of_a_correlation_test():
    fitted = sp.GraphicalLasso("error_control", error_level=0.1).fit(X)
    correlation = fitted.alpha_ / np.sort(X.std(axis=0))[-2:].prod()
    null = stats.beta(39, 39, loc=-1, scale=2)
    assert null.sf(correlation) == pytest.approx(0.1 / (2 * 8**2))


def test_folds_in_parallel_give_the_same_scores():
    with parallel_config(backend="threading"):
        serial, parallel = (sp.Clime("cv", cv=2, n_jobs=jobs).fit(X) for jobs in (None, 2))
    np.testing.assert_array_equal(serial.cv_scores_, parallel.cv_scores_)


def test_candidates_without_an_answer_are_passed_over():
    fitted = sp.Clime([0.7, 0.001], perturb=False, cv=2).fit(X[:8])
    assert fitted.alpha_ == 0.7
    assert np.isneginf(fitted.cv_scores_[:, 1]).all()
    options = {"covariance": "precomputed", "n_samples": 50, "alphas": [0.6, 0.1]}
    assert sp.GraphicalLasso("ebic", **options).fit(INDEFINITE).alpha_ == 0.6
    with pytest.raises(sp.InfeasibleError):
        sp.Clime(0.001, perturb=False).fit(X[:5])


def test_an_indefinite_clime_estimate_warns():
    with pytest.warns(UserWarning, match="not positive definite"):
        fitted = sp.Clime(0.01, perturb=False, covariance="precomputed").fit(INDEFINITE)
    assert fitted.score(INDEFINITE) == -np.inf


@pytest.mark.parametrize("kind", KINDS)
def test_a_time_limit_covers_the_tuning(kind):
    with pytest.warns(UserWarning, match="time_limit|not positive definite"):
        fitted = KINDS[kind]([0.1, 0.2], time_limit=0).fit(X)
    assert (fitted.alpha_, fitted.result_.status) == (0.2, "time_limit")


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"alpha": "aic"}, "must be one of"),
        ({"alpha": []}, "list of numbers"),
        ({"alpha": [0.1, -1]}, "at least 0"),
        ({"alpha": "cv", "alphas": 0.5}, "list of numbers"),
        ({"alpha": "density", "density": 2}, "at most 1"),
        ({"alpha": "ebic", "covariance": "precomputed"}, "Pass n_samples"),
        ({"penalty": "l2"}, "penalty must be one of"),
    ],
)
def test_bad_options_are_named(options, text):
    data = np.cov(X.T) if "covariance" in options else X
    with pytest.raises(sp.InputError, match=text):
        sp.GraphicalLasso(**options).fit(data)
