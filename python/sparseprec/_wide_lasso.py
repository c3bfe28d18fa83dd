"""The graphical lasso straight from samples, for more variables than a dense S can hold."""

from dataclasses import dataclass

import numpy as np

from sparseprec import _core
from sparseprec._graphical_lasso import LassoSettings, describe
from sparseprec._native import Run
from sparseprec._result import Result
from sparseprec._types import Floats, SparseParts

# How many entries of S are held at once.
BLOCK_ENTRIES = 1 << 22


@dataclass(frozen=True, eq=False)
class Gram:
    """``S = rows @ rows.T``, which is never formed."""

    rows: Floats
    names: tuple[str, ...] | None = None
    n_samples: int | None = None

    @classmethod
    def of(cls, scaled: Floats, names: tuple[str, ...] | None = None) -> "Gram":
        """Take centred, scaled n x p samples with no constant column; S divides by n."""
        return cls(np.ascontiguousarray(scaled.T) / np.sqrt(len(scaled)), names, len(scaled))

    @property
    def size(self) -> int:
        return len(self.rows)

    def strongest(self, count: int) -> Floats:
        """Return the ``count`` largest |S_ij| with i < j, descending."""
        best, height = np.zeros(count), max(BLOCK_ENTRIES // self.size, 1)
        for top in range(0, self.size, height):
            block = self.rows[top : top + height] @ self.rows[top:].T
            block[np.tril_indices(len(block))] = 0
            np.abs(block, out=block)
            best = np.concatenate([best, block[block > best.min()]])
            best = np.partition(best, -count)[-count:]
        return np.sort(best)[::-1]


def solve_wide(
    gram: Gram, alpha: float, settings: LassoSettings, start: SparseParts | None, run: Run
) -> Result:
    """Solve for the S of ``gram``. The gap covers every pair, as it does for a dense S."""
    with run:
        raw = _core.graphical_lasso_of_samples(run, gram.rows, alpha, settings, start)
    return Result._from_core(raw, describe(gram, alpha, settings), run)
