"""Levels of confidence, and p-values adjusted for multiple tests."""

from typing import Any

import numpy as np

from sparseprec._base.checks import check_number
from sparseprec._base.errors import InputError
from sparseprec._base.types import Floats

ADJUSTMENTS = ("holm", "bh", "by")


def check_level(level: Any) -> float:
    if (share := check_number(level, "level", positive=True)) >= 1:
        raise InputError(f"level must lie between 0 and 1, such as 0.95, not {level}.")
    return share


def adjust(p_values: Floats, method: str, tests: int) -> Floats:
    """Adjust some of so many ``tests``. Those that are not listed have the p-value 1."""
    order = np.argsort(p_values, kind="stable")
    ranks, adjusted = np.arange(1, len(order) + 1), np.empty(len(order))
    if method == "holm":
        adjusted[order] = np.maximum.accumulate(p_values[order] * (tests + 1 - ranks))
    else:
        price = (1 / np.arange(1, tests + 1)).sum() if method == "by" else 1.0
        adjusted[order] = np.minimum.accumulate((p_values[order] * price * tests / ranks)[::-1])[
            ::-1
        ]
    return np.minimum(adjusted, 1.0)
