"""The adaptive price, the price for a false detection rate, the walk of k, and the ridge."""

import math

import numpy as np
import pytest
from oracles import enumerate_graphs
from scipy import stats

import sparseprec as sp
from sparseprec._estimators.auto_ridge import ridge_for
from sparseprec._estimators.graph_choice import solver
from sparseprec.datasets import make_chain, make_complete, make_factors, make_uniform


def search(X, *args, **options):
    return sp.SparsePrecision(*args, method="local", polish=False, **options).fit(X)


def false_share(model, simulation):
    found = set(map(tuple, model.edges_))
    return len(found - set(map(tuple, simulation.edges))) / max(len(found), 1)


@pytest.mark.parametrize("options", [{"ebic_gamma": "auto"}, {"fdr": 0.1}])
def test_a_chosen_price_ends_in_one_ordinary_solve(options):
    X = make_chain(5, 60, seed=2).samples
    model = sp.SparsePrecision(**options).fit(X)
    value, graph = enumerate_graphs(np.corrcoef(X.T), edge_cost=model.edge_cost_)[0]
    assert model.edge_cost_ == model.result_.problem.edge_cost > 0
    assert (model.result_.status, model.result_.objective) == ("optimal", pytest.approx(value))
    assert list(map(tuple, model.edges_)) == list(graph)


def test_the_adaptive_price_is_bics_on_a_dense_graph_and_above_ebics_on_noise():
    dense = search(make_complete(8, 5000).samples, ebic_gamma="auto")
    assert dense.edge_cost_ == pytest.approx(math.log(5000) / 5000)
    noise = np.random.default_rng(0).normal(size=(200, 40))
    sparse = search(noise, ebic_gamma="auto")
    assert sparse.edge_cost_ > search(noise).edge_cost_
    assert not len(sparse.edges_)


@pytest.mark.parametrize(("options", "count"), [({"ebic_gamma": "auto"}, 40), ({"fdr": 0.05}, 4)])
def test_tiny_samples_of_noise_give_few_edges(options, count):
    tables = np.random.default_rng(1).normal(size=(count, 7, 6))
    with pytest.warns(sp.DataWarning):
        edges = [len(search(table, **options).edges_) for table in tables]
    assert np.mean(edges) < 0.6


@pytest.mark.parametrize("rate", [0.05, 0.2])
def test_the_false_detection_rate_holds(rate):
    simulations = [make_uniform(50, 800, density=0.12, seed=seed) for seed in range(2)]
    shares = [false_share(search(each.samples, fdr=rate), each) for each in simulations]
    assert np.mean(shares) == pytest.approx(rate, abs=0.05)


@pytest.mark.parametrize("r", [0.05, 0.17, 0.21])
def test_for_one_pair_the_rate_is_the_level_of_students_test(r):
    model = search([[1, r], [r, 1]], fdr=0.05, covariance="precomputed", n_samples=100)
    assert len(model.edges_) == (2 * stats.t.sf(r * math.sqrt(98 / (1 - r * r)), 98) < 0.05)


def test_the_price_for_a_rate_ignores_units_order_and_workers():
    X = make_uniform(12, 150, density=0.3).samples
    cost = search(X, fdr=0.1).edge_cost_
    assert search(X[:, ::-1] * np.arange(1, 13), fdr=0.1).edge_cost_ == pytest.approx(cost)
    given = {"covariance": "precomputed", "n_samples": len(X)}
    assert search(np.cov(X.T), fdr=0.1, **given).edge_cost_ == pytest.approx(cost)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fdr": 0}, "fdr"),
        ({"fdr": 5}, "fdr is a share"),
        ({"fdr": 0.1, "k": 3}, "fdr sets the price"),
        ({"fdr": 0.1, "ebic_gamma": "auto"}, "both set the price"),
        ({"ebic_gamma": "adaptive"}, "ebic_gamma"),
        ({"fdr": 0.1, "covariance": "precomputed"}, "Pass n_samples"),
        ({"ebic_gamma": "auto", "covariance": "precomputed"}, "Pass n_samples"),
    ],
)
def test_bad_prices_are_named(options, message):
    chain = make_chain(4, 100)
    with pytest.raises(sp.InputError, match=message):
        search(chain.correlation if "covariance" in options else chain.samples, **options)


def test_the_lasso_says_whose_the_adaptive_price_is():
    with pytest.raises(sp.InputError, match="SparsePrecision only"):
        sp.GraphicalLasso("ebic", ebic_gamma="auto").fit(make_chain(4, 100).samples)


def test_the_walk_stops_soon_after_the_turn_and_closes_in_on_it():
    model = search(make_chain(40, 400).samples, "cv")
    assert 39 <= model.k_ <= 42
    assert model.scores_["k"].max() < 110
    assert model.k_ == model.scores_["k"][model.scores_["score"].argmax()]


def test_the_walk_goes_on_while_edges_help_and_passes_limits_that_a_structure_rules_out():
    assert search(make_complete(9, 20000).samples, "cv").k_ == 36
    required = [(i, j) for i in range(6) for j in range(i)]
    model = search(make_chain(9, 300).samples, "cv", structure=sp.Structure(required=required))
    assert 18 <= model.k_ <= 22


def test_with_few_rows_the_automatic_ridge_predicts_better_than_a_token_one():
    X = make_factors(60, 2040, factors=3).samples
    own, token = (search(X[:40], 200, ridge=ridge) for ridge in ("auto", 1e-3 / 40))
    assert own.score(X[40:]) > token.score(X[40:]) + 1
    assert search(X[:120], 200).ridge_ == 0
    given = {"covariance": "precomputed", "n_samples": 40}
    assert search(np.cov(X[:40].T), 200, **given).ridge_ == pytest.approx(own.ridge_)


def test_the_walk_works_out_each_folds_automatic_ridge_once(monkeypatch):
    sizes = []

    def recording(data):
        sizes.append(len(data.samples))
        return ridge_for(data)

    monkeypatch.setattr(solver, "ridge_for", recording)
    model = search(make_chain(10, 24).samples, "cv", cv=2)
    assert len(model.scores_["k"]) > 5
    assert sizes == [12, 12, 24]
