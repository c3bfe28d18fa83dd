"""The joint graphical lasso as the plain values of R's joint fit, and those as a result again.

R sends the groups' labels apart from their tables, so that no label is taken for an option.
"""

from collections.abc import Sequence
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np

import sparseprec
from sparseprec._base.types import Floats
from sparseprec._estimators.likelihood import LOG_TWO_PI
from sparseprec._estimators.two_penalties.refits import free_values
from sparseprec._r_bridge import fits
from sparseprec._r_bridge.convert import Named, Reply
from sparseprec._r_bridge.options import call_checked, with_ordered_factors
from sparseprec._results.joint import JointResult
from sparseprec._results.result import Result, Status


class Factor:
    """One of R's factors, which the input layer reads like an ordered categorical."""

    def __init__(self, levels: Sequence[str], codes: Floats) -> None:
        self.labels = np.array(levels, dtype=object)[codes.ravel().astype(int) - 1]
        self.dtype = SimpleNamespace(ordered=True, categories=levels)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.labels, dtype=dtype)


def describe(result: JointResult, scales: Floats | None = None) -> Reply:
    """Return a result's fields, with indices from 1, for data ``scales`` times those solved."""
    table = result._edge_columns(None)[0]
    ends = np.column_stack([table.pop("source"), table.pop("target")])
    graphs = [
        _describe_graph(graph, None if scales is None else scales[at])
        for at, graph in enumerate(result.graphs.values())
    ]
    edges = ("edges", "shared_edges", "differing_edges")
    return {
        **fits.outcome(result),
        **{name: getattr(result, name) + 1 for name in edges},
        **{name: getattr(result.problem, name) for name in ("alpha", "coupling", "weights")},
        "graphs": graphs,
        "ends": ends + 1,
        "table": list(table.values()),
        "n_distinct_values": free_values(result).max(initial=-1) + 1,
    }


def _describe_graph(graph: Result, scale: Floats | None) -> Reply:
    # A group's objective is its loss alone.
    mean = -(graph.objective + graph.problem.size * LOG_TWO_PI) / 2
    mean -= 0.0 if scale is None else float(np.log(scale).sum())
    return fits.describe(graph, scale=scale) | {"mean_log_likelihood": mean}


def _by_label(labels: list[str], tables: list[dict[str, Named]]) -> dict[str, Named]:
    return {label: table["X"] for label, table in zip(labels, tables, strict=True)}


def solve(labels: list[str], tables: Any, held_start: Any = None, **options: Any) -> Reply:
    if held_start is not None:
        options["warm_start"] = _restore(held_start)
    return describe(
        call_checked(sparseprec.joint_graphical_lasso, _by_label(labels, tables), **options)
    )


def fit(
    estimator: Any, labels: list[str], tables: Any, codes: Any = None, sample_weight: Any = None
) -> Reply:
    """Fit a table for each group or, with the ``codes`` of its rows, one table."""
    parts = [table["X"] for table in tables]
    whole = Named(np.vstack([part.values for part in parts]), parts[0].columns, parts[0].ordered)
    X, y = (_by_label(labels, tables), None) if codes is None else (whole, Factor(labels, codes))
    model = with_ordered_factors(estimator, whole)._fit_named(X, y, whole.columns, sample_weight)
    reply = describe(model.result_, model.scales_)
    for graph, location in zip(reply["graphs"], model.locations_, strict=True):
        graph |= {"location": location, "is_centred": not model.assume_centered}
    return reply | {"tuning": fits.tuning_of(model)}


def _restore(held: list[dict[str, Any]]) -> JointResult:
    """Return the groups' graphs as one result, which claims no bound."""
    graphs = list(map(fits.restore, held))
    return JointResult(
        graphs={graph.problem.group: graph for graph in graphs},
        objective=np.inf,
        lower_bound=-np.inf,
        status=Status.UNPROVED,
        problem=replace(graphs[0].problem, group=None),
    )


def predict(held: list[dict[str, Any]], locations: Floats, samples: Floats, **reading: Any) -> Any:
    """Return each row's probability of each group, given the values that it holds."""
    model = sparseprec.JointGraphicalLasso(missing="pairwise", **reading)
    model.result_, model.locations_ = _restore(held), locations
    model.scales_ = np.array([graph["scale"].ravel() for graph in held])
    model.n_samples_ = tuple(graph.problem.n_samples for graph in model.result_.graphs.values())
    return model.predict_proba(samples)
