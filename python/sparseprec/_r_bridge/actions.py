"""What the R package can ask for, and the fields of each answer."""

import math
import pickle
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import sparseprec
from sparseprec import preprocessing
from sparseprec._base.errors import InputError
from sparseprec._base.types import Floats
from sparseprec._estimators.likelihood import covariance_log_likelihood
from sparseprec._proofs.statement import describe_claim
from sparseprec._proofs.verify import verify_claim
from sparseprec._r_bridge import glasso, nodes
from sparseprec._r_bridge.convert import Named, Reply
from sparseprec._r_bridge.options import call_checked
from sparseprec._results.columnwise import ColumnwiseResult
from sparseprec._results.graph_result import GraphResult
from sparseprec._results.result import Result
from sparseprec._results.weights import partial_correlations


def describe(
    result: Result, S: Any = None, *, scale: Floats | None = None, dense: bool = True
) -> Reply:
    """Return a result's fields, with indices from 1, for data ``scale`` times those solved."""
    problem = result.problem
    scale = np.ones(problem.size) if scale is None else scale
    first, second = result.edges.T
    reply: Reply = {
        name: getattr(result, name) for name in ("objective", "lower_bound", "gap", "seconds")
    }
    reply |= {name: getattr(problem, name) for name in ("kind", "method", "n_samples", "ridge")}
    reply |= {
        "status": str(result.status),
        "text": repr(result),
        "edges": result.edges + 1,
        "partial_correlations": partial_correlations(result._parts),
        "diagonal": result._diagonal / scale**2,
        "values": result._values / scale[first] / scale[second],
        "certificate": result.certificate and bytearray(result.certificate.to_bytes()),
    }
    if dense and (not isinstance(result, ColumnwiseResult) or result.is_positive_definite):
        reply["covariance"] = result.covariance * np.outer(scale, scale)
    if S is not None:
        mean = covariance_log_likelihood(result, np.ones(problem.size), np.asarray(S))
        reply["mean_log_likelihood"] = mean - float(np.log(scale).sum())
    if isinstance(result, GraphResult):
        reply |= {"proved_in": result.proved_in + 1, "proved_share": result.proved_share}
        reply["proved_out"] = result.proved_out + 1 if dense else None
    if isinstance(result, ColumnwiseResult):
        reply["columns"] = result.columns
    return reply


def _solver(function: Callable[..., Result]) -> Callable[..., Reply]:
    return lambda S, **options: describe(call_checked(function, S, **options), S)


def _path(function: Callable[..., Any], grid: str) -> Callable[..., Reply]:
    def solve(S: Named, **options: Any) -> Reply:
        path = call_checked(function, S, **options)
        return {
            grid: np.asarray(getattr(path, grid)),
            "fits": [describe(at, S, dense=False) for at in path],
        }

    return solve


def _fit(estimator: Any, X: Named) -> Reply:
    model = estimator._fit_named(X.values, X.columns)
    reply = describe(model.result_, model.input_covariance_, scale=model.scale_)
    reply |= {"location": model.location_, "input_covariance": model.input_covariance_}
    reply |= {"n_samples": model.n_samples_, "is_centred": not model.assume_centered}
    return reply | {name: getattr(model, f"{name}_", None) for name in ("k", "alpha", "cv_results")}


def _predict(precision: Floats, location: Floats, samples: Floats) -> Floats:
    """Return each variable's mean given the others; NaN where a neighbour is missing."""
    weights = np.eye(len(precision)) - precision / precision.diagonal()
    centred = samples - np.ravel(location)
    is_unknown = np.isnan(centred) @ (weights != 0)
    return np.where(is_unknown, math.nan, np.ravel(location) + np.nan_to_num(centred) @ weights)


def _fit_lda(X: Named, y: Floats, **options: Any) -> Reply:
    model = call_checked(sparseprec.PrecisionLDA, **options).fit(X, np.ravel(y).astype(int))
    inner = model.estimator_
    return {
        "model": bytearray(pickle.dumps(model)),
        "means": model.means_,
        "priors": model.priors_,
        "coefficients": model.coef_,
        "graph": describe(inner.result_, scale=inner.scale_),
    }


def _stability(estimator: Any, X: Named, **options: Any) -> Reply:
    found = call_checked(sparseprec.edge_stability, estimator, X, **options)
    return {"edges": found.edges + 1, "frequencies": found.frequencies}


def _distinct_columns(X: Named, threshold: float) -> Any:
    return preprocessing.drop_copies(X, threshold=threshold, return_indices=True)[1] + 1


def _certificate(given: Any) -> Any:
    if not isinstance(given, str | bytes | bytearray):
        raise InputError("There is no certificate. Solve with certificate = TRUE.")
    return given if isinstance(given, str) else sparseprec.Certificate.from_bytes(bytes(given))


def _verify(S: Any, certificate: Any, **options: Any) -> float:
    return sparseprec.verify(S, _certificate(certificate), **options)


def _verify_claim(S: Any, certificate: Any, time_limit: float) -> Reply:
    verified = verify_claim(S, _certificate(certificate), time_limit)
    names = getattr(S, "columns", None) or range(1, verified.problem["size"] + 1)
    lines = describe_claim(verified, [str(name) for name in names])
    return {"lower_bound": verified.lower_bound, "text": "\n".join(lines)}


SOLVERS = ("best_graph", "fit_graph", "graphical_lasso", "clime", "neighborhood_selection")
ACTIONS: dict[str, Callable[..., Any]] = {
    **{name: _solver(getattr(sparseprec, name)) for name in SOLVERS},
    "best_graph_path": _path(sparseprec.best_graph_path, "ks"),
    "graphical_lasso_path": _path(sparseprec.graphical_lasso_path, "alphas"),
    "entry_bounds": partial(call_checked, sparseprec.entry_bounds),
    "glasso": glasso.exact,
    "glasso_approx": glasso.approximate,
    "fit": _fit,
    "predict": _predict,
    "fit_lda": _fit_lda,
    "predict_lda": lambda model, X: pickle.loads(bytes(model)).predict_proba(X),
    "edge_stability": _stability,
    "node_table": nodes.table,
    "module_groups": nodes.modules,
    "scene": nodes.scene,
    "verify": _verify,
    "verify_claim": _verify_claim,
    "log_returns": lambda X: preprocessing.log_returns(X),
    "clr": lambda X, **options: preprocessing.clr(X, **options),
    "prewhiten": preprocessing.prewhiten,
    "drop_copies": _distinct_columns,
}
