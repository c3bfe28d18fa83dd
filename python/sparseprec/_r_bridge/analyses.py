"""Intervals, evidence, stability and comparisons: each as a heading, a table and its details."""

import re
from typing import Any, Self

import numpy as np

import sparseprec
from sparseprec._r_bridge import fits
from sparseprec._r_bridge.convert import Named, Reply
from sparseprec._r_bridge.options import call_checked, ordinal_columns_of, with_ordered_factors
from sparseprec._results.graph_result import GraphResult


class Level(int):
    """A level of a factor: it sorts by its code, and prints as its label."""

    label: str

    def __new__(cls, code: int, label: str = "") -> Self:
        level = super().__new__(cls, code)
        level.label = label
        return level

    def __str__(self) -> str:
        return self.label


def intervals(X: Named, **options: Any) -> Reply:
    ordinal = ordinal_columns_of(X, *map(options.get, ("ordinal", "correlation", "missing")))
    found = call_checked(sparseprec.edge_intervals, X, **options | {"ordinal": ordinal})
    matrices = ("estimate", "lower", "upper", "p_value")
    return _describe(found, X.columns, *matrices, "level", "method", "n_samples")


def evidence(held: dict[str, Any], S: Any, **options: Any) -> Reply:
    result = fits.restore(held)
    assert isinstance(result, GraphResult)
    S = fits.solved_covariance(S) if isinstance(S, dict) else S
    found = call_checked(result.edge_evidence, S, **options)
    return _describe(found, held["names"], "price", "unit", "n_samples")


def stability(estimator: Any, X: Named, **options: Any) -> Reply:
    estimator = with_ordered_factors(estimator, X)
    found = call_checked(sparseprec.edge_stability, estimator, X, **options)
    details = ("method", "n_resamples", "sample_size", "level", "dropped", "cs_coefficients")
    reply = _describe(found, X.columns, *details, "centrality_correlations")
    # All that an R package before revision 3 reads.
    return reply | {"edges": found.edges + 1, "frequencies": found.frequencies}


def comparison(estimator: Any, X: Named, groups: dict[str, Any], **options: Any) -> Reply:
    levels = [Level(code, label) for code, label in enumerate(groups["names"])]
    labels = [levels[int(code) - 1] for code in groups["codes"].ravel()]
    estimator = with_ordered_factors(estimator, X)
    found = call_checked(sparseprec.compare_graphs, estimator, X, labels, **options)
    tests = ("statistic", "p_value", "strength_p_value", "n_permutations", "paired")
    permuted = ("permuted_statistics", "permuted_strength_differences")
    reply = _describe(found, X.columns, *tests, *permuted, "strengths", "n_samples")
    return reply | {"results": [fits.describe(result, dense=False) for result in found.results]}


def _describe(found: Any, names: Any, *details: str) -> Reply:
    """R prints the table itself, below the lines that stand above it in ``repr``."""
    table, index = found.edge_table(), {name: at for at, name in enumerate(names, 1)}
    ends = [[index[name] for name in table.pop(end)] for end in ("source", "target")]
    heading = re.split(r"\n +source +target ", repr(found))[0]
    reply = {"text": heading, "ends": np.array(ends).T, "table": table}
    return reply | {name: getattr(found, name) for name in details}
