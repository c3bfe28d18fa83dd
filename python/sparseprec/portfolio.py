"""Minimum-variance portfolios from a precision matrix, and a rolling backtest."""

import math
from dataclasses import dataclass
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from sparseprec._base.checks import check_count, check_flag, check_number
from sparseprec._base.errors import InputError, name_variables
from sparseprec._base.pickles import Stored
from sparseprec._base.types import Floats, Ints, Names
from sparseprec._base.warn import refitting
from sparseprec._estimators.base import PrecisionEstimator, precision_of
from sparseprec._input.covariance import column_names
from sparseprec._input.diagnosis import check_data
from sparseprec._input.samples import prepare

__all__ = ["Backtest", "backtest", "minimum_variance_weights"]


@overload
def minimum_variance_weights(precision: Any, *, labelled: Literal[False] = False) -> Floats: ...
@overload
def minimum_variance_weights(precision: Any, *, labelled: Literal[True]) -> dict[Any, float]: ...
def minimum_variance_weights(
    precision: Any, *, labelled: bool = False
) -> Floats | dict[Any, float]:
    """Return the weights that sum to one and have the least variance: ``T 1 / (1' T 1)``.

    Parameters
    ----------
    precision : array-like or data frame of shape (p, p), or a fitted estimator
        The precision matrix T of the assets' returns, in the returns' own units.
    labelled : bool
        Return a dict from each asset's name to its weight, and not an array. The names are the
        columns of the data frame that was given or fitted, or else the positions.

    Examples
    --------
    >>> import pandas as pd
    >>> from sparseprec.portfolio import minimum_variance_weights
    >>> minimum_variance_weights([[3, 0], [0, 1]]).tolist()
    [0.75, 0.25]
    >>> minimum_variance_weights(pd.DataFrame({"KO": [3, 0], "GS": [0, 1]}), labelled=True)
    {'KO': 0.75, 'GS': 0.25}
    """
    names = getattr(precision, "feature_names_in_", column_names(precision))
    if hasattr(type(precision), "fit"):
        check_is_fitted(precision)
        precision = precision_of(precision)
    matrix = np.asarray(precision, dtype=np.float64)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not np.isfinite(matrix).all():
        raise InputError("precision must be a square matrix of finite numbers.")
    try:
        np.linalg.cholesky((matrix + matrix.T) / 2)
    except np.linalg.LinAlgError:
        raise InputError(
            "precision is not positive definite, so no portfolio has the least variance."
        ) from None
    sums = matrix.sum(axis=0) + matrix.sum(axis=1)
    weights: Floats = sums / sums.sum()
    if not check_flag(labelled, "labelled"):
        return weights
    by_name = dict(
        zip(range(len(weights)) if names is None else names, weights.tolist(), strict=True)
    )
    if len(by_name) < len(weights):
        raise InputError("Two assets have the same name, so the weights cannot be labelled.")
    return by_name


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Backtest(Stored):
    """What a strategy earned out of sample. Rates are fractions, and trading is free.

    Attributes
    ----------
    starts : ndarray of shape (periods,)
        The row of the returns at which each holding period starts.
    weights : ndarray of shape (periods, p)
        The weights bought at each start.
    returns : ndarray
        The portfolio's return in each row from ``starts[0]`` on.
    turnover : float
        The mean, over rebalancings, of the amount traded as a share of wealth.
    rows_per_year : float
        What turns the figures of one row into annual ones.
    names : tuple of str, or None
        The assets, if the returns were a data frame.
    start_labels : ndarray of shape (periods,), or None
        What a pandas frame's index holds at `starts`, such as dates. Times are local.

    Examples
    --------
    >>> from sparseprec import GraphicalLasso, datasets
    >>> from sparseprec.portfolio import Backtest, backtest
    >>> returns = datasets.make_chain(4, 200).samples / 100
    >>> run = backtest(returns, GraphicalLasso(0.1, standardize=True), window=100, hold=50)
    >>> isinstance(run, Backtest), run.wealth.shape, round(run.annual_risk, 1)
    (True, (100,), 0.1)
    """

    starts: Ints
    weights: Floats
    returns: Floats
    turnover: float
    rows_per_year: float
    # A pickle that lacks these two opens with their defaults.
    names: Names = None
    start_labels: np.ndarray | None = None

    @property
    def wealth(self) -> Floats:
        """What one unit has become after each row of `returns`."""
        return np.cumprod(1 + self.returns, dtype=np.float64)

    @property
    def annual_return(self) -> float:
        """The mean return, times `rows_per_year`."""
        return float(self.returns.mean() * self.rows_per_year)

    @property
    def annual_risk(self) -> float:
        """The standard deviation of the returns, times the root of `rows_per_year`."""
        return float(self.returns.std() * math.sqrt(self.rows_per_year))

    @property
    def short_side(self) -> float:
        """The mean share of short positions in the gross exposure, at the starts."""
        shorts = np.maximum(-self.weights, 0).sum(axis=1)
        return float(np.mean(shorts / np.abs(self.weights).sum(axis=1)))

    def weight_table(self) -> dict[str, np.ndarray]:
        """Return the columns ``start``, ``asset`` and ``weight``, which make a data frame.

        There is a row for each period and asset. Positions stand in for labels that are not known.
        """
        periods, size = self.weights.shape
        starts = self.starts if self.start_labels is None else self.start_labels
        return {
            "start": np.repeat(starts, size),
            "asset": np.tile(np.arange(size) if self.names is None else self.names, periods),
            "weight": self.weights.flatten(),
        }

    def sharpe_ratio(self, risk_free: float = 0.0) -> float:
        """Return the annual return above the annual rate ``risk_free``, per unit of risk.

        Parameters
        ----------
        risk_free : float
            A fraction, such as 0.05 for five percent a year.
        """
        return (self.annual_return - risk_free) / self.annual_risk

    def __repr__(self) -> str:
        return (
            f"Backtest of {len(self.starts)} periods: return {self.annual_return:.1%}, risk "
            f"{self.annual_risk:.1%}, turnover {self.turnover:.2f}"
        )


