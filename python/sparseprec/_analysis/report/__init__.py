"""A fit as one HTML file that works offline."""

from sparseprec._analysis.report.page import write_report

__all__ = ["write_report"]
