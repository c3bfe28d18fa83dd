"""Tuning says when it ends empty, at the end of its grid or out of time, and scores fairly."""

import itertools
import re
import time
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from clean_tables import alarms_of_a_tuned_fit, chain, data_warnings, ratings
from scipy import stats
from sklearn.model_selection import LeaveOneOut

import sparseprec as sp
from sparseprec._estimators import budget
from sparseprec._estimators.graph_choice import solver
from sparseprec._input.samples import covariance_from_samples
from sparseprec._input.samples.ties import latent_correlations

CHAIN = chain(500, 10)
NOISE = np.random.default_rng(1).standard_normal((500, 10))


@pytest.mark.parametrize("rule", ["cv", "ebic", "stars"])
def test_a_grid_that_ends_too_soon(rule):
    model = sp.GraphicalLasso(rule, alphas=[0.9, 0.8, 0.7], n_resamples=4)
    (message,) = data_warnings(model.fit, CHAIN)
    assert "end of the grid, 0.7, or beyond it. Add smaller values" in message
    assert data_warnings(model.fit, NOISE) == []
    model.set_params(alphas=np.geomspace(0.9, 0.001, 9))
    assert data_warnings(model.fit, CHAIN) == []


@pytest.mark.parametrize(
    ("model", "text"),
    [
        (sp.GraphicalLasso([1e-3, 2e-3, 3e-3]), "alpha .* 0.003, .* larger"),
        (sp.GraphicalLassoCV(alphas=[0.9, 0.8, 0.7]), "alpha .* 0.7, .* smaller"),
        (sp.Clime([0.4, 0.3, 0.2]), "alpha .* 0.2, .* smaller"),
        (sp.SparsePrecision([1, 2, 4], method="local"), "k .* 4, .* larger"),
        (sp.SparsePrecision([25, 35, 45], method="local", criterion="ebic"), "k .* 25, .* smaller"),
        (sp.SparsePrecision(9, ridge=[1, 2, 4], method="local"), "ridge .* 1, .* smaller"),
        (sp.SparsePrecision(9, big_m=[0.1, 0.2, 0.3], method="local"), "big_m .* 0.3, .* larger"),
    ],
)
def test_either_end_of_any_grid(model, text):
    (message,) = data_warnings(model.fit, CHAIN)
    assert re.search(f"The best {text} values", message)


@pytest.mark.parametrize("options", [{"k": [4, 9, 20]}, {"k": 9, "ridge": [0, 1, 2]}, {"k": 0}])
def test_a_best_value_inside_the_grid_or_at_a_natural_end_is_silent(options):
    assert data_warnings(sp.SparsePrecision(method="local", **options).fit, CHAIN) == []


def test_clean_tables_are_tuned_in_silence():
    assert [alarm for seed in range(7) for alarm in alarms_of_a_tuned_fit(seed)] == []


def test_a_criterion_that_prefers_the_empty_graph(data_dir):
    if not (path := data_dir / "hess_1400.csv.gz").exists():
        pytest.skip(f"real data: SPARSEPREC_DATA lacks {path.name}")
    genes = pd.read_csv(path).select_dtypes("number").iloc[::5, -150:]
    model = sp.GraphicalLasso("ebic", standardize=True)
    message = data_warnings(model.fit, genes)[-1]
    assert f'EBIC prefers the empty graph, at alpha={model.alpha_:.4g}. Pass alpha="cv"' in message


def test_a_price_that_no_edge_can_pay():
    (message,) = data_warnings(sp.SparsePrecision(ebic_gamma=100).fit, CHAIN)
    assert re.search("no edges, though variables 3 and 4.*smaller ebic_gamma", message)


@pytest.mark.parametrize(
    "model", [sp.GraphicalLasso(), sp.SparsePrecision(ridge=0.1, standardize=False)]
)
def test_a_regulariser_in_other_units(model):
    (message,) = data_warnings(model.fit, CHAIN / 100)
    assert re.search("variables 3 and 4.*units of the data.*standardize=True", message)
    assert data_warnings(model.set_params(standardize=True).fit, CHAIN / 100) == []
    assert len(model.edges_) >= 9


def test_large_variances_that_set_the_penalty_for_small_ones():
    (message,) = data_warnings(sp.GraphicalLasso("cv").fit, CHAIN * ([300] * 2 + [1] * 8))
    assert re.search("variables 3 and 4.* 8 of the 10 variables.*standardize=True", message)


def test_a_penalty_that_was_meant_to_give_no_edge_is_silent():
    assert data_warnings(sp.GraphicalLasso(2.0).fit, CHAIN) == []


def test_candidates_that_were_not_reached_are_not_chosen(monkeypatch):
    solve_rising = solver.solve_rising

    def stuck_at_seven(S, problem, options, limits, run):
        for k in limits:
            ((_, result),) = solve_rising(S, problem, options, [min(k, 7)], run)
            status = sp.Status.TIME_LIMIT if k > 7 else result.status
            yield k, replace(result, problem=replace(result.problem, k=k), status=status)

    monkeypatch.setattr(solver, "solve_rising", stuck_at_seven)
    model = sp.SparsePrecision([0, 3, 5, 30, 40], time_limit=1000, method="local")
    (message,) = data_warnings(model.fit, CHAIN)
    assert re.search("2 of the 5 candidates were not reached.*k=5.*Raise time_limit", message)
    assert model.k_ == 5
    assert np.isinf(model.scores_["score"]).tolist() == [False] * 3 + [True] * 2


