"""What the command prints about a fit or an analysis: a summary, or JSON."""

import json
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from sparseprec._base.types import Floats
from sparseprec._command import factors
from sparseprec._command.wording import harmless, in_flags
from sparseprec._estimators.sparse_precision import SparsePrecision
from sparseprec._estimators.two_penalties.tuning import TwoPenalties
from sparseprec._results import export
from sparseprec._results.graph_result import GraphResult
from sparseprec._results.joint import JointResult
from sparseprec._results.problem import Problem

STRONGEST = 10
# Beyond this many variables JSON leaves out what grows with their square.
DENSE_JSON = 500
MATRICES = ("precision", "covariance")
# JSON holds each matrix under two keys, which start with these.
UNITS = {"": "standardized", "data_": "data"}
ALL_GROUPS = "the graphs of all the groups together; one group's graph has no gap of its own"


@dataclass(frozen=True)
class Choice:
    """How a setting was chosen. ``seconds`` is the time of all the tuning, before the solve."""

    option: str
    value: float
    rule: str
    candidates: int | None
    seconds: float


def choices_of(model: Any, seconds: float) -> list[Choice]:
    """Return the settings that were tuned, in that order. ``seconds`` is the whole fit's time."""
    seconds = max(seconds - model.result_.seconds, 0.0)
    if isinstance(model, TwoPenalties):
        return _penalties_chosen(model, seconds)
    if isinstance(rule := getattr(model, "alpha", None), str):
        count = len(model.alphas_) if hasattr(model, "alphas_") else None
        return [Choice("alpha", model.alpha_, rule, count, seconds)]
    if not isinstance(model, SparsePrecision):
        return []
    choices = []
    if model.shrinkage == "cv" and model.shrinkage_ is not None:
        choices.append(Choice("shrinkage", model.shrinkage_, "cv", None, seconds))
    if model.n_factors == "cv":
        count = len(model.n_factors_scores_["n_factors"])
        choices.append(Choice("factors", model.n_factors_, "cv", count, seconds))
    if hasattr(model, "scores_") and hasattr(model, "k_"):
        choices.append(Choice("k", model.k_, model.k, len(model.scores_["k"]), seconds))
    elif model.k == "ebic" and (model.fdr is not None or model.ebic_gamma == "auto"):
        rule = "ebic-gamma auto" if model.fdr is None else f"fdr {model.fdr:g}"
        choices.append(Choice("edge_cost", model.result_.problem.edge_cost, rule, None, seconds))
    return choices


def _penalties_chosen(model: Any, seconds: float) -> list[Choice]:
    if not hasattr(model, "scores_"):
        return []
    rule, count = "cv" if "fold_scores" in model.scores_ else "ebic", len(model.scores_["score"])
    return [
        Choice(name, getattr(model, f"{name}_"), rule, count, seconds)
        for name in ("alpha", model._second)
        if not isinstance(getattr(model, name), int | float)
    ]


def as_text(model: Any, choices: Sequence[Choice] = ()) -> str:
    result = model.result_
    rows = _settings(result.problem, choices) + factors.summary_rows(model)
    lines = [result._summary().text(in_flags), *(f"  {title:<12} {text}" for title, text in rows)]
    table = {title: column[:STRONGEST] for title, column in result.edge_table().items()}
    if len(table["source"]):
        given = " given the factors" if getattr(model, "n_factors_", 0) else ""
        lines += ["", f"Strongest edges{given}, by partial correlation:"]
        lines += _edge_lines(table, getattr(result, "groups", None))
    return "\n".join(lines)


def _settings(problem: Problem, choices: Sequence[Choice]) -> list[tuple[str, str]]:
    rows, chosen = [], {choice.option for choice in choices}
    for name in ("alpha", "coupling", "rank_penalty"):
        if name not in chosen and (value := getattr(problem, name)) is not None:
            rows.append((name.replace("_", " "), f"{np.max(value):.6g}"))
    for choice in choices:
        among = f" among {choice.candidates} candidates" if choice.candidates else ""
        if choice.option == "edge_cost":
            rows.append(("priced by", choice.rule))
        else:
            how = f"{choice.value:.6g}, chosen by {choice.rule}{among}"
            rows.append((choice.option.replace("_", " "), how))
    if choices:
        rows.append(("tuning", f"{choices[0].seconds:.3g} s, before the solve that is timed above"))
    return rows


