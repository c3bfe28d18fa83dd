"""The result of an estimator that solves one problem for each column."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from sparseprec import _core
from sparseprec._base.dense import dense_property
from sparseprec._base.errors import InputError
from sparseprec._base.public import public
from sparseprec._base.types import Floats
from sparseprec._results.result import Result
from sparseprec._results.summary import Summary


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ColumnwiseResult(Result):
    """A `Result` whose `precision` is symmetric but **need not be positive definite**.

    `objective` and `lower_bound` are sums over the columns' own problems. They describe `columns`,
    the answer before symmetrisation.

    Attributes
    ----------
    edges, objective, lower_bound, status, problem, seconds, counters, history, certificate
        As in `Result`.

    Examples
    --------
    >>> from sparseprec import ColumnwiseResult, clime, datasets
    >>> S = datasets.make_chain(4, 500).correlation
    >>> result = clime(S, alpha=0.2)
    >>> isinstance(result, ColumnwiseResult), result.columns.shape, result.is_positive_definite
    (True, (4, 4), True)
    """

    _columns: sparse.csc_array

    @dense_property
    def columns(self) -> Floats:
        """The p x p estimate before symmetrisation: column j answers problem j."""
        return np.asarray(self._columns.toarray())

    @cached_property
    def is_positive_definite(self) -> bool:
        """Whether this `precision` happens to be positive definite."""
        return bool((self._diagonal > 0).all() and _core.sparse_log_det(self._parts) > -np.inf)

    @dense_property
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

    def _summary(self) -> Summary:
        answer = "yes" if self.is_positive_definite else "no"
        promise = f"{answer} (this method cannot promise a positive definite matrix)"
        summary = super()._summary()
        return replace(summary, details=[*summary.details, ("definite", promise)])
