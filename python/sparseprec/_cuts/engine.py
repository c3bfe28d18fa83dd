"""The order of work for a problem that needs the MIP solver: search, then bound, then loop."""

import contextlib
from dataclasses import replace

import numpy as np

from sparseprec._cuts.graphs import Graph
from sparseprec._cuts.job import Job, Stop
from sparseprec._cuts.known import KnownCuts
from sparseprec._cuts.loop import Loop
from sparseprec._cuts.pool import Pool
from sparseprec._cuts.search import search
from sparseprec._errors import InputError, Interrupted, UnboundedError
from sparseprec._graph_result import GraphResult
from sparseprec._native import Run
from sparseprec._request import Request
from sparseprec._result import Status
from sparseprec._safe_big_m import safe_big_m
from sparseprec._structure import Rules
from sparseprec._tree import TreeSettings, solve_tree

# What the tree may take to bound the problem without the rules that it cannot express.
TREE_WORK, TREE_SHARE = 3_000_000_000, 0.3
# Its share of the time when the best graph without those rules seems to obey them.
HOPEFUL_TREE_SHARE = 0.8


def solve_with_mip(request: Request, rules: Rules, run: Run, known: KnownCuts) -> GraphResult:
    job = Job(request, rules, run)
    pool = None
    status = Status.UNPROVED
    try:
        guide = _find_graph(job, request)
        if request.method != "local":
            if request.method == "auto" and guide is not None:
                _bound_by_tree(job, request, guide)
            pool = Pool(job, known)
            if not pool.is_closed:
                _assume_safe_limits(job, request)
                Loop(pool, strengthen=request.strengthen).run()
            status = Status.OPTIMAL
    except Stop as stop:
        status = stop.status
    except KeyboardInterrupt:
        if job.best is None:
            raise Interrupted from None
        run.interrupted = True
    ends = job.pairs.ends
    included, free = pool.certain if pool else (job.pairs.required, job.pairs.open)
    return GraphResult._from_core(
        job.solution(status),
        request.problem,
        run,
        empty_objective=request.core(rules).empty_objective(),
        proved_in=ends[included],
        _possible=None if len(free) == len(ends) else ends[np.union1d(included, free)],
    )


def _find_graph(job: Job, request: Request) -> Graph | None:
    """Give the job a graph. Return the best found under just the rules that the core knows."""
    rules = job.rules
    start = None if request.start is None else rules.keys(request.start)
    if start is not None and job.pairs.allows(start):
        job.fit(start)
        if not request.strengthen:
            return None
    guide = None
    if not rules.acyclic:
        settings = TreeSettings(tol=job.problem.tol, rel_tol=job.problem.rel_tol, prove=False)
        guide = _run_tree(job, request, settings, share=1.0 if rules.suits_branching else 0.5)
    if not rules.suits_branching:
        search(job, [graph for graph in (guide, start) if graph is not None])
    return guide


def _bound_by_tree(job: Job, request: Request, guide: Graph) -> None:
    """Fewer rules give a lower bound, and the answer too if their best graph obeys the rest."""
    is_hopeful = job.pairs.allows(guide)
    is_counted = job.run.time_limit is None and not is_hopeful
    settings = TreeSettings(
        tol=job.problem.tol / 2,
        rel_tol=job.problem.rel_tol / 2,
        work_limit=TREE_WORK if is_counted else None,
    )
    job.check_time()
    request = replace(request, start=job.pairs.ends[guide])
    _run_tree(job, request, settings, share=HOPEFUL_TREE_SHARE if is_hopeful else TREE_SHARE)


def _run_tree(job: Job, request: Request, settings: TreeSettings, share: float) -> Graph | None:
    """Run the core's search or tree, and keep what it finds that holds under all the rules."""
    try:
        with job.run.part(share=share) as part:
            result = solve_tree(request.core(job.rules), job.problem, settings, request.start, part)
    except UnboundedError:
        if job.rules.suits_branching:
            raise
        return None  # The other rules may bar the graph at fault.
    graph = job.rules.keys(result.edges)
    if job.pairs.allows(graph):
        job.adopt(graph, result)
    job.raise_bound(result.lower_bound)
    return part.finish(graph)


def _assume_safe_limits(job: Job, request: Request) -> None:
    """Make the cuts finite, and steeper, by limits that hold for all graphs as good as the best."""
    big_m = job.problem.big_m
    if job.rules.acyclic or (request.is_regularised and not request.strengthen):
        return
    fit = job.objective - job.problem.edge_cost * max(job.rules.min_edges, len(job.rules.required))
    # A singular S has no such limits, and then the master clips the infinite gains.
    with contextlib.suppress(InputError):
        caps = safe_big_m(request.covariance, fit)
        if big_m is not None:
            caps = np.minimum(caps, big_m)
            np.fill_diagonal(caps, np.diagonal(big_m) if np.ndim(big_m) else np.inf)
        job.subproblems.assume_caps(caps)
