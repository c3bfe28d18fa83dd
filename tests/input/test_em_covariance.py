"""EM maximises the likelihood of incomplete rows, and credits each pair with its own rows."""

import numpy as np
import pandas as pd
import pytest
from r_packages import need
from scipy import stats

import sparseprec as sp
from sparseprec import DataWarning, InputError
from sparseprec._input.samples import InputOptions, em, prepare
from sparseprec.datasets import make_chain
from sparseprec.r._embedded import evaluate

pytestmark = pytest.mark.filterwarnings("error")
ESTIMATORS = {
    "best graph": lambda: sp.SparsePrecision(method="local", missing="em"),
    "best graph by folds": lambda: sp.SparsePrecision([3, 9, 30], method="local", missing="em"),
    "lasso": lambda: sp.GraphicalLasso("ebic", missing="em"),
    "lasso by folds": lambda: sp.GraphicalLassoCV(n_refinements=1, cv=3, missing="em"),
    "clime": lambda: sp.Clime("ebic", missing="em"),
}


def gappy(p, n, share, seed=0):
    X = make_chain(p, n, seed=seed).samples
    return np.where(np.random.default_rng([seed, 1]).random(X.shape) < share, np.nan, X)


def dataset(X, **options):
    return prepare(X, InputOptions(**{"missing": "em"} | options))


def search(**options):
    return sp.SparsePrecision(method="local", **{"missing": "em"} | options)


def log_likelihood(X, mean, covariance):
    total = 0.0
    for seen in np.unique(~np.isnan(X), axis=0):
        rows = X[(np.isnan(X) != seen).all(axis=1)][:, seen]
        if seen.any():
            total += (
                stats.multivariate_normal(mean[seen], covariance[seen][:, seen]).logpdf(rows).sum()
            )
    return total


def assert_matches_lavaan(X):
    need("lavaan")
    code = """{ X <- as.data.frame(X); X[is.na(X)] <- NA
        found <- lavaan::lavCor(X, missing = "fiml", output = "sampstat")
        rbind(found$cov, found$mean) }"""
    data = dataset(X)
    ours = np.vstack([data.covariance.matrix, data.location])
    np.testing.assert_allclose(ours, evaluate(code, X=X), atol=1e-5)
    assert data.matrix_name == "the EM covariance"


def test_scattered_gaps_match_lavaan():
    assert_matches_lavaan(gappy(6, 300, 0.15) + np.arange(6))


def test_a_column_seen_in_a_fifth_of_the_rows_keeps_its_regression():
    X = np.random.default_rng(0).normal(size=(1000, 4)) @ (np.eye(4) + 0.1)
    X[200:, 3] = np.nan
    S = prepare(X, InputOptions(missing="em")).covariance.matrix
    slopes = np.linalg.lstsq(np.column_stack([X[:200, :3], np.ones(200)]), X[:200, 3])[0][:3]
    np.testing.assert_allclose(np.linalg.solve(S[:3, :3], S[:3, 3]), slopes, atol=1e-6)


def test_bfi_matches_lavaan(data_dir):
    assert_matches_lavaan(pd.read_csv(data_dir / "bfi.csv.gz").to_numpy(float)[:, ::3])


@pytest.mark.parametrize("assume_centered", [False, True])
def test_the_likelihood_is_stationary(assume_centered):
    X, rng = gappy(4, 200, 0.3) + 0.5, np.random.default_rng(2)
    data = dataset(X, assume_centered=assume_centered)
    assert data.location.any() != assume_centered
    shift, turn = 1e-5 * rng.normal(size=4) * (not assume_centered), 1e-5 * rng.normal(size=(4, 4))
    up, down = (
        log_likelihood(X, data.location + s * shift, data.covariance.matrix + s * (turn + turn.T))
        for s in (1, -1)
    )
    assert abs(up - down) / 2e-5 < 1e-4


def test_em_recovers_what_pairwise_deletion_misses():
    model = make_chain(4, 20_000)
    X, truth = model.samples + 3, np.linalg.inv(model.precision)
    X[X[:, 0] > 3, 1] = np.nan
    truth /= np.sqrt(np.outer(truth.diagonal(), truth.diagonal()))
    by_em, by_pairs = search().fit(X), search(missing="pairwise").fit(X)
    assert np.abs(by_em.input_covariance_ - truth).max() < 0.025
    assert np.abs(by_em.location_ - 3).max() < 0.04
    assert by_em.edges_.tolist() == model.edges.tolist()
    assert np.abs(by_pairs.input_covariance_ - truth).max() > 0.12


def test_complete_rows_units_and_threads_change_nothing():
    X = make_chain(5, 100).samples
    np.testing.assert_array_equal(
        search().fit(X).precision_, search(missing="error").fit(X).precision_
    )
    X = gappy(12, 600, 0.3)
    one, two = (search(threads=threads).fit(X).input_covariance_ for threads in (1, 2))
    np.testing.assert_array_equal(one, two)
    moved = search().fit((X + 1e4) * np.logspace(-50, 50, 12))
    np.testing.assert_allclose(moved.input_covariance_, one, atol=1e-7)


