"""Two baselines that the breast cancer vignette compares with."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, clone


def has_r(package: str) -> bool:
    try:
        from rpy2.robjects.packages import isinstalled
    except Exception:  # Without a working R, rpy2 fails in many ways.
        return False
    return bool(isinstalled(package))


class AtOurPenalty(BaseEstimator):
    """One of the estimators of `sparseprec.r`, at the penalty that ``tuner`` chooses."""

    def __init__(self, peer: Any, tuner: Any) -> None:
        self.peer = peer
        self.tuner = tuner

    def fit(self, X: Any, y: Any = None) -> Self:
        self.alpha_ = clone(self.tuner).fit(X).alpha_
        fit = clone(self.peer).set_params(alpha=self.alpha_).fit(X)
        self.precision_, self.edges_ = fit.precision_, fit.edges_
        return self


class TotalCovarianceLDA(BaseEstimator):
    """LDA for True against False, with a precision fitted without removing the class means."""

    def __init__(self, estimator: Any) -> None:
        self.estimator = estimator

    def fit(self, X: Any, y: Any) -> Self:
        self.estimator_ = clone(self.estimator).fit(X)
        positive, negative = X[y].mean(axis=0), X[~y].mean(axis=0)
        self.coef_ = self.estimator_.precision_ @ (positive - negative)
        self.intercept_ = np.log(y.sum() / (~y).sum()) - self.coef_ @ (positive + negative) / 2
        return self

    def predict(self, X: Any) -> Any:
        return X @ self.coef_ + self.intercept_ > 0
