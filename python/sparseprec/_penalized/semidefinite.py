"""Checks of S for the solvers whose cores take a semidefinite S and a bounded problem on trust."""

import numpy as np

from sparseprec._base.errors import InputError, UnboundedError, name_variables
from sparseprec._input.covariance import Covariance

# Eigenvalues of the correlations within this of zero, and within rounding, count as zero.
NEGLIGIBLE = 1e-10


def _is_above(S: Covariance, side: int) -> bool:
    """Tell whether every eigenvalue exceeds ``side`` times the largest negligible one."""
    matrix = S.correlations()
    np.fill_diagonal(matrix, 1 - side * (NEGLIGIBLE + 32 * S.size**2 * np.finfo(float).eps))
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        return False
    return True


def is_singular(S: Covariance) -> bool:
    return not _is_above(S, 1)


def refuse_indefinite(S: Covariance) -> None:
    if not _is_above(S, -1):
        least = np.linalg.eigvalsh(S.correlations())[0]
        raise InputError(
            f"S is indefinite: its correlations have the eigenvalue {least:.2g}, as rank-based, "
            "pairwise and rounded ones can. Use repair_covariance(S), or repair=True in an "
            "estimator."
        )


def refuse_singular(S: Covariance, zero: str) -> None:
    """Refuse an S whose likelihood has no maximum while the penalty named ``zero`` is 0."""
    if not is_singular(S):
        return
    direction = np.abs(np.linalg.eigh(S.correlations())[1][:, 0])
    where = name_variables(np.flatnonzero(direction > 1e-6 * direction.max()).tolist(), S.names)
    raise UnboundedError(
        f"The problem is unbounded: S is singular along {where}, so no estimate exists with "
        f"{zero}=0. Pass a positive {zero}."
    )
