"""Partial correlations from the inverse of S, and how much they vary."""

import math
from functools import partial

import numpy as np
from scipy import linalg, stats

from sparseprec._analysis.refits import run_refits
from sparseprec._base.errors import InputError, name_variables
from sparseprec._base.types import Floats, Ints
from sparseprec._base.warn import refitting
from sparseprec._estimators.auto_ridge import SINGULAR
from sparseprec._estimators.resamples import take_rows
from sparseprec._input.samples import Dataset

# The jackknife leaves out one of at most so many groups of rows at a time.
GROUPS = 100
# Tails count as heavy once they make a 95% interval cover less than about 91.5% of the time.
HEAVY = 1.3


def correlations_of(data: Dataset, varies: Ints) -> Floats:
    return data.covariance.correlations()[np.ix_(varies, varies)]


def precision_of(data: Dataset, varies: Ints, where: str = "") -> Floats:
    """Return the inverse of the correlations, or say why there is none."""
    values, vectors = linalg.eigh(correlations_of(data, varies))
    if values[0] > SINGULAR:
        return np.asarray((vectors / values) @ vectors.T)
    if values[0] < -SINGULAR:
        raise InputError(
            f"S is indefinite{where}: its correlations have the eigenvalue {values[0]:.2g}, so it "
            "has no partial correlations, and those of a repaired S have no valid intervals. Use "
            'fewer variables, or complete rows with correlation="nonparanormal".'
        )
    shares = np.abs(vectors[:, 0])
    named = name_variables(varies[shares > 0.01 * shares.max()].tolist(), data.names)
    raise InputError(
        f"S is singular{where}, along {named}: one is a linear function of the others, so their "
        "partial correlations have no intervals. Leave one out."
    )


def partial_correlations_in(precision: Floats) -> Floats:
    roots = np.sqrt(precision.diagonal())
    return np.asarray(-(precision + precision.T) / (2 * np.outer(roots, roots)))


def fisher_z(correlations: Floats) -> Floats:
    return np.asarray(np.arctanh(np.clip(correlations, -1 + 1e-16, 1 - 1e-16)))


def jackknife_errors(data: Dataset, varies: Ints, n_jobs: int | None) -> tuple[Floats, int]:
    """Return the standard error of each Fisher's z, and its degrees of freedom.

    S is estimated again without each group of rows, so the errors suit any estimate of S.
    """
    n = len(data.require_samples("The jackknife"))
    count = min(n, GROUPS)
    # Shuffled, so that the groups cannot fall in step with the order of the rows.
    groups = np.random.default_rng(0).permutation(n) % count
    work = partial(_z_without, data, varies, groups)
    replicates = np.array(run_refits(work, range(count), n_jobs))
    # In a regression on p variables the jackknife overstates a variance by about n / (n - p).
    variances = (count - 1) * replicates.var(axis=0) * (n - len(varies)) / n
    return np.sqrt(variances), count - 1


def _z_without(data: Dataset, varies: Ints, groups: Ints, group: int) -> Floats:
    with refitting():
        rest = take_rows(data, np.flatnonzero(groups != group))
        precision = precision_of(rest, varies, " once a few rows are left out")
    return fisher_z(partial_correlations_in(precision))


def heavy_tails(data: Dataset, varies: Ints, precision: Floats | None) -> float | None:
    """Return the factor by which tails inflate the variance of a correlation, if it is large.

    That is the mean of ``u_i^2 u_j^2`` over the pairs of whitened variables, or, with no
    ``precision`` to whiten by, of the variables themselves, relative to its Gaussian value.
    """
    if data.samples is None or len(varies) < 2:
        return None
    scores = data._scores()[:, varies]
    n, size = scores.shape
    if precision is None:
        R = correlations_of(data, varies)
        # Under normality the mean is 1 + 2 r^2. The sample's r^2 errs as its fourth moments do.
        expected = (1 + 2 * R**2).sum() - 3 * size
        expected *= (n - 1) / (n + 1)
    else:
        values, vectors = linalg.eigh(precision)
        scores = scores @ (vectors * np.sqrt(values)) @ vectors.T
        expected = size * (size - 1) * (n - 1) / (n + 1)
    squares = scores**2
    products = (squares.sum(axis=1) ** 2 - (squares**2).sum(axis=1)) / expected
    factor = float(products.mean())
    # The spread of the factor for Gaussian rows, as of Mardia's kurtosis.
    chance = stats.norm.isf(1e-3) * math.sqrt(8 / (size * (size - 1) * n))
    return factor if factor > max(HEAVY, 1 + chance) else None
