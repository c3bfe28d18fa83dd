"""A result as the plain values of R's fit, and those as a result again."""

import math
from dataclasses import fields, replace
from typing import Any

import numpy as np
from scipy import sparse

from sparseprec._base.types import Floats, Ints
from sparseprec._estimators.likelihood import covariance_log_likelihood, mean_log_likelihood
from sparseprec._input.covariance import Covariance
from sparseprec._input.inverse_covariance import InverseCovariance
from sparseprec._input.samples import prepare
from sparseprec._input.samples.prepare import quiet_nans
from sparseprec._proofs.certificate import Certificate
from sparseprec._r_bridge import factors
from sparseprec._r_bridge.convert import Named, Reply, build, describe_parts, read_pairs, read_parts
from sparseprec._r_bridge.options import with_ordered_factors
from sparseprec._results.columnwise import ColumnwiseResult
from sparseprec._results.export import to_sparse
from sparseprec._results.factors import loadings_of
from sparseprec._results.graph_result import GraphResult
from sparseprec._results.joint import JointResult
from sparseprec._results.latent import LatentResult
from sparseprec._results.problem import Problem
from sparseprec._results.result import Result, Status
from sparseprec._results.summary import counted
from sparseprec._results.weights import partial_correlations
from sparseprec.r._wording import in_r_terms

# R has its own record of the others.
SETTINGS = [f.name for f in fields(Problem) if f.name not in ("size", "names", "structure")]
# What an estimator chose or learned, each under its name less the underscore.
CHOICES = ("k", "alpha", "edge_cost", "shrinkage", "cv_results", "n_factors", "n_strong_factors")
# The scores of the candidates, from which a report tells how the choice was made.
TUNING = ("scores", "alphas", "cv_scores", "ebic", "instability", "n_factors_scores")


def outcome(result: Result | JointResult) -> Reply:
    """Return the fields that tell what was solved, and how the run ended."""
    problem = result.problem
    return {
        **{name: getattr(result, name) for name in ("objective", "lower_bound", "gap", "seconds")},
        **{name: getattr(problem, name) for name in ("kind", "method")},
        "problem": {name: getattr(problem, name) for name in SETTINGS},
        "status": str(result.status),
        "text": summary_of(result),
    }


def describe(
    result: Result, S: Any = None, *, scale: Floats | None = None, dense: bool = True
) -> Reply:
    """Return a result's fields, with indices from 1, for data ``scale`` times those solved."""
    problem = result.problem
    reply = outcome(result) | {"n_samples": problem.n_samples, "ridge": problem.ridge}
    reply["scale"] = scale
    scale = np.ones(problem.size) if scale is None else scale
    first, second = result.edges.T
    reply |= factors.describe(result, scale) | {
        "edges": result.edges + 1,
        "partial_correlations": partial_correlations(result._parts),
        "diagonal": result._diagonal / scale**2,
        "values": result._values / scale[first] / scale[second],
        "certificate": result.certificate and bytearray(result.certificate.to_bytes()),
    }
    if dense and (not isinstance(result, ColumnwiseResult) or result.is_positive_definite):
        reply["covariance"] = factors.observed_covariance(result, scale)
    if S is not None:
        reply["mean_log_likelihood"] = _log_likelihood(result._observed, S) - np.log(scale).sum()
    if isinstance(result, GraphResult):
        reply |= {"proved_in": result.proved_in + 1, "proved_share": result.proved_share}
        reply["proved_out"] = result.proved_out + 1 if dense else None
        reply["search"] = {
            "empty_objective": result.empty_objective,
            "possible": None if dense or result._possible is None else result._possible + 1,
            "checksum": result._checksum,
            "is_big_m_safe": result._is_big_m_safe,
        }
    if isinstance(result, ColumnwiseResult):
        reply["columns"] = result.columns
    return reply


def summary_of(result: Result | JointResult, n_strong_factors: int | None = None) -> str:
    """Return the words of ``repr(result)``, with R's syntax in the advice and the numbers."""
    summary = result._summary()
    details = [(name, "-Inf" if text == "-inf" else text) for name, text in summary.details]
    if isinstance(result, LatentResult) and result.rank and n_strong_factors is not None:
        strong = counted(n_strong_factors, "strong factor")
        details.insert(0, ("rank", f"{result.rank}, with {strong}"))
    return replace(summary, details=details).text(in_r_terms)


def _log_likelihood(result: Result, S: Any) -> float:
    ones = np.ones(result.problem.size)
    if not isinstance(S, Covariance):
        return covariance_log_likelihood(result, ones, np.asarray(S))
    if S.samples is None:
        return covariance_log_likelihood(result, ones, S.matrix)
    return mean_log_likelihood(result, ones, S.samples)


def fit(estimator: Any, X: Named, sample_weight: Any = None, dense: bool = True) -> Reply:
    """Fit an estimator. Unless ``dense``, no p x p matrix is formed for R's sake."""
    model = with_ordered_factors(estimator, X)._fit_named(X.values, X.columns, sample_weight)
    samples, inverse = model._scaled_samples, getattr(model, "_lasso_precision", None)
    if dense or "input_covariance_" in vars(model):
        solved = {"input_covariance": model.input_covariance_}
    elif inverse is not None:
        solved = {"solved_for": {"inverse": describe_parts(inverse)}}
    else:
        solved = {"solved_for": {"samples": samples}}
    if getattr(model, "shrinkage_", None) is None and not loadings_of(model.result_).size:
        S = Covariance(solved.get("input_covariance"), samples=samples)
    else:
        # The likelihood is that of the data, not of the lasso's covariance or the residuals.
        S = prepare(X.values, model, X.columns, sample_weight).covariance
    reply = describe(model.result_, S, scale=model.scale_, dense=dense) | solved
    reply |= {"location": model.location_, "is_centred": not model.assume_centered}
    reply |= {name: getattr(model, f"{name}_", None) for name in ("n_samples", *CHOICES)}
    reply["text"] = summary_of(model.result_, reply["n_strong_factors"])
    return reply | factors.describe_yardstick(model) | {"tuning": tuning_of(model)}


