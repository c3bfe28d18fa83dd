"""`SparsePrecision` with hidden factors, against scikit-learn, enumeration and dense algebra."""

import pickle
import warnings

import numpy as np
import pytest
from factor_oracle import best_by_enumeration, f1_score, least_loss, loss, with_factors
from scipy import stats
from sklearn.decomposition import FactorAnalysis
from stored_samples import FOLDER

import sparseprec as sp
from sparseprec import _core, datasets, portfolio
from sparseprec._estimators.graph_choice import false_detections
from sparseprec._estimators.graph_choice.factors import alternation, solver
from sparseprec._input.samples import dataset

CHAIN = datasets.make_chain(32, 500, seed=3)
UNITS = np.geomspace(0.1, 10, 32)
X = with_factors(CHAIN, 1) * UNITS
GAPS = np.where(np.random.default_rng(0).random(X.shape) < 0.05, np.nan, X)
SMALL = with_factors(datasets.make_random_edges(6, 400, 1, seed=3), 1, seed=3)


@pytest.fixture
def one_start(monkeypatch):
    """Where a test is not about local optima, the first one will do."""
    monkeypatch.setattr(solver, "PLANS", dict.fromkeys(solver.PLANS, solver.Plan((), 2, 0)))


def quick(k="ebic", **options):
    defaults = {"n_factors": 1, "method": "local", "polish": False, "threads": 1}
    return sp.SparsePrecision(k, **defaults | options)


def standardised(model):
    return model.covariance_ / np.outer(model.scale_, model.scale_)


@pytest.fixture(scope="module")
def model():
    return quick().fit(X)


@pytest.fixture(scope="module")
def proved():
    return sp.SparsePrecision(1, n_factors=1, polish=False, certificate=True).fit(SMALL)


def test_with_no_edges_it_is_factor_analysis():
    samples = datasets.make_factors(12, 300, factors=2).samples * np.arange(1, 13)
    ours = quick(0, n_factors=2).fit(samples)
    theirs = FactorAnalysis(2, tol=1e-9, svd_method="lapack").fit(samples)
    np.testing.assert_allclose(ours.covariance_, theirs.get_covariance(), rtol=1e-3, atol=1e-2)
    assert ours.score(samples) == pytest.approx(theirs.score(samples), abs=1e-7)
    signs = np.sign(np.diag(theirs.components_ @ ours.loadings_))
    np.testing.assert_allclose(ours.loadings_ * signs, theirs.components_.T, atol=1e-2)
    np.testing.assert_allclose(
        ours.transform(samples) * signs, theirs.transform(samples), atol=1e-2
    )


def test_an_edge_that_the_factor_had_absorbed_is_found(proved):
    S = np.corrcoef(SMALL.T)
    least, edges = best_by_enumeration(S, 1, 1)
    assert proved.edges_.tolist() == [list(edge) for edge in edges]
    assert loss(S, standardised(proved)) == pytest.approx(least, abs=1e-6)


@pytest.mark.usefixtures("one_start")
def test_the_ridge_acts_on_the_sparse_part():
    S, fit = np.corrcoef(SMALL.T), quick(1, ridge=0.02).fit(SMALL)
    value = loss(S, standardised(fit)) + 0.01 * (fit.result_.precision**2).sum()
    assert value == pytest.approx(least_loss(S, fit.edges_.tolist(), 1, ridge=0.02), abs=1e-6)


def test_the_proof_is_about_the_expected_residual_of_the_fitted_model(proved):
    S, B = np.corrcoef(SMALL.T), proved.loadings_ / proved.scale_[:, None]
    slopes = np.linalg.solve(standardised(proved), B).T
    rest = np.eye(6) - B @ slopes
    expected = rest @ S @ rest.T + B @ (np.eye(1) - slopes @ B) @ B.T
    np.testing.assert_allclose(proved.input_covariance_, expected, atol=1e-4)
    result = proved.result_
    bound = sp.verify(proved.input_covariance_, result.certificate)
    assert (result.status, bound) == ("optimal", pytest.approx(result.objective, abs=1e-6))
    with pytest.raises(ValueError, match="matrix"):
        sp.verify(S, result.certificate)
    assert result.problem.matrix == "the residual covariance of 1 fitted factor"
    assert "holds the factors fixed" in " ".join(str(result).split())


