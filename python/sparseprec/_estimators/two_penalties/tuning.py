"""Reads the two penalties of an estimator, and chooses those that it left open."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np

from sparseprec._base.checks import DEFAULT_TOL, check_choice, check_grid, check_number
from sparseprec._base.errors import InputError, Interrupted, UnboundedError
from sparseprec._base.parallel import run_tasks
from sparseprec._base.run import Run
from sparseprec._base.types import Floats
from sparseprec._base.warn import refitting, warn
from sparseprec._estimators import doubts
from sparseprec._estimators.budget import Budget, split_budget
from sparseprec._estimators.folds import DEFAULT_FOLDS, Split, held_out, weigh_folds
from sparseprec._estimators.two_penalties.by_ebic import EbicScores, hopeless_rise
from sparseprec._estimators.two_penalties.grid import Pair, Scales, Walk, make_grid
from sparseprec._input.covariance import Covariance
from sparseprec._input.samples import Dataset
from sparseprec._results.result import Result

CRITERIA = ("ebic", "cv")
CUT_SHORT = "time_limit cut the tuning short, so better penalties may exist. Raise it."
# The rows of each group. A model of one table has one group.
Groups = dict[Any, Dataset]
Matrices = dict[Any, Covariance]


class Fold(NamedTuple):
    """Each group's S of the rows to fit, and what scores its model on the others."""

    matrices: Matrices
    scorers: list[Callable[[Result], float]]


