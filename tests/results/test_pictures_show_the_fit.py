import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex

from sparseprec import InputError, fit_graph, plot
from sparseprec._results.drawing.style import GROUP_COLOURS, NEUTRAL

plt.switch_backend("Agg")
NAMES = [r"$\broken{$", "_b", "c", "d"]


def result_with(weights, names=NAMES):
    """Return the fit whose partial correlations are ``weights``, given by pairs."""
    precision = np.eye(len(names))
    for (a, b), weight in weights.items():
        precision[a, b] = precision[b, a] = -weight
    S = pd.DataFrame(np.linalg.inv(precision), names, names)
    return fit_graph(S, list(weights), tol=1e-12)


FIRST = result_with({(0, 2): 0.5, (1, 3): -0.4, (2, 3): 0.05})
SECOND = result_with({(0, 2): 0.25, (0, 1): 0.4})


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def texts(artists):
    return [artist.get_text() for artist in artists]


def test_weak_edges_are_thin_faded_and_drawn_first():
    edges = plot.network(FIRST).collections[0]
    assert (np.diff(edges.get_linewidths()) > 0).all()
    weak, *strong = edges.get_colors()[:, 3]
    assert weak < 0.3 < 0.9 < min(strong)


def test_a_large_graph_shows_modules_and_strengths():
    weights = {(a, a + 1): 0.05 if a % 10 == 9 else 0.4 for a in range(49)}
    result = result_with(weights, [f"v{at}" for at in range(52)])
    table, ax = result.node_table(), plot.network(result)
    nodes = ax.collections[1]
    fills = [to_hex(colour).upper() for colour in nodes.get_facecolors()]
    assert fills == [GROUP_COLOURS[module - 1] for module in table["module"][:50]]
    sizes = [path.vertices.max() for path in nodes.get_paths()]
    assert sizes[0] < sizes[9] < sizes[5]
    assert texts(ax.get_legend().get_texts())[2] == "module 1"
    assert "2 with no edge" in ax.get_title()


def test_groups_beyond_the_colours_differ_in_shape():
    result = result_with({(0, 1): 0.3}, list("abcdefghij"))
    nodes = plot.network(result, groups=dict(zip("abcdefghi", range(9), strict=True))).collections[
        1
    ]
    fills = [to_hex(colour).upper() for colour in nodes.get_facecolors()]
    assert fills[-1] == NEUTRAL
    assert len(set(zip(fills, map(len, nodes.get_paths()), strict=True))) == 10


def test_two_graphs_share_their_layout_and_scale():
    left, right = plot.networks({"$a^$": FIRST, "b": SECOND}, groups=list("xxyy"))
    left.figure.savefig(io.BytesIO())
    points = left.collections[1].get_offsets()
    np.testing.assert_array_equal(points, right.collections[1].get_offsets())
    np.testing.assert_array_equal(right.collections[0].get_segments(), points[[[0, 2], [0, 1]]])
    # Both have an edge of size 0.4, which is the strongest of only one.
    widths = [ax.collections[0].get_linewidths()[1] for ax in (left, right)]
    assert widths[0] == pytest.approx(widths[1], rel=1e-4)
    assert left.get_title().startswith("$a^$: 4 variables and 3 edges")
    with pytest.raises(InputError, match="same variables"):
        plot.networks([FIRST, result_with({(0, 1): 0.1}, list("abcd"))])
    with pytest.raises(InputError, match="2 axes"):
        plot.networks([FIRST, SECOND], ax=left)
    with pytest.raises(InputError, match="list or a dict"):
        plot.networks(FIRST)


@pytest.mark.parametrize("size", [3, 9])
def test_titles_and_legends_stay_in_the_figure(size):
    names = [f"a variable's name {at}" for at in range(size)]
    result = result_with({(at, (at + 1) % size): 0.3 for at in range(size)}, names)
    figure = plot.network(result, groups=names).figure
    figure.savefig(io.BytesIO())
    assert all(figure.bbox_inches.contains(*at) for at in figure.get_tightbbox().get_points())


def test_networks_draw_in_a_subfigure():
    part = plt.figure(layout="constrained").subfigures(2)[0]
    plot.networks([FIRST, SECOND], ax=part.subplots(1, 2))
    part.canvas.figure.savefig(io.BytesIO())
    assert texts(part.legends[0].get_texts()) == ["positive", "negative"]


def test_networks_draw_on_shared_axes():
    figure, row = plt.subplots(1, 2, sharex=True, sharey=True)
    assert list(plot.networks([FIRST, SECOND], ax=row)) == list(row)
    figure.savefig(io.BytesIO())


@pytest.mark.parametrize(
    ("groups", "order"), [("modules", [0, 2, 1, 3]), ({"$x^$": [3], "y": [1, 2]}, [3, 2, 1, 0])]
)
def test_the_matrix_is_ordered_by_group(groups, order):
    ax = plot.matrix(FIRST, groups=groups)
    ax.figure.savefig(io.BytesIO())
    assert texts(ax.get_xticklabels()) == texts(ax.get_yticklabels()) == [NAMES[at] for at in order]
    expected = FIRST.to_frame().iloc[order, order] - np.eye(4)
    np.testing.assert_allclose(ax.images[0].get_array().filled(0), expected)


def test_centralities_are_sorted_by_the_first():
    strength, influence = plot.centralities(
        FIRST, ["strength", "expected_influence"], max_variables=3
    )
    strength.figure.savefig(io.BytesIO())
    assert texts(strength.get_yticklabels()) == ["c", NAMES[0], "d"]
    dots = influence.collections[-1].get_offsets()
    np.testing.assert_allclose(dots, [[0.55, 0], [0.5, 1], [-0.35, 2]], atol=1e-5)
    with pytest.raises(InputError, match="measures"):
        plot.centralities(FIRST, ["module"])


def test_centralities_of_two_graphs():
    (ax,) = plot.centralities({"_one": FIRST, "$two^$": SECOND}, "strength")
    ax.figure.savefig(io.BytesIO())
    assert texts(ax.get_legend().get_texts()) == ["_one", "$two^$"]
    order = [NAMES.index(name) for name in texts(ax.get_yticklabels())]
    dots = [dots.get_offsets()[:, 0] for dots in ax.collections[-2:]]
    expected = np.array([[0.5, 0.4, 0.55, 0.45], [0.65, 0.4, 0.25, 0]])
    np.testing.assert_allclose(dots, expected[:, order], atol=1e-5)
    assert "not connected" in plot.centralities(SECOND)[-1].get_xlabel()
