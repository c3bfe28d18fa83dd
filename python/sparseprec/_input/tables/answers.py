"""Gives numbers to answers in words, and reads what a file's value labels say of its codes."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import pairwise

import numpy as np

from sparseprec._base.errors import InputError
from sparseprec._input.tables.cells import is_missing, parse_either
from sparseprec._input.tables.scales import is_known, is_no_answer, key, numbered, scales

# The number of each answer of a column, as it is spelled there. One that is left out is missing.
Coding = dict[str, float]
MOST_LEVELS = 12
# With fewer answers than this, a step that nobody chose is no sign of a shorter scale.
ENOUGH_ANSWERS = 30


def parse_levels(text: str) -> dict[str, float]:
    """Return the number of each answer of one --levels."""
    words = [word.strip() for word in text.split(" < " if " < " in text else ",")]
    if len(words) == 1:
        words = [word.strip() for word in text.split("<")]
    levels = {key(word): float(rank) for rank, word in enumerate(words, 1)}
    if len(words) < 2 or len(levels) < len(words) or not all(words):
        raise InputError(
            f"--levels needs two or more different answers, lowest first, such as "
            f"'low,middle,high', and not {text!r}."
        )
    return levels


def code_given(answers: Iterable[str], orders: Sequence[Mapping[str, float]]) -> Coding | None:
    """Return the coding by the first of the user's orders that holds all the answers."""
    answers = list(answers)
    return next(filter(None, (_ranks(answers, order) for order in orders)), None)


def code_columns(columns: Mapping[int, Counter[str]]) -> dict[int, Coding]:
    """Return a coding for each column, of counts of its answers, whose order can be told."""
    codings, by_scale = {}, defaultdict[int, dict[int, Coding]](dict)
    shared = in_batteries(columns)
    for j, answers in columns.items():
        if found := find_scale(answers):
            by_scale[found[0]][j] = found[1]
        elif coding := _own_numbers(answers, j in shared):
            codings[j] = coding
    for at, ranks in by_scale.items():
        codings |= _space_evenly(at, ranks, {j: columns[j].total() for j in ranks})
    return codings


def find_scale(answers: Collection[str]) -> tuple[int, Coding] | None:
    """Return the index of the scale that the answers are on, and their ranks."""
    if not any(map(is_known, answers)):
        return None
    found = []
    for at, scale in enumerate(scales()):
        ranks = _ranks(answers, scale.ranks)
        # Two words of one rank, such as "rarely" and "seldom", leave the order open.
        if ranks and len(set(ranks.values())) == len(set(map(key, ranks))):
            found.append((at, ranks))
    best = max(found, key=lambda item: len(item[1]), default=None)
    return best if best and not all(map(_is_blank, best[1])) else None


def in_batteries(columns: Mapping[int, Collection[str]]) -> set[int]:
    """Return the columns that share two answers with other columns, as the items of a test do."""
    words = {
        j: {key(cell) for cell in cells if not _is_blank(cell) and parse_either(cell) is None}
        for j, cells in columns.items()
    }
    uses = Counter(word for found in words.values() for word in found)
    return {j for j, found in words.items() if sum(uses[word] > 1 for word in found) >= 2}


def strays(answers: Counter[str]) -> list[str]:
    """Return the few cells that keep a column from being on a known scale, if that is so."""
    others = [cell for cell in answers if not is_known(cell) and not _is_blank(cell)]
    known = [cell for cell in answers if is_known(cell)]
    is_rare = 10 * sum(answers[cell] for cell in others) <= sum(answers[cell] for cell in known)
    return others if is_rare and len(known) > 1 and find_scale(known) else []


def unanswered_codes(labels: Mapping[float, str], present: np.ndarray) -> list[float]:
    """Return the codes labelled "Don't know" or the like, unless they lie amid the answers."""
    codes = [code for code, label in labels.items() if is_no_answer(label) and code in present]
    others = [*present[~np.isin(present, codes)]]
    others += [code for code, label in labels.items() if is_known(label) and code not in codes]
    return [code for code in codes if not others or not min(others) < code < max(others)]


def is_in_order(ranks: Sequence[float]) -> bool:
    steps = [b - a for a, b in pairwise(ranks)]
    return all(step >= 0 for step in steps) or all(step <= 0 for step in steps)


def describe(codings: Iterable[Coding]) -> str:
    words = {
        number: cell
        for coding in codings
        for cell, number in coding.items()
        if parse_either(cell) is None
    }
    return ", ".join(f"{words[number][:40]!r} = {number:g}" for number in sorted(words))


def _is_blank(cell: str) -> bool:
    return is_missing(cell) or is_no_answer(cell)


def _ranks(answers: Iterable[str], ranks: Mapping[str, float]) -> Coding | None:
    found = {}
    for cell in answers:
        # "None" and "Not sure" are steps of some scales, and no answer on the others.
        if key(cell) in ranks:
            found[cell] = ranks[key(cell)]
        elif not _is_blank(cell):
            return None
    return found


def _own_numbers(answers: Collection[str], is_shared: bool) -> Coding | None:
    """Code answers such as "5 - Agree", of which some may be bare numbers."""
    coding, labelled = {}, {}
    for cell in answers:
        if _is_blank(cell):
            continue
        if found := numbered(cell):
            coding[cell], labelled[cell] = found.number, found
        elif (number := parse_either(cell)) is not None and number.is_integer():
            coding[cell] = number
        else:
            return None
    pairs = {(found.number, key(found.label)) for found in labelled.values()}
    if not pairs or any(len(set(side)) < len(pairs) for side in zip(*pairs, strict=True)):
        return None
    if all(is_known(found.label) for found in labelled.values()):
        return coding
    # "1 - North" and "2 - South" in a single column are more likely names than steps.
    ends = {min(coding.values()), max(coding.values())}
    is_anchored = len(labelled) < len(coding) and ends <= {number for number, _ in pairs}
    is_marked = all(found.is_marked for found in labelled.values())
    return coding if is_marked and (is_shared or is_anchored) else None


def _space_evenly(
    at: int, columns: Mapping[int, Coding], sizes: Mapping[int, int]
) -> dict[int, Coding]:
    """Number the steps of a scale from 1, with the steps that only other columns show.

    A file may hold two lengths of one scale, such as five and seven steps of agreement. A column
    has a length of its own if it lacks two inner steps, or lacks one as another column does.
    """
    if at == 0:
        # No and yes are 0 and 1.
        return {j: {cell: rank / 2 for cell, rank in ranks.items()} for j, ranks in columns.items()}
    steps = {j: frozenset(ranks.values()) for j, ranks in columns.items()}
    if any(key(cell) in scales()[at].lower for ranks in columns.values() for cell in ranks):
        # Whoever offers "strongly agree" also offers "strongly disagree".
        steps = {j: own | {-r for r in own if r == int(r)} for j, own in steps.items()}
    every, uses = frozenset().union(*steps.values()), Counter(steps.values())
    codings = {}
    for j, own in steps.items():
        lacking = sum(min(own) < rank < max(own) for rank in every - own)
        is_shorter = sizes[j] >= ENOUGH_ANSWERS and lacking >= (1 if uses[own] > 1 else 2)
        order = sorted(own if is_shorter else every)
        codings[j] = {cell: order.index(rank) + 1.0 for cell, rank in columns[j].items()}
    return codings
