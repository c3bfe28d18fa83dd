"""The answer ignores the order of the columns, and cliques that pay only whole are found."""

from dataclasses import replace

import numpy as np
import pytest
from oracles import objective
from scipy.linalg import block_diag

import sparseprec as sp
from sparseprec.datasets import make_factors


def as_set(edges, names):
    return {frozenset(pair) for pair in names[edges].tolist()}


@pytest.mark.parametrize(
    ("size", "options"), [(20, {}), (20, {"k": "cv"}), (45, {"k": 150, "polish": False})]
)
def test_permuting_the_columns_permutes_the_graph(size, options):
    X = np.round(make_factors(size, 300, factors=4, seed=5).samples)
    order = np.random.default_rng(0).permutation(size)
    first, second = (sp.SparsePrecision(method="local", **options).fit(Y) for Y in (X, X[:, order]))
    assert as_set(second.edges_, order) == as_set(first.edges_, np.arange(size))
    np.testing.assert_allclose(second.precision_, first.precision_[np.ix_(order, order)], atol=1e-5)


def test_so_it_does_on_wide_data(monkeypatch):
    monkeypatch.setattr("sparseprec._input.samples.dataset.WIDE_FROM", 10)
    X, order = make_factors(80, 50, factors=4).samples, np.random.default_rng(0).permutation(80)
    first, second = (sp.SparsePrecision(160).fit(Y) for Y in (X, X[:, order]))
    assert as_set(second.edges_, order) == as_set(first.edges_, np.arange(80))


def test_a_proof_in_another_order_is_for_the_users_rules_and_no_others():
    S, rng = make_factors(6, 80, factors=2).correlation, np.random.default_rng(0)
    caps = rng.uniform(0.1, 0.6, (6, 6))
    caps = caps + caps.T + 9 * np.eye(6)
    rules = sp.Structure(required=[(0, 5)], forbidden=[(1, 2)], max_degree=[1, 2, 3, 1, 2, 2])
    result = sp.best_graph(S, 4, big_m=caps, structure=rules, certificate=True)
    proof = result.certificate
    order = proof._proof["order"]
    assert order.tolist() != sorted(order)
    assert sp.verify(S, proof) == pytest.approx(objective(S, result.precision), abs=2e-6)
    assert {tuple(edge) for edge in result.proved_in} <= {tuple(edge) for edge in result.edges}
    for forged in (np.roll(order, 1), np.zeros(6, dtype=np.int64), order - 6, order[:5]):
        with pytest.raises(sp.InputError):
            sp.verify(S, replace(proof, _proof=proof._proof | {"order": forged}))


@pytest.mark.parametrize("rows", [None, 2000])
@pytest.mark.parametrize("polish", [True, False])
@pytest.mark.parametrize("members", [4, 5, 6])
def test_a_clique_of_weak_correlations_beats_strong_pairs(members, polish, rows):
    edges, rng = members * (members - 1) // 2, np.random.default_rng(members)
    r = -0.9996 / (members - 1)
    clique = np.full((members, members), r) + (1 - r) * np.eye(members)
    S = block_diag(clique, *[[[1, 0.4], [0.4, 1]]] * edges)
    if rows:
        S = np.corrcoef(np.linalg.cholesky(S) @ rng.normal(size=(len(S), rows)))
    order = rng.permutation(len(S))
    result = sp.best_graph(S[np.ix_(order, order)], edges, method="local", polish=polish)
    assert result.objective == pytest.approx(len(S) + np.linalg.slogdet(S[:members, :members])[1])


@pytest.mark.parametrize("ridge", [0.0, 0.02])
def test_a_large_search_keeps_every_rule_and_is_no_worse_than_its_start(ridge):
    S = make_factors(70, 200, factors=3).correlation
    required, forbidden = [(0, j) for j in range(1, 6)], [(1, j) for j in range(2, 40)]
    rules = sp.Structure(required=required, forbidden=forbidden, max_degree=9)
    options = {"structure": rules, "ridge": ridge, "method": "local", "polish": False}
    result = sp.best_graph(S, 260, **options)
    edges = set(map(tuple, result.edges))
    assert set(required) <= edges
    assert edges.isdisjoint(forbidden)
    assert (len(edges), np.bincount(result.edges.ravel()).max()) == (260, 9)
    assert result.objective == pytest.approx(objective(S, result.precision, ridge))
    assert result.objective == pytest.approx(sp.fit_graph(S, result.edges, ridge=ridge).objective)
    assert sp.best_graph(S, 260, start=result.edges, **options).objective <= result.objective + 1e-8


def test_a_walk_in_two_lanes_is_the_same_to_the_bit_on_two_threads():
    S = make_factors(120, 300, factors=5).correlation
    one, two = (sp.best_graph(S, 700, method="local", threads=threads) for threads in (1, 2))
    np.testing.assert_array_equal(one.precision, two.precision)
    assert one.objective == pytest.approx(sp.fit_graph(S, one.edges, tol=1e-9).objective, abs=1e-7)
