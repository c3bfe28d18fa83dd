"""Polychoric correlations match lavaan and a direct maximisation, and their n is honest."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from r_packages import need
from scipy import optimize, special, stats
from sklearn.model_selection import LeaveOneOut

import sparseprec as sp
from sparseprec import DataWarning, InputError
from sparseprec._input.samples import InputOptions, prepare
from sparseprec.datasets import make_chain
from sparseprec.r._embedded import evaluate

pytestmark = pytest.mark.filterwarnings("error")
SKEWED = special.ndtri([0.5, 0.75, 0.89, 0.96])
WORDS = ["never", "rarely", "sometimes", "often", "always"]


def latent(p, n, seed=0):
    model = make_chain(p, n, seed=seed)
    return model.samples / np.sqrt(np.linalg.inv(model.precision).diagonal())


def items(Z):
    return SKEWED.searchsorted(Z) + 1.0


def dataset(X, **options):
    defaults = {"correlation": "polychoric", "missing": "pairwise", "standardize": True}
    return prepare(X, InputOptions(**defaults | options))


def polychoric(X, **options):
    return dataset(X, **options).covariance.matrix


def search(**options):
    return sp.SparsePrecision(method="local", correlation="polychoric", **options)


def rows_of(table):
    return np.repeat(np.argwhere(np.ones_like(table)), np.ravel(table), axis=0)


def lavaan(X):
    need("lavaan")
    code = """{ X <- as.data.frame(X); X[is.na(X)] <- NA
        few <- names(X)[sapply(X, function(x) length(unique(na.omit(x))) <= 7)]
        suppressWarnings(lavaan::lavCor(X, ordered = few, missing = "pairwise")) }"""
    return evaluate(code, X=X)


def test_bfi_matches_lavaan(data_dir):
    X = pd.read_csv(data_dir / "bfi.csv.gz").to_numpy(float)[:, ::2]
    np.testing.assert_allclose(polychoric(X), lavaan(X), atol=1e-5)


@pytest.mark.parametrize("share", [0, 0.15])
def test_mixed_columns_match_lavaan(share):
    Z = latent(6, 300)
    X = np.column_stack([items(Z[:, 0]), Z[:, 1:3], Z[:, 3] > 1, -items(-Z[:, 4]), Z[:, 5] > 0])
    X[np.random.default_rng(1).random(X.shape) < share] = np.nan
    np.testing.assert_allclose(polychoric(X), lavaan(X), atol=1e-5)


@pytest.mark.parametrize(
    "table", [[[70, 20], [0, 10]], [[90, 4], [6, 0]], [[30, 9, 0], [8, 25, 1], [0, 6, 2]]], ids=str
)
def test_empty_cells_match_lavaan(table):
    X = rows_of(table)
    np.testing.assert_allclose(polychoric(X), lavaan(X), atol=1e-5)


@pytest.mark.parametrize("r", [-0.97, -0.5, 0.1, 0.88])
def test_the_polyserial_correlation_maximises_the_likelihood(r):
    Z = np.random.default_rng(0).multivariate_normal([0, 0], [[1, r], [r, 1]], 400)
    codes, z = SKEWED.searchsorted(Z[:, 0]), stats.zscore(Z[:, 1])
    cuts = special.ndtri(np.append(0, np.bincount(codes).cumsum() / 400))

    def loss(at):
        low, high = ((cuts[codes + up] - at * z) / np.sqrt(1 - at**2) for up in (0, 1))
        return -np.log(special.ndtr(high) - special.ndtr(low)).sum()

    bounds = np.tanh(np.arctanh(r) + np.array([-0.3, 0.3]))
    best = optimize.minimize_scalar(loss, bounds=bounds, options={"xatol": 1e-9})
    assert polychoric(np.column_stack([codes, z]))[0, 1] == pytest.approx(best.x, abs=1e-6)


def test_a_rare_answer_that_meets_only_one_other_is_no_perfect_correlation():
    assert -0.5 < polychoric(rows_of([[300, 120, 77], [3, 0, 0]]))[0, 1] < 0
    assert polychoric(rows_of([[300, 120, 0], [0, 0, 80]]))[0, 1] > 0.98


def test_copies_are_reported():
    X = items(latent(4, 300))[:, [0, 1, 2, 3, 1]]
    with pytest.warns(DataWarning, match="duplicated columns: variables 1 and 4"):
        search(repair=True).fit(X)


def test_threads_and_the_coding_of_answers_change_nothing():
    X = np.column_stack([items(latent(9, 300)), latent(2, 300, seed=1)])
    one, two = (search(threads=threads).fit(X).input_covariance_ for threads in (1, 2))
    np.testing.assert_array_equal(one, two)
    X[:, :9] = np.exp(X[:, :9])
    np.testing.assert_allclose(polychoric(X, ordinal=range(9)), one, atol=1e-12)


def test_which_columns_are_ordinal():
    rows = np.arange(80)
    frame = pd.DataFrame({"seven": rows % 7, "eight": rows % 8, "halves": rows % 3 / 2})
    frame["late"] = np.where(rows < 79, rows % 2, 0.5)
    frame["ordered"] = pd.Categorical(rows % 9, ordered=True)
    assert dataset(frame).is_ordinal.tolist() == [True, False, False, False, True]
    stated = dataset(frame, ordinal=["eight", 2])
    assert stated.is_ordinal.tolist() == [False, True, True, False, False]
    # A fold that happens to lack a value keeps the kinds of the whole table.
    assert not dataset(frame).take(rows[rows % 8 > 0]).is_ordinal[1]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"ordinal": ["x"]}, "names 'x'"),
        ({"ordinal": [3]}, "last variable is 2"),
        ({"ordinal": "all"}, "list of names or indices"),
        ({"ordinal": [0]}, "has 200 values"),
        ({"ordinal": [0], "correlation": "pearson"}, "belongs with"),
        ({"missing": "em"}, 'Pass missing="pairwise"'),
        ({"covariance": "precomputed"}, "needs samples"),
    ],
)
def test_bad_options(options, words):
    with pytest.raises(InputError, match=words):
        dataset(latent(3, 200), **options)


def test_warnings_of_no_ordinal_column_and_of_rare_answers():
    Z = latent(8, 2000)
    with pytest.warns(DataWarning, match="No column of X holds whole numbers"):
        assert search().fit(Z).n_samples_ == 2000
    X = items(Z)
    X[:, 3] = Z[:, 3] > 2.5
    with pytest.warns(DataWarning, match="correlations of variable 3 noisy"):
        search().fit(X)


def test_an_indefinite_matrix_is_repaired_only_on_request():
    X = latent(15, 40) > 0
    with pytest.warns(UserWarning, match="indefinite|noisy|worth only") as caught:
        assert np.linalg.eigvalsh(search().fit(X).input_covariance_)[0] < 0
    assert any("repair=True" in str(warning.message) for warning in caught)
    assert np.linalg.eigvalsh(polychoric(X, repair=True))[0] > 0


def test_n_is_what_the_noise_of_the_partial_correlations_shows():
    squares, counts = [], []
    for seed in range(60):
        data = dataset(items(latent(8, 1000, seed)))
        precision = np.linalg.inv(data.covariance.matrix)
        partial = precision / np.sqrt(np.outer(precision.diagonal(), precision.diagonal()))
        squares.append(np.mean(partial[np.triu_indices(8, 2)] ** 2))
        counts.append(data.n_samples)
    assert np.mean(counts) < 600
    assert np.mean(squares) * np.mean(counts) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("n", [500, 2500])
def test_skewed_items_give_few_false_edges(n):
    fits = [search().fit(items(latent(20, n, seed))) for seed in range(5)]
    steps = np.concatenate([np.diff(fit.edges_).ravel() for fit in fits])
    assert (steps == 1).sum() >= 0.95 * 5 * 19
    assert (steps > 1).mean() <= 0.05
    assert fits[0].result_.problem.matrix == "the polychoric correlations"


@pytest.mark.parametrize("share", [0, 0.2])
def test_the_score_estimates_the_likelihood_of_the_latent_rows(share):
    Z = latent(5, 43_000)
    X = np.where(np.random.default_rng(1).random(Z.shape) < share, np.nan, items(Z))
    for k in (0, 2, 4):
        model = pickle.loads(pickle.dumps(search(k=k, missing="pairwise").fit(X[:20_000])))
        density = stats.multivariate_normal(cov=model.covariance_).logpdf(Z[20_000:] * model.scale_)
        assert model.score(X[20_000:]) == pytest.approx(density.mean(), abs=0.05)
    # It is a mean over rows, even with an answer that the fit never saw.
    new = np.vstack([X[-5:], [0, 9, 2.5, 1, 1]])
    assert model.score(new) == pytest.approx(np.mean([model.score(row[None]) for row in new]))


@pytest.mark.parametrize(
    "model",
    [
        sp.SparsePrecision([0, 2, 4, 6, 10], method="local"),
        sp.GraphicalLasso("cv", standardize=True),
        sp.GraphicalLassoCV(n_refinements=2),
        sp.Clime("ebic"),
    ],
    ids=lambda model: type(model).__name__,
)
def test_every_estimator_tunes(model):
    model.set_params(correlation="polychoric").fit(items(latent(5, 600)))
    assert (model.partial_correlation_.diagonal(1) > 0.2).all()
    assert np.abs(np.triu(model.partial_correlation_, 2)).max() < 0.15


def test_leaving_one_row_out_does_not_favour_the_full_graph():
    noise = items(np.random.default_rng(0).normal(size=(60, 5)))
    assert search(k=[0, 10], cv=LeaveOneOut()).fit(noise).k_ == 0


def as_words(X, kind):
    words = {name: [None if np.isnan(x) else WORDS[int(x) - 1] for x in X[name]] for name in X}
    if kind is pd:
        return pd.DataFrame(words, dtype=pd.CategoricalDtype(WORDS, ordered=True))
    return pl.DataFrame(words, schema=dict.fromkeys(words, pl.Enum(WORDS)))


@pytest.mark.parametrize("kind", [pd, pl], ids=["pandas", "polars"])
@pytest.mark.parametrize("correlation", ["pearson", "polychoric"])
def test_ordered_categoricals_give_the_answer_of_their_numbers(kind, correlation):
    X = pd.DataFrame(items(latent(4, 300)), columns=list("abcd"))
    X.iloc[::17, 1] = np.nan
    frame = as_words(X, kind)
    ours, theirs = (
        sp.GraphicalLasso(0.1, correlation=correlation, missing="pairwise").fit(table)
        for table in (frame, X)
    )
    np.testing.assert_array_equal(ours.precision_, theirs.precision_)
    assert ours.score(frame) == theirs.score(X)
    assert frame["a"][0] in WORDS


def test_the_order_of_categories_counts():
    X = pd.DataFrame(items(latent(2, 300)), columns=list("ab"))
    turned = X.assign(a=pd.Categorical(X["a"], [5.0, 4.0, 3.0, 2.0, 1.0], ordered=True))
    assert polychoric(turned)[0, 1] == pytest.approx(-polychoric(X)[0, 1])
    frame = as_words(X, pd)
    model = search().fit(frame)
    with pytest.raises(InputError, match="'a' has other categories"):
        model.score(frame.assign(a=frame["a"].cat.remove_categories("never")))
    with pytest.raises(InputError, match=r"'a' is not numeric.*make it an ordered categorical"):
        model.fit(frame.assign(a=frame["a"].cat.as_unordered()))


def test_the_classifier_refuses():
    with pytest.raises(InputError, match="no longer ordinal"):
        sp.PrecisionLDA(search()).fit(items(latent(3, 50)), np.arange(50) % 2)
