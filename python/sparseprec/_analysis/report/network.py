"""The graph as the report's scripts read it: a column for each property of nodes and of edges."""

from typing import Any

import numpy as np

from sparseprec._base.types import Floats
from sparseprec._results.drawing import scene, style
from sparseprec._results.node_table import quick_measures
from sparseprec._results.result import Result
from sparseprec._results.weights import partial_correlations

POINTS_IN_AN_INCH = 72


def network_data(result: Result, groups: Any) -> dict[str, Any]:
    """Return what JSON can hold. A node is its variable's index, whether or not it is drawn."""
    size, measures = result.problem.size, quick_measures(result._parts)
    table = result.node_table(groups, measures=measures)
    names, side = list(map(str, table["name"])), scene.side_inches(size)
    (drawn,) = scene.compose([result._parts], names, groups=groups, inches=(side, side))
    marks = list(dict.fromkeys([*drawn.legend, *drawn.marks]))
    return {
        "names": names,
        "groups": table["group"].tolist() if "group" in table else None,
        "measures": {name: _numbers(table[name], 6) for name in measures},
        "nodes": {
            "shown": drawn.shown.tolist(),
            "x": _numbers(drawn.points[:, 0], 6),
            # A screen counts from the top.
            "y": _numbers(-drawn.points[:, 1], 6),
            "radius": _numbers(drawn.radii, 3),
            "mark": list(map({mark: at for at, mark in enumerate(marks)}.get, drawn.marks)),
        },
        "edges": _edges(result, drawn, POINTS_IN_AN_INCH * side),
        "marks": [mark._asdict() | {"ink": style.ink_on(mark.fill)} for mark in marks],
        "legend": len(drawn.legend),
        "corners": {
            shape: (style.outline(shape) * (1, -1)).round(3).tolist() for shape in style.SHAPES
        },
        "colours": {"positive": style.POSITIVE, "negative": style.NEGATIVE, "ink": style.INK},
        "isSmall": size <= scene.FEW,
        "namesFitInside": drawn.labels.is_inside,
    }


def _edges(result: Result, drawn: scene.Scene, side: float) -> dict[str, Any]:
    """Return the edges that are drawn, strongest first, and then those that have no weight."""
    size, pairs = result.problem.size, drawn.shown[drawn.edges[::-1]]
    is_left = np.isin(result.edges @ (size, 1), pairs @ (size, 1), invert=True)
    pairs = np.vstack([pairs, result.edges[is_left]])
    weights = np.concatenate([drawn.weights[::-1], partial_correlations(result._parts)[is_left]])
    unit = (side / np.ptp(drawn.limits, axis=0)).min()
    return {
        "source": pairs[:, 0].tolist(),
        "target": pairs[:, 1].tolist(),
        "weight": _numbers(weights, 6),
        "colour": drawn.edge_colours[::-1],
        "width": _numbers(drawn.edge_widths[::-1] / unit, 2),
    }


def _numbers(values: Floats, digits: int) -> list[float | None]:
    if values.dtype.kind == "i":
        return list(values.tolist())
    return [float(f"{value:.{digits}g}") if np.isfinite(value) else None for value in values]
