"""The loss ``<S, T> - log det T`` of a selected model, fitted again with no penalty.

EBIC judges these. At the penalised fit it would pay for false edges to undo the shrinkage of the
true ones. Each is reached by descent from the penalised fit, and stops within about a point.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator, cg

from sparseprec._base.errors import UnboundedError
from sparseprec._base.types import Floats, Ints, dense_matrix
from sparseprec._graph.fit_graph import fit_graph
from sparseprec._input.covariance import Covariance
from sparseprec._results.joint import JointResult
from sparseprec._results.latent import LatentResult
from sparseprec._results.result import Result

# A step that gains less deviance than this is the last.
LEAST_GAIN = 0.5
MOST_STEPS, MOST_CG_STEPS = 15, 10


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
    Given T = R'R, the best loadings are inv(R) U sqrt(e - 1) for the largest eigenpairs (e, U) of
    R S R'. Given those, EM fits the graph to what they leave of S.
    """
    precision, value, count, size = dense_matrix(result._parts), math.inf, result.rank, S.size
    for _ in range(MOST_STEPS):
        left = S
        if count:
            root = linalg.cholesky(precision)
            whitened = root @ S.matrix @ root.T
            values, vectors = linalg.eigh(whitened, subset_by_index=(size - count, size - 1))
            values, vectors = np.maximum(values[::-1], 1), vectors[:, ::-1]
            gains = np.cumsum([0, *(n * (values - 1 - np.log(values)) - prices[:count])])
            loss, count = (
                np.trace(whitened) - 2 * np.log(root.diagonal()).sum(),
                int(gains.argmax()),
            )
            value, before = float(n * loss - gains[count]), value
            if before - value < LEAST_GAIN:
                break
            loadings = linalg.solve_triangular(root, (vectors * np.sqrt(values - 1))[:, :count])
            rest = S.matrix - loadings @ loadings.T
            left = Covariance((rest + rest.T) / 2)
        if (refit := _refit(left, result.edges, n, options)) is None:
            return math.inf, count
        if not count:
            return n * refit.objective, 0
        precision = refit.precision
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
    if numbers.max(initial=-1) + 1 < (numbers >= 0).sum():
        return _TiedFit(matrices, counts, graphs, numbers).deviance()
    total = 0.0
    for S, n, graph in zip(matrices, counts, graphs, strict=True):
        refit = _refit(S, graph.edges, n, options)
        total += math.inf if refit is None else n * refit.objective
    return total


class _TiedFit:
    """Newton's method, with conjugate gradients, over the distinct entries of all the groups."""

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

    def deviance(self) -> float:
        point, value = self.start, self._value(self.start)
        for _ in range(MOST_STEPS):
            step, before = self._newton_step(point), value
            for length in 0.5 ** np.arange(20):
                if (found := self._value(point + length * step)) < value:
                    point, value = point + length * step, found
                    break
            if before - value < LEAST_GAIN:
                return value
        # Along a direction with no limit, each step gains about n log 2.
        return math.inf if before - value > min(self.counts) / 2 else value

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
        inverses = np.linalg.inv(self._precisions(point))

        def times_hessian(direction: Floats) -> Floats:
            return self._gather(inverses @ self._precisions(direction) @ inverses)

        scales = self._gather([np.outer(W.diagonal(), W.diagonal()) for W in inverses])
        hessian = LinearOperator((len(point),) * 2, times_hessian, dtype=np.float64)
        scaling = LinearOperator(hessian.shape, lambda vector: vector / scales, dtype=np.float64)
        descent = self._gather(inverses) - self._gather(self.matrices)
        return np.asarray(cg(hessian, descent, atol=0.0, maxiter=MOST_CG_STEPS, M=scaling)[0])
