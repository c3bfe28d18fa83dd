"""The table of nodes and the picture of a network, for a fit that R holds.

R counts variables and groups from 1, and gives the group 0 to a variable that has none.
"""

from typing import Any

import numpy as np

from sparseprec._base.types import Floats
from sparseprec._r_bridge.convert import Reply, read_pairs, read_parts
from sparseprec._results.drawing.scene import Scene, compose
from sparseprec._results.drawing.style import module_groups
from sparseprec._results.groups import Groups
from sparseprec._results.modules import find_modules
from sparseprec._results.node_table import node_table
from sparseprec._results.weights import edge_weights


def table(graph: dict[str, Floats], groups: Any = None, measures: Any = None) -> Reply:
    columns = node_table(read_parts(graph), None, read_groups(groups), measures)
    return {name: column for name, column in columns.items() if name not in ("name", "group")}


def modules(graph: dict[str, Floats]) -> Reply:
    parts = read_parts(graph)
    return _describe(module_groups(find_modules(len(parts[0]), *edge_weights(parts))))


def scenes(
    graphs: list[dict[str, Floats]],
    names: list[str],
    inches: list[float],
    max_labels: Any,
    groups: Any = None,
    marked: Floats | None = None,
) -> list[Reply]:
    """``marked`` lists pairs of variables, which come back as pairs of the nodes that are shown."""
    parts = list(map(read_parts, graphs))
    groups = read_groups(groups)
    found = compose(parts, names, groups=groups, max_labels=max_labels, inches=inches)
    replies = list(map(_describe_scene, found))
    if marked is not None:
        pairs = read_pairs(marked)
        for reply, scene in zip(replies, found, strict=True):
            shown = pairs[np.isin(pairs, scene.shown).all(axis=1)]
            reply["marked"] = np.searchsorted(scene.shown, shown) + 1
    return replies


def _describe_scene(found: Scene) -> Reply:
    plain = ("points", "radii", "outline_widths", "edge_widths", "font", "limits", "title")
    # One string crosses far quicker than a list of them.
    return {name: getattr(found, name) for name in plain} | {
        "groups": _describe(found.groups),
        "edges": found.edges + 1,
        "edge_colours": " ".join(found.edge_colours),
        "labels": found.labels._asdict() | {"nodes": found.labels.nodes + 1},
    }


def read_groups(groups: Any) -> Any:
    if groups is None or groups == "modules":
        return groups
    return Groups(list(groups["names"] or ()), groups["codes"].ravel().astype(np.int64) - 1)


def _describe(groups: Groups) -> Reply:
    return {"names": groups.names, "codes": groups.codes + 1}
