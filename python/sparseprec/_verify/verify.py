"""The check of a certificate."""

import math
from typing import Any

import numpy as np

from sparseprec._certificate import Certificate
from sparseprec._covariance import check_covariance
from sparseprec._errors import InputError
from sparseprec._files import PathLike
from sparseprec._types import Floats
from sparseprec._verify import duality
from sparseprec._verify.fingerprint import fingerprint
from sparseprec._verify.tree import tree_bound

# How far two computations of the same number may differ, by rounding alone.
SAME_S, SAME_BOUND = 1e-10, 1e-7


def verify(S: Any, certificate: Certificate | PathLike) -> float:
    """Recompute a certificate's lower bound, in plain NumPy and without the solver.

    Parameters
    ----------
    S : array-like of shape (p, p)
        The matrix that was solved. An estimator keeps it as ``input_covariance_``.
    certificate : Certificate or path

    Returns
    -------
    float
        No feasible matrix of ``certificate.problem`` has a smaller objective for this ``S``.

    Raises
    ------
    InputError
        If ``S`` is another matrix, the proof is incomplete, or it proves less than it claims.
    """
    if certificate is None:
        raise InputError("There is no certificate. Solve with certificate=True.")
    if not isinstance(certificate, Certificate):
        certificate = Certificate.load(certificate)
    matrix, claim = check_covariance(S, matrices=10).matrix, certificate.lower_bound
    if not is_for(matrix, certificate):
        raise InputError(
            "S is not the matrix that this certificate is for. Pass the very S that was solved; "
            "an estimator keeps it as input_covariance_."
        )
    try:
        with np.errstate(all="ignore"):
            bound = _recompute(matrix, certificate.problem, certificate._proof)
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(f"The certificate is not a valid proof: {error}.") from None
    if not bound >= claim - SAME_BOUND - 1e-12 * abs(claim):
        raise InputError(
            f"The certificate claims the lower bound {claim:.9g}, but proves only {bound:.9g}."
        )
    return bound


def is_for(S: Floats, certificate: Certificate) -> bool:
    given, recorded = fingerprint(S), certificate._proof.get("fingerprint", np.empty(0))
    return given.shape == recorded.shape and bool(np.abs(given - recorded).max() <= SAME_S)


def _recompute(S: Floats, problem: dict[str, Any], proof: dict[str, np.ndarray]) -> float:
    if not all(np.isfinite(proof.get(name, 0)).all() for name in ("numbers", "dual")):
        raise ValueError("a witness is not finite")
    for name in ("ridge", "edge_cost", "big_m", "alpha", "min_eigenvalue"):
        value = np.asarray(0 if problem.get(name) is None else problem[name])
        if not ((value >= 0) & (value == value.T)).all():
            raise ValueError(f"its {name} is negative or not symmetric")
    if problem["kind"] == "best_graph":
        return tree_bound(S, problem, proof)
    if "dual" not in proof:
        return -math.inf
    bounds = {
        "fit_graph": duality.fit_graph_bound,
        "graphical_lasso": duality.graphical_lasso_bound,
    }
    return bounds[problem["kind"]](S, problem, (proof["dual"] + proof["dual"].T) / 2)
