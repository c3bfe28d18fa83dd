"""The layouts that Qualtrics, GEO and yfinance write.

`arrange` brings the rows around the header into the usual form, and `interpret` then says what
the columns are. The second step also serves the same data in SPSS's or another binary format.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from sparseprec._base.errors import InputError
from sparseprec._input.tables.cells import clean_name, is_number
from sparseprec._input.tables.limits import check_shape
from sparseprec._input.tables.numerals import NumberReader
from sparseprec._input.tables.selection import listed
from sparseprec._input.tables.types import Frame, Grid, Numbers, ReadOptions, Row

GEO_BEGIN = r"!(?:series_matrix|dataset)_table_begin"
GEO_END = re.compile(r"!(series_matrix|dataset)_table_end", re.IGNORECASE)

# Qualtrics' own columns, in lower case and without spaces.
QUALTRICS = re.compile(
    "(start|end|recorded)date|status|ipaddress|progress|durationinseconds|finished|userlanguage"
    "|response(id|set|type)|recipient(lastname|firstname|email)|external(data)?reference"
    "|location(latitude|longitude|accuracy)|distributionchannel|name|emailaddress"
)
# Timers, the order of display, the browser, checks for fraud, and sums of the items.
QUALTRICS_EXTRAS = re.compile(
    r".*[ _.](First|Last)[ _.]Click|.*[ _.]Page[ _.]Submit|.*[ _.]Click[ _.]Count|.*_DO(_.*)?"
    r"|DO-[QB].*|.*_(Browser|Version|Operating[ _.]System|Resolution|TEXT)|SC\d+(_\d)?"
    r"|Q_(Recaptcha|RelevantID|Total|Ballot|Terminate|DataPolicy|Duplicate|Straightlin|URL).*"
)
# The values of Status that mark previews, tests and spam, as codes and as words.
NOT_RESPONSES = re.compile(r"(1|2|8|9|12|17)(\.0)?|.*(preview|test|spam).*", re.IGNORECASE)

PRICE_FIELDS = frozenset(
    {"Adj Close", "Close", "Open", "High", "Low", "Volume"}
    | {"Dividends", "Stock Splits", "Capital Gains", "Repaired?"}
)
DATE, TICKER = ("Date", "Datetime"), ("Ticker", "Symbols")
# How pandas spells the two levels of a column's name, in Parquet for one.
PAIR = re.compile(r"\('(.*)', '(.*)'\)")
HEADER_ROWS = 10


def arrange(grid: Grid, options: ReadOptions) -> tuple[ReadOptions, bool]:
    """Return the options that find the header, and whether the rows are known to be variables."""
    if options.covariance:
        return options, False
    if header := _cut_geo_table(grid):
        return replace(options, header=header, variables_in_rows=False), True
    if options.header is None and not options.variables_in_rows:
        header = _skip_question_rows(grid) or _join_price_rows(grid)
    return replace(options, header=header or options.header), False


def interpret(frame: Frame, options: ReadOptions) -> Frame:
    if frame.header is None or options.covariance:
        return frame
    if _is_qualtrics(frame.header):
        return _without_survey_records(frame, frame.header)
    frame = _unstacked(frame, frame.header, options)
    return _one_price_field(frame, frame.header or [], options.sheet)


def _cut_geo_table(grid: Grid) -> int | None:
    begin = re.compile(GEO_BEGIN, re.IGNORECASE)
    start = next((i for i, row in enumerate(grid.rows) if begin.fullmatch(row.cells[0])), None)
    if start is None:
        return None
    rows = grid.rows[start + 1 :]
    end = next((i for i, row in enumerate(rows) if GEO_END.fullmatch(row.cells[0])), None)
    if end is None:
        raise InputError("This GEO file is cut short: its table has no end. Download it again.")
    if end < 2:
        raise InputError(
            "This GEO file describes samples, but its table is empty. Series from sequencing keep "
            "their counts in a supplementary file: fit that, with --variables-in-rows."
        )
    grid.rows = rows[:end]
    return rows[0].number


def _squeezed(name: str) -> str:
    return re.sub(r"[\W_]", "", name).lower()


def _is_qualtrics(names: Sequence[str]) -> bool:
    found = set(filter(QUALTRICS.fullmatch, map(_squeezed, names)))
    own = {"responseid", "durationinseconds", "recordeddate", "distributionchannel"}
    return len(found) >= 4 and bool(found & own)


def _skip_question_rows(grid: Grid) -> int | None:
    """Below the names come the questions' texts and, except in a workbook, their ImportIds."""
    rows = grid.rows
    for at, (names, texts) in enumerate(pairwise(rows[:HEADER_ROWS])):
        ids = [
            i
            for i, row in enumerate(rows[at + 1 : at + 3], 1)
            if 2 * sum("ImportId" in cell for cell in row.cells) > sum(map(bool, row.cells))
        ]
        if len(names.cells) != len(texts.cells) or 2 * sum(map(bool, names.cells)) < len(
            texts.cells
        ):
            continue
        if not ids and not _is_qualtrics(texts.cells):
            continue
        if not ids and not _is_qualtrics(names.cells) and clean_name(names.cells[0]) != "V1":
            continue
        # The older export calls its own columns V1 to V10, and names them in the second row.
        cells = [
            text if re.fullmatch(r"V\d+", name) and QUALTRICS.fullmatch(_squeezed(text)) else name
            for name, text in zip(names.cells, texts.cells, strict=True)
        ]
        end = at + 1 + max(ids, default=1)
        grid.skip(rows[at + 1 : end], "Qualtrics' descriptions of the columns")
        grid.rows = [*rows[:at], Row(names.number, cells), *rows[end:]]
        return names.number
    return None


