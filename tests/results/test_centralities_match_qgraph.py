import itertools

import numpy as np
import pytest
from r_packages import need

from sparseprec import InputError
from sparseprec._base.types import sparse_parts
from sparseprec._results import nodes
from sparseprec._results.nodes import centralities

IN_QGRAPH = {
    "strength": "OutDegree",
    "expected_influence": "OutExpectedInfluence",
    "betweenness": "Betweenness",
    "closeness": "Closeness",
}


def random_weights(size, density, seed, values=None):
    rng = np.random.default_rng(seed)
    shape = (size, size)
    drawn = rng.uniform(-0.4, 0.4, shape) if values is None else rng.choice(values, shape)
    upper = np.triu(drawn * (rng.random(shape) < density), 1)
    return upper + upper.T


def grid(side):
    cells = np.array(list(itertools.product(range(side), repeat=2)))
    return 0.23 * (np.abs(cells[:, None] - cells).sum(axis=2) == 1)


GRAPHS = {
    "connected": random_weights(25, 0.3, 0),
    "disconnected": random_weights(25, 0.07, 1),
    "many components": random_weights(130, 0.012, 2),
    "large and connected": random_weights(110, 0.1, 3),
    "a grid of ties": grid(5),
    # Lengths such as 10 / 3 + 10 / 3 + 10 / 3 and 10 tie but for rounding.
    "ties but for rounding": random_weights(30, 0.15, 4, [0.1, -0.3, 0.15, 0.3]),
    "one edge": np.array([[0, 0.5], [0.5, 0]]),
    "no edge": np.zeros((4, 4)),
}


def parts_of(weights):
    scale = np.linspace(1, 3, len(weights))
    return sparse_parts((np.eye(len(weights)) - weights) * np.outer(scale, scale))


@pytest.mark.parametrize("name", GRAPHS)
def test_centralities_match_qgraph(name, monkeypatch):
    need("qgraph")
    from rpy2 import robjects

    weights = GRAPHS[name]
    matrix = robjects.r["matrix"](robjects.FloatVector(weights.ravel()), len(weights))
    theirs = robjects.r("function(W) suppressWarnings(qgraph::centrality(W))")(matrix)
    monkeypatch.setattr(nodes, "BATCH_ENTRIES", 5000)
    for measure, ours in centralities(parts_of(weights)).items():
        expected = list(theirs.rx2(IN_QGRAPH[measure]))
        np.testing.assert_allclose(ours, expected, rtol=0, atol=1e-8, err_msg=measure)


def test_a_chain_by_hand():
    weights = np.diag([0.5, -0.25], 1)
    found = centralities(parts_of(weights + weights.T))
    expected = [[0.5, 0.75, 0.25], [0.5, 0.25, -0.25], [0, 2, 0], [1 / 8, 1 / 6, 1 / 10]]
    np.testing.assert_allclose(list(found.values()), expected)


def test_edges_of_no_weight_or_an_undefined_one_count_for_nothing():
    parts = np.array([1.0, 1, 1, -1]), np.array([[0, 1], [1, 2], [2, 3]]), np.array([-0.5, 0, 0.3])
    found = centralities(parts)
    np.testing.assert_array_equal(list(found.values()), [[0.5, 0.5, 0, 0]] * 2 + [[0] * 4] * 2)


def test_only_the_measures_asked_for_are_given():
    parts = parts_of(GRAPHS["connected"])
    found = centralities(parts, ["closeness", "strength"])
    assert list(found) == ["closeness", "strength"]
    np.testing.assert_array_equal(found["closeness"], centralities(parts)["closeness"])
    with pytest.raises(InputError, match="betweenness"):
        centralities(parts, ["hubness"])
