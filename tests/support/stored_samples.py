"""A sample of every public object that can be pickled, and the values that a user reads from it.

Run as a script, it adds to `stored` the samples that the installed build's format lacks. Do that
for each new format or class. It never replaces a sample: users hold files like those.
"""

import dataclasses
import enum
import json
import pickle
import sys
import warnings
import zipfile
from collections.abc import Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator

import sparseprec as sp
from sparseprec import _r_bridge, datasets, plot, portfolio, preprocessing, r
from sparseprec._base.pickles import PICKLE_FORMAT

FOLDER = Path(__file__).parents[1] / "stored"
PUBLIC_MODULES = (sp, datasets, plot, portfolio, preprocessing, r)
NAMES = ("a", "b", "c", "d", "e")
X = np.sin(np.arange(1, 301).reshape(60, 5) ** 2).cumsum(axis=1)
S = np.corrcoef(X.T)
CLASSES = np.where(X[:, 0] > 0, "up", "down")


def public_objects():
    """Return each public class and function under its full name."""
    return {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in PUBLIC_MODULES
        for name in module.__all__
    }


def raised(function, *arguments, **options):
    try:
        function(*arguments, **options)
    except sp.InputError as error:
        return error
    raise AssertionError("no error")


@contextmanager
def everything_wide():
    """Let five variables count as wide data, which keeps the files small."""
    with ExitStack() as stack:
        for name, module in list(sys.modules.items()):
            if name.startswith("sparseprec.") and "WIDE_FROM" in vars(module):
                stack.enter_context(mock.patch.object(module, "WIDE_FROM", 1))
        yield


def results():
    structure = sp.Structure(
        required=[(0, 1)], max_degree={2: 2}, linear=[({(0, 2): 1, (0, 3): 1}, "<=", 1)]
    )
    proved = sp.best_graph(_r_bridge.Named(S, NAMES), 4, n_samples=60, certificate=True)
    with warnings.catch_warnings(action="ignore"):
        with_failure = sp.best_graph_path(S, [0, 3, 1], structure=sp.Structure(required=[(0, 1)]))
    return {
        "best_graph": proved,
        "best_graph_by_cuts": sp.best_graph(S, 3, big_m=2.0, structure=structure),
        "best_graph_by_kruskal": sp.best_graph(S, structure=sp.Structure(tree=True)),
        "best_graph_unproved": sp.best_graph(S, edge_cost=0.1, ridge=0.1, method="local"),
        "fit_graph": sp.fit_graph(S, [(0, 1), (1, 2)], certificate=True),
        "graphical_lasso": sp.graphical_lasso(S, 0.1, forbidden=[(0, 1)], certificate=True),
        "bounded_eigenvalues": sp.graphical_lasso(S, 0.1, eigenvalue_bounds=(0.5, 2)),
        "reweighted_graphical_lasso": sp.reweighted_graphical_lasso(S, 0.2),
        "generalized_graphical_lasso": sp.generalized_graphical_lasso(
            S, sp.permutation_symmetry([1, 0, 2, 3, 4]), 0.1, alpha=0.1
        ),
        "bounded_covariance": sp.bounded_covariance(S - 0.1, S + 0.1),
        "projected_covariance": sp.projected_covariance(S, lambda W: W.clip(S - 0.1, S + 0.1)),
        "clime": sp.clime(S, 0.2),
        "neighborhood_selection": sp.neighborhood_selection(S, 0.2),
        "joint_graphical_lasso": sp.joint_graphical_lasso(
            {"a": S, "b": np.corrcoef(X[:30].T)}, 0.1, 0.02, penalty="fused", weights=[2, 1]
        ),
        "latent_graphical_lasso": sp.latent_graphical_lasso(S, 0.1, 0.15),
        "graph_path": with_failure,
        "lasso_path": sp.graphical_lasso_path(S, [0.1, 0.4], forbidden=[(0, 1)]),
        "edge_evidence": proved.edge_evidence(),
        "structure": structure,
        "certificate": proved.certificate,
        "problem": proved.problem,
        "history": proved.history,
        "status": proved.status,
        "input_error": raised(sp.best_graph, S, -1),
        "unbounded_error": raised(sp.fit_graph, np.ones((2, 2)), [(0, 1)]),
        "infeasible_error": raised(sp.best_graph, S, 0, structure=structure),
        "data_warning": sp.DataWarning("X has duplicated columns."),
        "interrupted": sp.Interrupted(proved),
    }


