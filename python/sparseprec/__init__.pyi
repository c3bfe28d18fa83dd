from sparseprec._analysis.comparison import GraphComparison as GraphComparison
from sparseprec._analysis.comparison import compare_graphs as compare_graphs
from sparseprec._analysis.intervals import EdgeIntervals as EdgeIntervals
from sparseprec._analysis.intervals import edge_intervals as edge_intervals
from sparseprec._analysis.report import write_report as write_report
from sparseprec._analysis.stability import EdgeStability as EdgeStability
from sparseprec._analysis.stability import edge_stability as edge_stability
from sparseprec._base.errors import DataWarning as DataWarning
from sparseprec._base.errors import InfeasibleError as InfeasibleError
from sparseprec._base.errors import InputError as InputError
from sparseprec._base.errors import Interrupted as Interrupted
from sparseprec._base.errors import UnboundedError as UnboundedError
from sparseprec._estimators.clime import Clime as Clime
from sparseprec._estimators.graphical_lasso import GraphicalLasso as GraphicalLasso
from sparseprec._estimators.graphical_lasso_cv import GraphicalLassoCV as GraphicalLassoCV
from sparseprec._estimators.joint import JointGraphicalLasso as JointGraphicalLasso
from sparseprec._estimators.latent import LatentGraphicalLasso as LatentGraphicalLasso
from sparseprec._estimators.lda import PrecisionLDA as PrecisionLDA
from sparseprec._estimators.sparse_precision import SparsePrecision as SparsePrecision
from sparseprec._graph.best_graph import best_graph as best_graph
from sparseprec._graph.entry_bounds import entry_bounds as entry_bounds
from sparseprec._graph.fit_graph import fit_graph as fit_graph
from sparseprec._graph.path import best_graph_path as best_graph_path
from sparseprec._input.repair import repair_covariance as repair_covariance
from sparseprec._input.structure import Structure as Structure
from sparseprec._penalized.box import bounded_covariance as bounded_covariance
from sparseprec._penalized.clime import clime as clime
from sparseprec._penalized.joint import joint_graphical_lasso as joint_graphical_lasso
from sparseprec._penalized.lasso import graphical_lasso as graphical_lasso
from sparseprec._penalized.latent import latent_graphical_lasso as latent_graphical_lasso
from sparseprec._penalized.neighborhood import neighborhood_selection as neighborhood_selection
from sparseprec._penalized.path import graphical_lasso_path as graphical_lasso_path
from sparseprec._penalized.projection import projected_covariance as projected_covariance
from sparseprec._penalized.reweighting import (
    reweighted_graphical_lasso as reweighted_graphical_lasso,
)
from sparseprec._penalized.transform import (
    generalized_graphical_lasso as generalized_graphical_lasso,
)
from sparseprec._penalized.transform import permutation_symmetry as permutation_symmetry
from sparseprec._proofs.certificate import Certificate as Certificate
from sparseprec._proofs.verify import verify as verify
from sparseprec._results.columnwise import ColumnwiseResult as ColumnwiseResult
from sparseprec._results.evidence import EdgeEvidence as EdgeEvidence
from sparseprec._results.graph_result import GraphResult as GraphResult
from sparseprec._results.joint import JointResult as JointResult
from sparseprec._results.latent import LatentResult as LatentResult
from sparseprec._results.paths import GraphPath as GraphPath
from sparseprec._results.paths import LassoPath as LassoPath
from sparseprec._results.problem import Problem as Problem
from sparseprec._results.result import Bounds as Bounds
from sparseprec._results.result import Result as Result
from sparseprec._results.result import Status as Status

__version__: str
__all__: list[str]
