"""Chooses a method that is valid for the data, and turns its standard errors into intervals."""

from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, special

from sparseprec._analysis.adjustment import check_level
from sparseprec._analysis.intervals import saturated
from sparseprec._analysis.intervals.answer import METHOD_NAMES, EdgeIntervals
from sparseprec._analysis.intervals.neighbours import choose_neighbours, given_neighbours
from sparseprec._base.checks import check_choice, check_count
from sparseprec._base.errors import InputError, name_variables
from sparseprec._base.memory import require_memory
from sparseprec._base.public import public
from sparseprec._base.types import Floats, Ints
from sparseprec._base.warn import warn
from sparseprec._input.diagnosis import check_data
from sparseprec._input.samples import Dataset, InputOptions, prepare

# The inverse of S is used while it leaves this share of n as degrees of freedom. Its intervals
# are then at most sqrt(3) times as wide as with a known graph, and assume nothing of the graph.
LEAST_FREE_SHARE = 1 / 3
# A variable that was chosen for its fit uses up more than one degree of freedom.
FREEDOM_OF_A_CHOICE = 2
# The graph is not sparse if the mean pair is given more than this share of n as variables.
CROWDED = 0.3
# A correlation matrix that was rounded to three decimals can have an eigenvalue this far below 0,
# times the root of p.
ROUNDED = 1e-3


class Uncertain(NamedTuple):
    """Partial correlations, the half-width of each interval for Fisher's z, and the p-values."""

    estimate: Floats
    margin: Floats
    p_value: Floats


@public
def edge_intervals(
    X: Any,
    *,
    level: float = 0.95,
    method: str = "auto",
    sample_weight: Any = None,
    covariance: str | None = None,
    n_samples: int | None = None,
    correlation: str = "pearson",
    ordinal: Any = None,
    missing: str = "error",
    constant: str = "error",
    assume_centered: bool = False,
    threads: int | None = None,
    n_jobs: int | None = None,
) -> EdgeIntervals:
    """Return a confidence interval and a p-value for every partial correlation.

    They do not rest on any fit of yours, so they hold whatever graph you chose. Each interval
    holds by itself; to search among the pairs, use the adjusted p-values.

    Parameters
    ----------
    X : array-like or data frame of shape (n, p)
        The samples, which are independent rows, or with ``covariance="precomputed"`` their
        Pearson covariance or correlations.
    level : float
        The probability that an interval covers its true value.
    method : {"auto", "fisher", "jackknife", "desparsified"}
        "fisher" is Fisher's z, for complete Gaussian rows. "jackknife" estimates the variance of z
        from the rows, and so allows for heavy tails, ranks, weights and missing values. Both need
        n well above p. "desparsified" conditions each pair on its estimated neighbours only, and
        needs complete Gaussian rows and a sparse graph. "auto" takes it below n = 1.5 p or so,
        and otherwise the first of the other two that applies.
    sample_weight : array-like of shape (n,), optional
        Sampling weights. Each row counts as one independent draw, so they are not counts of rows.
    covariance, n_samples, correlation, ordinal, missing, constant, assume_centered
        As in `SparsePrecision`. With "nonparanormal", the normal scores count as Gaussian rows.
        A constant column's intervals run from -1 to 1.
    threads : int, optional
        For "desparsified". All cores by default.
    n_jobs : int, optional
        The jackknife's estimates of S to make at once.

    Returns
    -------
    EdgeIntervals

    Examples
    --------
    >>> from sparseprec import datasets, edge_intervals
    >>> found = edge_intervals(datasets.make_chain(4, 500).samples)
    >>> (found.adjusted_p_value("holm")[0, 1:] < 0.05).tolist()
    [True, False, False]
    """
    level = check_level(level)
    check_choice(method, "method", ("auto", *METHOD_NAMES))
    threads = None if threads is None else check_count(threads, "threads", 1)
    options = InputOptions(
        standardize=True,
        covariance=covariance,
        n_samples=n_samples,
        correlation=correlation,
        ordinal=ordinal,
        missing=missing,
        constant=constant,
        assume_centered=assume_centered,
    )
    data = prepare(X, options, None, sample_weight)
    varies = np.flatnonzero(~data.isolated)
    if data.n_samples is None:
        raise InputError("Intervals need the number of samples. Pass n_samples.")
    if len(varies) < 2:
        raise InputError(f"Intervals need two variables that vary, but X has {len(varies)}.")
    method = _choose_method(method, data, len(varies))
    require_memory(
        data.size, {"jackknife": 3 * saturated.GROUPS, "desparsified": 24}.get(method, 12)
    )
    check_data(data, is_penalized=method == "desparsified")
    if method == "jackknife":
        found = _by_jackknife(data, varies, level, n_jobs)
    elif method == "fisher":
        found = _by_fisher(data, varies, level)
    else:
        found = _by_neighbours(data, varies, level, threads)
    z, block = saturated.fisher_z(found.estimate), np.ix_(varies, varies)

    def among_all(values: Floats, unknown: float, diagonal: float) -> Floats:
        matrix = np.full((data.size, data.size), unknown)
        matrix[block] = values
        np.fill_diagonal(matrix, diagonal)
        return matrix

    return EdgeIntervals(
        estimate=among_all(found.estimate, 0.0, 1.0),
        lower=among_all(np.tanh(z - found.margin), -1.0, 1.0),
        upper=among_all(np.tanh(z + found.margin), 1.0, 1.0),
        p_value=among_all(found.p_value, 1.0, 0.0),
        level=level,
        method=method,
        n_samples=data.n_samples,
        names=data.names,
    )


