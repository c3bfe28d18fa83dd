"""The cells of a workbook.

calamine holds a sheet as a full rectangle and believes the sizes that a file states.
"""

import io
import re
import sys
import zipfile
from contextlib import suppress
from typing import Any
from xml.etree import ElementTree

from sparseprec._base.errors import InputError
from sparseprec._input.tables.limits import limit_process

# A sheet may always span and fill this many cells, and otherwise one for each unpacked byte.
ALWAYS_SPANNED, ALWAYS_FILLED = 10_000_000, 1_000_000
BASE_MEMORY, MEMORY_PER_BYTE = 1 << 30, 128
BASE_SECONDS, BYTES_PER_SECOND = 20, 200_000
XLSX_CELL = rb"<(?:\w+:)?c\s[^<>]*?"
FILLED_CELL = re.compile(XLSX_CELL + rb"""\br=["']([A-Z]{1,7})(\d{1,10})["'][^<>]*(?<!/)>(?!</)""")
XLSX_ERROR = re.compile(rb"""(%b\bt=["'])e(?=["'])""" % XLSX_CELL)
ODS_CELL = re.compile(rb"<table:table-cell\s[^<>]*>")
ODS_VALUE = re.compile(rb'\s\w+:(?:value-type|string-value|value)="[^"]*"')


def read(data: bytes, sheet: str | None, most_bytes: int) -> dict[str, Any]:
    """Return the sheets' names, and the numbered rows of the one asked for, or else of all."""
    from python_calamine import CalamineWorkbook

    is_zip = data.startswith(b"PK")
    size = _unpacked_size(data, most_bytes) if is_zip else len(data)
    limit_process(BASE_MEMORY + MEMORY_PER_BYTE * size, BASE_SECONDS + size // BYTES_PER_SECOND)
    corners: dict[str, tuple[int, int]] = {}
    if is_zip:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            parts = {name: archive.read(name) for name in archive.namelist()}
        corners, data = _xlsx_corners(parts), _with_errors_as_text(parts)
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = {}
    for name in book.sheet_names:
        if sheet in (None, name):
            _check_span(name, corners.get(name), size)
            cells = book.get_sheet_by_name(name)
            _check_span(name, cells.end, size)
            values = cells.to_python(skip_empty_area=False)
            if not is_zip:
                _restore_xls_errors(data, name, values)
            sheets[name] = _rows(name, values, size)
    return {"names": book.sheet_names, "sheets": sheets}


def _unpacked_size(data: bytes, most: int) -> int:
    """zipfile reads no more than an entry declares, and calamine gets only what zipfile read."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(entry.file_size for entry in archive.infolist())
    if size > most:
        raise InputError(f"The workbook would unpack to {size / 1e6:,.0f} MB. Save it as CSV.")
    return size


def _xlsx_corners(parts: dict[str, bytes]) -> dict[str, tuple[int, int]]:
    """Return each sheet's last row and column, from 0, before calamine allocates up to them."""
    corners = {}
    with suppress(KeyError, ElementTree.ParseError):
        links = ElementTree.fromstring(parts["xl/_rels/workbook.xml.rels"])
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        for sheet in ElementTree.fromstring(parts["xl/workbook.xml"]).iterfind(".//{*}sheet"):
            link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
            path = targets[link][1:] if targets[link].startswith("/") else f"xl/{targets[link]}"
            if places := FILLED_CELL.findall(parts[path]):
                letters, rows = map(set, zip(*places, strict=True))
                corners[sheet.attrib["name"]] = max(map(int, rows)) - 1, max(map(_column, letters))
    return corners


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(letters[::-1])) - 1


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


def _check_span(name: str, corner: tuple[int, int] | None, size: int) -> None:
    if corner and (corner[0] + 1) * (corner[1] + 1) > max(ALWAYS_SPANNED, size):
        raise InputError(
            f"The sheet {name!r} reaches to cell {_letters(corner[1])}{corner[0] + 1}, far beyond "
            "its data. Delete the stray cells, or copy the table to a new workbook."
        )


def _with_errors_as_text(parts: dict[str, bytes]) -> bytes:
    """calamine reads #DIV/0! as an empty cell, which would pass for a missing value."""

    def as_text(tag: re.Match[bytes]) -> bytes:
        if b'value-type="error"' not in tag[0]:
            return tag[0]
        return ODS_VALUE.sub(b"", tag[0]).replace(b"-cell", b'-cell office:value-type="string"', 1)

    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in parts.items():
            if name == "content.xml":
                content = ODS_CELL.sub(as_text, content)
            elif name.endswith(".xml"):
                content = XLSX_ERROR.sub(rb"\1str", content)
            archive.writestr(name, content)
    return packed.getvalue()


def _restore_xls_errors(data: bytes, name: str, values: list[list[Any]]) -> None:
    """In the binary format, xlrd tells which of the cells that seem empty hold an error."""
    import xlrd

    options = {"on_demand": True, "ragged_rows": True, "ignore_workbook_corruption": True}
    try:
        book = xlrd.open_workbook(file_contents=data, logfile=sys.stderr, **options)
        sheet = book.sheet_by_name(name)
    except Exception:
        # xlrd is the stricter of the two. The cells then stay empty, and are reported as missing.
        return
    for row, cells in zip(values, sheet, strict=False):
        for j, cell in enumerate(cells[: len(row)]):
            if cell.ctype == xlrd.XL_CELL_ERROR:
                row[j] = xlrd.error_text_from_code.get(cell.value, "#VALUE!")


def _rows(name: str, values: list[list[Any]], size: int) -> list[tuple[int, list[str]]]:
    used = [(at, cells) for at, cells in enumerate(values, 1) if cells.count("") < len(cells)]
    if sum(len(cells) - cells.count("") for _, cells in used) > max(ALWAYS_FILLED, size):
        raise InputError(f"The sheet {name!r} repeats a few cells a million times. Save it as CSV.")
    rows = ((at, list(map(_spell, cells))) for at, cells in used)
    return [(at, cells) for at, cells in rows if any(cells)]


def _spell(value: Any) -> str:
    if not isinstance(value, float):
        return str(value).strip()
    text = repr(value).removesuffix(".0")
    # A fourth decimal keeps 1.234 from being taken for 1234.
    return text + "0" if text[-4:-3] == "." else text
