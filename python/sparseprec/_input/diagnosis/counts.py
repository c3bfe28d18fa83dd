"""Too few rows, in the table or behind some of its pairs."""

import math

import numpy as np

from sparseprec._base.errors import name_variables
from sparseprec._input.samples import Dataset
from sparseprec._input.samples.duplicates import LEAST_SHARED_ROWS
from sparseprec._input.samples.effective_n import off_diagonal, pair_counts
from sparseprec._input.samples.ordinal import MOST_FOUND_LEVELS

LEAST_ROWS = 10
# Pairs are counted among this many of the columns with the fewest values, on at most so many rows.
MOST_COLUMNS, MOST_ROWS = 64, 5000


def too_few_rows(data: Dataset) -> str | None:
    n = data.n_samples
    if n is None or n >= LEAST_ROWS or data.size < 2:
        return None
    cause, remedy = (
        f"X has only {n} rows",
        "Collect more rows, or fit a known graph with fit_graph.",
    )
    if data.samples is None:
        cause = f"n_samples is only {n}"
    elif len(data.samples) >= LEAST_ROWS and data.is_ordinal is not None:
        cause = f"The polychoric correlations of X are worth only {n} rows"
        remedy = 'Leave out the variables with rare answers, or pass correlation="spearman".'
    elif len(data.samples) >= LEAST_ROWS and data.weights is not None and not data.has_gaps:
        cause = f"With sample_weight, the {len(data.samples)} rows of X are worth only {n}"
        remedy = "Make the weights more even."
    elif data.options.missing == "listwise" and data.kept is not None:
        cause = f"Only {n} of the {len(data.kept)} rows of X are complete"
        others = 'missing="pairwise"' + (' or missing="em"' if _suits_em(data) else "")
        remedy = f"Pass {others}, or leave out the variables with many missing values."
    elif data.has_gaps:
        cause = f"A pair of variables shares only {n} rows on average"
        remedy = "Leave out the variables with many missing values."
    elif data.size >= LEAST_ROWS:
        remedy = "If its rows are the variables, transpose it. Otherwise, collect more rows."
    return f"{cause}, too few to tell an edge from chance among {data.size} variables. {remedy}"


def _suits_em(data: Dataset) -> bool:
    return data.options.correlation == "pearson"


def unequal_pairs(data: Dataset) -> str | None:
    """Find pairs with under half the rows that pairwise deletion credits them with."""
    if data.estimate is not None or not data.has_gaps:
        return None
    samples, counts, credited = data.samples, data.counts, data.n_samples
    assert samples is not None and counts is not None and credited is not None  # noqa: PT018
    # Values that are missing at random spread the counts by about their root.
    limit = min(credited / 2, credited - 4 * math.sqrt(credited))
    columns = np.flatnonzero(~data.isolated)
    if data.weights is not None:
        return _unequal_weighted_pairs(data, columns, limit)
    columns = columns[np.argsort(counts[columns], kind="stable")]
    if len(columns) < 2 or counts[columns[:2]].sum() - len(samples) >= limit:
        return None
    short = columns[counts[columns] < limit]
    if short.size:
        named = sorted(short.tolist())
        fact = f"as few as {counts[short[0]]} values in {name_variables(named, data.names)}"
    else:
        columns = columns[:MOST_COLUMNS]
        rows = spread_rows(len(samples), MOST_ROWS)
        seen = (~np.isnan(samples[np.ix_(rows, columns)])).astype(np.float32)
        pair = columns[list(divmod(int((seen.T @ seen).argmin()), len(columns)))]
        shared = int((~np.isnan(samples[:, pair])).all(axis=1).sum())
        if shared >= limit:
            return None
        named = sorted(pair.tolist())
        fact = f"only {shared} rows that hold both {name_variables(named, data.names)}"
    return _describe_unequal(data, fact)


def _unequal_weighted_pairs(data: Dataset, columns: np.ndarray, limit: float) -> str | None:
    counts = data.pair_counts[np.ix_(columns, columns)]
    if len(columns) < 2 or counts.min() >= limit:
        return None
    named = sorted(set(columns[list(divmod(int(counts.argmin()), len(columns)))].tolist()))
    fact = f"the worth of only {counts.min():.0f} rows in {name_variables(named, data.names)}"
    return _describe_unequal(data, fact)


def _describe_unequal(data: Dataset, fact: str) -> str:
    remedy = 'missing="listwise"'
    if _suits_em(data):
        remedy = 'missing="em", which gives such pairs their own count'
    return (
        f"X has {fact}, but pairwise deletion credits every pair with the mean, {data.n_samples} "
        "rows. So chance alone gives them edges. Leave out the variables with many missing "
        f"values, or pass {remedy}."
    )


def pairs_never_seen(data: Dataset) -> str | None:
    """Find pairs of which EM can tell nothing."""
    if data.estimate is None or data.options.missing != "em":
        return None
    columns = np.flatnonzero(~data.isolated)
    shared = pair_counts(~np.isnan(data.require_samples("EM")[:, columns]), None)
    pairs = columns[np.argwhere(np.triu(shared < LEAST_SHARED_ROWS, 1))].tolist()
    if not pairs:
        return None
    others = f", as are {len(pairs) - 1} more pairs" if len(pairs) > 1 else ""
    return (
        f"In X, {name_variables(pairs[0], data.names)} are seen together in under "
        f"{LEAST_SHARED_ROWS} rows{others}. They are taken to be independent given the other "
        "variables, so the lack of an edge says nothing. Collect rows that hold both, or leave one "
        "out."
    )


def weak_ordinal_columns(data: Dataset) -> str | None:
    """Find that no column is ordinal, or that a few cost all the others most of their n."""
    if data.is_ordinal is None or data.estimate is None:
        return None
    if not data.is_ordinal.any() and data.options.ordinal is None:
        return (
            f"No column of X holds whole numbers with at most {MOST_FOUND_LEVELS} values, so the "
            "correlations are Pearson's. List the ordinal columns in ordinal, or pass "
            'correlation="pearson".'
        )
    counts, n = data.estimate.counts, data.estimate.n_samples
    usual = float(np.median(off_diagonal(counts)))
    if n >= usual / 3:
        return None
    typical = np.median(counts, axis=0)
    is_weak = typical <= max(usual / 3, typical.min())
    named = name_variables(np.flatnonzero(~data.isolated)[is_weak].tolist(), data.names)
    return (
        f"Rare answers, gaps or near copies make the polychoric correlations of {named} noisy. So "
        f"X counts as {n} rows, though most pairs are worth {usual:.0f}, which hides weak edges. "
        'Leave out those variables, or pass correlation="spearman".'
    )


def spread_rows(n: int, most: int) -> np.ndarray:
    """Return all of ``n`` rows, or one from each of ``most`` equal runs, the same on every call."""
    if n <= most:
        return np.arange(n)
    # An even stride could fall in step with a season or a design. The golden ratio cannot.
    starts = np.arange(most + 1) * n // most
    offsets = np.arange(most) * (math.sqrt(5) - 1) / 2 % 1
    return np.asarray(starts[:-1] + (offsets * np.diff(starts)).astype(int))
