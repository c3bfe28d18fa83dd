"""The search from samples, forced on sizes at which NumPy and the dense search can check it."""

import pickle

import numpy as np
import pytest

from sparseprec import (
    InputError,
    SparsePrecision,
    Structure,
    UnboundedError,
    best_graph,
    datasets,
    fit_graph,
)
from sparseprec._input.samples import covariance_from_samples


@pytest.fixture(autouse=True)
def _everything_is_wide(monkeypatch):
    monkeypatch.setattr("sparseprec._input.samples.dataset.WIDE_FROM", 1)


def assert_true_answer(model):
    result, S = model.result_, model.input_covariance_
    problem, T = result.problem, result.precision
    assert "screens" in result.counters
    assert (result.lower_bound, problem.method) == (-np.inf, "local")
    fit = np.vdot(S, T) - 2 * np.log(np.linalg.cholesky(T).diagonal()).sum()
    fit += problem.ridge / 2 * np.vdot(T, T)
    assert result.objective == pytest.approx(fit + problem.edge_cost * len(result.edges), abs=1e-7)
    assert np.abs(np.triu(T, 1)).max() <= (problem.big_m or np.inf)
    refit = fit_graph(S, result.edges, big_m=problem.big_m, ridge=problem.ridge)
    assert fit == pytest.approx(refit.objective, abs=1e-5)
    empty = fit_graph(S, [], ridge=problem.ridge)
    assert result.empty_objective == pytest.approx(empty.objective, abs=1e-6)


@pytest.mark.parametrize("k", ["ebic", 7, 200])
@pytest.mark.parametrize(
    "options", [{}, {"big_m": 0.4}, {"ridge": 0.3}, {"big_m": 0.2, "ridge": 0.1}]
)
@pytest.mark.parametrize("is_factor_model", [False, True])
def test_it_gains_nearly_what_the_dense_search_does(k, options, is_factor_model):
    truth = datasets.make_factors(150, 80) if is_factor_model else datasets.make_chain(150, 200)
    X = truth.samples * np.linspace(0.5, 2, 150)
    model = SparsePrecision(k, standardize=is_factor_model, **options).fit(X)
    assert_true_answer(model)
    result, problem = model.result_, model.result_.problem
    assert result.status == "unproved"
    assert len(result.edges) <= (problem.k or np.inf)
    settings = {name: getattr(problem, name) for name in ("k", "edge_cost", "big_m", "ridge")}
    dense = best_graph(model.input_covariance_, method="local", polish=False, **settings)
    gain, dense_gain = (at.empty_objective - at.objective for at in (result, dense))
    assert gain >= 0.97 * dense_gain > 0


def test_it_obeys_a_structure():
    X = datasets.make_factors(90, 60, factors=2).samples
    free = SparsePrecision().fit(X).edges_
    assert np.bincount(free.ravel()).max() > 3
    structure = Structure(required=[(0, 89)], forbidden=free[5:25], max_degree=3)
    model = SparsePrecision(structure=structure).fit(X)
    assert_true_answer(model)
    edges = set(map(tuple, model.edges_))
    assert len(edges) > 60
    assert (0, 89) in edges
    assert edges.isdisjoint(map(tuple, free[5:25]))
    assert np.bincount(model.edges_.ravel()).max() == 3


# Sweeps know no caps, so with one the sparse factor does all the fits.
@pytest.mark.parametrize(("size", "big_m"), [(300, None), (200, 5.0)])
def test_the_threads_do_not_change_the_answer(size, big_m):
    X = datasets.make_factors(size, 50).samples
    one, two = (SparsePrecision(big_m=big_m, threads=threads).fit(X) for threads in (1, 2))
    np.testing.assert_array_equal(one.precision_, two.precision_)


def test_a_large_dense_matrix_gets_the_same_search():
    wide = SparsePrecision(900, polish=False).fit(datasets.make_factors(610, 40).samples)
    dense = best_graph(wide.input_covariance_, 900, ridge=wide.ridge_, method="local", polish=False)
    gain, dense_gain = (at.empty_objective - at.objective for at in (wide.result_, dense))
    assert gain == pytest.approx(dense_gain, rel=0.01)
    assert len(dense.edges) == len(wide.edges_) == 900


