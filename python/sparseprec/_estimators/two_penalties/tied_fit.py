"""The likelihood of several graphs whose entries are tied across the groups, at its maximum."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import LinearOperator, cg

from sparseprec._base.types import Floats, Ints
from sparseprec._estimators.budget import Budget
from sparseprec._input.covariance import Covariance
from sparseprec._results.joint import JointResult

# A step that gains less deviance than this is the last.
LEAST_GAIN = 0.5
MOST_STEPS, MOST_CG_STEPS, CG_TOL = 25, 30, 0.03
# The lengths of a step, in the order tried. Among near copies the entries must grow by far, and
# Newton's own step at most doubles them.
LENGTHS = (4, 2.8, 2, 1.4, *0.5 ** np.arange(20))
# Up to this many unknowns the Hessian is formed, since near copies make it ill-conditioned.
DIRECT_SIZE = 1500
# Small components are fitted together, about so many variables at a time.
BATCH = 40
# Up to so many entries for each variable, a product is computed at those entries alone.
FEW_ENTRIES = 10


class Group(NamedTuple):
    """The entries with i <= j, the unknown at each, and n times how often each stands in T."""

    S: Floats
    n: float
    i: Ints
    j: Ints
    unknowns: Ints
    heft: Floats

    def matrix(self, point: Floats) -> Any:
        halves = point[self.unknowns] * self.heft / (2 * self.n)
        upper = sparse.csr_array((halves, (self.i, self.j)), self.S.shape)
        return upper + upper.T

    def log_det(self, point: Floats) -> float:
        return 2 * float(np.log(self._root(point).diagonal()).sum())

    def inverse(self, point: Floats) -> Floats:
        upper = linalg.lapack.dpotri(self._root(point))[0]
        return np.ascontiguousarray(upper + np.triu(upper, 1).T)

    def _root(self, point: Floats) -> Floats:
        upper = np.zeros(self.S.shape, order="F")
        upper[self.i, self.j] = point[self.unknowns]
        return np.asarray(linalg.cholesky(upper, overwrite_a=True, check_finite=False))

    def between(self, sides: Any, direction: Floats) -> Floats:
        """Return the entries of ``sides @ D @ sides``."""
        half = self.matrix(direction) @ sides
        if sparse.issparse(sides) or len(self.i) > FEW_ENTRIES * len(self.S):
            return np.ravel((sides @ half)[self.i, self.j])
        return np.asarray(np.einsum("ek,ek->e", sides[self.i], half.T.copy()[self.j]))


def tied_deviance(
    matrices: Sequence[Covariance],
    counts: Sequence[float],
    result: JointResult,
    numbers: Ints,
    budget: Budget,
) -> tuple[float, bool]:
    """Return the least sum of n times the loss that was reached, and whether it came to rest.

    ``numbers`` are those of `free_values`.
    """
    diagonals = np.array([graph._diagonal for graph in result.graphs.values()])
    is_alone = np.bincount(result.edges.ravel(), minlength=result.problem.size) == 0
    total = float(np.dot(counts, [(1 + np.log(S.variances[is_alone])).sum() for S in matrices]))
    is_settled = True
    for variables in _batches(result.edges, is_alone):
        inside, nodes = np.isin(result.edges[:, 0], variables), np.arange(len(variables))
        edges, own = np.searchsorted(variables, result.edges[inside]), numbers[:, inside]
        is_edge = own >= 0
        _, firsts, own[is_edge] = np.unique(own[is_edge], return_index=True, return_inverse=True)
        start = np.append(result._entries[:, inside][is_edge][firsts], diagonals[:, variables])
        groups = []
        for at, (S, n) in enumerate(zip(matrices, counts, strict=True)):
            i, j = (np.append(nodes, ends) for ends in edges[is_edge[at]].T)
            unknowns = np.append(len(firsts) + at * len(nodes) + nodes, own[at, is_edge[at]])
            block = S.matrix[np.ix_(variables, variables)]
            groups.append(Group(block, n, i, j, unknowns, n * np.where(i == j, 1.0, 2.0)))
        value, has_rested = _descend(groups, start, budget)
        total, is_settled = total + value, is_settled and has_rested
    return total, is_settled


def _batches(edges: Ints, is_alone: np.ndarray) -> Iterator[Ints]:
    """Yield the sorted variables of whole components."""
    graph = sparse.csr_array((np.ones(len(edges)), tuple(edges.T)), (len(is_alone),) * 2)
    labels = connected_components(graph, directed=False)[1]
    sizes = np.bincount(labels, ~is_alone)
    order, batches = np.argsort(-sizes, kind="stable"), np.empty(len(sizes))
    batches[order] = (np.cumsum(sizes[order]) - sizes[order]) // BATCH
    for batch in np.unique(batches[sizes > 0]):
        yield np.flatnonzero((batches[labels] == batch) & ~is_alone)


def _descend(groups: Sequence[Group], point: Floats, budget: Budget) -> tuple[float, bool]:
    """Newton's method over the distinct entries of all the groups."""
    slopes = _gather(groups, [group.S[group.i, group.j] for group in groups])

    def deviance(point: Floats) -> float:
        try:
            return float(slopes @ point) - sum(group.n * group.log_det(point) for group in groups)
        except linalg.LinAlgError:
            return math.inf

    value = deviance(point)
    for _ in range(MOST_STEPS):
        if budget.seconds_left == 0:
            break
        step, before = _newton_step(groups, point, slopes), value
        best = point
        for length in LENGTHS:
            if (found := deviance(point + length * step)) < value:
                best, value = point + length * step, found
            elif value < before:
                break
        point = best
        if before - value < LEAST_GAIN:
            return value, True
    return value, False


