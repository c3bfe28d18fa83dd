"""How many factors the data allow, and how many predict best."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from sparseprec._base.checks import check_choice, check_count
from sparseprec._base.errors import InputError
from sparseprec._base.types import Floats
from sparseprec._base.warn import warn
from sparseprec._estimators.budget import Budget
from sparseprec._estimators.graph_choice.walk import standard_error
from sparseprec._input.samples import Dataset
from sparseprec._results.summary import counted

# Each count that is tried exceeds the last by this ratio, rounded down, or else by one.
RATIO = 1.35
# The walk ends after so many counts that are no better.
PATIENCE = 2
# Under a time limit, each count may take this share of what is left.
TURNS = 3


def free_pairs(size: int, count: int) -> int:
    """Return the correlations that are left for edges, beyond the loadings less their rotation."""
    return math.comb(size, 2) - size * count + math.comb(count, 2)


def most_factors(size: int, rows: int | None) -> int:
    """Ledermann's bound, and fewer than the rank of centred rows."""
    most = math.floor((2 * size + 1 - math.sqrt(8 * size + 1)) / 2)
    return most if rows is None else max(min(most, rows - 2), 0)


def check_factors(value: Any, data: Dataset) -> int | None:
    """Return the number of factors, or None for "cv"."""
    if isinstance(value, str):
        check_choice(value, "n_factors, unless it is a number,", ("cv",))
        data.require_samples('n_factors="cv"')
        return None
    count, rows = check_count(value, "n_factors"), rows_of(data)
    size = int((~data.isolated).sum())
    if count > (most := most_factors(size, rows)):
        cause = f"{counted(size, 'variable')} have too few correlations to determine their loadings"
        if most < most_factors(size, None):
            cause = f"they would fit the {rows} samples exactly"
        raise InputError(
            f"n_factors={count} is more than the data allow: {cause}. The most is {most}."
        )
    return count


def rows_of(data: Dataset) -> int | None:
    return data.n_samples if data.samples is None else len(data.samples)


def choose_count(
    score: Callable[[int, Budget], Floats], most: int, budget: Budget
) -> tuple[int, dict[str, Any]]:
    """Return the fewest factors within a standard error of the best, and the table of scores.

    ``score`` gives a count's held-out likelihood on each fold.
    """
    scores: dict[int, Floats] = {}
    count = 0
    while True:
        share = budget.shared_by(TURNS).start()
        scores[count] = score(count, share)
        is_cut_short = share.seconds_left == 0
        has_turned = sum(each > _fewest(scores) for each in scores) >= PATIENCE
        if is_cut_short or has_turned or count == most:
            break
        count = min(max(count + 1, math.floor(RATIO * count)), most)
    chosen, counts = _fewest(scores), sorted(scores)
    if is_cut_short or (budget.deadline is not None and not np.isfinite(scores[count]).all()):
        warn(
            f"time_limit cut short the choice of n_factors at {count}, so {chosen} may be too "
            "few. Raise time_limit, or pass a number for n_factors.",
            in_refits=True,
        )
    table = np.array([scores[each] for each in counts])
    return chosen, {
        "n_factors": np.array(counts),
        "fold_scores": table,
        "score": table.mean(axis=1),
    }


def _fewest(scores: dict[int, Floats]) -> int:
    best = max(scores.values(), key=np.mean)
    for count, own in scores.items():
        if np.isfinite(own).all() and (best - own).mean() <= standard_error(best - own):
            return count
    return 0