def estimators():
    given = {"covariance": "precomputed", "n_samples": 60}
    holes = np.where(np.arange(300).reshape(60, 5) % 17 == 0, np.nan, X)
    ratings = np.column_stack([X[:, :3].round().clip(-1, 1), X[:, 3:]])
    read = sp.SparsePrecision(3, certificate=True).fit(X)
    assert read.precision_.shape == read.covariance_.shape == read.partial_correlation_.shape
    with everything_wide():
        wide = {
            "SparsePrecision_wide": sp.SparsePrecision(2).fit(X[:5]),
            "SparsePrecision_wide_shrunk": sp.SparsePrecision(2, shrinkage=0.1).fit(X),
            "GraphicalLasso_wide": sp.GraphicalLasso(0.3).fit(X),
        }
    assert not any("input_covariance_" in vars(model) for model in wide.values())
    lda = _r_bridge.ACTIONS["fit_lda"](_r_bridge.Named(X, NAMES), 1.0 + (X[:, :1] > 0))
    return wide | {
        "SparsePrecision": sp.SparsePrecision(structure=sp.Structure(max_degree=2)).fit(X),
        "SparsePrecision_read": read,
        "SparsePrecision_cv": sp.SparsePrecision([2, 4], ridge=[0.0, 0.1], cv=2).fit(X),
        "SparsePrecision_precomputed": sp.SparsePrecision(**given).fit(S),
        "SparsePrecision_ranks": sp.SparsePrecision(missing="pairwise", correlation="kendall").fit(
            holes
        ),
        "SparsePrecision_polychoric": sp.SparsePrecision(correlation="polychoric").fit(ratings),
        "SparsePrecision_shrunk": sp.SparsePrecision(3, shrinkage=0.1, certificate=True).fit(X),
        "GraphicalLasso_cv": sp.GraphicalLasso("cv", alphas=[0.3, 0.1], cv=2).fit(X),
        "GraphicalLasso_ebic": sp.GraphicalLasso("ebic", alphas=[0.3, 0.1], penalty="mcp").fit(X),
        "GraphicalLasso_stars": sp.GraphicalLasso("stars", alphas=[3, 0.1], n_resamples=2).fit(X),
        "GraphicalLasso_precomputed": sp.GraphicalLasso(0.1, **given).fit(S),
        "GraphicalLassoCV": sp.GraphicalLassoCV(alphas=2, n_refinements=2, cv=2).fit(X),
        "Clime_cv": sp.Clime([0.3, 0.2], cv=2).fit(X),
        "Clime_precomputed": sp.Clime(0.2, **given).fit(S),
        "JointGraphicalLasso": sp.JointGraphicalLasso([0.3, 0.1], 0.1, cv=2).fit(X, CLASSES),
        "JointGraphicalLasso_ranks": sp.JointGraphicalLasso(0.2, 0.1, correlation="spearman").fit(
            X, CLASSES
        ),
        "LatentGraphicalLasso": sp.LatentGraphicalLasso([0.2, 0.1], 0.15, criterion="ebic").fit(X),
        "PrecisionLDA": sp.PrecisionLDA().fit(X, CLASSES),
        "PrecisionLDA_of_r": pickle.loads(lda["model"]),
        "unfitted": [
            kind()
            for kind in public_objects().values()
            if isinstance(kind, type) and issubclass(kind, BaseEstimator)
        ],
    }


