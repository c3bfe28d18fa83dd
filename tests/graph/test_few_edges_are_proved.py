"""Few edges on strongly correlated data, where the relaxation alone is weak."""

import numpy as np
import pytest
from scipy.sparse.csgraph import minimum_spanning_tree
from sklearn.datasets import load_breast_cancer

from sparseprec import best_graph, verify
from sparseprec._base.run import Run
from sparseprec._graph.problem import GraphProblem
from sparseprec._graph.tree import TreeSettings, solve_tree


@pytest.mark.parametrize(("rows", "k"), [(569, 5), (569, 10), (20, 5)])
def test_the_plain_likelihood_is_proved_and_no_worse_than_the_best_forest(rows, k):
    S = np.corrcoef(load_breast_cancer().data[:rows], rowvar=False)
    losses = minimum_spanning_tree(np.log1p(-(np.triu(S, 1) ** 2))).data
    result = best_graph(S, k)
    assert result.status == "optimal"
    assert result.objective <= len(S) + np.sort(losses)[:k].sum() + 1e-9


@pytest.mark.parametrize("big_m", [0.5, 2.0, None])
def test_the_block_bound_agrees_with_the_verifier(big_m):
    S = np.corrcoef(load_breast_cancer().data, rowvar=False)
    result = best_graph(S, 5, big_m=big_m, certificate=True)
    assert result.status == "optimal"
    assert verify(S, result.certificate) == pytest.approx(result.objective, abs=1e-6)


@pytest.mark.parametrize("seed", range(24))
def test_no_bound_cuts_off_a_graph_with_several_cycles(seed):
    """Past the reach of enumeration: the tree starts with no graph, against a verified proof."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((rng.choice([12, 60]), 7))
    # Nearly dependent sets make blocks pay: a clique of five, or two that share a variable.
    for members in ([0, 1, 2, 3, 4][: rng.integers(3, 6)], [4, 5, 6]):
        mix = rng.choice([-1, 1], len(members) - 1)
        X[:, members[-1]] = (
            X[:, members[:-1]] @ mix + rng.choice([0.05, 0.5, 3]) * X[:, members[-1]]
        )
    S, k, big_m = np.corrcoef(X.T), int(rng.integers(6, 14)), [None, None, 3.0][seed % 3]
    recorded = best_graph(S, k, big_m=big_m, certificate=True)
    assert recorded.status == "optimal"
    assert verify(S, recorded.certificate) >= recorded.objective - 2e-6
    problem = GraphProblem(s=S, k=k, edge_cost=0.0, big_m=big_m, ridge=0.0)
    with Run() as run:
        alone = solve_tree(
            problem, recorded.problem, TreeSettings(tol=1e-6, rel_tol=0, search=False), None, run
        )
    assert alone.counters["block_bounds"] > 0
    assert alone.status == "optimal"
    assert alone.objective == pytest.approx(recorded.objective, abs=2e-6)


def test_a_tree_with_no_budget_still_has_the_bound_of_the_ridge():
    S, ridge = np.corrcoef(load_breast_cancer().data[:12].T), 1e-5
    described = best_graph(S, edge_cost=0.3, ridge=ridge, method="local", polish=False).problem
    problem = GraphProblem(s=S, k=None, edge_cost=0.3, big_m=None, ridge=ridge)
    settings = TreeSettings(tol=1e-6, rel_tol=0, effort="plain", work_limit=1)
    with Run() as run:
        result = solve_tree(problem, described, settings, None, run)
    floor = 15 + np.linalg.slogdet(S + np.sqrt(ridge) * np.eye(30))[1]
    assert result.status == "work_limit"
    assert floor - 1e-6 <= result.lower_bound < result.objective