def tuning_of(model: Any) -> Reply:
    return {name: _plain(getattr(model, f"{name}_", None)) for name in TUNING}


def _plain(column: Any) -> Any:
    """Return a grid of words, NULLs or matrices as text."""
    if isinstance(column, dict):
        return {name: _plain(values) for name, values in column.items()}
    if isinstance(column, np.ndarray) and column.dtype.kind not in "biuf":
        return [in_r_terms(str(value)) for value in column]
    return column


def restore(held: dict[str, Any]) -> Result:
    """Return the result that R's ``held_result`` stands for, in the units that were solved."""
    (diagonal, edges, values), scale = read_parts(held["graph"]), held["scale"].ravel()
    settings = {name: _setting(name, value) for name, value in held["problem"].items()}
    shared: dict[str, Any] = {name: float(held[name]) for name in ("objective", "lower_bound")}
    shared |= {
        "problem": Problem(size=len(scale), names=tuple(held["names"]), **settings),
        "edges": edges,
        "status": Status(held["status"]),
        "seconds": float(held["seconds"]),
        "_diagonal": diagonal * scale**2,
        "_values": values * scale[edges].prod(axis=1),
    }
    if held["certificate"] is not None:
        shared["certificate"] = Certificate.from_bytes(bytes(held["certificate"]))
    if held["columns"] is not None:
        return ColumnwiseResult(**shared, _columns=sparse.csc_array(held["columns"]))
    if shared["problem"].rank_penalty is not None:
        return LatentResult(**shared, _root=np.ascontiguousarray(held["root"] * scale[:, None]))
    if (search := held["search"]) is None:
        return Result(**shared)
    if (loadings := held.get("loadings")) is not None:
        shared["_loadings"] = loadings / scale[:, None]
    return GraphResult(
        **shared,
        empty_objective=float(search["empty_objective"]),
        proved_in=read_pairs(held["proved_in"]),
        _possible=_possible(len(scale), search.get("possible"), held["proved_out"]),
        _checksum=search.get("checksum"),
        _is_big_m_safe=search["is_big_m_safe"],
    )


def _setting(name: str, value: Any) -> Any:
    if isinstance(value, list):
        return tuple(map(float, value))
    is_real = type(value) is int and name not in ("k", "n_samples")
    return float(value) if is_real else build(value)


def _possible(size: int, possible: Floats | None, proved_out: Floats | None) -> Ints | None:
    if proved_out is None or not len(proved_out):
        return None if possible is None else read_pairs(possible)
    is_possible = ~np.tri(size, dtype=bool)
    is_possible[tuple(read_pairs(proved_out).T)] = False
    return np.argwhere(is_possible).astype(np.int64)


def solved_covariance(solved_for: dict[str, Any]) -> Covariance:
    """Return the S of a fit that holds only what S comes from."""
    if "inverse" in solved_for:
        return InverseCovariance(read_parts(solved_for["inverse"]))
    return Covariance.of_samples(np.ascontiguousarray(solved_for["samples"]))


def covariance(held: dict[str, Any]) -> Floats:
    return factors.observed_covariance(restore(held), held["scale"].ravel())


def predict(precision: Any, location: Floats, samples: Floats, root: Any = None) -> Floats:
    """Return each variable's mean given the others; NaN where a neighbour is missing.

    ``precision`` is a graph or, from an R package before revision 3, a dense matrix. Hidden factors
    take ``root @ root.T`` from it, and make neighbours of all the variables that they touch.
    """
    is_graph = isinstance(precision, dict)
    matrix = to_sparse(read_parts(precision)) if is_graph else sparse.csr_array(precision)
    centred, diagonal = quiet_nans(samples) - np.ravel(location), matrix.diagonal()
    links = sparse.csr_array(sparse.triu(matrix, 1) + sparse.tril(matrix, -1))
    gaps, centred = np.isnan(centred), np.nan_to_num(centred)
    is_unknown, pulls = gaps @ abs(links) > 0, centred @ links
    if root is not None:
        own = (root**2).sum(axis=1)
        pulls, diagonal = pulls - centred @ root @ root.T + centred * own, diagonal - own
        gaps &= own > 0
        is_unknown |= (gaps.sum(axis=1, keepdims=True) > gaps) & (own > 0)
    return np.where(is_unknown, math.nan, np.ravel(location) - pulls / diagonal)


def factor_scores(estimator: Any, held: Any, samples: Floats, **yardstick: Any) -> Any:
    """Return the mean of each factor, given the values that a row holds."""
    estimator.result_, estimator.scale_ = restore(held), held["scale"].ravel()
    estimator.location_ = yardstick["location"].ravel()
    estimator._spread, estimator._margins = yardstick["spread"].ravel(), yardstick["margins"]
    return estimator.set_params(missing="pairwise").transform(samples)
