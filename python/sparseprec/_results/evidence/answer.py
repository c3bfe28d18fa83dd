"""The answer of `GraphResult.edge_evidence`."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sparseprec._base.dense import dense_property, without_dense
from sparseprec._base.pickles import Stored
from sparseprec._base.public import public
from sparseprec._base.types import Floats, Ints
from sparseprec._results.pair_tables import Table, least_first, pair_matrix, pair_table, table_lines


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class EdgeEvidence(Stored):
    """How much worse a graph becomes when one pair is toggled and the rest refitted.

    Attributes
    ----------
    pairs : ndarray of shape (m, 2)
        The pairs i < j, sorted.
    change : ndarray of shape (m,)
        The criterion after the toggle, less that before: n times the change in the objective, or
        the change itself where n is not known. Near 0 the data hardly decide. It is ``-inf`` if
        the larger graph has no maximum-likelihood estimate.
    is_edge : ndarray of bool
        Whether the pair is in the graph, so that the toggle drops it.
    is_exact : ndarray of bool
        False where `change` comes from a quadratic model, and not from a refit.
    is_allowed : ndarray of bool
        Whether the toggled graph keeps to ``k`` and to the structure.
    price : float
        What an edge costs, in the units of `change`. No absent pair can have a larger change.
    size : int
        The number of variables.
    names, n_samples
        The variables' names and the number of samples, where known. A shrunk S has no samples.

    Examples
    --------
    >>> from sparseprec import EdgeEvidence, SparsePrecision, datasets
    >>> X = datasets.make_chain(4, 500).samples
    >>> evidence = SparsePrecision().fit(X).result_.edge_evidence()
    >>> isinstance(evidence, EdgeEvidence), evidence.unit, bool(evidence.matrix[0, 1] > 10)
    (True, 'EBIC points', True)
    """

    pairs: Ints
    change: Floats
    is_edge: np.ndarray
    is_exact: np.ndarray
    is_allowed: np.ndarray
    price: float
    size: int
    names: tuple[str, ...] | None
    n_samples: int | None

    def __dir__(self) -> list[str]:
        return without_dense(super().__dir__(), self, self.size)

    @property
    def unit(self) -> str:
        """That of `change`: "EBIC points", "deviance" if edges have no price, or "objective"."""
        if self.n_samples is None:
            return "objective"
        return "EBIC points" if self.price else "deviance"

    @dense_property
    def matrix(self) -> Floats:
        """`change` as a symmetric p x p array: 0 on the diagonal, NaN for pairs not asked for."""
        matrix = pair_matrix(self.size, self.pairs, self.change, np.nan)
        np.fill_diagonal(matrix, 0)
        return matrix

    def edge_table(self) -> dict[str, np.ndarray]:
        """Return a column for each attribute of a pair, with the least `change` first."""
        return self._table(np.argsort(self.change, kind="stable"))

    def _table(self, rows: Any) -> Table:
        titles = ("is_edge", "change", "is_exact", "is_allowed")
        return pair_table(self.pairs, self.names, {t: getattr(self, t) for t in titles}, rows)

    def __repr__(self) -> str:
        count, table = len(self.pairs), self._table(least_first(self.change))
        lines = [f"edge_evidence: the change in {self.unit} when one of {count:,} pairs is toggled"]
        if self.price:
            lines.append(f"  An edge costs {self.price:.3g}. A change near 0 is a close call.")
        if rough := count - int(self.is_exact.sum()):
            lines.append(f"  Approximate for {rough:,} pairs, which were not refitted.")
        else:
            del table["is_exact"]
        if self.is_allowed.all():
            del table["is_allowed"]
        return "\n".join([*lines, *table_lines(table, count)])
