"""The network of direct dependences, alone or beside others."""

from typing import Any

import numpy as np

from sparseprec._base.public import public
from sparseprec._base.types import Ints
from sparseprec._results.drawing.scene import FEW, Scene, compose
from sparseprec._results.drawing.scene import side_inches as side_inches
from sparseprec._results.drawing.style import INK, NEGATIVE, POSITIVE, ink_on, outline
from sparseprec._results.groups import GivenGroups
from sparseprec._results.result import result_of
from sparseprec.plot._shared import (
    LITERAL,
    axes,
    from_matplotlib,
    joint_of,
    legend,
    mark_handle,
    names_of,
    panels,
    results_of,
)

# More graphs than this continue in another row.
MOST_ABREAST = 4
# A pale yellow, which no edge has.
HIGHLIGHT = "#FFE680"


@public
def network(fit: Any, *, groups: GivenGroups = None, max_labels: int = 70, ax: Any = None) -> Any:
    """Draw the graph. An edge's colour is its partial correlation's sign, and its width the size.

    Strongly joined variables are placed together, whatever their groups. Above 40 variables, a
    node's area grows with its strength, and those with no edge are left out.

    Parameters
    ----------
    fit : Result or fitted estimator
        What to draw.
    groups : sequence, mapping or "modules", optional
        It colours the nodes: a group for each variable, in order or by name, or a list of
        variables for each group. Above 40 variables the default is "modules", those of
        `Result.node_table`.
    max_labels : int
        In a large graph, the best connected nodes are named, as far as the names do not overlap.
    ax : matplotlib axes, optional
        Where to draw. By default, a new figure.

    Examples
    --------
    >>> from sparseprec import best_graph, datasets, plot
    >>> S = datasets.make_chain(4, 500).correlation
    >>> ax = plot.network(best_graph(S, k=3), groups=["a", "a", "b", "b"])
    >>> print(ax.get_title())
    4 variables and 3 edges
    the widest has partial correlation 0.4...
    """
    result = result_of(fit)
    side = side_inches(result.problem.size)
    ax = axes(ax, side, side)
    (scene,) = compose(
        [result._parts], names_of(result), groups=groups, max_labels=max_labels, inches=_room(ax)
    )
    _draw(ax, scene, scene.title)
    _explain(ax, scene, _room(ax)[0])
    _keep_round([ax])
    return ax


