"""Which columns the flags name."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from itertools import count

from sparseprec._base.errors import InputError
from sparseprec._input.tables.types import ReadOptions


def select(names: Sequence[str], options: ReadOptions) -> tuple[list[int], set[str]]:
    """Return the places of the columns to read, and the names that were asked for one by one."""
    side = {flag: [name] for flag, name in options.side_columns.items()}
    for flag, wanted in ({"--drop": options.drop, "--keep": options.keep} | side).items():
        if unknown := [name for name in wanted if name not in names]:
            raise InputError(
                f"{flag} names {listed(unknown)}, but the columns are {listed(names)}."
            )
    places = {name: j for j, name in enumerate(names)}
    chosen = {places[name] for name in options.keep} if options.columns else set(places.values())
    named = set(options.keep)
    for item in _items(options.columns, places):
        named |= {item} & places.keys()
        chosen.update(_matches(item, places, "--columns"))
    others = {*options.drop, *options.side_columns.values()}
    return [j for j in sorted(chosen) if names[j] not in others], named


def stated_ordinal(names: Sequence[str], options: ReadOptions) -> frozenset[str]:
    if not options.ordinal:
        return frozenset()
    places = {name: j for j, name in enumerate(names)}
    items = _items(options.ordinal, places)
    return frozenset(names[j] for item in items for j in _matches(item, places, "--ordinal"))


def _items(lists: Sequence[str], places: dict[str, int]) -> Iterator[str]:
    for text in lists:
        yield from [text] if text in places else filter(None, map(str.strip, text.split(",")))


def _matches(item: str, places: dict[str, int], flag: str) -> Sequence[int]:
    """A name wins over a range of names, that over positions, and those over a pattern."""
    if item in places:
        return [places[item]]
    ranges = [
        (item[:at].strip(), item[at + len(mark) :].strip())
        for mark in (":", "..", "-")
        for at in range(len(item))
        if item.startswith(mark, at)
    ]
    ends = [(places[a], places[b]) for a, b in ranges if a in places and b in places]
    ends += [
        (int(a) - 1, int(b) - 1)
        for a, b in (*ranges, (item, item))
        if all(end.isdecimal() and len(end) < 10 and 0 < int(end) <= len(places) for end in (a, b))
    ]
    if ends:
        return range(min(ends[0]), max(ends[0]) + 1)
    if found := [j for name, j in places.items() if fnmatchcase(name, item)]:
        return found
    raise InputError(
        f"{flag} has {item!r}, which is no column's name, no range such as FIRST:LAST or 3:10, "
        f"and no pattern that matches. The {len(places)} columns are {listed(list(places))}."
    )


def listed(names: Sequence[str], most: int = 8) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(repr, names[:most])) + more


def default_names(size: int) -> list[str]:
    return [f"V{j}" for j in range(1, size + 1)]


def distinct_names(header: Sequence[str], notices: list[str]) -> list[str]:
    names = [name or other for name, other in zip(header, default_names(len(header)), strict=True)]
    taken, seen, renamed = set(names), set(), []
    suffixes: dict[str, Iterator[int]] = defaultdict(lambda: count(1))
    for j, name in enumerate(names):
        if name in seen:
            names[j] = next(new for k in suffixes[name] if (new := f"{name}.{k}") not in taken)
            taken.add(names[j])
            renamed.append(names[j])
        seen.add(name)
    if renamed:
        notices.append(f"Some names repeat. The later columns are called {listed(renamed)}.")
    return names
