"""Inputs on which other tools crash, hang or return nonsense, through every solver."""

import os
import signal
import threading
import tracemalloc
import warnings
from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pytest
from oracles import all_pairs

import sparseprec as sp
from sparseprec import InputError, UnboundedError
from sparseprec._graph.fit_graph import SOLVERS as FIT_SOLVERS
from sparseprec._penalized.lasso import SOLVERS as LASSO_SOLVERS
from sparseprec.datasets import make_chain


def normal(n, p, seed=0):
    return np.random.default_rng(seed).standard_normal((n, p))


def ring(S):
    size = len(np.asarray(S))
    return [(i, (i + 1) % size) for i in range(size if size > 1 else 0)]


LASSOS = {name: partial(sp.graphical_lasso, solver=name) for name in LASSO_SOLVERS}
# Each takes S alone, and returns a definite matrix.
DEFINITE = {
    **{f"lasso {name}": partial(solve, alpha=0.1) for name, solve in LASSOS.items()},
    **{
        f"fit {name}": lambda S, name=name, **o: sp.fit_graph(S, ring(S), solver=name, **o)
        for name in FIT_SOLVERS
    },
    "branch": partial(sp.best_graph, k=2),
    "cuts": partial(sp.best_graph, k=2, method="cuts", big_m=50.0),
    "graph path": lambda S, **o: sp.best_graph_path(S, [2], **o)[0],
    "lasso path": lambda S, **o: sp.graphical_lasso_path(S, [0.1], **o)[0],
}
SOLVERS = DEFINITE | {
    "clime": partial(sp.clime, alpha=0.1),
    "neighbourhoods": partial(sp.neighborhood_selection, alpha=0.1),
    "scad": partial(sp.reweighted_graphical_lasso, alpha=0.1, penalty="scad"),
}
TAKE_S = SOLVERS | {"entry bounds": partial(sp.entry_bounds, objective=99.0)}
ESTIMATORS = {
    "best graph": partial(sp.SparsePrecision, method="local"),
    "lasso": partial(sp.GraphicalLasso, 0.1, standardize=True),
    "clime": partial(sp.Clime, 0.6, standardize=True),
}
each_solver = pytest.mark.parametrize("solve", TAKE_S.values(), ids=TAKE_S)
each_definite = pytest.mark.parametrize("solve", DEFINITE.values(), ids=DEFINITE)
each_lasso = pytest.mark.parametrize("solve", LASSOS.values(), ids=LASSOS)
each_estimator = pytest.mark.parametrize("make", ESTIMATORS.values(), ids=ESTIMATORS)
X = make_chain(6, 200).samples
S = np.corrcoef(X.T).round(3)
INDEFINITE = np.array([[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]])


def assert_solves(result, accuracy=1e-8):
    T = result.precision
    assert result.status == "optimal"
    assert 0 <= result.gap <= 1e-6
    assert np.array_equal(T, T.T)
    np.linalg.cholesky(T)
    roots = np.sqrt(T.diagonal())
    assert np.abs(result.covariance @ T * roots[:, None] / roots - np.eye(len(T))).max() < accuracy


@each_definite
@pytest.mark.parametrize(
    "matrix", [[[6, 2], [2, 1]], [[3]], np.diag([1, 2, 3])], ids=["2", "1", "diagonal"]
)
def test_tiny_problems(solve, matrix):
    assert_solves(solve(matrix))


@each_solver
def test_negative_variance(solve):
    with pytest.raises(InputError, match=r"variable 1 has a negative variance"):
        solve([[96, 12], [12, -61]])


@each_lasso
def test_singular_s_with_a_small_penalty(solve):
    assert_solves(solve(np.cov(normal(30, 60).T), 0.003))


@each_definite
def test_semidefinite_up_to_rounding(solve):
    singular = np.cov(normal(6, 8).T)
    assert np.linalg.eigvalsh(singular)[0] < 0
    assert_solves(solve(singular))


@each_lasso
def test_warm_start_from_far_away(solve):
    singular = np.cov(normal(10, 50).T)
    largest = np.abs(np.triu(singular, 1)).max()
    warm = solve(singular, 0.009 * largest, warm_start=solve(singular, 0.9 * largest))
    assert_solves(warm)
    assert warm.objective == pytest.approx(
        sp.graphical_lasso(singular, 0.009 * largest).objective, abs=2e-6
    )


@each_definite
def test_unreachable_tolerance(solve):
    result = solve(S, tol=1e-20)
    assert result.status == "stalled"
    assert 0 <= result.gap < 1e-3


@each_lasso
@pytest.mark.parametrize(
    "scales",
    [np.full(12, 1e-6), np.full(12, 1e6), np.logspace(-2, 2, 12)],
    ids=["small", "large", "spread"],
)
def test_lasso_in_extreme_units(solve, scales):
    plain, factor = np.cov(normal(200, 12).T), np.outer(scales, scales)
    scaled = solve(plain * factor, 0.05 * factor)
    assert_solves(scaled)
    np.testing.assert_allclose(scaled.precision * factor, solve(plain, 0.05).precision, atol=3e-3)


