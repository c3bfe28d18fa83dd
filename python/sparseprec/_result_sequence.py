"""What the paths share."""

from collections.abc import Sequence
from typing import TypeVar, overload

from sparseprec._result import Result

Point = TypeVar("Point", bound=Result)


class ResultSequence(Sequence[Point]):
    """A read-only sequence of the results that a subclass stores."""

    _results: tuple[Point, ...]

    def __len__(self) -> int:
        return len(self._results)

    @overload
    def __getitem__(self, index: int) -> Point: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Point]: ...
    def __getitem__(self, index: int | slice) -> Point | Sequence[Point]:
        return self._results[index]