def test_with_no_time_no_two_candidates_pass_for_the_same_graph():
    model = sp.SparsePrecision("cv", time_limit=0)
    (message,) = data_warnings(model.fit, chain(50, 60))
    assert "not reached" in message
    reached = np.isfinite(scores := model.scores_["score"])
    assert 0 < len(set(scores[reached])) == reached.sum() < len(scores)
    assert model.k_ in model.scores_["k"][reached]


def test_each_fold_has_its_share_of_the_time(monkeypatch):
    solve_rising, limits, start = solver.solve_rising, [], time.time()

    def using_all_its_time(*arguments):
        limits.append(arguments[-1].time_limit)
        return solve_rising(*arguments)

    monkeypatch.setattr(solver, "solve_rising", using_all_its_time)
    monkeypatch.setattr(budget.time, "time", lambda: start + sum(limits))
    sp.SparsePrecision([3, 9], time_limit=1000, method="local").fit(CHAIN)
    assert limits == pytest.approx([140] * 5)


@pytest.mark.filterwarnings("ignore::sparseprec.DataWarning")
def test_six_rows_of_noise_give_almost_no_edge():
    X = np.random.default_rng(0).standard_normal((6, 200))
    assert len(sp.SparsePrecision(method="local").fit(X).edges_) <= 4
    X[:, 1] = X[:, 0] + 0.01 * X[:, 1]
    assert [0, 1] in sp.SparsePrecision(method="local").fit(X).edges_.tolist()


@pytest.mark.parametrize("correlation", ["kendall", "spearman", "nonparanormal"])
def test_one_held_out_row_is_ranked_among_the_training_rows(correlation):
    X = np.exp(chain(40, 5))
    options = {"correlation": correlation, "method": "local"}
    model = sp.SparsePrecision([0, 4, 10], cv=LeaveOneOut(), **options).fit(X)
    assert model.k_ == 4
    fold = sp.SparsePrecision(4, **options).fit(X[1:])
    own = stats.norm.ppf(np.arange(1, 40) / 40)
    scores = stats.norm.ppf(((X[1:] < X[0]).sum(axis=0) + 0.5) / 40) / own.std()
    density = stats.multivariate_normal(cov=fold.covariance_).logpdf(scores * X[1:].std(axis=0))
    assert fold.score(X[:1]) == pytest.approx(density)
    assert model.scores_["fold_scores"][1, 0] == pytest.approx(density, abs=1e-3)


def test_a_row_scores_the_same_alone_and_among_others():
    X = np.exp(chain(6000, 3)).round(1)
    X[::7, 1] = np.nan
    model = sp.GraphicalLasso(0.1, correlation="spearman", missing="pairwise").fit(X)
    assert model.score(X[:9]) == pytest.approx(np.mean([model.score(row[None]) for row in X[:9]]))


def population_tau(first, second, correlation):
    """Return tau-b of two items from the normal probabilities of their cells."""
    cuts = [
        np.clip(stats.norm.ppf(np.r_[0, np.cumsum(at)[:-1], 1]), -9, 9) for at in (first, second)
    ]
    law = stats.multivariate_normal(cov=[[1, correlation], [correlation, 1]])
    below = law.cdf(list(itertools.product(*cuts))).reshape(len(first) + 1, -1)
    cells = np.diff(np.diff(below, axis=0), axis=1)
    left, right = (np.sign(np.subtract.outer(*[np.arange(len(at))] * 2)) for at in (first, second))
    untied = (1 - first @ first) * (1 - second @ second)
    return np.einsum("ij,kl,ik,jl", cells, cells, left, right) / np.sqrt(untied)


@pytest.mark.parametrize("correlation", [-0.8, -0.3, 0.1, 0.5, 0.9])
@pytest.mark.parametrize(
    "counts",
    [([20] * 5, [20] * 5), ([5, 20, 50, 20, 5], [10, 15, 25, 30, 20]), ([50, 50], [25] * 4)],
)
def test_kendalls_tau_of_tied_items_is_turned_into_the_latent_correlation(counts, correlation):
    samples = np.column_stack([np.repeat(np.arange(len(at), dtype=float), at) for at in counts])
    tau = population_tau(*(np.array(at) / 100 for at in counts), correlation)
    found = latent_correlations(np.array([[1, tau], [tau, 1]]), samples)
    # Ties never raise it above the value for continuous data.
    expected = min(correlation, np.sin(np.pi / 2 * tau), key=abs)
    assert found[0, 1] == pytest.approx(expected, abs=0.002)


def test_kendall_on_ratings_beside_a_continuous_column():
    latent = np.random.default_rng(0).multivariate_normal([0] * 3, (1 + np.eye(3)) / 2, 20000)
    X = np.column_stack([ratings(latent[:, :2], [0.2] * 5), np.exp(latent[:, 2])])
    X[::10, 0] = np.nan
    X = np.column_stack([X, -X[:, 1]])
    S = covariance_from_samples(X, correlation="kendall", missing="pairwise", standardize=True)
    np.testing.assert_allclose(S.matrix[:3, :3], (1 + np.eye(3)) / 2, atol=0.02)
    assert S.matrix[1, 3] == pytest.approx(-1, abs=1e-12)
