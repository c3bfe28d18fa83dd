"""The result of an estimator that solves one problem for each column."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from sparseprec._errors import InputError
from sparseprec._native import Run
from sparseprec._problem import Problem
from sparseprec._result import Result
from sparseprec._types import Floats

if TYPE_CHECKING:
    from sparseprec._core import RawColumnPath, RawSolution


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ColumnwiseResult(Result):
    """A `Result` whose `precision` is symmetric but **need not be positive definite**.

    `objective` and `lower_bound` are sums over the columns' own problems. They describe `columns`,
    the answer before symmetrisation.
    """

    _columns: sparse.csc_array

    @property
    def columns(self) -> Floats:
        """The p x p estimate before symmetrisation: column j answers problem j."""
        return np.asarray(self._columns.toarray())

    @cached_property
    def is_positive_definite(self) -> bool:
        """Whether this `precision` happens to be positive definite."""
        try:
            np.linalg.cholesky(self.precision)
        except np.linalg.LinAlgError:
            return False
        return True

    @cached_property
    def covariance(self) -> Floats:
        """The inverse of `precision`: a covariance matrix only if `is_positive_definite`."""
        try:
            inverse = np.linalg.inv(self.precision)
        except np.linalg.LinAlgError:
            raise InputError(
                f"This {self.problem.kind} estimate is singular, so it has no covariance matrix. "
                "Use a smaller alpha, or graphical_lasso."
            ) from None
        return np.asarray((inverse + inverse.T) / 2, dtype=np.float64)

    def _summary_rows(self) -> list[tuple[str, str]]:
        answer = "yes" if self.is_positive_definite else "no"
        promise = f"{answer} (this method cannot promise a positive definite matrix)"
        return [*super()._summary_rows(), ("definite", promise)]


def wrap_columns(
    path: RawColumnPath, index: int, problem: Problem, run: Run, *, keep_larger: bool = False
) -> ColumnwiseResult:
    """Return one point of a path. Of entries ij and ji, the smaller in size is kept by default."""
    point, size = path["points"][index], problem.size
    rows, values = point["rows"], point["values"]
    owners = np.repeat(np.arange(size), point["counts"])
    columns = sparse.csc_array((values, (rows, owners)), shape=(size, size))
    off = rows != owners
    keys = (np.minimum(rows, owners) * size + np.maximum(rows, owners))[off]
    pairs, slots = np.unique(keys, return_inverse=True)
    upper, lower = sides = np.zeros((2, len(pairs)))
    sides[(rows > owners)[off].astype(int), slots] = values[off]
    kept = np.where((np.abs(upper) <= np.abs(lower)) != keep_larger, upper, lower)
    raw: RawSolution = {
        "diagonal": columns.diagonal(),
        "edges": np.column_stack(np.divmod(pairs[kept != 0], size)).astype(np.int64),
        "values": kept[kept != 0],
        "objective": point["objective"],
        "lower_bound": point["lower_bound"],
        "status": path["status"],
        "counters": {"iterations": path["iterations"]},
        "dual": None,
    }
    return ColumnwiseResult._from_core(raw, problem, run, _columns=columns)
