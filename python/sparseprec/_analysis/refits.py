"""Fit one estimator to many selections of rows."""

import numbers
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from sklearn.base import clone
from sklearn.utils.validation import has_fit_parameter

from sparseprec._base.errors import InputError, Interrupted
from sparseprec._base.parallel import run_tasks
from sparseprec._base.types import SparseParts, sparse_parts
from sparseprec._base.warn import refitting
from sparseprec._estimators.base import PrecisionEstimator, check_precision_estimator, precision_of
from sparseprec._input.diagnosis import check_data
from sparseprec._input.samples import Dataset, InputOptions, prepare
from sparseprec._input.structure import Structure
from sparseprec._results.result import Result

Task = TypeVar("Task")
Answer = TypeVar("Answer")
IMMUTABLE = (type(None), str, numbers.Number, Structure)


class Refitter:
    """Stands for one of our estimators or for another library's, which it leaves unchanged."""

    def __init__(self, estimator: Any) -> None:
        check_precision_estimator(estimator)
        self.template = clone(estimator)
        self.is_ours = isinstance(estimator, PrecisionEstimator)
        # A clone takes longer than some fits, and is needed only if a fit can change a parameter.
        options = estimator.get_params(deep=False)
        is_plain = self.is_ours and all(
            isinstance(value, IMMUTABLE) or (isinstance(value, tuple) and not value)
            for value in options.values()
        )
        self._plain = options if is_plain else None

    def read(self, X: Any, sample_weight: Any) -> Dataset:
        """Return ``X`` under the estimator's input options. Another library's may take NaN."""
        takes_weights = self.is_ours or has_fit_parameter(self.template, "sample_weight")
        if sample_weight is not None and not takes_weights:
            raise InputError(f"{type(self.template).__name__}.fit takes no sample_weight.")
        options = self.template if self.is_ours else InputOptions(missing="pairwise")
        return prepare(X, options, None, sample_weight)

    def check(self, data: Dataset) -> None:
        check_data(data, is_penalized=not self.is_ours or self.template._is_penalized)

    def fit(self, data: Dataset) -> tuple[SparseParts, Result | None]:
        """Return the precision matrix and, for our own estimators, the result."""
        fresh = clone(self.template) if self._plain is None else type(self.template)(**self._plain)
        with refitting():
            if self.is_ours:
                result = fresh._with_matrix_name(data, fresh._solve_resample(data))
                return result._parts, result
            weights = {} if data.weights is None else {"sample_weight": data.weights}
            fresh.fit(data.require_samples("Resampling").copy(), **weights)
        return sparse_parts(precision_of(fresh)), None


def run_refits(
    work: Callable[[Task], Answer], tasks: Sequence[Task], n_jobs: int | None
) -> list[Answer]:
    try:
        return run_tasks(work, tasks, n_jobs)
    except Interrupted:
        # The partial result belongs to one refit, and says nothing of the whole.
        raise Interrupted from None
