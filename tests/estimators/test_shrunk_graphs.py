"""The best graph for the lasso's covariance."""

import pickle

import numpy as np
import pytest
from oracles import enumerate_graphs, objective
from sklearn.covariance import graphical_lasso as their_lasso
from sklearn.model_selection import KFold

import sparseprec as sp
from sparseprec.datasets import make_chain, make_factors

X = make_factors(5, 40, factors=2, seed=3).samples * [1, 10, 0.1, 3, 1]
FACTORS = make_factors(30, 1060, factors=3, seed=1).samples
TRAIN, TEST = FACTORS[:60], FACTORS[60:]


def their_covariance(X, alpha):
    return their_lasso(np.corrcoef(X.T), alpha, tol=1e-10, enet_tol=1e-12, max_iter=1000)[0]


@pytest.mark.parametrize("standardize", [True, False])
def test_it_is_the_best_graph_for_scikit_learns_lasso_and_its_proof_verifies(standardize):
    model = sp.SparsePrecision(3, shrinkage=0.1, standardize=standardize, certificate=True).fit(X)
    W = their_covariance(X, 0.1) * (1 if standardize else np.outer(X.std(0), X.std(0)))
    value, graph = enumerate_graphs(W, k=3)[0]
    assert (model.result_.status, model.shrinkage_, model.ridge_) == ("optimal", 0.1, 0)
    assert list(map(tuple, model.edges_)) == list(graph)
    np.testing.assert_allclose(model.input_covariance_, W, rtol=2e-3)
    assert model.result_.objective == pytest.approx(value, abs=2e-3)
    proof = model.result_.certificate
    assert sp.verify(model.input_covariance_, proof) == pytest.approx(model.result_.objective)
    with pytest.raises(sp.InputError, match="not the matrix"):
        sp.verify(np.corrcoef(X.T), proof)
    assert "best graph for the lasso's covariance at alpha = 0.1" in " ".join(
        repr(model.result_).split()
    )


def test_with_room_for_all_its_edges_it_is_the_lasso():
    lasso = sp.GraphicalLasso(0.3, standardize=True).fit(TRAIN)
    model = sp.SparsePrecision(400, shrinkage=0.3, method="local").fit(TRAIN)
    np.testing.assert_array_equal(model.edges_, lasso.edges_)
    np.testing.assert_allclose(model.precision_, lasso.precision_, atol=1e-5)


def test_each_fold_refits_the_lasso():
    model = sp.SparsePrecision([2, 6], shrinkage=0.15, cv=3).fit(X)
    for k, score in zip(model.scores_["k"], model.scores_["score"], strict=True):
        fold = sp.SparsePrecision(k, shrinkage=0.15)
        scores = [fold.fit(X[train]).score(X[test]) for train, test in KFold(3).split(X)]
        assert score == pytest.approx(np.mean(scores), abs=5e-3)


def test_cross_validation_keeps_the_lassos_gain_with_fewer_edges():
    lasso = sp.GraphicalLasso("cv", standardize=True).fit(TRAIN)
    model = sp.SparsePrecision("cv", shrinkage="cv", method="local").fit(TRAIN)
    empty = sp.SparsePrecision(0).fit(TRAIN).score(TEST)
    assert model.shrinkage_ == lasso.alpha_
    assert model.k_ < 0.8 * len(lasso.edges_)
    assert model.score(TEST) - empty > 0.9 * (lasso.score(TEST) - empty)
    assert model.k_ < model.scores_["k"][model.scores_["score"].argmax()]


def test_splits_from_a_generator_serve_both_the_lasso_and_the_graph():
    fits = [
        sp.SparsePrecision([2, 6], shrinkage="cv", cv=cv).fit(X) for cv in (3, KFold(3).split(X))
    ]
    np.testing.assert_array_equal(*(fit.scores_["score"] for fit in fits))


