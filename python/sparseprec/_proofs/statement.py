"""A verified claim in words: the bound, the graph, and every part of their problem."""

import decimal
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sparseprec._base.types import Ints
from sparseprec._proofs.schema import FIELDS


class Verified(NamedTuple):
    """What the verifier found, not what the file states. Version 1 has no graph or objective."""

    problem: dict[str, Any]
    lower_bound: float
    objective: float | None
    edges: Ints | None


def describe_claim(verified: Verified, names: Sequence[str]) -> list[str]:
    """Return the lines to print. Each number is rounded to the safe side."""
    problem, bound, objective, edges = verified
    labels = [name if name.isprintable() else ascii(name) for name in names]
    fields = {name: problem[name] for name in ("kind", "size", *FIELDS[problem["kind"]])}
    least = rounded(bound, 9, decimal.ROUND_FLOOR)
    lines = [f"verified: no feasible matrix has an objective below {least}"]
    if objective is None:
        lines.append("not verified: any graph or gap. A certificate of version 1 holds no graph.")
    else:
        fields["graph"], most = edges, rounded(objective, 9, decimal.ROUND_CEILING)
        lines.append(f"verified: its matrix is feasible, with an objective of at most {most}")
        if math.isfinite(bound):
            gap = rounded(max(objective - bound, 0), 3, decimal.ROUND_CEILING)
            lines.append(f"verified: the gap is at most {gap}")
    for name, value in fields.items():
        first, *rest = _describe_field(name, value, labels)
        lines += [f"  {name:<18} {first}", *(f"  {'':<18} {line}" for line in rest)]
    return lines


def rounded(value: float, digits: int, rounding: str) -> str:
    return f"{float(decimal.Context(digits, rounding).create_decimal_from_float(value)):.{digits}g}"


def _describe_field(name: str, value: Any, labels: Sequence[str]) -> list[str]:
    if not isinstance(value, np.ndarray) or not value.ndim:
        return ["no limit" if value is None else str(value)]
    if name in ("graph", "edges", "required", "forbidden"):
        return [f"{labels[i]} -- {labels[j]}" for i, j in value.tolist()] or ["none"]
    levels, counts = np.unique(value, return_counts=True)
    usual = levels[counts.argmax()]
    differs = value != usual
    exceptions = [
        f"{' -- '.join(labels[i] for i in at)}: {value[tuple(at)]}"
        for at in np.argwhere(np.triu(differs) if value.ndim == 2 else differs)
    ]
    return [f"{usual} throughout{', except' if exceptions else ''}", *exceptions]
