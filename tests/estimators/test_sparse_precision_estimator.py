import math

import numpy as np
import pandas as pd
import pytest
from oracles import enumerate_graphs
from scipy import stats
from sklearn.model_selection import KFold
from sklearn.utils.estimator_checks import parametrize_with_checks

from sparseprec import InputError, SparsePrecision, Structure
from sparseprec.datasets import make_chain, make_random_edges

X = make_chain(5, 150, seed=1).samples * [1, 10, 0.1, 1000, 1] + 7


@parametrize_with_checks([SparsePrecision(method="local"), SparsePrecision(2)])
def test_follows_scikit_learn(estimator, check):
    check(estimator)


@pytest.mark.parametrize("k", [3, "ebic"])
def test_finds_the_enumerated_optimum_in_the_datas_units(k):
    cost = (math.log(150) + 2 * math.log(5)) / 150
    options = {"edge_cost": cost} if k == "ebic" else {"k": k}
    value, graph = enumerate_graphs(np.corrcoef(X.T), **options)[0]
    model = SparsePrecision(k).fit(X)
    assert (model.result_.status, model.ridge_, model.k_) == ("optimal", 0, len(graph))
    assert model.result_.objective == pytest.approx(value)
    assert list(map(tuple, model.edges_)) == list(graph)
    S, at = np.cov(X.T, bias=True), tuple(model.edges_.T)
    np.testing.assert_allclose(model.covariance_[at], S[at], rtol=1e-5)
    np.testing.assert_allclose(model.covariance_ @ model.precision_, np.eye(5), atol=1e-9)
    density = stats.multivariate_normal(X.mean(axis=0), model.covariance_).logpdf(X)
    assert model.score(X) == pytest.approx(density.mean())


def test_cross_validation_matches_a_loop_over_folds():
    grid = {"k": [1, 4, 10], "ridge": [0.0, 0.3]}
    model = SparsePrecision(**grid, cv=3).fit(X)
    table = model.scores_
    for k, ridge, score in zip(table["k"], table["ridge"], table["score"], strict=True):
        fold = SparsePrecision(k, ridge=ridge)
        scores = [fold.fit(X[train]).score(X[test]) for train, test in KFold(3).split(X)]
        assert score == pytest.approx(np.mean(scores), abs=1e-5)
    assert (model.k_, model.ridge_, model.result_.status) == (4, 0, "optimal")
    parallel = SparsePrecision(**grid, cv=3, n_jobs=2).fit(X)
    np.testing.assert_array_equal(parallel.scores_["score"], table["score"])


@pytest.mark.parametrize(
    "options", [{"k": "cv"}, {"k": "cv", "cv": 1 / 3}, {"k": range(5, 20), "criterion": "ebic"}]
)
def test_tuning_lands_near_the_true_number_of_edges(options):
    model = SparsePrecision(**options, big_m=[0.1, 5.0], method="local")
    model.fit(make_chain(12, 600).samples)
    assert 11 <= model.k_ <= 15
    assert model.big_m_ == 5


def test_auto_ridge_is_used_only_where_needed():
    wide = make_random_edges(30, 20, 8).samples
    assert SparsePrecision(method="local").fit(wide).ridge_ >= 0.2 / 20
    assert SparsePrecision(3, method="local").fit(wide).ridge_ == 0
    assert SparsePrecision(big_m=1.0, method="local").fit(wide).ridge_ == 0
    dependent = np.column_stack([X, X[:, 0] + X[:, 4]])
    result = SparsePrecision(4).fit(dependent).result_
    assert result.problem.ridge > 0
    assert "ridge" in repr(result)


def test_structure_takes_column_names():
    frame = pd.DataFrame(X, columns=list("abcde"))
    structure = Structure(required=[("a", "e")], forbidden=[("a", "b")])
    model = SparsePrecision(structure=structure).fit(frame)
    assert [0, 4] in model.edges_.tolist()
    assert [0, 1] not in model.edges_.tolist()
    assert model.result_.problem.names == tuple("abcde")


def test_recovers_the_papers_table_2_graph():
    simulated = make_random_edges(200, 200, 199, seed=100)
    found = set(map(tuple, SparsePrecision(method="local").fit(simulated.samples).edges_))
    true = set(map(tuple, simulated.edges))
    assert len(found & true) >= 0.93 * len(true)
    assert len(found - true) <= 0.03 * len(found)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": -1}, "k must not be negative"),
        ({"k": "aic"}, "'ebic', 'cv'"),
        ({"k": []}, "empty"),
        ({"ridge": "light"}, "'auto'"),
        ({"criterion": "aic"}, "criterion"),
        ({"covariance": "precomputed"}, "n_samples"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        SparsePrecision(**options).fit(np.cov(X.T) if "covariance" in options else X)
