"""What a certificate may hold: its fields, and their types, sizes and ranges.

An array's type and shape are checked before its values are read, so that a file is refused before
a large part of it is unpacked. Every fault is a ValueError.
"""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from sparseprec._base.types import Ints
from sparseprec._proofs.blocks.witness import fewest_numbers

FIELDS = {
    "best_graph": ("k", "edge_cost", "big_m", "ridge", "required", "forbidden", "max_degree"),
    "fit_graph": ("edges", "big_m", "ridge"),
    "graphical_lasso": ("alpha", "penalize_diagonal", "min_eigenvalue", "max_eigenvalue"),
}
PARTS = ("pairs", "numbers", "fixed_in", "fixed_out")
TREE_ARRAYS = ("parents", "kinds", *PARTS, *(f"{name}_counts" for name in PARTS))
ANSWER_ARRAYS = ("diagonal", "edges", "values")
VERSION_1_KINDS = ("in", "out", "dual", "drop", "forest")
RECORD_KINDS = (*VERSION_1_KINDS, "blocks", "floor", "centred", "dominant")
MOST_VARIABLES = 10**7
# The solver stops once its records take 1 GiB, and a file needs at most twice as much for them.
MOST_RECORD_BYTES = 5 << 29
MOST_RECORDS = 20_000_000
MOST_SHELLS = 8
TYPES = {"f": "64-bit floats", "i": "64-bit integers", "U": "short names"}


def check(problem: Any, claim: Any, proof: Mapping[str, Any], objective: Any) -> None:
    """Raise a ValueError unless these parts are well formed. Version 1 has no ``objective``."""
    if not isinstance(problem, dict) or not isinstance(kind := problem.get("kind"), str):
        raise ValueError("it states no problem")
    if kind not in FIELDS:
        raise ValueError(f"its problem is of the unknown kind {quoted(kind)}")
    check_names(problem, ("kind", "size", *FIELDS[kind]), "its problem")
    size = _count(problem["size"], "size", 1, MOST_VARIABLES)
    if not _is_number(claim) or not claim < math.inf:
        raise ValueError("its lower bound is neither a finite number nor absent")
    arrays = TREE_ARRAYS if kind == "best_graph" else ("dual",) if "dual" in proof else ()
    has_graph = objective is not None
    if has_graph:
        optional = ("tree_k", "order") if kind == "best_graph" else ()
        arrays = (*arrays, *ANSWER_ARRAYS, *(name for name in optional if name in proof))
    check_names(proof, ("fingerprint", *arrays), "its proof")
    _declare(proof["fingerprint"], "fingerprint", "f", (size, 3))
    if has_graph:
        _check_answer(objective, proof, size)
    if kind == "graphical_lasso":
        _check_lasso(problem, size)
    else:
        _number(problem["ridge"], "ridge")
        if problem["big_m"] is not None:
            caps = _entrywise(problem["big_m"], "big_m", size)
            if caps.ndim and not caps.diagonal().all():
                raise ValueError("its big_m is zero on the diagonal")
    if kind == "fit_graph":
        _edges(problem["edges"], "edges", size)
    if kind == "best_graph":
        _check_limits(problem, size)
        _check_records(proof, size, has_graph)
        if "order" in proof:
            order = _array(proof["order"], "order", "i", (size,))
            if not np.array_equal(np.sort(order), np.arange(size)):
                raise ValueError("its order does not hold each variable once")
        if "tree_k" in proof:
            k = math.comb(size, 2) if problem["k"] is None else problem["k"]
            if not _array(proof["tree_k"], "tree_k", "i", ()) >= k:
                raise ValueError("its tree is for fewer edges than its problem")
    elif "dual" in proof:
        _declare(proof["dual"], "dual", "f", (size, size))


def quoted(text: Any) -> str:
    """Return a file's text in a form that a terminal only displays."""
    return ascii(str(text)[:40])


def check_names(found: Collection[Any], expected: Collection[str], owner: str) -> None:
    for name in found:
        if name not in expected:
            raise ValueError(f"{owner} has the unknown field {quoted(name)}")
    for name in expected:
        if name not in found:
            raise ValueError(f"{owner} lacks the field '{name}'")


def _check_answer(objective: Any, proof: Mapping[str, Any], size: int) -> None:
    if not _is_number(objective) or not math.isfinite(objective):
        raise ValueError("its objective is not a finite number")
    count = len(_edges(proof["edges"], "graph", size))
    for name, length in (("diagonal", size), ("values", count)):
        if not np.isfinite(_array(proof[name], name, "f", (length,))).all():
            raise ValueError("its matrix is not finite")


def _check_lasso(problem: dict[str, Any], size: int) -> None:
    if not isinstance(problem["penalize_diagonal"], bool):
        raise ValueError("its penalize_diagonal is neither true nor false")
    alpha = _entrywise(problem["alpha"], "alpha", size)
    if problem["penalize_diagonal"] and np.isinf(alpha.diagonal() if alpha.ndim else alpha).any():
        raise ValueError("its alpha is infinite on the diagonal")
    low, high = _number(problem["min_eigenvalue"], "min_eigenvalue"), problem["max_eigenvalue"]
    if high is not None and not _number(high, "max_eigenvalue") >= max(low, math.ulp(0)):
        raise ValueError("its limits on the eigenvalues leave no matrix")


