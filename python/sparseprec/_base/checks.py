"""Checks of options. Each returns the value in the form that the core takes."""

import math
import numbers
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from sparseprec._base.errors import InputError
from sparseprec._base.types import Floats, Ints

DEFAULT_TOL = 1e-6


def check_number(value: Any, name: str, *, positive: bool = False, finite: bool = False) -> float:
    """Return a number that is not negative."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or math.isnan(value):
        raise InputError(f"{name} must be a number, not {value!r}.")
    number = float(value)
    if number < 0 or (positive and number == 0):
        raise InputError(f"{name} must be {'positive' if positive else 'at least 0'}, not {value}.")
    if finite and math.isinf(number):
        raise InputError(f"{name} must be finite.")
    return number


def check_count(value: Any, name: str, least: int = 0) -> int:
    """Return a whole number of at least ``least``."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_number or not float(value).is_integer():
        raise InputError(f"{name} must be a whole number, not {value!r}.")
    if value < least:
        rule = "must not be negative" if least == 0 else f"must be at least {least}"
        raise InputError(f"{name} {rule}, but is {value}.")
    return int(value)


def check_flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def check_choice(value: Any, name: str, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")
    return value


def check_entrywise(value: Any, name: str, size: int) -> float | Floats:
    """Return a number, or a symmetric matrix of numbers, none negative. ``inf`` is allowed."""
    try:
        matrix = np.array(value, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or a {size} x {size} matrix.") from None
    if matrix.ndim == 0:
        return check_number(value.item() if isinstance(value, np.ndarray) else value, name)
    if matrix.shape != (size, size):
        raise InputError(
            f"{name} must be a number or a {size} x {size} matrix, not of shape {matrix.shape}."
        )
    for bad, rule in (
        (~(matrix >= 0), "must hold no negative number or NaN"),
        (~np.isclose(matrix, matrix.T, rtol=1e-10, atol=0), "must be symmetric"),
    ):
        if bad.any():
            i, j = np.argwhere(bad)[0]
            raise InputError(f"{name} {rule}, but {name}[{i}, {j}] is {matrix[i, j]}.")
    symmetric: Floats = np.minimum(matrix, matrix.T)
    return symmetric


def check_big_m(big_m: Any, size: int) -> float | Floats | None:
    """Return ``big_m``, or None if it bounds nothing."""
    if big_m is None:
        return None
    bound = check_entrywise(big_m, "big_m", size)
    if isinstance(bound, np.ndarray) and not bound.diagonal().all():
        i = int(np.argmin(bound.diagonal()))
        raise InputError(
            f"big_m[{i}, {i}] is 0, but a precision matrix has a positive diagonal. "
            "Use inf to leave an entry unbounded."
        )
    return None if np.isinf(bound).all() else bound


def check_variable(variable: Any, name: str, size: int, names: Sequence[str] | None) -> int:
    """Return the index of a variable given by index or by name."""
    if isinstance(variable, str):
        if names is None or variable not in names:
            reason = "the variables have no names" if names is None else "no variable has that name"
            raise InputError(f"{name} names {variable!r}, but {reason}.")
        return names.index(variable)
    index = check_count(variable, f"A variable in {name}")
    if index >= size:
        raise InputError(f"{name} names variable {index}, but the last variable is {size - 1}.")
    return index


def check_edges(edges: Any, name: str, size: int, names: Sequence[str] | None = None) -> Ints:
    """Return pairs of indices or names as an m x 2 array with i < j, sorted, without repeats."""
    is_index_array = isinstance(edges, np.ndarray) and edges.dtype.kind in "iu" and edges.ndim == 2
    if is_index_array and edges.shape[1] == 2 and ((edges >= 0) & (edges < size)).all():
        pairs = edges.astype(np.int64)
    else:
        try:
            listed = [(a, b) for a, b in edges]
        except (TypeError, ValueError):
            raise InputError(f"{name} must be a list of pairs, such as [(0, 1), (1, 2)].") from None
        ends = [check_variable(end, name, size, names) for pair in listed for end in pair]
        pairs = np.array(ends, dtype=np.int64).reshape(-1, 2)
    low, high = pairs.min(axis=1), pairs.max(axis=1)
    if (low == high).any():
        raise InputError(f"{name} joins variable {low[low == high][0]} to itself.")
    return np.column_stack(np.divmod(np.unique(low * size + high), size)).astype(np.int64)


def check_grid(values: Any, name: str) -> Floats:
    """Return the distinct numbers of a list, descending."""
    listed = list(values) if np.iterable(values) and not isinstance(values, str) else []
    if not listed:
        raise InputError(f"{name} must be a list of numbers, not {values!r}.")
    checked = [check_number(value, f"Each of {name}", finite=True) for value in listed]
    return np.unique(checked)[::-1]
