"""Whole weights act as repeated rows, and criteria take Kish's n."""

import numpy as np
import pytest
from sklearn import config_context
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold

import sparseprec as sp
from sparseprec import DataWarning, InputError
from sparseprec._base.choices import CORRELATIONS
from sparseprec._input.samples import InputOptions, correlation, prepare
from sparseprec.datasets import make_chain

pytestmark = pytest.mark.filterwarnings("error")
RNG = np.random.default_rng(3)
X = make_chain(5, 120).samples + 2
COUNTS = RNG.integers(0, 5, len(X))
UNEVEN = RNG.lognormal(sigma=0.7, size=len(X))
MIXED = np.column_stack([X[:, :2], X[:, 2].round().clip(1, 4), X[:, 3] > 3, X[:, 4] > 1.2])
GAPPY = np.where(RNG.random(X.shape) < 0.08, np.nan, MIXED)
CASES = [
    *((kind, missing) for kind in CORRELATIONS for missing in ("error", "listwise", "pairwise")),
    ("pearson", "em"),
]
ESTIMATORS = [
    sp.SparsePrecision(method="local"),
    sp.SparsePrecision([2, 4, 10], method="local"),
    sp.GraphicalLasso("ebic", penalty="scad"),
    sp.GraphicalLasso("stars", n_resamples=4, stars_threshold=0.2),
    sp.GraphicalLassoCV(n_refinements=1, cv=3),
    sp.Clime("cv", cv=2),
]


def kish(weights):
    return weights.sum() ** 2 / (weights @ weights)


@pytest.mark.parametrize(("kind", "missing"), CASES)
def test_whole_weights_are_repeated_rows(kind, missing):
    table = MIXED if missing == "error" else GAPPY
    model = sp.GraphicalLasso(0.1, correlation=kind, missing=missing, tol=1e-10)
    repeated = clone(model).fit(np.random.default_rng(0).permutation(table.repeat(COUNTS, axis=0)))
    model.fit(table, sample_weight=COUNTS)
    np.testing.assert_allclose(model.input_covariance_, repeated.input_covariance_, atol=1e-7)
    np.testing.assert_allclose(model.location_, repeated.location_, atol=1e-7)
    expected = repeated.score(table.repeat(COUNTS[::-1], axis=0))
    assert model.score(table, sample_weight=COUNTS[::-1]) == pytest.approx(expected, abs=1e-5)
    assert model.n_samples_ < 0.9 * len(table)
    assert model.result_.problem.matrix.endswith("with the rows weighted")


def test_both_ways_to_kendalls_tau_agree():
    by_signs = correlation.kendall_tau(GAPPY, UNEVEN)
    np.testing.assert_allclose(correlation._tau_by_sorting(GAPPY, UNEVEN), by_signs, atol=1e-12)


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=lambda model: type(model).__name__)
def test_only_ratios_matter_and_zero_drops_a_row(estimator):
    model = clone(estimator).fit(X, sample_weight=UNEVEN)
    assert model.n_samples_ == round(kish(UNEVEN))
    expected = np.cov(X.T, aweights=UNEVEN, bias=True) / np.outer(model.scale_, model.scale_)
    np.testing.assert_allclose(model.input_covariance_, expected, atol=1e-12)
    padded = clone(estimator).fit(
        np.vstack([-X[:7], X]), sample_weight=np.r_[[0] * 7, 1e200 * UNEVEN]
    )
    np.testing.assert_allclose(padded.precision_, model.precision_, atol=1e-6)
    equal = clone(estimator).fit(X, sample_weight=np.full(len(X), 0.3))
    np.testing.assert_array_equal(equal.precision_, clone(estimator).fit(X).precision_)


def test_ebic_prices_an_edge_by_kishs_n():
    n = round(kish(UNEVEN))
    cost = sp.SparsePrecision().fit(X, sample_weight=UNEVEN).result_.problem.edge_cost
    assert cost == pytest.approx((np.log(n) + 2 * np.log(5)) / n)


