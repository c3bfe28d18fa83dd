"""Reads the body of a long text with NumPy's compiled reader.

The careful code finds the layout from the first and last lines. Whatever in the body it might
treat in another way raises `NotPlain`, and it then reads the whole text itself.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sparseprec._base.errors import InputError
from sparseprec._input.tables import exports
from sparseprec._input.tables.cells import (
    clean_name,
    is_number,
    parse_either,
    parse_number,
    shown_marks,
)
from sparseprec._input.tables.chunks import ChunkReader, NotPlain, require
from sparseprec._input.tables.layout import END_ROWS, SAMPLE_CELLS, find_frame
from sparseprec._input.tables.numerals import marks_of
from sparseprec._input.tables.text import Text, split_rows
from sparseprec._input.tables.turn import table_rows, turn
from sparseprec._input.tables.types import Column, Frame, Grid, Numbers, ReadOptions, Row

HEAD_LINES, TAIL_LINES = 300, 150
CHUNK = 1 << 20
GAPS = ("", "NA", "null", "NULL", "N/A", "#N/A", ".")


class Ends(NamedTuple):
    """The rows at both ends of a text, and where each of their lines starts."""

    grid: Grid
    starts: dict[int, int]


def read_plain(text: Text, options: ReadOptions) -> tuple[Frame, ReadOptions] | None:
    """Return the frame and the options that are left, or None if the text is not plain."""
    try:
        ends = _read_ends(text)
        options, is_turned = exports.arrange(ends.grid, options)
        if options.variables_in_rows and not options.covariance:
            return _read_turned(text, ends, options)
        outline = replace(find_frame(ends.grid, options), is_turned=is_turned)
        return _read_body(text, ends, outline, options), options
    except (NotPlain, InputError):
        return None


def _read_ends(text: Text) -> Ends:
    content, lines = text.content, text.content.count("\n")
    has_bare_return = "\r" in content and content.count("\r") != content.count("\r\n")
    require(lines > text.first + HEAD_LINES + TAIL_LINES and not has_bare_return)
    starts, head = {1: 0}, text.first + HEAD_LINES
    for number in range(1, head):
        starts[number + 1] = content.index("\n", starts[number]) + 1
    starts[lines + 2], tail = len(content) + 1, lines + 1 - TAIL_LINES
    for number in range(lines + 1, tail - 1, -1):
        starts[number] = content.rfind("\n", 0, starts[number + 1] - 1) + 1
    rows = [*split_rows(content[: starts[head]], text.delimiter)]
    rows += split_rows(content[starts[tail] :], text.delimiter, tail)
    return Ends(Grid(rows, delimiter=text.delimiter, notices=[*text.notices]), starts)


def _read_body(text: Text, ends: Ends, outline: Frame, options: ReadOptions) -> Frame:
    """Return all the rows, given the frame that the careful code made of the two ends."""
    sample = [cells for cells in outline.columns if not isinstance(cells, Numbers)]
    first, last = outline.rows[0], outline.rows[-1]
    # The rows that decide the layout must be those that would decide it in the whole text.
    with_numbers = [
        number
        for number, cells in zip(outline.rows, zip(*sample, strict=True), strict=True)
        if any(map(is_number, cells))
    ]
    in_head = sum(number < text.first + HEAD_LINES for number in with_numbers)
    require(min(in_head, len(with_numbers) - in_head) >= END_ROWS and not outline.grid.answers)
    marks = marks_of(sample)
    require(bool(options.decimal) or len(marks) < 2)
    mark = options.decimal or next(iter(marks), None if text.delimiter == ";" else ".")
    require(mark != text.delimiter)
    gaps = [*GAPS, *(word for word in options.na if parse_either(word) is None)]
    is_numeric = [_is_numeric(cells, gaps, mark or ".") for cells in sample]
    # Row names and the names of turned variables stay as they are spelled.
    has_names = outline.header is not None and not outline.header[0]
    is_numeric[0] &= not has_names and not outline.is_turned and not options.covariance
    is_numeric[-1] &= not options.covariance
    require(any(is_numeric) and not options.levels)

    reader = ChunkReader(text.delimiter, mark, is_numeric, gaps)
    values = np.empty((sum(is_numeric), last - first + 1))
    words: list[list[str]] = [[] for _ in range(is_numeric.count(False))]
    done = 0
    for chunk in _chunks(text.content, ends.starts[first], ends.starts[last + 1] - 1):
        numbers, cells = reader.read(chunk)
        values[:, done : done + len(numbers)] = numbers.T
        done += len(numbers)
        for column, more in zip(words, cells, strict=True):
            column += more
    parts: dict[bool, Iterator[Column]] = {True: map(Numbers, values), False: iter(words)}
    columns = [next(parts[kind]) for kind in is_numeric]
    _check_layout(ends.grid.rows, outline, columns)
    outline.columns, outline.rows = columns, range(first, last + 1)
    outline.marks, outline.decimal = marks, mark or "."
    return outline


def _read_turned(text: Text, ends: Ends, options: ReadOptions) -> tuple[Frame, ReadOptions]:
    """Read variables in rows, with their names in the first column and the samples next."""
    require(options.header is None and not options.drop)
    header, *rows = table_rows(replace(ends.grid, notices=[]))
    grid, options = turn(ends.grid, options)
    outline = find_frame(grid, options)
    sample = list(zip(*(row.cells for row in rows), strict=True))
    flat = Frame(header.cells, [*sample], [row.number for row in rows], is_turned=True)
    body = _read_body(text, ends, flat, options)
    names, *others = body.columns
    if outline.header is None or isinstance(names, Numbers):
        raise NotPlain
    require(outline.rows[0] == 2 and outline.header[1:] == list(map(clean_name, sample[0])))
    require(not grid.answers and rows[SAMPLE_CELLS].number < text.first + HEAD_LINES)
    require(all(map(str.isdecimal, names)) if options.header else not any(shown_marks(names)))
    require(body.marks == marks_of(cells for cells in outline.columns if isinstance(cells, tuple)))
    samples = {}
    for number, (column, cells) in enumerate(zip(others, sample[1:], strict=True), 2):
        if isinstance(column, Numbers):
            samples[number] = column.values
        else:
            require(number not in outline.rows and any(column) == any(cells))
            require(not any(map(is_number, set(column))))
    values = np.column_stack([samples[number] for number in outline.rows])
    outline.header[1:] = map(clean_name, names)
    outline.columns[1:] = map(Numbers, values)
    return replace(outline, marks=body.marks, decimal=body.decimal), options


def _is_numeric(cells: Sequence[str], gaps: Sequence[str], mark: str) -> bool:
    filled = [cell for cell in cells if cell not in gaps and cell.lower() != "nan"]
    plain = re.compile(rf"[+-]?[\d{mark}]+([eE][+-]?\d+)?", re.ASCII)
    return bool(filled) and all(
        plain.fullmatch(cell) and parse_number(cell, mark) is not None for cell in filled
    )


def _chunks(content: str, start: int, stop: int) -> Iterator[str]:
    while start <= stop:
        end = content.find("\n", start + CHUNK, stop)
        end = stop if end < 0 else end
        yield content[start:end].replace("\r", "")
        start = end + 1


def _check_layout(rows: list[Row], outline: Frame, columns: list[Column]) -> None:
    """Check the few decisions of `layout` that look at every row."""
    first, last, header = columns[0], columns[-1], outline.header
    if not isinstance(first, Numbers):
        labels = set(first)
        below = {row.cells[0] for row in rows if row.number > outline.rows[-1]}
        require(not (labels - {""}) & below)
        require(not header or bool(header[0]) or len(labels - {""}) == len(first))
    if header is None:
        return
    require(bool(header[-1]) or isinstance(last, Numbers) or not any(last))
    # A header of numbers parses as data, and so would a repeat of it.
    is_header = np.ones(len(first), dtype=bool)
    for name, column in zip(header, columns, strict=True):
        if isinstance(column, Numbers):
            numbers = [parse_number(name, mark) for mark in ".,"]
            if known := [number for number in numbers if number is not None]:
                is_header &= np.isin(column.values, known)
            else:
                is_header &= np.isnan(column.values)
                if name and name not in GAPS:
                    return
    require(not is_header.any())
