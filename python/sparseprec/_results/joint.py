"""The result of the joint graphical lasso: a graph for each group, and one bound for all."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from sparseprec._base.dense import dense_property, without_dense
from sparseprec._base.files import PathLike, write_whole
from sparseprec._base.pickles import Stored
from sparseprec._base.public import public
from sparseprec._base.types import Floats, Ints, Names
from sparseprec._results import export
from sparseprec._results.groups import GivenGroups
from sparseprec._results.node_table import name_column
from sparseprec._results.pair_tables import Table, pair_keys, pair_table, pairs_of_keys, weights_at
from sparseprec._results.problem import Problem
from sparseprec._results.result import Bounds, Result, Status
from sparseprec._results.summary import DOUBT, Summary, counted, method_and_penalties, summarise

NO_TEST = "Nor are the differences tested: chance makes some, and the coupling hides others."
TO_TEST = "To test whether two groups differ, use compare_graphs."


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class JointResult(Stored):
    """A sparse precision matrix for each group, and how far from the best they can be together.

    Attributes
    ----------
    graphs : dict of Result
        Each group's graph under its label, for the tables, exports, plots and reports of one graph.
        A group has no bound of its own: its status is "unproved", and its objective is its loss
        ``<S, T> - log det T`` alone.
    objective, lower_bound, status, problem, seconds, counters, history
        As in `Result`, for the whole fit.

    Examples
    --------
    >>> from sparseprec import JointResult, datasets, joint_graphical_lasso
    >>> matrices = [datasets.make_chain(4, n).correlation for n in (400, 500)]
    >>> result = joint_graphical_lasso(matrices, 0.3, 0.1, penalty="fused")
    >>> isinstance(result, JointResult), result.precisions.shape, result.gap <= 1e-6
    (True, (2, 4, 4), True)
    >>> list(result.edge_table())
    ['source', 'target', 'shared', 'differs', 'partial_correlation_0', 'partial_correlation_1']
    """

    graphs: dict[Any, Result]
    objective: float
    lower_bound: float
    status: Status
    problem: Problem
    seconds: float = 0.0
    counters: dict[str, int] = field(default_factory=dict)
    history: tuple[Bounds, ...] = ()

    @property
    def groups(self) -> tuple[Any, ...]:
        """The groups' labels, in the order of `precisions` and of a sequence."""
        return tuple(self.graphs)

    @property
    def gap(self) -> float:
        """The most by which `objective` can exceed the best possible."""
        return self.objective - self.lower_bound

    @dense_property
    def precisions(self) -> Floats:
        """The groups' precision matrices, of shape (groups, p, p)."""
        return np.array([graph.precision for graph in self.graphs.values()])

    @dense_property
    def covariances(self) -> Floats:
        """The inverses of `precisions`."""
        return np.array([graph.covariance for graph in self.graphs.values()])

    @cached_property
    def edges(self) -> Ints:
        """The pairs i < j that are an edge in any group, sorted."""
        keys = [pair_keys(graph.edges) for graph in self.graphs.values()]
        return pairs_of_keys(np.unique(np.concatenate(keys)))

    @property
    def shared_edges(self) -> Ints:
        """The pairs that are an edge in every group, whatever their weights."""
        return np.asarray(self.edges[self._is_shared])

    @property
    def differing_edges(self) -> Ints:
        """The pairs in which the fit sets the groups apart. This is no test: see `compare_graphs`.

        Under "group" they are the edges that some group lacks, or that change sign. That penalty
        never makes sizes equal, so sizes do not count. Under "fused" and "sequence" they are the
        edges whose entries in `precisions` are not all equal. A shared edge can differ too.
        """
        return np.asarray(self.edges[self._differs])

    @cached_property
    def _entries(self) -> Floats:
        """A row for each group, with its precision at each of `edges`."""
        entries, keys = np.zeros((len(self.graphs), len(self.edges))), pair_keys(self.edges)
        for row, graph in zip(entries, self.graphs.values(), strict=True):
            row[np.searchsorted(keys, pair_keys(graph.edges))] = graph._values
        return entries

    @property
    def _is_shared(self) -> np.ndarray:
        return np.asarray((self._entries != 0).all(axis=0))

    @property
    def _differs(self) -> np.ndarray:
        entries = np.sign(self._entries) if self.problem.method == "group" else self._entries
        return np.asarray((entries != entries[0]).any(axis=0))

    def edge_table(self) -> dict[str, np.ndarray]:
        """Return a row for each of `edges`, with the strongest on average first.

        The columns are "source", "target", "shared", "differs", and "partial_correlation_<label>"
        for each group. Equal entries give unequal partial correlations, since the diagonal is free.
        """
        return self._edge_columns(self.problem.names)[0]

    def _edge_columns(self, names: Names) -> tuple[Table, Floats]:
        """Return the table, and the mean absolute partial correlation in each row."""
        weights = {
            f"partial_correlation_{label}": weights_at(graph._parts, self.edges)
            for label, graph in self.graphs.items()
        }
        strengths = np.abs(list(weights.values())).mean(axis=0)
        order = np.argsort(-strengths, kind="stable")
        columns = {"shared": self._is_shared, "differs": self._differs} | weights
        return pair_table(self.edges, names, columns, order), strengths[order]

    def node_table(
        self, groups: GivenGroups = None, *, measures: Sequence[str] | None = None
    ) -> dict[str, np.ndarray]:
        """Return each graph's `Result.node_table` in turn, after a column "graph" with its label.

        Parameters
        ----------
        groups, measures : optional
            As for `Result.node_table`. These are groups of variables, not of rows.
        """
        tables = [graph.node_table(groups, measures=measures) for graph in self.graphs.values()]
        labels = np.fromiter(self.graphs, dtype=object).repeat(self.problem.size)
        stacked = {key: np.concatenate([table[key] for table in tables]) for key in tables[0]}
        return {"graph": labels} | stacked

    def _graph_columns(self) -> tuple[Table, Table]:
        nodes = {"name": name_column(self.problem.size, self.problem.names)}
        return nodes, export.with_lengths(*self._edge_columns(None))

    def to_networkx(self) -> Any:
        """Return one networkx graph of `edges`, which have the columns of `edge_table`.

        "weight" is the mean absolute partial correlation, and "distance" is 1 / weight.
        """
        return export.to_networkx(*self._graph_columns())

    def write_csv(self, path: PathLike) -> None:
        """Write `edge_table`, as `Result.write_csv` does.

        Parameters
        ----------
        path : str or path
            The file, which is written whole or not at all.
        """
        write_whole(path, export.table_csv(self.edge_table(), export.delimiter_for(path)))

    def write_graphml(self, path: PathLike) -> None:
        """Write the graph of `to_networkx` as GraphML, for Cytoscape, Gephi or igraph.

        Parameters
        ----------
        path : str or path
            The file, which is written whole or not at all.
        """
        write_whole(path, export.graphml(*self._graph_columns()))

    def _summary(self) -> Summary:
        summary, problem = summarise(self), self.problem
        pairs = counted(math.comb(problem.size, 2), "pair")
        how = "in presence or sign" if problem.method == "group" else "in value"
        found = (
            f"Graphs for {counted(len(self.graphs), 'group')}, by {method_and_penalties(problem)}. "
            f"Of {pairs} of variables, connected in any group: {len(self.edges):,}; in every "
            f"group: {self._is_shared.sum():,}; differing {how}: {self._differs.sum():,}."
        )
        weights = problem.weights or ()
        rows = []
        for at, (label, graph) in enumerate(self.graphs.items()):
            facts = [counted(len(graph.edges), "edge")]
            facts += [f"n = {graph.problem.n_samples:,}"] if graph.problem.n_samples else []
            facts += [f"weight {weights[at]:.3g}"] if set(weights) != {1} else []
            title = f"step {at + 1}" if problem.method == "sequence" else "group"
            rows.append((title, f"{label!r}: {', '.join(facts)}"))
        return replace(
            summary,
            found=found,
            caution=f"{summary.caution} {NO_TEST}",
            advice=[TO_TEST if line == DOUBT else line for line in summary.advice],
            details=rows + summary.details,
        )

    def __dir__(self) -> list[str]:
        return without_dense(super().__dir__(), self, self.problem.size)

    def __repr__(self) -> str:
        return self._summary().text()
