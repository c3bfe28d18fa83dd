"""A permutation test of whether two groups have the same network."""

from sparseprec._analysis.comparison.answer import GraphComparison
from sparseprec._analysis.comparison.compare_graphs import compare_graphs

__all__ = ["GraphComparison", "compare_graphs"]
