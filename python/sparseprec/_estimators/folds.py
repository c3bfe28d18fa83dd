"""Score a grid of candidates by their likelihood on held-out rows."""

import math
import numbers
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from sklearn.model_selection import check_cv

from sparseprec._base.errors import InputError
from sparseprec._base.parallel import run_tasks
from sparseprec._base.types import Floats, Ints
from sparseprec._base.warn import refitting
from sparseprec._estimators.held_out import Yardstick
from sparseprec._input.samples import Dataset
from sparseprec._results.result import Result

DEFAULT_FOLDS = 5
Split = tuple[Ints, Ints]
# Fits a sequence of candidates, such as a path. One that has no answer is None.
FitPath = Callable[[Dataset], Sequence[Result | None]]


def split_rows(data: Dataset, cv: Any) -> list[Split]:
    """Return (training, held-out) rows of ``data.samples``.

    ``cv`` is a number of folds, a share of rows to hold out at the end, a scikit-learn splitter
    or a list of splits.
    """
    n = len(data.require_samples("Cross-validation"))
    if isinstance(cv, numbers.Real) and 0 < float(cv) < 1:
        cut = n - math.ceil(float(cv) * n)
        splits = [(np.arange(cut), np.arange(cut, n))]
    else:
        # The user's own splits count the user's rows, dropped ones included.
        own = data.kept is not None and not isinstance(cv, numbers.Integral)
        kept = data.kept if own and data.kept is not None else np.ones(n, dtype=bool)
        position = np.cumsum(kept) - 1
        try:
            splits = [
                (position[train][kept[train]], position[test][kept[test]])
                for train, test in check_cv(cv).split(kept[:, None])
            ]
        except (ValueError, TypeError, IndexError) as error:
            raise InputError(f"cv cannot split the {n} samples: {error}") from None
    if not splits or any(len(train) < 2 or not len(test) for train, test in splits):
        raise InputError(
            f"cv must leave 2 of the {n} samples to fit and 1 to hold out, in every split."
        )
    return splits


def fold_scores(
    data: Dataset, paths: Sequence[FitPath], splits: Sequence[Split], n_jobs: int | None
) -> Floats:
    """Return mean held-out log-likelihoods: a row for each split, a column for each candidate.

    The columns hold the candidates of each of ``paths`` in turn. Each path on each split is one
    task, and must pickle. A candidate that is None scores -inf. Under weights, a row is scaled
    by the mean weight of its held-out rows, so that a column's mean is the weighted one.
    """
    tasks = [(split, path) for split in splits for path in paths]
    scores = run_tasks(partial(_score_path, data), tasks, n_jobs)
    return weigh_folds(data, splits, np.concatenate(scores).reshape(len(splits), -1))


def weigh_folds(data: Dataset, splits: Sequence[Split], table: Floats) -> Floats:
    if data.weights is None:
        return table
    heft = np.array([data.weights[test].mean() for _, test in splits])
    return np.asarray(table * (heft / heft.mean())[:, None])


def held_out(data: Dataset, split: Split) -> tuple[Dataset, Callable[[Result], float]]:
    """Return the rows to fit, and what scores a result on the others."""
    train_rows, test_rows = split
    train = data.take(train_rows)
    test = data.require_samples("Cross-validation")[test_rows]
    weights = None if data.weights is None else data.weights[test_rows]
    return train, Yardstick.of(train).scorer(test, weights)


def _score_path(data: Dataset, task: tuple[Split, FitPath]) -> list[float]:
    split, fit_path = task
    train, score = held_out(data, split)
    with refitting():
        path = fit_path(train)
    return [-math.inf if result is None else score(result) for result in path]
