"""An S that is held as its sparse inverse."""

from functools import cached_property

from sparseprec import _core
from sparseprec._base.memory import require_memory
from sparseprec._base.run import Run
from sparseprec._base.types import Floats, Names, SparseParts
from sparseprec._input.covariance import Covariance


class InverseCovariance(Covariance):
    """A wide S with no samples behind it, such as the covariance of a wide lasso."""

    def __init__(
        self, precision: SparseParts, names: Names = None, n_samples: int | None = None
    ) -> None:
        super().__init__(None, names, n_samples)
        self.precision = precision

    @property
    def size(self) -> int:
        return len(self.precision[0])

    @property
    def is_wide(self) -> bool:
        return True

    @cached_property
    def matrix(self) -> Floats:
        require_memory(self.size, 2)
        with Run() as run:
            return run.finish(_core.sparse_inverse(run, self.precision))
