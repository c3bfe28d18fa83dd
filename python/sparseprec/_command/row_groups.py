"""The groups of rows in the column of --by: their labels, their order and their rows."""

import re
from argparse import Namespace
from collections.abc import Collection, Sequence

from sparseprec._base.errors import InputError
from sparseprec._command.wording import notice
from sparseprec._input.tables.selection import _items, listed
from sparseprec._input.tables.types import Table

# A number as the reader spells it, and a month, day or time that sorts as text.
NUMBER = re.compile(r"-?\d+(\.\d+)?(e[+-]\d+)?", re.ASCII)
ISO_DATE = re.compile(r"\d{4}-(0[1-9]|1[0-2])(-\d\d([ T]\d\d:\d\d(:\d\d)?)?)?", re.ASCII)
# More numbers than this are a measurement if some have a fraction, or if many are in one row.
FEW_GROUPS = 20


def labels_in(table: Table) -> list[str]:
    return sorted(set(table.groups or ()) - {""})


def describe(flags: Namespace, labels: Sequence[str]) -> str:
    held = listed(labels) or "all are missing"
    return f"--by {flags.by!r} holds {len(labels)} group(s): {held}."


def refuse_unknown(
    flags: Namespace, labels: Sequence[str], flag: str, named: Sequence[str]
) -> None:
    if unknown := [label for label in named if label not in labels]:
        raise InputError(f"{flag} names {listed(unknown)}, but {describe(flags, labels)}")


def unlabelled(flags: Namespace, table: Table) -> str | None:
    """Describe the rows that have no group, if there are any."""
    pairs = zip(table.places, table.groups or (), strict=True)
    if places := [place for place, label in pairs if not label]:
        return f"{len(places)} row(s) with no {flags.by!r}, the first at {places[0]}"
    return None


def rows_of(flags: Namespace, table: Table, labels: Collection[str]) -> Table:
    """Return the rows of these groups, in the order of the file."""
    if fault := unlabelled(flags, table):
        notice(f"Left out {fault}.")
    if flags.log_returns or flags.prewhiten:
        notice("Took all the rows for one series, and split it into the groups only afterwards.")
    return table.take_rows([i for i, label in enumerate(table.groups or ()) if label in labels])


def split(flags: Namespace, table: Table) -> dict[str, Table]:
    """Return each group of a joint fit, in their order."""
    labels = sorted(labels_in(table), key=str.casefold)
    if len(labels) < 2:
        raise InputError(f"{describe(flags, labels)} A joint fit needs at least two.")
    order = _stated_order(flags, labels) if flags.order else _natural_order(labels)
    rows: dict[str, list[int]] = {label: [] for label in order or labels}
    table = rows_of(flags, table, rows)
    for i, label in enumerate(table.groups or ()):
        rows[label].append(i)
    _refuse_lone_rows(flags, table, rows)
    if order is None and flags.penalty == "sequence" and len(labels) > 2:
        raise InputError(
            "--penalty sequence needs the order of the groups, which only numbers and dates such "
            f"as 2020-12-31 give. {describe(flags, labels)} List them with --order."
        )
    return {label: table.take_rows(own) for label, own in rows.items()}


def _natural_order(labels: list[str]) -> list[str] | None:
    if all(map(NUMBER.fullmatch, labels)):
        return sorted(labels, key=float)
    return labels if all(map(ISO_DATE.fullmatch, labels)) else None


def _stated_order(flags: Namespace, labels: list[str]) -> list[str]:
    order = list(_items(flags.order, dict.fromkeys(labels, 0)))
    refuse_unknown(flags, labels, "--order", order)
    if len(set(order)) < max(len(order), 2):
        raise InputError(f"--order must name at least two groups, each once, not {listed(order)}.")
    if others := [label for label in labels if label not in order]:
        notice(f"Left out the group(s) {listed(others)}, which --order does not name.")
    return order


def _refuse_lone_rows(flags: Namespace, table: Table, rows: dict[str, list[int]]) -> None:
    """Refuse a group of one row, and the kinds of column that make many."""
    lone = [label for label, own in rows.items() if len(own) < 2]
    are_numbers = all(map(NUMBER.fullmatch, rows))
    has_fractions = are_numbers and not all(float(label).is_integer() for label in rows)
    is_many = len(rows) > FEW_GROUPS and not flags.order
    if (is_many and has_fractions) or len(lone) > max(len(rows) / 2, 2):
        kind = "a measurement" if are_numbers else "a name for each row"
        raise InputError(
            f"--by {flags.by!r} has {len(rows):,} different values in {len(table.values):,} rows, "
            f"so it looks like {kind}. Pass a column that sorts the rows into a few groups."
        )
    if lone:
        raise InputError(
            f"In --by {flags.by!r}, the group(s) {listed(lone)} have only one row, the first at "
            f"{table.places[rows[lone[0]][0]]}, and so no correlations. Merge them with others, "
            "or name the groups to fit with --order."
        )