def test_cross_validation_is_the_weighted_mean_over_all_held_out_rows():
    decay = 0.98 ** np.arange(len(X))[::-1]
    tuned = sp.SparsePrecision([4, 10], cv=3).fit(X, sample_weight=decay)
    total = 0.0
    for train, test in KFold(3).split(X):
        fold = sp.SparsePrecision(4).fit(X[train], sample_weight=decay[train])
        total += decay[test].sum() * fold.score(X[test], sample_weight=decay[test])
    assert tuned.scores_["score"][0] == pytest.approx(total / decay.sum(), abs=1e-5)


@pytest.mark.parametrize("kind", CORRELATIONS)
def test_steep_decay_gives_light_folds_their_own_unit(kind):
    decay = 0.9 ** np.arange(3 * len(X))
    data = prepare(np.tile(MIXED, (3, 1)), InputOptions(correlation=kind), sample_weight=decay)
    old = data.take(np.arange(120, 360))
    recent = data.take(np.arange(240))
    np.testing.assert_allclose(old.covariance.matrix, recent.covariance.matrix, atol=1e-5)


def test_wide_data_keep_their_weights(monkeypatch):
    dense = sp.GraphicalLasso("ebic").fit(X, sample_weight=UNEVEN)
    monkeypatch.setattr("sparseprec._input.samples.dataset.WIDE_FROM", 2)
    wide = sp.GraphicalLasso("ebic").fit(X, sample_weight=UNEVEN)
    assert "input_covariance_" not in vars(wide)
    np.testing.assert_allclose(wide.input_covariance_, dense.input_covariance_)
    np.testing.assert_allclose(wide.ebic_, dense.ebic_, atol=0.1)


def test_metadata_routing():
    groups = np.arange(len(X)) % 4
    model = sp.GraphicalLassoCV(alphas=[0.05, 0.1], cv=GroupKFold(2))
    plain = clone(model).fit(X, sample_weight=UNEVEN, groups=groups)
    with config_context(enable_metadata_routing=True):
        model.set_fit_request(sample_weight=True).set_score_request(sample_weight=True)
        search = GridSearchCV(model, {"tol": [1e-6]}, cv=2)
        search.fit(X, sample_weight=UNEVEN, groups=groups)
    np.testing.assert_allclose(search.best_estimator_.precision_, plain.precision_)


@pytest.mark.parametrize(
    ("weights", "words"),
    [
        (UNEVEN[1:], "each of the 120 rows"),
        (2.0, "each of the 120 rows"),
        (-UNEVEN, "must not be negative"),
        (0 * UNEVEN, "zero in every row"),
        (np.r_[np.nan, np.inf, UNEVEN[2:]], "2 missing or infinite"),
        (np.ma.masked_equal(np.arange(120), 5), "1 missing or infinite"),
        (["heavy"] * 120, "a number for each row"),
        (np.eye(120)[0], "1 sample.*zero weight"),
    ],
)
def test_bad_weights(weights, words):
    with pytest.raises(InputError, match=words):
        sp.GraphicalLasso().fit(X, sample_weight=weights)


def test_a_matrix_takes_no_weights():
    with pytest.raises(InputError, match="sample_weight needs samples"):
        sp.GraphicalLasso(covariance="precomputed").fit(np.eye(3), sample_weight=[1, 2, 3])


def test_the_checks_of_the_data_know_the_weights():
    with pytest.warns(DataWarning, match="120 rows of X are worth only 3"):
        sp.GraphicalLasso(0.3).fit(X, sample_weight=0.5 ** np.arange(120))
    spoiled = X.copy()
    spoiled[0, [0, 4]] = 60
    sp.GraphicalLasso(0.3).fit(spoiled, sample_weight=np.r_[1e-6, UNEVEN[1:]])
    spoiled[10:, 0] = np.nan
    with pytest.warns(DataWarning, match="worth of only"):
        sp.GraphicalLasso(0.3, missing="pairwise").fit(spoiled[1:], sample_weight=UNEVEN[1:])
