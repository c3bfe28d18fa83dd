"""Sparse inverse covariance estimation, with proofs."""

from sparseprec._best_graph import best_graph
from sparseprec._best_graph_path import GraphPath, best_graph_path
from sparseprec._certificate import Certificate
from sparseprec._convex.box import bounded_covariance
from sparseprec._convex.clime import clime
from sparseprec._convex.neighborhood import neighborhood_selection
from sparseprec._convex.projection import projected_covariance
from sparseprec._convex.reweighting import reweighted_graphical_lasso
from sparseprec._convex.transform import generalized_graphical_lasso, permutation_symmetry
from sparseprec._core import VERSION as _VERSION
from sparseprec._entry_bounds import entry_bounds
from sparseprec._errors import InfeasibleError, InputError, Interrupted, UnboundedError
from sparseprec._estimators.clime import Clime
from sparseprec._estimators.graphical_lasso import GraphicalLasso
from sparseprec._estimators.lda import PrecisionLDA
from sparseprec._estimators.sparse_precision import SparsePrecision
from sparseprec._estimators.stability import EdgeStability, edge_stability
from sparseprec._fit_graph import fit_graph
from sparseprec._graph_result import GraphResult
from sparseprec._graphical_lasso import graphical_lasso
from sparseprec._lasso_path import LassoPath, graphical_lasso_path
from sparseprec._repair import repair_covariance
from sparseprec._result import Result, Status
from sparseprec._structure import Structure
from sparseprec._verify.verify import verify

__version__ = _VERSION

__all__ = [
    "Certificate",
    "Clime",
    "EdgeStability",
    "GraphPath",
    "GraphResult",
    "GraphicalLasso",
    "InfeasibleError",
    "InputError",
    "Interrupted",
    "LassoPath",
    "PrecisionLDA",
    "Result",
    "SparsePrecision",
    "Status",
    "Structure",
    "UnboundedError",
    "best_graph",
    "best_graph_path",
    "bounded_covariance",
    "clime",
    "edge_stability",
    "entry_bounds",
    "fit_graph",
    "generalized_graphical_lasso",
    "graphical_lasso",
    "graphical_lasso_path",
    "neighborhood_selection",
    "permutation_symmetry",
    "projected_covariance",
    "repair_covariance",
    "reweighted_graphical_lasso",
    "verify",
]
