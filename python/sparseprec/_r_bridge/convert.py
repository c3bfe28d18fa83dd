"""R's values as Python's, and back.

Arrays cross as raw little-endian doubles in column order, because some versions of reticulate
cannot convert NumPy 2 arrays.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

import sparseprec
from sparseprec._base.errors import InputError
from sparseprec._base.types import Floats, Ints, SparseParts
from sparseprec._r_bridge.options import call_checked

Reply = dict[str, Any]


class Named:
    """A matrix with column names, which the input layer reads like a data frame.

    ``ordered`` lists the columns that hold the codes of an ordered factor.
    """

    def __init__(self, values: Floats, names: Sequence[str], ordered: Sequence[int] = ()) -> None:
        self.values, self.columns, self.shape = values, tuple(names), values.shape
        self.ordered = ordered

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.array(self.values, dtype=dtype) if copy else np.asarray(self.values, dtype=dtype)

    def __len__(self) -> int:
        return len(self.values)


def decode(value: Any) -> Any:
    if isinstance(value, dict) and ".doubles" in value:
        array = np.frombuffer(bytes(value[".doubles"]), "<f8").reshape(value["dim"], order="F")
        if value.get("names") is None:
            return array
        return Named(array, value["names"], [at - 1 for at in value.get("ordered") or ()])
    if isinstance(value, dict):
        return {key: decode(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(decode, value))
    # R writes 5 where Python writes 5 or 5.0.
    return (
        int(value)
        if isinstance(value, float) and value.is_integer() and abs(value) < 2**53
        else value
    )


def build(value: Any) -> Any:
    """Turn the description of a structure or an estimator into the thing."""
    if not isinstance(value, dict) or ".class" not in value:
        return value
    options = {key: build(item) for key, item in (value["options"] or {}).items()}
    if "linear" in options:
        options["linear"] = _linear(options["linear"])
    if value[".class"] == "GraphicalLassoCV":
        match options.get("alphas"):
            # R has no scalars, and one whole number is a count here.
            case [int(count)]:
                options["alphas"] = count
    return call_checked(getattr(sparseprec, value[".class"]), **options)


def _linear(rules: Any) -> list[tuple[Any, ...]]:
    try:
        return [
            (
                dict(zip(map(tuple, rule["edges"]), rule["weights"], strict=True)),
                rule["sense"],
                rule["limit"],
            )
            for rule in rules or ()
        ]
    except (KeyError, TypeError, ValueError):
        raise InputError(
            "linear must be a list of constraints, each a list of edges, as many weights, a sense "
            "and a limit."
        ) from None


def read_pairs(pairs: Floats) -> Ints:
    return np.ascontiguousarray(pairs, dtype=np.int64) - 1


def read_parts(graph: dict[str, Floats]) -> SparseParts:
    return graph["diagonal"].ravel(), read_pairs(graph["pairs"]), graph["values"].ravel()


def describe_parts(parts: SparseParts) -> Reply:
    """The inverse of `read_parts`. Columns cross as raw doubles, as vectors from R do not."""
    return {"diagonal": parts[0][:, None], "pairs": parts[1] + 1, "values": parts[2][:, None]}


def encode(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return {
            ".doubles": bytearray(value.astype("<f8", copy=False).tobytes("F")),
            "dim": list(value.shape),
        }
    if isinstance(value, dict):
        return {key: encode(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return list(map(encode, value))
    return value.item() if isinstance(value, np.generic) else value
