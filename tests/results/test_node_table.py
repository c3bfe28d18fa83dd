import dataclasses
import itertools
import sys
import tracemalloc

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from r_packages import need

from sparseprec import GraphicalLasso, InputError, SparsePrecision, clime, neighborhood_selection
from sparseprec._base.types import dense_matrix
from sparseprec._results import explained
from sparseprec._results import node_table as tables
from sparseprec._results.explained import variance_explained
from sparseprec._results.modules import find_modules
from sparseprec.datasets import make_chain

NAMES = ["=SUM(A1)", "<b>&amp;", "caf\u00e9", 'say "hi", twice', "e"]
FRAME = pd.DataFrame(make_chain(5, 400).samples * [1, 2, 3, 4, -5], columns=NAMES)
MODEL = SparsePrecision(4).fit(FRAME)
RESULT = MODEL.result_


def dominant_parts(graph, seed=0):
    """Return a positive definite matrix on this graph, in uneven units."""
    rng = np.random.default_rng(seed)
    edges = np.sort(np.array(graph.edges, dtype=np.int64).reshape(-1, 2))
    values, scale = rng.uniform(-1, 1, len(edges)), 10 ** rng.uniform(-3, 3, len(graph))
    diagonal = np.bincount(edges.ravel(), np.repeat(np.abs(values), 2), len(graph)) + 0.05
    return diagonal * scale**2, edges, values * scale[edges].prod(axis=1)


def test_variance_explained_is_that_of_the_regression_on_the_neighbours():
    table = pd.DataFrame(RESULT.node_table()).set_index("name")
    assert list(table.index) == NAMES
    assert table["degree"].tolist() == [1, 2, 2, 2, 1]
    assert table["variance_explained"].iloc[0] == pytest.approx(FRAME.corr().iloc[0, 1] ** 2, 1e-3)


@pytest.mark.parametrize(
    "graph",
    [
        nx.path_graph(700),
        nx.star_graph(400),
        nx.empty_graph(300),
        nx.gnm_random_graph(600, 1200, seed=0),
        nx.complete_graph(20),
    ],
    ids=["chain", "star", "empty", "random", "complete"],
)
def test_variance_explained_matches_the_dense_inverse(graph):
    parts = dominant_parts(graph)
    unit = dense_matrix(parts) / np.sqrt(np.outer(parts[0], parts[0]))
    expected = 1 - 1 / np.linalg.inv(unit).diagonal()
    np.testing.assert_allclose(variance_explained(parts), expected, atol=1e-10)


def test_a_large_core_is_not_inverted(monkeypatch):
    diagonal, edges, values = parts = dominant_parts(nx.gnm_random_graph(230, 3000, seed=0))
    expected = variance_explained(parts)
    monkeypatch.setattr(explained, "LARGEST_DENSE", 100)
    monkeypatch.delattr(explained.linalg, "cholesky")
    np.testing.assert_allclose(variance_explained(parts), expected, atol=1e-10)
    assert np.isnan(variance_explained((diagonal, edges, 3 * values))).all()


def test_lists_are_members_and_tuples_are_labels():
    unnamed = clime(np.eye(3), 0.1)
    assert unnamed.node_table({0: [1, 2], 1: [0]})["group"].tolist() == ["1", "0", "0"]
    assert unnamed.node_table({0: (1, 2)})["group"].tolist() == ["(1, 2)", "other", "other"]


@pytest.mark.parametrize("size", [5, 900])
def test_an_indefinite_matrix_explains_nothing(size):
    edges = np.array(nx.path_graph(size).edges)
    assert np.isnan(variance_explained((np.ones(size), edges, np.full(size - 1, 0.7)))).all()


def test_a_wide_table_forms_no_square_matrix():
    size = 4000
    graph = nx.disjoint_union(nx.random_regular_graph(3, 300, seed=0), nx.empty_graph(size - 300))
    parts = dominant_parts(graph)
    tracemalloc.start()
    table = tables.node_table(parts, None)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < size**2 * 8 / 4
    assert np.count_nonzero(table["variance_explained"]) == 300


def partitions(items):
    if not items:
        yield []
        return
    for rest in partitions(items[1:]):
        yield [[items[0]], *rest]
        for at in range(len(rest)):
            yield [*rest[:at], [items[0], *rest[at]], *rest[at + 1 :]]


def modules_of(graph):
    weights = np.array([weight for *_, weight in graph.edges(data="weight", default=1.0)])
    signs = np.resize([1, -1], len(weights))
    labels = find_modules(len(graph), np.array(graph.edges), signs * weights)
    return [np.flatnonzero(labels == label).tolist() for label in range(labels.max() + 1)]


def test_modules_of_a_small_graph_have_the_best_modularity():
    graph = nx.empty_graph(7)
    for a, b in itertools.combinations(range(7), 2):
        graph.add_edge(a, b, weight=0.3 if a % 3 == b % 3 else 0.01 * (a + b) / 3)
    best = max(partitions(list(graph)), key=lambda sets: nx.community.modularity(graph, sets))
    assert modules_of(graph) == sorted(best)


def test_modules_are_connected_and_as_good_as_networkx_finds():
    graph = nx.gnm_random_graph(300, 600, seed=1)
    found = modules_of(graph)
    assert all(nx.is_connected(graph.subgraph(nodes)) for nodes in found)
    assert list(map(len, found)) == sorted(map(len, found), reverse=True)
    theirs = [nx.community.louvain_communities(graph, seed=seed) for seed in range(3)]
    least = min(nx.community.modularity(graph, sets) for sets in theirs)
    assert nx.community.modularity(graph, found) >= least


