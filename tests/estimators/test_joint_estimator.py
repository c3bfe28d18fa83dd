"""`JointGraphicalLasso` reads groups in every form, scores and predicts by group, and tunes."""

import numpy as np
import pandas as pd
import pytest
from planted import as_set, f1, groups_with_shared_edges
from scipy import special, stats
from sklearn.model_selection import KFold, StratifiedKFold
from sklearn.utils.estimator_checks import check_estimator

import sparseprec as sp
from sparseprec import DataWarning, InputError, JointGraphicalLasso, portfolio

TABLES, SHARED, _ = groups_with_shared_edges(10, 60, 3, seed=0)
TABLES = [TABLES[0], 3 * TABLES[1][:45] + 1, TABLES[2][:30]]
NAMES = list("abcdefghij")
X, Y = np.vstack(TABLES), np.repeat([0, 1, 2], [60, 45, 30])
MIXED = np.random.default_rng(0).permutation(len(Y))


def fixed(**options):
    return JointGraphicalLasso(0.15, 0.05, **options)


def densities(model, rows):
    fits = zip(model.locations_, model.covariances_, strict=True)
    return np.array([stats.multivariate_normal(*fit).logpdf(rows) for fit in fits]).T


def test_it_has_scikit_learns_manners():
    with pytest.warns(DataWarning):
        check_estimator(JointGraphicalLasso(0.3, 0.1, constant="isolate"), on_skip=None)


def test_every_form_of_the_groups_gives_the_solvers_answer():
    weights = np.array([60, 45, 30]) / 45
    solved = sp.joint_graphical_lasso(
        [np.corrcoef(table.T) for table in TABLES], 0.15, 0.05, weights=weights
    )
    spreads = np.array([np.outer(table.std(axis=0), table.std(axis=0)) for table in TABLES])
    frames = [pd.DataFrame(table, columns=NAMES) for table in TABLES]
    by_name = {"z": frames[0], "y": frames[1][NAMES[::-1]], "x": frames[2]}
    given = {"covariance": "precomputed", "n_samples": [60, 45, 30], "weights": "size"}
    models = [
        fixed(weights="size").fit(X[MIXED], Y[MIXED]),
        fixed(weights=weights).fit(TABLES),
        fixed(**given).fit([np.cov(table.T, bias=True) for table in TABLES]),
        fixed(weights="size").fit(by_name),
    ]
    for model in models:
        np.testing.assert_allclose(model.precisions_, solved.precisions / spreads, atol=1e-4)
        assert model.n_samples_ == (60, 45, 30)
    assert (model.groups_, list(model.feature_names_in_)) == (("z", "y", "x"), NAMES)
    assert model.score(by_name) == pytest.approx(models[0].score(X, Y))
    matrices = [np.cov(table.T, bias=True) for table in TABLES]
    assert models[2].score(matrices) == pytest.approx(models[0].score(X, Y))


def test_a_sequence_has_a_stated_order():
    words, model = np.array(["early", "mid", "late"])[Y], fixed(penalty="sequence")
    with pytest.raises(InputError, match="needs the order of the groups"):
        model.fit(X, words)
    expected = model.fit(TABLES).precisions_
    dates = np.array(["2024-09", "2024-10", "2025-01"], dtype="M8[ns]")[Y]
    ordered = pd.Categorical(words, ["early", "never", "mid", "late"], ordered=True)
    for labels in (5 * Y, dates, pd.Series(dates), ordered, pd.Series(ordered)):
        np.testing.assert_allclose(model.fit(X, labels).precisions_, expected)
        assert model.score(X, labels) == pytest.approx(densities(model, X)[range(135), Y].mean())
    assert model.groups_ == ("early", "mid", "late")
    assert "step 3       'late'" in repr(model.result_)


def test_scores_and_predictions_are_those_of_each_groups_gaussian():
    model = fixed(missing="pairwise").fit(X, np.array(list("pqr"))[Y])
    own, weights = densities(model, X)[range(135), Y], np.linspace(0, 1, 135)
    assert model.score(X, np.array(list("pqr"))[Y], weights) == pytest.approx(own @ weights / 67.5)
    assert model.score({"q": TABLES[1]}) == pytest.approx(own[Y == 1].mean())
    odds = densities(model, X) + np.log([60, 45, 30])
    np.testing.assert_allclose(model.predict_proba(X), special.softmax(odds, axis=1), atol=1e-10)
    assert model.predict(X).tolist() == ["pqr"[at] for at in odds.argmax(axis=1)]
    fits = zip(model.locations_[:, 1:], model.covariances_[:, 1:, 1:], strict=True)
    marginal = np.array([stats.multivariate_normal(*fit).pdf(X[0, 1:]) for fit in fits]) * [4, 3, 2]
    found = model.predict_proba([[np.nan, *X[0, 1:]]])[0]
    np.testing.assert_allclose(found, marginal / marginal.sum())
    with pytest.raises(InputError, match="'s' is none of those fitted"):
        model.score({"s": X})
    with pytest.raises(InputError, match='correlation="pearson"'):
        fixed(correlation="nonparanormal").fit(X, Y).predict(X)


