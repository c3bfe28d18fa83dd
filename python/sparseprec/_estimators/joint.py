"""The joint graphical lasso, as a scikit-learn estimator."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from sparseprec._base.checks import check_choice
from sparseprec._base.errors import InputError, Interrupted
from sparseprec._base.public import public
from sparseprec._base.run import Run
from sparseprec._base.types import Names
from sparseprec._base.warn import warn
from sparseprec._estimators import likelihood
from sparseprec._estimators.budget import Budget
from sparseprec._estimators.by_group import GroupEstimator, split_groups
from sparseprec._estimators.doubts import doubt_about
from sparseprec._estimators.two_penalties.grid import Pair, Scales
from sparseprec._estimators.two_penalties.refits import free_values, joint_deviance
from sparseprec._estimators.two_penalties.tuning import Groups, Matrices, TwoPenalties, noise_level
from sparseprec._input.diagnosis import check_data
from sparseprec._input.groups import (
    check_group_weights,
    naming,
)
from sparseprec._penalized import joint
from sparseprec._penalized.strongest import strongest
from sparseprec._results.joint import JointResult
from sparseprec._results.result import Result

# The coupling's shares of the group penalty, and its angles against alpha under the fused ones.
SHARES, DEGREES = (0.9, 0.75, 0.5, 0.25, 0.0), (80, 65, 45, 30, 15, 0)
FIRST_MIX = 2


@public
@dataclass(eq=False, repr=False)
class JointGraphicalLasso(TwoPenalties, GroupEstimator):
    """A graph for each of several groups, by `joint_graphical_lasso`.

    Parameters
    ----------
    alpha, coupling : float, list, "ebic", "cv" or None
        The penalties on the edges and on what sets the groups apart. Each is a number, a list of
        candidates, or left to a search: by the criterion that it names, or with None by that of
        the other.
    penalty, tol, threads
        As in `joint_graphical_lasso`.
    weights : "equal", "size", list or dict
        How much each group's likelihood counts: 1, its n over the groups' mean n, or as given.
    criterion : {"ebic", "cv"}, optional
        What ranks the candidates, if neither penalty names it. By default cross-validation for a
        list, and otherwise EBIC, which judges the zeros and the fused entries by a refit with no
        penalty.
    cv : int, float, splitter or list of splits
        A number of folds or a share to hold out, which splits each group alike. A splitter sees
        all the rows, with their groups as y.
    ebic_gamma, time_limit, n_jobs
        As in `GraphicalLasso`.
    standardize : bool
        Solve for each group's own correlations, so that its units and variances do not matter.
    n_samples : int, list or dict, optional
        With ``covariance="precomputed"``, the number of samples in each group.
    covariance, correlation, ordinal, missing, constant, assume_centered, repair
        How each group's rows become its S, as in `SparsePrecision`.

    Attributes
    ----------
    groups_ : tuple
        The groups' labels, in the order of a sequence and of the attributes below.
    result_ : JointResult
        The graphs, their shared and differing edges, and the exports, for the matrices solved.
    precisions_, covariances_ : ndarray of shape (groups, p, p)
        In the data's own units.
    locations_, scales_ : ndarray of shape (groups, p)
        Each group's means, and what its columns were divided by.
    n_samples_, weights_ : tuple
        The n that criteria use for each group, and its weight.
    alpha_, coupling_ : float
        The penalties of the final fit.
    scores_ : dict of ndarray
        After tuning, a row for each candidate that was tried: "alpha", "coupling", and "score",
        which is minus the EBIC or the mean of the held-out log-likelihoods in "fold_scores".

    Examples
    --------
    >>> from sparseprec import JointGraphicalLasso, datasets
    >>> X = datasets.make_chain(4, 1000).samples
    >>> X[500:, 0] *= -1
    >>> model = JointGraphicalLasso().fit(X, ["a"] * 500 + ["b"] * 500)
    >>> model.result_.shared_edges.tolist(), model.result_.differing_edges.tolist()
    ([[0, 1], [1, 2], [2, 3]], [[0, 1]])
    """

    alpha: Any = None
    coupling: Any = None
    _: KW_ONLY
    penalty: str = "group"
    weights: Any = "equal"
    standardize: bool = True

    _second = "coupling"

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Estimate each group's precision matrix.

        Parameters
        ----------
        X : array-like or data frame of shape (n, p), or a dict or list of them
            The samples of all the groups, or a table for each in their order, matched by column
            name. With ``covariance="precomputed"``, a matrix for each.
        y : array-like of shape (n,), optional
            For one table, the group of each row. The groups are sorted, unless y is an ordered
            categorical. A sequence of more than two needs that, or numbers or dates.
        sample_weight : array-like of shape (n,), optional
            How much each row counts within its group. Separate tables stand in turn.

        Returns
        -------
        self
        """
        return self._fit_named(X, y, None, sample_weight)

    def _fit_named(self, X: Any, y: Any, names: Names, sample_weight: Any = None) -> Self:
        """Fit, with ``names`` for the columns of arrays."""
        self._forget_fit()
        is_sequence = check_choice(self.penalty, "penalty", joint.PENALTIES) == "sequence"
        groups, codes = self._read_groups(X, y, names, sample_weight, needs_order=is_sequence)
        for label, data in groups.items():
            check_data(data, is_penalized=True, prefix=naming(label))
        self.weights_ = self._weigh(groups)
        try:
            self._keep(
                groups, self._solve_tuned(groups, partial(split_groups, groups, codes, self.cv))
            )
        except Interrupted as stop:
            if isinstance(stop.result, JointResult):
                self._keep(groups, stop.result)
            raise
        # One group may well have no edge, so only the densest is in doubt.
        label, graph = max(self.result_.graphs.items(), key=lambda entry: len(entry[1].edges))
        graph = replace(graph, status=self.result_.status)
        if doubt := doubt_about(groups[label], graph, self._how_tuned(), is_penalized=True):
            warn(doubt if len(graph.edges) else naming(label) + doubt)
        return self

    def _weigh(self, groups: Groups) -> tuple[float, ...]:
        if not isinstance(self.weights, str):
            return check_group_weights(self.weights, list(groups))
        if (
            check_choice(self.weights, "weights, unless it holds numbers,", ("equal", "size"))
            == "equal"
        ):
            return (1.0,) * len(groups)
        counts = [data.n_samples or 0 for data in groups.values()]
        if not all(counts):
            raise InputError('weights="size" needs the number of samples. Pass n_samples.')
        return tuple(count * len(counts) / sum(counts) for count in counts)

    def _matrices(self, groups: Groups) -> Matrices:
        joint.require_room(next(iter(groups.values())).size, len(groups))
        matrices = {label: data.covariance.dense() for label, data in groups.items()}
        joint.refuse_indefinite_groups(matrices)
        return matrices

    def _solve_at(self, matrices: Matrices, pair: Pair, tol: float, start: Any, run: Run) -> Any:
        problem = joint.describe(matrices, *pair, self.penalty, self.weights_, tol)
        return joint.solve(matrices, problem, start, run)

    def _scales(self, groups: Groups) -> Scales:
        """At one level, each mix lets about as many edges in by chance."""
        count, matrices = len(groups), [data.covariance for data in groups.values()]
        if self.penalty == "group":
            mixes = [(1 - share, share * count**0.25) for share in SHARES]
        else:
            partners = count - 1 if self.penalty == "fused" else 1
            mixes = [(math.cos(at), math.sin(at) / partners) for at in np.radians(DEGREES)]
        peaks = np.array([strongest(S, S.size)[[0, -1]] for S in matrices])
        tops = [top or S.variances.max() for top, S in zip(peaks[:, 0], matrices, strict=True)]
        largest = float(np.max(np.multiply(self.weights_, tops)))
        by_chance = 2 * np.mean(np.multiply(self.weights_, noise_level(groups)))
        # Dense graphs take long to refit, so the walk starts with at most about p edges. An entry
        # that is alike in all groups must exceed this much to be an edge.
        alpha, coupling = mixes[FIRST_MIX]
        threshold = alpha + (coupling / math.sqrt(count) if self.penalty == "group" else 0)
        level = max(by_chance, np.mean(self.weights_ * peaks[:, 1]) / threshold)
        return Scales((largest * count**0.25, largest * count), mixes, float(level), FIRST_MIX)

    def _models(self, result: JointResult) -> Sequence[Result]:
        return list(result.graphs.values())

    def _pattern(self, result: JointResult) -> bytes:
        return result.edges.tobytes() + free_values(result).tobytes()

    def _ebic(self, groups: Groups, result: JointResult, budget: Budget) -> float:
        """Each distinct value pays BIC's price for the rows behind it.

        EBIC's price for the choice among all pairs is paid once for a pair, whichever groups have
        it. That is the prior belief that the groups share edges.
        """
        counts, numbers = [data.n_samples or 0 for data in groups.values()], free_values(result)
        group, edge = np.nonzero(numbers >= 0)
        rows = np.bincount(numbers[group, edge], np.take(counts, group))
        choice = 4 * self.ebic_gamma * math.log(result.problem.size) * len(result.edges)
        matrices = [data.covariance.dense() for data in groups.values()]
        return float(np.log(rows).sum() + choice) + joint_deviance(
            matrices, list(map(likelihood.deviance_rows, counts)), result, budget, self.threads
        )