def _without_survey_records(frame: Frame, header: list[str]) -> Frame:
    squeezed = list(map(_squeezed, header))
    for j, name in enumerate(header):
        if QUALTRICS.fullmatch(squeezed[j]) or QUALTRICS_EXTRAS.fullmatch(name):
            frame.roles[j] = "Qualtrics' records about the responses"
    if "status" not in squeezed:
        return frame
    status = frame.columns[squeezed.index("status")]
    cells = map(str, status.values.tolist()) if isinstance(status, Numbers) else status
    is_real = np.array([not NOT_RESPONSES.fullmatch(cell) for cell in cells])
    # A file of nothing but generated responses is a trial of the analysis.
    if is_real.all() or not is_real.any():
        return frame
    frame.grid.notices.append(
        f"Skipped {(~is_real).sum()} response(s) that Qualtrics marks as a preview, a test or spam."
    )
    return frame.take_rows(np.flatnonzero(is_real).tolist())


def _join_price_rows(grid: Grid) -> int | None:
    """Make one header of the row of fields and the row of tickers, whichever comes first."""
    rows = grid.rows
    for at, (upper, lower) in enumerate(pairwise(rows[:HEADER_ROWS])):
        if len(upper.cells) != len(lower.cells):
            continue
        # A workbook merges the equal cells of the upper row.
        filled = [*upper.cells]
        for j in range(2, len(filled)):
            filled[j] = filled[j] or (filled[j - 1] if lower.cells[j] else "")
        pairs = list(zip(filled, lower.cells, strict=True))
        prices = _prices(dict(enumerate(pairs)))
        corners = ({a.title(), b.title()} - {"Price", "Attributes", ""} for a, b in pairs)
        is_named = any(len(corner) == 1 and corner <= {*TICKER} for corner in corners)
        # Under the fields of one stock stand numbers or units, and there no field repeats.
        repeats = len({field for field, _ in prices.values()}) < len(prices)
        is_plausible = repeats and not any(is_number(ticker) for _, ticker in prices.values())
        # Ratings such as "low" and "high" look like fields too, but lack prices and dates.
        below = rows[at + 2 : at + 2 + HEADER_ROWS]
        cells = [cell for row in below for j, cell in enumerate(row.cells) if j in prices]
        is_plausible &= sum(map(is_number, cells)) > sum(c.title() in PRICE_FIELDS for c in cells)
        is_plausible &= any({a, b} <= {"", *DATE} for a, b in pairs)
        if not prices or len(set(prices.values())) < len(prices) or not (is_named or is_plausible):
            continue
        names = [str(prices[j]) if j in prices else a or b for j, (a, b) in enumerate(pairs)]
        end = at + 2
        # The name of the index has a row of its own.
        if end < len(rows) and not any(
            cell for j, cell in enumerate(rows[end].cells) if j in prices
        ):
            titles = {j: cell for j, cell in enumerate(rows[end].cells) if cell.title() in DATE}
            names, end = [titles.get(j, name) for j, name in enumerate(names)], end + bool(titles)
        grid.rows = [*rows[:at], Row(upper.number, names), *rows[end:]]
        return upper.number
    return None


