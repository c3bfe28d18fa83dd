"""Packs what a solver recorded into a `Certificate`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sparseprec._base.types import Floats, Ints
from sparseprec._proofs.answer import objective_error
from sparseprec._proofs.certificate import Certificate
from sparseprec._proofs.fingerprint import fingerprint
from sparseprec._proofs.schema import ANSWER_ARRAYS, TREE_ARRAYS
from sparseprec._proofs.verify import SAME_BOUND
from sparseprec._results.problem import Problem
from sparseprec._results.result import bound_within


def convex_certificate(
    S: Floats, problem: Problem, raw: Mapping[str, Any], edges: Ints | None = None
) -> Certificate:
    """Return the certificate of `fit_graph`, which has ``edges``, or of the graphical lasso."""
    if edges is None:
        alpha, limits = np.asarray(problem.alpha), _eigenvalue_limits(problem)
        statement = _statement(problem, ["penalize_diagonal"], alpha=alpha, **limits)
    else:
        statement = _statement(problem, ["big_m", "ridge"], edges=edges)
    if raw["dual"] is None:
        return _certificate(S, statement, {**raw, "lower_bound": -math.inf}, {})
    return _certificate(S, statement, raw, {"dual": raw["dual"]})


def tree_certificate(
    S: Floats, problem: Problem, raw: Mapping[str, Any], order: Ints, **limits: Any
) -> Certificate:
    """Return the certificate of a tree, whose records number the variables in this ``order``.

    ``limits`` are k, required, forbidden and max_degree.
    """
    records = dict(raw["records"], order=order)
    records["kinds"] = np.array(records.pop("kind_names"), dtype=np.str_)[records["kinds"]]
    statement = _statement(problem, ["edge_cost", "big_m", "ridge"], **limits)
    return _certificate(S, statement, raw, records)


def with_eigenvalue_limits(certificate: Certificate, problem: Problem) -> Certificate:
    """Restate a lasso's certificate for limits that its matrix already keeps."""
    return replace(certificate, problem=certificate.problem | _eigenvalue_limits(problem))


def with_tree_of(certificate: Certificate, looser: Certificate, bound: float) -> Certificate:
    """Prove ``bound`` by the tree of a problem that differs only in allowing more edges."""
    k = looser.problem["k"]
    tree = {name: looser._proof[name] for name in (*TREE_ARRAYS, "order")}
    tree["tree_k"] = np.array(looser.problem["size"] ** 2 if k is None else k, dtype=np.int64)
    return replace(certificate, lower_bound=bound, _proof=certificate._proof | tree)


def _statement(problem: Problem, names: Sequence[str], **more: Any) -> dict[str, Any]:
    return {name: getattr(problem, name) for name in ("kind", "size", *names)} | more


def _eigenvalue_limits(problem: Problem) -> dict[str, float | None]:
    low, high = problem.eigenvalue_bounds or (0.0, math.inf)
    return {"min_eigenvalue": low, "max_eigenvalue": high if math.isfinite(high) else None}


def _certificate(
    S: Floats, statement: dict[str, Any], raw: Mapping[str, Any], proof: dict[str, np.ndarray]
) -> Certificate:
    answer = {name: raw[name] for name in ANSWER_ARRAYS}
    # Near singularity the objective is less exact than the verifier demands, so claim more.
    error = objective_error(S, statement, (raw["diagonal"], raw["edges"], raw["values"]))
    objective = raw["objective"] + max(error - SAME_BOUND / 2, 0)
    bound = bound_within(raw["objective"], raw["lower_bound"])
    return Certificate(
        statement, bound, {"fingerprint": fingerprint(S)} | answer | proof, objective
    )
