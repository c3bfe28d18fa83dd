"""The latent graphical lasso, as a scikit-learn estimator."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from sparseprec._base.public import public
from sparseprec._base.run import Run
from sparseprec._base.types import Floats
from sparseprec._base.warn import warn
from sparseprec._estimators.base import PrecisionEstimator
from sparseprec._estimators.budget import Budget
from sparseprec._estimators.doubts import Tuning
from sparseprec._estimators.factor_model import factor_scores
from sparseprec._estimators.folds import split_rows
from sparseprec._estimators.graph_choice.factors.count import most_factors, rows_of
from sparseprec._estimators.likelihood import deviance_rows, ebic_edge_cost
from sparseprec._estimators.two_penalties.grid import Pair, Scales
from sparseprec._estimators.two_penalties.refits import latent_deviance
from sparseprec._estimators.two_penalties.tuning import Groups, Matrices, TwoPenalties, noise_level
from sparseprec._input.covariance import check_covariance
from sparseprec._input.samples import Dataset
from sparseprec._penalized import latent
from sparseprec._penalized.semidefinite import refuse_indefinite
from sparseprec._penalized.strongest import strongest
from sparseprec._results.latent import LatentResult
from sparseprec._results.result import Result
from sparseprec._results.summary import counted

# The ratio of neighbouring values of rank_penalty / alpha.
MIX_RATIO = 0.7


@public
@dataclass(eq=False, repr=False)
class LatentGraphicalLasso(
    ClassNamePrefixFeaturesOutMixin, TransformerMixin, TwoPenalties, PrecisionEstimator
):
    """The graph that remains given a few hidden factors, by `latent_graphical_lasso`.

    `precision_`, `covariance_`, `score` and `mahalanobis` are for the observed variables. The
    edges, the partial correlations, the tables and the pictures are of the sparse part.

    Parameters
    ----------
    alpha, rank_penalty : float, list, "ebic", "cv" or None
        The penalties on the edges and on the factors. Each is a number, a list of candidates, or
        left to a search: by the criterion that it names, or with None by that of the other.
    criterion : {"ebic", "cv"}, optional
        What ranks the candidates, if neither penalty names it. By default cross-validation for a
        list, and otherwise EBIC, which judges the edges and the rank by a refit with no penalty.
    cv, ebic_gamma, time_limit, n_jobs
        As in `GraphicalLasso`.
    tol, threads
        As in `latent_graphical_lasso`.
    standardize : bool
        Solve for the correlation matrix, so that the units of the variables do not matter.
    covariance, n_samples, correlation, ordinal, missing, constant, assume_centered, repair
        How X becomes S, as in `SparsePrecision`.

    Attributes
    ----------
    precision_, covariance_ : ndarray of shape (p, p)
        Those of the observed variables, which the factors make dense.
    sparse_precision_, partial_correlation_, edges_
        The sparse part: the graph given the factors.
    n_factors_ : int
        The rank of the fit. It tends to overcount: weak factors make up for the edges' shrinkage.
    n_strong_factors_ : int or None
        After tuning by EBIC, how many factors pay BIC's price in the refit. They come first, and
        are the better estimate of how many there are.
    loadings_ : ndarray of shape (p, n_factors_)
        Each variable's covariance, in its own units, with each factor of variance 1.
    result_ : LatentResult
        The solver's answer, for the matrix that was solved.
    location_, scale_, n_samples_
        As in `SparsePrecision`.
    alpha_, rank_penalty_ : float
        The penalties of the final fit.
    scores_ : dict of ndarray
        After tuning, a row for each candidate that was tried: "alpha", "rank_penalty", and "score",
        which is minus the EBIC or the mean of the held-out log-likelihoods in "fold_scores".

    Examples
    --------
    >>> import numpy as np
    >>> from sparseprec import LatentGraphicalLasso
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(1000, 12)) + rng.normal(size=(1000, 1))  # one factor
    >>> X[:, :2] += rng.normal(size=(1000, 1))  # and one edge
    >>> model = LatentGraphicalLasso().fit(X)
    >>> model.n_factors_, model.edges_.tolist(), model.transform(X).shape
    (1, [[0, 1]], (1000, 1))
    """

    alpha: Any = None
    rank_penalty: Any = None
    _: KW_ONLY
    standardize: bool = True

    _second = "rank_penalty"

    def transform(self, X: Any) -> Floats:
        """Return the factor scores: the mean of each factor, given the values that a row holds.

        With a rank or polychoric correlation, X is replaced by normal scores of its ranks.

        Parameters
        ----------
        X : array-like or data frame of shape (n, p)
            Samples, with the columns that were fitted.
        """
        check_is_fitted(self)
        return factor_scores(self, X, self._latent.loadings)

    @property
    def _latent(self) -> LatentResult:
        assert isinstance(self.result_, LatentResult)
        return self.result_

    @property
    def _n_features_out(self) -> int:
        return self.n_factors_

    def _solve(self, data: Dataset) -> Result:
        result: Result = self._solve_tuned({None: data}, lambda: [split_rows(data, self.cv)])
        return result

    def _keep(self, data: Dataset, result: Result) -> None:
        super()._keep(data, result)
        self.n_factors_ = self._latent.rank
        self.loadings_ = self._latent.loadings * data.scale[:, None]
        self.n_strong_factors_: int | None = None
        if (
            (tuning := self._how_tuned())
            and tuning.criterion == "ebic"
            and result.status == "optimal"
        ):
            deviance, strong = self._refit(data, self._latent, Budget(self.tol, None))
            self.n_strong_factors_ = strong if deviance < math.inf else None

    def _tuning(self, data: Dataset) -> Tuning | None:
        return self._how_tuned()

    def _check_fit(self, data: Dataset) -> None:
        most = most_factors(int((~data.isolated).sum()), rows_of(data))
        if self.n_factors_ > most:
            warn(
                f"The fit has {counted(self.n_factors_, 'factor')}, but the data can determine at "
                f"most {most}, so the factors stand in for edges or noise. Raise rank_penalty."
            )
        # Factors may well leave no edge between correlated variables.
        elif len(self.edges_) or not self.n_factors_:
            super()._check_fit(data)

    def _matrices(self, groups: Groups) -> Matrices:
        S = check_covariance(groups[None].covariance, matrices=latent.MATRICES)
        refuse_indefinite(S)
        return {None: S}

    def _solve_at(self, matrices: Matrices, pair: Pair, tol: float, start: Any, run: Run) -> Any:
        return latent.solve(matrices[None], latent.describe(matrices[None], *pair, tol), start, run)

    def _scales(self, groups: Groups) -> Scales:
        """A factor on all p variables costs as much as its edges at rank_penalty = p alpha.

        One edge costs as much as its factor at about rank_penalty = alpha. The walk starts midway.
        """
        S, (level,) = groups[None].covariance.dense(), noise_level(groups)
        count = max(math.ceil(math.log(1 / S.size, MIX_RATIO)), 1)
        mixes = [(1.0, S.size * MIX_RATIO**step) for step in range(count)]
        largest = float(strongest(S, 1)[0]) or float(S.variances.max())
        return Scales((largest, S.size * largest), mixes, level, count // 2)

    def _models(self, result: LatentResult) -> Sequence[Result]:
        return [result._observed]

    def _pattern(self, result: LatentResult) -> bytes:
        return np.append(result.edges, result.rank).tobytes()

    def _ebic(self, groups: Groups, result: LatentResult, budget: Budget) -> float:
        """Return the refit's EBIC, plus the price of an edge for each factor that the refit drops.

        Such weak factors take up what the penalty shrinks off the edges, which would otherwise
        come back as false edges. Data with no strong factor should get none, so there they pay in
        full.
        """
        data, (deviance, strong) = groups[None], self._refit(groups[None], result, budget)
        edge = deviance_rows(data.n_samples or 0) * ebic_edge_cost(data, self.ebic_gamma)
        weak = edge * (result.rank - strong) if strong else _prices(data, result).sum()
        return float(deviance + edge * len(result.edges) + weak)

    def _refit(self, data: Dataset, result: LatentResult, budget: Budget) -> tuple[float, int]:
        S, rows = data.covariance.dense(), deviance_rows(data.n_samples or 0)
        return latent_deviance(S, rows, result, _prices(data, result), budget, self.threads)


def _prices(data: Dataset, result: LatentResult) -> Floats:
    """Return BIC's price of each factor in turn. Each has one free loading fewer than the last."""
    return math.log(data.n_samples or 1) * (data.size - np.arange(result.rank, dtype=np.float64))
