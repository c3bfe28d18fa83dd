"""A fitted graph with its S and its regulariser, which can be cut down to some components."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import connected_components

from sparseprec._base.types import Floats, Ints, SparseParts
from sparseprec._input.covariance import Covariance
from sparseprec._results.weights import members, symmetric


@dataclass(frozen=True, eq=False)
class Fitted:
    S: Covariance
    parts: SparseParts
    big_m: float | Floats | None
    ridge: float

    @cached_property
    def labels(self) -> Ints:
        """Each variable's connected component."""
        diagonal, edges, _ = self.parts
        graph = symmetric(len(diagonal), edges, np.ones(len(edges)))
        return np.asarray(connected_components(graph)[1], dtype=np.int64)

    @cached_property
    def components(self) -> list[Ints]:
        return [np.sort(nodes) for nodes in members(self.labels)]

    def on(self, nodes: Ints) -> Fitted:
        """Return the problem on these sorted variables, which no edge may leave."""
        diagonal, edges, values = self.parts
        if len(nodes) == len(diagonal):
            return self
        inside, block = np.isin(edges[:, 0], nodes), np.ix_(nodes, nodes)
        if self.S.is_formed or self.S.samples is None:
            S = Covariance(self.S.matrix[block])
        else:
            S = Covariance.of_samples(self.S.samples[:, nodes])
        parts = diagonal[nodes], np.searchsorted(nodes, edges[inside]), values[inside]
        big_m = self.big_m[block] if isinstance(self.big_m, np.ndarray) else self.big_m
        return Fitted(S, parts, big_m, self.ridge)

    def caps(self, pairs: Ints) -> Floats:
        """Return the limit on each of these entries, which may lie on the diagonal."""
        if isinstance(self.big_m, np.ndarray):
            return np.asarray(self.big_m[pairs[:, 0], pairs[:, 1]])
        cap = np.inf if self.big_m is None else self.big_m
        return np.where(pairs[:, 0] == pairs[:, 1], np.inf, cap)
