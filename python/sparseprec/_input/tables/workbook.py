"""Spreadsheet files: xlsx, xls and ods."""

from collections.abc import Callable

from sparseprec._base.errors import InputError
from sparseprec._input.tables.binary.process import run_reader
from sparseprec._input.tables.cells import is_number
from sparseprec._input.tables.scales import is_answer
from sparseprec._input.tables.selection import listed
from sparseprec._input.tables.types import Grid, Row


def read_workbook(
    data: bytes, sheet: str | None, most_bytes: int, is_value: Callable[[str], bool] = is_number
) -> Grid:
    """Return the sheet of this name, or else the only one that holds a table of values."""
    found = run_reader(
        "sheets", "a workbook", "Unpack it, or save it as CSV.", data, sheet, most_bytes
    )
    if sheet is not None and sheet not in found["names"]:
        raise InputError(
            f"There is no sheet {sheet!r}. The sheets are {listed(found['names'], 50)}."
        )
    sheets = {name: list(map(Row._make, rows)) for name, rows in found["sheets"].items()}
    if not sheets:
        raise InputError("The workbook has no sheet.")
    least = 2 if is_value is is_number else 1
    tables = (
        [name for name, rows in sheets.items() if _count_rows(rows, is_value, least) >= 2]
        or [name for name, rows in sheets.items() if _count_rows(rows, is_answer, 2) >= 2]
        or list(sheets)[:1]
    )
    if len(tables) > 1 and is_value is is_number:
        raise InputError(f"The sheets {listed(tables, 50)} all hold numbers. Choose with --sheet.")
    notices = [f"Read the sheet {tables[0]!r}."] if len(sheets) > 1 else []
    return Grid(sheets[tables[0]], unit="row", notices=notices)


def _count_rows(rows: list[Row], is_value: Callable[[str], bool], least: int) -> int:
    return sum(sum(map(is_value, row.cells[:50])) >= least for row in rows[:100])