def backtest(
    returns: ArrayLike,
    estimator: Any,
    *,
    window: int,
    hold: int,
    start: int | None = None,
    rows_per_year: float = 252,
) -> Backtest:
    """Buy the minimum-variance portfolio every ``hold`` rows, from the rows before alone.

    Positions are held between rebalancings, so the weights drift with prices. The last period may
    be short.

    Parameters
    ----------
    returns : array-like of shape (n, p)
        Simple returns, oldest first.
    estimator : estimator or callable
        Anything with ``fit`` and ``precision_``, or a function from returns to a precision matrix.
        Under hidden factors that is the precision of the returns, with the factors' risk in it.
    window : int
        The number of past rows that each estimate sees.
    hold : int
        The number of rows between rebalancings.
    start : int, optional
        The first row to trade; ``window`` by default. Use one start to compare several windows.
    rows_per_year : float
        For the annual figures: 252 for trading days, 12 for months.

    Examples
    --------
    >>> from sparseprec import GraphicalLasso, datasets
    >>> from sparseprec.portfolio import backtest
    >>> returns = datasets.make_chain(4, 200).samples / 100
    >>> run = backtest(returns, GraphicalLasso(0.1, standardize=True), window=100, hold=50)
    >>> run.starts.tolist(), run.weights.shape
    ([100, 150], (2, 4))
    """
    table = _check_returns(returns)
    window, hold = check_count(window, "window", 2), check_count(hold, "hold", 1)
    first = window if start is None else check_count(start, "start", window)
    if first >= len(table):
        raise InputError(f"returns has {len(table)} rows, so none is left after row {first}.")
    rows_per_year = check_number(rows_per_year, "rows_per_year", positive=True, finite=True)
    starts = np.arange(first, len(table), hold, dtype=np.int64)
    bought, held, earned = [], [], []
    for row in starts:
        past = table[row - window : row].copy()
        with refitting():
            fitted = clone(estimator).fit(past) if hasattr(estimator, "fit") else None
            precision = estimator(past) if fitted is None else precision_of(fitted)
        if row == first and isinstance(fitted, PrecisionEstimator):
            # Warn once, of all the rows and of the first fit, and not for each window.
            names = column_names(returns)
            check_data(prepare(table, fitted, names), is_penalized=fitted._is_penalized)
            fitted._check_fit(prepare(past, fitted, names))
        weights = minimum_variance_weights(precision)
        positions = weights * np.cumprod(1 + table[row : row + hold], axis=0)
        value = np.concatenate([[1.0], positions.sum(axis=1)])
        if value.min() <= 0:
            raise InputError(
                f"The portfolio bought at row {row} lost all its value. Use a longer window or "
                "a more regularised estimator."
            )
        bought.append(weights)
        held.append(positions[-1] / value[-1])
        earned.append(value[1:] / value[:-1] - 1)
    trades = [np.abs(new - old).sum() for new, old in zip(bought[1:], held, strict=False)]
    return Backtest(
        starts=starts,
        weights=np.array(bought),
        returns=np.concatenate(earned),
        turnover=float(np.mean(trades)) if trades else 0.0,
        rows_per_year=rows_per_year,
        names=column_names(returns),
        start_labels=_labels_at(returns, starts),
    )


def _labels_at(returns: Any, rows: Ints) -> np.ndarray | None:
    """Return a pandas index at these rows as plain data, so that a pickle does not need pandas."""
    if not hasattr(returns, "iloc"):
        return None
    index = returns.index[rows]
    labels = np.array(index.tz_localize(None) if getattr(index, "tz", None) else index)
    return np.array(list(map(str, labels))) if labels.dtype == object else labels


def _check_returns(returns: ArrayLike) -> Floats:
    try:
        table = np.asarray(returns, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"returns must be a table of numbers: {error}") from None
    if table.ndim != 2:
        raise InputError(f"returns must have a column for each asset, not shape {table.shape}.")
    is_bad = ~(np.isfinite(table) & (table >= -1))
    if is_bad.any():
        row, column = np.argwhere(is_bad)[0]
        asset = name_variables([column], column_names(returns))
        raise InputError(
            f"The return of {asset} in row {row} is {table[row, column]}. Returns must be "
            "finite fractions of at least -1, such as 0.01 for one percent."
        )
    return table
