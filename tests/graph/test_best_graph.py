"""The search and the tree against enumeration of all graphs."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import all_pairs, assert_keeps_promises, enumerate_graphs, random_covariance

from sparseprec import InputError, UnboundedError, _core, best_graph, fit_graph
from sparseprec._base.run import Run
from sparseprec._graph.problem import GraphProblem
from sparseprec._graph.tree import TreeSettings, solve_tree
from sparseprec._results.summary import at_most
from sparseprec.datasets import make_random_edges

REGULARIZERS = ["none", "big_m", "loose big_m", "matrix", "ridge", "light ridge", "both"]


def regularizer(name, p):
    caps = np.add.outer(np.linspace(0.1, 0.6, p), np.linspace(0.1, 0.6, p))
    np.fill_diagonal(caps, np.where(np.arange(p) % 2, np.inf, 1.3))
    caps[0, -1] = caps[-1, 0] = np.inf
    return {
        "none": {},
        "big_m": {"big_m": 0.5},
        "loose big_m": {"big_m": 20.0},
        "matrix": {"big_m": caps},
        "ridge": {"ridge": 0.5},
        "light ridge": {"ridge": 0.002},
        "both": {"big_m": 0.6, "ridge": 0.1},
    }[name]


def as_set(edges):
    return {tuple(edge) for edge in edges}


def assert_is_true(S, result, ranking):
    """Whatever the status, each claim holds for the enumerated graphs."""
    best = ranking[0][0]
    assert_keeps_promises(S, result)
    assert result.lower_bound <= best + 1e-9
    assert result.objective >= best - 1e-8
    assert all(bounds.lower_bound <= best + 1e-9 for bounds in result.history)
    # The smallest optimal graphs: a larger one may hold edges whose entries are zero.
    optimal = [set(graph) for value, graph in ranking if value <= best + 1e-10]
    for graph in (graph for graph in optimal if not any(other < graph for other in optimal)):
        assert as_set(result.proved_in) <= graph
        assert not as_set(result.proved_out) & graph


def solve_within(S, finished, **limits):
    """Solve a result's problem again, with limits that only the tests can set."""
    problem = finished.problem
    fields = {name: getattr(problem, name) for name in ("k", "edge_cost", "big_m", "ridge")}
    tree = TreeSettings(tol=problem.tol, rel_tol=problem.rel_tol)
    with Run() as run:
        return solve_tree(GraphProblem(s=S, **fields), problem, replace(tree, **limits), None, run)