@pytest.mark.usefixtures("one_start")
def test_the_factors_are_refitted_if_the_last_solve_finds_another_graph(monkeypatch):
    descend = alternation.Alternation.descend

    def without_edges(fit, searcher, state, goal, *more, **options):
        return descend(fit, searcher, state, goal._replace(k=0), *more, **options)

    monkeypatch.setattr(alternation.Alternation, "descend", without_edges)
    S, fit = np.corrcoef(SMALL.T), quick(1, method="branch").fit(SMALL)
    assert len(fit.edges_) == 1
    least = least_loss(S, fit.edges_.tolist(), 1)
    assert loss(S, standardised(fit)) == pytest.approx(least, abs=1e-6)


@pytest.mark.filterwarnings("error")
def test_a_planted_graph_is_recovered_under_three_factors():
    # They are so weak that factor analysis spends some on tight clusters of the graph.
    simulation = datasets.make_random_edges(100, 1000, 100)
    fit = quick(n_factors=3).fit(with_factors(simulation, 3, strength=0.15))
    assert f1_score(fit.edges_, simulation.edges) >= 0.95


@pytest.mark.usefixtures("one_start")
def test_a_low_price_does_not_buy_edges_for_the_errors_of_the_first_factors():
    loadings = np.random.default_rng(0).standard_normal((32, 1))
    exact = np.linalg.inv(sp.fit_graph(CHAIN.covariance, CHAIN.edges).precision)
    fit = quick(covariance="precomputed", n_samples=10**7).fit(exact + loadings @ loadings.T)
    assert fit.edges_.tolist() == CHAIN.edges.tolist()
    np.testing.assert_allclose(np.abs(fit.loadings_), np.abs(loadings), atol=1e-3)


@pytest.mark.usefixtures("one_start")
def test_cross_validation_finds_the_number_of_factors():
    fit = quick(n_factors="cv", cv=0.5).fit(X)
    assert (fit.n_factors_, fit.n_factors_scores_["n_factors"].tolist()) == (1, [0, 1, 2, 3])
    held_out = quick().fit(X[:250]).score(X[250:])
    assert fit.n_factors_scores_["score"][1] == pytest.approx(held_out, abs=0.01)


def test_the_matrices_and_scores_are_those_of_the_observed_variables(model):
    B, T = model.loadings_, model.sparse_precision_.toarray()
    covariance, centred = B @ B.T + np.linalg.inv(T), X - X.mean(axis=0)
    np.testing.assert_allclose(model.covariance_, covariance, atol=1e-9)
    np.testing.assert_allclose(model.precision_ @ covariance, np.eye(32), atol=1e-9)
    assert (model.precision_ == model.precision_.T).all()
    assert np.argwhere(np.triu(T, 1)).tolist() == model.edges_.tolist()
    assert np.count_nonzero(model.partial_correlation_) == np.count_nonzero(T)
    pulls = np.linalg.solve(covariance, centred.T).T
    np.testing.assert_allclose(model.mahalanobis(X), (pulls * centred).sum(axis=1))
    np.testing.assert_allclose(model.transform(X), pulls @ B, atol=1e-9)
    density = stats.multivariate_normal(X.mean(axis=0), covariance)
    assert model.score(X) == pytest.approx(density.logpdf(X).mean())
    S = np.cov(X.T, bias=True)
    given = quick(covariance="precomputed", n_samples=500).fit(S)
    assert given.score(S) == pytest.approx(model.score(X))


@pytest.mark.usefixtures("one_start")
def test_incomplete_rows_count_by_the_values_that_they_hold():
    fit, rows = quick(missing="em").fit(GAPS), GAPS[:5]
    assert f1_score(fit.edges_, CHAIN.edges) > 0.95
    densities, scores = [], []
    for row in rows - fit.location_:
        seen = ~np.isnan(row)
        block = fit.covariance_[np.ix_(seen, seen)]
        densities.append(stats.multivariate_normal(cov=block).logpdf(row[seen]))
        scores.append(np.linalg.solve(block, row[seen]) @ fit.loadings_[seen])
    assert fit.score(rows) == pytest.approx(np.mean(densities))
    np.testing.assert_allclose(fit.transform(rows), scores)


@pytest.mark.usefixtures("one_start")
def test_weights_count_as_repeated_rows():
    weights = np.arange(500) % 3 + 1
    weighted = quick(31).fit(X, sample_weight=weights)
    repeated = quick(31).fit(X.repeat(weights, axis=0))
    np.testing.assert_allclose(
        weighted.loadings_ / UNITS[:, None], repeated.loadings_ / UNITS[:, None], atol=1e-4
    )


