"""The numbers in a column of cells, under the decimal mark that the file uses."""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import chain
from typing import NoReturn

import numpy as np

from sparseprec._base.errors import InputError
from sparseprec._base.types import Floats
from sparseprec._input.tables.cells import MISSING, is_number, parse_number, shown_marks
from sparseprec._input.tables.scales import is_answer
from sparseprec._input.tables.types import Frame, Numbers, ReadOptions

INFINITE = frozenset({"inf", "-inf", "+inf", "infinity", "-infinity", "\u221e", "-\u221e"})
OFF_SCALE = "not on the scale of the other answers"
# The rows that tell the file's decimal mark, for a column that does not show its own.
MARK_ROWS = 50


class NumberReader:
    def __init__(self, frame: Frame, names: Sequence[str], options: ReadOptions) -> None:
        self.frame, self.names, self.options = frame, names, options
        self.missing = MISSING | {word.lower() for word in options.na}

    def parse(self, j: int) -> tuple[Floats, list[int]]:
        """Return a column's values, and the places of its words, which are NaN."""
        cells = self.frame.columns[j]
        if isinstance(cells, Numbers):
            return self._without_codes(cells.values, j), []
        mark = self._decimal_mark(cells, j)
        # Python reads "1_2" as 12.
        if mark == "." and not self.options.na and "_" not in "".join(cells):
            try:
                plain = np.array(cells, dtype=np.float64)
                if not np.isinf(plain).any():
                    return plain, []
            except ValueError:
                pass
        codes = {parse_number(word, mark) for word in self.options.na}
        # Infinity stands for a word.
        numbers = dict.fromkeys(cells, np.nan)
        for cell in numbers:
            if cell.lower() not in self.missing:
                number = parse_number(cell, mark)
                numbers[cell] = np.inf if number is None else np.nan if number in codes else number
        values = np.fromiter(map(numbers.__getitem__, cells), np.float64, len(cells))
        words = np.flatnonzero(np.isinf(values))
        values[words] = np.nan
        return values, words.tolist()

    def refuse_word(self, j: int, words: Sequence[int], fault: str = "not a number") -> NoReturn:
        column = self.frame.columns[j]
        cell = str(column.values[words[0]]) if isinstance(column, Numbers) else column[words[0]]
        more = f" (and {len(words) - 1} more in that column)" if len(words) > 1 else ""
        if cell.lower() in INFINITE:
            fault = "not finite"
        elif is_number(cell) and fault == "not a number":
            fault = "out of range or has another decimal mark than its column"
        is_step = is_answer(cell) or fault == OFF_SCALE
        order = " If it is an answer, list them all in order with --levels." if is_step else ""
        raise InputError(
            f"{self._name_cell(words[0], j)} holds {cell[:40]!r}, which is {fault}{more}. Correct "
            "it, declare it missing with --na TEXT, or leave the column out with --drop NAME."
            + order
        )

    def _without_codes(self, values: Floats, j: int) -> Floats:
        for word in self.options.na:
            code = float(word) if word.lower() in INFINITE and word.isascii() else None
            code = parse_number(word, self.frame.decimal) if code is None else code
            if code is not None:
                values = np.where(values == code, np.nan, values)
        if (is_infinite := np.isinf(values)).any():
            self.refuse_word(j, np.flatnonzero(is_infinite).tolist())
        return values

    def _decimal_mark(self, cells: Sequence[str], j: int) -> str:
        if self.options.decimal:
            return self.options.decimal
        if not any("," in cell for cell in cells):
            if mark := next(iter(shown_marks(cells)), None):
                return mark
        elif shown := Counter(shown_marks(cells)):
            return shown.most_common(1)[0][0]
        doubtful = (i for i, c in enumerate(cells) if ("," in c or "." in c) and is_number(c))
        i = next(doubtful, None)
        if i is None:
            return "."
        if len(self._marks) == 1:
            return next(iter(self._marks))
        if "," not in cells[i] and self.frame.grid.delimiter != ";" and not self._marks:
            return "."
        raise InputError(
            f"{self._name_cell(i, j)} holds {cells[i]!r}, which may have three decimals or a "
            "thousands separator. Pass --decimal . or --decimal , to say which mark is decimal."
        )

    @cached_property
    def _marks(self) -> set[str]:
        if self.frame.marks is not None:
            return self.frame.marks
        return marks_of(cells for cells in self.frame.columns if not isinstance(cells, Numbers))

    def _name_cell(self, i: int, j: int) -> str:
        place = self.frame.grid.name_cell(self.frame.rows[i], self.names[j])
        return place[0].upper() + place[1:]


def marks_of(columns: Iterable[Sequence[str]]) -> set[str]:
    return set(shown_marks(chain.from_iterable(cells[:MARK_ROWS] for cells in columns)))


def is_measured(numbers: Sequence[float], words: Sequence[str]) -> bool:
    """Tell measurements with a few codes, such as "<LOD", from names with a few numbers."""
    return len(numbers) >= len(words) or len(set(numbers)) > len(set(words))
