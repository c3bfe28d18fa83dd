"""Delimited text: its encoding, its delimiter and its rows."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

from sparseprec._base.errors import InputError
from sparseprec._base.memory import memory_limit
from sparseprec._input.tables.cells import is_number
from sparseprec._input.tables.code_pages import decode_legacy
from sparseprec._input.tables.exports import GEO_BEGIN
from sparseprec._input.tables.types import Grid, ReadOptions, Row

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
SAMPLE_ROWS, SAMPLE_CELLS = 100, 40
# The least that reading takes: the text in several copies, and each cell in a row and a column.
BYTES_PER_CHARACTER, BYTES_PER_CELL = 6, 16
PLAIN_BYTES_PER_CHARACTER = 2


class Text(NamedTuple):
    content: str
    delimiter: str
    notices: list[str]
    # The first line that may hold anything.
    first: int = 1


def read_text(data: bytes, options: ReadOptions, is_value: Callable[[str], bool]) -> Text:
    notices: list[str] = []
    text = _decode(data, options.encoding, notices).lstrip("\ufeff").rstrip("\x1a")
    delimiter, skipped = options.delimiter, 0
    if declared := re.match(r'"?sep=(.)"?[ \t,;]*(?=[\r\n])', text):
        delimiter, text = delimiter or declared[1], text[declared.end() :]
    if re.match(r'\s*"?[!^]', text) and (table := re.search(f'"?{GEO_BEGIN}', text)):
        # GEO does not escape the quotes in its descriptions, so they cannot be split as a table.
        skipped = text.count("\n", 0, table.start())
        text = "\n" * skipped + text[table.start() :]
    delimiter = delimiter or _find_delimiter(text, is_value)
    _require_memory(text, delimiter, PLAIN_BYTES_PER_CHARACTER)
    return Text(text, delimiter, notices, skipped + 1)


def split_text(text: Text) -> Grid:
    _require_memory(text.content, text.delimiter, BYTES_PER_CHARACTER)
    rows = list(split_rows(text.content, text.delimiter))
    return Grid(rows, delimiter=text.delimiter, notices=[*text.notices])


def _require_memory(text: str, delimiter: str, bytes_per_character: int) -> None:
    if (bytes_per_character + BYTES_PER_CELL) * len(text) <= memory_limit():
        return
    need = bytes_per_character * len(text) + BYTES_PER_CELL * text.count(delimiter)
    if need > memory_limit():
        raise InputError(
            f"Reading this text takes over {need / 1e9:,.1f} GB, more than this process can have. "
            "Use fewer variables, or save the table as .npy."
        )


def _decode(data: bytes, encoding: str | None, notices: list[str]) -> str:
    encoding = encoding or _unicode_encoding(data)
    if encoding:
        try:
            return data.decode(encoding)
        except LookupError:
            raise InputError(f"--encoding {encoding} is not a known text encoding.") from None
        except UnicodeError as error:
            raise InputError(f"The file is not valid {encoding}: {error}.") from None
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", data[:4000])) > 4 + len(data[:4000]) / 25:
        raise InputError(
            "This is not a text table, a workbook, or a file of NumPy, SPSS, Stata, Parquet, R or "
            "AnnData. Save it as CSV."
        )
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        text, encoding = decode_legacy(data)
    example = re.search(r"[^\s,;\"]{0,20}[^\x00-\x7f][^\s,;\"]{0,20}", text)
    notices.append(
        f"The file is not UTF-8. Read it as {encoding}, which gives {example and example[0]!r}. "
        "If that is wrong, pass --encoding; the numbers do not depend on it."
    )
    return text


def _unicode_encoding(data: bytes) -> str | None:
    for mark, encoding in MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2], data[1:400:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and others.count(0) < len(others) / 10:
            return encoding
    return None


def split_rows(text: str, delimiter: str, first: int = 1) -> Iterator[Row]:
    lines: Iterator[str] = io.StringIO(text, newline="")
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for fields in reader:
            cells = [field.strip() for field in fields]
            if reader.line_num > number and any(_swallowed_rows(c, delimiter) for c in cells):
                raise csv.Error("a quoted field runs on over the next lines")
            if any(cells):
                yield Row(number + first - 1, cells)
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"Cannot read line {number}: {error}. Is a quote not closed?") from None


def _swallowed_rows(cell: str, delimiter: str) -> bool:
    later = cell.splitlines()[1:]
    return any(sum(map(is_number, line.split(delimiter))) >= 2 for line in later)


def _find_delimiter(text: str, is_value: Callable[[str], bool]) -> str:
    """Return the delimiter that puts the most characters into cells that are values."""

    def score(delimiter: str) -> tuple[float, int]:
        total, widths = 0, Counter[int]()
        try:
            for _, cells in islice(split_rows(text[:2_000_000], delimiter), SAMPLE_ROWS):
                if len(cells) > 1:
                    widths[len(cells)] += 1
                    total += sum(len(cell) for cell in cells[:SAMPLE_CELLS] if is_value(cell))
        except InputError:
            total += 1
        # Spaces also occur inside cells, so they must win clearly.
        # Among words that are not known, the delimiter gives the most rows of one width.
        return total / 2 if delimiter == " " else total, max(widths.values(), default=0)

    return max("\t;,| ", key=score)
