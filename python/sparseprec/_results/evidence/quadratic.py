"""The change in the loss from its quadratic model at the fit, with the other entries refitted.

With W the inverse of T, moving entry ij by t changes the loss by ``2 g t + h t^2``, where
``g = (S - W + ridge T)_ij``. The Hessian is ``H[ab, cd] = W_ac W_bd + W_ad W_bc``, plus the ridge
on its diagonal, and h is the Schur complement of entry ij against the other free entries. So adding
an edge gains the score statistic ``g^2 / h``, and dropping one loses Wald's, ``T_ij^2 h``.
"""

import numpy as np
from scipy import linalg, sparse

from sparseprec import _core
from sparseprec._base.run import Run
from sparseprec._base.types import Floats, Ints
from sparseprec._results.evidence.fitted import Fitted
from sparseprec._results.export import to_sparse

# The most operations for the whole Hessian of a component: some ten seconds.
MOST_WORK = 2e11
# Beyond that, only the entries among this many variables near either end of a pair are refitted.
NEAR = 64
# An entry within this share of its limit is held by it.
HELD = 1e-7
# Added to the Hessian's diagonal, relatively, so that rounding leaves it definite.
DAMPING = 1e-12


class QuadraticModel:
    """It knows h for the pairs that have both ends among ``variables``."""

    def __init__(self, fitted: Fitted, variables: Ints, run: Run) -> None:
        self.fitted, self.T = fitted, to_sparse(fitted.parts)
        with run.part() as part:
            self.W = part.finish(_core.sparse_inverse(part, fitted.parts))
        diagonal, edges, values = fitted.parts
        entries = np.vstack([np.arange(len(diagonal)).repeat(2).reshape(-1, 2), edges])
        is_free = np.abs(np.concatenate([diagonal, values])) < (1 - HELD) * fitted.caps(entries)
        self.free = entries[is_free]
        # Row i has h as seen from variable i. Refitting fewer entries can only raise it.
        self.curvatures = np.outer(self.W.diagonal(), self.W.diagonal()) + fitted.ridge
        for nodes in fitted.components:
            if len(nodes) > 1 and len(rows := np.intersect1d(nodes, variables)):
                self._refit_component(nodes, rows)

    def _refit_component(self, nodes: Ints, rows: Ints) -> None:
        free = self.free[np.isin(self.free[:, 0], nodes)]
        count, size = float(len(free)), float(len(nodes))
        if count**3 + len(rows) * (2 * size**3 + 30 * count**2) <= MOST_WORK:
            self._refit_among(nodes, free, rows, nodes)
            return
        spreads = np.sqrt(self.W.diagonal()[nodes])
        for i in rows:
            strongest = nodes[np.argsort(-np.abs(self.W[i, nodes]) / spreads, kind="stable")[:NEAR]]
            near = np.union1d(strongest, self.T.indices[self.T.indptr[i] : self.T.indptr[i + 1]])
            self._refit_among(near, free[np.isin(free, near).all(axis=1)], i[None], nodes)

    def _refit_among(self, near: Ints, free: Ints, rows: Ints, columns: Ints) -> None:
        """Fill these rows and columns of `curvatures`, with the entries ``free`` refitted."""
        W, ridge, (a, b) = self.W, self.fitted.ridge, free.T
        local, reach = W[np.ix_(near, near)], W[np.ix_(near, columns)]
        first, second = np.searchsorted(near, free).T
        left, right = local[first], local[second]
        hessian = left[:, first] * right[:, second] + left[:, second] * right[:, first]
        np.fill_diagonal(hessian, (1 + DAMPING) * hessian.diagonal() + ridge * (1 + (a == b)))
        inverse = _inverse(hessian)
        ends = np.column_stack([second, first]).ravel()
        starts = 2 * np.arange(len(free) + 1)
        for i in rows:
            # H[:, ij] = mixing @ W[near, j], with two terms in each row.
            mixing = sparse.csr_array((W[i][free].ravel(), ends, starts), (len(free), len(near))).T
            explained = np.einsum("kj,kj->j", (mixing @ (mixing @ inverse).T) @ reach, reach)
            alone = W[i, i] * W.diagonal()[columns] + W[i, columns] ** 2 + ridge
            self.curvatures[i, columns] = alone - explained
            own = np.flatnonzero((a == i) != (b == i))
            self.curvatures[i, (a + b - i)[own]] = 1 / inverse[own, own]

    def changes(self, pairs: Ints, is_edge: np.ndarray) -> Floats:
        """Return the change for each pair.

        Both statistics are turned into log-likelihood ratios by their relation in a decomposable
        graph, where the partial correlation r has the score r^2 and Wald's r^2 / (1 + r^2).
        """
        fitted, (i, j) = self.fitted, pairs.T
        diagonal, caps, t = fitted.parts[0], fitted.caps(pairs), np.zeros(len(pairs))
        if is_edge.any():
            t[is_edge] = np.asarray(self.T[i[is_edge], j[is_edge]]).ravel()
        # No h is below the one with every entry refitted.
        floor = 1 / (diagonal[i] * diagonal[j] + t**2)
        h = np.maximum(np.minimum(self.curvatures[i, j], self.curvatures[j, i]), floor)
        g = fitted.S.matrix[i, j] - self.W[i, j] + fitted.ridge * t
        step = np.clip(-g / h, -caps, caps)
        changes = np.log1p(np.maximum(step * (2 * g + h * step), -0.99))
        t, h, g = t[is_edge], h[is_edge], g[is_edge]
        wald = np.minimum(h * t**2, 0.5 - 1e-9)
        ratio = np.log((1 - wald) / (1 - 2 * wald))
        changes[is_edge] = np.minimum(ratio, self._loss_of_two(pairs[is_edge], t)) - 2 * g * t
        return np.asarray(changes)

    def _loss_of_two(self, edges: Ints, t: Floats) -> Floats:
        """Return the loss of a drop when only the two diagonal entries are refitted."""
        variances = self.W.diagonal()[edges]
        spreads = np.sqrt(variances).prod(axis=1)
        r = self.W[edges[:, 0], edges[:, 1]] / spreads
        # The pair's marginal precision, standardised, is then [[a, c], [c, a]] with a^2 - c^2 = a.
        c = -r / (1 - r**2) - t * spreads
        a = (1 + np.sqrt(1 + 4 * c**2)) / 2
        squares = t**2 + (a - 1 / (1 - r**2)) ** 2 * (variances**-2).sum(axis=1) / 2
        return np.asarray(
            2 * (a + r * c - 1) - np.log(a * (1 - r**2)) + self.fitted.ridge * squares
        )


def _inverse(hessian: Floats) -> Floats:
    if not len(hessian):
        return hessian
    try:
        return np.asarray(linalg.cho_solve(linalg.cho_factor(hessian), np.eye(len(hessian))))
    except linalg.LinAlgError:
        return np.asarray(linalg.pinvh(hessian))
