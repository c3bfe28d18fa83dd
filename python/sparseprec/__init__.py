"""Sparse inverse covariance estimation, with proofs."""

from sparseprec._best_graph import best_graph
from sparseprec._convex.clime import clime
from sparseprec._convex.neighborhood import neighborhood_selection
from sparseprec._errors import InfeasibleError, InputError, Interrupted, UnboundedError
from sparseprec._fit_graph import fit_graph
from sparseprec._graph_result import GraphResult
from sparseprec._graphical_lasso import graphical_lasso
from sparseprec._result import Result, Status
from sparseprec._structure import Structure

__all__ = [
    "GraphResult",
    "InfeasibleError",
    "InputError",
    "Interrupted",
    "Result",
    "Status",
    "Structure",
    "UnboundedError",
    "best_graph",
    "fit_graph",
    "graphical_lasso",
    "clime",
    "neighborhood_selection",
]
