"""The Rust search and branch-and-bound tree."""

from dataclasses import dataclass, replace

import numpy as np

from sparseprec import _core
from sparseprec._base.run import Run
from sparseprec._base.types import Ints
from sparseprec._graph.options import Effort
from sparseprec._graph.order import Order, strengths_in_matrix
from sparseprec._graph.problem import GraphProblem, empty_objective
from sparseprec._results.certify import tree_certificate
from sparseprec._results.graph_result import GraphResult
from sparseprec._results.problem import Problem

# The most bytes for the tree's open nodes.
MEMORY_LIMIT = 1 << 30


@dataclass(frozen=True, kw_only=True)
class TreeSettings:
    """``work_limit`` replaces the default budget, in units of about a nanosecond."""

    tol: float
    rel_tol: float
    search: bool = True
    effort: Effort = "full"
    prove: bool = True
    record: bool = False
    work_limit: int | None = None
    memory_limit: int = MEMORY_LIMIT


def solve_tree(
    core: GraphProblem, problem: Problem, settings: TreeSettings, start: Ints | None, run: Run
) -> GraphResult:
    """Search, and prove if the settings say so. Call it inside ``run``'s context."""
    if core.k is not None and core.k > len(core.s) ** 2:
        core = replace(core, k=None)
    order = Order.by(strengths_in_matrix(core.s))
    with order.naming_faults():
        found = _core.best_graph(run, order.for_core(core), settings, order.edges_for_core(start))
    raw = order.for_user(found)
    certificate = None
    if settings.record:
        limits = {name: getattr(core, name) for name in ("k", "required", "forbidden")}
        limits["max_degree"] = None if core.max_degree is None else np.array(core.max_degree)
        certificate = tree_certificate(core.s, problem, raw, order.variables, **limits)
    return GraphResult._from_core(
        raw,
        problem,
        run,
        certificate=certificate,
        empty_objective=empty_objective(core.s.diagonal(), problem),
        proved_in=raw["proved_in"],
        _possible=raw["possible"],
    )
