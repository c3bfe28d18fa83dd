"""Transforms that bring a table closer to the model: independent rows of a full-rank Gaussian.

Each takes an array, or a pandas or polars frame, and returns a new one of the same kind with the
same names. A frame's columns of dates, and a first column of text that names its rows, are carried
along as they are. The input is left unchanged.
"""

from datetime import date
from typing import Any

import numpy as np

from sparseprec._base.checks import check_count, check_flag, check_number
from sparseprec._base.errors import InputError, name_variables
from sparseprec._base.types import Floats
from sparseprec._input.covariance import column_names
from sparseprec._input.samples.duplicates import distinct_columns
from sparseprec._input.samples.prepare import as_samples
from sparseprec._input.tables.cells import is_word

__all__ = ["clr", "drop_copies", "log_returns", "prewhiten"]


def log_returns(prices: Any) -> Any:
    """Return ``log(price / previous price)`` for each row after the first.

    Histories may be of unequal length. A return is NaN unless both of its prices are known, so
    that all returns in a row span the same time. A row with no price at all is taken for a holiday:
    its returns are NaN, and the next row is compared with the one before it.

    Parameters
    ----------
    prices : array-like or data frame of shape (n, p)
        Positive numbers or NaN, oldest first.

    Returns
    -------
    array or data frame of shape (n - 1, p)

    Examples
    --------
    >>> from sparseprec.preprocessing import log_returns
    >>> log_returns([[100, float("nan")], [110, 50], [99, 51]]).round(3).tolist()
    [[0.095, nan], [-0.105, 0.02]]
    """
    values = _read(prices, "log_returns", least_rows=2)
    _refuse_disorder(prices, "log_returns")
    _refuse(
        values <= 0,
        prices,
        "log_returns needs positive prices, but there are zeros or negative numbers in {}. "
        "Set unknown prices to NaN. For series that can be negative, use preprocessing.prewhiten.",
    )
    traded = np.flatnonzero(~np.isnan(values).all(axis=1))
    returns = np.full_like(values, np.nan)
    returns[traded[1:]] = np.diff(np.log(values[traded]), axis=0)
    return _like(prices, returns[1:])


def clr(counts: Any, *, pseudocount: float | None = None) -> Any:
    """Return centred log-ratios: the logarithms, less their mean in each row.

    They do not depend on a row's total, such as a sequencing depth. Each row of them sums to zero,
    so their covariance is singular: fit them with `GraphicalLasso`, whose penalty allows for that.

    Parameters
    ----------
    counts : array-like or data frame of shape (n, p)
        Counts or proportions, with no negative or missing value.
    pseudocount : float, optional
        Added to every entry first. By default 0 if all are positive, and otherwise half the
        smallest positive entry.

    Returns
    -------
    array or data frame of shape (n, p)

    Examples
    --------
    >>> from sparseprec.preprocessing import clr
    >>> clr([[1, 4], [10, 40]]).round(3).tolist()
    [[-0.693, 0.693], [-0.693, 0.693]]
    """
    values = _read(counts, "clr", least_rows=1)
    _refuse(values < 0, counts, "clr needs counts, but there are negative numbers in {}.")
    _refuse(
        np.isnan(values),
        counts,
        "clr needs whole rows, but values are missing in {}. Drop those rows, or write 0 for a "
        "part that was not found.",
    )
    if empty := int((~values.any(axis=1)).sum()):
        raise InputError(f"{empty} row(s) hold only zeros, and so have no log-ratios. Drop them.")
    if pseudocount is None:
        pseudocount = 0.0 if values.all() else values[values > 0].min() / 2
    shifted = values + check_number(pseudocount, "pseudocount", finite=True)
    _refuse(shifted == 0, counts, "There are zeros in {}, so pseudocount must be positive.")
    logs = np.log(shifted)
    return _like(counts, logs - logs.mean(axis=1, keepdims=True))


def prewhiten(X: Any, *, order: int = 1) -> Any:
    """Return what each series' own past and a linear trend do not explain.

    Each column is regressed on a constant, the row number and its last ``order`` values. The
    graph of the residuals joins the series that move together within one step. A residual is NaN
    if any value that it needs is missing.

    Parameters
    ----------
    X : array-like or data frame of shape (n, p)
        Equally spaced rows, oldest first.
    order : int
        The number of past values. With 0, only the trend is removed.

    Returns
    -------
    array or data frame of shape (n - order, p)

    Examples
    --------
    >>> import numpy as np
    >>> from sparseprec.preprocessing import prewhiten
    >>> steps = np.random.default_rng(0).standard_normal((500, 1))
    >>> residuals = prewhiten(steps.cumsum(axis=0))
    >>> print(np.corrcoef(residuals[:, 0], steps[1:, 0])[0, 1] > 0.99)
    True
    """
    order = check_count(order, "order")
    # The regression has order + 2 coefficients, and must leave two degrees of freedom.
    least = order + 4
    values = _read(X, "prewhiten", least_rows=order + least)
    _refuse_disorder(X, "prewhiten")
    # windows[t, j] holds the rows t to t + order of column j.
    windows = np.lib.stride_tricks.sliding_window_view(values, order + 1, axis=0)
    usable = np.asarray(~np.isnan(windows).any(axis=2))
    _refuse(
        usable.sum(axis=0, keepdims=True) < least,
        X,
        f"prewhiten needs {least} runs of {order + 1} values in a row, and finds fewer in {{}}. "
        "Leave it out, or lower order.",
    )
    residuals = np.full(usable.shape, np.nan)
    for column in range(values.shape[1]):
        rows = np.flatnonzero(usable[:, column])
        residuals[rows, column] = _residuals(windows[rows, column], rows)
    return _like(X, residuals)


