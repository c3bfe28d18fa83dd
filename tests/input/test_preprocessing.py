"""The transforms give what their definitions say, and keep a table's kind and names."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, stats
from sklearn.linear_model import LinearRegression

from sparseprec import InputError
from sparseprec.preprocessing import clr, drop_copies, log_returns, prewhiten

NAN = np.nan
NAMES = ["a", "b", "c", "d"]


def positive(n=30):
    return np.exp(np.random.default_rng(0).standard_normal((n, 4)))


@pytest.mark.parametrize("transform", [log_returns, clr, prewhiten, drop_copies])
def test_names_and_kinds_are_kept_and_the_input_is_untouched(transform):
    values = positive()
    values[:, 2] = 3 * values[:, 0]
    before, expected = values.copy(), transform(values)
    names = ["a", "b", "d"] if transform is drop_copies else NAMES
    dates = pd.date_range("2020-01-01", periods=len(values))
    in_pandas = transform(pd.DataFrame(values, columns=NAMES, index=dates))
    in_polars = transform(pl.DataFrame(values, schema=NAMES))
    assert list(in_pandas.columns) == in_polars.columns == names
    assert in_pandas.index.equals(dates[-len(expected) :])
    assert_array_equal(in_pandas.to_numpy(), expected)
    assert_array_equal(in_polars.to_numpy(), expected)
    assert_array_equal(values, before)


def test_log_returns_of_unequal_histories_are_those_of_pandas():
    prices = pd.DataFrame(positive())
    prices.iloc[:10, 0] = prices.iloc[20:, 1] = prices.iloc[5, 2] = NAN
    pd.testing.assert_frame_equal(log_returns(prices), np.log(prices).diff().iloc[1:])


def test_a_holiday_costs_no_return():
    assert_allclose(log_returns([[1, 2], [NAN, NAN], [2, 8]]), [[NAN, NAN], np.log([2, 4])])


def test_log_ratios_are_relative_to_the_geometric_mean_and_ignore_the_total():
    counts = positive()
    expected = np.log(counts / stats.gmean(counts, axis=1)[:, None])
    assert_allclose(clr(counts * np.arange(1, 31)[:, None]), expected, atol=1e-12)
    assert_allclose(clr([[0, 1, 4]]), clr([[0.5, 1.5, 4.5]]))
    assert_allclose(clr([[0, 1, 4]], pseudocount=1), clr([[1, 2, 5]]))


@pytest.mark.parametrize("unit", [1.0, 1e-30, 1e30])
@pytest.mark.parametrize("order", [0, 1, 3])
def test_prewhitening_leaves_the_residuals_of_a_regression_on_the_past(order, unit):
    series = signal.lfilter([1], [1, -0.8], positive(80), axis=0)
    series[40, 1] = NAN
    found = prewhiten(series * unit, order=order) / unit
    column = pd.Series(series[:, 1])
    lagged = pd.DataFrame({lag: column.shift(lag) for lag in range(order + 1)}).dropna()
    design = np.column_stack([lagged.index, lagged.to_numpy()[:, 1:]])
    expected = lagged[0] - LinearRegression().fit(design, lagged[0]).predict(design)
    assert_allclose(found[:, 1], expected.reindex(range(order, 80)), atol=1e-10)


def test_a_counter_is_whitened_to_a_constant():
    assert not prewhiten(np.arange(50)[:, None] * 0.1 + 2020).any()


@pytest.mark.parametrize("has_gaps", [False, True])
def test_the_first_of_each_group_of_copies_is_kept(has_gaps):
    a, b, c, noise = positive().T
    X = np.column_stack([a, b, 1 - 2 * a, np.full(30, 0.1), c, b + 0.01 * noise, a, np.ones(30)])
    if has_gaps:
        X[:4, 0] = X[7, 2] = NAN
    assert drop_copies(X, return_indices=True)[1].tolist() == [0, 1, 3, 4, 5, 7]
    assert_array_equal(drop_copies(X, threshold=0.99), X[:, [0, 1, 3, 4, 7]])


@pytest.mark.parametrize(
    ("transform", "value", "options", "message"),
    [
        (log_returns, 0.0, {}, "positive prices.*variable 'b'"),
        (clr, -1.0, {}, "negative numbers in variable 'b'"),
        (clr, NAN, {}, "missing in variable 'b'"),
        (clr, 0.0, {"pseudocount": 0}, "zeros in variable 'b'"),
        (prewhiten, NAN, {}, "fewer in variable 'b'"),
        (prewhiten, 1.0, {"order": 20}, "at least 44 rows"),
        (drop_copies, np.inf, {}, "not finite.*variable 'b'"),
        (drop_copies, 1.0, {"threshold": 99}, "at most 1"),
    ],
)
def test_bad_input_is_refused_by_name(transform, value, options, message):
    table = pd.DataFrame(positive(), columns=NAMES)
    table.loc[::2, "b"] = value
    with pytest.raises(InputError, match=message):
        transform(table, **options)


@pytest.mark.parametrize("transform", [log_returns, clr, prewhiten, drop_copies])
@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame])
def test_dates_and_names_of_rows_are_carried_along(transform, kind):
    values = positive()
    values[:, 2] = 3 * values[:, 0]
    labels = {"name": [f"s{i}" for i in range(30)], "day": np.arange(30).astype("datetime64[D]")}
    found = transform(kind(labels | dict(zip(NAMES, values.T, strict=True))))
    expected = transform(values)
    assert list(found.columns[:4]) == ["name", "day", "a", "b"]
    assert_array_equal(found[list(found.columns[2:])].to_numpy(), expected)
    for name, cells in labels.items():
        assert_array_equal(found[name].to_numpy(), cells[-len(expected) :])


def test_unequal_histories_as_nulls():
    prices = {"a": [None, None, 4, 8], "b": [1, 2, None, None]}
    expected = [[NAN, np.log(2)], [NAN, NAN], [np.log(2), NAN]]
    assert_allclose(log_returns(pd.DataFrame(prices, dtype="Int64")), expected)
    in_polars = log_returns(pl.DataFrame(prices))
    assert_allclose(in_polars.to_numpy(), expected)
    assert in_polars.null_count().row(0) == (2, 2)


@pytest.mark.parametrize("transform", [log_returns, prewhiten])
def test_dates_out_of_order_are_refused(transform):
    days = np.roll(np.arange(30), 5).astype("datetime64[D]")
    in_polars = pl.DataFrame(positive()).with_columns(day=days)
    for table in (pd.DataFrame(positive(), index=days), in_polars):
        with pytest.raises(InputError, match="Sort the rows by date"):
            transform(table)


def test_copies_are_found_among_so_many_columns_that_one_projection_is_crowded():
    X = np.random.default_rng(0).normal(size=(12, 20_000))
    X[:, [700, 19_999, 15_000]] = X[:, [5, 5, 9000]] * [-3, 0.1, 1] + [2, 0, 7]
    np.testing.assert_array_equal(drop_copies(X), np.delete(X, [700, 15_000, 19_999], axis=1))
