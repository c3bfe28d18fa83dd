"""The pairs worth toggling once the factors may adapt, by a quadratic model of the loss.

With the loadings at their best, the information of the entries of T is that of a model with no
factors, but with the factors' directions taken out of its covariance.
"""

import numpy as np

from sparseprec._base.types import Floats, Ints, dense_matrix
from sparseprec._estimators.graph_choice.factors.alternation import Goal, State
from sparseprec._input.covariance import Covariance
from sparseprec._results.pair_tables import all_pairs, pair_keys

# The model is rough, so a toggle is worth trying if it gains this share of what it costs.
PROMISING = 0.5
# A pair with a smaller share of its information left is determined by the other parameters.
DETERMINED = 1e-6


def promising_toggles(S: Covariance, state: State, goal: Goal, most: int) -> Ints:
    """Return up to so many pairs to add, and as many edges to drop, the best first."""
    _, edges, values = state.precision
    pairs = all_pairs(S.size)
    absent = pairs[~np.isin(pair_keys(pairs), pair_keys(edges))]
    free = np.vstack([np.repeat(np.arange(S.size), 2).reshape(-1, 2), edges])
    W = np.asarray(np.linalg.inv(dense_matrix(state.precision)), dtype=np.float64)
    directions = state.factors.directions[:, state.factors.strengths > 1]
    slopes = (state.factors.residual(S).matrix - W)[tuple(absent.T)]
    W -= directions @ directions.T
    information = _information(W, free[:, None], free)
    # On a unit diagonal, what the inverse leaves out does not depend on the variables' units.
    roots = np.sqrt(np.maximum(information.diagonal(), 1e-150))
    units = np.outer(roots, roots)
    inverse = np.linalg.pinv(information / units, hermitian=True) / units
    shared, own = _information(W, absent[:, None], free), _information(W, absent, absent)
    left = own - np.einsum("ij,ij->i", shared @ inverse, shared)
    gains = np.divide(slopes**2, left, out=np.zeros(len(left)), where=left > DETERMINED * own)
    losses = values**2 / np.maximum(inverse.diagonal()[S.size :], 1e-150)
    is_full = goal.k is not None and len(edges) >= goal.k
    cost = losses.min(initial=np.inf) if is_full else goal.edge_cost
    adds = absent[np.argsort(-gains)[: min(most, (gains > PROMISING * cost).sum())]]
    drops = edges[np.argsort(losses)[: min(most, (PROMISING * losses < goal.edge_cost).sum())]]
    return np.vstack([adds, drops])


def _information(W: Floats, first: Ints, second: Ints) -> Floats:
    i, j, k, m = first[..., 0], first[..., 1], second[..., 0], second[..., 1]
    return np.asarray(W[i, k] * W[j, m] + W[i, m] * W[j, k])
