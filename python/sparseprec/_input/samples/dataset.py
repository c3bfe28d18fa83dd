"""Checked input, from which S is computed only when a solver asks for it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sparseprec._base.errors import InputError, name_variables
from sparseprec._base.memory import require_memory
from sparseprec._base.types import Floats, Ints
from sparseprec._input.covariance import Covariance, check_covariance
from sparseprec._input.repair import repair_covariance
from sparseprec._input.samples import correlation
from sparseprec._input.samples.duplicates import duplicates_in_matrix, duplicates_in_scores
from sparseprec._input.samples.effective_n import mean_pair_count, pair_counts
from sparseprec._input.samples.em import em_estimate
from sparseprec._input.samples.estimate import Estimate, among_all
from sparseprec._input.samples.options import InputOptions
from sparseprec._input.samples.ordinal import ordinal_columns
from sparseprec._input.samples.polychoric import polychoric_estimate
from sparseprec._input.samples.ties import latent_correlations
from sparseprec._input.samples.weights import column_means, in_rows

# From this many variables, S is held as its samples where it can be.
WIDE_FROM = 4000
# The most constant columns for which samples still stand for S.
MOST_ISOLATED = 2000
# A few shared ratings can agree by chance, so fewer than this do not show a copy.
LEAST_COPIED = 10
MATRIX_NAMES = {
    "spearman": "the latent correlations from Spearman's rho",
    "kendall": "the latent correlations from Kendall's tau",
    "nonparanormal": "the correlations of the normal scores",
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Dataset:
    """Samples or a precomputed covariance, with the options that turn them into S.

    Attributes
    ----------
    samples : ndarray of shape (n, p), or None if the covariance was given
        In the user's units. They hold NaN only under pairwise deletion and EM.
    weights : ndarray of shape (n,), or None if all rows count alike
        Positive, and in units of one row.
    kept : ndarray of bool, or None
        Which of the user's rows are among `samples`, if some were dropped.
    n_samples : int or None
        The n that criteria use: Kish's under weights, the mean over the pairs under pairwise
        deletion, and that of `estimate` if there is one.
    location, spread : ndarray of shape (p,)
        Means and standard deviations.
    isolated : ndarray of bool
        The constant columns. S gives them no correlation with any other.
    counts : ndarray of shape (p,), or None without samples
        The values that each column holds.
    extremes : ndarray of shape (2, p), or None without samples
        Each column's least and greatest value.
    is_ordinal : ndarray of bool, or None unless the correlations are polychoric
    estimate : Estimate or None
        The polychoric correlations or EM's, among the columns that are not isolated.
    threads : int or None
        How many make that estimate.
    """

    options: InputOptions
    names: tuple[str, ...] | None
    n_samples: int | None
    location: Floats
    spread: Floats
    isolated: np.ndarray
    samples: Floats | None = None
    kept: np.ndarray | None = None
    given: Floats | None = None
    counts: Ints | None = None
    extremes: Floats | None = None
    weights: Floats | None = None
    is_ordinal: np.ndarray | None = None
    estimate: Estimate | None = None
    threads: int | None = None

    @classmethod
    def from_samples(
        cls,
        samples: Floats,
        options: InputOptions,
        names: tuple[str, ...] | None,
        *,
        kept: np.ndarray | None = None,
        weights: Floats | None = None,
        is_ordinal: np.ndarray | None = None,
        threads: int | None = None,
        parent: Dataset | None = None,
    ) -> Dataset:
        """Measure the columns. A constant one takes its spread from ``parent``, or else 1."""
        seen = ~np.isnan(samples)
        high, low = np.fmax.reduce(samples, axis=0), np.fmin.reduce(samples, axis=0)
        with np.errstate(over="ignore", invalid="ignore"):
            # A column that varies only in its last bits counts as constant.
            isolated = ~(high - low > 4 * np.finfo(float).eps * np.abs(high))
            location = column_means(samples, weights)
            if options.assume_centered:
                location = np.zeros_like(location)
            variances = column_means((samples - location) ** 2, weights)
        variances[isolated] = 1.0 if parent is None else parent.spread[isolated] ** 2
        extreme = np.flatnonzero(~((variances > 1e-290) & (variances < 1e290)))
        if extreme.size:
            raise InputError(
                f"The variance of {name_variables(extreme.tolist(), names)} is beyond the range "
                "of floating point. Change the units."
            )
        counted = seen | isolated if options.missing == "em" else seen
        if is_ordinal is None and options.correlation == "polychoric":
            is_ordinal = ordinal_columns(samples, options.ordinal, names)
        return cls(
            options=options,
            names=names,
            n_samples=max(round(mean_pair_count(counted, weights)), 2),
            location=location,
            spread=np.sqrt(variances),
            isolated=isolated,
            samples=samples,
            kept=kept,
            counts=seen.sum(axis=0),
            extremes=np.array([low, high]),
            weights=weights,
            is_ordinal=is_ordinal,
            threads=threads,
        )._estimated()

    def _estimated(self) -> Dataset:
        """Add the estimate of the core, where the options ask for one. It settles n."""
        varies, samples = ~self.isolated, self.require_samples("An estimate")
        by_em = self.options.missing == "em" and (np.isnan(samples) & varies).any()
        if varies.sum() < 2 or not (by_em or self.is_ordinal is not None):
            return self
        require_memory(self.size, 16 if by_em else 8)
        if self.is_ordinal is not None:
            found = polychoric_estimate(
                samples[:, varies], self.is_ordinal[varies], self.weights, self.threads
            )
        else:
            scores, is_centred = self._scores()[:, varies], self.options.assume_centered
            found = em_estimate(scores, self.weights, is_centred=is_centred, threads=self.threads)
        location, spread = self.location.copy(), self.spread.copy()
        location[varies] += spread[varies] * found.location
        spread[varies] *= found.spread
        return replace(
            self, estimate=found, n_samples=found.n_samples, location=location, spread=spread
        )

    @property
    def size(self) -> int:
        return len(self.location)

    @property
    def scale(self) -> Floats:
        """What each column is divided by on its way to the solver."""
        return self.spread if self.options.standardize else np.ones(self.size)

    @property
    def has_gaps(self) -> bool:
        if self.samples is None or self.counts is None:
            return False
        return bool(self.counts.min() < len(self.samples))

    @property
    def matrix_name(self) -> str | None:
        """S in words, unless it was given or is the plain covariance of complete rows."""
        name = self.estimate.name if self.estimate else MATRIX_NAMES.get(self.options.correlation)
        if self.has_gaps and self.options.missing == "pairwise":
            name = f"{name or 'the covariance'} under pairwise deletion"
        if self.weights is not None:
            name = f"{name or 'the covariance'}, with the rows weighted"
        return name

    @cached_property
    def pair_counts(self) -> Floats:
        """For each pair, the complete, unweighted Gaussian rows that would tell as much."""
        if self.estimate is not None:
            return among_all(self.estimate.counts, ~self.isolated)
        require_memory(self.size, 4)
        return pair_counts(~np.isnan(self.require_samples("Counting rows")), self.weights)

    @cached_property
    def is_gram(self) -> bool:
        """Whether S is the product of complete samples, and so certainly semidefinite."""
        return (
            self.samples is not None
            and self.options.correlation in ("pearson", "nonparanormal")
            and not self.has_gaps
        )

    def _scaled_samples(self) -> Floats | None:
        """Scaled samples Z with S = Z.T @ Z / len(Z), or None if S is not of that form."""
        if not self.is_gram or self.isolated.sum() > MOST_ISOLATED:
            return None
        scores = correlation.unit_rows(self._scores(), self.weights)
        if self.isolated.any():
            # Each constant column gets an extra row in which only it is nonzero. That gives it a
            # variance, and no correlation with any other.
            columns = np.flatnonzero(self.isolated)
            own = np.zeros((len(columns), self.size))
            own[np.arange(len(columns)), columns] = np.sqrt(len(scores))
            scores = np.vstack([np.where(self.isolated, 0.0, scores), own])
            scores *= np.sqrt(len(scores) / (len(scores) - len(own)))
        return scores * (self.spread / self.scale)

    @cached_property
    def covariance(self) -> Covariance:
        """The S to be solved."""
        if self.size >= WIDE_FROM and (scaled := self._scaled_samples()) is not None:
            return Covariance.of_samples(scaled, self.names, self.n_samples)
        require_memory(self.size, 2 if self.is_gram or self.given is not None else 8)
        if self.given is None:
            matrix = self._correlations()
            matrix[self.isolated] = matrix[:, self.isolated] = 0
            np.fill_diagonal(matrix, 1)
            if not self.options.standardize:
                matrix *= np.outer(self.spread, self.spread)
        elif self.options.standardize:
            matrix = self.given / np.outer(self.spread, self.spread)
            np.fill_diagonal(matrix, 1)
        else:
            matrix = self.given.copy()
        if self.options.repair and not self.is_gram:
            matrix = repair_covariance(matrix)
        return Covariance(check_covariance(matrix).matrix, self.names, self.n_samples)

    @cached_property
    def duplicates(self) -> list[tuple[int, int]]:
        """Pairs of perfectly correlated columns: each later copy, after its first."""
        if self.size >= WIDE_FROM and self.options.standardize and self.covariance.is_wide:
            return duplicates_in_scores(np.asarray(self.covariance.samples))
        # Read whichever is smaller, the samples or S.
        if self.is_gram and (self.size >= WIDE_FROM or self.size > (self.n_samples or 0)):
            return duplicates_in_scores(correlation.unit_rows(self._scores(), self.weights))
        if self.estimate is not None:
            # Neither estimate gives copies a correlation of exactly 1.
            matrix = correlation.product_moment(self._scores(), self.weights)
            matrix *= pair_counts(~np.isnan(self.require_samples("Copies")), None) >= LEAST_COPIED
            np.fill_diagonal(matrix, 1)
            return duplicates_in_matrix(matrix)
        return duplicates_in_matrix(self.covariance.matrix)

    def require_samples(self, purpose: str) -> Floats:
        if self.samples is None:
            raise InputError(f"{purpose} needs samples, not a precomputed covariance.")
        return self.samples

    def take(self, rows: Ints) -> Dataset:
        """Return a fold or a resample. A column that is constant in it is left unconnected."""
        return Dataset.from_samples(
            self.require_samples("Resampling")[rows],
            self.options,
            self.names,
            weights=None if self.weights is None else in_rows(self.weights[rows]),
            is_ordinal=self.is_ordinal,
            threads=self.threads,
            parent=self,
        )

    def _scores(self) -> Floats:
        samples = self.require_samples("Ranking")
        if self.options.correlation == "nonparanormal":
            return correlation.normal_scores(samples, self.weights)
        scores = samples - self.location
        scores /= self.spread
        scores[:, self.isolated] = 0
        return scores

    def _correlations(self) -> Floats:
        """Return the correlations.

        The sines turn a rank correlation into Pearson's, for data with a Gaussian copula.
        """
        if self.estimate is not None:
            return among_all(self.estimate.correlations, ~self.isolated)
        samples, weights = self.require_samples("Ranking"), self.weights
        kind = self.options.correlation
        if kind == "kendall":
            return latent_correlations(correlation.kendall_tau(samples, weights), samples, weights)
        if kind == "spearman":
            scores = correlation.standard_scores(correlation.ranks(samples, weights), weights)
            return 2 * np.sin(np.pi / 6 * correlation.product_moment(scores, weights))
        centre = kind != "pearson" or not self.options.assume_centered
        return correlation.product_moment(self._scores(), weights, centre=centre)
