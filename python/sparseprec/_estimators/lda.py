"""Linear discriminant analysis on an estimated precision matrix."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
from scipy import sparse, special
from sklearn.base import ClassifierMixin, clone
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_array, column_or_1d, validate_data

from sparseprec._base.errors import InputError, name_variables
from sparseprec._base.public import public
from sparseprec._base.types import Floats, Ints, Names
from sparseprec._base.warn import warn
from sparseprec._estimators.base import (
    Estimator,
    PrecisionEstimator,
    check_precision_estimator,
    precision_of,
)
from sparseprec._estimators.sparse_precision import SparsePrecision
from sparseprec._input.covariance import column_names
from sparseprec._input.diagnosis.codes import missing_codes
from sparseprec._input.samples import Dataset, InputOptions
from sparseprec._input.samples.em import em_moments
from sparseprec._input.samples.ordinal import ordered_categories
from sparseprec._input.samples.prepare import as_samples


@public
@dataclass(eq=False, repr=False)
class PrecisionLDA(ClassifierMixin, Estimator):
    """A classifier for Gaussian classes that share one precision matrix.

    The precision is estimated from the rows less their class means, whose covariance is the pooled
    within-class covariance (divided by n).

    Parameters
    ----------
    estimator : estimator, optional
        One of this package's, or any scikit-learn estimator that sets ``precision_``. By default
        ``SparsePrecision(method="local")``. If its ``missing`` allows NaN, so does the
        classifier, which then judges a row by the values that it holds. Under "em" the class means
        are those of EM too. Its ``correlation`` cannot be "polychoric".
    priors : array-like of shape (classes,), optional
        The probabilities of the sorted classes; by default their shares of the rows.

    Attributes
    ----------
    estimator_ : estimator
        The fitted copy, with the graph.
    classes_, priors_ : ndarray of shape (classes,)
        The sorted labels, and the probability of each.
    means_ : ndarray of shape (classes, p)
        The mean of each class.
    coef_, intercept_ : ndarray of shapes (classes, p) and (classes,)
        The linear scores. Two classes have one: the log odds of the second.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sparseprec import PrecisionLDA
    >>> X, y = load_iris(return_X_y=True)
    >>> PrecisionLDA().fit(X, y).predict(X[[0, 50, 100]]).tolist()
    [0, 1, 2]
    """

    estimator: Any = None
    _: KW_ONLY
    priors: Any = None

    def fit(self, X: Any, y: Any) -> Self:
        """Estimate the class means and their shared precision.

        Parameters
        ----------
        X : array-like or data frame of shape (n, p)
            The samples.
        y : array-like of shape (n,)
            The class of each row.
        """
        self._forget_fit()
        chosen = SparsePrecision(method="local") if self.estimator is None else self.estimator
        check_precision_estimator(chosen)
        if getattr(chosen, "correlation", None) == "polychoric":
            raise InputError(
                'PrecisionLDA cannot use correlation="polychoric": ratings less their class means '
                "are no longer ordinal. Pass another correlation."
            )
        names, self._categories = column_names(X), ordered_categories(X)
        samples = as_samples(X, names, allow_nan=self._allows_nan())
        validate_data(self, X, y, skip_check_array=True)
        self.n_features_in_ = samples.shape[1]
        self.classes_, labels = _check_labels(y, len(samples))
        self.priors_ = _check_priors(self.priors, np.bincount(labels))
        self.means_ = _class_means(samples, labels, self.classes_, names)
        if getattr(chosen, "missing", None) == "em" and np.isnan(samples).any():
            self.means_ = _means_by_em(samples, labels, self.means_)
        residuals, fitted = samples - self.means_[labels], clone(chosen)
        # The estimator checks the residuals, in which a code is no longer one number.
        if coded := missing_codes(Dataset.from_samples(samples, InputOptions(), names)):
            warn(coded)
        if isinstance(fitted, PrecisionEstimator):
            self._precision = fitted._fit_named(residuals, names)._observed_precision()
        else:
            fitted.fit(residuals)
            self._precision = sparse.csr_array(precision_of(fitted))
        # Scores are taken about the centre, so that large means do not cancel.
        self._centre = self.priors_ @ self.means_
        offsets = self.means_ - self._centre
        self._weights = offsets @ self._precision
        self._levels = np.log(self.priors_) - (self._weights * offsets).sum(axis=1) / 2
        self.coef_, self.intercept_ = self._weights, self._levels - self._weights @ self._centre
        if len(self.classes_) == 2:
            self.coef_, self.intercept_ = np.diff(self.coef_, axis=0), np.diff(self.intercept_)
        self.estimator_ = fitted
        return self

    def decision_function(self, X: Any) -> Floats:
        """Return a score for each row and class; for two classes, the log odds of the second.

        Parameters
        ----------
        X : array-like or data frame of shape (n, p)
            Samples, with the columns that were fitted.
        """
        scores = self._scores(X)
        return scores[:, 1] - scores[:, 0] if len(self.classes_) == 2 else scores

    def predict(self, X: Any) -> Any:
        """Return the most probable class of each row.

        Parameters
        ----------
        X : array-like or data frame of shape (n, p)
            Samples, with the columns that were fitted.
        """
        best = self._scores(X).argmax(axis=1)
        return self.classes_[best]

    def predict_proba(self, X: Any) -> Floats:
        """Return the probability of each of `classes_`, a row for each sample.

        Parameters
        ----------
        X : array-like or data frame of shape (n, p)
            Samples, with the columns that were fitted.
        """
        return np.exp(self.predict_log_proba(X))

    def predict_log_proba(self, X: Any) -> Floats:
        """Return the logarithm of `predict_proba`, without underflow.

        Parameters
        ----------
        X : array-like or data frame of shape (n, p)
            Samples, with the columns that were fitted.
        """
        return np.asarray(special.log_softmax(self._scores(X), axis=1))

    def _scores(self, X: Any) -> Floats:
        centred = self._read_samples(X, allow_nan=self._allows_nan()) - self._centre
        missing = np.isnan(centred)
        centred[missing] = 0
        scores: Floats = centred @ self._weights.T + self._levels
        for row in np.flatnonzero(missing.any(axis=1)):
            # The observed part's precision is the Schur complement of the missing block.
            gaps = np.flatnonzero(missing[row])
            block = self._precision[gaps]
            pulls = (block @ centred[row])[:, None] - self._weights[:, gaps].T
            scores[row] += (pulls * np.linalg.solve(block[:, gaps].toarray(), pulls)).sum(0) / 2
        return scores

    def _allows_nan(self) -> bool:
        return isinstance(self.estimator, PrecisionEstimator) and self.estimator.missing != "error"

    def __sklearn_is_fitted__(self) -> bool:
        return "estimator_" in vars(self)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self._allows_nan()
        return tags


def _check_labels(y: Any, n: int) -> tuple[Any, Ints]:
    try:
        y = column_or_1d(check_array(y, ensure_2d=False, dtype=None, input_name="y"), warn=True)
        check_classification_targets(y)
    except (TypeError, ValueError) as error:
        raise InputError(f"y must hold a class label for each row. {error}") from None
    if len(y) != n:
        raise InputError(f"X has {n} samples, but y has {len(y)} labels.")
    classes, labels = np.unique(y, return_inverse=True)
    if len(classes) < 2:
        raise InputError("y holds one class, but at least 2 are needed.")
    if len(classes) == n:
        raise InputError("Each class has one sample, which leaves no spread within the classes.")
    return classes, labels


def _check_priors(priors: Any, counts: Ints) -> Floats:
    if priors is None:
        return np.asarray(counts / counts.sum())
    try:
        shares = np.asarray(priors, dtype=np.float64)
    except (TypeError, ValueError):
        shares = np.empty(0)
    if shares.shape != counts.shape or not (shares > 0).all() or abs(shares.sum() - 1) > 1e-6:
        raise InputError(
            f"priors must be {len(counts)} positive numbers that sum to 1, not {priors!r}."
        )
    return np.asarray(shares / shares.sum())


def _class_means(samples: Floats, labels: Ints, classes: Any, names: Names) -> Floats:
    means = np.empty((len(classes), samples.shape[1]))
    for index, label in enumerate(classes):
        rows = samples[labels == index]
        if (empty := np.flatnonzero(np.isnan(rows).all(axis=0))).size:
            where = name_variables(empty.tolist(), names)
            raise InputError(f"Class {label} has no value in {where}. Leave it out.")
        # Shifting by the minimum makes the residuals of a constant column exactly zero.
        least = np.nanmin(rows, axis=0)
        means[index] = least + np.nanmean(rows - least, axis=0)
    return means


def _means_by_em(samples: Floats, labels: Ints, means: Floats) -> Floats:
    """Correct the ``means`` of the known values for what the other columns say of the gaps.

    The residuals are regressed on the indicators of the classes, through their joint covariance.
    """
    residuals = samples - means[labels]
    spread = np.nanstd(residuals, axis=0)
    varies = spread > 0
    indicators = np.eye(len(means))[:, 1:]
    indicators = (indicators - indicators[labels].mean(axis=0)) / indicators[labels].std(axis=0)
    scores = np.hstack([indicators[labels], residuals[:, varies] / spread[varies]])
    joint, count = em_moments(scores, None), indicators.shape[1]
    slopes = np.linalg.solve(joint.covariance[:count, :count], joint.covariance[:count, count:])
    corrected = means.copy()
    corrected[:, varies] += (joint.mean[count:] + indicators @ slopes) * spread[varies]
    return corrected
