"""Missing values, ranks, scikit-learn's tools, pickles, and a cluster that loses a worker."""

import os
import pickle
from dataclasses import dataclass
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sparseprec import Clime, GraphicalLasso, InputError, SparsePrecision, edge_stability
from sparseprec._base import pickles
from sparseprec._base.parallel import run_tasks
from sparseprec._base.run import default_threads
from sparseprec.datasets import make_chain

FRAME = pd.DataFrame(make_chain(6, 150).samples, columns=list("abcdef"))
GAPPY = FRAME.round(1).mask(np.random.default_rng(0).random(FRAME.shape) < 0.05)
ESTIMATORS = [SparsePrecision(), GraphicalLasso(0.1), Clime(0.1)]


@pytest.mark.parametrize(
    "frame", [FRAME, FRAME.round(1), GAPPY, GAPPY[:25]], ids=["plain", "ties", "gaps", "short"]
)
def test_rank_correlations(frame):
    def solved(kind):
        return (
            GraphicalLasso(0.3, standardize=True, correlation=kind, missing="pairwise")
            .fit(frame)
            .input_covariance_
        )

    np.testing.assert_allclose(
        solved("kendall"), np.sin(np.pi / 2 * frame.corr("kendall")), atol=1e-12
    )
    np.testing.assert_allclose(
        solved("spearman"), 2 * np.sin(np.pi / 6 * frame.rank().corr()), atol=1e-12
    )
    scores = (frame.rank() / (frame.count() + 1)).apply(stats.norm.ppf)
    np.testing.assert_allclose(solved("nonparanormal"), scores.corr(), atol=1e-12)


def test_missing_values():
    listwise = SparsePrecision(missing="listwise").fit(GAPPY)
    np.testing.assert_array_equal(
        listwise.precision_, SparsePrecision().fit(GAPPY.dropna()).precision_
    )
    model = SparsePrecision(missing="pairwise").fit(GAPPY)
    densities = [
        stats.multivariate_normal(
            model.location_[seen], model.covariance_[np.ix_(seen, seen)]
        ).logpdf(row[seen])
        for row, seen in zip(GAPPY.to_numpy(), GAPPY.notna().to_numpy(), strict=True)
    ]
    assert model.score(GAPPY) == pytest.approx(np.mean(densities))


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_precomputed_covariance_names_and_pickles(estimator):
    model = pickle.loads(pickle.dumps(estimator.fit(FRAME)))
    assert model.feature_names_in_.tolist() == list(model.result_.problem.names) == list(FRAME)
    assert repr(model.result_) == repr(estimator.result_)
    given = type(model)(**model.get_params() | {"covariance": "precomputed", "n_samples": 150})
    np.testing.assert_allclose(given.fit(FRAME.cov(ddof=0)).precision_, model.precision_, atol=1e-6)


def test_pickles_from_a_newer_release_are_refused(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(pickles, "PICKLE_FORMAT", pickles.PICKLE_FORMAT + 1)
        saved = pickle.dumps(SparsePrecision().fit(FRAME).result_)
    with pytest.raises(InputError, match="Upgrade"):
        pickle.loads(saved)


@pytest.mark.parametrize(
    ("estimator", "name", "grid"),
    [
        (SparsePrecision(), "k", [0, 5]),
        (GraphicalLasso(), "alpha", [0.9, 0.05]),
        (Clime(), "alpha", [0.7, 0.05]),
    ],
)
def test_pipeline_in_a_grid_search(estimator, name, grid):
    pipeline = make_pipeline(StandardScaler(), estimator)
    key = f"{pipeline.steps[-1][0]}__{name}"
    assert GridSearchCV(pipeline, {key: grid}, cv=3).fit(FRAME).best_params_[key] == grid[1]


def test_parallel_tasks_get_one_thread_each():
    with joblib.parallel_config("threading"):
        assert run_tasks(lambda task: default_threads(), range(4), 2) == [1] * 4


def test_cluster_gives_the_serial_answer_when_a_worker_dies(tmp_path):
    distributed = pytest.importorskip("distributed")
    marker, parent = tmp_path / "died", os.getpid()

    @dataclass(eq=False, repr=False)
    class Fragile(SparsePrecision):
        def _solve_resample(self, data):
            if os.getpid() != parent:
                try:
                    Path(marker).touch(exist_ok=False)
                    os._exit(1)
                except FileExistsError:
                    pass
            return super()._solve_resample(data)

    def work(n_jobs):
        stability = edge_stability(Fragile(6), FRAME, n_resamples=12, n_jobs=n_jobs)
        graph = SparsePrecision([3, 5, 8], ridge=[0.0, 0.1], n_jobs=n_jobs).fit(FRAME)
        lasso = GraphicalLasso([0.3, 0.1], n_jobs=n_jobs).fit(FRAME)
        return stability.matrix, graph.scores_["fold_scores"], lasso.cv_scores_

    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster),
        joblib.parallel_config("dask"),
    ):
        spread = work(-1)
    assert marker.exists()
    for ours, serial in zip(spread, work(None), strict=True):
        np.testing.assert_array_equal(ours, serial)


@pytest.mark.parametrize("estimator", [SparsePrecision(), GraphicalLasso(0.1, standardize=True)])
def test_labelled_matrices_are_copies_in_the_units_of_the_data(estimator):
    names = ["c", "a", "b"]
    table = pd.DataFrame(make_chain(3, 200).samples * [1, 10, 0.1], columns=names)
    model = estimator.fit(table)
    for matrix in ("precision", "covariance", "partial_correlation"):
        expected = pd.DataFrame(getattr(model, f"{matrix}_"), names, names)
        pd.testing.assert_frame_equal(model.to_frame(matrix), expected)
    np.testing.assert_allclose(np.diag(model.to_frame("covariance")), table.var(ddof=0), rtol=1e-3)
    assert not np.shares_memory(model.to_frame().to_numpy(), model.partial_correlation_)
    with pytest.raises(InputError, match="matrix"):
        model.to_frame("correlation")


@pytest.mark.parametrize(
    ("fitted", "new"),
    [([1, 2], [1, 2, 3]), ([3, 2, 1], [2, 1]), ([1, 2], [1.0, 2.0]), ([True, False], [False])],
)
def test_ordered_categories_that_are_numbers_stay_those_numbers(fitted, new):
    def tables(categories):
        plain = pd.DataFrame({"a": np.resize(categories, 60)})
        plain["b"] = plain["a"] + np.sin(np.arange(60))
        return plain.astype({"a": pd.CategoricalDtype(categories, ordered=True)}), plain

    ordered, plain = (
        GraphicalLasso(0.01).fit(train).score(test)
        for train, test in zip(tables(fitted), tables(new), strict=True)
    )
    assert ordered == plain
