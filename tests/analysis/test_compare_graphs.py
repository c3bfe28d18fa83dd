import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config
from sklearn.covariance import EmpiricalCovariance

import sparseprec as sp

CHAIN = np.eye(4) - 0.45 * (np.eye(4, k=1) + np.eye(4, k=-1))
X = np.random.default_rng(0).multivariate_normal(np.zeros(4), np.linalg.inv(CHAIN), 200)
GROUPS = np.random.default_rng(1).permutation(np.repeat(["men", "women"], [70, 130]))
HALVES = np.repeat([1, 2], 100)
LASSO = sp.GraphicalLasso(0.1)


def compare(samples=X, groups=GROUPS, estimator=LASSO, n_permutations=19, **options):
    return sp.compare_graphs(estimator, samples, groups, n_permutations=n_permutations, **options)


def partial_correlations(samples):
    T = np.linalg.inv(np.cov(samples.T))
    return (-T / np.sqrt(np.outer(T.diagonal(), T.diagonal())))[np.triu_indices(len(T), 1)]


@pytest.mark.parametrize("estimator", [EmpiricalCovariance(), sp.GraphicalLasso(0.0, tol=1e-12)])
def test_the_p_values_are_those_of_a_plain_loop(estimator):
    found = compare(estimator=estimator, random_state=5)
    own = [X[label == GROUPS] for label in ("men", "women")]
    pool = np.vstack([(rows - rows.mean(axis=0)) / rows.std(axis=0) for rows in own])
    seeds = np.random.default_rng(5).integers(2**63, size=19)
    orders = [np.arange(200), *(np.random.default_rng(seed).permutation(200) for seed in seeds)]
    fits = np.array([list(map(partial_correlations, np.split(pool[o], [70]))) for o in orders])
    gaps = np.abs(fits[:, 0] - fits[:, 1])
    largest, strength = gaps.max(axis=1), np.abs(np.diff(np.abs(fits).sum(axis=2)))[:, 0]
    order = np.argsort(-gaps[0])
    assert found.statistic == pytest.approx(largest[0])
    assert found.p_value == pytest.approx((largest >= largest[0]).mean())
    assert found.strength_p_value == pytest.approx((strength >= strength[0]).mean())
    np.testing.assert_allclose(found.weights, fits[0][:, order], atol=1e-7)
    np.testing.assert_allclose(found.edge_p_values, (gaps >= gaps[0]).mean(axis=0)[order])
    by_max = (largest[:, None] >= gaps[0]).mean(axis=0)[order]
    np.testing.assert_allclose(found.adjusted_edge_p_values(), by_max)


def test_a_changed_edge_is_found_and_both_fits_are_kept():
    changed = pd.DataFrame(X, columns=list("abcd"))
    changed.loc[GROUPS == "men", "d"] *= -1
    found = compare(changed, pd.Series(GROUPS), sp.SparsePrecision())
    table = found.edge_table()
    assert (found.p_value, found.labels, found.n_samples) == (0.05, ("men", "women"), (70, 130))
    assert (table["source"][0], table["target"][0], table["p_max"][0]) == ("c", "d", 0.05)
    assert table["p_holm"][0] == pytest.approx(6 * 0.05)
    for label, result in zip(found.labels, found.results, strict=True):
        alone = sp.SparsePrecision().fit(changed[label == GROUPS]).result_
        np.testing.assert_allclose(result.precision, alone.precision, atol=1e-3)
        assert result.problem.names == tuple("abcd")
    assert "'men' (70 rows, 3 edges)" in repr(found)


@pytest.mark.parametrize(
    ("estimator", "change"),
    [
        (sp.GraphicalLasso(0.1, assume_centered=True), lambda rows: rows * [1, 9, 0.1, 3] + 50),
        (EmpiricalCovariance(), lambda rows: rows * [1, 9, 0.1, 3] + 50),
        (sp.GraphicalLasso(0.1, correlation="spearman"), np.exp),
    ],
)
def test_means_and_scales_change_nothing(estimator, change):
    moved = np.where((GROUPS == "men")[:, None], change(X), X)
    plain, found = (compare(samples, estimator=estimator) for samples in (X, moved))
    np.testing.assert_allclose(found.permuted_statistics, plain.permuted_statistics, atol=1e-5)
    assert found.p_value == plain.p_value


