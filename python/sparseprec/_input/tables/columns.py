"""Turns columns into variables, and says which ones it leaves out."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NoReturn

import numpy as np

from sparseprec._base.errors import InputError
from sparseprec._base.types import Floats
from sparseprec._input.tables import answers, roles
from sparseprec._input.tables.answers import MOST_LEVELS, Coding
from sparseprec._input.tables.cells import is_missing
from sparseprec._input.tables.labels import read_labels
from sparseprec._input.tables.numerals import OFF_SCALE, NumberReader, is_measured
from sparseprec._input.tables.scales import key
from sparseprec._input.tables.selection import distinct_names, listed, select
from sparseprec._input.tables.types import Frame, Numbers, ReadOptions

FEW_WORDS, UNKNOWN_ORDER = (
    "answers in words, beside columns of numbers",
    "words of no known order",
)
REMEDIES = {
    "text": "",
    "no values": "",
    "lists or other objects": "",
    FEW_WORDS: " To fit them, choose the columns with --columns, or pass --keep NAME for one.",
    UNKNOWN_ORDER: " To fit them, give their order with --levels LOWEST,...,HIGHEST.",
}
# So many items on a scale of three or more steps make a table a survey.
BATTERY = 3


class Columns:
    """The data of a frame, by column. ``is_plain`` is for a bare table of text, or a sheet."""

    def __init__(self, frame: Frame, options: ReadOptions, *, is_plain: bool) -> None:
        self.is_plain = is_plain
        self.frame, self.options, self.notices = frame, options, frame.grid.notices
        self.names = distinct_names(frame.header or [""] * len(frame.columns), self.notices)
        self.chosen, self.named = select(self.names, options)
        self.reader = NumberReader(frame, self.names, options)
        self.orders = list(map(answers.parse_levels, options.levels))
        # The columns that the file itself declares ordinal, or that hold answers in words.
        self.ordinal: set[int] = set()

    def variables(self) -> dict[str, Floats]:
        """Return the columns to fit."""
        self.ordinal |= read_labels(self.frame, self.names, self.chosen, self.options)
        found = {j: self._read(j) for j in self.chosen}
        worded = {j: read for j, read in found.items() if isinstance(read, Counter)}
        numeric = sum(isinstance(read, np.ndarray) for read in found.values())
        found |= self._read_words(worded, numeric)
        kept, left_out = {}, defaultdict(list)
        for j, read in found.items():
            name = self.names[j]
            if not isinstance(read, str):
                kept[name] = np.asarray(read)
            elif name in self.named:
                flag = "--keep" if name in self.options.keep else "--columns"
                raise InputError(f"{flag} names {name!r}, but that column holds {read}.")
            elif read != "no values" or (self.frame.header and self.frame.header[j]):
                left_out[read].append(name)
        for role, names in left_out.items():
            remedy = REMEDIES.get(role, " To fit one, pass --keep NAME.")
            self.notices.append(f"Left out {listed(names)}: {role}.{remedy}")
        return kept

    def _read(self, j: int) -> Floats | Counter[str] | str:
        """Return a column's numbers, or the counts of its answers, or a word for what it holds."""
        name, forced = self.names[j], self.names[j] in self.named
        if j in self.frame.roles and not (forced and len(self.frame.columns[j])):
            return self.frame.roles[j]
        if j == 0 and not forced and self._starts_with_row_names():
            return "row names"
        values, words = self.reader.parse(j)
        if (words or self.orders) and (counts := self._count_answers(j, bool(words))):
            return counts
        if words:
            return self._text_or_refusal(j, values, words)
        if np.isnan(values).all():
            return "no values"
        if forced or self.options.covariance or self.frame.is_all_variables:
            return values
        return roles.role_of(name, values) or values

    def _cells(self, j: int) -> Sequence[str]:
        column = self.frame.columns[j]
        return () if isinstance(column, Numbers) else column

    def _starts_with_row_names(self) -> bool:
        header, columns = self.frame.header, self.frame.columns
        if header is None or not any(self._cells(0)):
            return False
        is_extra = self.options.covariance and len(columns) == len(self.frame.rows) + 1
        return not header[0] or (is_extra and any(self._cells(-1)))

    def _text_or_refusal(self, j: int, values: Floats, words: list[int]) -> str:
        cells = self._cells(j)
        measured = is_measured(values[~np.isnan(values)].tolist(), [cells[i] for i in words])
        if measured and not self._is_id_or_date(j):
            self.reader.refuse_word(j, words)
        return "text"

    def _is_id_or_date(self, j: int) -> bool:
        return any(p.fullmatch(roles.words_of(self.names[j])) for p in (roles.ID, roles.DATE))

    def _count_answers(self, j: int, has_words: bool) -> Counter[str] | None:
        """Return None unless the column has as few different cells as answers on a scale have."""
        counts, absent = Counter(self._cells(j)), {"", *map(key, self.options.na)}
        if self.options.covariance or len(counts) > 10 * MOST_LEVELS:
            return None
        counts = Counter({cell: n for cell, n in counts.items() if key(cell) not in absent})
        if answers.code_given(counts, self.orders):
            return counts
        levels = {key(cell) for cell in counts if not is_missing(cell)}
        return counts if has_words and len(levels) <= 2 * MOST_LEVELS else None

    def _read_words(self, worded: dict[int, Counter[str]], numeric: int) -> dict[int, Floats | str]:
        """Words are fitted on request, or if the table is a survey; not as a few side columns."""
        given = {j: c for j in worded if (c := answers.code_given(worded[j], self.orders))}
        codings = answers.code_columns({j: worded[j] for j in worded if j not in given})
        graded = sum(len(set(coding.values())) > 2 for coding in codings.values())
        is_survey = numeric < 2 or len(codings) + len(given) >= numeric or graded >= BATTERY
        # Numbers with a few words among them cannot be left out as text.
        is_mixed = {j: self._is_mostly_numbers(j) for j in codings}
        # Scripts rely on a plain table's numbers being fitted alone, whatever words it also holds.
        is_asked = bool(self.options.columns or self.orders)
        numbers_suffice = self.is_plain and numeric >= 2 and not is_asked
        numbers_suffice &= not any(is_mixed.values())
        is_survey = (is_survey and not numbers_suffice) or bool(self.options.columns)
        read = given | {
            j: coding
            for j, coding in codings.items()
            if self.names[j] in self.named
            or is_mixed[j]
            or (is_survey and not roles.LABEL.fullmatch(roles.words_of(self.names[j])))
        }
        found: dict[int, Floats | str] = {
            j: FEW_WORDS if not is_survey else "labels" for j in codings
        }
        found |= self._code(read, worded)
        unknown = {j: counts for j, counts in worded.items() if j not in found}
        others, has_answers = numeric + len(read), bool(read) and not numbers_suffice
        return found | self._without_order(unknown, others, has_answers, numbers_suffice)

    def _is_mostly_numbers(self, j: int) -> bool:
        values, words = self.reader.parse(j)
        return int((~np.isnan(values)).sum()) >= len(words) and not self._is_id_or_date(j)

    def _code(
        self, codings: dict[int, Coding], worded: dict[int, Counter[str]]
    ) -> dict[int, Floats]:
        # Columns whose codings agree share one notice.
        groups: list[tuple[Coding, list[int]]] = []
        for j, coding in sorted(codings.items(), key=lambda item: (-len(item[1]), item[0])):
            numbers = {key(cell): number for cell, number in coding.items()}
            group = next((group for group in groups if numbers.items() <= group[0].items()), None)
            if group is None:
                groups.append(group := (numbers, []))
            group[1].append(j)
        for _, members in groups:
            self.notices.append(
                f"Read {listed([self.names[j] for j in sorted(members)])} as "
                f"{answers.describe(codings[j] for j in members)}."
            )
        unanswered = {c for j in codings for c in worded[j] if c not in codings[j]}
        if words := sorted(cell for cell in unanswered if not is_missing(cell)):
            self.notices.append(f"Took {listed(words)} for missing values.")
        self.ordinal.update(codings)
        return {
            j: np.array([coding.get(cell, np.nan) for cell in self._cells(j)])
            for j, coding in codings.items()
        }

    def _without_order(
        self,
        unknown: dict[int, Counter[str]],
        others: int,
        has_answers: bool,
        numbers_suffice: bool,
    ) -> dict[int, str]:
        """Leave out words whose order is not known, unless the fit would then miss its subject."""
        repeated = {
            j: counts for j, counts in unknown.items() if 2 < 2 * len(counts) <= counts.total()
        }
        items = answers.in_batteries(repeated)
        is_subject = others < 2 or len(items) >= max(BATTERY, 0 if has_answers else others)
        is_subject &= not numbers_suffice
        found, is_survey = {}, has_answers or others < 2
        for j, counts in unknown.items():
            is_wanted = self.names[j] in self.named or (j in items and bool(self.options.columns))
            strays = answers.strays(counts)
            if strays and (is_survey or is_wanted):
                places = [i for i, cell in enumerate(self._cells(j)) if cell in strays]
                self.reader.refuse_word(j, places, OFF_SCALE)
            if j in repeated and (is_wanted or (is_subject and j in items)):
                self._ask_for_order(j, unknown, items)
            role = self._text_or_refusal(j, *self.reader.parse(j))
            found[j] = UNKNOWN_ORDER if j in items or (j in repeated and is_survey) else role
        return found

    def _ask_for_order(self, j: int, unknown: dict[int, Counter[str]], items: set[int]) -> NoReturn:
        alike = [k for k in unknown if k == j or (k in items and unknown[k] & unknown[j])]
        words = {key(c): c for k in alike for c in unknown[k] if not is_missing(c)}
        raise InputError(
            f"The order of the answers {listed(sorted(words.values()), 2 * MOST_LEVELS)} in "
            f"{listed([self.names[k] for k in alike])} is not known. Give it with --levels "
            "LOWEST,...,HIGHEST, declare what is no answer with --na TEXT, or choose other "
            "columns with --columns."
        )
