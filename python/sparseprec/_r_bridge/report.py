"""The HTML report of a fit that R holds."""

from typing import Any

import numpy as np

import sparseprec
from sparseprec._r_bridge import fits, nodes
from sparseprec._results.result import Result


def write(held: dict[str, Any], estimator: Any, learned: Any, groups: Any, **options: Any) -> None:
    result = fits.restore(held)
    fit = result if estimator is None else _refilled(estimator, result, learned)
    sparseprec.write_report(fit, groups=nodes.read_groups(groups), **options)


def _refilled(estimator: Any, result: Result, learned: dict[str, Any]) -> Any:
    """Give the estimator those attributes of its fit that the paragraph of methods reads."""
    estimator.result_ = result
    if isinstance(estimator, sparseprec.SparsePrecision):
        estimator.big_m_, estimator.ridge_ = result.problem.big_m, result.problem.ridge
    for name, value in learned.items():
        if name in ("scores", "n_factors_scores"):
            value = {title: np.ravel(column) for title, column in value.items()}
        elif name in ("alpha", "edge_cost", "shrinkage", "rank_penalty") and isinstance(value, int):
            value = float(value)
        setattr(estimator, f"{name}_", value)
    return estimator
