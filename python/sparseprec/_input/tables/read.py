"""From a file's bytes to a table."""

import sys
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np

from sparseprec._base.errors import InputError
from sparseprec._base.types import Floats
from sparseprec._input.tables import exports, roles
from sparseprec._input.tables.binary.formats import format_of, read_binary
from sparseprec._input.tables.cells import clean_name, is_number
from sparseprec._input.tables.columns import Columns
from sparseprec._input.tables.compressed import unpack
from sparseprec._input.tables.layout import SUMMARY, find_frame
from sparseprec._input.tables.limits import most_unpacked, read_bytes
from sparseprec._input.tables.npy import read_npy
from sparseprec._input.tables.plain import read_plain
from sparseprec._input.tables.scales import is_answer
from sparseprec._input.tables.selection import stated_ordinal
from sparseprec._input.tables.side_columns import read_row_labels, read_weights, refuse_bad_weights
from sparseprec._input.tables.text import read_text, split_text
from sparseprec._input.tables.turn import turn, turn_frame
from sparseprec._input.tables.types import Frame, Grid, Numbers, ReadOptions, Table
from sparseprec._input.tables.workbook import read_workbook

WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_table(path: str, options: ReadOptions) -> Table:
    """Read the file at ``path``, or standard input for "-". Its content decides its format."""
    try:
        table = _parse(path, options)
        _check_shape(table, options)
        if options.weights is not None and table.weights is not None:
            refuse_bad_weights(table.weights, options.weights, table.places)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return table


def read_rows(path: str, names: Collection[str]) -> list[list[str]]:
    """Read a small table of text about the variables of these names, such as their groups."""

    def is_name(cell: str) -> bool:
        return clean_name(cell) in names

    try:
        data, size = _load(path)
        if data.startswith(WORKBOOKS):
            grid = read_workbook(data, None, most_unpacked(size), is_name)
        else:
            grid = split_text(read_text(data, ReadOptions(), is_name))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return [[clean_name(cell) for cell in row.cells] for row in grid.rows]


def _load(path: str) -> tuple[bytes, int]:
    """Return a file's content, unpacked, and its size before that."""
    if path == "-":
        packed = read_bytes(sys.stdin.buffer)
    else:
        with Path(path).open("rb") as file:
            packed = read_bytes(file)
    return unpack(packed), len(packed)


def _parse(path: str, options: ReadOptions) -> Table:
    data, size = _load(path)
    if data.startswith(b"\x93NUMPY"):
        return read_npy(data, options)
    if data.startswith(WORKBOOKS):
        grid = read_workbook(data, options.sheet, most_unpacked(size))
        return _as_table(*_as_frame(grid, options))
    if kind := format_of(data):
        return _as_table(read_binary(kind, data, size, options), options, is_binary=True)
    text = read_text(data, options, lambda cell: is_number(cell) or is_answer(cell))
    del data
    found = read_plain(text, options) or _as_frame(split_text(text), options)
    del text
    return _as_table(*found)


def _as_frame(grid: Grid, options: ReadOptions) -> tuple[Frame, ReadOptions]:
    options, is_turned = exports.arrange(grid, options)
    if options.variables_in_rows and not options.covariance:
        grid, options = turn(grid, options)
    return replace(find_frame(grid, options), is_turned=is_turned), options


def _as_table(frame: Frame, options: ReadOptions, *, is_binary: bool = False) -> Table:
    if frame.is_turned:
        frame, options = turn_frame(frame, options)
    frame = exports.interpret(frame, options)
    # Only the export of a known program comes with roles.
    grid, columns = frame.grid, Columns(frame, options, is_plain=not (is_binary or frame.roles))
    variables = columns.variables()
    if not variables:
        raise InputError(" ".join(["No column holds measurements.", *grid.notices]))
    names, values = list(variables), np.column_stack(list(variables.values()))
    if options.covariance:
        names, values = _as_matrix(columns, names, values)
    else:
        if frame.last and len(values) > 3 and _is_sum_of_others(values):
            grid.skip([frame.last], "the sum of the rows above it")
            values = values[:-1]
        is_total = grid.unit == "column" and len(names) > 3 and SUMMARY.fullmatch(names[-1])
        if is_total and _is_sum_of_others(values.T):
            grid.notices.append(f"Left out {names.pop()!r}: the sum of the rows above it.")
            values = values[:, :-1]
        grid.notices += _doubt_about_layout(columns, variables)
    gaps, first = np.isnan(values), None
    if gaps.any():
        i, j = divmod(int(gaps.argmax()), len(names))
        first = grid.name_cell(frame.rows[i], names[j])
    places = tuple(f"{grid.unit} {number}" for number in frame.rows[: len(values)])
    kept = set(names)
    ordinal = tuple(name for j in sorted(columns.ordinal) if (name := columns.names[j]) in kept)
    table = Table(
        values,
        tuple(names),
        tuple(grid.notices),
        first,
        places,
        ordinal,
        stated_ordinal(columns.names, options),
        read_weights(columns.reader),
        read_row_labels(columns.reader, options.by),
        read_row_labels(columns.reader, options.subject),
    )
    # The side columns still hold any row of totals.
    return table.take_rows(range(len(values))) if options.side_columns else table


def _is_sum_of_others(values: Floats) -> bool:
    has_sum = False
    for column in values.T:
        # Scaled, so that no sum overflows and then seems to match.
        column = column / max(np.abs(np.nan_to_num(column)).max(), 1)
        total = np.nansum(column[:-1])
        if not abs(column[-1] - total) <= 1e-6 * np.nansum(np.abs(column[:-1])):
            return False
        has_sum |= bool(total)
    return has_sum


def _doubt_about_layout(columns: Columns, variables: dict[str, Floats]) -> list[str]:
    corner = columns.names[0]
    is_heading = roles.VARIABLE_HEADING.fullmatch(roles.words_of(corner).removeprefix("# "))
    if not is_heading or corner in variables or columns.frame.grid.unit == "column":
        return []
    return [
        f"Took each row for a sample. If {corner!r} names the variables, pass --variables-in-rows."
    ]


def _as_matrix(columns: Columns, names: list[str], values: Floats) -> tuple[list[str], Floats]:
    """Match the rows to the columns, and complete a matrix that was given as one triangle."""
    first = columns.frame.columns[0]
    labels = [] if isinstance(first, Numbers) else list(map(clean_name, first))
    if columns.names[0] not in names and any(labels):
        if columns.frame.header is None and len(set(labels)) == len(labels) == len(names):
            names = labels
        elif set(names) <= set(labels):
            values = values[[labels.index(name) for name in names]]
    elif len(columns.names) == len(values):
        values = values[[columns.names.index(name) for name in names]]
    if len(values) == len(names):
        gaps = np.isnan(values)
        upper = np.triu(np.ones_like(gaps), 1)
        if (gaps == upper).all() or (gaps == upper.T).all():
            values = np.where(gaps, values.T, values)
    return names, values


def _check_shape(table: Table, options: ReadOptions) -> None:
    rows, size = table.values.shape
    if options.covariance and rows != size:
        fault = f"A covariance matrix is square, but this has {rows} rows and {size} columns."
    elif options.covariance and table.first_missing:
        fault = f"The covariance matrix has no value at {table.first_missing}."
    elif size < 2 or rows < 2:
        fault = f"Need at least 2 samples of 2 variables, but found {rows} of {size}."
    else:
        return
    raise InputError(" ".join([fault, *table.notices]))
