"""Pictures of results. Each function takes a result or a fitted estimator, and returns its axes.

They need the extra "plot".
"""

from sparseprec.plot._charts import bounds, matrix, path
from sparseprec.plot._network import network

__all__ = ["bounds", "matrix", "network", "path"]
