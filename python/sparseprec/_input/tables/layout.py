"""Finds the header and the data among titles, units, totals and footnotes."""

import re
from collections import Counter, defaultdict
from itertools import pairwise

from sparseprec._base.errors import InputError
from sparseprec._input.tables.cells import clean_name, is_missing, is_number, is_word, parse_either
from sparseprec._input.tables.scales import is_answer
from sparseprec._input.tables.types import Frame, Grid, ReadOptions, Row

SUMMARY = re.compile(
    r"((grand|sub) ?)?(totals?|sums?|summe|gesamt|means?"
    r"|average|avg|median|sd|std|stdev|min|max):?",
    re.IGNORECASE,
)
UNIT = re.compile(r"[(\[].*[)\]]|%|[^\s/]*/\S+|[kcmnu\u00b5\u03bc]?(g|m|s|l|L|M|mol|Pa|Hz)|units?")
SAMPLE_ROWS, SAMPLE_CELLS = 25, 200
# The rows at each end of a table that tell what its columns hold.
END_ROWS = 50


def find_frame(grid: Grid, options: ReadOptions) -> Frame:
    grid.answers = frozenset() if options.covariance else _answers(grid.rows[: 2 * END_ROWS])
    header, body = _split(grid, options)
    columns = zip(*(row.cells for row in body), strict=True)
    return Frame(header, list(columns), [row.number for row in body], grid, last=body[-1])


def _answers(rows: list[Row]) -> frozenset[str]:
    """Return the words that fill a table of answers. Unlike names, they recur from row to row."""
    places: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for i, row in enumerate(rows):
        for j, cell in enumerate(row.cells[:SAMPLE_CELLS]):
            places[cell].append((i, j))
    numbers = {cell for cell in places if is_number(cell)}
    found = set()
    for cell in places.keys() - numbers:
        in_rows, in_columns = (len(set(side)) for side in zip(*places[cell], strict=True))
        if (
            in_rows >= 3
            and not is_missing(cell)
            and (in_columns > 1 or not numbers or is_answer(cell))
        ):
            found.add(cell)
    in_words, in_numbers = (sum(len(places[cell]) for cell in kind) for kind in (found, numbers))
    if in_numbers > 4 * in_words:
        return frozenset()
    return frozenset(found) or frozenset(filter(is_answer, places))


def _split(grid: Grid, options: ReadOptions) -> tuple[list[str] | None, list[Row]]:
    """Return the column names, if there are any, and the rows of data, all of one width."""
    rows = grid.rows
    width, numeric = _shape(grid, ragged=options.covariance)
    top = _find_header(grid, width, numeric) if options.header is None else _given(grid, options)
    if top is None:
        start = 0 if options.header == 0 else _first_data(grid, numeric)
        grid.skip(rows[:start], "above the table")
        header, body = None, rows[start:]
    else:
        grid.skip(rows[:top], "above the header")
        header, body = rows[top], rows[top + 1 :]
        grid.skip([row for row in body if row.cells == header.cells], "the header again")
        body = [row for row in body if row.cells != header.cells]
        body = _without_units(grid, body, numeric)
    body = _without_footer(grid, body, options)
    if not body:
        raise InputError("There are no rows of data below the header.")
    if options.covariance:
        # A triangle fills half of its square.
        if width * len(body) > 1000 + 4 * sum(len(row.cells) for row in body):
            raise InputError("The rows differ too much in length for a matrix or its triangle.")
        body = [Row(number, cells + [""] * (width - len(cells))) for number, cells in body]
    if header is None:
        return None, [fit_width(grid, row, width) for row in body]
    cells = with_corner(header, body, width).cells
    if len(cells) != width and (
        any(cells[width:]) or any(any(r.cells[len(cells) :]) for r in body)
    ):
        raise InputError(
            f"The header ({grid.name_rows([header])}) has {len(cells)} fields, but the data has "
            f"{width}. Look for a delimiter inside names or numbers, or pass --header."
        )
    names = [clean_name(cell) for cell in (cells + [""] * width)[:width]]
    names[0] = names[0].removeprefix("# ")
    return names, [fit_width(grid, row, width) for row in body]


