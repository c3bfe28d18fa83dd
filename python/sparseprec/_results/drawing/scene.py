"""Everything that a picture of a network shows, ready to draw."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sparseprec._base.checks import check_count
from sparseprec._base.types import Floats, Ints, SparseParts
from sparseprec._results.drawing import labels, style
from sparseprec._results.drawing.labels import Labels
from sparseprec._results.drawing.layout import place
from sparseprec._results.groups import Groups, asks_for_modules, read_groups
from sparseprec._results.modules import find_modules
from sparseprec._results.weights import edge_weights, sums_at_nodes

# Up to this many nodes, all are drawn large and all are named.
FEW = 40
# Nodes are at least 1 apart, so at this radius no two overlap, in any shape.
RADIUS = 0.45
# In typographic points: the most that a unit of the layout takes, and the least for a name.
LARGEST_UNIT, SMALLEST_FONT = 40, 5
# Edges in proportion to a smaller unit would be too thin to print.
SMALLEST_EDGE_UNIT = 12


@dataclass(frozen=True, kw_only=True)
class Scene:
    """Points, radii and limits are in the layout's units; widths and the font, in points.

    ``shown`` lists the variables that are drawn. Every other index of a node is into that list.
    """

    shown: Ints
    points: Floats
    radii: Floats
    outline_widths: Floats
    groups: Groups
    marks: list[style.Mark]
    legend: list[style.Mark]
    # Weakest first, the order in which to draw them.
    edges: Ints
    weights: Floats
    edge_colours: list[str]
    edge_widths: Floats
    labels: Labels
    font: float
    # The lower left corner and the upper right.
    limits: Floats
    title: str


def side_inches(size: int) -> float:
    """Return the side of a square figure that suits a network of this size."""
    return float(np.clip(4.5 + 0.25 * np.sqrt(size), 6, 14))


def groups_to_show(groups: Any, names: Sequence[str], modules: Ints) -> Groups:
    if asks_for_modules(groups):
        return style.module_groups(modules)
    if groups is None:
        return Groups([], np.full(len(names), -1))
    return read_groups(groups, names)


def compose(
    graphs: Sequence[SparseParts],
    names: Sequence[str],
    *,
    groups: Any = None,
    max_labels: int = 70,
    inches: Sequence[float],
) -> list[Scene]:
    """Return a scene for each graph of the same variables, to fit a width and height in inches.

    They share one layout, that of their mean absolute weights, and one scale for the edges.
    """
    size, most = len(names), check_count(max_labels, "max_labels")
    is_small, weighted = size <= FEW, list(map(edge_weights, graphs))
    edges, weights = _pooled(size, weighted)
    modules = find_modules(size, edges, weights)
    groups = groups_to_show(
        "modules" if groups is None and not is_small else groups, names, modules
    )
    shown = np.arange(size) if is_small or not len(edges) else np.unique(edges)
    edges = np.searchsorted(shown, edges)
    points = place(len(shown), edges, weights, modules[shown])
    marks, codes = style.marks_of(groups), groups.codes[shown].tolist()
    legend = [marks[code] for code in (*range(len(groups.names)), -1) if code in codes]

    strengths = [sums_at_nodes(size, pairs, np.abs(signed))[shown] for pairs, signed in weighted]
    radii = np.full((len(graphs), len(shown)), RADIUS) if is_small else _radii(np.array(strengths))
    texts = [labels.shortened(names[at]) for at in shown]
    order = np.argsort(-np.sum(strengths, axis=0).round(9), kind="stable")
    obstacles = np.column_stack([points, radii.max(axis=0), np.full(len(shown), 10.0)])
    if is_small:
        obstacles = np.vstack([obstacles, _along(points[edges], weights)])
    room = 72 * np.asarray(inches, dtype=float)
    found, font, limits = _fit_names(order, texts, obstacles, most, room, is_small)
    unit = float((room / np.ptp(limits, axis=0)).min())
    outlines = np.full(len(shown), min(0.03 * unit, 0.8))
    if not is_small:
        # In a crowd, a heavier outline shows which node a name belongs to.
        outlines[found.nodes] = min(0.1 * unit, 1.2)

    of_all = np.abs(np.concatenate([signed for _, signed in weighted]))
    scenes = []
    for (pairs, signed), sized in zip(weighted, radii, strict=True):
        rising = np.argsort(np.abs(signed), kind="stable")
        opacities, widths = _edge_looks(np.abs(signed[rising]), of_all, len(shown), is_small)
        scenes.append(
            Scene(
                shown=shown,
                points=points,
                radii=sized,
                outline_widths=outlines,
                groups=Groups(groups.names, groups.codes[shown]),
                marks=[marks[code] for code in codes],
                legend=legend if groups.names else [],
                edges=np.searchsorted(shown, pairs[rising]),
                weights=signed[rising],
                edge_colours=style.edge_colours(signed[rising], opacities),
                edge_widths=widths * (unit if is_small else max(unit, SMALLEST_EDGE_UNIT)),
                labels=found,
                font=font,
                limits=limits,
                title=_title(size, len(shown), signed[rising]),
            )
        )
    return scenes


def _pooled(size: int, graphs: Sequence[tuple[Ints, Floats]]) -> tuple[Ints, Floats]:
    """Return the edges of any graph, and their mean absolute weights."""
    edges, weights = map(np.concatenate, zip(*graphs, strict=True))
    keys, which = np.unique(edges[:, 0] * size + edges[:, 1], return_inverse=True)
    means = np.bincount(which, np.abs(weights), len(keys)) / len(graphs)
    return np.column_stack(np.divmod(keys, size)), means


def _radii(strengths: Floats) -> Floats:
    """A node's area grows with its strength, up to that of the strongest fiftieth."""
    shares = np.minimum(strengths / (np.quantile(strengths, 0.98) or 1), 1)
    return np.asarray(RADIUS * np.sqrt(0.35 + 0.65 * shares))


