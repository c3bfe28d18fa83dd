"""The limits that ``k="cv"`` tries: upwards until the score has turned, then around its choice."""

import math

import numpy as np

from sparseprec._base.types import Floats
from sparseprec._estimators.graph_choice.candidates import Candidates

# Up to this many variables, every k is tried.
FEW_VARIABLES = 7
# The first limits, as multiples of the number of variables, and the ratio of later ones.
FIRST, RATIO = (0, 0.25, 0.5, 0.75, 1), 1.35
# Shares of the best score's gain over the sparsest graph: a fall that shows a turn, a rise too
# small to go on for, and a loss that still counts as about as good.
TURN, FLAT, ABOUT_AS_GOOD = 0.01, 0.01, 0.03
# The choice's neighbours end within this share of it.
RESOLUTION = 0.05


def walk(candidates: Candidates, size: int, pairs: int, *, is_frugal: bool) -> None:
    """Score limits up to ``pairs``. ``is_frugal`` is as in `choose`."""
    if pairs <= math.comb(FEW_VARIABLES, 2):
        candidates.score(range(pairs + 1))
        return
    most, ceiling = pairs, math.inf
    if is_frugal and candidates.are_free:
        most = candidates.score_lasso()
        (ceiling,) = candidates.merits([most])
    ks = sorted({k for multiple in FIRST if (k := round(multiple * size)) < most})
    if ks:
        candidates.score(ks)
    while ks and ks[-1] < most and not _has_ended(candidates.merits(ks), ceiling, is_frugal):
        if candidates.budget.seconds_left == 0:
            candidates.is_cut_short = True
            return
        ks.append(min(max(math.ceil(RATIO * ks[-1]), 1), most))
        if ks[-1] not in candidates.scores:
            candidates.score(ks[-1:])
    while candidates.budget.seconds_left != 0:
        ks, k = sorted(candidates.scores), choose(candidates, is_frugal=is_frugal)[0]
        near = ks[max(ks.index(k) - 1, 0) : ks.index(k) + (1 if is_frugal else 2)]
        apart = [other for other in near if abs(other - k) > max(1, RESOLUTION * k)]
        if not apart:
            break
        for other in apart:
            candidates.score([(k + other) // 2])


def choose(candidates: Candidates, *, is_frugal: bool) -> tuple[int, int]:
    """Return the best limit, and the index of its regulariser.

    A frugal choice is the least limit that scores about as well: within a share of the gain, or
    within a standard error of the folds' differences.
    """
    ks = sorted(candidates.scores)
    table = np.stack([candidates.scores[k] for k in ks], axis=1)
    regulariser, best = divmod(int(table.mean(axis=2).argmax()), len(ks))
    folds = table[regulariser]
    if not is_frugal or not np.isfinite(folds[best]).all():
        return ks[best], regulariser
    slack = ABOUT_AS_GOOD * _gain(folds.mean(axis=1))
    for k, scores in zip(ks, folds, strict=True):
        losses = folds[best] - scores
        if np.isfinite(losses).all() and losses.mean() <= max(slack, standard_error(losses)):
            return k, regulariser
    return ks[best], regulariser


def standard_error(differences: Floats) -> float:
    return float(differences.std()) / math.sqrt(max(len(differences) - 1, 1))


def _gain(merits: Floats) -> float:
    return float(merits.max() - merits[np.isfinite(merits)][0])


def _has_ended(merits: Floats, ceiling: float, is_frugal: bool) -> bool:
    """``ceiling`` is the lasso's merit, which a shrunk graph nears as it grows."""
    # A structure can need more edges than the first limits allow.
    if not np.isfinite(merits).any():
        return False
    gain, since = _gain(merits), len(merits) - 1 - int(merits.argmax())
    is_flat = len(merits) > 2 and merits.max() - merits[:-2].max() <= FLAT * gain
    if is_frugal and (is_flat or 0 <= ceiling - merits.max() <= ABOUT_AS_GOOD * gain):
        return True
    return since >= 3 or (since == 2 and merits[-1] < merits.max() - TURN * gain)
