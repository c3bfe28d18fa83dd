"""What adding or dropping each single edge would do to the criterion of a best graph."""

from sparseprec._results.evidence.answer import EdgeEvidence
from sparseprec._results.evidence.toggles import toggle_each

__all__ = ["EdgeEvidence", "toggle_each"]
