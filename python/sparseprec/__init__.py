"""Sparse inverse covariance estimation, with proofs."""

from sparseprec._analysis.comparison import GraphComparison, compare_graphs
from sparseprec._analysis.intervals import EdgeIntervals, edge_intervals
from sparseprec._analysis.report import write_report
from sparseprec._analysis.stability import EdgeStability, edge_stability
from sparseprec._base import old_names as _old_names
from sparseprec._base.errors import (
    DataWarning,
    InfeasibleError,
    InputError,
    Interrupted,
    UnboundedError,
)
from sparseprec._core import VERSION as _VERSION
from sparseprec._estimators.clime import Clime
from sparseprec._estimators.graphical_lasso import GraphicalLasso
from sparseprec._estimators.graphical_lasso_cv import GraphicalLassoCV
from sparseprec._estimators.lda import PrecisionLDA
from sparseprec._estimators.sparse_precision import SparsePrecision
from sparseprec._graph.best_graph import best_graph
from sparseprec._graph.entry_bounds import entry_bounds
from sparseprec._graph.fit_graph import fit_graph
from sparseprec._graph.path import best_graph_path
from sparseprec._input.repair import repair_covariance
from sparseprec._input.structure import Structure
from sparseprec._penalized.box import bounded_covariance
from sparseprec._penalized.clime import clime
from sparseprec._penalized.lasso import graphical_lasso
from sparseprec._penalized.neighborhood import neighborhood_selection
from sparseprec._penalized.path import graphical_lasso_path
from sparseprec._penalized.projection import projected_covariance
from sparseprec._penalized.reweighting import reweighted_graphical_lasso
from sparseprec._penalized.transform import generalized_graphical_lasso, permutation_symmetry
from sparseprec._proofs.certificate import Certificate
from sparseprec._proofs.verify import verify
from sparseprec._results.columnwise import ColumnwiseResult
from sparseprec._results.evidence import EdgeEvidence
from sparseprec._results.graph_result import GraphResult
from sparseprec._results.paths import GraphPath, LassoPath
from sparseprec._results.problem import Problem
from sparseprec._results.result import Bounds, Result, Status

# Pickles of format 1 need this as soon as the package is imported.
_old_names.install()

__version__ = _VERSION

__all__ = [
    "Bounds",
    "Certificate",
    "Clime",
    "ColumnwiseResult",
    "DataWarning",
    "EdgeEvidence",
    "EdgeIntervals",
    "EdgeStability",
    "GraphComparison",
    "GraphPath",
    "GraphResult",
    "GraphicalLasso",
    "GraphicalLassoCV",
    "InfeasibleError",
    "InputError",
    "Interrupted",
    "LassoPath",
    "PrecisionLDA",
    "Problem",
    "Result",
    "SparsePrecision",
    "Status",
    "Structure",
    "UnboundedError",
    "best_graph",
    "best_graph_path",
    "bounded_covariance",
    "clime",
    "compare_graphs",
    "edge_intervals",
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
    "write_report",
]
