"""Turns a table whose rows are the variables."""

from collections import Counter
from dataclasses import replace

import numpy as np

from sparseprec._base.errors import InputError
from sparseprec._input.tables import roles
from sparseprec._input.tables.cells import clean_name, is_number, is_word, parse_either
from sparseprec._input.tables.layout import fit_width, with_corner
from sparseprec._input.tables.numerals import NumberReader, is_measured
from sparseprec._input.tables.selection import distinct_names, listed
from sparseprec._input.tables.types import Frame, Grid, Numbers, ReadOptions, Row


def turn(grid: Grid, options: ReadOptions) -> tuple[Grid, ReadOptions]:
    """Return the table with a row for each sample, and the options that are left to apply to it.

    Columns of text beside the samples, such as a taxonomy, are left out first. So are the columns
    that --drop names.
    """
    columns, notices = _columns(grid), grid.notices
    if (
        options.header is None
        and _is_id(columns[-1])
        and not _is_heading_of_ids(columns[0].cells[0])
    ):
        columns.insert(0, columns.pop())
        options = replace(options, header=columns[0].number)
    if options.header is None and _holds_numeric_ids(columns[0]):
        options = replace(options, header=columns[0].number)
    is_text = [_holds_text(column, options) for column in columns]
    # Which of the first columns holds the variables' names is decided once the table is turned.
    named = next((at for at, column in enumerate(columns) if column.number == options.header), -1)
    start = next(
        (
            at
            for at, column in enumerate(columns)
            if at > named and (options.header or not is_text[at])
        ),
        len(columns),
    )
    variables = {clean_name(cell) for column in columns[: start or 1] for cell in column.cells[1:]}
    kept, text, dropped = columns[:start], [], set()
    for column, has_text in zip(columns[start:], is_text[start:], strict=True):
        heading = clean_name(column.cells[0])
        if heading in options.drop and heading not in variables and is_word(heading):
            dropped.add(heading)
        elif has_text or (_is_id(column) and column is not columns[0]):
            text.append(heading or f"column {column.number}")
        else:
            kept.append(column)
    if text:
        notices.append(f"Left out {listed(text)}: text.")
    options = replace(options, drop=[name for name in options.drop if name not in dropped])
    return Grid(kept, "column", grid.delimiter, notices), options


def turn_frame(frame: Frame, options: ReadOptions) -> tuple[Frame, ReadOptions]:
    """Do the same for a table whose header is known. Its first text names the variables."""
    headings = distinct_names(frame.header or [""] * len(frame.columns), [])
    reader, names = NumberReader(frame, headings, options), frame.row_names
    samples, text = {}, []
    index = next((j for j, role in frame.roles.items() if role == "row names"), None)
    has_text_index = index is not None and not isinstance(frame.columns[index], Numbers)
    if not has_text_index and _is_heading_of_ids(headings[0]):
        index = 0
    if names is None and index is not None:
        ids = frame.columns[index]
        names = [f"{x:.15g}" for x in ids.values] if isinstance(ids, Numbers) else ids or None
    for j, (heading, column) in enumerate(zip(headings, frame.columns, strict=True)):
        if heading in options.drop or j == index:
            continue
        if j in frame.roles or (
            not isinstance(column, Numbers) and _holds_text(Row(j, ["", *column]), options)
        ):
            if names is None and not isinstance(column, Numbers) and column:
                names = column
            else:
                text.append(heading)
        else:
            samples[j + 1], words = reader.parse(j)
            if words:
                reader.refuse_word(j, words)
            # A delimiter at the end of each line makes no sample.
            if frame.header and not frame.header[j] and np.isnan(samples[j + 1]).all():
                del samples[j + 1]
    if not samples:
        raise InputError("No column holds measurements.")
    notices = frame.grid.notices + ([f"Left out {listed(text)}: text."] if text else [])
    turned = Frame(
        None if names is None else list(map(clean_name, names)),
        list(map(Numbers, np.column_stack(list(samples.values())))),
        list(samples),
        Grid([], "column", notices=notices),
        is_all_variables=True,
    )
    return turned, replace(options, drop=[name for name in options.drop if name not in headings])


def table_rows(grid: Grid) -> list[Row]:
    """Return rows of one width, without the titles and footnotes around the table."""
    filled = [i for i, row in enumerate(grid.rows) if sum(map(bool, row.cells)) > 2]
    if not filled:
        raise InputError("Found no variable with three or more samples.")
    grid.skip(grid.rows[: filled[0]] + grid.rows[filled[-1] + 1 :], "not part of the table")
    rows = grid.rows[filled[0] : filled[-1] + 1]
    width = Counter(len(row.cells) for row in reversed(rows)).most_common(1)[0][0]
    rows[0] = with_corner(rows[0], rows[1:], width)
    return [fit_width(grid, row, width) for row in rows]


def _columns(grid: Grid) -> list[Row]:
    columns = zip(*(row.cells for row in table_rows(grid)), strict=True)
    return [Row(number, list(cells)) for number, cells in enumerate(columns, 1) if any(cells)]


def _holds_numeric_ids(column: Row) -> bool:
    """Tell numbers under a heading such as "OTU ID", which are names, from a first sample."""
    heading, *cells = column.cells
    if _is_id(column) and not _holds_text(column, ReadOptions()):
        return True
    return _is_heading_of_ids(heading) and all(map(str.isdecimal, cells))


def _is_id(column: Row) -> bool:
    words = roles.words_of(column.cells[0]).removeprefix("# ")
    return words.endswith(" id") and bool(roles.VARIABLE_HEADING.fullmatch(words))


def _is_heading_of_ids(heading: str) -> bool:
    words = roles.words_of(heading).removeprefix("# ")
    return bool(roles.VARIABLE_HEADING.fullmatch(words)) or words.rpartition(" ")[2] == "id"


def _holds_text(column: Row, options: ReadOptions) -> bool:
    cells, missing = column.cells[1:], {word.lower() for word in options.na}
    # This spares the columns of a large table a second parse.
    if all(map(is_number, cells[:: 1 + len(cells) // 10])):
        return False
    words = [cell for cell in cells if is_word(cell) and cell.lower() not in missing]
    numbers = [number for number in map(parse_either, cells) if number is not None]
    return not is_measured(numbers, words)