def _shape(grid: Grid, ragged: bool) -> tuple[int, list[int]]:
    """Return the width of the rows of data, and the columns that hold mostly numbers."""
    candidates = [row.cells for row in grid.rows if any(map(grid.is_value, row.cells))]
    if not candidates:
        cause = "holds no rows of numbers or answers" if grid.rows else "is empty"
        raise InputError(f"The file {cause}.")
    widths = Counter(map(len, candidates))
    width = max(widths, key=lambda w: w if ragged else (widths[w] * w, w))
    full = [cells for cells in candidates if len(cells) == width]
    full = full[:END_ROWS] + full[END_ROWS:][-END_ROWS:]
    sample = full[:: -max(1, len(full) // SAMPLE_ROWS)]
    columns = enumerate(zip(*sample, strict=True))
    return width, [j for j, cells in columns if _is_mostly_values(grid, cells)]


def _is_mostly_values(grid: Grid, cells: tuple[str, ...]) -> bool:
    others = [cell for cell in cells if not grid.is_value(cell)]
    return len(cells) - len(others) >= max(1, sum(map(grid.is_word, others)))


def _at(row: Row, columns: list[int]) -> list[str]:
    return [row.cells[j] for j in columns if j < len(row.cells)]


def _first_data(grid: Grid, numeric: list[int]) -> int:
    """Return the index of the first of the rows, up to a full one, that hold data only."""
    rows = grid.rows
    counts = (sum(map(grid.is_value, _at(row, numeric))) for row in rows)
    first = next((i for i, count in enumerate(counts) if 2 * count > len(numeric)), 0)
    while first and _is_sparse_data(grid, rows[first - 1], rows[first], numeric):
        first -= 1
    return first


def _is_sparse_data(grid: Grid, row: Row, below: Row, numeric: list[int]) -> bool:
    cells = _at(row, numeric)
    adjoins = row.number + 1 == below.number and len(row.cells) + 1 >= len(below.cells)
    return adjoins and any(map(grid.is_value, cells)) and not any(map(grid.is_word, cells))


def _given(grid: Grid, options: ReadOptions) -> int | None:
    numbers = [row.number for row in grid.rows]
    if options.header and options.header not in numbers:
        raise InputError(f"--header is {options.header}, but that {grid.unit} is empty.")
    return numbers.index(options.header) if options.header else None


def _find_header(grid: Grid, width: int, numeric: list[int]) -> int | None:
    rows, first = grid.rows, _first_data(grid, numeric)

    def merit(i: int) -> tuple[int, int]:
        cells = rows[i].cells
        words = {cell for cell in cells if grid.is_word(cell)}
        return 2 * len(words) - sum(bool(UNIT.fullmatch(word)) for word in words), i

    def may_be_header(row: Row) -> bool:
        # R leaves the corner out, which shifts the names left by one.
        cells = _at(Row(0, [""] * (len(row.cells) == width - 1) + row.cells), numeric)
        return 2 * sum(map(bool, cells)) > len(numeric) and any(map(grid.is_word, cells))

    if above := [i for i in range(first) if may_be_header(rows[i])]:
        return max(above, key=merit)
    later = [] if grid.answers else rows[first + 1 :]
    if later and _numbers_are_names(rows[first], later, numeric):
        grid.notices.append(
            f"Took the numbers in {grid.name_rows([rows[first]])} for names. "
            "If they are data, pass --header 0."
        )
        return first
    grid.notices.append(
        f"Found no header, so {grid.name_rows([rows[first]])} is data. "
        f"If it holds names, pass --header {rows[first].number}."
    )
    return None


def _numbers_are_names(row: Row, later: list[Row], numeric: list[int]) -> bool:
    """Tell years, wavelengths, gene ids or 0, 1, 2 from a first sample."""

    def numbers(row: Row) -> list[float]:
        return [value for value in map(parse_either, _at(row, numeric)) if value is not None]

    def rising(values: list[float]) -> bool:
        return all(a < b for a, b in pairwise(values))

    values, others = numbers(row), [numbers(other) for other in later[:SAMPLE_ROWS]]
    if len(set(values)) < len(values):
        return False
    if not row.cells[0] and all(other.cells[0] for other in later):
        return True
    whole = all(value.is_integer() for value in values)
    if whole and not any(all(value.is_integer() for value in other) for other in others):
        return True
    counting = len(values) >= 4 and all(b - a == 1 for a, b in pairwise(values))
    return (counting or (len(values) >= 8 and rising(values))) and not all(map(rising, others))


def with_corner(header: Row, body: list[Row], width: int) -> Row:
    """Add the name that R's write.table leaves out above the row names."""
    has_last = any(any(row.cells[width - 1 :]) for row in body)
    row_names = len({row.cells[0] for row in body}) == len(body)
    if len(header.cells) == width - 1 and has_last and row_names:
        return Row(header.number, ["", *header.cells])
    # NumPy starts its header with "# ", which is a field of its own between spaces.
    if header.cells[0] == "#" and len(header.cells) == width + 1:
        return Row(header.number, header.cells[1:])
    return header


def _without_units(grid: Grid, body: list[Row], numeric: list[int]) -> list[Row]:
    count = 0
    for row in body:
        cells = _at(row, numeric)
        words = list(filter(is_word, cells))
        # A row of dashes says that no column has a unit.
        is_ruled = all(set(cell) <= set("-\u2013\u2014") for cell in row.cells)
        is_units = len(words) > 1 or any(map(UNIT.fullmatch, words)) or is_ruled
        if any(map(grid.is_value, cells)) or not is_units:
            break
        count += 1
    grid.skip(body[:count], "no numbers, below the header")
    return body[count:]


def _without_footer(grid: Grid, body: list[Row], options: ReadOptions) -> list[Row]:
    def is_remark(row: Row) -> bool:
        first = row.cells[0]
        return first.startswith("#") and is_word(first) and not any(map(is_number, row.cells[1:]))

    grid.skip(list(filter(is_remark, body)), "a comment")
    body = [row for row in body if not is_remark(row)]
    end = len(body)
    while end:
        cells = body[end - 1].cells
        filled = [cell for cell in cells if not is_missing(cell)]
        is_note = len(filled) == 1 == sum(map(bool, cells)) and grid.is_word(filled[0])
        is_summary = bool(filled) and SUMMARY.fullmatch(filled[0]) and not options.covariance
        if not is_note and not is_summary:
            break
        end -= 1
    # A label such as "Max" that is also a name further up, or on every row, marks no summary.
    if end < len(body) and any(row.cells[0] == body[end].cells[0] != "" for row in body[:end]):
        return body
    grid.skip(body[end:], "a total or a note below the data")
    return body[:end]


def fit_width(grid: Grid, row: Row, width: int) -> Row:
    if len(row.cells) < width or any(row.cells[width:]):
        raise InputError(
            f"{grid.name_rows([row]).capitalize()} has {len(row.cells)} fields, but the others "
            f"have {width}. Look there for a lost or extra delimiter, or a file cut short."
        )
    return row if len(row.cells) == width else Row(row.number, row.cells[:width])
