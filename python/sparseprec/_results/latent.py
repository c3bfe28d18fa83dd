"""The result of the latent graphical lasso."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sparseprec._base.dense import dense_property
from sparseprec._base.public import public
from sparseprec._base.types import Floats, dense_matrix, sparse_parts
from sparseprec._results.result import Result, Status
from sparseprec._results.summary import Summary, counted

THE_SPLIT = (
    "Other penalties split the same dependence differently between edges and factors, and weak "
    "factors may only make up for the shrinkage of the edges."
)


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LatentResult(Result):
    """A `Result` with hidden factors. The model's precision matrix is ``precision - low_rank``.

    `precision`, its inverse `covariance`, the edges, the tables and the exports are those of the
    sparse part: they describe the variables **given the factors**. `observed_precision` and
    `observed_covariance` describe the variables as they were measured.

    Attributes
    ----------
    edges, objective, lower_bound, status, problem, seconds, counters, history
        As in `Result`. The objective is the value at `precision` and `low_rank` together.
    certificate : None
        This solver writes no proof for `verify`.

    Examples
    --------
    >>> import numpy as np
    >>> from sparseprec import LatentResult, latent_graphical_lasso
    >>> result = latent_graphical_lasso(0.5 + 0.5 * np.eye(10), 0.1, 0.1)
    >>> isinstance(result, LatentResult), result.loadings.round(1).T
    (True, array([[0.7, 0.7, 0.7, 0.7, 0.7, 0.7, 0.7, 0.7, 0.7, 0.7]]))
    """

    # F of shape (p, rank), with low_rank = F F'.
    _root: Floats

    @property
    def rank(self) -> int:
        """The number of hidden factors."""
        return int(self._root.shape[1])

    @dense_property
    def low_rank(self) -> Floats:
        """The semidefinite p x p matrix that the factors take from `precision`."""
        product = self._root @ self._root.T
        return np.asarray((product + product.T) / 2)

    @cached_property
    def loadings(self) -> Floats:
        """Each variable's covariance with each factor, of shape (p, rank).

        The factors are uncorrelated and have variance 1, so that ``observed_covariance`` is
        ``covariance + loadings @ loadings.T``. Any rotation of them fits as well. This one makes
        ``loadings.T @ precision @ loadings`` diagonal and descending, as in factor analysis.
        """
        slopes = np.linalg.solve(dense_matrix(self._parts), self._root)
        # Woodbury: inv(T - F F') = inv(T) + inv(T) F inv(I - F' inv(T) F) F' inv(T).
        shares, rotation = np.linalg.eigh(self._root.T @ slopes)
        loadings = (slopes @ rotation / np.sqrt(1 - shares))[:, ::-1]
        return np.asarray(loadings * np.where(np.sqrt(self._diagonal) @ loadings < 0, -1, 1))

    @dense_property
    def observed_precision(self) -> Floats:
        """``precision - low_rank``, which is positive definite."""
        return dense_matrix(self._parts) - self.low_rank

    @dense_property
    def observed_covariance(self) -> Floats:
        """The inverse of `observed_precision`: the model's estimate of S."""
        inverse = np.linalg.inv(self.observed_precision)
        return np.asarray((inverse + inverse.T) / 2, dtype=np.float64)

    @property
    def _observed(self) -> Result:
        if not self.rank:
            return self
        diagonal, edges, values = sparse_parts(self.observed_precision)
        return Result(
            edges=edges,
            objective=self.objective,
            lower_bound=-np.inf,
            status=Status.UNPROVED,
            problem=self.problem,
            _diagonal=diagonal,
            _values=values,
        )

    def _summary(self) -> Summary:
        summary = super()._summary()
        factors = counted(self.rank, "hidden factor")
        given = f"These edges remain given {factors}." if self.rank else "It has no hidden factor."
        return replace(
            summary,
            title=summary.title.replace(" edges,", f" edges, {counted(self.rank, 'factor')},"),
            found=f"{summary.found} {given}",
            caution=f"{summary.caution} {THE_SPLIT}",
            # edge_intervals knows of no factors.
            advice=[line.replace("edge_intervals or ", "") for line in summary.advice],
        )
