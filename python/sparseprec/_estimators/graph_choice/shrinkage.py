"""The lasso's covariance, which a shrunk graph is fitted to in place of S."""

from dataclasses import replace
from typing import Any

import numpy as np

from sparseprec._base.checks import check_choice, check_number
from sparseprec._base.errors import UnboundedError
from sparseprec._base.warn import IN_REFIT, warn
from sparseprec._estimators.budget import Budget
from sparseprec._estimators.graphical_lasso import GraphicalLasso
from sparseprec._input.covariance import Covariance
from sparseprec._input.samples import Dataset
from sparseprec._penalized.lasso import graphical_lasso
from sparseprec._results.result import Result


def choose_alpha(data: Dataset, shrinkage: Any, budget: Budget, **options: Any) -> float | None:
    """Return the lasso's alpha on the correlations, or None for no shrinkage."""
    if shrinkage is None:
        return None
    if not isinstance(shrinkage, str):
        return check_number(shrinkage, "shrinkage", finite=True) or None
    check_choice(shrinkage, "shrinkage, unless it is a number,", ("cv",))
    data.require_samples('shrinkage="cv"')
    if not data.options.standardize:
        data = replace(data, options=replace(data.options, standardize=True))
    return float(GraphicalLasso("cv", **options)._ranked_alphas(data, budget)[0])


def shrink(S: Covariance, alpha: float, budget: Budget, threads: int | None) -> Result:
    """Return the lasso on the correlations of S, with its matrix in the units of S."""
    roots = np.sqrt(S.variances)
    if S.samples is None:
        correlations = Covariance(S.correlations(), S.names, S.n_samples)
    else:
        correlations = Covariance.of_samples(S.samples / roots, S.names, S.n_samples)
    try:
        lasso = graphical_lasso(
            correlations, alpha, tol=budget.tol, time_limit=budget.seconds_left, threads=threads
        )
    except UnboundedError:
        # The lasso's own message names options that `SparsePrecision` does not have.
        rows = " of some of the rows" if IN_REFIT.get() else ""
        raise UnboundedError(
            f"The correlations{rows} are too far from definite for shrinkage={alpha:g}: the lasso "
            "has no estimate. Raise shrinkage, or pass repair=True."
        ) from None
    if lasso.status == "time_limit":
        warn(
            f"time_limit stopped the lasso with a gap of {lasso.gap:.2g}, so the graph is fitted "
            "to an unfinished estimate. Raise time_limit."
        )
    diagonal, edges, values = lasso._parts
    return replace(lasso, _diagonal=diagonal / roots**2, _values=values / roots[edges].prod(axis=1))


def describe(alpha: float, source: str | None) -> str:
    return f"the lasso's covariance at alpha = {alpha:.3g}{f', from {source}' if source else ''}"
