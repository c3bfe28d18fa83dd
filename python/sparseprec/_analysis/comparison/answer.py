"""The answer of `compare_graphs`."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from sparseprec._analysis.adjustment import ADJUSTMENTS, adjust
from sparseprec._base.checks import check_choice
from sparseprec._base.pickles import Stored
from sparseprec._base.public import public
from sparseprec._base.types import Floats, Ints
from sparseprec._results.pair_tables import SHOWN_ROWS, Table, pair_table, table_lines
from sparseprec._results.result import Result

# Statistics that differ by less are tied: equal values can come out of a solver this far apart.
TIE = 1e-9


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GraphComparison(Stored):
    """The answer of `compare_graphs`. A weight is a partial correlation.

    Attributes
    ----------
    statistic, p_value : float
        The largest absolute difference in the weight of an edge, and its p-value.
    strengths : tuple of float
        Each group's sum of absolute weights.
    strength_p_value : float
        That of their absolute difference.
    edges : ndarray of shape (m, 2)
        The pairs that are an edge in either group, the largest difference first.
    weights : ndarray of shape (2, m)
        Their weights in each group.
    edge_p_values : ndarray of shape (m,)
        For each difference, not adjusted. Every other pair has the p-value 1.
    results : tuple of Result, or None for another library's estimator
        Each group's fit to its correlations, made as those of the permutations are: with no proof.
    labels : tuple of str
        The two groups, in sorted order.
    n_samples : tuple of int
        The rows in each.
    paired : bool
        Whether rows were only swapped within pairs.
    permuted_statistics, permuted_strength_differences : ndarray of shape (n_permutations,)
        `statistic`, and the absolute difference in strength, under each permutation.
    size : int
        The number of variables.
    names : tuple of str or None
        The variables' names, if X had any.

    Examples
    --------
    >>> from sparseprec import GraphComparison, SparsePrecision, compare_graphs, datasets
    >>> X = datasets.make_chain(4, 400).samples
    >>> found = compare_graphs(SparsePrecision(), X, ["a", "b"] * 200, n_permutations=19)
    >>> isinstance(found, GraphComparison), found.labels, len(found.results[0].edges)
    (True, ('a', 'b'), 3)
    """

    statistic: float
    p_value: float
    strengths: tuple[float, float]
    strength_p_value: float
    edges: Ints
    weights: Floats
    edge_p_values: Floats
    results: tuple[Result, Result] | None
    labels: tuple[str, str]
    n_samples: tuple[int, int]
    paired: bool
    permuted_statistics: Floats
    permuted_strength_differences: Floats
    size: int
    names: tuple[str, ...] | None

    @property
    def n_permutations(self) -> int:
        """The number of permutations. No p-value is below 1 / (n_permutations + 1)."""
        return len(self.permuted_statistics)

    def adjusted_edge_p_values(self, method: str = "max") -> Floats:
        """Return `edge_p_values`, adjusted for the tests of all p (p - 1) / 2 pairs.

        Parameters
        ----------
        method : {"max", "holm", "bh", "by"}
            "max" compares each difference with the largest one of each permutation. The others
            are those of `EdgeIntervals`, and need far more permutations than there are pairs.
        """
        if check_choice(method, "method", ("max", *ADJUSTMENTS)) != "max":
            return adjust(self.edge_p_values, method, math.comb(self.size, 2))
        sizes = np.abs(self.weights[0] - self.weights[1])
        below = np.searchsorted(np.sort(self.permuted_statistics), sizes - TIE)
        return np.asarray((self.n_permutations - below + 1) / (self.n_permutations + 1))

    def edge_table(self) -> dict[str, np.ndarray]:
        """Return a row for each of `edges`.

        The columns are "source", "target", the weights "first" and "second", their "difference",
        "p_value", and that as adjusted: "p_max", "p_holm" and "p_bh".
        """
        return self._table(slice(None), ("max", "holm", "bh"))

    def _table(self, rows: Any, adjustments: tuple[str, ...]) -> Table:
        first, second = self.weights
        columns = {"first": first, "second": second, "difference": first - second}
        columns["p_value"] = self.edge_p_values
        columns |= {f"p_{method}": self.adjusted_edge_p_values(method) for method in adjustments}
        return pair_table(self.edges, self.names, columns, rows)

    def __repr__(self) -> str:
        groups = " and ".join(
            f"{label!r} ({n} rows, {np.count_nonzero(weights)} edges)"
            for label, n, weights in zip(self.labels, self.n_samples, self.weights, strict=True)
        )
        kind = "permutations within pairs" if self.paired else "permutations"
        lines = [
            f"compare_graphs: {groups}, {self.n_permutations} {kind}",
            f"  largest edge difference  {self.statistic:.3g}, p = {self.p_value:.3g}",
            f"  summed strength          {self.strengths[0]:.3g} and {self.strengths[1]:.3g}, "
            f"p = {self.strength_p_value:.3g}",
        ]
        if not len(self.edges):
            lines.append("  Both graphs are empty, so the p-values compare the correlations.")
        table = self._table(slice(SHOWN_ROWS), ("max",))
        return "\n".join([*lines, *table_lines(table, len(self.edges))])
