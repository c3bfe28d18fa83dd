"""Chooses the engine for a best-graph problem, and runs it."""

from dataclasses import replace

from sparseprec import _core
from sparseprec._base.errors import InputError
from sparseprec._base.run import Run
from sparseprec._graph.cuts.cut import CutCache
from sparseprec._graph.options import GraphOptions
from sparseprec._graph.problem import (
    GraphProblem,
    empty_objective,
    is_regularised,
    rules_of,
)
from sparseprec._graph.safe_big_m import fit_level, safe_big_m
from sparseprec._graph.tree import TreeSettings, solve_tree
from sparseprec._graph.wide import search_wide
from sparseprec._input.covariance import Covariance
from sparseprec._input.structure import Rules
from sparseprec._results.graph_result import GraphResult
from sparseprec._results.problem import Problem

REMEDY = "Pass ridge > 0 or a finite big_m, lower k, or leave out a redundant variable."


def solve(
    S: Covariance, problem: Problem, options: GraphOptions, run: Run, cache: CutCache | None = None
) -> GraphResult:
    """Solve inside ``run``'s context. ``cache`` carries cuts from one k to the next."""
    return _run_engine(S, problem, options, run, cache)._found_for(S)


def _run_engine(
    S: Covariance, problem: Problem, options: GraphOptions, run: Run, cache: CutCache | None
) -> GraphResult:
    rules = rules_of(problem)
    engine = "local" if S.is_wide else _choose_engine(problem, options, rules)
    problem = replace(problem, method=engine)
    if S.is_wide:
        return search_wide(S, problem, options, rules, run)
    if engine == "kruskal":
        raw = _core.kruskal(run, GraphProblem.of(S, problem, rules), rules.min_edges)
    elif options.wants_safe_big_m:
        return _solve_within_safe_limits(S, problem, options, rules, run)
    elif engine == "cuts" or not rules.suits_branching:
        # PuLP is slow to import, and most calls do not need it.
        from sparseprec._graph.cuts.engine import solve_with_mip

        return solve_with_mip(S, problem, options, rules, run, cache or CutCache())
    else:
        settings = TreeSettings(
            tol=problem.tol,
            rel_tol=problem.rel_tol,
            effort=options.effort,
            prove=engine != "local",
            record=options.certificate,
        )
        return solve_tree(GraphProblem.of(S, problem, rules), problem, settings, options.start, run)
    empty = empty_objective(S.variances, problem)
    return GraphResult._from_core(
        raw, problem, run, empty_objective=empty, proved_in=rules.required
    )


def _choose_engine(problem: Problem, options: GraphOptions, rules: Rules) -> str:
    """Return "branch", "cuts", "kruskal" or "local"."""
    engine = options.method
    if engine == "auto":
        engine = "branch" if rules.suits_branching else "cuts"
    if options.method in ("auto", "local") and rules.is_matroid and not is_regularised(problem):
        engine = "kruskal"
    if engine == "branch" and not rules.suits_branching:
        raise InputError(
            "method='branch' takes only required and forbidden edges and maximum degrees. "
            "Use method='auto' or 'cuts' for this structure."
        )
    if options.certificate and engine in ("cuts", "kruskal"):
        raise InputError(
            "certificate=True needs method='branch', with no structure beyond required and "
            "forbidden edges and maximum degrees: the other engines leave no record to verify. "
            "Without it their lower_bound is still true."
        )
    return engine


def _solve_within_safe_limits(
    S: Covariance, problem: Problem, options: GraphOptions, rules: Rules, run: Run
) -> GraphResult:
    """Search with no limits, and then prove within those that the graph found allows."""
    options = replace(options, wants_safe_big_m=False)
    # This raises for a singular S, before any time goes into a search.
    safe_big_m(S, empty_objective(S.variances, problem))
    with run.part() as part:
        found = part.finish(
            solve(S, problem, replace(options, method="local", strengthen=True), part)
        )
    caps = safe_big_m(S, fit_level(found.objective, problem.edge_cost, rules))
    with run.part() as part:
        # These limits hold only for this k's best graphs, so their cuts stay out of the cache.
        result = solve(S, replace(problem, big_m=caps), replace(options, start=found.edges), part)
    run.interrupted = part.interrupted
    head_start = run.seconds - result.seconds
    history = (at._replace(seconds=at.seconds + head_start) for at in result.history)
    return replace(result, seconds=run.seconds, history=tuple(history), _is_big_m_safe=True)
