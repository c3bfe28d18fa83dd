"""Which columns are ordinal, and the numbers that stand for ordered categories."""

from typing import Any

import numpy as np

from sparseprec._base.checks import check_variable
from sparseprec._base.errors import InputError, name_variables
from sparseprec._base.types import Floats, Names
from sparseprec._input.samples.weights import level_counts

# Whole numbers with at most this many values are taken to be ordinal, as by qgraph's cor_auto.
MOST_FOUND_LEVELS = 7
MOST_LEVELS = 100
# The rows in which most continuous columns show themselves.
FIRST_ROWS = 50
BOOLEANS = {"False": "0", "True": "1"}
# For each ordered categorical column, by position, its categories from the least up.
Categories = dict[int, tuple[str, ...]]


def ordered_categories(frame: Any) -> Categories:
    """Return those of pandas' ordered categoricals and of polars' enums."""
    if not hasattr(frame, "columns"):
        return {}
    return {
        index: tuple(map(str, dtype.categories))
        for index, dtype in enumerate(getattr(frame, "dtypes", ()))
        if getattr(dtype, "ordered", False) or type(dtype).__name__ == "Enum"
    }


def with_numbered_categories(frame: Any, *, by_order: bool) -> Any:
    """Return a frame whose ordered categories are numbered from 1. ``frame`` is left unchanged.

    Categories that are numbers keep their values, unless ``by_order`` is set and they do not rise.
    """
    for index, categories in ordered_categories(frame).items():
        values = np.append(_values_of(categories, by_order), np.nan)
        if hasattr(frame, "iloc"):
            codes, frame = frame.iloc[:, index].cat.codes.to_numpy(), frame.copy(deep=False)
            frame.isetitem(index, values[codes])
        else:
            column = frame.to_series(index)
            codes = column.to_physical().cast(int).fill_null(-1).to_numpy()
            frame = frame.with_columns(type(column)(column.name, values[codes]))
    return frame


def _values_of(categories: tuple[str, ...], by_order: bool) -> Floats:
    own = _own_values(categories, by_order)
    return np.arange(1.0, len(categories) + 1) if own is None else own


def _own_values(categories: tuple[str, ...], by_order: bool) -> Floats | None:
    try:
        values = np.array([BOOLEANS.get(word, word) for word in categories], dtype=np.float64)
    except ValueError:
        return None
    is_usable = np.isfinite(values).all() and not (by_order and (np.diff(values) <= 0).any())
    return values if is_usable else None


def check_same_categories(frame: Any, fitted: Categories, names: Names, *, by_order: bool) -> None:
    """Refuse new rows in which a number would stand for another word than in the fit."""
    for index, categories in ordered_categories(frame).items():
        known = fitted.get(index, categories)
        if all(_own_values(each, by_order) is not None for each in (known, categories)):
            continue
        numbered = dict(zip(known, _values_of(known, by_order), strict=True))
        if [numbered.get(word) for word in categories] != _values_of(categories, by_order).tolist():
            raise InputError(
                f"In X, {name_variables([index], names)} has other categories than in the fit. "
                f"Give it those, in their order: {', '.join(map(repr, known))}."
            )


def ordinal_columns(
    samples: Floats, stated: Any, names: Names, categories: Categories | None = None
) -> np.ndarray:
    """Tell which columns are ordinal: the ``stated`` ones, or else those that look it."""
    size = samples.shape[1]
    is_ordinal = np.zeros(size, dtype=bool)
    if stated is None:
        is_ordinal[list(categories or ())] = True
        first = samples[:FIRST_ROWS]
        for index in np.flatnonzero(~(first % 1 > 0).any(axis=0) & ~is_ordinal).tolist():
            levels, _ = level_counts(samples[:, index], None)
            is_ordinal[index] = len(levels) <= MOST_FOUND_LEVELS and not (levels % 1).any()
        chosen = list(categories or ())
    else:
        if isinstance(stated, str) or not np.iterable(stated):
            raise InputError(f"ordinal must be a list of names or indices, not {stated!r}.")
        chosen = [check_variable(variable, "ordinal", size, names) for variable in stated]
        is_ordinal[chosen] = True
    for index in chosen:
        if (count := len(level_counts(samples[:, index], None)[0])) > MOST_LEVELS:
            raise InputError(
                f"In X, {name_variables([index], names)} has {count} values, and an ordinal column "
                f"may have {MOST_LEVELS}. List only the others in ordinal."
            )
    return is_ordinal
