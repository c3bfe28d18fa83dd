"""The loss ``<S, T> - log det T`` of a selected model, fitted again with no penalty.

EBIC judges these. At the penalised fit it would pay for false edges to undo the shrinkage of the
true ones. Each descends from the penalised fit, so one that stops early is too high.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator, cg

from sparseprec._base.errors import UnboundedError
from sparseprec._base.types import Floats, Ints
from sparseprec._estimators.graph_choice.factors.loadings import Factors
from sparseprec._graph.fit_graph import fit_graph
from sparseprec._input.covariance import Covariance
from sparseprec._penalized.joint import graph_loss
from sparseprec._results.joint import JointResult
from sparseprec._results.latent import LatentResult
from sparseprec._results.result import Result

# A step that gains less deviance than this is the last.
LEAST_GAIN = 0.5
MOST_STEPS, MOST_CG_STEPS = 25, 10
# Up to this many unknowns the Hessian is formed, since near copies make it ill-conditioned.
DIRECT_SIZE = 1500


def _refit(S: Covariance, edges: Ints, n: float, options: dict[str, Any]) -> Result | None:
    try:
        return fit_graph(S, edges, tol=0.1 * LEAST_GAIN / n, **options)
    except UnboundedError:
        return None


def latent_deviance(
    S: Covariance, n: float, result: LatentResult, prices: Floats, **options: Any
) -> tuple[float, int]:
    """Refit the edges, with those of the factors that pay their ``prices``, strongest first.

    Return n times the loss plus the prices paid, or inf if there is no best fit, and how many pay.
    Steps alternate between the best factors for the graph, and the graph for what they leave of S.
    """
    graph: Result = result
    value, count = math.inf, result.rank
    for _ in range(MOST_STEPS):
        left = S
        if count:
            factors = Factors.best_for(S, graph._parts, count)
            gains = n * (factors.strengths - 1 - np.log(factors.strengths)) - prices[:count]
            totals = np.cumsum([0, *gains])
            count = int(totals.argmax())
            value, before = n * graph_loss(S, graph._parts) - float(totals[count]), value
            if before - value < LEAST_GAIN:
                break
            loadings = factors.loadings[:, :count]
            left = Covariance(S.matrix - loadings @ loadings.T)
        if (refit := _refit(left, result.edges, n, options)) is None:
            return math.inf, count
        if not count:
            return n * refit.objective, 0
        graph = refit
    return value, count


def free_values(result: JointResult) -> Ints:
    """Number the distinct entries, with a row for each group and a column for each edge.

    A zero has the number -1.
    """
    entries, penalty = result._entries, result.problem.method
    # Each entry is named after the first group that is fused with it.
    owners = np.indices(entries.shape)[0]
    for group in range(1, len(entries)):
        if penalty == "fused":
            owners[group] = (entries == entries[group]).argmax(axis=0)
        elif penalty == "sequence":
            owners[group] = np.where(entries[group] == entries[group - 1], owners[group - 1], group)
    keys = owners * entries.shape[1] + np.arange(entries.shape[1])
    numbers = np.full(entries.shape, -1)
    numbers[entries != 0] = np.unique(keys[entries != 0], return_inverse=True)[1]
    return numbers


def joint_deviance(
    matrices: Sequence[Covariance], counts: Sequence[float], result: JointResult, **options: Any
) -> float:
    """Return the sum of n times the loss, with the same zeros and the same entries fused."""
    numbers, graphs = free_values(result), list(result.graphs.values())
    tied = None
    if numbers.max(initial=-1) + 1 < (numbers >= 0).sum():
        tied, is_settled = _TiedFit(matrices, counts, graphs, numbers).deviance()
        if is_settled:
            return tied
    # A descent that goes on may have no end, unless the groups have a best fit even apart.
    apart = 0.0
    for S, n, graph in zip(matrices, counts, graphs, strict=True):
        if (refit := _refit(S, graph.edges, n, options)) is None:
            return math.inf
        apart += n * refit.objective
    return apart if tied is None else tied


class _TiedFit:
    """Newton's method over the distinct entries of all the groups."""

    def __init__(
        self,
        matrices: Sequence[Covariance],
        counts: Sequence[float],
        graphs: Sequence[Result],
        numbers: Ints,
    ) -> None:
        self.matrices, self.counts = [S.matrix for S in matrices], counts
        size, tied = matrices[0].size, numbers.max() + 1
        self.start, nodes = np.empty(tied + size * len(graphs)), np.arange(size)
        # For each group, the row, the column and the unknown of each entry in both triangles.
        self.entries = []
        for group, (graph, own) in enumerate(zip(graphs, numbers, strict=True)):
            (rows, columns), edges = graph.edges.T, own[own >= 0]
            diagonal = tied + group * size + nodes
            self.start[edges], self.start[diagonal] = graph._values, graph._diagonal
            triples = (nodes, rows, columns), (nodes, columns, rows), (diagonal, edges, edges)
            self.entries.append([np.concatenate(parts) for parts in triples])

    def deviance(self) -> tuple[float, bool]:
        """Return the least value that was reached, and whether the descent came to rest."""
        point, value = self.start, self._value(self.start)
        for _ in range(MOST_STEPS):
            step, before = self._newton_step(point), value
            for length in 0.5 ** np.arange(20):
                if (found := self._value(point + length * step)) < value:
                    point, value = point + length * step, found
                    break
            if before - value < LEAST_GAIN:
                return value, True
        return value, False

    def _precisions(self, point: Floats) -> Floats:
        matrices = np.zeros((len(self.matrices), *self.matrices[0].shape))
        for matrix, (rows, columns, at) in zip(matrices, self.entries, strict=True):
            matrix[rows, columns] = point[at]
        return matrices

    def _gather(self, matrices: Iterable[Any]) -> Floats:
        """Return, for each unknown, the sum of n times each entry that it stands for."""
        total = np.zeros(len(self.start))
        for n, matrix, (rows, columns, at) in zip(self.counts, matrices, self.entries, strict=True):
            total += np.bincount(at, n * matrix[rows, columns], len(total))
        return total

    def _value(self, point: Floats) -> float:
        try:
            roots = [linalg.cholesky(matrix) for matrix in self._precisions(point)]
        except linalg.LinAlgError:
            return math.inf
        log_determinants = [2 * np.log(root.diagonal()).sum() for root in roots]
        return float(self._gather(self.matrices) @ point - np.dot(self.counts, log_determinants))

    def _newton_step(self, point: Floats) -> Floats:
        """The Hessian maps D to W D W. With no zero or tie its inverse would map D to T D T."""
        precisions = self._precisions(point)
        inverses, rows = (
            np.asarray(np.linalg.inv(precisions), dtype=np.float64),
            self._gather(np.ones_like(precisions)),
        )
        descent = self._gather(inverses) - self._gather(self.matrices)
        if len(point) <= DIRECT_SIZE:
            with suppress(linalg.LinAlgError):
                return np.asarray(
                    linalg.cho_solve(linalg.cho_factor(self._hessian(inverses)), descent)
                )

        def between(sides: Floats, direction: Floats) -> Floats:
            return self._gather(sides @ self._precisions(direction) @ sides)

        def operator(product: Callable[[Floats], Floats]) -> LinearOperator:
            return LinearOperator((len(point), len(point)), product, dtype=np.float64)

        hessian = operator(lambda vector: between(inverses, vector))
        guess = operator(lambda vector: between(precisions, vector / rows) / rows)
        return np.asarray(cg(hessian, descent, atol=0.0, maxiter=MOST_CG_STEPS, M=guess)[0])

    def _hessian(self, inverses: Floats) -> Floats:
        hessian = np.zeros((len(self.start), len(self.start)))
        for n, W, entries in zip(self.counts, inverses, self.entries, strict=True):
            i, j, at = (part[entries[0] <= entries[1]] for part in entries)
            halves = np.where(i == j, 0.5, 1)
            block = W[i][:, i] * W[j][:, j] + W[i][:, j] * W[j][:, i]
            hessian[np.ix_(at, at)] += 2 * n * block * np.outer(halves, halves)
        return hessian
