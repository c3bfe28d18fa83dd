"""What every solver returns."""

import enum
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from sparseprec import _core
from sparseprec._base.checks import check_choice
from sparseprec._base.dense import dense_property, without_dense
from sparseprec._base.errors import InputError
from sparseprec._base.files import PathLike, write_whole
from sparseprec._base.memory import require_memory
from sparseprec._base.pickles import Stored
from sparseprec._base.progress import logger
from sparseprec._base.public import public
from sparseprec._base.run import Run
from sparseprec._base.types import Floats, Ints, SparseParts, dense_matrix
from sparseprec._proofs.certificate import Certificate
from sparseprec._results import export
from sparseprec._results.groups import GivenGroups
from sparseprec._results.node_table import node_table
from sparseprec._results.problem import Problem
from sparseprec._results.summary import Summary, summarise, summarise_group
from sparseprec._results.weights import partial_correlations

if TYPE_CHECKING:
    from sparseprec._core import RawBounds, RawSolution

# The rounding error of an objective. A bound has already given away its own.
OVERSHOOT, RELATIVE_OVERSHOOT = 1e-8, 1e-11


@public
class Status(enum.StrEnum):
    """How a run ended. The objective and the lower bound are true in every case.

    Attributes
    ----------
    OPTIMAL
        The gap is within the tolerance.
    TIME_LIMIT, WORK_LIMIT
        The ``time_limit``, or the default budget of work, ran out first.
    STALLED
        The solver could not close the gap any further, as with a tolerance below rounding.
    UNPROVED
        No proof was asked for or is possible, or Ctrl-C was pressed.

    Examples
    --------
    >>> from sparseprec import Status, best_graph
    >>> status = best_graph([[1, 0.5], [0.5, 1]]).status
    >>> status is Status.OPTIMAL, status == "optimal"
    (True, True)
    """

    OPTIMAL = "optimal"
    TIME_LIMIT = "time_limit"
    WORK_LIMIT = "work_limit"
    STALLED = "stalled"
    UNPROVED = "unproved"


@public
class Bounds(NamedTuple):
    """Both bounds at one moment of a run: an entry of `Result.history`.

    Attributes
    ----------
    seconds : float
        The time since the start.
    objective, lower_bound : float
        The best of each that was known by then.

    Examples
    --------
    >>> from sparseprec import Bounds, best_graph, datasets
    >>> S = datasets.make_chain(4, 500).correlation
    >>> result = best_graph(S, k=3)
    >>> result.history[-1] == Bounds(result.seconds, result.objective, result.lower_bound)
    True
    """

    seconds: float
    objective: float
    lower_bound: float


def bound_within(objective: float, lower_bound: float) -> float:
    """Return the bound, less any excess over the objective that rounding explains.

    A larger excess shows that the bound is false, and must not pass for a closed gap.
    """
    if not lower_bound <= objective + OVERSHOOT + RELATIVE_OVERSHOOT * abs(objective):
        raise RuntimeError(
            f"Internal error: the lower bound {lower_bound!r} exceeds the objective {objective!r}, "
            "so one of them is wrong. Please report this, with the input."
        )
    return min(lower_bound, objective)


