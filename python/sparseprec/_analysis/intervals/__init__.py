"""Confidence intervals and p-values for all partial correlations."""

from sparseprec._analysis.intervals.answer import EdgeIntervals
from sparseprec._analysis.intervals.edge_intervals import edge_intervals

__all__ = ["EdgeIntervals", "edge_intervals"]