def drop_copies(X: Any, *, threshold: float = 1.0, return_indices: bool = False) -> Any:
    """Return the table without the columns that repeat an earlier one, up to scale, sign and shift.

    Parameters
    ----------
    X : array-like or data frame of shape (n, p)
        Samples. Where values are missing, two columns are compared on the rows that hold both.
    threshold : float
        A column is dropped if its absolute correlation with an earlier column that is kept
        reaches this. The default drops exact copies only.
    return_indices : bool
        Also return the positions of the columns that are kept.

    Returns
    -------
    array or data frame with n rows; with ``return_indices``, that and an array of int

    Examples
    --------
    >>> from sparseprec.preprocessing import drop_copies
    >>> drop_copies([[1, 5, 2], [2, 3, 4], [4, 4, 8]]).tolist()
    [[1.0, 5.0], [2.0, 3.0], [4.0, 4.0]]
    """
    if check_number(threshold, "threshold", positive=True) > 1:
        raise InputError(f"threshold is a correlation, and must be at most 1, not {threshold}.")
    values = _read(X, "drop_copies", least_rows=3)
    kept = distinct_columns(values, threshold)
    if _is_frame(X):
        is_kept = _labels_of_rows(X)
        is_kept[np.flatnonzero(~is_kept)[kept]] = True
        kept = np.flatnonzero(is_kept)
    table = _take(X, kept) if _is_frame(X) else values[:, kept]
    return (table, kept) if check_flag(return_indices, "return_indices") else table


def _residuals(windows: Floats, times: np.ndarray) -> Floats:
    """Regress the last column of ``windows`` on the others, on ``times`` and on a constant."""
    centred = windows - windows.mean(axis=0)
    unit = np.abs(centred).max() or 1.0
    design = np.column_stack([centred[:, :-1] / unit, (times - times.mean()) / len(times)])
    target = centred[:, -1]
    left: Floats = target - design @ np.linalg.lstsq(design, target, rcond=None)[0]
    # A series that is explained exactly, such as a counter, must not come back as rounding noise.
    return left if np.abs(left).max() > 1e-13 * np.abs(windows).max() else np.zeros_like(left)


def _read(table: Any, function: str, *, least_rows: int) -> Floats:
    variables = _variables(table)
    values = as_samples(variables, column_names(variables), allow_nan=True)
    if len(values) < least_rows:
        raise InputError(f"{function} needs at least {least_rows} rows, but has {len(values)}.")
    return values


def _refuse(bad: np.ndarray, table: Any, message: str) -> None:
    """Raise ``message``, with the columns that hold a bad entry in place of its braces."""
    if bad.any():
        columns = np.flatnonzero(bad.any(axis=0)).tolist()
        raise InputError(message.format(name_variables(columns, column_names(_variables(table)))))


def _is_polars(table: Any) -> bool:
    return type(table).__module__.partition(".")[0] == "polars"


def _is_frame(table: Any) -> bool:
    return hasattr(table, "columns") and (hasattr(table, "iloc") or _is_polars(table))


def _column(frame: Any, j: int) -> Any:
    return frame.iloc[:, j] if hasattr(frame, "iloc") else frame[:, j]


def _take(frame: Any, columns: np.ndarray) -> Any:
    return frame.iloc[:, columns].copy() if hasattr(frame, "iloc") else frame[:, columns.tolist()]


def _holds_dates(dtype: Any) -> bool:
    return str(dtype).lower().startswith(("date", "period", "timestamp"))


def _labels_of_rows(frame: Any) -> np.ndarray:
    """Tell which columns stand for an index, which polars does not have."""
    is_label = np.array([_holds_dates(dtype) for dtype in frame.dtypes], dtype=bool)
    if len(is_label) > 1 and len(frame):
        is_label[0] |= all(
            isinstance(cell, date) or (isinstance(cell, str) and is_word(cell))
            for cell in _column(frame, 0)
        )
    return is_label


def _variables(table: Any) -> Any:
    if _is_frame(table) and (is_label := _labels_of_rows(table)).any():
        return _take(table, np.flatnonzero(~is_label))
    return table


def _refuse_disorder(table: Any, function: str) -> None:
    """Joining unequal histories can leave the dates unsorted, and each step would then be wrong."""
    if not _is_frame(table):
        return
    index = getattr(table, "index", None)
    found = [index] if index is not None and _holds_dates(index.dtype) else []
    found += [_column(table, j) for j, dtype in enumerate(table.dtypes) if _holds_dates(dtype)]
    for dates in found[:1]:
        known = dates.dropna() if hasattr(dates, "dropna") else dates.drop_nulls()
        if not (known.is_sorted() if _is_polars(known) else known.is_monotonic_increasing):
            raise InputError(f"{function} needs the oldest row first. Sort the rows by date.")


def _like(table: Any, values: Floats) -> Any:
    """Return ``values``, which stand for the last rows of ``table``, in a table of its kind."""
    if not _is_frame(table):
        return values
    is_label, first = _labels_of_rows(table), len(table) - len(values)
    if hasattr(table, "iloc"):
        made = type(table)(values, index=table.index[first:], columns=table.columns[~is_label])
        for j in np.flatnonzero(is_label).tolist():
            made.insert(j, table.columns[j], table.iloc[first:, j].array, allow_duplicates=True)
        return made
    names = [name for name, label in zip(table.columns, is_label, strict=True) if not label]
    made = type(table)(values, schema=names, orient="row").fill_nan(None)
    for j in np.flatnonzero(is_label).tolist():
        made.insert_column(j, table[first:, j])
    return made
