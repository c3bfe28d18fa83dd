"""The exact change in the loss: fit the components that a pair touches, with and without it."""

import math

import numpy as np

from sparseprec import _core
from sparseprec._base.errors import UnboundedError
from sparseprec._base.memory import require_memory
from sparseprec._base.progress import counted
from sparseprec._base.run import Run
from sparseprec._base.types import Floats, Ints
from sparseprec._results.evidence.fitted import Fitted

# The gap asked of a refit, and the widest that still counts as exact.
TOL, EXACT = 1e-9, 1e-6


def refit_costs(fitted: Fitted, pairs: Ints) -> Floats:
    """Return about the seconds that each refit takes on one core, from the sizes alone."""
    labels = fitted.labels
    sizes = np.bincount(labels)
    counts = np.bincount(labels[fitted.parts[1][:, 0]], minlength=len(sizes))
    first, second = labels[pairs].T
    size, edges = (
        each[first] + np.where(first == second, 0.0, each[second]) for each in (sizes, counts)
    )
    return np.asarray(5e-4 + 1e-6 * size * (size + edges) + 1e-9 * size**3)


def refit_changes(fitted: Fitted, pairs: Ints, run: Run) -> tuple[Floats, np.ndarray]:
    """Return the change for each pair, and whether both of its fits closed their gaps."""
    changes, is_exact = np.empty(len(pairs)), np.empty(len(pairs), dtype=bool)
    baselines: dict[int, tuple[float, float]] = {}
    for row in counted(range(len(pairs))):
        labels = set(fitted.labels[pairs[row]].tolist())
        for label in labels - baselines.keys():
            piece = fitted.on(fitted.components[label])
            baselines[label] = _loss(piece, piece.parts[1], run)
        nodes = np.sort(np.concatenate([fitted.components[label] for label in labels]))
        piece, pair = fitted.on(nodes), np.searchsorted(nodes, pairs[row])
        edges = piece.parts[1]
        is_other = (edges != pair).any(axis=1)
        toggled = np.vstack([edges, pair]) if is_other.all() else edges[is_other]
        try:
            loss, gap = _loss(piece, toggled[np.lexsort(toggled.T[::-1])], run)
        except UnboundedError:
            loss, gap = -math.inf, 0.0
        before, own_gap = np.sum([baselines[label] for label in labels], axis=0)
        # A larger graph cannot fit worse, whatever rounding says.
        changes[row] = (min if is_other.all() else max)(loss - before, 0.0)
        is_exact[row] = gap + own_gap <= EXACT
    return changes, is_exact


def _loss(piece: Fitted, edges: Ints, run: Run) -> tuple[float, float]:
    """Return the least loss on this graph, and the gap that is left."""
    require_memory(piece.S.size, 10, 'Pass method="approximate", or fewer pairs.')
    with run.part() as part:
        raw = _core.fit_graph(part, piece.S.matrix, edges, piece.big_m, piece.ridge, TOL, False)
    part.finish(None)
    return raw["objective"], raw["objective"] - raw["lower_bound"]
