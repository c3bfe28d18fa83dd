"""Pictures of results. Each function returns its axes. They need the extra "plot"."""

from sparseprec.plot._centralities import centralities
from sparseprec.plot._charts import bounds, path
from sparseprec.plot._inference import case_dropping, intervals
from sparseprec.plot._loadings import loadings
from sparseprec.plot._matrix import matrix
from sparseprec.plot._network import network, networks

__all__ = [
    "bounds",
    "case_dropping",
    "centralities",
    "intervals",
    "loadings",
    "matrix",
    "network",
    "networks",
    "path",
]
