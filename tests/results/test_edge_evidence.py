"""Each toggle's change is that of a refit by an independent solver."""

import itertools
import pickle
import zipfile

import numpy as np
import pandas as pd
import pytest
import stored_samples
from oracles import all_pairs, fit_many, random_covariance
from structures import kinds

import sparseprec as sp
from sparseprec import datasets
from sparseprec._base import memory
from sparseprec._results.evidence import quadratic, toggles

S = random_covariance(3, 6, 40, spread=0.5)
CAPS = np.where(np.eye(6, dtype=bool), 0.9 * np.linalg.inv(S), 0.3)
LOOPED = datasets.make_random_edges(14, 300, 30, seed=1).correlation


def by_refits(S, result, big_m=None):
    problem, pairs = result.problem, all_pairs(len(S))
    graph = np.array([list(pair) in result.edges.tolist() for pair in pairs])
    masks = np.vstack([graph, graph ^ np.eye(len(pairs), dtype=bool)])
    objectives = fit_many(S, masks, big_m, problem.ridge) + problem.edge_cost * masks.sum(axis=1)
    return (objectives[1:] - objectives[0]) * (problem.n_samples or 1)


@pytest.mark.parametrize(
    ("options", "unit"),
    [
        ({"edge_cost": 0.1, "n_samples": 40}, "EBIC points"),
        ({"edge_cost": 0.6}, "objective"),
        ({"k": 2, "n_samples": 40}, "deviance"),
        ({"k": 8, "ridge": 0.3}, "objective"),
        ({"k": 3, "big_m": 0.2}, "objective"),
        ({"edge_cost": 0.02, "big_m": CAPS, "ridge": 0.01}, "objective"),
        ({"k": 4, "big_m": "safe"}, "objective"),
        ({"k": 3, "method": "cuts"}, "objective"),
    ],
)
def test_every_change_matches_a_refit(options, unit):
    result, big_m = sp.best_graph(S, **options), options.get("big_m")
    found = result.edge_evidence()
    expected = by_refits(S, result, None if isinstance(big_m, str) else big_m)
    np.testing.assert_allclose(found.change, expected, atol=2e-6)
    assert (found.unit, found.is_exact.all()) == (unit, True)
    assert found.pairs[found.is_edge].tolist() == result.edges.tolist()
    assert found.change[found.is_allowed].min() >= -1e-6


@pytest.mark.parametrize("kind", kinds(6))
def test_toggles_that_break_the_structure_are_scored_and_marked(kind):
    structure, allows = kinds(6)[kind]
    result = sp.best_graph(S, 7, edge_cost=0.05, structure=structure, method="local")
    found, graph = result.edge_evidence(), set(map(tuple, result.edges.tolist()))
    toggled = [sorted(graph ^ {pair}) for pair in all_pairs(6)]
    assert found.is_allowed.tolist() == [len(edges) <= 7 and allows(edges) for edges in toggled]
    np.testing.assert_allclose(found.change, by_refits(S, result), atol=2e-6)


def test_an_estimator_gives_ebic_points_under_the_names_of_its_columns():
    X = pd.DataFrame(datasets.make_chain(5, 300).samples, columns=list("abcde"))
    model = sp.SparsePrecision().fit(X)
    found = model.result_.edge_evidence()
    np.testing.assert_allclose(found.change, by_refits(X.corr().values, model.result_), atol=1e-5)
    assert found.price == pytest.approx(np.log(300) + 2 * np.log(5))
    table = found.edge_table()
    assert table["change"].tolist() == sorted(found.change)
    assert table["source"][-1] + table["target"][-1] in "abcde"
    assert "EBIC points" in repr(found)
    assert "Approximate" not in repr(found)
    some = model.result_.edge_evidence(pairs=[("e", "a")])
    assert some.matrix[4, 0] == pytest.approx(found.matrix[0, 4])
    assert np.isnan(some.matrix[0, 1])
    assert not len(model.result_.edge_evidence(pairs=[]).change)


def test_a_larger_graph_with_no_estimate_has_minus_infinity():
    singular = np.corrcoef(np.random.default_rng(0).normal(size=(3, 3)), rowvar=False)
    result = sp.best_graph(singular, 2)
    found = result.edge_evidence()
    assert found.change[~found.is_edge].tolist() == [-np.inf]
    assert np.isfinite(found.change[found.is_edge]).all()


