"""The base of the estimators that have a penalty ``alpha``, and the rules that choose it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any

import numpy as np

from sparseprec._base.checks import DEFAULT_TOL, check_choice, check_grid, check_number
from sparseprec._base.errors import DataWarning, InputError, Interrupted
from sparseprec._base.types import Floats
from sparseprec._base.warn import warn
from sparseprec._estimators.base import PrecisionEstimator
from sparseprec._estimators.budget import Budget, split_budget
from sparseprec._estimators.doubts import Tuning, alpha_tuning, critical_correlation
from sparseprec._estimators.ebic_path import EbicPath
from sparseprec._estimators.folds import DEFAULT_FOLDS, fold_scores, split_rows
from sparseprec._estimators.resamples import stars_measure
from sparseprec._input.covariance import Covariance
from sparseprec._input.samples import Dataset
from sparseprec._penalized.edge_count import FLOOR, alpha_for_edges
from sparseprec._results.result import Result

RULES = ("cv", "ebic", "stars", "density", "error_control")
# The ratio of neighbouring candidates. EBIC needs one path, not one a fold, so it can be finer.
RATIOS = {"cv": 0.8, "ebic": 0.93, "stars": 0.9}
# The grid grows by this factor at a time while its best candidate is near its end, down to FLOOR.
STRETCH = 0.25
# From this many variables, a candidate too many costs more than starting a path again.
COSTLY_FROM = 300
# StARS tries this many alphas at a time, so that it stops soon after the first unstable one.
STARS_STRIDE = 6
CUT_SHORT = "time_limit cut the tuning short, so the smaller alphas were not tried. Raise it."
# What a path holds at one alpha: the answer, or why there is none.
Outcome = Result | InputError


@dataclass(eq=False, repr=False)
class PenalizedEstimator(PrecisionEstimator):
    """A subclass gives `_path`, `_largest_alpha` and a default ``alpha``."""

    alpha: Any
    _: KW_ONLY
    alphas: Any = None
    cv: Any = DEFAULT_FOLDS
    ebic_gamma: float = 0.5
    density: float = 0.03
    error_level: float = 0.05
    stars_threshold: float = 0.05
    n_resamples: int = 20
    random_state: Any = 0
    tol: float = DEFAULT_TOL
    time_limit: float | None = None
    threads: int | None = None
    n_jobs: int | None = None

    @property
    def _is_plain_lasso(self) -> bool:
        """Whether `_path` solves the graphical lasso with no constraint."""
        return False

    def _path(self, data: Dataset, alphas: Sequence[Any], budget: Budget) -> Sequence[Outcome]:
        """Solve at each of the descending ``alphas``."""
        raise NotImplementedError

    def _covariance(self, data: Dataset) -> Covariance:
        """Return S as this estimator's solver takes it."""
        return data.covariance.dense()

    def _largest_alpha(self, data: Dataset) -> float:
        """Return where a grid starts: an alpha that leaves about no edge."""
        raise NotImplementedError

    def _alpha_unit(self, data: Dataset) -> float:
        """Return the factor that turns a threshold on correlations into an alpha for S."""
        return 1.0

    def _stride(self, merits: Floats, count: int) -> int:
        """Return how many more candidates to try. Each ``count`` of them spans `STRETCH`."""
        return count // 2

    def _solve(self, data: Dataset) -> Result:
        tuning, final = split_budget(self.tol, self.time_limit)
        try:
            ranked = self._ranked_alphas(data, tuning)
        except Interrupted:
            # The partial result belongs to a fold or a candidate, not to this fit.
            raise Interrupted from None
        failures = []
        # The best alpha on the folds can lack an answer on all the data; then the next is taken.
        for self.alpha_ in ranked:
            (outcome,) = self._path(data, [self.alpha_], final)
            if isinstance(outcome, Result):
                return outcome
            failures.append(outcome)
        raise failures[0]

    def _tuning(self, data: Dataset) -> Tuning | None:
        if hasattr(self, "cv_scores_"):
            rule, merits = "cv", self.cv_scores_.mean(axis=0)
        elif hasattr(self, "ebic_"):
            rule, merits = "ebic", -self.ebic_
        elif hasattr(self, "instability_"):
            # Of the alphas that are stable, the least wins.
            stable = np.maximum.accumulate(self.instability_) <= self.stars_threshold
            rule, merits = "stars", np.where(stable, np.arange(len(stable)), -np.inf)
        else:
            return None
        if not np.isfinite(merits).any():
            return None
        is_default = isinstance(self.alpha, str) and self.alphas is None
        return alpha_tuning(data, rule, self.alphas_, merits, is_default=is_default)

    def _ranked_alphas(self, data: Dataset, budget: Budget) -> list[Any]:
        if not isinstance(self.alpha, str):
            is_grid = np.iterable(self.alpha) and np.asarray(self.alpha, dtype=object).ndim == 1
            if is_grid:
                return self._search(data, "cv", check_grid(self.alpha, "alpha"), budget)
            return [self.alpha]
        rule = check_choice(self.alpha, "alpha, unless it is a number,", RULES)
        if rule == "density":
            return [self._match_density(data, budget)]
        if rule == "error_control":
            level = _check_share(self.error_level, "error_level")
            bound = critical_correlation(_count_samples(data, rule, 3), data.size, level)
            return [self._alpha_unit(data) * bound]
        grid = None if self.alphas is None else check_grid(self.alphas, "alphas")
        if rule == "stars":
            return self._stable_alphas(data, grid, budget)
        return self._search(data, rule, grid, budget)

    def _stable_alphas(self, data: Dataset, grid: Floats | None, budget: Budget) -> list[Any]:
        """Return the alphas above the first unstable one, from the least up."""
        threshold = _check_share(self.stars_threshold, "stars_threshold")
        measure = stars_measure(data, self.n_resamples, self.random_state, self.n_jobs)
        loose = budget.for_ranking(data.size)
        if grid is None:
            grid = self._default_grid(data, RATIOS["stars"])
        found = np.empty(0)
        while (done := len(found)) < len(grid) and (found <= threshold).all():
            alphas = grid[done : done + STARS_STRIDE]
            if data.size >= COSTLY_FROM:
                # On a coarse grid a whole stride would run far into dense graphs.
                alphas = alphas[alphas >= alphas[0] * RATIOS["stars"] ** STARS_STRIDE]
            path = partial(self._usable_path, alphas=alphas, budget=loose)
            found = np.append(found, measure(path))
        self.alphas_, self.instability_ = grid[: len(found)], found
        stable = self.alphas_[np.maximum.accumulate(found) <= threshold]
        if budget.seconds_left == 0:
            warn(CUT_SHORT, in_refits=True)
        elif not stable.size:
            warn(
                "No alpha is as stable as stars_threshold asks, so the largest is used. "
                "Pass larger alphas, or a larger stars_threshold.",
                UserWarning if self.alphas is None else DataWarning,
            )
        return list(stable[::-1].tolist()) or [float(grid[0])]

    def _default_grid(self, data: Dataset, ratio: float) -> Floats:
        powers = np.arange(math.ceil(math.log(FLOOR, ratio)))
        return np.asarray(self._largest_alpha(data) * ratio**powers, dtype=np.float64)

    def _search(self, data: Dataset, rule: str, grid: Floats | None, budget: Budget) -> list[Any]:
        """Score a grid, keep the scores, and return the candidates from the best down."""
        ratio = RATIOS[rule] if grid is None else None
        if grid is None:
            grid = self._default_grid(data, RATIOS[rule])
        if rule == "cv":
            splits = split_rows(data, self.cv)
            loose = budget.for_ranking(data.size)

            def score(alphas: Floats) -> Floats:
                path = partial(self._usable_path, alphas=alphas, budget=loose)
                return fold_scores(data, [path], splits, self.n_jobs)

            is_costly = self._is_plain_lasso and data.size >= COSTLY_FROM
            stride = _stride_to_peak if is_costly else self._stride
            self.alphas_, self.cv_scores_ = self._explore(score, grid, ratio, budget, stride)
            merits = self.cv_scores_.mean(axis=0)
        else:
            _count_samples(data, rule, 2)
            next_merits = EbicPath(self, data, grid, budget).next_merits
            self.alphas_, (merits,) = self._explore(next_merits, grid, ratio, budget, self._stride)
            self.ebic_ = -merits
        if budget.seconds_left == 0:
            warn(CUT_SHORT, in_refits=True)
        elif not np.isfinite(merits).any():
            warn(
                "No alpha gave a positive definite estimate to score, so the largest is used.",
                UserWarning,
            )
        return list(self.alphas_[np.argsort(-merits, kind="stable")].tolist())

    def _explore(
        self,
        score: Callable[[Floats], Floats],
        grid: Floats,
        ratio: float | None,
        budget: Budget,
        stride: Callable[[Floats, int], int],
    ) -> tuple[Floats, Floats]:
        """Return candidates and their scores.

        A default grid has a ``ratio``, and its costly dense end is solved only if it may win.
        """
        if ratio is None:
            return grid, score(grid)
        count = math.ceil(math.log(STRETCH, ratio))
        scores = score(grid[: count + count // 2])
        while (done := scores.shape[1]) < len(grid) and budget.seconds_left != 0:
            merits = scores.sum(axis=0)
            # The graph can stay empty for a while, and an equal score is no reason to stop.
            if merits[-(count // 3) :].max() < merits.max():
                break
            scores = np.hstack([scores, score(grid[done : done + stride(merits, count)])])
        return grid[: scores.shape[1]], scores

    def _usable_path(self, data: Dataset, alphas: Floats, budget: Budget) -> list[Result | None]:
        return [
            outcome if isinstance(outcome, Result) and outcome.status != "time_limit" else None
            for outcome in self._path(data, alphas.tolist(), budget)
        ]

    def _match_density(self, data: Dataset, budget: Budget) -> float:
        target = round(_check_share(self.density, "density") * math.comb(data.size, 2))
        S, count = self._covariance(data), partial(self._count_edges, data, budget=budget)
        largest = None if S.is_wide else self._largest_alpha(data)
        alpha, edges = alpha_for_edges(S, target, count, largest)
        if abs(edges - target) > 0.05 * target + 1:
            warn(
                f"No alpha that was tried gives about {target} edges, as density asks.", UserWarning
            )
        return alpha

    def _count_edges(self, data: Dataset, alpha: float, budget: Budget) -> int | None:
        (result,) = self._usable_path(data, np.array([alpha]), budget)
        return None if result is None else len(result.edges)


def _stride_to_peak(merits: Floats, count: int) -> int:
    """Return the fewest more candidates that would end a search, if the merits are a parabola."""
    last = len(merits) - 1
    peak = last - int(np.argmax(merits[::-1]))
    if peak == last:
        earlier, rise = np.diff(merits[-3:]) if np.isfinite(merits[-3:]).all() else (0.0, 0.0)
        if earlier <= rise:
            return count // 2
        peak += math.floor(min(rise / (earlier - rise), count))
    return max(min(peak + count // 3 - last, count // 2), 1)


def _check_share(value: Any, name: str) -> float:
    share = check_number(value, name, positive=True)
    if share > 1:
        raise InputError(f"{name} must be at most 1, not {value}.")
    return share


def _count_samples(data: Dataset, rule: str, least: int) -> int:
    if data.n_samples is None:
        raise InputError(f'alpha="{rule}" needs the number of samples. Pass n_samples.')
    if data.n_samples < least:
        raise InputError(f'alpha="{rule}" needs {least} samples, but there are {data.n_samples}.')
    return data.n_samples
