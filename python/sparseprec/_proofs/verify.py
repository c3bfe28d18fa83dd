"""The check of a certificate."""

import math
from typing import Any

import numpy as np

from sparseprec._base.checks import check_number
from sparseprec._base.errors import InputError
from sparseprec._base.files import PathLike
from sparseprec._base.public import public
from sparseprec._base.types import Floats, Ints
from sparseprec._input.covariance import check_covariance
from sparseprec._proofs import duality, schema
from sparseprec._proofs.answer import objective_at_most, objective_error
from sparseprec._proofs.certificate import Certificate
from sparseprec._proofs.effort import seconds_to_check
from sparseprec._proofs.fingerprint import fingerprint
from sparseprec._proofs.statement import Verified
from sparseprec._proofs.tree import tree_bound

# How far two computations of the same number may differ, by rounding alone.
SAME_S, SAME_BOUND = 1e-10, 1e-7
DEFAULT_SECONDS = 3600.0


@public
def verify(
    S: Any, certificate: Certificate | PathLike, *, time_limit: float = DEFAULT_SECONDS
) -> float:
    """Check all that a certificate claims, in plain NumPy and without the solver.

    Its matrix must be feasible and have the stated objective, and its proof must give the stated
    lower bound. A certificate of version 1 holds no matrix, so only its bound is checked.

    Parameters
    ----------
    S : array-like of shape (p, p)
        The matrix that was solved. An estimator keeps it as ``input_covariance_``.
    certificate : Certificate or path
        The proof, or a file that `Certificate.save` wrote.
    time_limit : float
        Seconds. A certificate whose check is estimated to take longer is refused at once.

    Returns
    -------
    float
        No feasible matrix of ``certificate.problem`` has a smaller objective for this ``S``.

    Raises
    ------
    InputError
        If ``S`` is another matrix, the certificate is malformed or incomplete, its matrix is
        not feasible or has another objective, or it proves less than it claims.

    Examples
    --------
    >>> from sparseprec import best_graph, datasets, verify
    >>> S = datasets.make_chain(4, 500).correlation
    >>> result = best_graph(S, k=3, certificate=True)
    >>> print(result.objective - verify(S, result.certificate) < 1e-6)
    True
    """
    return verify_claim(S, certificate, time_limit).lower_bound


def verify_claim(S: Any, certificate: Certificate | PathLike, time_limit: float) -> Verified:
    """As `verify`, but return all that was checked."""
    if certificate is None:
        raise InputError("There is no certificate. Solve with certificate=True.")
    seconds = check_number(time_limit, "time_limit")
    matrix = check_covariance(S, matrices=10).matrix
    if not isinstance(certificate, Certificate):
        certificate = Certificate._load_for(certificate, len(matrix))
    problem, claim, proof = certificate.problem, certificate.lower_bound, certificate._proof
    try:
        schema.check(problem, claim, proof, certificate.objective)
        if not is_for(matrix, certificate):
            raise InputError(
                "S is not the matrix that this certificate is for. Pass the very S that was "
                "solved; an estimator keeps it as input_covariance_."
            )
        with np.errstate(all="ignore"):
            objective = _check_objective(matrix, certificate)
            bound = _recompute(matrix, problem, proof, seconds)
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"The certificate is not a valid proof: {error}.") from None
    if not bound >= claim - SAME_BOUND - 1e-12 * abs(claim):
        raise InputError(
            f"The certificate claims the lower bound {claim:.9g}, but proves only {bound:.9g}."
        )
    if objective is not None and bound > objective + SAME_BOUND + 1e-12 * abs(objective):
        raise RuntimeError(
            f"Internal error: the bound {bound!r} passed the check, but a feasible matrix has the "
            f"objective {objective!r}. Please report this, with the certificate."
        )
    return Verified(problem, bound, objective, certificate.edges)


def is_for(S: Floats, certificate: Certificate) -> bool:
    with np.errstate(all="ignore"):
        given, recorded = fingerprint(S), certificate._proof["fingerprint"]
        return given.shape == recorded.shape and bool(np.abs(given - recorded).max() <= SAME_S)


def _check_objective(S: Floats, certificate: Certificate) -> float | None:
    problem, claim = certificate.problem, certificate.objective
    if claim is None:
        return None
    found = objective_at_most(S, problem, certificate._answer)
    slack, error = SAME_BOUND + 1e-12 * abs(claim), objective_error(S, problem, certificate._answer)
    if not claim - slack - 2 * error <= found <= claim + slack:
        raise InputError(
            f"The certificate claims the objective {claim:.12g}, but its matrix has {found:.12g}."
        )
    return found


def _recompute(
    S: Floats, problem: dict[str, Any], proof: dict[str, np.ndarray], seconds: float
) -> float:
    if not all(np.isfinite(proof.get(name, 0)).all() for name in ("numbers", "dual")):
        raise ValueError("a witness is not finite")
    if problem["kind"] == "best_graph":
        # A bound on the graphs of more edges holds for those of fewer.
        problem = problem | {"k": proof.get("tree_k", problem["k"])}
        if "order" in proof:
            S, problem = _in_order(S, problem, proof["order"])
        if (needed := seconds_to_check(problem, proof)) > seconds:
            raise InputError(
                f"Checking this certificate would take about {needed:.2g} s. If you expect that, "
                f"raise time_limit from {seconds:g}."
            )
        bound = tree_bound(S, problem, proof)
    elif "dual" in proof:
        bounds = {
            "fit_graph": duality.fit_graph_bound,
            "graphical_lasso": duality.graphical_lasso_bound,
        }
        bound = bounds[problem["kind"]](S, problem, proof["dual"] / 2 + proof["dual"].T / 2)
    else:
        return -math.inf
    # The schema admits only problems that have a feasible matrix.
    if not bound < math.inf:
        raise ValueError("its bound is not a number")
    return bound


def _in_order(S: Floats, problem: dict[str, Any], order: Ints) -> tuple[Floats, dict[str, Any]]:
    """Return the same problem, with the variable ``order[a]`` renamed to ``a``."""
    both, places = np.ix_(order, order), np.argsort(order)
    renamed = {name: np.sort(places[problem[name]], axis=1) for name in ("required", "forbidden")}
    if np.ndim(problem["big_m"]):
        renamed["big_m"] = problem["big_m"][both]
    if problem["max_degree"] is not None:
        renamed["max_degree"] = problem["max_degree"][order]
    return S[both], problem | renamed
