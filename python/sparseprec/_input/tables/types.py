"""What the steps of reading hand to each other."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, Self

from sparseprec._base.types import Floats
from sparseprec._input.tables.cells import is_number, is_word


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The command's flags of the same names. None means "find out"."""

    covariance: bool = False
    variables_in_rows: bool = False
    header: int | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    na: Sequence[str] = ()
    drop: Sequence[str] = ()
    keep: Sequence[str] = ()
    columns: Sequence[str] = ()
    levels: Sequence[str] = ()
    ordinal: Sequence[str] = ()
    weights: str | None = None
    by: str | None = None
    subject: str | None = None

    @property
    def side_columns(self) -> dict[str, str]:
        """The columns that describe the rows and are not fitted, by their flags."""
        named = {"--weights": self.weights, "--by": self.by, "--subject": self.subject}
        return {flag: name for flag, name in named.items() if name is not None}


class Row(NamedTuple):
    number: int
    cells: list[str]


@dataclass
class Grid:
    """The rows that are not blank. ``unit`` is what the user would call one of them."""

    rows: list[Row]
    unit: str = "line"
    delimiter: str | None = None
    notices: list[str] = field(default_factory=list)
    # The words that count as data while the layout is found, in a table of answers.
    answers: frozenset[str] = frozenset()

    def is_value(self, cell: str) -> bool:
        return cell in self.answers or is_number(cell)

    def is_word(self, cell: str) -> bool:
        return cell not in self.answers and is_word(cell)

    def name_rows(self, rows: Sequence[Row]) -> str:
        if len(rows) == 1:
            return f"{self.unit} {rows[0].number}"
        if len(rows) > 4:
            return f"{len(rows)} {self.unit}s from {rows[0].number} to {rows[-1].number}"
        return f"{self.unit}s {', '.join(str(row.number) for row in rows)}"

    def name_cell(self, row: int, name: str) -> str:
        return f"{self.unit} {row}, {'row' if self.unit == 'column' else 'column'} {name!r}"

    def skip(self, rows: Sequence[Row], reason: str) -> None:
        if rows:
            start = " ".join(filter(None, rows[0].cells))
            start = start if len(start) <= 40 else start[:37] + "..."
            self.notices.append(f"Skipped {self.name_rows(rows)} ({start!r}): {reason}.")


@dataclass(frozen=True)
class Numbers:
    """A column that is numeric already, with NaN where a value is missing."""

    values: Floats
    # Value labels, or the levels of an ordered factor, by their codes.
    labels: Mapping[float, str] = field(default_factory=dict)
    # What the file says the numbers are. Labelled codes are nominal unless it says otherwise.
    measure: Literal["nominal", "ordinal", "scale"] = "scale"

    def __len__(self) -> int:
        return len(self.values)


Column = Numbers | Sequence[str]
# A word for each row, or "" where it has none.
Labels = tuple[str, ...]


@dataclass
class Frame:
    """The data by column, before it is known which columns are variables."""

    header: list[str] | None
    columns: list[Column]
    # The number of each row, in the unit of the grid, which also collects the notices.
    rows: Sequence[int]
    grid: Grid = field(default_factory=lambda: Grid([], "row"))
    # What the columns hold that the file shows to be no variables. Such a column may be empty.
    roles: dict[int, str] = field(default_factory=dict)
    row_names: Sequence[str] | None = None
    # No column is an id or a label, whatever its name.
    is_all_variables: bool = False
    # The rows are variables, and the frame is yet to be turned.
    is_turned: bool = False
    # The last row as written, if it may be a total.
    last: Row | None = None
    # Where text became `Numbers`: its decimal mark, and the marks that its first rows showed.
    decimal: str = "."
    marks: set[str] | None = None

    def take_rows(self, kept: Sequence[int]) -> Self:
        columns: list[Column] = [
            replace(column, values=column.values[list(kept)])
            if isinstance(column, Numbers)
            else column and [column[i] for i in kept]
            for column in self.columns
        ]
        return replace(self, columns=columns, rows=[self.rows[i] for i in kept], last=None)


@dataclass(frozen=True)
class Table:
    """Samples in rows, or a square matrix, with NaN where a value is missing."""

    values: Floats
    names: tuple[str, ...]
    notices: tuple[str, ...] = ()
    # Where the first missing value is, in the user's terms.
    first_missing: str | None = None
    # Where each sample is, such as "line 7", if the file has lines.
    places: tuple[str, ...] = ()
    # The variables that the file declares ordinal: ordered factors, and answers in words.
    ordinal: tuple[str, ...] = ()
    # The columns that --ordinal names, fitted or not.
    stated_ordinal: frozenset[str] = frozenset()
    # For each sample, what the columns of --weights, --by and --subject hold.
    weights: Floats | None = None
    groups: Labels | None = None
    subjects: Labels | None = None

    def take_rows(self, rows: Sequence[int]) -> Self:
        def taken(labels: Labels | None) -> Labels | None:
            return labels and tuple(labels[i] for i in rows)

        return replace(
            self,
            values=self.values[list(rows)],
            places=taken(self.places) or (),
            weights=None if self.weights is None else self.weights[list(rows)],
            groups=taken(self.groups),
            subjects=taken(self.subjects),
        )
