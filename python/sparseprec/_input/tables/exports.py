"""The layouts that Qualtrics, GEO and yfinance write.

`arrange` brings the rows around the header into the usual form, and `interpret` then says what
the columns are. The second step also serves the same data in SPSS's or another binary format.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, pairwise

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
        if len(upper.cells) != len(lower.cells) or len(upper.cells) < 2:
            continue
        # A workbook merges the equal cells of the upper row.
        filled = [*upper.cells]
        for j in range(2, len(filled)):
            filled[j] = filled[j] or (filled[j - 1] if lower.cells[j] else "")
        pairs = [pair for pair in zip(filled[1:], lower.cells[1:], strict=True) if all(pair)]
        is_named = {upper.cells[0], lower.cells[0]} & {"Ticker", "Symbols"}
        # Under the fields of one stock stand numbers or units, and there no field repeats.
        tickers = _tickers(pairs)
        repeats = len(PRICE_FIELDS.intersection(chain(*pairs))) < len(pairs)
        is_plausible = repeats and not any(map(is_number, tickers))
        if not tickers or len(set(pairs)) < len(pairs) or not (is_named or is_plausible):
            continue
        names = [
            str((a, b)) if j and a and b else a or b
            for j, (a, b) in enumerate(zip(filled, lower.cells, strict=True))
        ]
        end = at + 2
        if end < len(rows) and not any(rows[end].cells[1:]) and rows[end].cells[0].isalpha():
            names[0], end = rows[end].cells[0], end + 1
        elif is_named and "Date" not in names:
            names[0] = "Date"
        grid.rows = [*rows[:at], Row(upper.number, names), *rows[end:]]
        return upper.number
    return None


def _tickers(pairs: Sequence[tuple[str, str]]) -> list[str]:
    for side in (0, 1):
        if all(pair[side] in PRICE_FIELDS for pair in pairs):
            return [pair[1 - side] for pair in pairs]
    return []


def _unstacked(frame: Frame, header: list[str], options: ReadOptions) -> Frame:
    """Give each ticker its own columns, where a row holds the fields of one date and ticker."""
    date, ticker = (
        next((j for j, name in enumerate(header) if name in names), None)
        for names in (("Date", "Datetime"), ("Ticker", "Symbols"))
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
    found = {j: pair for j, pair in found.items() if all(pair)}
    if not (tickers := _tickers(list(found.values()))):
        return frame
    fields: dict[str, dict[int, str]] = {}
    for (j, pair), ticker in zip(found.items(), tickers, strict=True):
        fields.setdefault(pair[pair[0] == ticker], {})[j] = ticker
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
            at: "dates" if header[j].startswith("Date") else "no prices of a ticker"
            for at, j in enumerate(kept)
            if j not in found
        },
        # Tickers such as DATE and ID say nothing about their columns.
        is_all_variables=True,
    )
