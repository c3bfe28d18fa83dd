"""Sparse inverse covariance estimation, with proofs."""

from sparseprec._errors import InfeasibleError, InputError, Interrupted, UnboundedError
from sparseprec._graphical_lasso import graphical_lasso
from sparseprec._fit_graph import fit_graph
from sparseprec._result import Result, Status
from sparseprec._structure import Structure

__all__ = [
    "InfeasibleError",
    "InputError",
    "Interrupted",
    "Result",
    "Status",
    "Structure",
    "UnboundedError",
    "graphical_lasso",
    "fit_graph",
]
