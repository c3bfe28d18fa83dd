"""New rows on the scale of a fit, and their likelihood under it."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from sparseprec._base.types import Floats
from sparseprec._estimators.likelihood import (
    covariance_log_likelihood,
    deviations,
    margins_of,
    mean_log_likelihood,
)
from sparseprec._input.covariance import mean_products
from sparseprec._input.samples import Dataset
from sparseprec._input.samples.correlation import unit_rows
from sparseprec._input.samples.polychoric import latent_scores
from sparseprec._results.result import Result

# Which columns are ordinal, and the offset and the gain that turn mean products into S.
Calibration = tuple[np.ndarray, Floats, Floats]


class Yardstick(NamedTuple):
    """What a fit keeps of its rows, to score others."""

    location: Floats
    spread: Floats
    scale: Floats
    margins: Floats | None = None
    calibration: Calibration | None = None

    @classmethod
    def of(cls, data: Dataset) -> "Yardstick":
        margins = margins_of(data)
        calibration = None if margins is None else _calibrate(data, margins)
        return cls(data.location, data.spread, data.scale, margins, calibration)

    def scorer(self, samples: Floats, weights: Floats | None) -> Callable[[Result], float]:
        """Return what gives the mean log-likelihood of these rows under a result."""
        if self.calibration is None or self.margins is None:
            centred = deviations(samples, self.location, self.spread, self.margins)
            return partial(mean_log_likelihood, scale=self.scale, centred=centred, weights=weights)
        is_ordinal, offset, gain = self.calibration
        products = _products(latent_scores(samples, self.margins, is_ordinal), weights)
        covariance = (offset + gain * products) * np.outer(self.spread, self.spread)
        return partial(covariance_log_likelihood, scale=self.scale, covariance=covariance)


def _calibrate(data: Dataset, margins: Floats) -> Calibration | None:
    """Make the products of latent scores an estimate of the polychoric correlations.

    The latent likelihood is linear in S, so it needs only an unbiased S of the new rows, which
    products give even for one row. The gain makes up for gaps. The offset removes what the products
    of the fitted rows have beyond S, such as the variance of the scores' errors.
    """
    if data.is_ordinal is None:
        return None
    samples = data.require_samples("Scoring")
    coverage = _products((~np.isnan(samples)).astype(np.float64), data.weights)
    gain = np.divide(1, coverage, out=np.zeros_like(coverage), where=coverage > 0)
    products = _products(latent_scores(samples, margins, data.is_ordinal), data.weights)
    return data.is_ordinal, data.covariance.correlations() - gain * products, gain


def _products(scores: Floats, weights: Floats | None) -> Floats:
    return mean_products(unit_rows(np.nan_to_num(scores), weights))