def _gather(groups: Sequence[Group], entries: Sequence[Any]) -> Floats:
    """Return, for each unknown, the sum of n times each entry that it stands for."""
    values = [group.heft * own for group, own in zip(groups, entries, strict=True)]
    unknowns = np.concatenate([group.unknowns for group in groups])
    return np.asarray(np.bincount(unknowns, np.concatenate(values)), dtype=np.float64)


def _newton_step(groups: Sequence[Group], point: Floats, slopes: Floats) -> Floats:
    """The Hessian maps D to W D W. With no zero or tie its inverse would map D to T D T."""
    inverses = [group.inverse(point) for group in groups]
    fitted = [W[group.i, group.j] for group, W in zip(groups, inverses, strict=True)]
    descent = _gather(groups, fitted) - slopes
    if len(point) <= DIRECT_SIZE:
        with suppress(linalg.LinAlgError):
            factor = linalg.cho_factor(_hessian(groups, inverses, len(point)), check_finite=False)
            return np.asarray(linalg.cho_solve(factor, descent, check_finite=False))

    def between(sides: Sequence[Any], direction: Floats) -> Floats:
        pairs = zip(groups, sides, strict=True)
        return _gather(groups, [group.between(own, direction) for group, own in pairs])

    def operator(product: Callable[[Floats], Floats]) -> LinearOperator:
        return LinearOperator((len(point), len(point)), product, dtype=np.float64)

    precisions, rows = [group.matrix(point) for group in groups], _gather(groups, [1] * len(groups))
    hessian = operator(partial(between, inverses))
    guess = operator(lambda vector: between(precisions, vector / rows) / rows)
    enough = CG_TOL * np.linalg.norm(descent)
    return np.asarray(cg(hessian, descent, atol=enough, maxiter=MOST_CG_STEPS, M=guess)[0])


def _hessian(groups: Sequence[Group], inverses: Sequence[Floats], size: int) -> Floats:
    hessian = np.zeros((size, size))
    for (_, n, i, j, at, heft), W in zip(groups, inverses, strict=True):
        first, second = (W[ends] * (heft / (2 * n))[:, None] ** 0.5 for ends in (i, j))
        block = first.take(i, 1) * second.take(j, 1) + first.take(j, 1) * second.take(i, 1)
        hessian[np.ix_(at, at)] += block * heft
    return hessian
