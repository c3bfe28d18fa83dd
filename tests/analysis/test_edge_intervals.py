"""Intervals match least squares, cover their truth, and are refused where they would not."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.linear_model import Lasso

import sparseprec as sp
from sparseprec import _core
from sparseprec._analysis.intervals import neighbours
from sparseprec._base.run import Run


def chain(n, p, seed=0, weight=0.45):
    T = np.eye(p) - weight * (np.eye(p, k=1) + np.eye(p, k=-1))
    rng = np.random.default_rng(seed)
    return rng.standard_normal((n, p)) @ np.linalg.cholesky(np.linalg.inv(T)).T, 2 * np.eye(p) - T


def residual_correlation(X, i, j, given):
    design = np.column_stack([np.ones(len(X)), X[:, given]])
    residuals = X[:, [i, j]] - design @ np.linalg.lstsq(design, X[:, [i, j]], rcond=None)[0]
    return np.corrcoef(residuals.T)[0, 1]


def covered(found, truth):
    pairs = np.triu_indices(len(truth), 1)
    inside = ((found.lower <= truth) & (truth <= found.upper))[pairs]
    return inside[truth[pairs] != 0], inside[truth[pairs] == 0]


X, TRUTH = chain(150, 6)
WIDE = chain(30, 40)[0]
HOLES = np.where(np.random.default_rng(1).random(X.shape) < 0.1, np.nan, X)


def test_two_variables_give_scipys_interval_and_test():
    expected, found = stats.pearsonr(*X[:20, 1:3].T), sp.edge_intervals(X[:20, 1:3], level=0.9)
    assert (found.lower[0, 1], found.upper[0, 1]) == pytest.approx(
        expected.confidence_interval(0.9)
    )
    assert found.p_value[0, 1] == pytest.approx(expected.pvalue)


@pytest.mark.parametrize("centred", [False, True])
def test_the_test_is_that_of_a_regression_coefficient(centred):
    found = sp.edge_intervals(X, assume_centered=centred)
    design = X[:, 1:] if centred else np.column_stack([X[:, 1:], np.ones(len(X))])
    slopes, (error,) = np.linalg.lstsq(design, X[:, 0], rcond=None)[:2]
    freedom = len(X) - design.shape[1]
    t = (slopes / np.sqrt(error / freedom * np.linalg.inv(design.T @ design).diagonal()))[:5]
    np.testing.assert_allclose(found.p_value[0, 1:], 2 * stats.t.sf(np.abs(t), freedom))
    np.testing.assert_allclose(found.estimate[0, 1:], t / np.sqrt(t**2 + freedom))
    assert found.method == "fisher"


def test_the_adjustments_match_their_definitions():
    found, pairs = sp.edge_intervals(X[:40]), np.triu_indices(6, 1)
    raw = found.p_value[pairs]
    for method in ("bh", "by"):
        expected = stats.false_discovery_control(raw, method=method)
        np.testing.assert_allclose(found.adjusted_p_value(method)[pairs], expected)
    holm = [min(max(q * (raw >= q).sum() for q in raw[raw <= own]), 1) for own in raw]
    np.testing.assert_allclose(found.adjusted_p_value()[pairs], holm)


@pytest.mark.parametrize("samples", [X, WIDE], ids=["tall", "wide"])
def test_a_covariance_and_other_units_give_the_same_answer(samples):
    found = sp.edge_intervals(samples)
    given = sp.edge_intervals(np.cov(samples.T), covariance="precomputed", n_samples=len(samples))
    rescaled = sp.edge_intervals(samples * np.geomspace(1e-3, 1e3, samples.shape[1]) + 7)
    for other in (given, rescaled):
        np.testing.assert_allclose(other.lower, found.lower, atol=1e-7)
    assert (found.lower == found.lower.T).all()
    assert (found.lower <= found.estimate).all()


def test_the_scaled_lasso_takes_what_scikit_learn_does_at_its_own_penalty():
    Z = (WIDE - WIDE.mean(axis=0)) / WIDE.std(axis=0)
    with Run() as run:
        supports = _core.scaled_lasso_supports(run, Z.T @ Z / len(Z), 0.3)
    for target in (0, 17):
        others, spread = np.delete(np.arange(40), target), 1.0
        for _ in range(30):
            fit = Lasso(0.3 * spread, tol=1e-10).fit(Z[:, others], Z[:, target])
            spread = np.std(Z[:, target] - fit.predict(Z[:, others]))
        assert supports[target] == others[fit.coef_ != 0].tolist()


def test_each_pair_is_given_the_neighbours_of_both(monkeypatch):
    monkeypatch.setattr(neighbours, "BATCH_ENTRIES", 40)
    chosen = [[1, 5], [0, 2, 5], [], [4], [0, 1, 3], [2]]
    estimate, counts = neighbours.given_neighbours(np.corrcoef(X.T), chosen)
    for i, j in zip(*np.triu_indices(6, 1), strict=True):
        given = sorted({*chosen[i], *chosen[j]} - {i, j})
        assert estimate[j, i] == pytest.approx(residual_correlation(X, i, j, given), abs=1e-8)
        assert counts[j, i] == len(given)


def test_intervals_cover_edges_and_absent_pairs_with_more_variables_than_rows():
    samples, truth = chain(80, 160)
    found = sp.edge_intervals(samples)
    edges, absent = covered(found, truth)
    assert found.method == "desparsified"
    assert edges.mean() >= 0.9
    assert 0.94 <= absent.mean() <= 0.97
    assert (found.upper - found.lower).max() < 0.55


def test_the_jackknife_finds_the_known_variance_of_spearmans_rho():
    samples = np.random.default_rng(0).normal(size=(400, 8))
    found = sp.edge_intervals(np.exp(samples), correlation="spearman")
    margins = (np.arctanh(found.upper[0, 1:]) - np.arctanh(found.lower[0, 1:])) / 2
    assert found.method == "jackknife"
    assert margins.mean() == pytest.approx(stats.t.ppf(0.975, 99) * np.pi / 3 / 393**0.5, rel=0.06)


def test_heavy_tails_are_warned_of_and_the_jackknife_allows_for_them():
    samples, truth = chain(600, 20)
    samples *= np.where(np.random.default_rng(1).random((600, 1)) < 0.2, 3, 1)
    with pytest.warns(sp.DataWarning, match='heavier tails.*method="jackknife"'):
        assert covered(sp.edge_intervals(samples), truth)[1].mean() < 0.88
    with pytest.warns(sp.DataWarning, match="heavier tails"):
        sp.edge_intervals(samples[:30], method="desparsified")
    assert covered(sp.edge_intervals(samples, method="jackknife"), truth)[1].mean() > 0.91


@pytest.mark.parametrize(
    ("samples", "options"),
    [
        (HOLES, {"missing": "pairwise"}),
        (HOLES, {"missing": "em"}),
        (np.exp(X), {"correlation": "kendall"}),
        (np.digitize(X, [-1, 0, 1]), {"correlation": "polychoric"}),
        (X, {"sample_weight": np.linspace(0.2, 2, len(X))}),
    ],
    ids=["pairwise", "em", "kendall", "polychoric", "weights"],
)
def test_inputs_that_lose_information_get_wider_intervals(samples, options):
    weights = options.pop("sample_weight", None)
    found = sp.edge_intervals(samples, sample_weight=weights, **options)
    S = sp.SparsePrecision(0, **options).fit(samples, sample_weight=weights).input_covariance_
    T, plain = np.linalg.inv(S), sp.edge_intervals(X)
    assert found.estimate[0, 1] == pytest.approx(-T[0, 1] / np.sqrt(T[0, 0] * T[1, 1]))
    assert found.method == "jackknife"
    assert 1 < (found.upper - found.lower).sum() / (plain.upper - plain.lower).sum() < 1.6


def test_dropped_rows_and_constant_columns_leave_the_others_as_they_are():
    padded = np.column_stack([HOLES, np.ones(len(X))])
    found = sp.edge_intervals(padded, missing="listwise", constant="isolate")
    expected = sp.edge_intervals(X[~np.isnan(HOLES).any(axis=1)])
    np.testing.assert_allclose(found.upper[:6, :6], expected.upper)
    assert (found.lower[0, 6], found.upper[0, 6], found.p_value[0, 6]) == (-1, 1, 1)


def test_the_data_are_checked():
    with pytest.warns(sp.DataWarning, match="autocorrelation"):
        sp.edge_intervals(X.cumsum(axis=0))


def test_the_table_and_the_summary_have_names():
    found = sp.edge_intervals(pd.DataFrame(X, columns=["a", "b", "c", "d", "e", "f\n"]))
    table = pd.DataFrame(found.edge_table())
    row = table[(table.source == "a") & (table.target == "b")].iloc[0]
    assert (row.lower, row.p_bh) == (found.lower[0, 1], found.adjusted_p_value("bh")[0, 1])
    assert table.estimate.abs().is_monotonic_decreasing
    assert "Fisher" in repr(found)
    assert len(repr(found).splitlines()) == 14


@pytest.mark.filterwarnings("ignore::sparseprec.DataWarning")
@pytest.mark.parametrize(
    ("samples", "options", "message"),
    [
        (X, {"level": 95}, "level"),
        (X, {"method": "bootstrap"}, "method"),
        (X[:, :1], {}, "two variables"),
        (X[:3], {}, "needs 4 samples"),
        (HOLES, {}, "missing value"),
        (HOLES, {"missing": "pairwise", "method": "fisher"}, "jackknife"),
        (X, {"correlation": "spearman", "method": "desparsified"}, "jackknife"),
        (WIDE, {"correlation": "kendall"}, "at least 62 for 40 variables"),
        (WIDE, {"sample_weight": np.arange(1, 31)}, "weighted"),
        (WIDE, {"method": "fisher"}, "needs 42 samples"),
        (WIDE[:, [*range(40), 3]], {}, "variables 3 and 40 are perfectly correlated"),
        (np.column_stack([X, X[:, 0] + X[:, 2]]), {}, "singular, along variables 0, 2 and 6"),
        (np.cov(X.T), {"covariance": "precomputed"}, "n_samples"),
        (
            np.cov(X.T),
            {"covariance": "precomputed", "n_samples": 99, "method": "jackknife"},
            "samp",
        ),
        (1.6 * np.eye(3) - 0.6, {"covariance": "precomputed", "n_samples": 99}, "indefinite"),
        (1.6 * np.eye(9) - 0.6, {"covariance": "precomputed", "n_samples": 9}, "indefinite"),
    ],
)
def test_what_has_no_valid_intervals_is_refused(samples, options, message):
    with pytest.raises(sp.InputError, match=message):
        sp.edge_intervals(samples, **options)