def test_equal_groups_never_differ_even_with_empty_graphs():
    for estimator in (LASSO, sp.GraphicalLasso(2.0)):
        found = compare(np.vstack([X[:100]] * 2), HALVES, estimator)
        assert (found.statistic, found.p_value, found.strength_p_value) == (0, 1, 1)
    assert "Both graphs are empty" in repr(found)


def test_the_correlations_break_the_ties_of_empty_graphs():
    flipped = np.where((GROUPS == "men")[:, None], X * [1, 1, 1, -1], X)
    assert compare(flipped, estimator=sp.GraphicalLasso(2.0)).p_value == 0.05


def test_pairs_are_only_swapped_and_may_be_named_in_any_order():
    noise = np.random.default_rng(2).normal(size=(100, 4))
    twice = np.vstack([X[:100], X[:100] + 0.01 * noise])
    found = compare(twice, HALVES, paired=True)
    assert found.permuted_statistics.max() < 0.02 < compare(twice, HALVES).permuted_statistics.min()
    order = np.random.default_rng(3).permutation(200)
    named = compare(twice[order], HALVES[order], paired=np.tile(np.arange(100), 2)[order])
    np.testing.assert_allclose(named.permuted_statistics, found.permuted_statistics, atol=1e-6)


def test_a_dropped_row_takes_its_label_and_its_partner_along():
    holes = X.copy()
    holes[[3, 150], 0] = np.nan
    estimator = sp.GraphicalLasso(0.1, missing="listwise")
    for paired, rows in ((False, [3, 150]), (True, [3, 103, 50, 150])):
        found = compare(holes, HALVES, estimator, paired=paired)
        expected = compare(np.delete(X, rows, 0), np.delete(HALVES, rows), paired=paired)
        np.testing.assert_allclose(found.permuted_statistics, expected.permuted_statistics)


@pytest.mark.parametrize(
    ("samples", "options", "weights"),
    [
        (np.digitize(X, [-1, 0, 1]), {"correlation": "polychoric"}, None),
        (np.where(np.arange(800).reshape(200, 4) % 11, X, np.nan), {"missing": "em"}, None),
        (X, {}, np.linspace(0.2, 3, 200)),
    ],
    ids=["polychoric", "em", "weights"],
)
def test_each_group_is_fitted_as_it_would_be_alone(samples, options, weights):
    estimator = sp.GraphicalLasso(0.1, standardize=True, **options)
    found = compare(samples, estimator=estimator, sample_weight=weights, n_permutations=3)
    men = GROUPS == "men"
    alone = estimator.fit(samples[men], sample_weight=None if weights is None else weights[men])
    np.testing.assert_allclose(found.results[0].precision, alone.result_.precision, atol=1e-3)


def test_the_answer_does_not_depend_on_n_jobs():
    with parallel_config("threading"):
        parallel = compare(n_jobs=2)
    np.testing.assert_array_equal(parallel.permuted_statistics, compare().permuted_statistics)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"groups": GROUPS[1:]}, "each of the 200 rows"),
        ({"groups": np.arange(200) % 3}, "two labels, but holds 3"),
        ({"groups": [np.nan, *HALVES[1:]]}, "1 missing label"),
        ({"groups": pd.array([None, *HALVES[1:]], dtype="Int64")}, "1 missing label"),
        ({"groups": ["a", 1] * 100}, "one kind"),
        ({"groups": np.arange(200) < 2}, "'True' has 2 usable"),
        ({"paired": True}, "70 and 130"),
        ({"paired": "yes"}, "paired"),
        ({"groups": HALVES, "paired": np.arange(200) // 2}, "'0' has 2 in the group '1'"),
        ({"samples": np.column_stack([X, X[:, 0] * (GROUPS == "men")])}, "'women'.*constant"),
        ({"n_permutations": 0}, "n_permutations"),
        ({"random_state": "seven"}, "random_state"),
        ({"estimator": sp.SparsePrecision}, "estimator"),
        ({"estimator": EmpiricalCovariance(), "sample_weight": np.ones(200)}, "sample_weight"),
    ],
)
@pytest.mark.filterwarnings("ignore::sparseprec.DataWarning")
def test_bad_input_is_named(options, message):
    with pytest.raises(sp.InputError, match=message):
        compare(**options)
