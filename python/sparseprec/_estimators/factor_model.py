"""What an estimator offers when its graph was fitted beside hidden factors."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils import TransformerTags
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from sparseprec._base.dense import dense_property
from sparseprec._base.errors import InputError
from sparseprec._base.types import Floats
from sparseprec._estimators.base import PrecisionEstimator
from sparseprec._estimators.likelihood import deviations
from sparseprec._results.factors import ObservedPrecision, loadings_of


def _asks_for_factors(model: Any) -> bool:
    return not np.array_equal(model.n_factors, 0)


def factor_scores(model: PrecisionEstimator, X: Any, loadings: Floats) -> Floats:
    """``loadings`` are on the scale of the model's result."""
    samples = model._read_samples(X, allow_nan=model.missing != "error")
    if model.covariance is not None:
        raise InputError("Factor scores need the means, which a precomputed covariance lacks.")
    centred = deviations(samples, model.location_, model._spread, model._margins) / model.scale_
    precision = ObservedPrecision.of(model.result_.to_sparse(), loadings)
    # The scores are linear in the row, so its gaps take their conditional means.
    return precision.pulls(precision.completed(centred)) @ loadings


class FactorModel(PrecisionEstimator):
    """The covariance is that of the result's graph, plus its loadings times their transpose."""

    @cached_property
    def n_factors_(self) -> int:
        return int(self.loadings_.shape[1])

    @cached_property
    def loadings_(self) -> Floats:
        check_is_fitted(self)
        return np.asarray(loadings_of(self.result_) * self.scale_[:, None])

    @dense_property
    def precision_(self) -> Floats:
        self._require_dense(2 if self.n_factors_ else 1)
        matrix: Floats = self.sparse_precision_.toarray()
        if self.n_factors_:
            root = self._with_factors().root
            matrix -= root @ root.T
        return matrix

    @dense_property
    def covariance_(self) -> Floats:
        matrix = super().covariance_
        return matrix + self.loadings_ @ self.loadings_.T if self.n_factors_ else matrix

    def _observed_precision(self) -> Any:
        return sparse.csr_array(self.precision_) if self.n_factors_ else self.sparse_precision_

    def _with_factors(self) -> ObservedPrecision:
        return ObservedPrecision.of(self.sparse_precision_, self.loadings_)

    def _times_precision(self, rows: Floats) -> Floats:
        return self._with_factors().pulls(rows)

    @available_if(_asks_for_factors)  # type: ignore[untyped-decorator]
    def transform(self, X: Any) -> Floats:
        """Return the factor scores: the mean of each factor, given the values that a row holds.

        With a rank or polychoric correlation, X is replaced by normal scores of its ranks.

        Parameters
        ----------
        X : array-like or data frame of shape (n, p)
            Samples, with the columns that were fitted.
        """
        check_is_fitted(self)
        return factor_scores(self, X, loadings_of(self.result_))

    @available_if(_asks_for_factors)  # type: ignore[untyped-decorator]
    def fit_transform(self, X: Any, y: Any = None, sample_weight: Any = None) -> Floats:
        """Fit, and return the factor scores of the same rows.

        Parameters
        ----------
        X, y, sample_weight
            As in `fit`.
        """
        return np.asarray(self.fit(X, y, sample_weight).transform(X))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.transformer_tags = TransformerTags() if _asks_for_factors(self) else None
        return tags
