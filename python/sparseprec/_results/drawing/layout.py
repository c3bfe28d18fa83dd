"""Places the nodes of a network, so that strong edges are short and modules stand apart."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import optimize, sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree
from threadpoolctl import threadpool_limits

from sparseprec._base.types import Floats, Ints
from sparseprec._results.drawing import energy
from sparseprec._results.drawing.energy import Points, Term, as_rows
from sparseprec._results.weights import components, rounded_shares, sums_at_nodes, symmetric

# The summed stiffness of a typical node's springs.
SPRING = 1.8
# Modules of a large sparse graph would lie across each other. So, at these numbers of nodes, a
# spring between modules keeps this share of its stiffness, and a module pulls this hard on its own.
SIZES, BETWEEN, COHESION = (6, 25, 200), (1, 0.4, 0.25), (0.01, 0.12, 0.3)
# Edges with at least this share of the largest weight are kept clear of nodes.
STRONG = 0.15
PIVOTS = 40
# A graph of n nodes is laid out from about STARTS_BUDGET / n starts, and the best is kept.
STARTS_BUDGET, MOST_STARTS = 200, 6
# The space between components, and between nodes with no edge.
GAP = 2.0


def place(size: int, edges: Ints, weights: Floats, modules: Ints) -> Floats:
    """Return a point for each node, as a size x 2 array. No two are less than 1 apart.

    Components are laid out apart and packed, and nodes with no edge go in rows below them.
    ``modules`` are those of `find_modules`. The same graph always gives the same points.
    """
    graph = symmetric(size, edges, rounded_shares(weights))
    joined = [nodes for nodes in components(graph) if len(nodes) > 1]
    loose = np.flatnonzero(np.diff(graph.indptr) == 0)
    starts = int(np.clip(STARTS_BUDGET // max(size - len(loose), 1), 1, MOST_STARTS))
    points = np.zeros(size, dtype=np.complex128)
    # The number of threads would change the rounding, and with it the picture.
    with threadpool_limits(1):
        parts = [_component(graph[nodes][:, nodes], modules[nodes], starts) for nodes in joined]
    if joined:
        points[np.concatenate(joined)] = np.concatenate(_pack(parts))
    width, top = np.ptp(points.real), points.imag.min() - 1.25 * GAP
    across = max(int(width / GAP) + 1, int(np.ceil(np.sqrt(len(loose)))))
    rows, columns = np.divmod(np.arange(len(loose)), across)
    indent = width / 2 - GAP * (min(across, len(loose)) - 1) / 2
    points[loose] = indent + GAP * columns + 1j * (top - GAP * rows)
    return as_rows(points)


def _component(graph: sparse.csr_array, modules: Ints, starts: int) -> Points:
    size = graph.shape[0]
    if size == 2:
        return np.array([0, GAP], dtype=np.complex128)
    upper = sparse.triu(graph, format="coo")
    edges, shares = np.column_stack([upper.row, upper.col]).astype(np.int64), upper.data
    stiffness, pull = _stiffness(edges, shares, modules), float(np.interp(size, SIZES, COHESION))
    forces = [energy.well, energy.charges(size), energy.springs(edges, stiffness)]
    cohesion = energy.cohesion(modules, pull)
    strong = np.argsort(-shares, kind="stable")[: min(3 * size, np.count_nonzero(shares >= STRONG))]

    rng = np.random.default_rng(0)
    outline = _by_distances(symmetric(size, edges, 1 / np.sqrt(stiffness)), rng)
    outline *= energy.disc_radius(size) / 2 / np.sqrt(np.mean(np.abs(outline) ** 2))
    tries = []
    for start in range(starts):
        noise = rng.standard_normal(2 * size).view(np.complex128)
        points = outline + noise * (energy.disc_radius(size) / 3 if start else 0.3)
        if size > energy.MOST_EXACT:
            points = _arrange_modules(
                [*forces, energy.cohesion(modules, 8 * pull)], points, modules
            )
        points = _minimise([*forces, cohesion], points, 100)[1]
        for firmness in (3, 30):
            hiding = energy.hiding(edges[strong], 2 * firmness * shares[strong], points)
            terms = [*forces, cohesion, energy.crowding(firmness), hiding]
            value, points = _minimise(terms, points, 40)
        tries.append((value, points))
    return _upright(_separated(min(tries, key=lambda found: found[0])[1]))


def _stiffness(edges: Ints, shares: Floats, modules: Ints) -> Floats:
    size = len(modules)
    # Dividing by the strengths keeps hubs from collapsing, and weak nodes from drifting off.
    stiffness = shares / np.sqrt(sums_at_nodes(size, edges, shares)[edges].prod(axis=1))
    stiffness[modules[edges[:, 0]] != modules[edges[:, 1]]] *= np.interp(size, SIZES, BETWEEN)
    # A few nodes repel each other little, and so need softer springs.
    per_node = SPRING * min(1, 0.25 + size / 30)
    return np.asarray(stiffness * per_node * size / (2 * stiffness.sum()))


def _arrange_modules(tight: list[Term], points: Points, modules: Ints) -> Points:
    """Try the modules in a few places. Drawn tight, they can pass each other on the way."""
    noise = np.random.default_rng(0).standard_normal((2, 2 * modules.max() + 2))
    shifts = noise.view(np.complex128)[:, modules] * energy.disc_radius(len(points)) / 3
    tries = [_minimise(tight, points + shift, 50) for shift in (0, *shifts)]
    return min(tries, key=lambda found: found[0])[1]


def _by_distances(lengths: sparse.csr_array, rng: np.random.Generator) -> Points:
    """Classical scaling of the distances to a few nodes (Brandes and Pich, 2007)."""
    squares = csgraph.dijkstra(lengths, indices=rng.permutation(lengths.shape[0])[:PIVOTS]).T
    # A few very weak edges would otherwise take both axes.
    squares = np.minimum(squares, 3 * np.median(squares)) ** 2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    left, values, _ = np.linalg.svd(squares, full_matrices=False)
    # The signs of singular vectors differ between libraries.
    left *= np.where(left[0] < 0, -1, 1)
    return np.asarray(left[:, :2] * np.sqrt(values[:2]) @ (1, 1j))


def _minimise(terms: list[Term], start: Points, steps: int) -> tuple[float, Points]:
    def total(flat: Floats) -> tuple[float, Floats]:
        values, slopes = zip(*(term(flat.view(np.complex128)) for term in terms), strict=True)
        return sum(values), np.sum(slopes, axis=0).view(np.float64)

    options = {"maxiter": steps, "maxfun": 2 * steps, "maxcor": 6, "gtol": 0.01, "ftol": 0}
    found = optimize.minimize(
        total, start.view(np.float64), jac=True, method="L-BFGS-B", options=options
    )
    return found.fun, found.x.view(np.complex128)


def _separated(points: Points) -> Points:
    """Push apart what still overlaps. If that fails, scale until the closest pair is 1 apart."""
    for _ in range(50):
        closest = KDTree(as_rows(points)).query(as_rows(points), 2)[0][:, 1].min()
        if closest >= 1:
            return points
        points = points - energy.crowding(0.2)(points)[1]
    closest = KDTree(as_rows(points)).query(as_rows(points), 2)[0][:, 1].min()
    return np.asarray(points / min(closest, 1))


def _upright(points: Points) -> Points:
    """Turn the points to fit a small, wide box, with the first node in the upper left."""
    turned = (points - points.mean()) * np.exp(1j * np.radians(np.arange(180)))[:, None]
    points = turned[
        np.argmin((np.ptp(turned.real, axis=1) + 1) * (np.ptp(turned.imag, axis=1) + 1) ** 1.5)
    ]
    x, y = points.real, points.imag
    return np.asarray((x if x[0] <= 0 else -x) + 1j * (y if y[0] >= 0 else -y))


def _pack(parts: list[Points]) -> list[Points]:
    """Return the parts moved into the smallest square of a few that are tried."""
    boxes = np.ceil([np.ptp(as_rows(part), axis=0) + GAP for part in parts]).astype(np.int64)
    side = np.sqrt(boxes.prod(axis=1).sum())
    widths = {max(int(share * side), boxes[:, 0].max()) for share in (0.9, 1, 1.1, 1.25, 1.5)}
    corners = min(
        (_fill(boxes, width) for width in sorted(widths)), key=lambda found: (found + boxes).max()
    )
    return [
        part - part.real.min() - 1j * part.imag.max() + complex(left, -top)
        for part, (left, top) in zip(parts, corners, strict=True)
    ]


def _fill(boxes: Ints, width: int) -> Ints:
    """Put each box in turn as high as it goes, and then as far left. Return the corners."""
    depths, corners = np.zeros(width, dtype=np.int64), np.zeros_like(boxes)
    for at, (across, down) in enumerate(boxes):
        tops = sliding_window_view(depths, across).max(axis=1)
        left = tops.argmin()
        corners[at] = left, tops[left]
        depths[left : left + across] = tops[left] + down
    return corners
