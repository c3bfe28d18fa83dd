import importlib
import itertools
import sys

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import approx_fprime
from scipy.spatial.distance import cdist, pdist, squareform

from sparseprec import GraphicalLasso
from sparseprec._results.drawing import energy, style
from sparseprec._results.drawing.layout import place
from sparseprec._results.drawing.scene import RADIUS, compose
from sparseprec._results.modules import find_modules
from sparseprec._results.weights import edge_weights

GRAPHS = {
    "one node": nx.empty_graph(1),
    "no edge": nx.empty_graph(7),
    "one edge": nx.path_graph(2),
    "star": nx.star_graph(120),
    "clique": nx.complete_graph(110),
    "pieces": nx.gnm_random_graph(200, 130, seed=0),
    "on the mesh": nx.barabasi_albert_graph(300, 2, seed=0),
}


def laid_out(size, edges, weights):
    return place(size, edges, weights, find_modules(size, edges, weights))


def weighted(graph):
    edges = np.array(graph.edges, dtype=np.int64).reshape(-1, 2)
    return len(graph), edges, np.random.default_rng(0).uniform(-0.4, 0.4, len(edges)) ** 3


def assert_kinds_stand_apart(points, kinds):
    """Each node is closer to its own kind, on average, than to any other."""
    distances = pd.DataFrame(squareform(pdist(points))).replace(0, np.nan)
    assert distances.groupby(kinds).mean().idxmin().tolist() == list(kinds)


def hidden_edges(points, edges):
    steps = np.linspace(0, 1, 200)[:, None]
    return [
        (a, b)
        for a, b in edges
        if cdist(points[a] + steps * (points[b] - points[a]), np.delete(points, [a, b], 0)).min()
        < RADIUS
    ]


@pytest.mark.parametrize("name", GRAPHS)
def test_no_two_nodes_overlap(name):
    points = laid_out(*weighted(GRAPHS[name]))
    assert np.isfinite(points).all()
    assert pdist(points).min(initial=1) >= 1 - 1e-9


def test_components_are_apart_and_loose_nodes_are_below():
    graph = nx.gnm_random_graph(110, 70, seed=0)
    points = laid_out(*weighted(graph))
    parts = [points[list(nodes)] for nodes in nx.connected_components(graph) if len(nodes) > 1]
    for first, second in itertools.combinations(parts, 2):
        assert ((first.min(0) > second.max(0)) | (second.min(0) > first.max(0))).any()
    assert points[list(nx.isolates(graph)), 1].max() < np.vstack(parts)[:, 1].min()
    assert 0.5 < np.divide(*np.ptp(points, axis=0)) < 2


def test_rounding_errors_and_signs_do_not_move_the_nodes():
    size, edges, weights = weighted(nx.gnm_random_graph(105, 200, seed=0))
    nudged = -weights * (1 + 1e-15 * np.sin(np.arange(len(weights))))
    np.testing.assert_array_equal(laid_out(size, edges, weights), laid_out(size, edges, nudged))


@pytest.mark.parametrize("each", [6, 60])
def test_groups_that_only_the_weights_show_stand_apart(each):
    size, edges, _ = weighted(nx.gnp_random_graph(4 * each, min(1, 12 / each), seed=0))
    kinds = np.arange(size) % 4
    weights = np.where(np.equal(*kinds[edges].T), 0.2, 0.02)
    assert_kinds_stand_apart(laid_out(size, edges, weights), kinds)


@pytest.mark.filterwarnings("ignore::sparseprec.DataWarning")
def test_bfi_shows_its_traits_and_hides_no_strong_edge(data_dir):
    items = pd.read_csv(data_dir / "bfi.csv.gz").dropna()
    edges, weights = edge_weights(
        GraphicalLasso("ebic", standardize=True).fit(items).result_._parts
    )
    points = laid_out(25, edges, weights)
    assert_kinds_stand_apart(points, np.repeat(range(5), 5))
    assert hidden_edges(points, edges[np.abs(weights) > 0.1]) == []


def test_the_spokes_of_a_star_pass_between_its_nodes():
    edges = np.array(nx.star_graph(20).edges)
    assert hidden_edges(laid_out(21, edges, np.full(20, 0.2)), edges) == []


@pytest.mark.parametrize(
    "name", ["well", "springs", "charges", "mesh", "cohesion", "crowding", "hiding"]
)
def test_each_gradient_is_that_of_its_energy(name):
    flat = np.random.default_rng(0).uniform(-2, 2, 16)
    edges, stiffness = np.array([[0, 1], [1, 2], [2, 5], [3, 7]]), np.arange(1.0, 5)
    term = {
        "well": energy.well,
        "springs": energy.springs(edges, stiffness),
        "charges": energy.charges(8),
        "mesh": energy.charges(1000),
        "cohesion": energy.cohesion(np.arange(8) % 3, 0.5),
        "crowding": energy.crowding(3),
        "hiding": energy.hiding(edges, stiffness, flat.view(complex)),
    }[name]
    value, gradient = term(flat.view(complex))
    assert value != 0
    expected = approx_fprime(flat, lambda at: term(at.view(complex))[0])
    np.testing.assert_allclose(gradient.view(float), expected, atol=1e-4)


def test_names_in_a_large_graph_neither_overlap_nor_leave_the_frame():
    size, edges, weights = weighted(nx.barabasi_albert_graph(160, 1, seed=0))
    names = [f"variable {at}" for at in range(size)]
    (scene,) = compose([(np.ones(size), edges, weights)], names, max_labels=25, inches=(7, 7))
    centres, halves = scene.labels.centres, scene.labels.halves
    assert len(centres) == 25
    assert (np.abs(centres[:, None] - centres) < halves[:, None] + halves).all(axis=2).sum() == 25
    assert (centres - halves >= scene.limits[0] - 1e-9).all()
    assert (centres + halves <= scene.limits[1] + 1e-9).all()


def test_a_scene_needs_no_optional_package(monkeypatch):
    optional = ("matplotlib", "networkx", "pandas")
    for name in [*optional, *sys.modules]:
        if name.partition(".")[0] in optional:
            monkeypatch.setitem(sys.modules, name, None)
        elif name.startswith("sparseprec._results."):
            monkeypatch.delitem(sys.modules, name)
            monkeypatch.setattr(sys.modules["sparseprec._results"], name.split(".")[2], None)
    fresh = importlib.import_module("sparseprec._results.drawing.scene").compose
    parts = np.ones(3), np.array([[0, 1], [1, 2]]), np.array([0.5, 0.1])
    assert fresh is not compose
    assert fresh([parts], "abc", inches=(6, 6))[0].edges.tolist() == [[1, 2], [0, 1]]


# Linear RGB as seen with full colour vision, and without each kind of cone (Machado et al., 2009).
VISIONS = [
    np.eye(3),
    [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
]


@pytest.mark.parametrize("vision", VISIONS)
def test_colours_differ_under_colour_blindness(vision):
    colours = [*style.GROUP_COLOURS, style.POSITIVE, style.NEGATIVE, style.NEUTRAL]
    rgb = np.array([list(bytes.fromhex(colour[1:])) for colour in colours]) / 255
    seen = np.clip(((rgb + 0.055) / 1.055) ** 2.4 @ np.transpose(vision), 0, 1)
    to_xyz = [[0.434, 0.376, 0.190], [0.213, 0.715, 0.072], [0.018, 0.109, 0.873]]
    x, y, z = np.cbrt(to_xyz @ seen.T)
    lab = np.column_stack([116 * y, 500 * (x - y), 200 * (y - z)])
    assert pdist(lab[:-3]).min() > 20
    assert pdist(lab).min() > 12
