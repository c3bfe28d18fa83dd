"""CLIME as a scikit-learn estimator."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from sparseprec._base.checks import check_number
from sparseprec._base.public import public
from sparseprec._base.types import Floats
from sparseprec._base.warn import warn
from sparseprec._estimators.budget import Budget
from sparseprec._estimators.penalized import Outcome, PenalizedEstimator
from sparseprec._input.covariance import check_covariance
from sparseprec._input.samples import Dataset
from sparseprec._penalized.clime import MATRICES, clime_path
from sparseprec._results.columnwise import ColumnwiseResult
from sparseprec._results.result import Result

# On a correlation matrix no edge appears above 0.5; this leaves room for uneven variances.
LARGEST_ALPHA = 0.8


@public
@dataclass(eq=False, repr=False)
class Clime(PenalizedEstimator):
    """A sparse precision matrix by constrained L1 minimisation; see `clime`.

    The estimate **need not be positive definite**. If it is not, `fit` warns and `score` is
    ``-inf``, so "cv" and "ebic" pass over such candidates.

    Parameters
    ----------
    alpha : float, list or str
        The width of the constraint, or a list or a rule as in `GraphicalLasso`. The guarantee of
        "error_control" is proved for the graphical lasso only.
    perturb : bool or float
        As in `clime`. It is on by default, as in R's clime, and makes every alpha feasible.
    standardize : bool
        Solve for the correlation matrix. It is on by default, as in R's clime.
    alphas, cv, ebic_gamma, density, error_level, stars_threshold, n_resamples, random_state
        As in `GraphicalLasso`.
    tol, time_limit, threads, n_jobs
        As in `GraphicalLasso`.
    covariance, n_samples, correlation, ordinal, missing, constant, assume_centered, repair
        How X becomes S, as in `SparsePrecision`.

    Attributes
    ----------
    precision_, covariance_, partial_correlation_, location_, edges_, result_
        As in `SparsePrecision`.
    alpha_, alphas_, cv_scores_, ebic_
        As in `GraphicalLasso`.

    Examples
    --------
    >>> from sparseprec import Clime, datasets
    >>> X = datasets.make_chain(4, 500).samples
    >>> Clime(alpha=0.2).fit(X).edges_.tolist()
    [[0, 1], [1, 2], [2, 3]]
    """

    alpha: Any = 0.1
    _: KW_ONLY
    perturb: bool | float = True
    standardize: bool = True

    def _path(self, data: Dataset, alphas: Sequence[Any], budget: Budget) -> Sequence[Outcome]:
        return clime_path(
            check_covariance(data.covariance, matrices=MATRICES),
            [check_number(alpha, "alpha", finite=True) for alpha in alphas],
            perturb=self.perturb,
            tol=budget.tol,
            time_limit=budget.seconds_left,
            threads=self.threads,
        )

    def _largest_alpha(self, data: Dataset) -> float:
        return LARGEST_ALPHA

    def _stride(self, merits: Floats, count: int) -> int:
        # Each call restarts the simplex path at alpha = 1, so doubling the batch bounds the waste.
        return len(merits)

    def _solve(self, data: Dataset) -> Result:
        result = super()._solve(data)
        if isinstance(result, ColumnwiseResult) and not result.is_positive_definite:
            warn(
                f"The CLIME estimate at alpha={self.alpha_:g} is not positive definite, so it has "
                'no likelihood. Its graph still stands; alpha="cv" chooses among definite ones.',
                UserWarning,
            )
        return result
