"""The largest entries of S, at which the lasso's edges begin to enter."""

import numpy as np

from sparseprec import _core
from sparseprec._base.run import Run
from sparseprec._base.types import Floats
from sparseprec._input.covariance import BLOCK_ENTRIES, Covariance


def strongest(S: Covariance, count: int) -> Floats:
    """Return the ``count`` largest |S_ij| with i < j, descending."""
    if S.samples is not None:
        with Run() as run:
            found = _core.strongest_of_samples(run, S.factor, count)
        if run.interrupted:
            raise KeyboardInterrupt
        return found
    best, height = np.zeros(count), max(BLOCK_ENTRIES // S.size, 1)
    for top in range(0, S.size, height):
        block = np.abs(S.matrix[top : top + height, top:])
        block[np.tril_indices(len(block))] = 0
        best = np.concatenate([best, block[block > best.min()]])
        best = np.partition(best, -count)[-count:]
    return np.sort(best)[::-1]
