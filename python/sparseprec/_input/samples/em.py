"""The covariance of rows whose values are missing at random."""

from typing import NamedTuple

import numpy as np

from sparseprec import _core
from sparseprec._base.errors import InputError, Interrupted
from sparseprec._base.run import Run
from sparseprec._base.types import Floats
from sparseprec._input.samples.effective_n import common_n, off_diagonal, pair_counts
from sparseprec._input.samples.estimate import Estimate
from sparseprec._input.samples.seldom import seldom_pairs, without_chance_links
from sparseprec._input.samples.weights import weighted

# On standardised columns.
TOL = 1e-9
MOST_STEPS = 5000
# Plain EM is tried for this many steps, if each pair shares this many rows for each variable.
MOST_PLAIN_STEPS, ROWS_PER_VARIABLE = 1000, 2
# Penalised EM imagines this many uncorrelated rows for each variable.
PRIOR_ROWS = 0.25


class Moments(NamedTuple):
    """The answer of EM. ``shares`` are what each value tells, beside one in a complete row."""

    mean: Floats
    covariance: Floats
    shares: Floats
    is_penalised: bool


def em_moments(
    scores: Floats, weights: Floats | None, *, is_centred: bool = False, threads: int | None = None
) -> Moments:
    """Estimate from standardised columns, with a penalty if the rows are too few to do without.

    The penalty shrinks only the model that fills the gaps, so complete columns keep their own
    covariance.
    """
    n, size = scores.shape
    rows = pair_counts(~np.isnan(scores), weights)

    def solve(prior_share: float, most_steps: int) -> Moments | None:
        ones = np.ones(n) if weights is None else weights
        with Run(threads=threads) as run:
            found = _core.em_covariance(run, scores, ones, is_centred, prior_share, TOL, most_steps)
        if run.interrupted:
            raise Interrupted
        return found and Moments(np.array(found[0]), found[1], found[2].T, prior_share > 0)

    if rows.min() > ROWS_PER_VARIABLE * size:
        plain = solve(0.0, MOST_PLAIN_STEPS)
        # Near a singular matrix, a value tells next to nothing unless its row is complete.
        if plain is not None and pair_counts(plain.shares, weights).min() > size:
            return plain
    prior = max(PRIOR_ROWS * size, 1)
    if penalised := solve(prior / (rows.max() + prior), MOST_STEPS):
        return penalised
    raise InputError(
        f"EM did not converge in {MOST_STEPS} steps: too much is missing. Leave out the variables "
        'with many missing values, or pass missing="pairwise".'
    )


def em_estimate(
    scores: Floats, weights: Floats | None, *, is_centred: bool, threads: int | None
) -> Estimate:
    size, seen = scores.shape[1], ~np.isnan(scores)
    # A row may have held values only in constant columns.
    if not (is_used := seen.any(axis=1)).all():
        scores, seen = scores[is_used], seen[is_used]
        weights = None if weights is None else weights[is_used]
    moments = em_moments(scores, weights, is_centred=is_centred, threads=threads)
    spread = np.sqrt(moments.covariance.diagonal())
    correlations = moments.covariance / np.outer(spread, spread)
    rows = pair_counts(seen, weights)
    # A penalty shrinks away the noise that filling one column's gaps would pass on to the others.
    counts = rows if moments.is_penalised else pair_counts(moments.shares, weights)
    counts = counts * _range_kept(scores, weights, rows)
    name = f"the {'penalised ' if moments.is_penalised else ''}EM covariance"
    is_seldom = seldom_pairs(rows)
    usual = off_diagonal(counts)[~off_diagonal(is_seldom)]
    n = common_n(usual, size) if usual.size else max(round(rows.min()), 2)
    if is_seldom.any():
        # A regression on all the variables, from m rows, has the noise of m - p.
        counts[is_seldom] *= np.maximum(1 - size / np.maximum(rows[is_seldom], 1), 0.5)
        correlations = without_chance_links(correlations, counts, is_seldom, n)
        name += ", less the chance links of pairs seen in few rows"
    return Estimate(
        name=name,
        correlations=correlations,
        counts=counts,
        n_samples=n,
        location=moments.mean,
        spread=spread,
    )


def _range_kept(scores: Floats, weights: Floats | None, rows: Floats) -> Floats:
    """Return the share of their variance that a pair's columns show in the rows that hold both.

    If one is seen only where the other is high, its slope rests on a narrow range.
    """
    seen = (~np.isnan(scores)).astype(np.float64)
    filled, held = np.nan_to_num(scores), weighted(seen, weights)
    totals = np.maximum(seen.T @ held, np.finfo(float).tiny)
    variances = (filled**2).T @ held / totals - (filled.T @ held / totals) ** 2
    kept = variances / np.maximum(variances.diagonal(), np.finfo(float).tiny)[:, None]
    # Up to two standard errors of a variance are put down to chance.
    kept *= 1 + 2 * np.sqrt(2 / np.maximum(rows, 1))
    return np.asarray(np.clip(np.minimum(kept, kept.T), 0, 1))
