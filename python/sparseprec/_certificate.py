"""The record of a proof, and its file."""

import io
import json
import math
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from sparseprec._errors import InputError
from sparseprec._files import PathLike, write_whole
from sparseprec._problem import Problem
from sparseprec._types import Floats, Ints
from sparseprec._verify.fingerprint import fingerprint

FORMAT, VERSION = "sparseprec certificate", 1
# Its parent's index or -1, its kind, and then the pairs, numbers, fixed_in and fixed_out.
Record = tuple[int, str, Ints, Floats, Ints, Ints]


@dataclass(frozen=True, eq=False, repr=False)
class Certificate:
    """A proof of a lower bound, which `verify` checks without the solver.

    Attributes
    ----------
    problem : dict
        The problem that the bound is for: "kind", "size" and its settings.
    lower_bound : float
        The bound that it claims.
    """

    problem: dict[str, Any]
    lower_bound: float
    _proof: dict[str, np.ndarray]

    def to_bytes(self) -> bytes:
        """Return the content of its file."""
        arrays = {f"problem.{k}": v for k, v in self.problem.items() if isinstance(v, np.ndarray)}
        header = {
            "format": FORMAT,
            "version": VERSION,
            "problem": {k: v for k, v in self.problem.items() if f"problem.{k}" not in arrays},
            "lower_bound": self.lower_bound if math.isfinite(self.lower_bound) else None,
        }
        arrays["header"] = np.frombuffer(json.dumps(header, allow_nan=False).encode(), np.uint8)
        buffer = io.BytesIO()
        np.savez_compressed(buffer, **arrays, **self._proof)  # type: ignore[arg-type]
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes) -> Self:
        """Read what `to_bytes` returned. Nothing in it is unpickled or run."""
        try:
            if not content.startswith(b"PK"):
                raise ValueError("it is not a zip archive")
            with np.load(io.BytesIO(content), allow_pickle=False) as archive:
                arrays = dict(archive)
            header = json.loads(arrays.pop("header").tobytes())
            if header["format"] != FORMAT:
                raise ValueError("its header names another format")
            is_newer = header["version"] > VERSION
            if not is_newer:
                problem, claim = dict(header["problem"]), header["lower_bound"]
                claim = -math.inf if claim is None else float(claim)
        except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
            raise InputError(
                f"This is not a sparseprec certificate, or it is damaged: {error}."
            ) from None
        if is_newer:
            raise InputError(
                f"This certificate has format version {header['version']}. Upgrade sparseprec."
            )
        for name in [name for name in arrays if name.startswith("problem.")]:
            problem[name.removeprefix("problem.")] = arrays.pop(name)
        return cls(problem, claim, arrays)

    def save(self, path: PathLike) -> None:
        """Write it to a file, whole or not at all."""
        write_whole(path, self.to_bytes())

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read a file that `save` wrote."""
        return cls.from_bytes(Path(path).read_bytes())

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).from_bytes, (self.to_bytes(),)

    def __repr__(self) -> str:
        return (
            f"Certificate for {self.problem['kind']} on {self.problem['size']} variables, "
            f"claiming the lower bound {self.lower_bound:.9g}"
        )


def _statement(problem: Problem, names: Sequence[str], **more: Any) -> dict[str, Any]:
    return {name: getattr(problem, name) for name in ("kind", "size", *names)} | more


def convex_certificate(
    S: Floats, problem: Problem, lower_bound: float, dual: Floats | None, edges: Ints | None = None
) -> Certificate:
    """Return the certificate of `fit_graph`, which has ``edges``, or of the graphical lasso."""
    if edges is None:
        low, high = problem.eigenvalue_bounds or (0.0, math.inf)
        limits = {"min_eigenvalue": low, "max_eigenvalue": high if math.isfinite(high) else None}
        alpha = np.asarray(problem.alpha)
        statement = _statement(problem, ["penalize_diagonal"], alpha=alpha, **limits)
    else:
        statement = _statement(problem, ["big_m", "ridge"], edges=edges)
    if dual is None:
        return Certificate(statement, -math.inf, {"fingerprint": fingerprint(S)})
    return Certificate(statement, lower_bound, {"fingerprint": fingerprint(S), "dual": dual})


def tree_certificate(
    S: Floats, problem: Problem, lower_bound: float, records: Sequence[Record], **limits: Any
) -> Certificate:
    """Return the certificate of a tree. ``limits`` are k, required, forbidden and max_degree."""
    proof = {
        "fingerprint": fingerprint(S),
        "parents": np.array([record[0] for record in records], dtype=np.int64),
        "kinds": np.array([record[1] for record in records], dtype=np.str_),
    }
    for at, name in enumerate(("pairs", "numbers", "fixed_in", "fixed_out"), start=2):
        parts: list[Any] = [record[at] for record in records]
        proof[name] = np.concatenate(parts) if parts else np.empty(0)
        proof[f"{name}_counts"] = np.array([len(part) for part in parts], dtype=np.int64)
    statement = _statement(problem, ["edge_cost", "big_m", "ridge"], **limits)
    return Certificate(statement, lower_bound, proof)