def _edge_lines(table: export.Columns, labels: Sequence[str] | None) -> list[str]:
    """Return a line for each edge. A joint fit has a column for each of its ``labels``."""
    ends = zip(table["source"], table["target"], strict=True)
    pairs = [harmless(f"{source} -- {target}") for source, target in ends]
    if labels is None:
        columns = [pairs, [f"{weight:+.3f}" for weight in table["partial_correlation"]]]
    else:
        columns = [["", *pairs]]
        for label in labels:
            weights = table[f"partial_correlation_{label}"]
            columns.append([harmless(label), *(f"{x:+.3f}" if x else "-" for x in weights)])
        columns.append(["", *("differs" if differs else "" for differs in table["differs"])])
    widths = [max(map(len, column)) for column in columns]
    rows = zip(*columns, strict=True)
    return [f"  {'  '.join(map(str.ljust, row, widths))}".rstrip() for row in rows]


def as_json(model: Any, choices: Sequence[Choice], transforms: list[str]) -> str:
    result = model.result_
    names = ["edges", "objective", "lower_bound", "gap", "status", "seconds", "counters", "history"]
    is_small = result.problem.size <= DENSE_JSON
    if isinstance(result, GraphResult):
        names += ["ebic_gap", "proved_share", "empty_objective", "proved_in"]
        names += ["proved_out"] if is_small else []
    content = {name: getattr(result, name) for name in (*names, "problem")}
    content |= {"edge_table": result.edge_table(), "transforms": transforms}
    content |= {"tuning": choices[-1] if choices else None, "choices": list(choices)}
    if isinstance(model, SparsePrecision):
        content |= {"edge_cost": result.problem.edge_cost, "shrinkage": model.shrinkage_}
    own = _of_groups if isinstance(result, JointResult) else _of_one_graph
    return json.dumps(_plain(content | own(model, is_small=is_small)), allow_nan=False)


def _of_one_graph(model: Any, *, is_small: bool) -> dict[str, Any]:
    content, result = {"location": model.location_, "scale": model.scale_}, model.result_
    matrices = {}
    for name in MATRICES if is_small else ():
        matrices[name] = getattr(result, name), getattr(model, f"{name}_")
    if factors.are_sought(model):
        content |= factors.json_fields(model)
        matrices["loadings"] = factors.standardized_loadings(model), model.loadings_
        if is_small:
            # The result's own matrices are those of the variables given the factors.
            scales = np.outer(model.scale_, model.scale_)
            matrices["sparse_precision"] = result.precision, model.sparse_precision_.toarray()
            matrices["precision"] = model.precision_ * scales, model.precision_
            matrices["covariance"] = model.covariance_ / scales, model.covariance_
    return content | _in_both_units(matrices) | {"units": _units(matrices)}


def _of_groups(model: Any, *, is_small: bool) -> dict[str, Any]:
    """A group gets no objective, bound or status, since only the whole fit has them."""
    result, names, groups = model.result_, MATRICES if is_small else (), []
    in_data = {name: getattr(model, f"{name}s_") for name in names}
    for at, (label, graph) in enumerate(result.graphs.items()):
        group = {"label": label, "n_samples": model.n_samples_[at], "weight": model.weights_[at]}
        group |= {"edges": graph.edges, "location": model.locations_[at]}
        group |= {"scale": model.scales_[at]}
        matrices = {name: (getattr(graph, name), in_data[name][at]) for name in names}
        groups.append(group | _in_both_units(matrices))
    content = {name: getattr(result, name) for name in ("shared_edges", "differing_edges")}
    return content | {"gap_covers": ALL_GROUPS, "groups": groups, "units": _units(names)}


def _in_both_units(matrices: dict[str, tuple[Floats, Floats]]) -> dict[str, Floats]:
    return {
        prefix + name: matrix
        for name, pair in matrices.items()
        for prefix, matrix in zip(UNITS, pair, strict=True)
    }


def _units(names: Iterable[str]) -> dict[str, str]:
    return {prefix + name: unit for name in names for prefix, unit in UNITS.items()}


def _plain(value: Any) -> Any:
    """Return what JSON can hold. A number that is not finite becomes null."""
    if hasattr(value, "__dataclass_fields__"):
        value = {field.name: getattr(value, field.name) for field in fields(value)}
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value


def analysis_as_text(found: object, subject: str) -> str:
    """Return what the library prints, with ``subject`` in place of the name of its function."""
    text = harmless(subject) + re.sub(r"^\w+: ", "", repr(found))
    text = re.sub(r"more in edge_table\(\)$", "more, which --edges PATH writes", text)
    return "\n".join(map(harmless, text.split("\n")))


def analysis_as_json(found: Any, transforms: list[str], *names: str) -> str:
    content = {name: getattr(found, name) for name in ("names", *names)}
    content |= {"edge_table": found.edge_table(), "transforms": transforms}
    return json.dumps(_plain(content), allow_nan=False)