@public
def networks(fits: Any, *, groups: GivenGroups = None, max_labels: int = 70, ax: Any = None) -> Any:
    """Draw graphs of the same variables side by side, on one layout and one scale.

    Parameters
    ----------
    fits : GraphComparison, a joint fit, or a mapping or sequence of results or fitted estimators
        What to draw. The groups, or a mapping's keys, become the titles. A joint fit has its
        `JointResult.differing_edges` highlighted in every group, also in those that lack them.
    groups, max_labels
        As for `network`.
    ax : sequence of matplotlib axes, optional
        One for each graph. By default, a new figure.

    Returns
    -------
    ndarray of axes

    Examples
    --------
    >>> from sparseprec import best_graph, datasets, plot
    >>> S = datasets.make_chain(4, 500).correlation
    >>> left, right = plot.networks({"few": best_graph(S, k=2), "all": best_graph(S, k=3)})
    >>> print(right.get_title())
    all: 4 variables and 3 edges
    the widest has partial correlation 0.4...
    """
    results = results_of(fits)
    names = names_of(next(iter(results.values())))
    side = 0.9 * side_inches(len(names))
    lines = -(-len(results) // MOST_ABREAST)
    abreast = -(-len(results) // lines)
    row = panels(ax, len(results), side * abreast, side * lines, lines)
    graphs = [result._parts for result in results.values()]
    scenes = compose(graphs, names, groups=groups, max_labels=max_labels, inches=_room(row[0]))
    for panel, scene, name in zip(row, scenes, results, strict=True):
        _draw(panel, scene, f"{name}: {scene.title}")
    more = {}
    if joint := joint_of(fits):
        for panel, scene in zip(row, scenes, strict=True):
            _highlight(panel, scene, joint.differing_edges)
        more = {"differs between the groups (no test)": HIGHLIGHT}
    inches = sum(_room(panel)[0] for panel in row[:abreast])
    _explain(row[0], scenes[0], inches, last=row[-1], more=more)
    _keep_round(row)
    return row


def _room(ax: Any) -> tuple[float, float]:
    """Return the width and height that the axes have for a picture, in inches."""
    box = ax.get_position(original=True).transformed(ax.figure.transSubfigure)
    return box.width / ax.figure.dpi, box.height / ax.figure.dpi


def _draw(ax: Any, scene: Scene, title: str) -> None:
    collections = from_matplotlib("collections")
    edges = collections.LineCollection(
        scene.points[scene.edges], colors=scene.edge_colours, linewidths=scene.edge_widths, zorder=1
    )
    ax.add_collection(edges, autolim=False)
    shapes = {shape: outline(shape) for shape in {mark.shape for mark in scene.marks}}
    # Sized in the layout's units, so that nodes do not overlap at any size of the figure.
    nodes = collections.PolyCollection(
        [
            shapes[mark.shape] * radius
            for mark, radius in zip(scene.marks, scene.radii, strict=True)
        ],
        offsets=scene.points,
        offset_transform=ax.transData,
        transform=from_matplotlib("transforms").AffineDeltaTransform(ax.transData),
        facecolors=[mark.fill for mark in scene.marks],
        edgecolors=INK,
        linewidths=scene.outline_widths,
        zorder=2,
    )
    ax.add_collection(nodes, autolim=False)
    labels = scene.labels
    box = {"boxstyle": "round,pad=0.1", "fc": "white", "ec": "none", "alpha": 0.8}
    for node, text, centre in zip(labels.nodes, labels.texts, labels.centres, strict=True):
        ax.text(
            *centre,
            text,
            ha="center",
            va="center_baseline",
            fontsize=scene.font,
            color=ink_on(scene.marks[node].fill) if labels.is_inside else INK,
            bbox=None if labels.is_inside else box,
            zorder=3,
            **LITERAL,
        )
    ax.set(xlim=scene.limits[:, 0], ylim=scene.limits[:, 1])
    ax.set_title(title, fontsize=10, **LITERAL)
    ax.set_axis_off()


def _highlight(ax: Any, scene: Scene, pairs: Ints) -> None:
    """Lay a band under each pair, wider than its edge."""
    ends = np.searchsorted(scene.shown, pairs[np.isin(pairs, scene.shown).all(axis=1)])
    widths = dict(zip(map(tuple, scene.edges.tolist()), scene.edge_widths, strict=True))
    margin = 5 if len(ends) <= len(scene.shown) <= FEW else 1.5
    bands = from_matplotlib("collections").LineCollection(
        scene.points[ends],
        colors=HIGHLIGHT,
        linewidths=[widths.get(tuple(pair), 0) + margin for pair in ends.tolist()],
        zorder=0.5,
    )
    ax.add_collection(bands, autolim=False)


def _keep_round(row: Any) -> None:
    """Fix the aspect, last: before the margins are settled, it lets titles and legends be cut."""
    figure = row[0].figure.canvas.figure
    if figure.get_constrained_layout():
        figure.get_layout_engine().execute(figure)
    for ax in row:
        ax.set_aspect("equal", anchor="N")


def _explain(
    ax: Any, scene: Scene, inches: float, last: Any = None, more: dict[str, str] | None = None
) -> None:
    """Add the legend below ``ax``, or below the row from there to ``last``.

    ``more`` names further colours of lines.
    """
    colours = {"positive": POSITIVE, "negative": NEGATIVE} | (more or {})
    line = from_matplotlib("lines").Line2D
    handles = [line([], [], color=colour, lw=3) for colour in colours.values()]
    handles += map(mark_handle, scene.legend)
    entries = [*colours, *(mark.name for mark in scene.legend)]
    legend(ax, handles, entries, 1.2 * inches, last, apart=len(colours))
