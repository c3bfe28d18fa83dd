"""The cross-validated graphical lasso, with scikit-learn's arguments, grid and scores."""

from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
from sklearn import get_config
from sklearn.model_selection import check_cv
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, process_routing

from sparseprec._base.checks import DEFAULT_TOL, check_count, check_number
from sparseprec._base.errors import InputError, Interrupted
from sparseprec._base.public import public
from sparseprec._base.types import Floats
from sparseprec._estimators import refined_grid
from sparseprec._estimators.budget import Budget, split_budget
from sparseprec._estimators.doubts import Tuning, alpha_tuning
from sparseprec._estimators.folds import DEFAULT_FOLDS, fold_scores, split_rows
from sparseprec._estimators.graphical_lasso import GraphicalLasso
from sparseprec._estimators.scikit_learn import ScikitLearnInterface
from sparseprec._input.samples import Dataset
from sparseprec._results.result import Result

# The splits that `fit` drew with the labels and groups, which `_solve` is not given.
_SPLITS: ContextVar[Any] = ContextVar("splits", default=None)


@public
@dataclass(eq=False, repr=False, kw_only=True)
class GraphicalLassoCV(ScikitLearnInterface):
    """The graphical lasso with a cross-validated penalty, in place of scikit-learn's class.

    It tries the same penalties and scores them alike. ``GraphicalLasso("cv")`` has more options,
    and leaves out the costly small penalties where they cannot win.

    Parameters
    ----------
    alphas : int or list of float
        The candidates, or how many each round tries. The first round runs from the least alpha
        that gives no edge down to a hundredth of it.
    n_refinements : int
        The number of rounds, each between the neighbours of the best alpha so far. Not used with
        a list.
    cv : int, float, splitter or list of splits, optional
        Five folds by default. Held-out rows are scored about their own mean; but a single row,
        weighted rows and rows under EM about the mean of the training rows.
    tol : float
        The duality gap to reach, in the folds too.
    n_jobs : int, optional
        Folds to fit at once.
    verbose : bool or int
        Print the scores of each round, and `costs_`.
    mode, enet_tol, max_iter, eps, standardize
        As in `GraphicalLasso`.
    covariance, n_samples, correlation, ordinal, missing, constant, assume_centered, repair
        As in `GraphicalLasso`. Cross-validation needs samples.

    Attributes
    ----------
    precision_, covariance_, partial_correlation_, location_, edges_, result_, n_iter_, costs_
        As in `GraphicalLasso`.
    alpha_ : float
        The penalty of the final fit.
    cv_results_ : dict of ndarray
        "alphas", descending, and for each "split0_test_score", ..., "mean_test_score" and
        "std_test_score": log-likelihoods, ``-inf`` where there was no estimate. The last alpha is
        0, the sample covariance, which is there for comparison and is never chosen.

    Examples
    --------
    >>> from sparseprec import GraphicalLassoCV, datasets
    >>> model = GraphicalLassoCV().fit(datasets.make_chain(8, 100).samples)
    >>> len(model.cv_results_["alphas"]), model.alpha_ in model.cv_results_["alphas"]
    (17, True)
    """

    alphas: Any = 4
    n_refinements: int = refined_grid.DEFAULT_REFINEMENTS
    cv: Any = None
    tol: float = DEFAULT_TOL
    n_jobs: int | None = None

    _is_penalized = True

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None, **params: Any) -> Self:
        """Choose the penalty, and estimate the precision matrix from all the rows.

        Parameters
        ----------
        X : array-like or data frame of shape (n, p)
            The samples.
        y : array-like of shape (n,), optional
            Labels, for a splitter that needs them.
        sample_weight : array-like of shape (n,), optional
            How much each row counts, as in `SparsePrecision`.
        **params
            What else the splitter needs, such as ``groups``.
        """
        if params and get_config()["enable_metadata_routing"]:
            params = process_routing(self, "fit", **params)["splitter"]["split"]
        splits = None
        if hasattr(self.cv, "get_n_splits") and (y is not None or params):
            try:
                splits = list(self.cv.split(X, y, **params))
            except (ValueError, TypeError) as error:
                raise InputError(f"cv cannot split the samples: {error}") from None
        elif params:
            raise InputError(f"{', '.join(params)} would go to a splitter, but cv is not one.")
        token = _SPLITS.set(splits)
        try:
            return super().fit(X, sample_weight=sample_weight)
        finally:
            _SPLITS.reset(token)

    def get_metadata_routing(self) -> Any:
        """Return scikit-learn's router, which hands the metadata of `fit` to the splitter."""
        mapping = MethodMapping().add(caller="fit", callee="split")
        splitter = self.cv if hasattr(self.cv, "get_n_splits") else check_cv()
        router = MetadataRouter(type(self).__name__).add_self_request(self)
        return router.add(splitter=splitter, method_mapping=mapping)

    def _solve(self, data: Dataset) -> Result:
        self._check_solver_options()
        _, budget = split_budget(self.tol, None)
        lasso = GraphicalLasso()
        try:
            alphas, scores = self._cross_validate(lasso, data, budget)
        except Interrupted:
            # The partial result belongs to a fold, not to this fit.
            raise Interrupted from None
        self.cv_results_ = {"alphas": alphas}
        self.cv_results_ |= {f"split{index}_test_score": row for index, row in enumerate(scores)}
        merits = self.cv_results_["mean_test_score"] = scores.mean(axis=0)
        with np.errstate(invalid="ignore"):
            self.cv_results_["std_test_score"] = scores.std(axis=0)
        self.alpha_ = float(alphas[refined_grid.best_first(merits[:-1])[0]])
        (outcome,) = lasso._path(data, [self.alpha_], budget)
        if not isinstance(outcome, Result):
            raise outcome
        return self._report(outcome)

    def _tuning(self, data: Dataset) -> Tuning:
        alphas, merits = (self.cv_results_[key][:-1] for key in ("alphas", "mean_test_score"))
        tuning = alpha_tuning(data, "cv", alphas, merits, is_default=not np.iterable(self.alphas))
        return replace(
            tuning, remedy="Use GraphicalLasso with a smaller alpha, or SparsePrecision."
        )

    def _cross_validate(
        self, lasso: GraphicalLasso, data: Dataset, budget: Budget
    ) -> tuple[Floats, Floats]:
        """Return the descending alphas and then 0, and their scores: a row for each split."""
        rounds = check_count(self.n_refinements, "n_refinements", 1)
        splits = split_rows(data, _SPLITS.get() or (DEFAULT_FOLDS if self.cv is None else self.cv))
        folds = refined_grid.centred_folds(data)

        def score(alphas: Floats) -> Floats:
            path = partial(lasso._usable_path, alphas=alphas, budget=budget)
            if data.weights is None and data.estimate is None:
                scores = refined_grid.self_centred_scores(folds, path, splits, self.n_jobs)
            else:
                scores = fold_scores(folds, [path], splits, self.n_jobs)
            if self.verbose:
                for alpha, merit in zip(alphas, scores.mean(axis=0), strict=True):
                    print(f"[{type(self).__name__}] alpha {alpha:.4e}, mean score {merit:.6g}")
            return scores

        if np.iterable(self.alphas) and not isinstance(self.alphas, str):
            alphas = -np.sort([-check_number(alpha, "Each of alphas") for alpha in self.alphas])
            if not len(alphas):
                raise InputError("alphas is empty. Give at least one penalty, or a count.")
            scores = score(alphas)
        else:
            count = check_count(self.alphas, "alphas, unless it is a list,", 1)
            alphas, scores = refined_grid.refine(score, lasso._largest_alpha(data), count, rounds)
        unpenalised = fold_scores(
            folds, [partial(_unpenalised, lasso, budget)], splits, self.n_jobs
        )
        return np.append(alphas, 0.0), np.hstack([scores, unpenalised])


def _unpenalised(lasso: GraphicalLasso, budget: Budget, train: Dataset) -> list[Result | None]:
    is_singular = len(train.require_samples("Cross-validation")) <= train.size
    return [None] if is_singular else lasso._usable_path(train, np.zeros(1), budget)