def _rows(data: Dataset) -> int:
    """Return n, counting the degree of freedom that known means leave."""
    return (data.n_samples or 0) + (data.options.assume_centered and data.matrix_name is None)


def _choose_method(method: str, data: Dataset, size: int) -> str:
    n = _rows(data)
    is_gaussian = data.samples is None or (data.is_gram and data.weights is None)
    is_tall = n - size - 1 >= max(LEAST_FREE_SHARE * n, 2)
    if method == "auto":
        method = "jackknife" if not is_gaussian else "fisher" if is_tall else "desparsified"
    if method == "jackknife":
        data.require_samples('method="jackknife"')
        if not is_tall:
            raise InputError(
                f"Intervals for {data.matrix_name or 'heavy tails'} need n well above p, at least "
                f"{max(-(-3 * (size + 1) // 2), size + 3)} for {size} variables, but n is {n}. Use "
                'fewer variables, or complete rows with no weights and correlation="pearson" or '
                'correlation="nonparanormal".'
            )
    elif not is_gaussian:
        raise InputError(
            f'method="{method}" knows the variance of the correlations of complete, unweighted '
            f'rows only, not that of {data.matrix_name}. Pass method="jackknife".'
        )
    elif n < 4 or (method == "fisher" and n < size + 2):
        least = size + 2 if method == "fisher" else 4
        raise InputError(f'method="{method}" needs {least} samples here, but there are {n}.')
    return method


def _by_fisher(data: Dataset, varies: Ints, level: float) -> Uncertain:
    precision = saturated.precision_of(data, varies)
    if factor := saturated.heavy_tails(data, varies, precision):
        _warn_of_tails(factor, 'Pass method="jackknife", which allows for them.')
    estimate = saturated.partial_correlations_in(precision)
    return _gaussian(estimate, np.array(_rows(data) - len(varies)), level)


def _by_jackknife(data: Dataset, varies: Ints, level: float, n_jobs: int | None) -> Uncertain:
    estimate = saturated.partial_correlations_in(saturated.precision_of(data, varies))
    errors, freedom = saturated.jackknife_errors(data, varies, n_jobs)
    # An estimate that no row moves, as at the edge of its range, has an unknown error.
    errors[errors < 1e-12] = np.inf
    p_value = 2 * special.stdtr(freedom, -np.abs(saturated.fisher_z(estimate)) / errors)
    return Uncertain(estimate, special.stdtrit(freedom, (1 + level) / 2) * errors, p_value)


def _by_neighbours(data: Dataset, varies: Ints, level: float, threads: int | None) -> Uncertain:
    if data.duplicates:
        raise InputError(
            f"In X, {name_variables(list(data.duplicates[0]), data.names)} are perfectly "
            "correlated, so their partial correlations with the others do not exist. Keep one of "
            "each, as preprocessing.drop_copies does."
        )
    R, n = saturated.correlations_of(data, varies), _rows(data)
    if data.samples is None:
        R = _without_rounding(R)
    estimate, given = given_neighbours(R, choose_neighbours(R, data, threads))
    if given.mean() > CROWDED * n:
        warn(
            f"The graph is not sparse for {n} samples: a pair has {given.mean():.0f} neighbours on "
            "average. So the intervals may be too narrow. Use fewer variables, or more samples."
        )
    elif factor := saturated.heavy_tails(data, varies, None):
        _warn_of_tails(factor, "With so few rows for each variable, no method allows for them.")
    return _gaussian(estimate, n - 2 - FREEDOM_OF_A_CHOICE * given, level)


def _without_rounding(R: Floats) -> Floats:
    """Return the semidefinite matrix that ``R`` was rounded from, nearly."""
    values, vectors = linalg.eigh(R)
    if values[0] < -ROUNDED * np.sqrt(len(R)):
        raise InputError(
            f"S is indefinite: its correlations have the eigenvalue {values[0]:.2g}. So it is not "
            "the Pearson covariance of complete rows, whose variance the intervals assume."
        )
    factor = vectors * np.sqrt(np.maximum(values, 0))
    factor /= np.linalg.norm(factor, axis=1, keepdims=True)
    return np.asarray(factor @ factor.T)


def _gaussian(estimate: Floats, freedom: Ints, level: float) -> Uncertain:
    """Return Fisher's interval and Student's test, for residuals with these degrees of freedom."""
    is_known, freedom = freedom >= 2, np.maximum(freedom, 2)
    margin = special.ndtri((1 + level) / 2) / np.sqrt(freedom - 1)
    p_value = special.betainc(freedom / 2, 0.5, np.clip(1 - estimate**2, 0, 1))
    return Uncertain(estimate, np.where(is_known, margin, np.inf), np.where(is_known, p_value, 1.0))


def _warn_of_tails(factor: float, remedy: str) -> None:
    warn(
        f"X has heavier tails than Gaussian rows, so its correlations have about {factor:.2g} "
        f"times the variance that is assumed, and the intervals are too narrow. {remedy}"
    )
