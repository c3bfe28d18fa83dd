"""The answer of `edge_intervals`."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sparseprec._analysis.adjustment import ADJUSTMENTS, adjust
from sparseprec._base.checks import check_choice
from sparseprec._base.pickles import Stored
from sparseprec._base.public import public
from sparseprec._base.types import Floats
from sparseprec._results.pair_tables import (
    Table,
    all_pairs,
    least_first,
    pair_matrix,
    pair_table,
    table_lines,
)

METHOD_NAMES = {
    "fisher": "Fisher's z",
    "jackknife": "the jackknife of Fisher's z",
    "desparsified": "de-sparsified refits, which assume a sparse graph",
}


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class EdgeIntervals(Stored):
    """The answer of `edge_intervals`.

    Attributes
    ----------
    estimate, lower, upper : ndarray of shape (p, p)
        The partial correlations, and the ends of an interval for each. The diagonals are 1.
    p_value : ndarray of shape (p, p)
        For a partial correlation of zero, two-sided and not adjusted. The diagonal is 0.
    level : float
        The probability that one interval covers its true value.
    method : {"fisher", "jackknife", "desparsified"}
        The method that was used.
    n_samples : int
        The rows used, as an estimator's ``n_samples_`` counts them.
    names : tuple of str or None
        The variables' names, if X had any.

    Examples
    --------
    >>> from sparseprec import EdgeIntervals, datasets, edge_intervals
    >>> found = edge_intervals(datasets.make_chain(4, 500).samples)
    >>> isinstance(found, EdgeIntervals), found.method, list(found.edge_table())[2:]
    (True, 'fisher', ['estimate', 'lower', 'upper', 'p_value', 'p_holm', 'p_bh'])
    """

    estimate: Floats
    lower: Floats
    upper: Floats
    p_value: Floats
    level: float
    method: str
    n_samples: int
    names: tuple[str, ...] | None

    def adjusted_p_value(self, method: str = "holm") -> Floats:
        """Return `p_value` adjusted for the tests of all pairs, as a p x p array.

        Parameters
        ----------
        method : {"holm", "bh", "by"}
            Holm's limits the chance of any false edge. Benjamini and Hochberg's limits the
            expected share of false edges, and Benjamini and Yekutieli's does so under any
            dependence.
        """
        check_choice(method, "method", ADJUSTMENTS)
        pairs = all_pairs(len(self.p_value))
        adjusted = adjust(self.p_value[tuple(pairs.T)], method, len(pairs))
        return pair_matrix(len(self.p_value), pairs, adjusted, 0.0)

    def edge_table(self) -> dict[str, np.ndarray]:
        """Return a row for every pair, the largest estimate first.

        The columns are "source", "target", "estimate", "lower", "upper", "p_value", and that as
        adjusted: "p_holm" and "p_bh".
        """
        pairs, columns = self._columns()
        order = np.argsort(-np.abs(columns["estimate"]), kind="stable")
        return pair_table(pairs, self.names, columns, order)

    def _columns(self) -> tuple[Any, Table]:
        pairs = all_pairs(len(self.estimate))
        titles = ("estimate", "lower", "upper", "p_value")
        columns = {title: getattr(self, title)[tuple(pairs.T)] for title in titles}
        for method in ("holm", "bh"):
            columns[f"p_{method}"] = adjust(columns["p_value"], method, len(pairs))
        return pairs, columns

    def __repr__(self) -> str:
        pairs, columns = self._columns()
        table = pair_table(pairs, self.names, columns, least_first(-np.abs(columns["estimate"])))
        holm, bh = (int((columns[title] <= 1 - self.level).sum()) for title in ("p_holm", "p_bh"))
        lines = [
            f"edge_intervals: {100 * self.level:g}% intervals by {METHOD_NAMES[self.method]}",
            f"  {len(self.estimate)} variables, n = {self.n_samples}. Of {len(pairs):,} pairs, "
            f"{holm:,} differ from 0 by Holm's rule and {bh:,} by Benjamini and Hochberg's.",
        ]
        return "\n".join([*lines, *table_lines(table, len(pairs))])
