import pickle
import zipfile

import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config
from scipy.stats.mstats import mquantiles
from sklearn import covariance
from stored_samples import FOLDER

import sparseprec as sp
from sparseprec._analysis.case_dropping import DROPPED, cs_coefficient
from sparseprec._estimators.resamples import draw_rows, take_rows
from sparseprec._input.samples import InputOptions, prepare
from sparseprec.datasets import make_chain

CHAIN = np.eye(10) - 0.45 * (np.eye(10, k=1) + np.eye(10, k=-1))
X = np.random.default_rng(0).multivariate_normal(np.zeros(10), np.linalg.inv(CHAIN), 400)


def scikit_learns(alpha):
    return covariance.GraphicalLasso(alpha, tol=1e-8, enet_tol=1e-10)


@pytest.mark.parametrize("method", ["subsample", "bootstrap"])
def test_frequencies_match_scikit_learns_refits(method):
    ours, theirs = (
        sp.edge_stability(estimator, X, method=method, n_resamples=8)
        for estimator in (sp.GraphicalLasso(0.3, tol=1e-10), scikit_learns(0.3))
    )
    np.testing.assert_array_equal(ours.matrix, theirs.matrix)
    assert ours.frequencies[0] == 1 > ours.frequencies[-1] > 0


def test_the_true_edges_are_the_stable_ones_in_serial_and_in_parallel():
    serial = sp.edge_stability(sp.SparsePrecision(11), X, n_resamples=20)
    assert sorted(serial.stable_edges(0.95).tolist()) == [[i, i + 1] for i in range(9)]
    assert serial.frequencies.sum() == pytest.approx(11)
    with parallel_config("threading"):
        parallel = sp.edge_stability(sp.SparsePrecision(11), X, n_resamples=20, n_jobs=2)
    np.testing.assert_array_equal(serial.matrix, parallel.matrix)


def weights_of(rows):
    T = scikit_learns(0.2).fit(X[rows, :5]).precision_
    return np.eye(5) - T / np.sqrt(np.outer(T.diagonal(), T.diagonal()))


def test_the_ranges_are_quantiles_of_type_6_with_zeros_for_absent_edges():
    estimator = sp.GraphicalLasso(0.2, tol=1e-10)
    found = sp.edge_stability(estimator, X[:, :5], method="bootstrap", n_resamples=15, level=0.7)
    fits = np.array([weights_of(rows) for rows in draw_rows(400, 400, 15, 0, replace=True)])
    i, j = found.edges.T
    expected = mquantiles(fits[:, i, j], [0.15, 0.85], alphap=0, betap=0, axis=0)
    np.testing.assert_allclose([found.lower, found.upper], expected, atol=1e-4)
    np.testing.assert_allclose(found.weights, weights_of(slice(None))[i, j], atol=1e-4)
    assert found.frequencies.min() < 1
    assert found.cs_coefficients is None


def test_case_dropping_correlates_the_centralities_of_ever_fewer_rows():
    estimator, rng = sp.GraphicalLasso(0.2, tol=1e-10), np.random.default_rng(0)
    found = sp.edge_stability(estimator, X[:, :5], n_resamples=2, case_dropping=["strength"])
    draw_rows(400, 200, 2, rng, replace=False)
    drawn = [draw_rows(400, round(400 * (1 - d)), 20, rng, replace=False) for d in found.dropped]
    strengths = [np.abs(weights_of(rows)).sum(axis=0) for rows in (slice(None), drawn[9][3])]
    correlations = found.centrality_correlations["strength"]
    assert correlations[9, 3] == pytest.approx(np.corrcoef(strengths)[0, 1], abs=1e-3)
    assert found.cs_coefficients["strength"] >= 0.5
    assert "CS coefficients: strength" in repr(found)


def test_the_cs_coefficient_needs_over_95_percent_above_0_7():
    correlations = np.full((10, 40), 0.71)
    correlations[3, :1] = correlations[4, :2] = correlations[5:] = 0.7
    assert cs_coefficient(DROPPED, correlations) == pytest.approx(0.05 + 3 * 0.7 / 9)
    assert cs_coefficient(DROPPED, 0 * correlations) == 0


def test_an_empty_graph_has_no_ranges_and_no_order_of_centralities():
    found = sp.edge_stability(sp.GraphicalLasso(9.0), X[:, :3], n_resamples=2, case_dropping=True)
    assert np.isnan(list(found.cs_coefficients.values())).tolist() == [True] * 4
    assert "0 edges were ever chosen" in repr(found)
    assert "tie: strength, expected_influence, betweenness, closeness" in repr(found)
    assert "nan" not in repr(found)


