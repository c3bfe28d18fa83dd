"""R's estimators from Python, and our solvers inside R, through rpy2. Needs the extra "r"."""

from sparseprec.r._compare import compare
from sparseprec.r._estimators import Clime, EBICGlasso, Flare, GgmModSelect, Glasso, Huge
from sparseprec.r._export import export

__all__ = ["Clime", "EBICGlasso", "Flare", "GgmModSelect", "Glasso", "Huge", "compare", "export"]
