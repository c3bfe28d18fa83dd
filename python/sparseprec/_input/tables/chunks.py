"""Parses lines of plain numbers, gaps and simple text with NumPy's compiled reader."""

import re

import numpy as np

from sparseprec._base.types import Floats

SWAP_MARKS = str.maketrans(",.", ".,")


class NotPlain(Exception):
    """The careful code might read this text in another way."""


def require(condition: bool) -> None:
    if not condition:
        raise NotPlain


class ChunkReader:
    def __init__(
        self, delimiter: str, mark: str | None, is_numeric: list[bool], gaps: list[str]
    ) -> None:
        """``mark`` is None if the file has not shown its decimal mark."""
        self.delimiter, self.mark, self.gaps = delimiter, mark, gaps
        self.numeric = [f"f{j}" for j, kind in enumerate(is_numeric) if kind]
        self.others = [j for j, kind in enumerate(is_numeric) if not kind]
        self.dtype = np.dtype([("", "f8" if kind else "O") for kind in is_numeric])
        edge = re.escape(delimiter) + r"\n"
        self.quoted = re.compile(rf'"(?<![^{edge}]")[^"\n]*"(?![^{edge}])')
        self.has_gaps = False

    def read(self, chunk: str) -> tuple[Floats, list[list[str]]]:
        """Return the numbers, by row, and the cells of the other columns, by column."""
        if self.delimiter == " ":
            chunk = chunk.replace("\t", " ")
            require(chunk.isascii() and not any(c in chunk for c in "\v\f\x1c\x1d\x1e\x1f"))
        if '"' in chunk:
            require(2 * len(self.quoted.findall(chunk)) == chunk.count('"'))
        require("+" not in chunk or ("+n" not in chunk and "+N" not in chunk))
        lines = chunk.split("\n")
        require(all(lines) and not any(map(str.isspace, lines)))
        rows, is_as_written = self._parse(chunk, lines)
        numbers = np.column_stack([rows[name] for name in self.numeric])
        require(len(numbers) == len(lines) and not np.isinf(numbers).any())
        # A row with no number may be blank or a comment, which the careful code skips.
        for i in np.flatnonzero(np.isnan(numbers).all(axis=1)):
            require("#" not in lines[i] and re.search(r"[^\W_]", lines[i]) is not None)
        cells = [rows[f"f{j}"].tolist() for j in self.others]
        # Filling the gaps and swapping the marks may have changed the text too.
        if not is_as_written and any(self.mark != "." or "nan" in "".join(c) for c in cells):
            cells = list(self._load(lines, np.dtype("O"), self.others).T)
        return numbers, [list(map(str.strip, column)) for column in cells]

    def _parse(self, chunk: str, lines: list[str]) -> tuple[np.ndarray, bool]:
        if self.mark == "." and not self.has_gaps:
            try:
                return self._load(lines, self.dtype), True
            except NotPlain:
                self.has_gaps = True
        # With a delimiter at both ends of each line, one replacement finds every gap.
        mark = self.delimiter
        chunk = mark + chunk.replace("\n", f"{mark}\n{mark}") + mark
        for gap in self.gaps if mark != " " else filter(None, self.gaps):
            if (field := mark + gap + mark) in chunk:
                require(not {mark, '"'} & set(gap))
                # Neighbours share a delimiter, so one pass finds every other one.
                chunk = chunk.replace(field, f"{mark}nan{mark}").replace(field, f"{mark}nan{mark}")
        if self.mark != ".":
            # The other mark now fails to parse, as both do where none was shown.
            chunk = chunk.translate(SWAP_MARKS) if self.mark else chunk.replace(".", ",")
        return self._load(chunk[1:-1].split(f"{mark}\n{mark}"), self.dtype), False

    def _load(
        self, lines: list[str], dtype: np.dtype, columns: list[int] | None = None
    ) -> np.ndarray:
        try:
            return np.loadtxt(
                lines,
                dtype,
                comments=None,
                delimiter=None if self.delimiter == " " else self.delimiter,
                quotechar='"',
                usecols=columns,
                ndmin=2 if columns else 1,
            )
        except (ValueError, TypeError):
            raise NotPlain from None