def outcome_of(raw: "RawBounds", problem: Problem, run: Run) -> dict[str, Any]:
    """Return the fields that tell how a run ended. Here alone is "optimal" granted, by the gap."""
    objective = raw["objective"]
    lower_bound = bound_within(objective, raw["lower_bound"])
    status = Status(raw["status"])
    if objective - lower_bound <= problem._tolerance(objective) < np.inf:
        status = Status.OPTIMAL
    elif status is Status.OPTIMAL:
        status = Status.STALLED
    seconds = run.seconds
    logger.info("%s: %s, objective %.9g, bound %.9g", problem.kind, status, objective, lower_bound)
    return {
        "objective": objective,
        "lower_bound": lower_bound,
        "status": status,
        "problem": problem,
        "seconds": seconds,
        "counters": raw["counters"],
        "history": (*map(Bounds._make, run.history), Bounds(seconds, objective, lower_bound)),
    }


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Stored):
    """A sparse precision matrix, and how far from the best it can be.

    The matrix is stored sparse; `precision` and `covariance` are built when first read.

    Attributes
    ----------
    edges : ndarray of shape (m, 2)
        The pairs i < j in the graph, sorted.
    objective : float
        The value at `precision`.
    lower_bound : float
        No feasible matrix has a smaller objective. ``-inf`` if no bound is known.
    status : Status
        How the run ended.
    problem : Problem
        What was solved.
    seconds : float
        The time that the solve took.
    counters : dict
        Counts such as nodes and iterations. They describe the run, and their keys may change.
    history : tuple of Bounds
        Both bounds as they improved.
    certificate : Certificate or None
        The proof, if ``certificate=True`` asked for one.

    Examples
    --------
    >>> from sparseprec import Result, datasets, graphical_lasso
    >>> S = datasets.make_chain(4, 500).correlation
    >>> result = graphical_lasso(S, alpha=0.3)
    >>> isinstance(result, Result), result.precision.shape, result.gap <= 1e-6
    (True, (4, 4), True)
    >>> list(result.edge_table())
    ['source', 'target', 'partial_correlation']
    """

    edges: Ints
    objective: float
    lower_bound: float
    status: Status
    problem: Problem
    seconds: float = 0.0
    counters: dict[str, int] = field(default_factory=dict)
    history: tuple[Bounds, ...] = ()
    certificate: Certificate | None = None
    _diagonal: Floats
    _values: Floats

    @classmethod
    def _from_core(cls, raw: "RawSolution", problem: Problem, run: Run, **more: Any) -> Self:
        more |= outcome_of(raw, problem, run)
        return cls(edges=raw["edges"], _diagonal=raw["diagonal"], _values=raw["values"], **more)

    @property
    def _parts(self) -> SparseParts:
        return self._diagonal, self.edges, self._values

    @property
    def _observed(self) -> "Result":
        """The model of the observed variables. It differs only where there are hidden ones."""
        return self

    @property
    def gap(self) -> float:
        """The most by which `objective` can exceed the best possible."""
        return self.objective - self.lower_bound

    @dense_property
    def precision(self) -> Floats:
        """The p x p precision matrix: exactly symmetric, with exact zeros off the edges."""
        require_memory(self.problem.size, 1, "Use to_sparse() instead.")
        return dense_matrix(self._parts)

    @dense_property
    def covariance(self) -> Floats:
        """The inverse of `precision`."""
        require_memory(self.problem.size, 2, "Use to_sparse() instead.")
        with Run() as run:
            return run.finish(_core.sparse_inverse(run, self._parts))

    def edge_table(self) -> dict[str, np.ndarray]:
        """Return the columns "source", "target" and "partial_correlation", strongest edge first.

        Variables appear by name where they have names. ``pandas.DataFrame`` takes it as it is.
        """
        return export.edge_table(self._parts, self.problem.names)

    def node_table(
        self, groups: GivenGroups = None, *, measures: Sequence[str] | None = None
    ) -> dict[str, np.ndarray]:
        """Return a row for each variable: its "name", its "group" if given, and the measures.

        ``pandas.DataFrame`` takes it as it is. An edge's weight is its partial correlation, and
        its length 1 / abs(weight). The centralities are those of qgraph's ``centrality``.

        - "degree", "strength", "expected_influence": the number of edges, the sum of their
          absolute weights, and the sum of their weights.
        - "bridge_strength": the strength of the edges to other groups or, without groups, modules.
        - "betweenness": the shortest paths through the variable, counting both directions.
        - "closeness": 1 over the summed distances to all others, so 0 in a disconnected graph.
        - "variance_explained": the share that the other variables explain in the fitted model.
          NaN if `precision` is not positive definite.
        - "module": its number, from 1 by falling size, by the Louvain method on absolute weights.

        Parameters
        ----------
        groups : sequence or mapping, optional
            A group for each variable, in order or by name, or a list of variables for each group.
            Those left out form the group "other".
        measures : sequence of str, optional
            Those to compute, by default all. On thousands of variables, betweenness, closeness and
            the variance explained take most of the time.
        """
        return node_table(self._parts, self.problem.names, groups, measures)

    def to_frame(self, matrix: str = "partial_correlation") -> Any:
        """Return a p x p matrix as a pandas data frame, with the variables' names on both sides.

        Parameters
        ----------
        matrix : {"partial_correlation", "precision", "covariance"}
            Which one. The partial correlations have ones on the diagonal.
        """
        check_choice(matrix, "matrix", ("partial_correlation", "precision", "covariance"))
        require_memory(self.problem.size, 2, "Use to_sparse() instead.")
        if matrix != "partial_correlation":
            return export.labelled(getattr(self, matrix), self.problem.names)
        parts = np.ones(self.problem.size), self.edges, partial_correlations(self._parts)
        return export.labelled(dense_matrix(parts), self.problem.names)

    def to_sparse(self) -> Any:
        """Return `precision` as a SciPy CSR array, with no dense matrix formed."""
        return export.to_sparse(self._parts)

    def to_networkx(
        self, groups: GivenGroups = None, *, measures: Sequence[str] | None = None
    ) -> Any:
        """Return a networkx graph, whose nodes have the columns of `node_table`.

        Edges have "partial_correlation", its size as "weight", and 1 / weight as "distance".
        Measures of shortest paths take a strong edge for a long one unless they are given the
        last: ``betweenness_centrality(graph, weight="distance")``.

        Parameters
        ----------
        groups : sequence or mapping, optional
            As for `node_table`.
        measures : sequence of str, optional
            Those of `node_table` to include. By default all, but a large graph goes without
            betweenness, closeness and the variance explained, which would take seconds.
        """
        columns = export.graph_columns(self._parts, self.problem.names, groups, measures)
        return export.to_networkx(*columns)

    def write_csv(self, path: PathLike) -> None:
        """Write `edge_table`, with tabs if ``path`` ends in ".tsv".

        A name that a spreadsheet would run as a formula gets a leading apostrophe.

        Parameters
        ----------
        path : str or path
            The file, which is written whole or not at all.
        """
        delimiter = export.delimiter_for(path)
        write_whole(path, export.edge_csv(self._parts, self.problem.names, delimiter))

    def write_graphml(
        self, path: PathLike, groups: GivenGroups = None, *, measures: Sequence[str] | None = None
    ) -> None:
        """Write the graph of `to_networkx` as GraphML, for Cytoscape, Gephi or igraph.

        Parameters
        ----------
        path : str or path
            The file, which is written whole or not at all.
        groups, measures : optional
            As for `to_networkx`.
        """
        columns = export.graph_columns(self._parts, self.problem.names, groups, measures)
        write_whole(path, export.graphml(*columns))

    def _summary(self) -> Summary:
        return summarise(self) if self.problem.group is None else summarise_group(self)

    def __dir__(self) -> list[str]:
        return without_dense(super().__dir__(), self, self.problem.size)

    def __repr__(self) -> str:
        return self._summary().text()


def result_of(fit: Any) -> Result:
    result = getattr(fit, "result_", fit)
    if graphs := getattr(result, "graphs", None):
        path = "graphs" if result is fit else "result_.graphs"
        raise InputError(
            "A joint fit has a graph for each group, and this takes one graph. Pass one of them, "
            f"such as its {path}[{next(iter(graphs))!r}], or draw them all with plot.networks."
        )
    if not isinstance(result, Result):
        raise InputError(f"Need a result or a fitted estimator, not {type(fit).__name__}.")
    return result
