"""Checks the arguments of `best_graph`, and parts what is asked from how it is solved."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from sparseprec._base.checks import (
    check_big_m,
    check_choice,
    check_count,
    check_edges,
    check_flag,
    check_number,
)
from sparseprec._base.choices import METHODS
from sparseprec._base.errors import InputError
from sparseprec._base.types import Ints
from sparseprec._input.covariance import Covariance, check_covariance, is_wide
from sparseprec._input.structure import Structure, resolve
from sparseprec._results.problem import Problem

# How hard the search tries. A glance ranks a candidate on a fold, and "light" polishes briefly.
Effort = Literal["glance", "plain", "light", "full"]
# The dense p x p matrices that the search and one relaxation hold at their peak.
MATRICES = 24


@dataclass(frozen=True, eq=False, kw_only=True)
class GraphOptions:
    """How to solve. ``method`` is the user's choice, where ``Problem.method`` is the engine."""

    method: str
    start: Ints | None
    wants_safe_big_m: bool
    mip_solver: Any
    strengthen: bool
    effort: Effort
    certificate: bool


def check_arguments(
    S: Any,
    k: int | None,
    *,
    edge_cost: float,
    big_m: Any,
    ridge: float,
    structure: Structure | None,
    method: str,
    start: Any,
    mip_solver: Any = None,
    strengthen: bool = True,
    polish: bool,
    certificate: bool,
    n_samples: int | None = None,
    tol: float,
    rel_tol: float,
) -> tuple[Covariance, Problem, GraphOptions]:
    """Return S, the problem and the options. A wide S stays so if a search is all that is asked."""
    wants_proof = method not in ("auto", "local") or certificate
    if is_wide(S) and not wants_proof and _suits_samples(S, big_m, structure):
        covariance = S
    else:
        covariance = check_covariance(S, matrices=MATRICES)
    size, names = covariance.size, covariance.names
    check_choice(method, "method", METHODS)
    if check_flag(certificate, "certificate") and (method == "local" or isinstance(big_m, str)):
        raise InputError(
            "certificate=True needs a proof of the problem as stated, which method='local' and "
            "big_m='safe' do not record. Use method='branch', with big_m=None for no bound."
        )
    if not check_flag(strengthen, "strengthen") and method != "cuts":
        raise InputError("strengthen=False is a form of the cut loop, so it needs method='cuts'.")
    is_safe = isinstance(big_m, str)
    if is_safe and big_m != "safe":
        raise InputError(f"big_m must be a number, a matrix or 'safe', not {big_m!r}.")
    if n_samples is not None:
        n_samples = check_count(n_samples, "n_samples", 1)
    problem = Problem(
        kind="best_graph",
        method=method,
        size=size,
        names=names,
        n_samples=n_samples or covariance.n_samples,
        k=None if k is None else check_count(k, "k"),
        edge_cost=check_number(edge_cost, "edge_cost", finite=True),
        big_m=None if is_safe else check_big_m(big_m, size),
        ridge=check_number(ridge, "ridge", finite=True),
        structure=structure,
        tol=check_number(tol, "tol", finite=True),
        rel_tol=check_number(rel_tol, "rel_tol", finite=True),
    )
    options = GraphOptions(
        method=method,
        start=None if start is None else check_edges(start, "start", size, names),
        wants_safe_big_m=is_safe,
        mip_solver=mip_solver,
        strengthen=strengthen,
        effort="full" if check_flag(polish, "polish") else "plain",
        certificate=bool(certificate),
    )
    return covariance, problem, options


def _suits_samples(S: Covariance, big_m: Any, structure: Structure | None) -> bool:
    """Tell whether these options can do without a dense S."""
    is_plain = big_m is None or (np.isscalar(big_m) and not isinstance(big_m, str))
    return is_plain and resolve(structure, S.size, S.names).suits_branching