@pytest.mark.parametrize("name", ["branch", *(f"fit {name}" for name in FIT_SOLVERS)])
@pytest.mark.parametrize(
    "scales",
    [np.full(6, 1e-6), np.full(6, 1e6), np.logspace(-2, 2, 6)],
    ids=["small", "large", "spread"],
)
def test_graphs_in_extreme_units(name, scales):
    factor = np.outer(scales, scales)
    scaled = DEFINITE[name](S * factor)
    assert_solves(scaled)
    np.testing.assert_allclose(scaled.precision * factor, DEFINITE[name](S).precision, atol=5e-3)


@each_estimator
@pytest.mark.parametrize(
    ("scale", "shift"), [([1, 1000, 1, 1, 1, 1], 0), (1, [0, 0, 1e9, 0, 0, 0]), (1e-6, 0), (1e6, 0)]
)
def test_estimators_ignore_units(make, scale, shift):
    plain, moved = make().fit(X), make().fit(X * scale + shift)
    np.testing.assert_array_equal(moved.edges_, plain.edges_)
    logs = np.log(np.broadcast_to(scale, 6)).sum()
    assert moved.score(X * scale + shift) == pytest.approx(plain.score(X) - logs, abs=1e-5)


@each_definite
@pytest.mark.parametrize("kind", ["0.999", "nine orders"])
def test_ill_conditioned(solve, kind):
    Q = np.linalg.qr(normal(6, 6))[0]
    matrix = np.where(np.eye(6), 1, 0.999) if kind == "0.999" else (Q * np.logspace(0, -9, 6)) @ Q.T
    assert_solves(solve(matrix))


@each_estimator
def test_constant_column(make):
    frame = pd.DataFrame(X).add_prefix("x").assign(dose=2.5)
    with pytest.raises(InputError, match=r"constant.*'dose'"):
        make().fit(frame)
    frame.loc[0, "dose"] = 3.0
    stability = sp.edge_stability(make(), frame, n_resamples=6, sample_size=20)
    assert stability.matrix[6].max() < 1


def test_constant_column_in_a_fold():
    rare = np.column_stack([X, np.arange(200) == 0])
    for model in (sp.SparsePrecision([2, 5]), sp.GraphicalLasso([0.1, 0.2]), sp.Clime([0.1, 0.2])):
        assert np.isfinite(model.fit(rare).score(rare))


@each_estimator
def test_duplicated_column(make):
    frame = pd.DataFrame(X).add_prefix("x").assign(copy=X[:, 2])
    with pytest.raises(UnboundedError, match=r"'x2' and 'copy'.*ridge"):
        sp.best_graph(frame.cov(), 3)
    with pytest.warns(UserWarning, match="'x2' and 'copy'"):
        assert np.isfinite(make().fit(frame).precision_).all()


@each_lasso
def test_no_maximum_likelihood_estimate(solve):
    with pytest.raises(UnboundedError, match="no maximum-likelihood estimate exists"):
        solve(np.cov(normal(10, 20).T), 0)


@each_lasso
def test_indefinite_correlations_in_the_lasso(solve):
    assert_solves(solve(INDEFINITE, 0.5))
    with pytest.raises(UnboundedError, match="repair_covariance"):
        solve(INDEFINITE, 0.1)
    assert_solves(solve(sp.repair_covariance(INDEFINITE), 0.1))


def test_indefinite_correlations_in_graphs():
    for options in ({"k": 2}, {"k": 3, "big_m": 1.0}, {"k": 3, "ridge": 0.1}):
        assert_solves(sp.best_graph(INDEFINITE, **options))
    for unbounded in (partial(sp.best_graph, k=3), partial(sp.fit_graph, edges=all_pairs(3))):
        with pytest.raises(UnboundedError, match="repair_covariance"):
            unbounded(INDEFINITE)
    make = partial(sp.SparsePrecision, covariance="precomputed", n_samples=50)
    with pytest.warns(UserWarning, match="indefinite.*repair=True"):
        np.testing.assert_array_equal(make().fit(INDEFINITE).input_covariance_, INDEFINITE)
    assert np.linalg.eigvalsh(make(repair=True).fit(INDEFINITE).input_covariance_)[0] > 0


@each_solver
def test_asymmetry(solve):
    bump = np.zeros((6, 6))
    bump[1, 4] = 1
    with pytest.raises(InputError, match=r"S\[1, 4\]"):
        solve(S + 1e-3 * bump)
    assert solve(S + 1e-14 * bump) is not None


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_values_that_are_not_finite(value):
    frame = pd.DataFrame(X.copy()).add_prefix("x")
    frame.loc[5, "x3"] = value
    for make in ESTIMATORS.values():
        with pytest.raises(InputError, match=r"'x3'.*listwise.*pairwise"):
            make().fit(frame)
    matrix = pd.DataFrame(X).add_prefix("x").cov()
    matrix.loc["x3", "x3"] = value
    for solve in TAKE_S.values():
        with pytest.raises(InputError, match=r"'x3'.*listwise"):
            solve(matrix)