def test_it_prints_a_short_table_with_names_from_a_pickle_of_format_1_too():
    found = sp.edge_stability(
        sp.GraphicalLasso(0.1), pd.DataFrame(X).add_prefix("v"), n_resamples=3
    )
    lines, table = repr(found).splitlines(), found.edge_table()
    assert len(lines) == 15
    assert lines[4].split()[:2] == [table["source"][0], table["target"][0]]
    assert table["weight"][0] == found.weights.max()
    old = pickle.loads(
        zipfile.Path(FOLDER / "samples_v1.zip", "edge_stability.pickle").read_bytes()
    )
    assert list(old.edge_table()) == ["source", "target", "frequency"]
    assert "4 resamples of 30 rows" in repr(old)


@pytest.mark.parametrize(
    ("samples", "options", "weights"),
    [
        (np.digitize(X[:, :4], [-1, 0, 1]), {"correlation": "polychoric"}, None),
        (np.where(np.arange(1600).reshape(400, 4) % 11, X[:, :4], np.nan), {"missing": "em"}, None),
        (X[:, :4], {}, np.linspace(0.2, 3, 400)),
    ],
    ids=["polychoric", "em", "weights"],
)
def test_each_refit_is_the_estimators_own_fit_to_those_rows(samples, options, weights):
    model = sp.GraphicalLasso("ebic", **options)
    found = sp.edge_stability(model, samples, n_resamples=2, sample_weight=weights)
    fits = [
        model.fit(samples[rows], sample_weight=None if weights is None else weights[rows])
        .partial_correlation_[tuple(found.edges.T)]
        for rows in draw_rows(400, 200, 2, 0, replace=False)
    ]  # fmt: skip
    np.testing.assert_allclose([found.lower, found.upper], np.sort(fits, axis=0), atol=1e-3)


@pytest.mark.parametrize("standardize", [False, True])
@pytest.mark.parametrize("rows", [[0, 0, 5, 9, 20], [1, 2, 3]], ids=["varies", "constant"])
def test_the_quick_route_to_a_resample_gives_the_same_s(rows, standardize):
    table = np.column_stack([X[:, :3] + 1e6, 0.1 * (np.arange(400) > 4) + 0.1])
    data = prepare(table, InputOptions(standardize=standardize))
    quick, usual = take_rows(data, np.array(rows)), data.take(np.array(rows))
    np.testing.assert_allclose(quick.covariance.matrix, usual.covariance.matrix, atol=1e-9)
    np.testing.assert_allclose([quick.location, quick.scale], [usual.location, usual.scale])
    assert (quick.n_samples, quick.is_gram) == (usual.n_samples, True)


def test_stars_stops_before_the_first_unstable_alpha():
    model = sp.GraphicalLasso("stars", n_resamples=8).fit(X)
    at = list(model.alphas_).index(model.alpha_)
    assert model.instability_[: at + 1].max() <= 0.05 < model.instability_[at + 1]
    subsamples = draw_rows(400, 200, 8, 0, replace=False)
    fits = [scikit_learns(model.alpha_).fit(X[rows]).precision_ != 0 for rows in subsamples]
    shares = np.mean(fits, axis=0)[np.triu_indices(10, 1)]
    assert model.instability_[at] == pytest.approx(np.mean(2 * shares * (1 - shares)), abs=0.006)


def test_stars_on_many_variables_leaves_the_dense_end_of_a_coarse_grid_unsolved():
    samples, alphas = make_chain(300, 200).samples, np.geomspace(0.8, 0.001, 20)
    model = sp.GraphicalLasso("stars", alphas=alphas, n_resamples=4, standardize=True).fit(samples)
    at = list(model.alphas_).index(model.alpha_)
    assert model.instability_[: at + 1].max() <= 0.05 < model.instability_[at + 1]
    assert len(model.alphas_) <= at + 3


def test_stars_warns_when_nothing_is_stable():
    with pytest.warns(UserWarning, match="stars_threshold"):
        model = sp.Clime("stars", alphas=[0.02, 0.01], stars_threshold=1e-3, n_resamples=4).fit(X)
    assert model.alpha_ == 0.02


@pytest.mark.parametrize(
    "options",
    [
        {"method": "jack"},
        {"n_resamples": 1},
        {"sample_size": 1.5},
        {"random_state": "seven"},
        {"level": 1},
        {"case_dropping": ["degree"]},
        {"case_dropping": 3},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises(sp.InputError, match=next(iter(options))):
        sp.edge_stability(sp.GraphicalLasso(), X, **options)
