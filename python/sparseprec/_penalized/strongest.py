"""The largest entries of S, at which the lasso's edges begin to enter."""

from sparseprec import _core
from sparseprec._base.run import Run
from sparseprec._base.types import Floats
from sparseprec._input.covariance import Covariance


def strongest(S: Covariance, count: int) -> Floats:
    """Return the ``count`` largest |S_ij| with i < j, descending."""
    if S.samples is None:
        return S.strongest(count)
    with Run() as run:
        found = _core.strongest_of_samples(run, S.factor, count)
    if run.interrupted:
        raise KeyboardInterrupt
    return found
