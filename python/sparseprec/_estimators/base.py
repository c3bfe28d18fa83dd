"""What all precision estimators share.

A subclass is a dataclass, ``@dataclass(eq=False, repr=False)``, that lists its own options (those
after ``_: KW_ONLY`` are keyword-only) and implements `_solve`. It inherits the input options.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted, validate_data

from sparseprec._base.checks import check_choice
from sparseprec._base.dense import dense_property, is_dense, without_dense
from sparseprec._base.errors import InputError, Interrupted
from sparseprec._base.memory import require_memory
from sparseprec._base.pickles import with_format, without_format
from sparseprec._base.types import Floats, Ints
from sparseprec._base.warn import IN_REFIT, warn
from sparseprec._estimators import likelihood
from sparseprec._estimators.doubts import Tuning, doubt_about
from sparseprec._estimators.held_out import Calibration, Yardstick
from sparseprec._input.covariance import check_covariance, mean_products
from sparseprec._input.diagnosis import check_data
from sparseprec._input.samples import Dataset, InputOptions, prepare
from sparseprec._input.samples.correlation import margins
from sparseprec._input.samples.ordinal import Categories, check_same_categories, ordered_categories
from sparseprec._input.samples.prepare import as_samples, refuse_weights_of_a_matrix, usable_rows
from sparseprec._input.samples.weights import check_weights
from sparseprec._results import export
from sparseprec._results.result import Result

USE_SPARSE = "Read sparse_precision_ or edges_ instead."


class Estimator(BaseEstimator):
    """A scikit-learn estimator whose pickles carry the version of their layout."""

    # Unless a fit to ordered categoricals sets them. Pickles of format 1 lack them.
    _categories: Categories | None = None

    def __getstate__(self) -> dict[str, Any]:
        return with_format(super().__getstate__())

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(without_format(state, self))

    def _forget_fit(self) -> None:
        for name in [name for name in vars(self) if name.endswith("_")]:
            delattr(self, name)

    def _read_samples(self, X: Any, *, allow_nan: bool) -> Floats:
        """Return new samples, checked against the columns that were fitted."""
        check_is_fitted(self)
        if len(getattr(X, "shape", ())) == 2:
            validate_data(self, X, reset=False, skip_check_array=True)
            by_order = getattr(self, "correlation", None) == "polychoric"
            check_same_categories(X, self._categories or {}, self._names(), by_order=by_order)
            return as_samples(X, self._names(), allow_nan=allow_nan, by_order=by_order)
        samples = as_samples(X, None, allow_nan=allow_nan)
        validate_data(self, samples, reset=False, skip_check_array=True)
        return samples

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _names(self) -> tuple[str, ...] | None:
        return tuple(self.feature_names_in_) if hasattr(self, "feature_names_in_") else None


class SolverEstimator(InputOptions, Estimator):
    """An estimator with the input options and a ``result_``, whose dense attributes are lazy."""

    def __dir__(self) -> list[str]:
        # scikit-learn's own reads each attribute, to leave out those that raise.
        is_fitted = self.__sklearn_is_fitted__()
        names = without_dense(
            object.__dir__(self), self, self.result_.problem.size if is_fitted else 0
        )
        return [
            name for name in names if (is_fitted if is_dense(self, name) else hasattr(self, name))
        ]

    def __sklearn_is_fitted__(self) -> bool:
        return "result_" in vars(self)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.missing != "error" and self.covariance is None
        return tags


class PrecisionEstimator(SolverEstimator):
    """The base of the estimators of a sparse precision matrix.

    `SparsePrecision` describes the input options and the fitted attributes that they all have.
    """

    # Unless a fit by ranks or polychoric correlations sets them. Pickles of format 1 lack them.
    _margins: Floats | None = None
    _calibration: Calibration | None = None

    @property
    def _is_penalized(self) -> bool:
        """Whether a penalty shrinks the edges, which suits a singular S."""
        return hasattr(self, "alpha") or hasattr(self, "alphas")

    def _solve(self, data: Dataset) -> Result:
        """Solve for ``data.covariance``, and set own attributes."""
        raise NotImplementedError

    def _solve_resample(self, data: Dataset) -> Result:
        """Solve one of many resamples, for which no proof is needed."""
        return self._solve(data)

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Estimate the precision matrix.

        Parameters
        ----------
        X : array-like, sparse matrix or data frame of shape (n, p)
            The samples, or with ``covariance="precomputed"`` their p x p covariance. Ordered
            categories are numbered from 1.
        y : ignored
            Present for scikit-learn's pipelines.
        sample_weight : array-like of shape (n,), optional
            How much each row counts, as in a survey or under decay in time. Only their ratios
            matter: criteria take ``sum(w) ** 2 / sum(w ** 2)`` for n.

        Returns
        -------
        self
        """
        return self._fit_named(X, None, sample_weight)

    def _fit_named(self, X: Any, names: Sequence[str] | None, sample_weight: Any = None) -> Self:
        """Fit, with ``names`` for the columns of an array."""
        self._forget_fit()
        data = prepare(X, self, names, sample_weight)
        self._categories = ordered_categories(X)
        validate_data(self, X, skip_check_array=True)
        self.n_features_in_ = data.size
        if names is not None:
            self.feature_names_in_ = np.array(names, dtype=object)
        check_data(data, is_penalized=self._is_penalized)
        try:
            self._keep(data, self._solve(data))
        except Interrupted as stop:
            if isinstance(stop.result, Result):
                self._keep(data, stop.result)
            raise
        self._check_fit(data)
        return self

    def _tuning(self, data: Dataset) -> Tuning | None:
        """Return how the fit's settings were chosen, or None if the user fixed them."""
        return None

    def _check_fit(self, data: Dataset) -> None:
        if IN_REFIT.get():
            return
        tuning = self._tuning(data)
        if doubt := doubt_about(data, self.result_, tuning, is_penalized=self._is_penalized):
            warn(doubt)

    def _matrix_name(self, data: Dataset) -> str | None:
        """Return the matrix of the last solve in words, unless it is the plain covariance."""
        return data.matrix_name

    def _with_matrix_name(self, data: Dataset, result: Result) -> Result:
        if result.problem.matrix is None and (name := self._matrix_name(data)):
            return replace(result, problem=replace(result.problem, matrix=name))
        return result

    def _keep(self, data: Dataset, result: Result) -> None:
        self.result_ = self._with_matrix_name(data, result)
        self.edges_: Ints = result.edges
        self.location_, self.scale_, self.n_samples_ = data.location, data.scale, data.n_samples
        _, self._spread, _, self._margins, self._calibration = Yardstick.of(data)
        # Keep S if it was formed. If not, the samples that it comes from are far smaller.
        S = data.covariance
        self._scaled_samples = None if S.is_formed else S.samples
        if S.is_formed:
            self.input_covariance_ = S.matrix

    def _require_dense(self, matrices: int) -> None:
        check_is_fitted(self)
        require_memory(len(self.scale_), matrices, USE_SPARSE)

    @dense_property
    def input_covariance_(self) -> Floats:
        self._require_dense(1)
        return mean_products(np.asarray(self._scaled_samples))

    @cached_property
    def sparse_precision_(self) -> Any:
        check_is_fitted(self)
        return likelihood.sparse_precision(self.result_, self.scale_)

    def _observed_precision(self) -> Any:
        """Return `precision_` in CSR form. With hidden factors it is not `sparse_precision_`."""
        if (observed := self.result_._observed) is self.result_:
            return self.sparse_precision_
        return likelihood.sparse_precision(observed, self.scale_)

    @dense_property
    def precision_(self) -> Floats:
        self._require_dense(1)
        return np.asarray(self._observed_precision().toarray())

    @dense_property
    def covariance_(self) -> Floats:
        self._require_dense(3)
        return self.result_._observed.covariance * np.outer(self.scale_, self.scale_)

    @dense_property
    def partial_correlation_(self) -> Floats:
        self._require_dense(1)
        roots = np.sqrt(self.result_._diagonal)
        matrix = np.asarray((-likelihood.sparse_precision(self.result_, roots)).toarray())
        np.fill_diagonal(matrix, 1)
        return matrix

    def to_frame(self, matrix: str = "partial_correlation") -> Any:
        """Return a p x p matrix in the data's own units, as a pandas data frame with names.

        Parameters
        ----------
        matrix : {"partial_correlation", "precision", "covariance"}
            Which one.
        """
        check_choice(matrix, "matrix", ("partial_correlation", "precision", "covariance"))
        return export.labelled(getattr(self, f"{matrix}_"), self.result_.problem.names)

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """Return the mean Gaussian log-likelihood of new samples; higher is better.

        Incomplete rows are dropped under listwise deletion, and count by their marginal density
        under pairwise deletion and EM. With a rank correlation, X is replaced by the normal scores
        of its ranks among the rows that were fitted. With polychoric correlations, the answer is
        an estimate of the likelihood of the latent variables behind X.

        Parameters
        ----------
        X : array-like or data frame of shape (n, p)
            The samples, or with ``covariance="precomputed"`` their p x p covariance.
        y : ignored
            Present for scikit-learn's pipelines.
        sample_weight : array-like of shape (n,), optional
            How much each row counts in the mean.

        Returns
        -------
        float
        """
        samples = self._read_samples(X, allow_nan=self.missing != "error")
        if self.covariance is not None:
            refuse_weights_of_a_matrix(sample_weight)
            matrix = check_covariance(samples).matrix
            return likelihood.covariance_log_likelihood(self.result_._observed, self.scale_, matrix)
        return self._score_rows(samples, sample_weight)

    def _score_rows(self, samples: Floats, sample_weight: Any) -> float:
        weights = check_weights(sample_weight, len(samples))
        kept = usable_rows(samples, self.missing, weights)
        if not kept.any():
            raise InputError("X has no row left to score once missing values are dropped.")
        samples, weights = samples[kept], None if weights is None else weights[kept]
        fitted = self._margins
        if fitted is None and self.correlation != "pearson":
            fitted = margins(samples)
        yardstick = Yardstick(self.location_, self._spread, self.scale_, fitted, self._calibration)
        return yardstick.scorer(samples, weights)(self.result_._observed)

    def mahalanobis(self, X: Any) -> Floats:
        """Return the squared Mahalanobis distance of each complete row from `location_`.

        Parameters
        ----------
        X : array-like or data frame of shape (n, p)
            Samples with no missing value.
        """
        centred = self._read_samples(X, allow_nan=False) - self.location_
        return np.asarray(np.einsum("ij,ij->i", self._times_precision(centred), centred))

    def _times_precision(self, rows: Floats) -> Floats:
        return np.asarray(rows @ self._observed_precision())


def check_precision_estimator(estimator: Any) -> None:
    """Refuse what cannot be cloned and then fitted to samples."""
    if isinstance(estimator, type) or not all(hasattr(estimator, m) for m in ("fit", "get_params")):
        raise InputError(f"estimator must be one such as GraphicalLasso(0.1), not {estimator!r}.")
    if getattr(estimator, "_fits_groups", False):
        raise InputError(
            f"estimator must fit one graph to one table, but {type(estimator).__name__} fits a "
            "graph to each group. Pass one such as GraphicalLasso or SparsePrecision."
        )
    if getattr(estimator, "covariance", None) == "precomputed":
        raise InputError('estimator is fitted to samples here. Drop its covariance="precomputed".')


def precision_of(fitted: Any) -> Floats:
    """Return the precision matrix of another library's estimator, or of a search's best one."""
    precision = getattr(getattr(fitted, "best_estimator_", fitted), "precision_", None)
    if precision is None:
        raise InputError(f"estimator must set precision_, which {type(fitted).__name__} does not.")
    return np.asarray(precision, dtype=np.float64)
