"""What R's fit holds of hidden factors, under the latent lasso or ``n_factors`` alike.

Its graph is the sparse part T. The observed precision matrix is ``T - root @ root.T``.
"""

from typing import Any

import numpy as np

from sparseprec._base.types import Floats
from sparseprec._r_bridge.convert import Reply
from sparseprec._results.factors import ObservedPrecision, loadings_of
from sparseprec._results.latent import LatentResult
from sparseprec._results.result import Result


def describe(result: Result, scale: Floats) -> Reply:
    """Return the fields, for data ``scale`` times those solved. A plain graph has none."""
    if isinstance(result, LatentResult):
        loadings, root = result.loadings, result._root
        own = {"rank": result.rank, "rank_penalty": result.problem.rank_penalty}
    elif (loadings := loadings_of(result)).size:
        root, own = ObservedPrecision.of(result.to_sparse(), loadings).root, {}
    else:
        return {}
    scaled = {"loadings": loadings * scale[:, None], "root": root / scale[:, None]}
    return own | scaled | {"n_factors": loadings.shape[1]}


def observed_covariance(result: Result, scale: Floats) -> Floats:
    covariance = result._observed.covariance
    if (loadings := loadings_of(result)).size:
        covariance = covariance + loadings @ loadings.T
    return covariance * np.outer(scale, scale)


def describe_yardstick(model: Any) -> Reply:
    """Return what factor scores need beyond the model: the scale of new rows, and of ranks."""
    if not getattr(model, "n_factors_", 0):
        return {}
    return {"spread": model._spread, "margins": model._margins}
