"""The energy that a layout minimises. Points are complex numbers, and a node is 1 wide.

Edges are springs, and nodes are equal charges in a quadratic well. Alone, the charges would fill a
disc evenly, whatever their number; the springs draw each module into a denser patch. Each term
returns its value and its gradient.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.spatial import KDTree

from sparseprec._base.types import Floats, Ints

Points: TypeAlias = NDArray[np.complex128]
Term: TypeAlias = Callable[[Points], tuple[float, Points]]

# Up to this many nodes every pair is summed. More are spread on a mesh of CELLS x CELLS.
MOST_EXACT, CELLS = 150, 96
# Nodes resist being closer than ROOM, and strong edges passing closer than CLEARANCE to a centre.
ROOM, CLEARANCE = 1.45, 0.85
# A longer edge in a large graph crosses too many nodes to clear them all.
LONGEST_CLEARED = 8


def as_rows(points: Points) -> Floats:
    return np.column_stack([points.real, points.imag])


def disc_radius(size: int) -> float:
    """Return the radius that the charges alone would fill. A large graph is packed tighter."""
    return float(np.sqrt(size * np.interp(size, (25, 300), (6.5, 3.6))))


def sum_at(nodes: Ints, values: Points, size: int) -> Points:
    return np.bincount(nodes, values.real, size) + 1j * np.bincount(nodes, values.imag, size)


def _on_ends(pairs: Ints, slopes: Points, size: int) -> Points:
    return sum_at(pairs[:, 0], slopes, size) - sum_at(pairs[:, 1], slopes, size)


def _squared(points: Points) -> Floats:
    return points.real**2 + points.imag**2


def well(points: Points) -> tuple[float, Points]:
    stiffness = len(points) / disc_radius(len(points)) ** 2
    return stiffness / 2 * _squared(points).sum(), stiffness * points


def cohesion(modules: Ints, stiffness: float) -> Term:
    """Return the pull of each node towards the middle of its module."""
    modules = np.unique(modules, return_inverse=True)[1]
    sizes = np.bincount(modules)

    def term(points: Points) -> tuple[float, Points]:
        offsets = points - (sum_at(modules, points, len(sizes)) / sizes)[modules]
        return stiffness / 2 * _squared(offsets).sum(), stiffness * offsets

    return term


def springs(edges: Ints, stiffness: Floats) -> Term:
    def term(points: Points) -> tuple[float, Points]:
        offsets = points[edges[:, 0]] - points[edges[:, 1]]
        value = (stiffness * _squared(offsets)).sum() / 2
        return value, _on_ends(edges, stiffness * offsets, len(points))

    return term


def charges(size: int) -> Term:
    """Return minus the sum over pairs of the log of their distance, softened at short range."""
    return _exact_charges if size <= MOST_EXACT else _mesh_charges(size)


def _exact_charges(points: Points) -> tuple[float, Points]:
    offsets = points[:, None] - points
    squares = _squared(offsets) + 0.05
    return -np.log(squares).sum() / 4, -(offsets / squares).sum(axis=1)


def _mesh_charges(size: int) -> Term:
    """Share each charge among its cell's corners, and find the potential by one convolution."""
    reach = 1.15 * disc_radius(size)
    cell, padded = 2 * reach / (CELLS - 1), (2 * CELLS, 2 * CELLS)
    steps = fft.fftfreq(2 * CELLS, 1 / (2 * CELLS))
    kernel = fft.rfft2(-np.log(steps[:, None] ** 2 + steps**2 + 1.5) / 2)

    def term(points: Points) -> tuple[float, Points]:
        spots = np.clip((as_rows(points) + reach) / cell, 0, CELLS - 1.001)
        cells = spots.astype(np.int64)
        x, y = (spots - cells).T
        corners = cells[:, 0] * CELLS + cells[:, 1] + np.array([[0], [1], [CELLS], [CELLS + 1]])
        shares = np.array([(1 - x) * (1 - y), (1 - x) * y, x * (1 - y), x * y])
        density = np.bincount(corners.ravel(), shares.ravel(), CELLS**2).reshape(CELLS, CELLS)
        potential = fft.irfft2(fft.rfft2(density, padded) * kernel, padded)[:CELLS, :CELLS]
        a, b, c, d = at_corners = potential.ravel()[corners]
        slopes = (1 - y) * (c - a) + y * (d - b) + 1j * ((1 - x) * (b - a) + x * (d - c))
        return (shares * at_corners).sum() / 2, slopes / cell

    return term


def crowding(stiffness: float) -> Term:
    def term(points: Points) -> tuple[float, Points]:
        pairs = KDTree(as_rows(points)).query_pairs(ROOM, output_type="ndarray")
        offsets = points[pairs[:, 0]] - points[pairs[:, 1]]
        distances = np.abs(offsets) + 1e-12
        depths = ROOM - distances
        slopes = -stiffness * depths * offsets / distances
        return stiffness / 2 * (depths**2).sum(), _on_ends(pairs, slopes, len(points))

    return term


def hiding(edges: Ints, stiffness: Floats, start: Points) -> Term:
    """Return the cost of edges that run behind nodes, for points that stay near ``start``."""
    which, nodes = _near_edges(edges, start)
    tails, heads, stiffness = edges[which, 0], edges[which, 1], stiffness[which]

    def term(points: Points) -> tuple[float, Points]:
        spans, offsets = points[heads] - points[tails], points[nodes] - points[tails]
        along = np.clip((offsets * spans.conj()).real / (_squared(spans) + 1e-12), 0, 1)
        offsets -= along * spans
        at = np.flatnonzero(_squared(offsets) < CLEARANCE**2)
        distances = np.abs(offsets[at]) + 1e-12
        depths = CLEARANCE - distances
        slopes = -stiffness[at] * depths * offsets[at] / distances
        moved = np.concatenate([nodes[at], tails[at], heads[at]])
        slopes = np.concatenate([slopes, (along[at] - 1) * slopes, -along[at] * slopes])
        return (stiffness[at] * depths**2).sum() / 2, sum_at(moved, slopes, len(points))

    return term


def _near_edges(edges: Ints, points: Points) -> tuple[Ints, Ints]:
    """Return pairs of an edge and a node, other than its ends, that it might come to cross."""
    if len(points) <= MOST_EXACT:
        which, nodes = np.divmod(np.arange(len(edges) * len(points)), len(points))
    else:
        tails, heads = points[edges].T
        short = np.flatnonzero(np.abs(heads - tails) <= LONGEST_CLEARED)
        middles, radii = (tails + heads)[short] / 2, np.abs(heads - tails)[short] / 2 + ROOM
        near = KDTree(as_rows(points)).query_ball_point(as_rows(middles), radii)
        which = np.repeat(short, np.fromiter(map(len, near), np.int64, len(near)))
        nodes = np.array([node for found in near for node in found], dtype=np.int64)
    is_other = (edges[which] != nodes[:, None]).all(axis=1)
    return which[is_other], nodes[is_other]