@dataclass(eq=False, repr=False, kw_only=True)
class TwoPenalties:
    """An estimator with ``alpha`` and the penalty that `_second` names."""

    criterion: str | None = None
    cv: Any = DEFAULT_FOLDS
    ebic_gamma: float = 0.5
    tol: float = DEFAULT_TOL
    time_limit: float | None = None
    threads: int | None = None
    n_jobs: int | None = None

    _second: ClassVar[str]

    def _matrices(self, groups: Groups) -> Matrices:
        """Return each group's S, checked for the solver."""
        raise NotImplementedError

    def _solve_at(self, matrices: Matrices, pair: Pair, tol: float, start: Any, run: Run) -> Any:
        raise NotImplementedError

    def _scales(self, groups: Groups) -> Scales:
        raise NotImplementedError

    def _models(self, result: Any) -> Sequence[Result]:
        """Return each group's model of its observed variables."""
        raise NotImplementedError

    def _pattern(self, result: Any) -> bytes:
        """Return what two results share if they have the same refit."""
        raise NotImplementedError

    def _ebic(self, groups: Groups, result: Any, budget: Budget) -> float:
        raise NotImplementedError

    def _solve_tuned(self, groups: Groups, split: Callable[[], list[list[Split]]]) -> Any:
        """Return the fit at the best penalties. ``split`` gives the splits of each group."""
        tuning, final = split_budget(self.tol, self.time_limit)
        candidates, criterion = self._candidates(groups)
        matrices, start = self._matrices(groups), None
        if criterion is None:
            alpha, other = (float(np.asarray(listed)[0]) for listed in candidates)
        else:
            try:
                (alpha, other), start = self._tune(
                    groups, matrices, candidates, split() if criterion == "cv" else None, tuning
                )
            except Interrupted:
                # The partial result belongs to a fold or a candidate, not to this fit.
                raise Interrupted from None
        self.alpha_ = alpha
        setattr(self, f"{self._second}_", other)
        return self._solve_at(matrices, (alpha, other), final.tol, start, self._run(final))

    def _run(self, budget: Budget) -> Run:
        return Run(time_limit=budget.seconds_left, threads=self.threads)

    def _candidates(self, groups: Groups) -> tuple[list[Floats | None], str | None]:
        """Return each penalty's values, or None for the default, and the criterion if any."""
        named: dict[str, str] = {}
        if self.criterion is not None:
            named["criterion"] = check_choice(self.criterion, "criterion", CRITERIA)
        candidates: list[Floats | None] = []
        has_list = False
        for name in ("alpha", self._second):
            value = getattr(self, name)
            if isinstance(value, str):
                named[name] = check_choice(value, f"{name}, unless it is a number,", CRITERIA)
            if value is None or isinstance(value, str):
                candidates.append(None)
            elif np.iterable(value):
                candidates.append(check_grid(value, name))
                has_list = True
            else:
                candidates.append(np.array([check_number(value, name, finite=True)]))
        if len(set(named.values())) > 1:
            given = " and ".join(f'{name}="{rule}"' for name, rule in named.items())
            raise InputError(f"One criterion chooses both penalties, but there are {given}.")
        if not has_list and all(listed is not None for listed in candidates):
            return candidates, None
        has_rows = all(data.samples is not None for data in groups.values())
        return candidates, next(iter(named.values()), "cv" if has_list and has_rows else "ebic")

    def _tune(
        self,
        groups: Groups,
        matrices: Matrices,
        candidates: list[Floats | None],
        splits: list[list[Split]] | None,
        budget: Budget,
    ) -> tuple[Pair, Any]:
        """Keep `scores_`, and return the best pair and a fit to start from."""
        score: Callable[[Pair, Any], tuple[Floats, list[Any]]]
        margin = math.inf
        if splits is None:
            rise = sum(hopeless_rise(data, self.ebic_gamma) for data in groups.values())
            # Each of the user's own candidates gets its score.
            if all(listed is None or len(listed) == 1 for listed in candidates):
                margin = rise
            attempt = partial(self._attempt, matrices, budget=budget)
            ebic = partial(self._ebic, groups, budget=budget)
            score = EbicScores(attempt, self._pattern, ebic, margin)
        else:
            folds = [self._fold(groups, own) for own in zip(*splits, strict=True)]
            loose = budget.for_ranking(sum(S.size for S in matrices.values()))
            score = partial(self._score_by_folds, groups, splits, folds, loose)
        pairs, table = [], []

        def judge(pair: Pair, starts: Any) -> tuple[float, Any]:
            scores, fits = score(pair, starts)
            pairs.append(pair)
            table.append(scores)
            return float(scores.mean()), fits

        alphas, others = candidates
        grid = make_grid(alphas, others, partial(self._scales, groups))
        best, fits = Walk(grid, judge, lambda: budget.seconds_left != 0, margin).best()
        self.scores_ = dict(zip(("alpha", self._second), np.array(pairs).T.copy(), strict=True))
        self.scores_["score"] = np.mean(table, axis=1)
        if splits is not None:
            self.scores_["fold_scores"] = np.array(table)
        if budget.seconds_left == 0:
            warn(CUT_SHORT, in_refits=True)
        elif not np.isfinite(self.scores_["score"]).any():
            warn("No penalties gave a fit to score, so none is known to be the best.", UserWarning)
        # A fold's fit is on nearly the scale of the whole.
        return best, fits[0]

    def _attempt(self, matrices: Matrices, pair: Pair, start: Any, budget: Budget) -> Any:
        """Return a candidate's fit, or None if it has none or the time ran out."""
        try:
            result = self._solve_at(matrices, pair, budget.tol, start, self._run(budget))
        except UnboundedError:
            return None
        return None if result.status == "time_limit" else result

    def _fold(self, groups: Groups, splits: Sequence[Split]) -> Fold:
        with refitting():
            trains, scorers = zip(*map(held_out, groups.values(), splits), strict=True)
            try:
                return Fold(self._matrices(dict(zip(groups, trains, strict=True))), list(scorers))
            except InputError as error:
                raise InputError(
                    f"A fold of the cross-validation cannot be fitted. {error}"
                ) from None

    def _score_by_folds(
        self,
        groups: Groups,
        splits: list[list[Split]],
        folds: list[Fold],
        budget: Budget,
        pair: Pair,
        starts: Any,
    ) -> tuple[Floats, list[Any]]:
        """Return each fold's mean log-likelihood of its held-out rows, and its fit."""
        tasks = list(zip(folds, starts or [None] * len(folds), strict=True))
        found = run_tasks(partial(self._score_fold, pair, budget), tasks, self.n_jobs)
        table = np.array([scores for scores, _ in found])
        for at, (data, own) in enumerate(zip(groups.values(), splits, strict=True)):
            table[:, [at]] = weigh_folds(data, own, table[:, [at]])
        rows = np.array([[len(test) for _, test in own] for own in splits]).T
        return np.average(table, axis=1, weights=rows), [fit for _, fit in found]

    def _score_fold(
        self, pair: Pair, budget: Budget, task: tuple[Fold, Any]
    ) -> tuple[list[float], Any]:
        (matrices, scorers), start = task
        if (result := self._attempt(matrices, pair, start, budget)) is None:
            return [-math.inf] * len(scorers), start
        models = self._models(result)
        return [score(model) for score, model in zip(scorers, models, strict=True)], result

    def _how_tuned(self) -> doubts.Tuning | None:
        """Describe the choice, with each list that the user gave at its best scores."""
        if not hasattr(self, "scores_"):
            return None
        grids, merits = [], self.scores_["score"]
        for name in ("alpha", self._second):
            given, tried = getattr(self, name), self.scores_[name]
            if np.iterable(given) and not isinstance(given, str):
                values = np.unique(tried)[::-1].tolist()
                best = np.array([merits[tried == value].max() for value in values])
                grids.append(doubts.Grid(name, values, best, True, values[-1] > 0))
        if "fold_scores" in self.scores_:
            return doubts.Tuning("cv", "Pass smaller numbers for the penalties.", grids)
        return doubts.Tuning("ebic", 'Pass criterion="cv", or a smaller ebic_gamma.', grids)


def noise_level(groups: Groups) -> list[float]:
    """Return for each group about half the largest entry of S that chance alone gives."""
    return [
        float(np.median(data.spread / data.scale)) ** 2
        * math.sqrt(math.log(max(data.size, 2)) / (data.n_samples or 1))
        for data in groups.values()
    ]