def _check_limits(problem: dict[str, Any], size: int) -> None:
    _number(problem["edge_cost"], "edge_cost")
    required, forbidden = (_edges(problem[name], name, size) for name in ("required", "forbidden"))
    is_possible = not len(np.intersect1d(required @ (size, 1), forbidden @ (size, 1)))
    if problem["k"] is not None:
        is_possible &= len(required) <= _count(problem["k"], "k", 0, 2**63 - 1)
    if problem["max_degree"] is not None:
        limits = _array(problem["max_degree"], "max_degree", "i", (size,))
        if (limits < 0).any():
            raise ValueError("its max_degree is negative")
        is_possible &= bool((np.bincount(required.ravel(), minlength=size) <= limits).all())
    if not is_possible:
        raise ValueError("its required edges break its other limits")


def _check_records(proof: Mapping[str, Any], size: int, is_version_2: bool) -> None:
    count, pairs = _length(proof["parents"], "parents", MOST_RECORDS), math.comb(size, 2)
    if sum(getattr(proof[name], "nbytes", 0) for name in TREE_ARRAYS) > MOST_RECORD_BYTES:
        raise ValueError(f"its records take more than {MOST_RECORD_BYTES / 2**30:g} GiB")
    parents = _array(proof["parents"], "parents", "i", (count,))
    if not ((parents >= -1) & (parents < np.arange(count))).all():
        raise ValueError("a record does not follow its parent")
    kinds = _array(proof["kinds"], "kinds", "U", (count,))
    if not np.isin(kinds, RECORD_KINDS if is_version_2 else VERSION_1_KINDS).all():
        raise ValueError("a record is of a kind that is unknown to its version")
    counts = {
        name: _array(proof[f"{name}_counts"], f"{name}_counts", "i", (count,)) for name in PARTS
    }
    named, numbers, fixed_in, fixed_out = counts.values()
    is_split = (kinds == "in") | (kinds == "out")
    is_centred = (kinds == "centred") | (kinds == "dominant")
    fits = np.select(
        [
            is_split,
            *(kinds == kind for kind in ("dual", "drop", "forest", "blocks", "floor")),
            is_centred,
        ],
        [
            (named == 1) & (numbers == 0) & (fixed_in == 0) & (fixed_out == 0),
            numbers == size + named,
            (named == 0) & (numbers <= pairs),
            (named == 0) & (numbers == size + pairs + 2),
            numbers >= fewest_numbers(size),
            (named == 0) & (numbers == 0),
            (named == 0) & (numbers >= size + pairs),
        ],
        False,
    )
    # A catalogue of blocks is as long as it needs to be.
    most = np.where(kinds == "blocks", MOST_RECORD_BYTES, (2 + MOST_SHELLS) * (size + pairs + 2))
    is_in_range = all(((each >= 0) & (each <= most)).all() for each in counts.values())
    if not (is_in_range and fits.all()):
        raise ValueError("a record's parts have the wrong lengths for its kind")
    for name, each in counts.items():
        # With no record at all, version 1 wrote each part as an empty list of floats.
        is_flat = name == "numbers" or not (count or is_version_2)
        total = int(each.sum(dtype=np.float64))
        _declare(proof[name], name, "f" if is_flat else "i", (total,) if is_flat else (total, 2))
    for name in ("pairs", "fixed_in", "fixed_out") if count else ():
        _check_pairs(np.asarray(proof[name]), name, size)


def _is_number(value: Any) -> bool:
    is_whole = isinstance(value, int) and not isinstance(value, bool)
    return isinstance(value, float) or (is_whole and abs(value) < 2**63)


def _number(value: Any, name: str) -> float:
    if not _is_number(value) or not 0 <= value < math.inf:
        raise ValueError(f"its {name} is not a finite number of at least 0")
    return float(value)


def _count(value: Any, name: str, least: int, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, int) or not least <= value <= most:
        raise ValueError(f"its {name} is not a whole number from {least} to {most}")
    return value


def _length(value: Any, name: str, most: int) -> int:
    shape = getattr(value, "shape", ())
    if not shape or shape[0] > most:
        raise ValueError(f"its {name} is not an array of at most {most} rows")
    return int(shape[0])


def _declare(value: Any, name: str, kind: str, shape: tuple[int, ...]) -> None:
    """Check an array's type and shape, without reading it."""
    dtype = getattr(value, "dtype", None)
    is_typed = isinstance(dtype, np.dtype) and dtype.kind == kind
    if not is_typed or not (dtype.itemsize <= 64 if kind == "U" else dtype.itemsize == 8):  # type: ignore[union-attr]
        raise ValueError(f"its {name} is not an array of {TYPES[kind]}")
    if value.shape != shape:
        raise ValueError(f"its {name} does not have the shape {shape}")


def _array(value: Any, name: str, kind: str, shape: tuple[int, ...]) -> np.ndarray:
    _declare(value, name, kind, shape)
    return np.asarray(value)


def _entrywise(value: Any, name: str, size: int) -> np.ndarray:
    """Return a number or a symmetric matrix, with nothing negative. ``inf`` is allowed."""
    value = np.asarray(float(value)) if _is_number(value) else value
    matrix = _array(value, name, "f", (size, size) if getattr(value, "shape", ()) else ())
    if not ((matrix >= 0) & (matrix == matrix.T)).all():
        raise ValueError(f"its {name} is negative or not symmetric")
    return matrix


def _edges(value: Any, name: str, size: int) -> Ints:
    edges = _array(value, name, "i", (_length(value, name, math.comb(size, 2)), 2))
    _check_pairs(edges, name, size)
    if len(np.unique(edges @ (size, 1))) < len(edges):
        raise ValueError(f"its {name} names a pair twice")
    return edges


def _check_pairs(pairs: Ints, name: str, size: int) -> None:
    i, j = pairs.T
    if not ((i >= 0) & (i < j) & (j < size)).all():
        raise ValueError(f"its {name} names a pair that does not exist")