@pytest.mark.parametrize("limit", ["k", "edge_cost", "both"])
@pytest.mark.parametrize("name", REGULARIZERS)
@settings(max_examples=6)
@given(seed=st.integers(0, 10**6))
def test_agrees_with_enumeration(name, limit, seed):
    rng = np.random.default_rng(seed)
    p = int(rng.choice([3, 4, 5, 5] if limit == "edge_cost" else [4, 5, 6]))
    k = None if limit == "edge_cost" else int(rng.integers(1, 5 if p == 6 else 8))
    n = int(rng.choice([p - 1, p + 2, 100]))
    if name == "none" and n < p:
        # With no regulariser, n < p is bounded only while no graph holds a clique of n + 1.
        n, k = (n, min(k, n * (n + 1) // 2 - 2)) if k else (p + 1, k)
    S = random_covariance(seed, p, n, strength=rng.choice([0.3, 2]), spread=rng.choice([0, 1.5]))
    options = regularizer(name, p) | {"edge_cost": 0 if limit == "k" else rng.uniform(0.005, 0.2)}
    ranking = enumerate_graphs(S, k, **options)

    result = best_graph(S, k, **options)
    assert_is_true(S, result, ranking)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(ranking[0][0], abs=1e-6)

    assert_is_true(S, best_graph(S, k, **options, method="local"), ranking)
    assert_is_true(S, best_graph(S, k, **options, tol=0.3), ranking)
    for share in (0, 0.3, 0.7):
        cut_short = best_graph(S, k, **options, time_limit=share * result.seconds)
        assert_is_true(S, cut_short, ranking)

    # An optimal incumbent would hide a false bound, so the tree must also do without the search.
    alone = solve_within(S, result, search=False)
    assert_is_true(S, alone, ranking)
    assert alone.status == "optimal"
    for share in (0.001, 0.1, 0.5):
        work_limit = int(share * alone.counters["proof_work"]) + 1
        assert_is_true(S, solve_within(S, result, search=False, work_limit=work_limit), ranking)
    assert_is_true(S, solve_within(S, result, search=False, memory_limit=2000), ranking)


def test_six_variables_with_every_graph_allowed():
    S = random_covariance(5, 6, 40, strength=0.3)
    result = best_graph(S, edge_cost=0.06)
    ranking = enumerate_graphs(S, edge_cost=0.06)
    assert_is_true(S, result, ranking)
    assert as_set(result.edges) == as_set(result.proved_in) == set(ranking[0][1])
    assert as_set(result.proved_out) == set(all_pairs(6)) - set(ranking[0][1])
    assert 3 < len(result.edges) < 13


def test_tied_edges_are_proved_neither_in_nor_out():
    S = np.eye(5)
    S[0, 1] = S[1, 0] = 0.9
    S[2, 3] = S[3, 2] = S[2, 4] = S[4, 2] = 0.5
    result = best_graph(S, 2)
    assert result.status == "optimal"
    assert as_set(result.proved_in) == {(0, 1)}
    assert as_set(result.proved_out) == set(all_pairs(5)) - {(0, 1), (2, 3), (2, 4)}


def test_same_answer_with_any_number_of_threads():
    S = random_covariance(1, 10, 60)
    results = [best_graph(S, 8, big_m=1.0, threads=threads) for threads in (1, 2, 5)]
    assert results[0].counters["nodes"] > 50
    for result in results[1:]:
        assert np.array_equal(result.precision, results[0].precision)
        assert result.lower_bound == results[0].lower_bound
        assert result.counters == results[0].counters


def test_queue_keeps_to_its_memory_limit():
    S = random_covariance(2, 12, 60)
    roomy = best_graph(S, 12, big_m=0.7)
    assert roomy.status == "optimal"
    for divisor in (2, 100):
        limit = roomy.counters["peak_queue_bytes"] // divisor
        tight = solve_within(S, roomy, memory_limit=limit)
        assert tight.counters["peak_queue_bytes"] <= limit
        assert tight.lower_bound <= roomy.objective
    assert tight.status == "work_limit"


def test_summary_says_what_the_gap_means():
    S = random_covariance(3, 25, 100)
    local = best_graph(S, edge_cost=0.05, n_samples=100, method="local", polish=False)
    result = solve_within(S, local, effort="plain", work_limit=10**7)
    assert result.status == "work_limit"
    assert result.empty_objective == pytest.approx(25)
    share = (25 - result.objective) / (25 - result.lower_bound)
    assert result.proved_share == pytest.approx(share)
    assert f"{at_most(100 * result.gap)} on the scale of deviance and EBIC" in repr(result)
    assert f"at least {np.floor(share * 1e4) / 100:g}%" in repr(result)
    assert (local.status, local.lower_bound, local.proved_share) == ("unproved", -np.inf, 0)


@pytest.mark.parametrize("k", [0, 6, 7, 10**30, None])
def test_extreme_limits(k):
    S = random_covariance(0, 4, 20)
    result = best_graph(S, k)
    assert result.status == "optimal"
    expected = np.diag(1 / np.diag(S)) if k == 0 else np.linalg.inv(S)
    np.testing.assert_allclose(result.precision, expected, rtol=1e-6)


def test_unreachable_tolerance_stalls():
    result = best_graph(random_covariance(0, 5, 20), 4, tol=1e-20)
    assert result.status == "stalled"
    assert 0 < result.gap < 1e-10


def test_unbounded_problems_name_their_variables():
    X = np.random.default_rng(0).standard_normal((50, 8))
    X[:, 6] = X[:, 1] - 2 * X[:, 3]
    S = np.cov(X.T)
    for options in ({"k": 3}, {"edge_cost": 0.1}, {"k": 3, "method": "local"}):
        with pytest.raises(UnboundedError, match=r"variables 1, 3 and 6.*ridge"):
            best_graph(S, **options)
    assert best_graph(S, 2).status == "optimal"
    assert best_graph(S, 3, big_m=0.5).status == "optimal"


@pytest.mark.parametrize(
    ("S", "options", "message"),
    [
        (np.ones((2, 3)), {}, "square"),
        ([[1, 0.5], [0.4, 1]], {}, "not symmetric"),
        ([[1, np.nan], [np.nan, 1]], {}, "(?i)finite|nan"),
        ([[1, 0], [0, 0]], {}, "variable 1.* zero variance"),
        (np.eye(2), {"k": -1}, "k must not be negative"),
        (np.eye(2), {"k": 1.5}, "k must be a whole number"),
        (np.eye(2), {"edge_cost": np.inf}, "edge_cost must be finite"),
        (np.eye(2), {"threads": 0}, "threads"),
        (np.eye(2), {"start": [(0, 2)]}, "start"),
    ],
)
def test_bad_input_is_named(S, options, message):
    with pytest.raises(InputError, match=message):
        best_graph(S, **options)


def test_unpolished_search_swaps_its_way_past_the_true_graph():
    model = make_random_edges(200, 200, 199)
    found = best_graph(model.correlation, 199, ridge=0.01, method="local", polish=False)
    assert found.objective <= fit_graph(model.correlation, model.edges, ridge=0.01).objective


@pytest.mark.parametrize("excess", [1e-6, np.inf, np.nan])
def test_a_bound_above_the_objective_is_an_internal_error(monkeypatch, excess):
    solve = _core.best_graph

    def overshoot(*arguments):
        raw = solve(*arguments)
        return raw | {"lower_bound": raw["objective"] + excess}

    monkeypatch.setattr(_core, "best_graph", overshoot)
    with pytest.raises(RuntimeError, match="exceeds the objective"):
        best_graph(random_covariance(0, 5, 30), 3)
