"""An order of the variables that the data alone decide, so that a search ignores the user's."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sparseprec import _core
from sparseprec._base.types import Floats, Ints, SparseParts
from sparseprec._graph.problem import GraphProblem

# Strengths that agree to so many digits tie, and keep the user's order.
DIGITS = 10


def strengths_in_matrix(S: Floats) -> Floats:
    """Return each variable's sum of squared correlations."""
    roots = np.sqrt(S.diagonal())
    correlations = S / roots[:, None]
    correlations /= roots
    return np.asarray(np.einsum("ij,ij->i", correlations, correlations))


def strengths_in_factor(factor: Floats) -> Floats:
    """The same for ``S = factor @ factor.T``, with no p x p matrix."""
    unit = factor / np.linalg.norm(factor, axis=1, keepdims=True)
    return np.asarray(np.einsum("ij,ij->i", unit @ (unit.T @ unit), unit))


@dataclass(frozen=True)
class Order:
    """The core's variable ``a`` is the user's ``variables[a]``."""

    variables: Ints

    @classmethod
    def by(cls, strengths: Floats) -> "Order":
        keys = np.round(np.log(strengths), DIGITS)
        return cls(np.argsort(keys, kind="stable").astype(np.int64))

    @classmethod
    def of_precision(cls, precision: SparseParts) -> "Order":
        """Order by the sums of squared partial correlations."""
        diagonal, edges, values = precision
        squares = (values / np.sqrt(diagonal)[edges].prod(axis=1)) ** 2
        sums = np.bincount(edges.ravel(), np.repeat(squares, 2), len(diagonal))
        return cls.by(1 + sums.astype(np.float64))

    @property
    def places(self) -> Ints:
        return np.argsort(self.variables).astype(np.int64)

    def for_core(self, core: GraphProblem, *, is_square: bool = True) -> GraphProblem:
        """Reorder a problem, whose ``s`` is S or else has a row for each variable."""
        both = np.ix_(self.variables, self.variables)
        degrees = core.max_degree
        return replace(
            core,
            s=core.s[both if is_square else self.variables],
            big_m=core.big_m[both] if isinstance(core.big_m, np.ndarray) else core.big_m,
            required=_renamed(core.required, self.places)[0],
            forbidden=_renamed(core.forbidden, self.places)[0],
            max_degree=None if degrees is None else [degrees[i] for i in self.variables],
        )

    def edges_for_core(self, edges: Ints | None) -> Ints | None:
        return None if edges is None else _renamed(edges, self.places)[0]

    def matrix_for_core(self, matrix: SparseParts) -> SparseParts:
        diagonal, edges, values = matrix
        renamed, rows = _renamed(edges, self.places)
        return diagonal[self.variables], renamed, values[rows]

    @contextmanager
    def naming_faults(self) -> Iterator[None]:
        """Let an error of the core name the user's variables."""
        try:
            yield
        except _core.SolverError as error:
            cause, message, variables = error.args
            error.args = cause, message, sorted(self.variables[list(variables)].tolist())
            raise

    def for_user(self, raw: Any) -> Any:
        """Restore the user's order in the core's answer. A tree's records keep the core's."""
        parts = Order(self.places).matrix_for_core((raw["diagonal"], raw["edges"], raw["values"]))
        pairs = {
            name: _renamed(raw[name], self.variables)[0]
            for name in ("proved_in", "possible")
            if raw.get(name) is not None
        }
        return raw | pairs | dict(zip(("diagonal", "edges", "values"), parts, strict=True))


def _renamed(edges: Ints, names: Ints) -> tuple[Ints, Ints]:
    """Return the edges under new names, sorted, and the old row of each."""
    renamed = np.sort(names[edges], axis=1)
    rows = np.argsort(renamed @ (len(names), 1))
    return renamed[rows], rows
