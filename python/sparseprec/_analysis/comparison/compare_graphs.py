"""Fits both groups, and again under each permutation of the rows."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from sparseprec._analysis.comparison.answer import TIE, GraphComparison
from sparseprec._analysis.comparison.groups import checked_group, find_groups, pooled
from sparseprec._analysis.refits import Refitter, run_refits
from sparseprec._base.checks import check_count
from sparseprec._base.errors import InputError
from sparseprec._base.public import public
from sparseprec._base.types import Floats, Ints, SparseParts
from sparseprec._estimators.resamples import generator_of, take_rows
from sparseprec._input.samples import Dataset
from sparseprec._results.pair_tables import pair_keys, pairs_of_keys, weights_at
from sparseprec._results.result import Result


class Contrast(NamedTuple):
    """Two groups' fits."""

    parts: list[SparseParts]
    results: list[Result | None]
    edges: Ints
    weights: Floats
    # The differences in the largest edge and in strength: a row from the weights, and a row from
    # the correlations, which breaks ties.
    statistics: Floats


@dataclass(frozen=True, eq=False)
class Permutations:
    """``data`` holds the ``cut`` rows of the first group, and then those of the second."""

    refitter: Refitter
    data: Dataset
    cut: int
    is_paired: bool

    def contrast(self, seed: int | None) -> Contrast:
        """Fit both groups as the seed mixes them, or with None as they are."""
        groups = [self._group(rows) for rows in self._split(seed)]
        fits = [self.refitter.fit(group) for group in groups]
        parts = [fit[0] for fit in fits]
        edges = pairs_of_keys(np.union1d(*(pair_keys(own[1]) for own in parts)))
        weights = np.array([weights_at(own, edges) for own in parts])
        if np.isnan(weights).any():
            raise InputError(
                "A fit has a diagonal entry that is not positive, and so no partial correlations "
                "to compare. Use a larger alpha, or an estimator whose answer is definite."
            )
        statistics = np.array([_differences(weights), (0.0, 0.0)])
        if not any(group.covariance.is_wide for group in groups):
            statistics[1] = _differences(np.array([g.covariance.matrix.ravel() for g in groups]))
        return Contrast(parts, [fit[1] for fit in fits], edges, weights, statistics)

    def differences(self, edges: Ints, seed: int) -> tuple[Floats, Floats]:
        """Return a permutation's statistics, and its absolute differences at these edges."""
        found = self.contrast(seed)
        first, second = (weights_at(parts, edges) for parts in found.parts)
        return found.statistics, np.abs(first - second)

    def _split(self, seed: int | None) -> list[Ints]:
        order = np.arange(len(self.data.require_samples("A comparison")))
        if seed is not None and self.is_paired:
            swapped = np.random.default_rng(seed).random(self.cut) < 0.5
            order = np.where(np.tile(swapped, 2), np.roll(order, self.cut), order)
        elif seed is not None:
            order = np.random.default_rng(seed).permutation(order)
        return np.split(order, [self.cut])

    def _group(self, rows: Ints) -> Dataset:
        group = take_rows(self.data, rows)
        if self.refitter.is_ours:
            return group
        # Another library's estimator gets the samples, and not their correlations.
        scores = (group.require_samples("A comparison") - group.location) / group.spread
        return replace(group, samples=scores, location=0 * group.location, spread=group.spread**0)


@public
def compare_graphs(
    estimator: Any,
    X: Any,
    groups: Any,
    *,
    n_permutations: int = 1000,
    paired: Any = False,
    sample_weight: Any = None,
    random_state: Any = 0,
    n_jobs: int | None = None,
) -> GraphComparison:
    """Test whether two groups have the same network, by refitting with their rows mixed.

    Each group is standardised by itself, so means and scales do not count, and the estimator
    always fits correlations. A p-value is (count + 1) / (n_permutations + 1), where count is the
    number of permutations with a difference at least as large. Where that ties, as between empty
    graphs, the same difference in the correlations decides.

    Parameters
    ----------
    estimator : estimator
        As in `edge_stability`.
    X : array-like or data frame of shape (n, p)
        The samples of both groups.
    groups : array-like of shape (n,)
        One of two labels for each row.
    n_permutations : int
        Each takes two fits.
    paired : bool or array-like of shape (n,)
        For two measurements of the same subjects, whose rows are then only swapped. True pairs
        the rows of the groups in their order; an array names each row's subject.
    sample_weight : array-like of shape (n,), optional
        Rows keep their weights, which are scaled to the same mean in both groups.
    random_state : int, NumPy generator or None
        What draws the permutations. With None, each call draws others.
    n_jobs : int, optional
        Permutations to fit at once. The answer does not depend on it.

    Returns
    -------
    GraphComparison

    Examples
    --------
    >>> from sparseprec import SparsePrecision, compare_graphs, datasets
    >>> X = datasets.make_chain(4, 400).samples
    >>> X[200:, 0] *= -1
    >>> found = compare_graphs(SparsePrecision(), X, [0] * 200 + [1] * 200, n_permutations=19)
    >>> found.p_value, found.edges[0].tolist()
    (0.05, [0, 1])
    """
    count = check_count(n_permutations, "n_permutations", 1)
    seeds = generator_of(random_state).integers(2**63, size=count).tolist()
    refitter = Refitter(estimator)
    data = refitter.read(X, sample_weight)
    found = find_groups(data, groups, paired)
    for rows, label in zip(found.rows, found.labels, strict=True):
        refitter.check(checked_group(data, rows, label))
    sizes = len(found.rows[0]), len(found.rows[1])
    test = Permutations(refitter, pooled(data, found), sizes[0], found.is_paired)
    (seen,) = run_refits(test.contrast, [None], n_jobs)
    permuted = run_refits(partial(test.differences, seen.edges), seeds, n_jobs)
    statistics = np.array([own[0] for own in permuted])
    excess, tie_break = (statistics - seen.statistics).transpose(1, 0, 2)
    counts = ((excess > TIE) | ((excess >= -TIE) & (tie_break >= -TIE))).sum(axis=0)
    gaps = np.abs(seen.weights[0] - seen.weights[1])
    edge_counts = sum((own[1] >= gaps - TIE for own in permuted), np.zeros(len(gaps)))
    order, strengths = np.argsort(-gaps, kind="stable"), np.abs(seen.weights).sum(axis=1)
    first, second = seen.results
    return GraphComparison(
        statistic=float(seen.statistics[0, 0]),
        p_value=float(counts[0] + 1) / (count + 1),
        strengths=(float(strengths[0]), float(strengths[1])),
        strength_p_value=float(counts[1] + 1) / (count + 1),
        edges=seen.edges[order],
        weights=seen.weights[:, order],
        edge_p_values=(edge_counts[order] + 1) / (count + 1),
        results=None if first is None or second is None else (first, second),
        labels=found.labels,
        n_samples=sizes,
        paired=found.is_paired,
        permuted_statistics=statistics[:, 0, 0].copy(),
        permuted_strength_differences=statistics[:, 0, 1].copy(),
        size=data.size,
        names=data.names,
    )


def _differences(weights: Floats) -> tuple[float, float]:
    """Return the largest difference of two rows, and that of their absolute sums."""
    first, second = weights
    largest = np.abs(first - second).max(initial=0.0)
    return float(largest), abs(float(np.abs(first).sum() - np.abs(second).sum()))
