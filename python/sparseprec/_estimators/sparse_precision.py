"""The best graph for a table of samples, as a scikit-learn estimator."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from sparseprec._base.checks import DEFAULT_TOL, check_choice, check_count, check_flag
from sparseprec._base.dense import dense_property
from sparseprec._base.errors import InputError, Interrupted
from sparseprec._base.public import public
from sparseprec._base.types import Floats, SparseParts
from sparseprec._base.warn import IN_REFIT, warn
from sparseprec._estimators.budget import Budget, split_budget
from sparseprec._estimators.doubts import Tuning, grids_of
from sparseprec._estimators.factor_model import FactorModel
from sparseprec._estimators.folds import DEFAULT_FOLDS, split_rows
from sparseprec._estimators.graph_choice import shrinkage, walk
from sparseprec._estimators.graph_choice.candidates import Candidates, Fold
from sparseprec._estimators.graph_choice.factors import count as factor_count
from sparseprec._estimators.graph_choice.factors.faults import fault_of_factors
from sparseprec._estimators.graph_choice.factors.solver import with_factors
from sparseprec._estimators.graph_choice.pricing import Pricing, is_adaptive
from sparseprec._estimators.graph_choice.solver import GraphSolver, Regulariser, Target
from sparseprec._graph.options import Effort
from sparseprec._input.covariance import Covariance
from sparseprec._input.inverse_covariance import InverseCovariance
from sparseprec._input.samples import Dataset
from sparseprec._input.structure import Structure
from sparseprec._results.factors import name_residual
from sparseprec._results.graph_result import GraphResult
from sparseprec._results.result import Result


@public
@dataclass(eq=False, repr=False)
class SparsePrecision(FactorModel):
    """The Gaussian graphical model that fits best with few edges, with a proved gap.

    From 4000 variables it searches straight from the samples, and proves nothing unless
    ``method`` is "branch" or "cuts".

    Parameters
    ----------
    k : int, "ebic", "cv" or list of int
        The most edges. "ebic" puts a price on each edge instead, and finds the best of all graphs
        in one solve. "cv" raises k until the held-out likelihood has turned. A list is a grid.
    ebic_gamma : float or "auto"
        EBIC's price for the number of variables; 0 gives BIC. "auto" sets the price by the graph's
        own density. Below 20 rows the price has Bartlett's correction, a factor n / (n - 3).
    fdr : float, optional
        In place of EBIC's price, the one at which about this share of the edges found are false.
    shrinkage : float or "cv", optional
        Fit the graph to the covariance of a graphical lasso in place of S, which predicts far
        better. This is the lasso's alpha on the correlations. Give k too: a number, or "cv" for
        the smallest graph that predicts about as well as the best.
    n_factors : int or "cv"
        Hidden factors that all variables may share. The graph is then that of what they leave.
        This is not convex: the gap is about the best graph for the fitted factors, and no more.
        "cv" takes the fewest that predict about as well as the best number.
    big_m : float, matrix, "safe" or list of float, optional
        As in `best_graph`, for the standardised data. A list is a grid.
    ridge : float, "auto" or list of float
        "auto" is none where the problem is well posed, and otherwise one that suits the data: with
        a singular S, or fewer than 2 rows for each variable. `ridge_` says which. A list is a grid.
    structure : Structure, optional
        Prior knowledge of the graph, by index or by column name.
    method, polish, certificate, tol, rel_tol, threads
        As in `best_graph`. Folds and grids only search, unpolished; the final fit proves.
    criterion : {"cv", "ebic"}, optional
        What ranks the candidates of a grid. By default EBIC if ``k="ebic"`` or there are no
        samples to split, and otherwise the held-out likelihood.
    cv : int, float, splitter or list of splits
        A number of folds, or a share of the rows to hold out.
    time_limit : float, optional
        Seconds for the whole fit, tuning included.
    n_jobs : int, optional
        Folds and grid points to fit at once, through joblib.
    standardize : bool
        Solve for the correlation matrix, so that the graph does not depend on units.
    covariance : None or "precomputed"
        With "precomputed", X is a p x p covariance or correlation matrix.
    n_samples : int, optional
        The number of samples behind a precomputed matrix.
    correlation : {"pearson", "spearman", "kendall", "nonparanormal", "polychoric"}
        How S is estimated. The middle three use ranks only, and suit data that are Gaussian after
        a monotone change of each variable. "polychoric" suits ratings, alone or beside continuous
        columns.
    ordinal : list of int or str, optional
        With "polychoric", the columns that are ordinal. By default they are the ordered
        categoricals, and the columns of whole numbers with at most 7 values.
    missing : {"error", "listwise", "pairwise", "em"}
        Refuse NaN, drop incomplete rows, use for each pair the rows that hold both, or estimate S
        by maximum likelihood from all the values, which is right if they are missing at random.
    constant : {"error", "isolate"}
        Refuse a constant column, or leave it unconnected with variance 1.
    assume_centered : bool
        Take the means to be zero.
    repair : bool
        Pass an indefinite S through `repair_covariance`.

    Attributes
    ----------
    precision_, covariance_, partial_correlation_ : ndarray of shape (p, p)
        In the data's own units. Each is built when first read. Under factors the first two are
        those of the observed variables, and the partial correlations are given the factors too.
    sparse_precision_ : scipy.sparse.csr_array
        The graph's precision matrix, with no dense matrix formed. Without factors, `precision_`.
    loadings_ : ndarray of shape (p, n_factors_)
        The covariance of each variable with each factor, in the data's own units. The factors are
        independent with variance 1, and the best determined comes first.
    location_, scale_ : ndarray of shape (p,)
        What was subtracted from each column, and what it was then divided by.
    n_samples_ : int or None
        The n that criteria use: the rows, or the fewer that weights, gaps or ordinal columns leave
        them worth.
    edges_ : ndarray of shape (m, 2)
        The pairs i < j in the graph, sorted.
    result_ : GraphResult
        The objective, bound, gap and status, for `input_covariance_`.
    input_covariance_ : ndarray of shape (p, p)
        The very matrix that was solved, as `verify` needs it: S or the lasso's covariance, less
        what the factors explain.
    k_, edge_cost_, shrinkage_, n_factors_, big_m_, ridge_
        The settings of the final fit. With "ebic", `k_` is the number of edges chosen.
    scores_ : dict of ndarray
        After tuning, a row for each candidate: "k", "big_m", "ridge" and "score", the mean held-out
        log-likelihood or minus the EBIC. With folds, "fold_scores" has a column for each. The
        score is ``-inf`` for a candidate with no fit, or one that ``time_limit`` left unreached.
    n_factors_scores_ : dict of ndarray
        After ``n_factors="cv"``, the same for each "n_factors" that was tried.

    Examples
    --------
    >>> from sparseprec import SparsePrecision, datasets
    >>> X = datasets.make_chain(4, 500).samples
    >>> model = SparsePrecision().fit(X)
    >>> model.edges_.tolist()
    [[0, 1], [1, 2], [2, 3]]
    >>> print(model.result_.status)
    optimal
    """

    k: Any = "ebic"
    _: KW_ONLY
    ebic_gamma: Any = 0.5
    fdr: float | None = None
    shrinkage: Any = None
    n_factors: Any = 0
    big_m: Any = None
    ridge: Any = "auto"
    structure: Structure | None = None
    standardize: bool = True
    method: str = "auto"
    polish: bool = True
    certificate: bool = False
    criterion: str | None = None
    cv: Any = DEFAULT_FOLDS
    tol: float = DEFAULT_TOL
    rel_tol: float = 0.0
    time_limit: float | None = None
    threads: int | None = None
    n_jobs: int | None = None

    # The inverse of the matrix that was solved, if that is too large to keep.
    _lasso_precision = None

    @property
    def _is_penalized(self) -> bool:
        return self.shrinkage is not None

    @dense_property
    def input_covariance_(self) -> Floats:
        if self._lasso_precision is None:
            return super().input_covariance_
        self._require_dense(2)
        return InverseCovariance(self._lasso_precision).matrix

    def _solve(self, data: Dataset) -> GraphResult:
        return self._tune_and_solve(data, is_final=True)

    def _solve_resample(self, data: Dataset) -> GraphResult:
        return self._tune_and_solve(data, is_final=False)

    def _matrix_name(self, data: Dataset) -> str | None:
        name = data.matrix_name
        if self.shrinkage_ is not None:
            name = shrinkage.describe(self.shrinkage_, name)
        return name_residual(self.n_factors_, name) if self.n_factors_ else name

    def _keep(self, data: Dataset, result: Result) -> None:
        super()._keep(data, result)
        if self.shrinkage_ is not None or self.n_factors_:
            self._scaled_samples = getattr(result, "_samples", None)
            self.__dict__.pop("input_covariance_", None)
            if (matrix := getattr(result, "_matrix", None)) is not None:
                self.input_covariance_ = matrix

    def _check_fit(self, data: Dataset) -> None:
        assert isinstance(self.result_, GraphResult)
        if not IN_REFIT.get() and (fault := fault_of_factors(data, self.result_)):
            warn(fault)
        else:
            super()._check_fit(data)

    def _tune_and_solve(self, data: Dataset, *, is_final: bool) -> GraphResult:
        tuning, final = split_budget(self.tol, self.time_limit)
        ks, pricing = self._limits(data), Pricing.checked(self.ebic_gamma, self.fdr, self.n_jobs)
        grids = _as_grid(self.big_m, "big_m"), _as_grid(self.ridge, "ridge")
        regularisers = [Regulariser(big_m, ridge) for big_m in grids[0] for ridge in grids[1]]
        most_edges = None if isinstance(ks, str) else ks[-1]
        count = factor_count.check_factors(self.n_factors, data)
        if count != 0 and self.shrinkage and data.covariance.is_wide:
            raise InputError(
                "With this many variables the lasso's covariance is not formed, so shrinkage "
                "cannot be combined with n_factors. Leave out one of them."
            )
        # The lasso and the graph both read the splits, and a generator would serve only one.
        cv = list(self.cv) if isinstance(self.cv, Iterator) else self.cv
        try:
            solver = self._solver(data, cv, tuning.shared_by(3).start())
            target = solver.target(data.covariance, final.shared_by(2).start())
            if count is None:
                share = tuning.shared_by(2).start()
                count = self._choose_count(data, solver, ks, regularisers[0], cv, share)
            self.n_factors_, solver = count, with_factors(solver, count)
            k, regulariser = self._tune(data, target, solver, pricing, ks, regularisers, cv, tuning)
            target = solver.regularised(data, target, regulariser, most_edges)
            cost = 0.0 if k is not None else pricing.cost(data, solver, target, tuning)
        except Interrupted:
            # The partial result belongs to a fold or a candidate, not to this fit.
            raise Interrupted from None
        self._lasso_precision = _precision_behind(target.covariance)
        try:
            result = self._final_solver(solver, is_final).solve(target, final, k=k, edge_cost=cost)
        except Interrupted as stop:
            raise Interrupted(stop.result and self._with_matrix_name(data, stop.result)) from None
        self.k_, self.edge_cost_ = len(result.edges) if k is None else k, cost
        self.big_m_, self.ridge_ = result.problem.big_m, result.problem.ridge
        return result

    def _limits(self, data: Dataset) -> str | list[int]:
        """Return "ebic", "cv" or the rising limits."""
        if self.criterion is not None:
            check_choice(self.criterion, "criterion", ("cv", "ebic"))
        ks: str | list[int]
        if isinstance(self.k, str):
            ks = check_choice(self.k, "k, unless it is a number,", ("ebic", "cv"))
        else:
            ks = sorted({check_count(k, "k") for k in _as_grid(self.k, "k")})
        if ks == "cv":
            data.require_samples('k="cv"')
        if self.fdr is not None and ks != "ebic":
            raise InputError("fdr sets the price of an edge, and with it k. Leave out one of them.")
        return ks

    def _solver(self, data: Dataset, cv: Any, budget: Budget) -> GraphSolver:
        options = {"cv": cv, "threads": self.threads, "n_jobs": self.n_jobs}
        self.shrinkage_ = shrinkage.choose_alpha(data, self.shrinkage, budget, **options)
        return GraphSolver(
            structure=self.structure,
            rel_tol=self.rel_tol,
            threads=self.threads,
            alpha=self.shrinkage_,
        )

    def _final_solver(self, solver: GraphSolver, is_final: bool) -> GraphSolver:
        """Only the final fit is polished and proved."""
        if not is_final:
            return replace(solver, effort="plain")
        # After cross-validation, a long polish would take longer than all the folds.
        polished: Effort = "light" if isinstance(self.k, str) and self.k == "cv" else "full"
        effort = polished if check_flag(self.polish, "polish") else "plain"
        return replace(solver, effort=effort, method=self.method, certificate=self.certificate)

    def _choose_count(
        self,
        data: Dataset,
        solver: GraphSolver,
        ks: str | list[int],
        regulariser: Regulariser,
        cv: Any,
        budget: Budget,
    ) -> int:
        """Score numbers of factors beside the middle one of the limits, or else at EBIC's price."""
        k = None if isinstance(ks, str) else ks[len(ks) // 2]
        gamma = SparsePrecision.ebic_gamma if is_adaptive(self.ebic_gamma) else self.ebic_gamma
        splits = split_rows(data, cv)
        candidates = partial(
            Candidates,
            pricing=Pricing(gamma, None, None) if k is None else None,
            folds=[Fold(data, split, gamma) for split in splits],
            regularisers=[regulariser],
            most_edges=k,
            n_jobs=self.n_jobs,
        )

        def score(count: int, share: Budget) -> Floats:
            own = candidates(solver=with_factors(solver, count), budget=share)
            own.score([k or 0])
            return np.asarray(own.scores[k or 0][0])

        rows = min(len(train) for train, _ in splits)
        most = factor_count.most_factors(int((~data.isolated).sum()), rows)
        count, self.n_factors_scores_ = factor_count.choose_count(score, most, budget)
        return count

    def _tune(
        self,
        data: Dataset,
        target: Target,
        solver: GraphSolver,
        pricing: Pricing,
        ks: str | list[int],
        regularisers: list[Regulariser],
        cv: Any,
        budget: Budget,
    ) -> tuple[int | None, Regulariser]:
        """Score every candidate, keep the table, and return the best. No k stands for a price."""
        limits = [0] if isinstance(ks, str) else ks
        if ks != "cv" and len(limits) == len(regularisers) == 1:
            return None if ks == "ebic" else limits[0], regularisers[0]
        by_folds = self._criterion(data, is_priced=ks == "ebic") == "cv"
        if by_folds:
            folds = [Fold(data, split, self.ebic_gamma) for split in split_rows(data, cv)]
        else:
            folds = [Fold(data, None, self.ebic_gamma, target)]
        # A walk tries many limits, each near the one before, so a glance at each is enough.
        is_walk = ks == "cv" and data.size > walk.FEW_VARIABLES
        candidates = Candidates(
            solver=solver if is_walk else replace(solver, effort="plain"),
            pricing=pricing if ks == "ebic" else None,
            folds=folds,
            regularisers=regularisers,
            most_edges=None if isinstance(ks, str) else ks[-1],
            budget=budget,
            n_jobs=self.n_jobs,
        )
        is_frugal = ks == "cv" and by_folds and solver.alpha is not None
        if ks == "cv":
            pairs = factor_count.free_pairs(data.size, self.n_factors_)
            walk.walk(candidates, data.size, pairs, is_frugal=is_frugal)
        else:
            candidates.score(limits)
        self.scores_ = candidates.table()
        k, best = walk.choose(candidates, is_frugal=is_frugal)
        unscored = int(np.isinf(self.scores_["score"]).sum())
        if budget.deadline is not None and (unscored or candidates.is_cut_short):
            count = len(self.scores_["k"])
            missed = f"{unscored} of the {count} candidates" if unscored else "larger values of k"
            warn(
                f"Within time_limit, {missed} were not reached or had no fit, so "
                f"k={'ebic' if ks == 'ebic' else k} was chosen without them. Raise time_limit, or "
                "pass a shorter list for k.",
                in_refits=True,
            )
        return None if ks == "ebic" else k, regularisers[best]

    def _criterion(self, data: Dataset, *, is_priced: bool) -> str:
        return self.criterion or ("ebic" if is_priced or data.samples is None else "cv")

    def _tuning(self, data: Dataset) -> Tuning | None:
        is_priced = self.result_.problem.k is None
        remedy = "Pass a smaller ebic_gamma, or a number for k."
        if self.fdr is not None:
            return Tuning("fdr", "Pass a larger fdr, or a number for k.")
        if self.shrinkage_ is not None:
            remedy = 'Under shrinkage, pass k="cv" or a number for k.'
        if not hasattr(self, "scores_"):
            return Tuning("ebic", remedy) if is_priced else None
        if self.time_limit is not None and np.isinf(self.scores_["score"]).any():
            return None
        criterion = "ebic" if is_priced else self._criterion(data, is_priced=False)
        grids = grids_of(self.scores_, self.result_)
        if isinstance(self.k, str):
            # The walk ends only where more edges have stopped helping.
            grids = [grid for grid in grids if grid.option != "k"]
        return Tuning(criterion, remedy if criterion == "ebic" else "Pass a number for k.", grids)


def _precision_behind(matrix: Covariance) -> SparseParts | None:
    return matrix.precision if isinstance(matrix, InverseCovariance) else None


def _as_grid(value: Any, name: str) -> list[Any]:
    """Return a list's values, or else the one value: a number, a word or a matrix."""
    if isinstance(value, str) or not np.iterable(value):
        return [value]
    values = list(value)
    if not values:
        raise InputError(f"{name} is an empty list. Give at least one value.")
    return [value] if np.ndim(values[0]) == 1 else values