def _prices(pairs: dict[int, tuple[str, str]]) -> dict[int, tuple[str, str]]:
    """Return the field and the ticker of each column of prices, if they are most of the columns."""
    sides = [
        {
            j: (pair[side].title(), pair[1 - side])
            for j, pair in pairs.items()
            if pair[side].title() in PRICE_FIELDS and pair[1 - side]
        }
        for side in (0, 1)
    ]
    prices = max(sides, key=len)
    return prices if 2 * len(prices) >= len(pairs) else {}


def _unstacked(frame: Frame, header: list[str], options: ReadOptions) -> Frame:
    """Give each ticker its own columns, where a row holds the fields of one date and ticker."""
    date, ticker = (
        next((j for j, name in enumerate(header) if name in names), None)
        for names in (DATE, TICKER)
    )
    fields = [j for j, name in enumerate(header) if name in PRICE_FIELDS]
    if date is None or ticker is None or not fields or len(header) > len(fields) + 3:
        return frame
    dates, tickers = frame.columns[date], frame.columns[ticker]
    if isinstance(dates, Numbers) or isinstance(tickers, Numbers) or len(set(tickers)) < 2:
        return frame
    # Only dates that start with the year sort as text.
    if not dates or not all(re.match(r"\d{4}-\d\d-\d\d", day) for day in set(dates)):
        return frame
    days, firsts, rows = np.unique(dates, return_index=True, return_inverse=True)
    names, places = np.unique(tickers, return_inverse=True)
    if len(np.unique(rows * len(names) + places)) < len(rows):
        raise InputError("Some ticker has two rows for one date. Keep one of them.")
    check_shape(len(days), len(names) * len(fields), len(rows))
    wide = Frame([], [], [frame.rows[i] for i in firsts], frame.grid, is_all_variables=True)
    reader, pairs = NumberReader(frame, header, options), []
    for j in fields:
        values, words = reader.parse(j)
        if words and header[j] != "Repaired?":
            reader.refuse_word(j, words)
        block = np.full((len(names), len(days)), np.nan)
        block[places, rows] = values
        wide.columns += map(Numbers, block)
        pairs += [str((header[j], name)) for name in names.tolist()]
    return replace(wide, header=pairs)


def _one_price_field(frame: Frame, header: list[str], wanted: str | None) -> Frame:
    found = {j: (m[1], m[2]) for j, name in enumerate(header) if (m := PAIR.fullmatch(name))}
    if not (found := _prices(found)):
        return frame
    fields: dict[str, dict[int, str]] = {}
    for j, (field, ticker) in found.items():
        fields.setdefault(field, {})[j] = ticker
    # A ticker whose download failed leaves an empty "Adj Close" among adjusted closes.
    usual: list[str] = [field for field in ("Adj Close", "Close") if field in fields] or list(
        fields
    )
    field = wanted if wanted in fields else max(usual, key=lambda field: len(fields[field]))
    if wanted not in (None, field) and frame.grid.unit == "line":
        raise InputError(f"There is no field {wanted!r}. The fields are {listed(list(fields))}.")
    other = " For another field, pass --part NAME." if len(fields) > 1 else ""
    frame.grid.notices.append(f"Read the prices' field {field!r}, by ticker.{other}")
    kept = [j for j in range(len(header)) if j in fields[field] or j not in found]
    return replace(
        frame,
        header=[fields[field].get(j, header[j]) for j in kept],
        columns=[frame.columns[j] for j in kept],
        roles={
            at: "dates" if header[j].title() in DATE else "no prices of a ticker"
            for at, j in enumerate(kept)
            if j not in found
        },
        # Tickers such as DATE and ID say nothing about their columns.
        is_all_variables=True,
    )
