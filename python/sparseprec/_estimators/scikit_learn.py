"""The options, attributes and methods that scikit-learn's graphical lasso has beyond ours."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.utils import metadata_routing
from sklearn.utils.validation import check_is_fitted

from sparseprec._base.checks import check_choice, check_count, check_number
from sparseprec._base.errors import InputError
from sparseprec._base.types import Floats
from sparseprec._estimators.base import PrecisionEstimator
from sparseprec._estimators.likelihood import LOG_TWO_PI
from sparseprec._results.result import Result


@dataclass(eq=False, repr=False, kw_only=True)
class ScikitLearnInterface(PrecisionEstimator):
    """A mixin that stores nothing of a fit.

    So an estimator that was pickled without these options reads their defaults from the class,
    and has all the attributes.
    """

    mode: str = "cd"
    enet_tol: float = 1e-4
    max_iter: int = 100
    verbose: bool | int = False
    eps: float = float(np.finfo(np.float64).eps)

    store_precision = True
    __metadata_request__score = {"X_test": metadata_routing.UNUSED}  # noqa: RUF012

    def _check_solver_options(self) -> None:
        check_choice(self.mode, "mode", ("cd", "lars"))
        check_number(self.enet_tol, "enet_tol", positive=True)
        check_count(self.max_iter, "max_iter")
        check_number(self.eps, "eps")
        if not isinstance(self.verbose, bool | np.bool_):
            check_count(self.verbose, "verbose")

    def _report(self, result: Result) -> Result:
        if self.verbose:
            for cost, gap in _costs(result):
                print(f"[{type(self).__name__}] cost {cost:.6e}, duality gap {gap:.3e}")
        return result

    @property
    def n_iter_(self) -> int:
        check_is_fitted(self)
        # The core adds up the components that it solves apart, where scikit-learn sweeps them all
        # at once. Screening, which alone solves a problem with no edge, counts as a pass.
        counters, lone = self.result_.counters, len(self.scale_) - len(np.unique(self.edges_))
        solved = max(counters.get("components", 1) - lone, 1)
        return max(math.ceil(counters.get("iterations", 0) / solved), 1)

    @property
    def costs_(self) -> list[tuple[float, float]]:
        check_is_fitted(self)
        return _costs(self.result_)

    def get_precision(self) -> Floats:
        """Return `precision_`."""
        return self.precision_

    def error_norm(
        self, comp_cov: Any, norm: str = "frobenius", scaling: bool = True, squared: bool = True
    ) -> float:
        """Return the size of the difference between a covariance matrix and `covariance_`.

        Parameters
        ----------
        comp_cov : array-like of shape (p, p)
            The matrix to compare with.
        norm : {"frobenius", "spectral"}
            The root of the sum of the squared entries, or the largest singular value.
        scaling : bool
            Divide the squared norm by p.
        squared : bool
            If False, return the root of that.
        """
        is_spectral = check_choice(norm, "norm", ("frobenius", "spectral")) == "spectral"
        other, size = np.asarray(comp_cov, dtype=np.float64), len(self.covariance_)
        if other.ndim and other.shape != (size, size):
            raise InputError(f"comp_cov must be {size} x {size}, not of shape {other.shape}.")
        length = float(np.linalg.norm(other - self.covariance_, 2 if is_spectral else None))
        length /= math.sqrt(size) if scaling else 1
        return length**2 if squared else length

    def score(
        self, X: Any = None, y: Any = None, sample_weight: Any = None, *, X_test: Any = None
    ) -> float:
        """Return the mean Gaussian log-likelihood of new samples, as `SparsePrecision` does.

        Parameters
        ----------
        X : array-like or data frame of shape (n, p)
            The samples. With ``covariance="precomputed"`` their mean is taken to be zero, and a
            symmetric p x p matrix is read as their covariance.
        y : ignored
            Present for scikit-learn's pipelines.
        sample_weight : array-like of shape (n,), optional
            How much each row counts in the mean.
        X_test : array-like or data frame of shape (n, p)
            scikit-learn's name for ``X``.
        """
        if (X is None) == (X_test is None):
            raise InputError("score takes the samples once, as X or as X_test.")
        X = X_test if X is None else X
        if self.covariance is not None:
            samples = self._read_samples(X, allow_nan=self.missing != "error")
            if not _is_meant_symmetric(samples):
                return self._score_rows(samples, sample_weight)
        return super().score(X, sample_weight=sample_weight)


def _costs(result: Result) -> list[tuple[float, float]]:
    """Return the objective and the gap as they fell, with scikit-learn's constant in the first."""
    constant = 2 * result.problem.size * LOG_TWO_PI
    known = [at for at in result.history if math.isfinite(at.objective)]
    pairs = ((at.objective + constant, max(at.objective - at.lower_bound, 0.0)) for at in known)
    return list(dict.fromkeys(pairs))


def _is_meant_symmetric(matrix: Floats) -> bool:
    """Tell whether most pairs mirror each other: one wrong entry does not make samples of S."""
    rows, size = matrix.shape
    if rows != size:
        return False
    mirrored = np.isclose(matrix, matrix.T, rtol=1e-4, atol=1e-8 * abs(matrix[0, 0]))
    return bool(2 * (mirrored.sum() - size) >= size * (size - 1))