@pytest.mark.parametrize("cv", [3, StratifiedKFold(3, shuffle=True, random_state=0)])
def test_cross_validation_equals_refitting_each_fold(cv):
    rows, labels = X[MIXED], Y[MIXED]
    model = JointGraphicalLasso([0.1, 0.3], [0.05, 0.2], cv=cv).fit(rows, labels)
    if cv == 3:
        own = [np.array_split(np.flatnonzero(labels == code), 3) for code in range(3)]
        tests = [np.concatenate(parts) for parts in zip(*own, strict=True)]
    else:
        tests = [test for _, test in cv.split(rows, labels)]
    table = model.scores_
    assert len(table["score"]) == 4
    for at, pair in enumerate(zip(table["alpha"], table["coupling"], strict=True)):
        for test, found in zip(tests, table["fold_scores"][at], strict=True):
            fold = JointGraphicalLasso(*pair).fit(np.delete(rows, test, 0), np.delete(labels, test))
            assert found == pytest.approx(fold.score(rows[test], labels[test]), abs=0.02)
    best = table["score"].argmax()
    assert (model.alpha_, model.coupling_) == (table["alpha"][best], table["coupling"][best])


def test_sharing_finds_more_of_the_shared_edges_than_separate_fits():
    tables, shared, _ = groups_with_shared_edges(30, 80, 3, seed=100)

    def found_by(*penalties, **options):
        return f1(
            JointGraphicalLasso(*penalties, **options).fit(tables).result_.shared_edges, shared
        )

    apart = found_by("ebic", 0)
    assert found_by(penalty="group") > apart + 0.1
    assert found_by(penalty="fused") > apart + 0.1


def test_the_fused_fit_marks_an_edge_that_changes_its_sign():
    tables = groups_with_shared_edges(10, 1000, 2, seed=1)[0]
    rows = np.vstack([tables[0], tables[0] * np.where(np.arange(10) == 0, -1, 1)])
    result = JointGraphicalLasso(penalty="fused").fit(rows, np.repeat([0, 1], 1000)).result_
    assert as_set(result.differing_edges) == {edge for edge in as_set(result.edges) if 0 in edge}
    assert len(result.differing_edges)


CONSTANT = np.where((Y == 1)[:, None] & (np.arange(10) == 2), 7, X)


@pytest.mark.parametrize(
    ("options", "rows", "labels", "words"),
    [
        ({}, X, None, "group of each row as y"),
        ({}, TABLES, Y, "y must be None"),
        ({}, X, Y[1:], "a label for each of the 135 rows"),
        ({}, X, np.where(Y == 2, np.nan, Y), "30 missing label"),
        ({}, X, [None, *Y[1:]], "1 missing label"),
        ({}, X, 0 * Y, "only one group"),
        ({}, X, [9, *Y[1:]], "group 9: X has 1 sample"),
        ({}, pd.DataFrame(CONSTANT, columns=NAMES), Y, "group 1: X is constant.*variable 'c'"),
        ({}, {"a": X, "b": X[:, 1:]}, None, "different columns"),
        ({}, {"a": X, "b": np.where(X > 3, np.nan, X)}, None, r"group 'b': X has \d+ missing"),
        ({"weights": "rows"}, X, Y, "weights, unless it holds numbers"),
        ({"alpha": "cv", "coupling": "ebic"}, X, Y, "One criterion"),
        ({"alpha": "stars"}, X, Y, "alpha, unless it is a number"),
        ({"alpha": "cv", "cv": 40}, X, Y, "group 2: cv cannot split the 30"),
        ({"alpha": "cv", "cv": KFold(3)}, X, Y, "group 0: cv must leave"),
        ({"covariance": "precomputed"}, [np.eye(2)] * 2, None, "Pass n_samples"),
        ({"covariance": "precomputed", "alpha": "cv"}, [np.eye(2)] * 2, None, "needs samples"),
    ],
)
def test_bad_input_is_named(options, rows, labels, words):
    with pytest.raises(InputError, match=words):
        JointGraphicalLasso(**options).fit(rows, labels)


def test_a_warning_names_its_group():
    copied = np.column_stack([X, np.where(Y == 2, X[:, 0], X[MIXED, 0])])
    with pytest.warns(DataWarning, match="group 2: X has duplicated columns"):
        fixed().fit(copied, Y)


def test_what_fits_one_table_refuses_it():
    for call in (
        lambda: sp.edge_stability(fixed(), X),
        lambda: sp.compare_graphs(fixed(), X, Y > 0),
        lambda: sp.PrecisionLDA(fixed()).fit(X, Y),
    ):
        with pytest.raises(InputError, match="JointGraphicalLasso fits a graph to each group"):
            call()
    with pytest.raises(InputError, match="group of each row"):
        portfolio.backtest(X / 100, fixed(), window=50, hold=50)