def others():
    simulation = datasets.make_chain(4, 6)
    assert simulation.edges.size
    return {
        "edge_stability": sp.edge_stability(sp.GraphicalLasso(0.3), X, n_resamples=4),
        "case_dropping": sp.edge_stability(
            sp.GraphicalLasso(0.3), X, n_resamples=2, case_dropping=["strength"]
        ),
        "edge_intervals": sp.edge_intervals(X),
        "compare_graphs": sp.compare_graphs(sp.GraphicalLasso(0.3), X, CLASSES, n_permutations=3),
        "backtest": portfolio.backtest(X / 100, sp.GraphicalLasso(1e-5), window=30, hold=15),
        "simulation": simulation,
        "real_data": datasets.RealData(
            names=NAMES,
            n_samples=3,
            samples=X[:3],
            labels=CLASSES[:3],
            dates=np.arange(3).astype("datetime64[D]"),
            groups=tuple("xxyyy"),
            edges=np.array([[0, 1]]),
        ),
        "references": public_objects(),
        "partial": partial(sp.best_graph, k=2),
    }


def fitted_in_r():
    kinds = (r.Glasso, r.Huge, r.EBICGlasso, r.GgmModSelect)
    return {f"r_{kind.__name__}": kind().fit(X) for kind in kinds}


def observe(value):
    """Return, as plain data, all the public attributes of a value and what its methods give."""
    if isinstance(value, enum.Enum):
        return [type(value).__name__, value.value]
    if value is None or isinstance(value, str | int | float):
        return value
    if sparse.issparse(value):
        return value.toarray().tolist()
    if isinstance(value, np.ndarray | np.generic):
        return observe((value.astype(str) if value.dtype.kind == "M" else value).tolist())
    if isinstance(value, dict):
        return {str(key): observe(item) for key, item in value.items()}
    if type(value) in (list, tuple):
        return list(map(observe, value))
    if isinstance(value, partial):
        return observe([value.func, value.keywords])
    if callable(value):
        return value.__name__
    return {"type": type(value).__name__} | observe(_attributes(value) | _answers(value))


def _attributes(value):
    if isinstance(value, BaseException):
        return {"message": str(value), "result": getattr(value, "result", None)}
    if isinstance(value, BaseEstimator):
        fitted = [name for name in dir(value) if name.endswith("_") and name[0] != "_"]
        return value.get_params(deep=False) | {
            name: getattr(value, name) for name in fitted if value.__sklearn_is_fitted__()
        }
    assert dataclasses.is_dataclass(value) or isinstance(value, tuple), type(value)
    found = {name: getattr(value, name) for name in dir(value) if name[0] != "_"}
    return {name: item for name, item in found.items() if not callable(item)}


def _answers(value):
    if hasattr(value, "edge_table"):
        return {"edge_table": value.edge_table()}
    if isinstance(value, Sequence):
        return {"items": list(value)}
    if isinstance(value, sp.PrecisionLDA) and hasattr(value, "classes_"):
        with warnings.catch_warnings(action="ignore"):
            return {"predict": value.predict(X[:8]), "predict_proba": value.predict_proba(X[:8])}
    if hasattr(value, "groups_"):
        return {"score": value.score(X, CLASSES)}
    if hasattr(value, "result_") and hasattr(value, "n_features_in_"):
        with warnings.catch_warnings(action="ignore"):
            score = value.score(S if value.covariance else X)
            return {"score": score, "mahalanobis": value.mahalanobis(X[:3])}
    return {}


def store(version):
    assert version == PICKLE_FORMAT, "this build writes another format"
    samples = results() | estimators() | others() | fitted_in_r()
    with zipfile.ZipFile(FOLDER / f"samples_v{version}.zip", "a", zipfile.ZIP_DEFLATED) as archive:
        stored = archive.namelist()
        samples = {name: at for name, at in samples.items() if f"{name}.pickle" not in stored}
        # Observing fills caches, so every pickle is written first.
        for name, sample in samples.items():
            archive.writestr(f"{name}.pickle", pickle.dumps(sample))
        for name, sample in samples.items():
            archive.writestr(f"{name}.json", json.dumps(observe(sample)))


if __name__ == "__main__":
    store(int(sys.argv[1]))
