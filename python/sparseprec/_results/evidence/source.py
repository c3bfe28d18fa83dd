"""Tell whether an S is the one that a result was found for."""

import numpy as np

from sparseprec import _core
from sparseprec._base.errors import InputError
from sparseprec._base.types import Floats
from sparseprec._input.covariance import Covariance
from sparseprec._results.export import to_sparse
from sparseprec._results.result import Result

# Far above the rounding of an S that was computed again, in another order or on another machine.
SAME = 1e-8


def checksum(S: Covariance) -> float:
    """Return a sum of all the correlations, each with a weight of its own."""
    steps = np.arange(1.0, S.size + 1) ** 2
    if S.samples is None:
        left, right = np.array([np.sin(steps), np.cos(steps)]) / np.sqrt(S.matrix.diagonal())
        return float(left @ S.matrix @ right)
    left, right = np.array([np.sin(steps), np.cos(steps)]) / np.sqrt(_variances(S.samples))
    return float((S.samples @ left) @ (S.samples @ right)) / len(S.samples)


def require_same(S: Covariance, result: Result, expected: float | None, remedy: str) -> None:
    """Check the entries on the graph by the objective, and the others by the checksum if any."""
    size = result.problem.size
    if S.size != size:
        raise InputError(f"S has {S.size} variables, but the result has {size}. {remedy}")
    objective, magnitude = _objective(S, result)
    is_same = abs(objective - result.objective) <= SAME * magnitude
    if not is_same or not (expected is None or abs(checksum(S) - expected) <= SAME * size):
        raise InputError(f"S is not the matrix that this result was found for. {remedy}")


def _objective(S: Covariance, result: Result) -> tuple[float, float]:
    """Return the result's objective for this S, and the sum of the sizes of its terms."""
    (diagonal, edges, values), problem = result._parts, result.problem
    if S.samples is None:
        variances = S.matrix.diagonal()
        fit = variances @ diagonal + 2 * S.matrix[edges[:, 0], edges[:, 1]] @ values
    else:
        variances = _variances(S.samples)
        fit = np.vdot(S.samples @ to_sparse(result._parts), S.samples) / len(S.samples)
    penalty = problem.edge_cost * len(edges)
    if problem.ridge:
        penalty += problem.ridge * float(diagonal @ diagonal / 2 + values @ values)
    log_det = _core.sparse_log_det(result._parts)
    return float(fit - log_det + penalty), float(variances @ diagonal + abs(log_det) + penalty)


def _variances(samples: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->j", samples, samples) / len(samples))
