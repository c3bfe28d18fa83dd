"""How well the centralities keep their order when rows are dropped."""

import math
from functools import partial
from typing import Any

import numpy as np

from sparseprec._analysis.refits import Refitter, run_refits
from sparseprec._base.checks import check_choice
from sparseprec._base.errors import InputError
from sparseprec._base.types import Floats, Ints, SparseParts
from sparseprec._estimators.resamples import draw_rows, take_rows
from sparseprec._input.samples import Dataset
from sparseprec._results.nodes import CENTRALITIES, centralities

# bootnet's shares to drop, and its rule: over 95% of the refits correlate above 0.7.
DROPPED = np.linspace(0.05, 0.75, 10)
CERTAINTY, CORRELATION = 0.95, 0.7
# With fewer refits at a share, the rule could not tell 95% from all.
LEAST_REFITS = 20


def check_measures(case_dropping: Any) -> tuple[str, ...]:
    if isinstance(case_dropping, bool | np.bool_):
        return CENTRALITIES if case_dropping else ()
    if not np.iterable(case_dropping):
        raise InputError(
            f"case_dropping must be True, False or a list of centralities, not {case_dropping!r}."
        )
    listed = [case_dropping] if isinstance(case_dropping, str) else case_dropping
    checked = (check_choice(name, "Each of case_dropping", CENTRALITIES) for name in listed)
    return tuple(dict.fromkeys(checked))


def draw_remainders(n: int, n_resamples: int, rng: np.random.Generator) -> list[Ints]:
    """Return the rows that are left, equally often for each of the shares `DROPPED`."""
    count = max(math.ceil(n_resamples / len(DROPPED)), LEAST_REFITS)
    sizes = [min(round(n * (1 - share)), n - 1) for share in DROPPED]
    if sizes[-1] < 2:
        raise InputError(f"case_dropping keeps a quarter of the rows, and X has only {n}.")
    return [rows for size in sizes for rows in draw_rows(n, size, count, rng, replace=False)]


def correlate_centralities(
    refitter: Refitter,
    data: Dataset,
    whole: SparseParts,
    measures: tuple[str, ...],
    remainders: list[Ints],
    n_jobs: int | None,
) -> dict[str, Floats]:
    """Return each measure's correlations with that of ``whole``: a row for each share."""
    work = partial(_correlate, refitter, data, centralities(whole, measures))
    found = np.array(run_refits(work, remainders, n_jobs)).T
    return {name: row.reshape(len(DROPPED), -1) for name, row in zip(measures, found, strict=True)}


def cs_coefficient(dropped: Floats, correlations: Floats) -> float:
    if np.isnan(correlations).all():
        return math.nan
    holds = (correlations > CORRELATION).mean(axis=1) > CERTAINTY
    return float(dropped[holds].max(initial=0.0))


def _correlate(
    refitter: Refitter, data: Dataset, original: dict[str, Floats], rows: Ints
) -> list[float]:
    found = centralities(refitter.fit(take_rows(data, rows))[0], original)
    return [_correlation(original[name], found[name]) for name in original]


def _correlation(original: Floats, found: Floats) -> float:
    """NaN if the original ranks no variable above another, and 0 if only the refit does not."""
    if _is_flat(original):
        return math.nan
    return 0.0 if _is_flat(found) else float(np.corrcoef(original, found)[0, 1])


def _is_flat(values: Floats) -> bool:
    return bool(np.ptp(values) <= 1e-12 * np.abs(values).max())
