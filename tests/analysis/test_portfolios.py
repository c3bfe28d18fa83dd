import pickle

import cvxpy as cp
import numpy as np
import pandas as pd
import polars as pl
import pytest
from oracles import random_covariance
from sklearn.covariance import LedoitWolf
from sklearn.model_selection import GridSearchCV

from sparseprec import InputError
from sparseprec.portfolio import backtest, minimum_variance_weights

RETURNS = np.random.default_rng(0).normal(0.001, 0.02, (100, 4))


def test_weights_agree_with_cvxpy():
    S = random_covariance(0, 6, 30, spread=1)
    w = cp.Variable(6)
    cp.Problem(cp.Minimize(cp.quad_form(w, S)), [cp.sum(w) == 1]).solve(solver="CLARABEL")
    np.testing.assert_allclose(minimum_variance_weights(np.linalg.inv(S)), w.value, atol=1e-6)


def test_figures_of_a_case_worked_on_paper():
    # Weights (1.5, -0.5). Asset 0 gains 10% twice, then asset 1 gains 20%.
    precision = np.array([[5.0, -2.0], [-2.0, 1.0]])
    returns = [[0, 0], [0, 0], [0.1, 0], [0.1, 0], [0, 0.2]]
    result = backtest(returns, lambda past: precision, window=2, hold=2, rows_per_year=1)
    np.testing.assert_allclose(result.wealth, [1.15, 1.315, 1.315 * 0.9])
    assert result.starts.tolist() == [2, 4]
    assert result.turnover == pytest.approx(2 * (1.5 - 1.815 / 1.315))
    assert result.short_side == pytest.approx(0.25)
    rates = np.array([0.15, 1.315 / 1.15 - 1, -0.1])
    assert result.sharpe_ratio(0.01) == pytest.approx((rates.mean() - 0.01) / rates.std())


def test_weights_never_see_the_future():
    altered = RETURNS.copy()
    altered[60:] *= [3, 1, 1, 1]
    plain, other = (backtest(X, LedoitWolf(), window=30, hold=10) for X in (RETURNS, altered))
    is_earlier = plain.starts <= 60
    np.testing.assert_array_equal(plain.weights[is_earlier], other.weights[is_earlier])
    assert (plain.weights[~is_earlier] != other.weights[~is_earlier]).all()


@pytest.mark.parametrize(
    ("returns", "options", "message"),
    [
        (RETURNS * 100, {}, "0.01 for one percent"),
        (np.where(np.eye(100, 4, -3), np.nan, RETURNS), {}, "variable 0 in row 3"),
        (RETURNS, {"window": 100}, "none is left"),
        (RETURNS, {"start": 10}, "start must be at least 30"),
        (RETURNS, {"estimator": lambda past: -np.eye(4)}, "not positive definite"),
    ],
)
def test_bad_input_is_named(returns, options, message):
    with pytest.raises(InputError, match=message):
        backtest(returns, **{"estimator": LedoitWolf(), "window": 30, "hold": 10, **options})


def test_a_grid_search_can_be_the_estimator():
    search = GridSearchCV(LedoitWolf(), {"assume_centered": [False]}, cv=2)
    plain, tuned = (backtest(RETURNS, at, window=30, hold=30) for at in (LedoitWolf(), search))
    np.testing.assert_allclose(tuned.weights, plain.weights)


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame])
def test_weights_carry_the_names_of_a_frame(kind):
    frame = kind(dict(zip("wxyz", RETURNS.T, strict=True)))
    model = LedoitWolf().fit(frame)
    weights = minimum_variance_weights(model.precision_)
    assert minimum_variance_weights(model, labelled=True) == dict(zip("wxyz", weights, strict=True))
    assert list(minimum_variance_weights(model.precision_, labelled=True)) == [0, 1, 2, 3]
    run = backtest(frame, LedoitWolf(), window=30, hold=30)
    table = pd.DataFrame(run.weight_table()).pivot(index="start", columns="asset", values="weight")
    assert (list(table.index), list(table)) == ([30, 60, 90], list("wxyz"))
    np.testing.assert_array_equal(table, run.weights)


def test_a_backtest_keeps_its_dates_as_plain_data_and_opens_without_them():
    days = pd.date_range("2020-01-01", periods=100, tz="Asia/Tokyo")
    run = backtest(pd.DataFrame(RETURNS, index=days), LedoitWolf(), window=31, hold=60)
    assert run.start_labels.astype("datetime64[D]").astype(str).tolist() == [
        "2020-02-01",
        "2020-04-01",
    ]
    assert b"pandas" not in pickle.dumps(run)
    older, state = object.__new__(type(run)), run.__getstate__()
    older.__setstate__({name: state[name] for name in state.keys() - {"names", "start_labels"}})
    assert older.weight_table()["start"].tolist() == [31] * 4 + [91] * 4
