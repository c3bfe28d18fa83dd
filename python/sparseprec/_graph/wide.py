"""The search for a graph when S is too large to form."""

from typing import Any

import numpy as np

from sparseprec import _core
from sparseprec._base.memory import require_memory
from sparseprec._base.run import Run
from sparseprec._graph.options import GraphOptions
from sparseprec._graph.order import Order, strengths_in_factor
from sparseprec._graph.problem import GraphProblem, core_fields, empty_objective
from sparseprec._input.covariance import Covariance
from sparseprec._input.inverse_covariance import InverseCovariance
from sparseprec._input.structure import Rules
from sparseprec._results.graph_result import GraphResult
from sparseprec._results.problem import Problem

# Up to these sizes the core may hold a dense covariance: in one lane, and in each of two.
SWEPT_UP_TO, TWO_LANES_UP_TO = 5000, 4000


def search_wide(
    S: Covariance, problem: Problem, options: GraphOptions, rules: Rules, run: Run
) -> GraphResult:
    """Search inside ``run``'s context. In place of S the core gets a row for each variable."""
    if S.size <= SWEPT_UP_TO:
        require_memory(S.size, 3 if S.size <= TWO_LANES_UP_TO else 1.5)
    fields = core_fields(problem, rules)
    raw: Any
    if isinstance(S, InverseCovariance):
        order = Order.of_precision(S.precision)
        core = order.for_core(GraphProblem(s=np.empty((S.size, 0)), **fields), is_square=False)
        precision, start = order.matrix_for_core(S.precision), order.edges_for_core(options.start)
        with order.naming_faults():
            raw = _core.search_of_inverse(run, core, precision, options.effort, start)
        variances = raw["variances"]
    else:
        order = Order.by(strengths_in_factor(S.factor))
        core = order.for_core(GraphProblem(s=S.factor, **fields), is_square=False)
        start, variances = order.edges_for_core(options.start), S.variances
        with order.naming_faults():
            raw = _core.search_of_samples(run, core, options.effort, start)
    empty = empty_objective(variances, problem)
    return GraphResult._from_core(
        order.for_user(raw), problem, run, empty_objective=empty, proved_in=rules.required
    )