@each_estimator
def test_pairwise_deletion(make):
    samples = make_chain(15, 200).samples
    samples[np.random.default_rng(0).random(samples.shape) < 0.3] = np.nan
    model = make(missing="pairwise").fit(samples)
    seen = (~np.isnan(samples)).astype(float)
    assert model.result_.problem.n_samples == round((seen.T @ seen)[np.triu_indices(15, 1)].mean())
    np.testing.assert_allclose(model.input_covariance_, pd.DataFrame(samples).corr(), atol=1e-12)


@each_estimator
def test_warnings_on_likely_mistakes(make):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        make(covariance="precomputed", n_samples=200).fit(S)
    with pytest.warns(UserWarning, match='covariance="precomputed"'):
        make().fit(S)
    with pytest.warns(UserWarning, match="looks wrong"):
        make(covariance="precomputed", n_samples=6).fit(S)


def forms(whole):
    frozen = whole.astype(float)
    frozen.flags.writeable = False
    strided = np.repeat(whole.astype(float), 2, axis=1)[:, ::2]
    frames = [pd.DataFrame(whole).add_prefix("x"), pl.DataFrame(whole.tolist(), orient="row")]
    return [
        whole,
        whole.astype(np.float32),
        whole.tolist(),
        frozen,
        strided,
        np.asfortranarray(frozen),
        *frames,
    ]


@pytest.mark.parametrize("name", [*SOLVERS, *(f"estimator {name}" for name in ESTIMATORS)])
def test_array_types(name):
    if name in SOLVERS:
        whole, solve = np.round(S * 20).astype(int), lambda data: SOLVERS[name](data).precision
    else:
        whole = np.round(X * 20).astype(int)
        solve = lambda data: ESTIMATORS[name.removeprefix("estimator ")]().fit(data).precision_  # noqa: E731
    expected = solve(whole.astype(float))
    for data in forms(whole):
        np.testing.assert_array_equal(solve(data), expected)
        np.testing.assert_array_equal(np.asarray(data), whole)


def test_a_failed_point_keeps_the_rest_of_the_path():
    for solve, grid in (
        (sp.graphical_lasso_path, [0.8, 0.5, 0.1]),
        (sp.best_graph_path, [1, 2, 3]),
    ):
        with pytest.warns(UserWarning, match="unbounded"):
            path = solve(INDEFINITE, grid)
        assert (len(path), list(path.failures)) == (2, grid[2:])


LONG = {
    "lasso": lambda S, **o: sp.graphical_lasso(S, 1e-4, solver="block_descent", tol=1e-12, **o),
    "fit": lambda S, **o: sp.fit_graph(S, all_pairs(len(S))[::4], solver="greedy_dual", **o),
    "branch": lambda S, **o: sp.best_graph(S, edge_cost=0.01, ridge=0.01, **o),
    "cuts": lambda S, **o: sp.best_graph(S, 30, big_m=2.0, method="cuts", **o),
}


@pytest.mark.parametrize("name", LONG)
def test_long_fits_stop_with_their_best_answer(name):
    matrix = np.corrcoef(normal(150, 200).T)
    assert LONG[name](matrix, time_limit=0.2).status == "time_limit"
    timer = threading.Timer(0.7, os.kill, (os.getpid(), signal.SIGINT))
    # A shell's background job ignores the signal.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt) as caught:
            LONG[name](matrix, time_limit=100)
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, handler)
    np.linalg.cholesky(caught.value.result.precision)


def test_paths_are_stored_sparse():
    matrix = np.corrcoef(normal(201, 800).T)
    tracemalloc.start()
    path = sp.graphical_lasso_path(matrix, np.linspace(0.35, 0.22, 30))
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert len(path[-1].edges) > 100
    assert held < matrix.nbytes / 2


@each_solver
def test_too_many_variables_are_refused_before_allocating(solve):
    if getattr(solve, "__defaults__", None):
        solve = partial(sp.fit_graph, edges=[])
    with pytest.raises(InputError, match=r"2,000,000 variables this needs about [\d,.]+ GB"):
        solve(np.broadcast_to(1.0, (2_000_000, 2_000_000)))


@pytest.mark.parametrize(
    "estimator",
    [sp.SparsePrecision(), sp.Clime(), sp.GraphicalLasso(), sp.GraphicalLasso(penalty="scad")],
)
@pytest.mark.filterwarnings("ignore:X has duplicated")
def test_estimators_refuse_too_many_variables(estimator, monkeypatch):
    monkeypatch.setattr("sparseprec._base.memory.memory_limit", lambda: 1e8)
    with pytest.raises(InputError, match=r"needs about [\d,.]+ GB"):
        estimator.fit(normal(8, 60_000))


@pytest.mark.parametrize(
    "estimator",
    [sp.Clime(), sp.GraphicalLasso(penalty="mcp"), sp.GraphicalLasso(eigenvalue_bounds=(0.1, 9))],
)
def test_estimators_count_their_solvers_matrices(estimator, monkeypatch):
    monkeypatch.setattr("sparseprec._base.memory.memory_limit", lambda: 4 * 8 * 30**2)
    sp.GraphicalLasso(0.5).fit(normal(60, 30))
    with pytest.raises(InputError, match="30 variables this needs"):
        estimator.fit(normal(60, 30))