@pytest.mark.filterwarnings("ignore::sparseprec.DataWarning")
def test_the_modules_of_bfi_are_its_five_traits(data_dir):
    items = pd.read_csv(data_dir / "bfi.csv.gz").dropna()
    for model in (GraphicalLasso("ebic", standardize=True), SparsePrecision(method="local")):
        modules = model.fit(items).result_.node_table()["module"]
        assert modules.tolist() == np.repeat([1, 2, 3, 4, 5], 5).tolist()


@pytest.mark.parametrize(
    "groups",
    [
        ["x", "x", "y", "y", "other"],
        dict(zip(NAMES, "xxyy", strict=False)),
        pd.Series(list("yyxx"), NAMES[3::-1]),
        {"x": NAMES[:2], "y": range(2, 4)},
    ],
    ids=["in order", "by name", "series", "members"],
)
def test_bridge_strength_sums_the_edges_between_groups(groups):
    table = RESULT.node_table(groups, measures=["bridge_strength"])
    assert list(table) == ["name", "group", "bridge_strength"]
    assert table["group"].tolist() == ["x", "x", "y", "y", "other"]
    first, last = np.abs(MODEL.partial_correlation_[[1, 3], [2, 4]])
    np.testing.assert_allclose(table["bridge_strength"], [0, first, first, last, last])


def test_without_groups_bridges_join_modules():
    table = RESULT.node_table()
    assert "group" not in table
    assert np.count_nonzero(table["bridge_strength"]) == 2
    by_module = RESULT.node_table(table["module"])
    np.testing.assert_array_equal(by_module["bridge_strength"], table["bridge_strength"])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"groups": [1, 2]}, "each of the 5"),
        ({"groups": 3}, "each of the 5"),
        ({"groups": {"nobody": "x"}}, "name the variables"),
        ({"groups": {"x": [0, 5]}}, "5 in 'x'"),
        ({"groups": {"x": ["e"], "y": [4]}}, "'e' in both 'x' and 'y'"),
        ({"measures": ["hubness"]}, "'strength'"),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(InputError, match=cause):
        RESULT.node_table(**options)


@pytest.mark.parametrize("solve", [clime, neighborhood_selection])
def test_columnwise_results_have_what_is_defined(solve, tmp_path):
    result = solve(FRAME.corr(), 0.2)
    expected = 1 - 1 / (result.precision * result.covariance).diagonal()
    np.testing.assert_allclose(result.node_table()["variance_explained"], expected)
    indefinite = dataclasses.replace(result, _values=5 * result._values)
    table = indefinite.node_table()
    assert np.isnan(table["variance_explained"]).all()
    np.testing.assert_allclose(table["strength"], 5 * result.node_table()["strength"])
    indefinite.write_graphml(tmp_path / "graph.graphml")
    assert "variance_explained" not in nx.read_graphml(tmp_path / "graph.graphml").nodes["e"]


def test_exports_carry_the_table(tmp_path):
    groups = ["<x>", "<x>", "y & z", "y & z", "1"]
    rows = pd.DataFrame(RESULT.node_table(groups)).to_dict("records")
    RESULT.write_graphml(tmp_path / "graph.graphml", groups)
    assert list(nx.read_graphml(tmp_path / "graph.graphml").nodes.values()) == rows
    assert [{"name": at, **row} for at, row in RESULT.to_networkx(groups).nodes.items()] == rows


def test_igraph_reads_the_table(tmp_path):
    need("igraph")
    from rpy2 import robjects

    groups = ["<x>", "<x>", "y & z", "y & z", "1"]
    RESULT.write_graphml(tmp_path / "graph.graphml", groups)
    read = robjects.r('function(file) igraph::vertex_attr(igraph::read_graph(file, "graphml"))')
    theirs = read(str(tmp_path / "graph.graphml"))
    for name, column in RESULT.node_table(groups).items():
        assert list(theirs.rx2(name)) == column.tolist(), name


def test_a_large_export_leaves_out_slow_measures_unless_asked(monkeypatch):
    monkeypatch.setattr(tables, "QUICK_WORK", 19)
    quick = ["degree", "strength", "expected_influence", "bridge_strength", "module"]
    assert list(RESULT.to_networkx().nodes["e"]) == quick
    assert list(RESULT.to_networkx(measures=["closeness"]).nodes["e"]) == ["closeness"]
    assert RESULT.to_networkx(measures=[]).nodes["e"] == {}


def test_labelled_matrices(monkeypatch):
    matrices = {
        "partial_correlation": MODEL.partial_correlation_,
        "precision": RESULT.precision.copy(),
        "covariance": RESULT.covariance.copy(),
    }
    for name, matrix in matrices.items():
        frame = RESULT.to_frame(name)
        pd.testing.assert_frame_equal(frame, pd.DataFrame(matrix, NAMES, NAMES))
        frame.iloc[0, 0] = 99
    np.testing.assert_array_equal(RESULT.precision, matrices["precision"])
    assert clime(np.eye(2), 0.1).to_frame().columns.tolist() == [0, 1]
    with pytest.raises(InputError, match="'precision'"):
        RESULT.to_frame("edges")
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        RESULT.to_frame()
