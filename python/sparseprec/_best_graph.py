"""The best graph with few edges, and a proof of how close to the best it is."""

from typing import Any

from numpy.typing import ArrayLike

from sparseprec._checks import (
    DEFAULT_TOL,
    check_big_m,
    check_choice,
    check_count,
    check_edges,
    check_number,
)
from sparseprec._covariance import Covariance, check_covariance
from sparseprec._graph_problem import GraphProblem
from sparseprec._graph_result import GraphResult
from sparseprec._native import Run
from sparseprec._problem import Problem
from sparseprec._tree import TreeSettings, solve_tree

METHODS = ("auto", "branch", "local")
REMEDY = "Pass ridge > 0 or a finite big_m, lower k, or leave out a redundant variable."


def best_graph(
    S: ArrayLike | Covariance,
    k: int | None = None,
    *,
    edge_cost: float = 0.0,
    big_m: ArrayLike | None = None,
    ridge: float = 0.0,
    method: str = "auto",
    start: Any = None,
    n_samples: int | None = None,
    tol: float = DEFAULT_TOL,
    rel_tol: float = 0.0,
    time_limit: float | None = None,
    threads: int | None = None,
) -> GraphResult:
    """Find the best sparse precision matrix, and bound how far from the best it can be.

    Minimises ``<S, T> - log det T + (ridge / 2) * sum_ij T_ij^2 + edge_cost * edges(T)`` over
    positive definite T with at most ``k`` edges.

    Parameters
    ----------
    S : array-like of shape (p, p)
        A covariance or correlation matrix, used exactly as given.
    k : int, optional
        The most edges.
    edge_cost : float
        The price of an edge. For BIC it is ``log(n) / n``; EBIC adds ``4 * gamma * log(p) / n``.
    big_m : float or array-like of shape (p, p), optional
        A number bounds the size of the off-diagonal entries. A matrix bounds each entry,
        diagonal included, with ``inf`` for no bound.
    ridge : float
    method : {"auto", "branch", "local"}
        "branch" searches and then proves by branch and bound. "local" only searches.
    start : pairs of indices or names, optional
        One more graph for the search to start from.
    n_samples : int, optional
        The number of samples behind ``S``. It only serves to state the gap in EBIC points.
    tol, rel_tol : float
        The answer is optimal when ``gap <= max(tol, rel_tol * abs(objective))``.
    time_limit : float, optional
        Seconds. Without it the proof has a fixed budget of work, about ten seconds on two cores,
        and the answer is the same on every run and with any number of threads.
    threads : int, optional
        All cores by default.

    Returns
    -------
    GraphResult

    Raises
    ------
    UnboundedError
        If an allowed graph has no maximum-likelihood estimate.
    Interrupted
        On Ctrl-C, with the best answer so far.

    References
    ----------
    Bertsimas, Lamperski and Pauphilet (2020), Certifiably optimal sparse inverse covariance
    estimation. Mathematical Programming 184.
    """
    covariance = check_covariance(S)
    size, names = covariance.size, covariance.names
    method = check_choice(method, "method", METHODS)
    if n_samples is not None:
        n_samples = check_count(n_samples, "n_samples", 1)
    problem = Problem(
        kind="best_graph",
        method="branch" if method == "auto" else method,
        size=size,
        names=names,
        n_samples=n_samples or covariance.n_samples,
        k=None if k is None else check_count(k, "k"),
        edge_cost=check_number(edge_cost, "edge_cost", finite=True),
        big_m=check_big_m(big_m, size),
        ridge=check_number(ridge, "ridge", finite=True),
        tol=check_number(tol, "tol", finite=True),
        rel_tol=check_number(rel_tol, "rel_tol", finite=True),
    )
    core = GraphProblem(
        s=covariance.matrix,
        k=problem.k,
        edge_cost=problem.edge_cost,
        big_m=problem.big_m,
        ridge=problem.ridge,
    )
    settings = TreeSettings(tol=problem.tol, rel_tol=problem.rel_tol, prove=method != "local")
    start = None if start is None else check_edges(start, "start", size, names)
    with Run(time_limit=time_limit, threads=threads, names=names, remedy=REMEDY) as run:
        return run.finish(solve_tree(core, problem, settings, start, run))
