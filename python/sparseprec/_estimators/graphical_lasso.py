"""The graphical lasso and its reweighted forms, as a scikit-learn estimator."""

import numbers
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from sparseprec._base.checks import check_choice, check_count, check_flag
from sparseprec._base.errors import InfeasibleError, InputError, UnboundedError
from sparseprec._base.memory import require_memory
from sparseprec._base.public import public
from sparseprec._estimators.budget import Budget
from sparseprec._estimators.penalized import RATIOS, Outcome, PenalizedEstimator
from sparseprec._estimators.refined_grid import coarse_grid
from sparseprec._estimators.scikit_learn import ScikitLearnInterface
from sparseprec._input.covariance import Covariance
from sparseprec._input.samples import Dataset
from sparseprec._penalized.lasso import graphical_lasso, suits_samples
from sparseprec._penalized.path import solve_descending
from sparseprec._penalized.reweighting import DEFAULT_MAX_STEPS, GAMMAS, MATRICES, Reweighting
from sparseprec._penalized.strongest import strongest
from sparseprec._results.result import Result


@public
@dataclass(eq=False, repr=False)
class GraphicalLasso(ScikitLearnInterface, PenalizedEstimator):
    """A sparse precision matrix by penalised likelihood.

    With a number for ``alpha`` and the defaults, it solves scikit-learn's problem. It has all the
    arguments, attributes and methods of scikit-learn's class.

    Parameters
    ----------
    alpha : float, matrix, list or str
        The penalty; a list of penalties to cross-validate; or the rule that chooses one: "cv",
        "ebic", "stars", "density" or "error_control".
    penalty : {"l1", "adaptive", "scad", "mcp"}
        The last three are those of `reweighted_graphical_lasso`.
    gamma, max_steps
        As in `reweighted_graphical_lasso`.
    penalize_diagonal, forbidden, eigenvalue_bounds, solver, tol, threads, certificate
        As in `graphical_lasso`.
    alphas : list of float or int, optional
        The candidates of "cv", "ebic" and "stars". By default they fall geometrically from the
        least alpha that gives no edge, until the score has passed its best. A count spreads that
        many from there down to a hundredth of it.
    cv : int, float, splitter or list of splits
        A number of folds, or a share of the rows to hold out. The score is the log-likelihood.
    ebic_gamma : float
        EBIC's price for the number of variables; 0 gives BIC.
    density : float
        For "density": the share of all pairs that should be edges.
    error_level : float
        For "error_control": a limit on the probability that the graph joins any two variables
        that lie in different components of the true graph.
    stars_threshold : float
        "stars" (Liu, Roeder and Wasserman, 2010) lowers alpha for as long as two subsamples
        disagree on at most this share of the pairs.
    n_resamples : int
        For "stars": the number of subsamples, each of ``min(10 sqrt(n), 0.8 n)`` rows.
    random_state : int, NumPy generator or None
        For "stars": what draws them.
    time_limit : float, optional
        Seconds for the whole fit, tuning included.
    n_jobs : int, optional
        Folds to fit at once.
    verbose : bool or int
        Print `costs_` after the fit.
    mode, enet_tol, max_iter, eps
        The settings of scikit-learn's solver. They are checked, and change nothing: this solver
        runs until it reaches ``tol`` or ``time_limit``.
    standardize : bool
        Solve for the correlation matrix. It is off by default, as in scikit-learn.
    covariance, n_samples, correlation, ordinal, missing, constant, assume_centered, repair
        How X becomes S, as in `SparsePrecision`.

    Attributes
    ----------
    precision_, covariance_, partial_correlation_, location_, edges_, result_
        As in `SparsePrecision`.
    alpha_ : float
        The penalty of the final fit.
    n_iter_ : int
        The final fit's iterations for each connected component. ``max_iter`` does not limit them.
    costs_ : list of (float, float)
        The objective, plus scikit-learn's constant ``2 p log(2 pi)``, and the duality gap, at each
        of the solver's reports. The last pair is that of the answer.
    alphas_ : ndarray
        With "cv", "ebic" or "stars", the candidates, descending.
    cv_scores_ : ndarray of shape (splits, candidates)
        With "cv", mean held-out log-likelihoods; ``-inf`` where there was no estimate.
    ebic_ : ndarray
        With "ebic", each candidate's EBIC.
    instability_ : ndarray
        With "stars", each candidate's share of disagreements.

    Examples
    --------
    >>> from sparseprec import GraphicalLasso, datasets
    >>> X = datasets.make_chain(4, 500).samples
    >>> GraphicalLasso(alpha=0.3, standardize=True).fit(X).edges_.tolist()
    [[0, 1], [1, 2], [2, 3]]
    >>> len(GraphicalLasso("density", density=1 / 3).fit(X).edges_)
    2
    """

    alpha: Any = 0.01
    _: KW_ONLY
    penalty: str = "l1"
    gamma: float | None = None
    max_steps: int = DEFAULT_MAX_STEPS
    penalize_diagonal: bool = False
    forbidden: Any = ()
    eigenvalue_bounds: tuple[float | None, float | None] | None = None
    solver: str = "auto"
    certificate: bool = False

    @property
    def _is_plain_lasso(self) -> bool:
        return self.penalty == "l1" and suits_samples(self.forbidden, self.eigenvalue_bounds, False)

    def _solve(self, data: Dataset) -> Result:
        self._check_solver_options()
        return self._report(super()._solve(data))

    def _ranked_alphas(self, data: Dataset, budget: Budget) -> list[Any]:
        has_grid = isinstance(self.alpha, str) and self.alpha in RATIOS
        if not has_grid or not isinstance(self.alphas, numbers.Integral):
            return super()._ranked_alphas(data, budget)
        grid = coarse_grid(self._largest_alpha(data), check_count(self.alphas, "alphas", 1))
        if self.alpha == "stars":
            return self._stable_alphas(data, grid, budget)
        return self._search(data, self.alpha, grid, budget)

    def _path(self, data: Dataset, alphas: Sequence[Any], budget: Budget) -> list[Outcome]:
        is_plain = check_choice(self.penalty, "penalty", ("l1", *GAMMAS)) == "l1"
        if check_flag(self.certificate, "certificate") and not is_plain:
            raise InputError('certificate=True needs penalty="l1": the others are not convex.')
        rule = None if is_plain else Reweighting.checked(self.penalty, self.gamma, self.max_steps)
        if rule is not None:
            require_memory(data.size, MATRICES)
        S = self._covariance(data)
        names = ("penalize_diagonal", "forbidden", "eigenvalue_bounds", "solver", "threads")
        options = {name: getattr(self, name) for name in names}
        options["certificate"] = self.certificate and len(alphas) == 1

        def solve_weighted(weights: Any, start: Result, tol: float) -> Result:
            return graphical_lasso(
                S, weights, tol=tol, warm_start=start, time_limit=budget.seconds_left, **options
            )

        outcomes: list[Outcome] = []
        try:
            for lasso in solve_descending(
                S, alphas, budget.seconds_left, tol=budget.tol, **options
            ):
                outcomes.append(lasso if rule is None else rule.refine(lasso, solve_weighted))
        except (InfeasibleError, UnboundedError) as error:
            outcomes.append(error)
        untried = alphas[len(outcomes) :]
        return [*outcomes, *(InputError(f"alpha={alpha} was not reached.") for alpha in untried)]

    def _covariance(self, data: Dataset) -> Covariance:
        S, options = data.covariance, (self.forbidden, self.eigenvalue_bounds, self.certificate)
        return S if S.is_wide and self.penalty == "l1" and suits_samples(*options) else S.dense()

    def _largest_alpha(self, data: Dataset) -> float:
        return float(strongest(self._covariance(data), 1)[0]) or self._alpha_unit(data)

    def _alpha_unit(self, data: Dataset) -> float:
        return float(np.sort(data.spread / data.scale)[-2:].prod())
