"""The candidate pairs of penalties, and a walk that finds the best while it solves few."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from sparseprec._base.types import Floats

# Default penalties fall by this ratio, down to this share of the largest.
RATIO, FLOOR = 0.8, 1e-4
# A line ends after so many candidates in a row that are no better: along the rows, and the columns.
PATIENCE = (3, 2)
Pair = tuple[float, float]
Cell = tuple[int, int]
# From a pair of penalties and a neighbour's fits, to a merit and the pair's own fits.
Judge = Callable[[Pair, Any], tuple[float, Any]]


class Scales(NamedTuple):
    """Where a model's penalties lie.

    ``largest`` are about the least alpha and second penalty that, each alone, leave nothing to
    shrink. When both are tuned, a pair is a level times one of ``mixes``. The walk starts near
    ``level`` and at ``mixes[mix]``.
    """

    largest: Pair
    mixes: Sequence[Pair]
    level: float
    mix: int


class Grid(NamedTuple):
    """``pairs[row, column]`` are two penalties, which fall from row to row.

    Every candidate is tried along an axis that the user gave.
    """

    pairs: Floats
    start: Cell
    is_given: tuple[bool, bool]


def make_grid(alphas: Floats | None, others: Floats | None, scales: Callable[[], Scales]) -> Grid:
    """Return the grid for two descending lists of candidates, of which None is the default."""
    if alphas is not None and others is not None:
        return Grid(_product(alphas, others), (0, 0), (True, True))
    largest, mixes, level, mix = scales()
    if others is not None:
        rows, row = _falling(largest[0], level * mixes[mix][0])
        return Grid(_product(rows, others), (row, 0), (False, True))
    if alphas is not None:
        rows, row = _falling(largest[1], level * mixes[mix][1])
        return Grid(_product(rows, alphas)[:, :, ::-1], (row, 0), (False, True))
    rows, row = _falling(largest[0], level)
    return Grid(rows[:, None, None] * np.array(mixes), (row, mix), (False, False))


def _falling(largest: float, start: float) -> tuple[Floats, int]:
    values = largest * RATIO ** np.arange(math.ceil(math.log(FLOOR, RATIO)), dtype=np.float64)
    return values, int(np.abs(np.log(values / start)).argmin())


def _product(rows: Floats, columns: Floats) -> Floats:
    return np.stack(np.meshgrid(rows, columns, indexing="ij"), axis=-1)


class Visit(NamedTuple):
    """Visits compare by merit and then by cell, so that of equals the least shrunk wins."""

    merit: float
    cell: Cell
    fits: Any


@dataclass
class Walk:
    """Line searches over a grid. Each candidate starts from the fits of a neighbour.

    A line ends at once at a merit that is ``margin`` below its best.
    """

    grid: Grid
    judge: Judge
    has_time: Callable[[], bool]
    margin: float = math.inf
    merits: dict[Cell, float] = field(default_factory=dict)

    def best(self) -> tuple[Pair, Any]:
        """Return the best pair that the walk finds, and its fits."""
        best = self._visit(self.grid.start, None)
        if self.grid.is_given[1]:
            best = leader = self._along(best, 0)
            for column in range(1, self.grid.pairs.shape[1]):
                if self.has_time():
                    leader = self._along(self._visit((leader.cell[0], column), leader.fits), 0)
                    best = max(best, leader)
        else:
            while (better := self._round(best)) is not best:
                best = better
        return self._pair(best.cell), best.fits

    def _round(self, start: Visit) -> Visit:
        best = self._along(self._along(start, 0), 1)
        # A valley can run between the two axes.
        for step in ((1, 1), (-1, -1), (1, -1), (-1, 1)) if best is start else ():
            best = self._line(best, step, 1)
        return best

    def _along(self, start: Visit, axis: int) -> Visit:
        patience = math.inf if self.grid.is_given[axis] else PATIENCE[axis]
        best = self._line(start, (1 - axis, axis), patience)
        if best.merit > start.merit and not self.grid.is_given[axis]:
            return best
        return max(best, self._line(start, (axis - 1, -axis), patience))

    def _line(self, best: Visit, step: Cell, patience: float) -> Visit:
        (row, column), fits, misses = best.cell, best.fits, 0
        rows, columns = self.grid.pairs.shape[:2]
        while misses < patience and self.has_time():
            cell = row, column = row + step[0], column + step[1]
            if not (0 <= row < rows and 0 <= column < columns):
                break
            # Where a fit is too dense to have a score, a sparser one will have one.
            misses += best.merit > -math.inf or step[0] >= 0
            if cell not in self.merits:
                visit = self._visit(cell, fits)
                fits = visit.fits
                if visit > best and visit.merit > -math.inf:
                    best, misses = visit, 0
            if self.merits[cell] < best.merit - self.margin:
                break
        return best

    def _visit(self, cell: Cell, start: Any) -> Visit:
        self.merits[cell], fits = self.judge(self._pair(cell), start)
        return Visit(self.merits[cell], cell, fits)

    def _pair(self, cell: Cell) -> Pair:
        alpha, other = self.grid.pairs[cell].tolist()
        return alpha, other
