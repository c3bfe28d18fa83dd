"""The ridge that ``ridge="auto"`` stands for."""

import numpy as np

from sparseprec._base.types import Floats
from sparseprec._base.warn import warn
from sparseprec._estimators.likelihood import ebic_edge_cost
from sparseprec._graph.order import strengths_in_factor, strengths_in_matrix
from sparseprec._input.covariance import Covariance
from sparseprec._input.samples import Dataset

# On correlations the ridge is a weight over n. This weight only keeps the likelihood bounded.
MILD = 1e-3
ASSUMED_SAMPLES = 100
# Correlations with an eigenvalue within this of zero are treated as singular.
SINGULAR = 1e-9
# Rows for each variable: below the first S is nearly singular, and from the second it is not.
FEW_ROWS, ENOUGH_ROWS = 1.5, 2.0
# The weight for few rows, and its range. These were fitted to the held-out likelihood on 15 kinds
# of table, real and simulated.
SCALE, LEAST_WEIGHT, MOST_WEIGHT = 120.0, 0.2, 8.0
# Of a wide S, this many variables are searched for their strongest correlation.
MOST_PROBES = 256


def ridge_for(data: Dataset, left: float = 1.0) -> float:
    """Return 0 for a well-determined S, or else a ridge under which every graph has a fit.

    Where factors leave the share ``left`` of the variances, the entries grow by its inverse.
    """
    return max(_ridge_for_a_fit(data), left**2 * _ridge_for_few_rows(data))


def mild_ridge(data: Dataset) -> float:
    """Return a ridge that bounds the likelihood and barely moves a well-determined entry."""
    return MILD / (data.n_samples or ASSUMED_SAMPLES) * _unit(data)


def _unit(data: Dataset) -> float:
    """Return the square of a typical variance of the S that is solved."""
    return float(np.exp(4 * np.log(data.spread / data.scale).mean()))


def _ridge_for_a_fit(data: Dataset) -> float:
    if data.is_gram and len(data.require_samples("A ridge")) <= data.size:
        return mild_ridge(data)
    least = float(np.linalg.eigvalsh(data.covariance.correlations())[0])
    if least > SINGULAR:
        return 0.0
    if least < -SINGULAR and not data.is_gram:
        warn(
            f"S is indefinite: its correlations have the eigenvalue {least:.2g}. A ridge keeps "
            "the estimate finite, and S is left as it is. To repair S instead, pass repair=True.",
            UserWarning,
        )
    # A negative eigenvalue e gains about e^2 / (2 ridge), which this holds below one half.
    return max(mild_ridge(data), least**2 * _unit(data))


def _ridge_for_few_rows(data: Dataset) -> float:
    """Return a ridge against overfitting.

    The more the variables share, the more pairs compete for each edge, and the more the winners
    are overfitted. But a ridge biases the large entries most, so near copies call for less.
    """
    n, size = data.n_samples, data.size
    if n is None or size < 2 or n >= ENOUGH_ROWS * size:
        return 0.0
    strengths, nearest = _squared_correlations(data.covariance)
    beyond_chance = (strengths.mean() - 1) / (size - 1) - 1 / (n - 1)
    weight = SCALE * beyond_chance * (1 - np.quantile(nearest, 0.9))
    share = min((ENOUGH_ROWS - n / size) / (ENOUGH_ROWS - FEW_ROWS), 1)
    # No edge gains more than about -log(ridge) / 2, and the strongest must still pay their price.
    most = np.exp(-3 * ebic_edge_cost(data, 0.5) - 1.5)
    # Unless the data are standardised, the smallest variance feels the ridge most.
    unit = (data.spread / data.scale).min() ** 4
    return float(share * min(np.clip(weight, LEAST_WEIGHT, MOST_WEIGHT) / n, most) * unit)


def _squared_correlations(S: Covariance) -> tuple[Floats, Floats]:
    """Return each variable's sum of them, and its largest with another; of a wide S, some."""
    if S.is_wide:
        strengths = strengths_in_factor(S.factor)
        probes = np.argsort(strengths)[:: max(S.size // MOST_PROBES, 1)]
        unit = S.factor / np.sqrt(S.variances)[:, None]
        rows = (unit @ unit[i] for i in probes)
        return strengths, np.array([np.partition(row**2, -2)[-2] for row in rows])
    squares = S.correlations() ** 2
    np.fill_diagonal(squares, 0)
    return strengths_in_matrix(S.matrix), squares.max(axis=1)