@pytest.mark.parametrize("options", [{}, {"ridge": 0.2}, {"big_m": 0.15}])
@pytest.mark.parametrize("is_local", [False, True])
def test_the_approximation_is_close_and_says_what_it_is(options, is_local, monkeypatch):
    if is_local:
        monkeypatch.setattr(quadratic, "MOST_WORK", 0)
        monkeypatch.setattr(quadratic, "NEAR", 8)
    result = sp.best_graph(LOOPED, edge_cost=0.02, n_samples=300, method="local", **options)
    exact, rough = (result.edge_evidence(method=method) for method in ("exact", "approximate"))
    prices = np.where(exact.is_edge, -exact.price, exact.price)
    np.testing.assert_allclose(rough.change - prices, exact.change - prices, rtol=0.1, atol=0.3)
    assert not rough.is_exact[rough.is_edge].any()
    assert "Approximate for" in repr(rough)


def test_the_approximation_is_exact_where_the_graphs_are_decomposable():
    chain = datasets.make_chain(6, 200).correlation
    result = sp.best_graph(chain, 5)
    is_near = [j - i <= 2 for i, j in all_pairs(6)]
    found = result.edge_evidence(method="approximate").change
    np.testing.assert_allclose(found[is_near], by_refits(chain, result)[is_near], atol=1e-4)


def test_a_short_budget_goes_to_the_closest_calls(monkeypatch):
    result = sp.best_graph(LOOPED, edge_cost=0.02, ridge=1e-6, method="local")
    exact, rough = (result.edge_evidence(method=method) for method in ("exact", "approximate"))
    monkeypatch.setattr(toggles, "BUDGET", 0.02)
    monkeypatch.setattr(toggles, "CHUNK", 40)
    found = result.edge_evidence()
    assert rough.change[found.is_exact].max() <= rough.change[~found.is_exact].min()
    expected = np.where(found.is_exact, exact.change, rough.change)
    np.testing.assert_allclose(found.change, expected, atol=1e-8)


def test_wide_data_are_read_from_their_samples_which_no_pickle_holds():
    X = datasets.make_chain(7, 60).samples
    with stored_samples.everything_wide():
        model = sp.SparsePrecision(3).fit(X)
    assert "input_covariance_" not in vars(model)
    expected = by_refits(np.corrcoef(X.T), model.result_)
    np.testing.assert_allclose(model.result_.edge_evidence().change, expected, atol=1e-5)
    one = model.result_.edge_evidence(pairs=model.edges_[:1])
    assert one.change[0] == pytest.approx(expected[all_pairs(7).index(tuple(model.edges_[0]))])
    stored = pickle.loads(pickle.dumps(model.result_))
    with pytest.raises(sp.InputError, match="does not hold its S"):
        stored.edge_evidence()
    np.testing.assert_allclose(stored.edge_evidence(np.corrcoef(X.T)).change, expected, atol=1e-5)


def test_a_pickle_holds_a_small_s_once_and_never_a_large_one():
    path = sp.best_graph_path(datasets.make_chain(60, 300).correlation, [1, 2, 3], method="local")
    stored = pickle.dumps(path)
    assert 8 * 60**2 < len(stored) < 2 * 8 * 60**2
    assert pickle.loads(stored)[0].edge_evidence().is_edge.sum() == 1
    large = datasets.make_chain(150, 300).correlation
    assert len(pickle.dumps(sp.best_graph(large, 2, method="local"))) < large.nbytes / 10


def test_a_result_of_format_1_takes_its_s_and_checks_it():
    archive = zipfile.Path(stored_samples.FOLDER / "samples_v1.zip")
    old = pickle.loads((archive / "best_graph.pickle").read_bytes())
    found = old.edge_evidence(stored_samples.S)
    np.testing.assert_allclose(found.change, by_refits(stored_samples.S, old), atol=1e-5)
    with pytest.raises(sp.InputError, match="not the matrix"):
        old.edge_evidence(np.cov(stored_samples.X.T))


def test_an_s_that_differs_in_any_one_entry_is_refused():
    own = S.copy()
    result = sp.best_graph(own, 2)
    for i, j in itertools.combinations_with_replacement(range(6), 2):
        own[:] = S
        own[i, j] = own[j, i] = S[i, j] + 1e-3 * np.sqrt(S[i, i] * S[j, j])
        with pytest.raises(sp.InputError, match="changed after the solve"):
            result.edge_evidence()
    with pytest.raises(sp.InputError, match="5 variables"):
        result.edge_evidence(S[:5, :5])


def test_too_many_pairs_for_the_memory_are_refused_with_a_remedy(monkeypatch):
    result = sp.best_graph(np.eye(50), 0)
    monkeypatch.setattr(memory, "memory_limit", lambda: 1e5)
    with pytest.raises(sp.InputError, match="Pass pairs"):
        result.edge_evidence()
    assert result.edge_evidence(pairs=[(0, 1)]).change.tolist() == [0]


@pytest.mark.parametrize("options", [{"method": "quick"}, {"pairs": [(0, 9)]}, {"threads": 0}])
def test_bad_options_are_named(options):
    with pytest.raises(sp.InputError, match=next(iter(options))):
        sp.best_graph(S, 1).edge_evidence(**options)
