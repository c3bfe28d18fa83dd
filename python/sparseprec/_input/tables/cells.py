"""What one cell holds: a number, a missing value or a word."""

import re
import unicodedata
from collections.abc import Iterable

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "<na>", "#n/a", "#na", "#nv", "nan", "-nan", "null", "none", "nil"}
    | {"missing", "na_real_", "\\n", ".", "..", "?", "-", "--", "---", "\u2013", "\u2014"}
)
CURRENCIES = "$\u20ac\u00a3\u00a5 "
_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\x00\x1a\u200b\ufeff]")
_NAME_OR_DATE = re.compile("[a-df-zA-DF-Z:/]|[0-9]-[0-9]")


def _pattern(mark: str, separator: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{separator} '\u2019]\d{{3}})+|\d+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PLAIN = {
    ".": str.maketrans("", "", ", '\u2019"),
    ",": str.maketrans(",", ".", ". '\u2019"),
}


def clean_name(cell: str) -> str:
    """Return a name as it looks on screen: one line, single spaces, composed accents."""
    name = " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", cell)).split())
    # The apostrophe that keeps a spreadsheet from taking the name for a formula.
    return name[1:] if name.startswith(("'=", "'+", "'-", "'@")) else name


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def parse_number(cell: str, mark: str) -> float | None:
    """Return the number that ``cell`` spells with this decimal mark, or None."""
    pattern, factor = _PATTERNS[mark], 1.0
    if not pattern.fullmatch(cell):
        if "\x1b" not in cell and _NAME_OR_DATE.search(cell):
            return None
        cell = unicodedata.normalize("NFKC", _INVISIBLE.sub("", cell))
        cell = cell.replace("\u2212", "-").replace("\u2013", "-").strip(CURRENCIES)
        if cell.startswith("(") and cell.endswith(")"):
            cell, factor = cell[1:-1], -1.0
        elif cell.endswith("-"):
            cell, factor = cell[:-1], -1.0
        elif cell.startswith("-"):
            cell, factor = cell[1:], -1.0
        if cell.endswith("%"):
            cell, factor = cell[:-1], factor / 100
        cell = cell.strip(CURRENCIES)
        if not pattern.fullmatch(cell) or (factor < 0 and cell[0] in "+-"):
            return None
    return factor * float(cell.translate(_TO_PLAIN[mark]))


def parse_either(cell: str) -> float | None:
    number = parse_number(cell, ".")
    return parse_number(cell, ",") if number is None else number


def is_number(cell: str) -> bool:
    return bool(_PATTERNS["."].fullmatch(cell)) or parse_either(cell) is not None


def is_word(cell: str) -> bool:
    return not is_missing(cell) and not is_number(cell)


def shown_marks(cells: Iterable[str]) -> Iterable[str]:
    """Yield the decimal mark of each cell that can have only one: "1,5" but not "1,500"."""
    for cell in cells:
        if "," in cell or "." in cell:
            marks = [mark for mark in ".," if parse_number(cell, mark) is not None]
            if len(marks) == 1:
                yield marks[0]
