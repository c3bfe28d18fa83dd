"""Sparse inverse covariance estimation, with proofs."""

from importlib import import_module as _import_module

from sparseprec._base import old_names as _old_names
from sparseprec._core import VERSION as _VERSION

# A name's module is imported on first use, since scikit-learn and SciPy take seconds to load.
# `__init__.pyi` lists the same names for type checkers.
_MODULES = {
    "Bounds": "_results.result",
    "Certificate": "_proofs.certificate",
    "Clime": "_estimators.clime",
    "ColumnwiseResult": "_results.columnwise",
    "DataWarning": "_base.errors",
    "EdgeEvidence": "_results.evidence",
    "EdgeIntervals": "_analysis.intervals",
    "EdgeStability": "_analysis.stability",
    "GraphComparison": "_analysis.comparison",
    "GraphPath": "_results.paths",
    "GraphResult": "_results.graph_result",
    "GraphicalLasso": "_estimators.graphical_lasso",
    "GraphicalLassoCV": "_estimators.graphical_lasso_cv",
    "InfeasibleError": "_base.errors",
    "InputError": "_base.errors",
    "Interrupted": "_base.errors",
    "JointGraphicalLasso": "_estimators.joint",
    "JointResult": "_results.joint",
    "LassoPath": "_results.paths",
    "LatentGraphicalLasso": "_estimators.latent",
    "LatentResult": "_results.latent",
    "PrecisionLDA": "_estimators.lda",
    "Problem": "_results.problem",
    "Result": "_results.result",
    "SparsePrecision": "_estimators.sparse_precision",
    "Status": "_results.result",
    "Structure": "_input.structure",
    "UnboundedError": "_base.errors",
    "best_graph": "_graph.best_graph",
    "best_graph_path": "_graph.path",
    "bounded_covariance": "_penalized.box",
    "clime": "_penalized.clime",
    "compare_graphs": "_analysis.comparison",
    "edge_intervals": "_analysis.intervals",
    "edge_stability": "_analysis.stability",
    "entry_bounds": "_graph.entry_bounds",
    "fit_graph": "_graph.fit_graph",
    "generalized_graphical_lasso": "_penalized.transform",
    "graphical_lasso": "_penalized.lasso",
    "graphical_lasso_path": "_penalized.path",
    "joint_graphical_lasso": "_penalized.joint",
    "latent_graphical_lasso": "_penalized.latent",
    "neighborhood_selection": "_penalized.neighborhood",
    "permutation_symmetry": "_penalized.transform",
    "projected_covariance": "_penalized.projection",
    "repair_covariance": "_input.repair",
    "reweighted_graphical_lasso": "_penalized.reweighting",
    "verify": "_proofs.verify",
    "write_report": "_analysis.report",
}
__all__ = list(_MODULES)
__version__ = _VERSION

# Pickles of format 1 need this as soon as the package is imported.
_old_names.install()


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(_import_module(f"{__name__}.{_MODULES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