@pytest.mark.parametrize("make", ESTIMATORS.values(), ids=list(ESTIMATORS))
def test_columns_seen_in_few_rows_get_no_edges_by_chance(make):
    X = np.column_stack(
        [make_chain(10, 2000).samples, np.random.default_rng(1).normal(size=(2000, 3))]
    )
    X[100:, 10:] = np.nan
    model = make().fit(X)
    assert model.n_samples_ > 1900
    assert np.abs(model.partial_correlation_[10:] - np.eye(13)[10:]).max() < 1e-9
    assert (model.partial_correlation_.diagonal(1)[:9] > 0.3).all()
    assert "pairs seen in few rows" in model.result_.problem.matrix


def test_a_rare_column_keeps_its_true_edges_and_makes_no_others():
    found = []
    for seed in range(20):
        X = make_chain(10, 2000, seed=seed).samples
        X[100:, 4] = np.nan
        found += search().fit(X).edges_.tolist()
    assert found.count([3, 4]) + found.count([4, 5]) >= 28
    # Where an edge of the rare column is missed, its neighbours are rightly joined.
    false = [(i, j) for i, j in found if j > i + 1]
    assert len(set(false) - {(3, 5)}) <= 1
    assert false.count((3, 5)) <= 40 - found.count([3, 4]) - found.count([4, 5])


def test_pairs_never_seen_together_are_independent_given_the_rest():
    steps = []
    for seed in range(10):
        X = make_chain(6, 1000, seed=seed).samples
        X[:500, 0] = X[500:, 4] = np.nan
        with pytest.warns(DataWarning, match="variables 0 and 4 are seen together in under 3"):
            model = search().fit(X)
        assert abs(np.linalg.inv(model.input_covariance_)[0, 4]) < 1e-8
        steps += np.diff(model.edges_).ravel().tolist()
    assert steps.count(1) == 50
    assert len(steps) <= 51


def test_few_rows_get_a_penalty_that_spares_the_complete_columns():
    X = gappy(60, 50, 0.1)
    X[:, :5] = make_chain(60, 50).samples[:, :5]
    data = dataset(X)
    assert data.matrix_name == "the penalised EM covariance"
    np.testing.assert_allclose(data.covariance.matrix[:5, :5], np.cov(X[:, :5].T, bias=True))
    assert np.linalg.eigvalsh(data.covariance.matrix)[0] > -1e-12


def test_a_singular_maximum_gets_the_penalty_and_a_warning():
    X = gappy(4, 300, 0.1)
    with pytest.warns(DataWarning, match="linearly dependent"):
        model = search().fit(np.column_stack([X, X[:, 0] + X[:, 1]]))
    assert model.result_.problem.matrix == "the penalised EM covariance"


def test_no_convergence_is_an_error(monkeypatch):
    monkeypatch.setattr(em, "MOST_PLAIN_STEPS", 2)
    monkeypatch.setattr(em, "MOST_STEPS", 2)
    with pytest.raises(InputError, match="EM did not converge"):
        dataset(gappy(4, 100, 0.3))


@pytest.mark.parametrize("kind", ["spearman", "kendall", "nonparanormal", "polychoric"])
def test_other_correlations_are_refused(kind):
    with pytest.raises(InputError, match=r'needs Gaussian columns.*missing="pairwise"'):
        dataset(gappy(4, 100, 0.1), correlation=kind)


def test_empty_rows_and_columns():
    X = gappy(4, 200, 0.1)
    padded = np.column_stack(
        [np.vstack([X, np.full((2, 4), np.nan)]), np.full((202, 2), [1, np.nan])]
    )
    with pytest.raises(InputError, match="constant or empty"):
        search().fit(padded)
    model = search(constant="isolate").fit(padded)
    np.testing.assert_allclose(model.precision_[:4, :4], search().fit(X).precision_, atol=1e-6)


def test_incomplete_rows_are_scored_by_their_marginal_density():
    X = gappy(4, 200, 0.2)
    model = search().fit(X[:150])
    expected = log_likelihood(X[150:], model.location_, model.covariance_) / 50
    assert model.score(X[150:]) == pytest.approx(expected)
    tuned = search(k=[2, 3, 6], cv=[(np.arange(150), np.arange(150, 200))]).fit(X)
    assert tuned.scores_["score"][1] == pytest.approx(expected, abs=1e-5)


def test_the_classifier_takes_its_means_from_em():
    y = np.arange(30_000) % 3
    means = np.array([[0, 0, 0], [1, 2, 0], [-1, 1, 3]])
    X = make_chain(3, len(y)).samples + means[y]
    X[X[:, 0] > 1, 1] = np.nan
    order = np.random.default_rng(0).permutation(len(y))
    assert np.abs(sp.PrecisionLDA(search()).fit(X[order], y[order]).means_ - means).max() < 0.05
    assert abs(np.nanmean(X[y == 1, 1]) - 2) > 0.3


def test_the_warnings_of_deletion_name_em():
    X = make_chain(6, 500).samples
    X[8:, 5] = np.nan
    for missing in ("pairwise", "listwise"):
        with pytest.warns(DataWarning, match='missing="em"'):
            search(missing=missing, repair=True).fit(X)
