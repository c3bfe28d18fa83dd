"""What the command prints about a fit or an analysis: a summary, or JSON."""

import json
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, fields
from itertools import islice
from typing import Any

import numpy as np

from sparseprec._command.wording import harmless, in_flags
from sparseprec._estimators.base import PrecisionEstimator
from sparseprec._estimators.sparse_precision import SparsePrecision
from sparseprec._results import export
from sparseprec._results.graph_result import GraphResult
from sparseprec._results.result import Result

STRONGEST = 10
# Beyond this many variables JSON leaves out what grows with their square.
DENSE_JSON = 500


@dataclass(frozen=True)
class Choice:
    """How a setting was chosen. ``seconds`` is the time of all the tuning, before the solve."""

    option: str
    value: float
    rule: str
    candidates: int | None
    seconds: float


def choices_of(model: PrecisionEstimator, seconds: float) -> list[Choice]:
    """Return the settings that were tuned, in that order. ``seconds`` is the whole fit's time."""
    seconds = max(seconds - model.result_.seconds, 0.0)
    if isinstance(rule := getattr(model, "alpha", None), str):
        count = len(model.alphas_) if hasattr(model, "alphas_") else None
        return [Choice("alpha", model.alpha_, rule, count, seconds)]
    if not isinstance(model, SparsePrecision):
        return []
    choices = []
    if model.shrinkage == "cv" and model.shrinkage_ is not None:
        choices.append(Choice("shrinkage", model.shrinkage_, "cv", None, seconds))
    if hasattr(model, "scores_") and hasattr(model, "k_"):
        choices.append(Choice("k", model.k_, model.k, len(model.scores_["k"]), seconds))
    elif model.k == "ebic" and (model.fdr is not None or model.ebic_gamma == "auto"):
        rule = "ebic-gamma auto" if model.fdr is None else f"fdr {model.fdr:g}"
        choices.append(Choice("edge_cost", model.result_.problem.edge_cost, rule, None, seconds))
    return choices


def as_text(result: Result, choices: Sequence[Choice] = ()) -> str:
    lines = [result._summary().text(in_flags)]
    for choice in choices:
        among = f" among {choice.candidates} candidates" if choice.candidates else ""
        if choice.option == "edge_cost":
            lines.append(f"  {'priced by':<12} {choice.rule}")
        else:
            lines.append(
                f"  {choice.option:<12} {choice.value:.6g}, chosen by {choice.rule}{among}"
            )
    if choices:
        seconds = choices[0].seconds
        lines.append(f"  {'tuning':<12} {seconds:.3g} s, before the solve that is timed above")
    elif result.problem.alpha is not None:
        lines.append(f"  {'alpha':<12} {np.max(result.problem.alpha):.6g}")
    rows = list(islice(export.edge_rows(result._parts, result.problem.names), STRONGEST))
    pairs = [harmless(f"{source} -- {target}") for source, target, _ in rows]
    width = max(map(len, pairs), default=0)
    lines += ["", "Strongest edges, by partial correlation:"] if rows else []
    lines += [f"  {pair:<{width}}  {row[2]:+.3f}" for pair, row in zip(pairs, rows, strict=True)]
    return "\n".join(lines)


def as_json(model: PrecisionEstimator, choices: Sequence[Choice], transforms: list[str]) -> str:
    result = model.result_
    names = ["edges", "objective", "lower_bound", "gap", "status", "seconds", "counters", "history"]
    is_small = result.problem.size <= DENSE_JSON
    if isinstance(result, GraphResult):
        names += ["ebic_gap", "proved_share", "empty_objective", "proved_in"]
        names += ["proved_out"] if is_small else []
    content = {name: getattr(result, name) for name in (*names, "problem")}
    content |= {"edge_table": result.edge_table(), "transforms": transforms}
    content |= {"tuning": choices[-1] if choices else None}
    if isinstance(model, SparsePrecision):
        content |= {"edge_cost": result.problem.edge_cost, "shrinkage": model.shrinkage_}
    content |= {"location": model.location_, "scale": model.scale_, "units": {}}
    for name in ("precision", "covariance") if is_small else ():
        content |= {name: getattr(result, name), f"data_{name}": getattr(model, f"{name}_")}
        content["units"] |= {name: "standardized", f"data_{name}": "data"}
    return json.dumps(_plain(content), allow_nan=False)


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