def test_it_obeys_a_structure():
    structure = sp.Structure(required=[(0, 4)], max_degree=1)
    model = sp.SparsePrecision(2, shrinkage=0.1, structure=structure).fit(X)
    assert [0, 4] in model.edges_.tolist()
    assert np.bincount(model.edges_.ravel()).max() == 1
    tree = sp.SparsePrecision(4, shrinkage="cv", structure=sp.Structure(tree=True)).fit(X)
    assert (len(tree.edges_), tree.result_.status) == (4, "optimal")


def test_wide_data_form_no_matrix_and_match_the_dense_search(monkeypatch):
    samples = make_chain(120, 60).samples
    structure = sp.Structure(required=[(0, 100)])
    estimator = sp.SparsePrecision(150, shrinkage=0.3, structure=structure, method="local")
    dense = pickle.loads(pickle.dumps(estimator.fit(samples)))
    with monkeypatch.context() as patch:
        patch.setattr("sparseprec._input.samples.dataset.WIDE_FROM", 100)
        patch.setattr("sparseprec._input.covariance.Covariance.matrix", None)
        patch.setattr("sparseprec._input.inverse_covariance.InverseCovariance.matrix", None)
        wide = pickle.loads(pickle.dumps(estimator.fit(samples)))
    assert [0, 100] in wide.edges_.tolist()
    np.testing.assert_allclose(wide.input_covariance_, dense.input_covariance_, atol=1e-3)
    value = objective(wide.input_covariance_, wide.result_.precision)
    assert wide.result_.objective == pytest.approx(value, abs=1e-8)
    assert wide.result_.objective == pytest.approx(dense.result_.objective, abs=0.02)
    assert wide.result_.empty_objective == pytest.approx(dense.result_.empty_objective, abs=1e-2)


def test_a_matrix_takes_a_number_but_cannot_be_cross_validated():
    S, given = np.cov(X.T), {"covariance": "precomputed"}
    own = sp.SparsePrecision(3, shrinkage=0.1).fit(X).result_.objective
    assert sp.SparsePrecision(3, shrinkage=0.1, **given).fit(S).result_.objective == pytest.approx(
        own
    )
    with pytest.raises(sp.InputError, match='shrinkage="cv" needs samples'):
        sp.SparsePrecision(3, shrinkage="cv", **given).fit(S)


@pytest.mark.parametrize("shrinkage", [-0.1, "auto", np.nan, [0.1, 0.2], True])
def test_a_bad_shrinkage_is_named(shrinkage):
    with pytest.raises(sp.InputError, match="shrinkage"):
        sp.SparsePrecision(3, shrinkage=shrinkage).fit(X)


def test_the_groups_of_a_comparison_name_the_matrix_that_was_solved():
    model = sp.SparsePrecision(3, shrinkage=0.1, correlation="spearman")
    found = sp.compare_graphs(model, X, [0, 1] * 20, n_permutations=1)
    name = model.fit(X).result_.problem.matrix
    assert name.startswith("the lasso's covariance at alpha = 0.1, from the latent")
    assert [result.problem.matrix for result in found.results] == [name, name]


def test_toggles_for_the_lassos_covariance_do_not_pass_for_evidence():
    model = sp.SparsePrecision(3, shrinkage=0.1).fit(X)
    with pytest.warns(sp.DataWarning, match="no evidence from the data"):
        found = model.result_.edge_evidence()
    assert (found.unit, found.n_samples) == ("objective", None)
    expected = sp.best_graph(model.input_covariance_, 3).edge_evidence()
    np.testing.assert_allclose(found.change, expected.change, atol=1e-7)


def test_too_little_shrinkage_for_an_indefinite_matrix_names_a_remedy_that_works():
    S = np.array([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]])
    model = sp.SparsePrecision(2, shrinkage=0.05, covariance="precomputed")
    with pytest.raises(sp.UnboundedError, match="Raise shrinkage, or pass repair=True"):
        model.fit(S)
    assert len(model.set_params(shrinkage=0.5).fit(S).edges_) == 2
