"""The table of the variables: centralities, variance explained and modules."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from sparseprec._base.checks import check_choice
from sparseprec._base.types import Names, SparseParts
from sparseprec._results.explained import variance_explained
from sparseprec._results.groups import asks_for_modules, read_groups
from sparseprec._results.modules import find_modules
from sparseprec._results.nodes import ALONG_PATHS, CENTRALITIES, centralities
from sparseprec._results.weights import edge_weights, sums_at_nodes

MEASURES = (
    "degree",
    "strength",
    "expected_influence",
    "bridge_strength",
    "betweenness",
    "closeness",
    "variance_explained",
    "module",
)
# These take a time of about the connected variables times the edges. Up to this product, a second.
COSTLY, QUICK_WORK = (*ALONG_PATHS, "variance_explained"), 1_000_000


def name_column(size: int, names: Names) -> np.ndarray:
    return np.arange(size) if names is None else np.array(names, dtype=object)


def check_measures(measures: Any, known: Sequence[str] = MEASURES) -> list[str]:
    if isinstance(measures, str) or not isinstance(measures, Collection):
        measures = [measures]
    return list(dict.fromkeys(check_choice(name, "measures", tuple(known)) for name in measures))


def quick_measures(parts: SparseParts) -> list[str]:
    is_quick = len(np.unique(parts[1])) * len(parts[1]) <= QUICK_WORK
    return [name for name in MEASURES if is_quick or name not in COSTLY]


def node_table(
    parts: SparseParts, names: Names, groups: Any = None, measures: Any = None
) -> dict[str, np.ndarray]:
    measures = check_measures(MEASURES if measures is None else measures)
    size, (edges, weights) = len(parts[0]), edge_weights(parts)
    table = {"name": name_column(size, names)}
    found: dict[str, np.ndarray] = {"degree": np.bincount(parts[1].ravel(), minlength=size)}
    if groups is not None and not asks_for_modules(groups):
        given = read_groups(groups, list(map(str, table["name"])))
        table["group"], sides = given.of_each(), given.codes
    if "module" in measures or ("bridge_strength" in measures and "group" not in table):
        found["module"] = find_modules(size, edges, weights) + 1
    if "bridge_strength" in measures:
        sides = sides if "group" in table else found["module"]
        is_bridge = sides[edges[:, 0]] != sides[edges[:, 1]]
        found["bridge_strength"] = sums_at_nodes(size, edges, np.abs(weights) * is_bridge)
    if "variance_explained" in measures:
        found["variance_explained"] = variance_explained(parts)
    found |= centralities(parts, [name for name in measures if name in CENTRALITIES])
    return table | {name: found[name] for name in measures}