def _along(ends: Floats, weights: Floats) -> Floats:
    """Return points along the edges, as obstacles that cost more on a strong one."""
    steps = np.linspace(0.1, 0.9, 9)[:, None, None]
    spots = (ends[:, 0] * (1 - steps) + ends[:, 1] * steps).reshape(-1, 2)
    costs = np.tile((weights / (weights.max(initial=0) or 1)) ** 2, len(steps))
    return np.column_stack([spots, np.full(len(spots), 0.1), costs])


def _fit_names(
    order: Ints, texts: list[str], obstacles: Floats, most: int, room: Floats, is_small: bool
) -> tuple[Labels, float, Floats]:
    """Return the names, their font, and the limits that hold them and the nodes."""
    points, radii = obstacles[: len(texts), :2], obstacles[: len(texts), 2]
    around_nodes = np.vstack([points - 1.5 * RADIUS, points + 1.5 * RADIUS])
    limits, unit = _frame(around_nodes, room)
    font = float(np.clip(room.min() / (42 if is_small else 100), SMALLEST_FONT + 1, 10))
    if is_small:
        fitting = 1.65 * RADIUS * unit / max(1.6, *map(labels.width_in_ems, texts))
        if fitting >= max(SMALLEST_FONT, 0.7 * font):
            return labels.inside(order[:most], texts, points), min(fitting, 11), limits
    # Names widen the frame, which shrinks the unit, which in turn makes the names wider.
    for _ in range(3 if is_small else 1):
        found = labels.beside(
            order,
            texts,
            points,
            radii,
            font=font / unit,
            most=most,
            obstacles=obstacles,
            may_skip=not is_small,
        )
        placed_for = unit
        corners = [around_nodes, found.centres - found.halves, found.centres + found.halves]
        limits, unit = _frame(np.vstack(corners), room)
    return found, font * unit / placed_for, limits


def _frame(corners: Floats, room: Floats) -> tuple[Floats, float]:
    """Return limits around the corners, and the typographic points in a unit."""
    low, high = corners.min(axis=0), corners.max(axis=0)
    unit = min(float((room / (high - low)).min()), LARGEST_UNIT)
    extent = np.maximum(high - low, room.min() / LARGEST_UNIT)
    return (low + high) / 2 + np.outer((-0.5, 0.5), extent), unit


def _edge_looks(sizes: Floats, of_all: Floats, nodes: int, is_small: bool) -> tuple[Floats, Floats]:
    """Return the opacity and width of edges, on a scale set by the sizes ``of_all`` edges."""
    if not len(sizes):
        return sizes, sizes
    shares = sizes / of_all.max()
    if is_small:
        # Thinner where even the strongest edge is weak, as in a dense graph or a star.
        widths = 0.012 + 0.22 * sizes / max(of_all.max(), 0.4)
        return np.minimum(0.08 + 1.45 * shares, 1), widths
    # Near copies of a variable have weights far above the rest, and would fade all of those.
    unfaded = np.quantile(of_all, 1 - min(0.05, 0.2 * nodes / len(of_all)))
    fading = np.minimum(sizes / unfaded, 1)
    return 0.1 + 0.7 * fading, 0.03 + 0.08 * fading + 0.2 * shares


def _title(size: int, shown: int, rising: Floats) -> str:
    hidden = f"; {size - shown} with no edge are not drawn" if shown < size else ""
    widest = f"\nthe widest has partial correlation {rising[-1]:.2f}" if len(rising) else ""
    return f"{size} variables and {len(rising)} edges{hidden}{widest}"