@pytest.mark.filterwarnings("ignore:X has duplicated")
def test_copies_of_a_column_need_a_regulariser():
    X = datasets.make_chain(80, 40).samples
    X[:, 50] = -3 * X[:, 7]
    with pytest.raises(UnboundedError, match=r"7.*50"):
        SparsePrecision(5, ridge=0).fit(X)
    model = SparsePrecision(5).fit(X)
    assert model.ridge_ > 0
    assert [7, 50] in model.edges_.tolist()
    assert_true_answer(model)


def test_an_unlimited_graph_on_few_samples_needs_a_regulariser():
    with pytest.raises(UnboundedError):
        SparsePrecision(ridge=0).fit(datasets.make_chain(80, 20).samples)


def test_a_run_with_no_time_returns_a_valid_matrix():
    result = SparsePrecision(time_limit=0).fit(datasets.make_chain(200, 40).samples).result_
    assert (result.status, result.lower_bound) == ("time_limit", -np.inf)
    assert np.linalg.eigvalsh(result.precision)[0] > 0


@pytest.mark.parametrize(
    "options", [{"method": "branch"}, {"certificate": True}, {"structure": Structure(tree=True)}]
)
def test_what_needs_a_dense_matrix_gets_one(options):
    model = SparsePrecision(5, **options).fit(datasets.make_chain(6, 100).samples)
    assert model.result_.status == "optimal"


def test_a_proof_past_the_memory_is_refused_with_its_need(monkeypatch):
    monkeypatch.setattr("sparseprec._base.memory.memory_limit", lambda: 3e7)
    with pytest.raises(InputError, match=r"500 variables.*GB"):
        SparsePrecision(method="branch").fit(datasets.make_chain(500, 40).samples)


@pytest.mark.parametrize("options", [{}, {"k": [50, 299], "cv": 2}, {"ridge": [1e-4, 3.0]}])
def test_fitting_tuning_and_scoring_never_form_s(monkeypatch, options):
    monkeypatch.setattr("sparseprec._input.covariance.Covariance.matrix", None)
    X = datasets.make_chain(300, 120).samples
    model = pickle.loads(pickle.dumps(SparsePrecision(**options).fit(X)))
    assert np.sum(np.diff(model.edges_) == 1) > 280
    assert np.isfinite(model.score(X))


def test_ebic_from_samples_is_that_from_s(monkeypatch):
    X = datasets.make_chain(30, 400).samples
    wide = SparsePrecision([5, 29], criterion="ebic").fit(X)
    monkeypatch.undo()
    dense = SparsePrecision([5, 29], criterion="ebic", method="local").fit(X)
    np.testing.assert_allclose(wide.scores_["score"], dense.scores_["score"])


@pytest.mark.parametrize("ridge", ["auto", 1.0])
def test_columns_in_very_different_units(ridge):
    X = datasets.make_chain(60, 50).samples * np.geomspace(1e-4, 1e3, 60)
    model = SparsePrecision(standardize=False, ridge=ridge).fit(X)
    assert len(model.edges_) > 15
    assert_true_answer(model)


def test_required_edges_that_do_not_pay_still_let_it_end():
    X = np.random.default_rng(0).normal(size=(50, 40))
    model = SparsePrecision(structure=Structure(required=[(i, i + 1) for i in range(9)])).fit(X)
    assert model.result_.objective > model.result_.empty_objective
    assert model.result_.status == "unproved"


def test_a_sum_of_two_columns_needs_a_regulariser():
    X = np.random.default_rng(0).normal(size=(40, 80))
    X[:, 70] = X[:, 60] + X[:, 65]
    with pytest.raises(UnboundedError, match="70"):
        SparsePrecision(6, ridge=0).fit(X)
    assert SparsePrecision(6).fit(X).ridge_ > 0


@pytest.mark.parametrize("standardize", [False, True])
def test_constant_columns_are_left_alone_without_forming_s(monkeypatch, standardize):
    X = datasets.make_chain(50, 40).samples
    X[:, [3, 20]] = 7
    estimator = SparsePrecision(constant="isolate", standardize=standardize)
    S = covariance_from_samples(X, constant="isolate", standardize=standardize).matrix
    monkeypatch.setattr("sparseprec._input.covariance.Covariance.matrix", None)
    model = estimator.fit(X)
    np.testing.assert_allclose(model.input_covariance_, S, atol=1e-12)
    assert model.result_.problem.n_samples == 40
    assert not np.isin(model.edges_, [3, 20]).any()
    assert_true_answer(model)
