"""`LatentGraphicalLasso` keeps the observed variables and the sparse part apart, and tunes."""

import numpy as np
import pytest
from planted import as_set, f1, graph_under_factors
from scipy import stats
from sklearn.model_selection import cross_val_score
from sklearn.utils.estimator_checks import check_estimator

import sparseprec as sp
from sparseprec import DataWarning, LatentGraphicalLasso, portfolio

X, EDGES, HIDDEN = graph_under_factors(15, 300, 1, seed=0)
X = X * np.linspace(1, 4, 15) + 2


def fixed(**options):
    return LatentGraphicalLasso(0.1, 0.5, **options)


@pytest.fixture(scope="module")
def model():
    return fixed(missing="pairwise").fit(X)


def test_it_has_scikit_learns_manners():
    with pytest.warns(DataWarning):
        check_estimator(fixed(), on_skip=None)


def test_the_dense_attributes_and_the_score_are_for_the_observed_variables(model):
    solved, spreads = sp.latent_graphical_lasso(np.corrcoef(X.T), 0.1, 0.5), X.std(axis=0)
    units, sparse = np.outer(spreads, spreads), model.sparse_precision_.toarray()
    assert model.n_factors_ == solved.rank > 0
    np.testing.assert_allclose(sparse * units, solved.precision, atol=1e-4)
    np.testing.assert_allclose(model.precision_ * units, solved.observed_precision, atol=1e-4)
    np.testing.assert_allclose(model.covariance_ @ model.precision_, np.eye(15), atol=1e-10)
    common = model.loadings_ @ model.loadings_.T
    np.testing.assert_allclose(model.covariance_, np.linalg.inv(sparse) + common, atol=1e-9)
    assert as_set(np.argwhere(np.triu(model.partial_correlation_, 1))) == as_set(model.edges_)
    centred = X - X.mean(axis=0)
    expected = stats.multivariate_normal(cov=model.covariance_).logpdf(centred).mean()
    assert model.score(X) == pytest.approx(expected)
    distances = (centred @ model.precision_ * centred).sum(axis=1)
    np.testing.assert_allclose(model.mahalanobis(X), distances)
    S = np.cov(X.T, bias=True)
    assert fixed(covariance="precomputed").fit(S).score(S) == pytest.approx(expected, abs=1e-4)


def test_factor_scores_are_regressions_on_the_values_that_a_row_holds(model):
    assert abs(np.corrcoef(model.transform(X)[:, 0], HIDDEN[:, 0])[0, 1]) > 0.9
    slopes = np.linalg.solve(model.covariance_[2:, 2:], model.loadings_[2:])
    found = model.transform([[np.nan, np.nan, *X[0, 2:]]])[0]
    np.testing.assert_allclose(found, (X[0] - model.location_)[2:] @ slopes)


def test_cross_validation_equals_refitting_each_fold():
    tuned = LatentGraphicalLasso([0.05, 0.2], 0.5, cv=3).fit(X)
    for alpha, found in zip(tuned.scores_["alpha"], tuned.scores_["fold_scores"], strict=True):
        expected = cross_val_score(LatentGraphicalLasso(alpha, 0.5), X, cv=3)
        np.testing.assert_allclose(found, expected, atol=0.01)


@pytest.mark.parametrize("penalties", [(0.1, None), (None, 0.5), ("cv", 0.5)])
def test_one_penalty_is_tuned_and_the_other_kept(penalties):
    tuned = LatentGraphicalLasso(*penalties, cv=2).fit(X)
    kept, varied = ("alpha", "rank_penalty")[:: 1 if penalties[0] == 0.1 else -1]
    table = tuned.scores_
    assert set(table[kept]) == {getattr(tuned, kept)}
    assert table[varied].min() < getattr(tuned, f"{varied}_") < table[varied].max()
    assert ("fold_scores" in table) == ("cv" in penalties)


def test_the_default_finds_a_planted_graph_under_three_factors():
    samples, edges, _ = graph_under_factors(100, 1000, 3, seed=100)
    tuned = LatentGraphicalLasso().fit(samples)
    assert f1(tuned.edges_, edges) >= 0.9
    assert tuned.n_strong_factors_ == 3


def test_the_default_finds_no_factor_where_there_is_none():
    assert LatentGraphicalLasso().fit(graph_under_factors(30, 500, 0, seed=0)[0]).n_factors_ == 0


@pytest.mark.parametrize(("rows", "most"), [(300, 10), (8, 6)])
@pytest.mark.filterwarnings("ignore:X has only 8 rows")
def test_more_factors_than_the_data_can_determine_are_named(rows, most):
    with pytest.warns(DataWarning, match=f"factors, but the data can determine at most {most},"):
        LatentGraphicalLasso(0.1, 0.001).fit(X[:rows])


def test_a_time_limit_warns_and_leaves_a_fit():
    with pytest.warns(DataWarning, match="cut the tuning short"):
        tuned = LatentGraphicalLasso(time_limit=0).fit(X)
    assert np.isfinite(tuned.score(X))


def test_classifiers_and_portfolios_use_the_observed_precision(model):
    labels = HIDDEN[:, 0] > 0
    lda = sp.PrecisionLDA(fixed()).fit(X, labels)
    assert lda.estimator_.n_factors_
    np.testing.assert_allclose(lda.coef_, np.diff(lda.means_, axis=0) @ lda.estimator_.precision_)
    run = portfolio.backtest(np.vstack([X, X[:2]]) / 100, fixed(), window=300, hold=2)
    sums = np.linalg.solve(model.covariance_, np.ones(15))
    np.testing.assert_allclose(run.weights[0], sums / sums.sum(), atol=1e-4)


def test_resampling_sees_the_sparse_part(model):
    stable = sp.edge_stability(fixed(), X, n_resamples=4).stable_edges(1)
    assert set() < as_set(stable) <= as_set(model.edges_)
    compared = sp.compare_graphs(fixed(), X, np.arange(300) % 2, n_permutations=2)
    assert all(result.rank and len(result.edges) < 50 for result in compared.results)