def test_neither_the_order_of_the_columns_nor_the_threads_matter(model):
    order = np.random.default_rng(0).permutation(32)
    other = quick(threads=2).fit(X[:, order])
    np.testing.assert_allclose(other.loadings_, model.loadings_[order], atol=1e-7)
    np.testing.assert_allclose(other.precision_, model.precision_[np.ix_(order, order)], atol=1e-6)


@pytest.mark.parametrize(
    "options",
    [
        {"k": "cv", "cv": 0.3},
        {"k": [16, 31, 60], "criterion": "ebic"},
        {"ebic_gamma": "auto"},
        {"k": 31, "shrinkage": 0.05},
        {"big_m": 20.0},
        {"structure": sp.Structure(tree=True)},
        {"standardize": False},
    ],
    ids=str,
)
@pytest.mark.usefixtures("one_start")
def test_other_options_see_the_graph_behind_the_factor(options):
    assert f1_score(quick(**options).fit(X).edges_, CHAIN.edges) >= 0.9


def test_the_walk_tries_no_more_edges_than_the_factors_leave_room_for():
    fit = quick("cv", n_factors=6, cv=0.3, time_limit=0)
    with warnings.catch_warnings(action="ignore"):
        assert fit.fit(X[:, :10]).scores_["k"].tolist() == [0]


@pytest.mark.usefixtures("one_start")
def test_the_tables_drawn_for_fdr_have_the_factor_too(monkeypatch):
    descend, strengths = false_detections._descend, []

    def recording(searcher, target, *more):
        strengths.append(np.linalg.eigvalsh(target.covariance.matrix)[-1])
        return descend(searcher, target, *more)

    monkeypatch.setattr(false_detections, "_descend", recording)
    monkeypatch.setattr(false_detections, "MOST_TABLES", 2)
    assert f1_score(quick(fdr=0.05).fit(X).edges_, CHAIN.edges) >= 0.9
    np.testing.assert_allclose(strengths[1:], [strengths[0]] * 2, rtol=0.2)


@pytest.mark.usefixtures("one_start")
def test_wide_data_give_the_dense_answer_with_no_dense_matrix(monkeypatch):
    samples = with_factors(datasets.make_chain(160, 120), 2)
    dense = quick(100, n_factors=2).fit(samples)
    monkeypatch.setattr(dataset, "WIDE_FROM", 10)
    with monkeypatch.context() as patch:
        patch.setattr(dataset.Covariance, "matrix", property(lambda _: pytest.fail("S is formed")))
        wide = quick(100, n_factors=2).fit(samples)
        assert wide.score(samples) == pytest.approx(dense.score(samples), abs=0.05)
    assert f1_score(wide.edges_, dense.edges_) > 0.95
    B = wide.loadings_ / wide.scale_[:, None]
    np.testing.assert_allclose(wide.input_covariance_, np.corrcoef(samples.T) - B @ B.T, atol=1e-9)
    with pytest.raises(sp.InputError, match="shrinkage cannot be combined with n_factors"):
        quick(100, shrinkage=0.1).fit(samples)


@pytest.mark.parametrize(
    ("samples", "n_factors", "message"),
    [
        (SMALL, 4, "6 variables have too few correlations .* The most is 3"),
        (X[:12], 11, "fit the 12 samples exactly. The most is 10"),
        (X, -1, "n_factors must not be negative"),
        (X, "auto", "n_factors, unless it is a number"),
    ],
)
def test_more_factors_than_the_data_allow_are_refused(samples, n_factors, message):
    with pytest.raises(sp.InputError, match=message):
        quick(n_factors=n_factors).fit(samples)


@pytest.mark.parametrize(
    ("S", "k", "message"),
    [
        # One factor would need a loading of sqrt(0.8 * 0.8 / 0.5), which exceeds 1.
        ([[1, 0.8, 0.8], [0.8, 1, 0.5], [0.8, 0.5, 1]], 0, "collapsed onto variable 0 "),
        (np.eye(4), 0, "nothing to explain for 1 of the 1 factor"),
        (np.corrcoef(SMALL.T), 15, "more parameters than there are correlations.* k to 9"),
    ],
)
@pytest.mark.usefixtures("one_start")
def test_a_degenerate_fit_warns(S, k, message):
    with pytest.warns(sp.DataWarning, match=message):
        quick(k, covariance="precomputed", n_samples=400).fit(S)


@pytest.mark.filterwarnings("ignore:X has duplicated")
@pytest.mark.usefixtures("one_start")
def test_a_factor_that_takes_two_copies_is_named():
    copied = np.column_stack([SMALL, SMALL[:, 2]])
    with pytest.warns(sp.DataWarning, match="collapsed onto variables 2 and 6"):
        quick(0, n_factors=2).fit(copied)
    with pytest.raises(sp.UnboundedError, match="variables 2 and 6, which are copies"):
        quick(0, ridge=0).fit(copied)


