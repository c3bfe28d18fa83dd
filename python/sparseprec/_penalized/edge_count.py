"""The search for the penalty that gives a number of edges."""

import math
from collections.abc import Callable

import numpy as np

from sparseprec._input.covariance import Covariance
from sparseprec._penalized.strongest import strongest

# No penalty is tried below this share of the largest.
FLOOR = 1e-4
# A wide S is slow to solve: its search ends this near the target, or after so many solves.
WIDE_SLACK, MOST_WIDE_SOLVES = 0.03, 8

# Solves at a penalty, and returns the number of edges, or None if there is no answer.
CountEdges = Callable[[float], int | None]


def alpha_for_edges(
    S: Covariance, target: int, count_edges: CountEdges, largest: float | None = None
) -> tuple[float, int]:
    """Return the penalty tried whose number of edges is nearest to ``target``, and that number.

    For a dense S it descends from ``largest``, by default the largest |S_ij|, and then bisects in
    log alpha. For a wide S it bisects the narrow bracket that `_try_by_rank` finds.
    """
    slack, most_tries = (WIDE_SLACK * target, MOST_WIDE_SOLVES + 1) if S.is_wide else (0, math.inf)
    # A penalty with no answer counts as giving too many edges.
    tried: dict[float, float] = {}
    if S.is_wide:
        tried |= _try_by_rank(S, target, count_edges)
    else:
        largest = float(strongest(S, 1)[0]) if largest is None else largest
        tried[largest] = math.inf if (edges := count_edges(largest)) is None else edges

    while len(tried) < most_tries and all(abs(count - target) > slack for count in tried.values()):
        low = max((alpha for alpha in tried if tried[alpha] > target), default=0.0)
        high = min((alpha for alpha in tried if tried[alpha] < target), default=0.0)
        middle = (low + high) / 2 if S.is_wide else math.sqrt(low * high)
        alpha = middle if low else 0.6 * high
        if high <= low * (1 + 1e-6) or alpha < FLOOR * max(tried) or (S.is_wide and not low):
            break
        tried[alpha] = math.inf if (edges := count_edges(alpha)) is None else edges

    def distance(alpha: float) -> tuple[float, ...]:
        # The few counts of a wide search can lie far apart, so they compare by ratio.
        if S.is_wide:
            return (abs(math.log((tried[alpha] + 1) / (target + 1))),)
        return abs(tried[alpha] - target), alpha

    best = min(tried, key=distance)
    return best, int(tried[best]) if math.isfinite(tried[best]) else 0


def _try_by_rank(S: Covariance, target: int, count_edges: CountEdges) -> dict[float, int]:
    """Return the number of edges at a few penalties that are themselves values of |S_ij|.

    The edges are about as many as the pairs with |S_ij| > alpha, or fewer. Searching over that
    number of pairs never solves for a graph much denser than the target.
    """
    pairs = math.comb(S.size, 2)
    sizes = strongest(S, min(8 * target + 1, pairs))
    tried = {float(sizes[0]): 0}
    too_few, too_many, rank = 0, pairs, target
    while too_few < rank < too_many and len(tried) <= MOST_WIDE_SOLVES:
        # Copies of a column tie, up to rounding, and enter the graph together.
        below = np.flatnonzero(sizes[rank:] < sizes[rank - 1 : rank] * (1 - 1e-9))
        if not len(below) and len(sizes) < pairs:
            sizes = strongest(S, min(4 * max(rank, len(sizes)), pairs))
            continue
        alpha = float(sizes[rank + below[0]] if len(below) else sizes[-1] / 2)
        if alpha in tried or (edges := count_edges(alpha)) is None:
            break
        tried[alpha] = edges
        if abs(edges - target) <= WIDE_SLACK * target:
            break
        too_few, too_many = (rank, too_many) if edges < target else (too_few, rank)
        rank = round(rank * min(target / max(edges, 1), 4) ** 1.2)
        if not too_few < rank < too_many:
            rank = (too_few + too_many) // 2
    return tried