@pytest.mark.usefixtures("one_start")
def test_an_empty_graph_is_in_doubt_only_if_the_factors_leave_a_correlation():
    with warnings.catch_warnings(action="error"):
        assert not len(quick().fit(datasets.make_factors(32, 500, factors=1).samples).edges_)
    with pytest.warns(sp.DataWarning, match="beyond the factors"):
        quick(ebic_gamma=100).fit(X)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "the fit of the factors"),
        ({"n_factors": "cv"}, "the choice of n_factors at 0"),
        ({"n_factors": 0, "ebic_gamma": "auto"}, 'the search for the price of ebic_gamma="auto"'),
    ],
)
def test_a_time_limit_says_what_it_cut_short(options, message):
    with pytest.warns(sp.DataWarning, match=f"time_limit cut short {message}"):
        assert np.isfinite(quick(time_limit=0, **options).fit(X).score(X))


@pytest.mark.parametrize("is_in_the_last_solve", [False, True])
@pytest.mark.usefixtures("one_start")
def test_ctrl_c_keeps_a_graph_with_the_factors_that_it_was_found_for(
    monkeypatch, is_in_the_last_solve
):
    best_graph = _core.best_graph

    def interrupted(run, problem, settings, start):
        is_thorough = settings.effort != "glance"
        found = best_graph(run, problem, settings, start)
        run.interrupted = settings.prove if is_in_the_last_solve else is_thorough
        return found

    monkeypatch.setattr(_core, "best_graph", interrupted)
    fit = quick(1, method="branch")
    with pytest.raises(sp.Interrupted) as caught:
        fit.fit(SMALL)
    assert "1 fitted factor" in caught.value.result.problem.matrix
    B = fit.loadings_ / fit.scale_[:, None]
    np.testing.assert_allclose(fit.input_covariance_ + B @ B.T, np.corrcoef(SMALL.T))


def test_a_fit_pickles_whole_and_a_refit_forgets_its_factors(model):
    opened = pickle.loads(pickle.dumps(model))
    assert opened.score(X) == model.score(X)
    opened.set_params(n_factors=0, k=3).fit(X)
    assert (opened.loadings_.shape, opened.result_.problem.matrix) == ((32, 0), None)
    assert not hasattr(opened, "transform")


def test_a_fit_that_was_stored_before_there_were_factors_has_none():
    stored = pickle.loads((FOLDER / "fits_v1.pickle").read_bytes())["SparsePrecision"]
    assert (stored.get_params()["n_factors"], stored.n_factors_) == (0, 0)
    assert stored.set_params(n_factors=1, k=0).fit(SMALL).loadings_.shape == (6, 1)


def test_the_evidence_and_the_report_say_that_the_factors_are_fixed(proved, tmp_path):
    with pytest.warns(sp.DataWarning, match="with the factors held fixed"):
        assert proved.result_.edge_evidence().change.min() > -np.inf
    sp.write_report(proved, tmp_path / "fit.html")
    assert "fitted in turn, to a local optimum" in (tmp_path / "fit.html").read_text()


@pytest.mark.usefixtures("one_start")
def test_resamples_refit_the_factors_and_count_the_sparse_part():
    stability = sp.edge_stability(quick(), X, n_resamples=2)
    assert f1_score(stability.stable_edges(1.0), CHAIN.edges) > 0.9
    comparison = sp.compare_graphs(quick(31), X, np.arange(500) % 2, n_permutations=1)
    assert f1_score(comparison.edges, CHAIN.edges) > 0.9


@pytest.mark.usefixtures("one_start")
def test_the_classifier_uses_the_observed_precision():
    classifier = sp.PrecisionLDA(quick()).fit(X, np.arange(500) % 2)
    expected = np.linalg.solve(classifier.estimator_.covariance_, np.diff(classifier.means_.T))
    np.testing.assert_allclose(classifier.coef_, expected.T, atol=1e-9)


@pytest.mark.usefixtures("one_start")
def test_the_backtest_hedges_the_factor():
    returns = X / UNITS / 100
    run = portfolio.backtest(returns, quick(), window=400, hold=100)
    sums = np.linalg.solve(quick().fit(returns[:400]).covariance_, np.ones(32))
    np.testing.assert_allclose(run.weights, [sums / sums.sum()], atol=1e-9)
