"""From the flags to a table, and the options that make its S."""

from argparse import Namespace
from collections import Counter
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from sparseprec._base.errors import InputError
from sparseprec._command import transforms
from sparseprec._command.wording import flag_of, notice
from sparseprec._input.samples.ordinal import Categories, ordinal_columns
from sparseprec._input.samples.prepare import usable_rows
from sparseprec._input.tables.read import read_rows, read_table
from sparseprec._input.tables.selection import listed
from sparseprec._input.tables.types import ReadOptions, Table


def given(flags: Namespace, *names: str) -> dict[str, Any]:
    values = {name: getattr(flags, name) for name in names}
    return {
        name: value for name, value in values.items() if value is not None and value is not False
    }


def refuse(flags: Namespace, names: Sequence[str], need: str) -> None:
    """Refuse the first of these flags that was given, and say what it needs."""
    if unused := given(flags, *names):
        raise InputError(f"{flag_of(next(iter(unused)))} needs {need}.")


def load_table(flags: Namespace) -> Table:
    steps = transforms.chosen(flags)
    _check_row_flags(flags)
    table = read_table(
        flags.file,
        ReadOptions(**{field.name: getattr(flags, field.name) for field in fields(ReadOptions)}),
    )
    for text in table.notices:
        notice(text)
    gaps = np.isnan(table.values)
    if gaps.any() and flags.missing in (None, "error"):
        suits_em = flags.correlation in (None, "pearson")
        raise InputError(
            f"{flags.file} has {gaps.sum()} missing value(s), the first at {table.first_missing}. "
            f"Pass --missing listwise to use the {(~gaps.any(axis=1)).sum()} complete rows of "
            f"{len(gaps)}, or --missing pairwise to use, for each pair, the rows that hold both."
            + (" --missing em uses all the values, by maximum likelihood." if suits_em else "")
        )
    for step in steps:
        table = transforms.TRANSFORMS[step](table)
    return table if flags.half_life is None else _with_decay(table, flags.half_life)


def _check_row_flags(flags: Namespace) -> None:
    if flags.covariance:
        refuse(flags, ["weights", "half_life"], "samples, so it cannot go with --covariance")
    if flags.half_life is not None and not flags.half_life > 0:
        raise InputError(f"--half-life must be a positive number of rows, not {flags.half_life:g}.")
    if flags.ordinal and flags.correlation != "polychoric":
        raise InputError("--ordinal needs --correlation polychoric.")


def _with_decay(table: Table, half_life: float) -> Table:
    with np.errstate(over="ignore"):
        decay = 0.5 ** (np.arange(len(table.values))[::-1] / half_life)
    return replace(table, weights=decay if table.weights is None else decay * table.weights)


def read_groups(path: str | None, names: tuple[str, ...]) -> dict[str, str] | None:
    """Read each variable's group from the column after the one that holds their names."""
    if path is None:
        return None
    known = set(names)
    rows = read_rows(path, known)
    counts = Counter(j for row in rows for j, cell in enumerate(row[:-1]) if cell in known)
    at = max(counts, key=lambda j: (counts[j], -j), default=0)
    pairs = [row[at : at + 2] for row in rows if len(row) > at + 1]
    groups = {name: group for name, group in pairs if name in known and group}
    if not groups:
        raise InputError(
            f"{path} needs the variables' names in its first column, and groups in its second. "
            f"The names are {listed(names)}."
        )
    if others := [name for name in names if name not in groups]:
        notice(f"{path} gives no group for {listed(others)}.")
    return groups


def input_options(flags: Namespace, table: Table) -> dict[str, Any]:
    options = given(flags, "n_samples", "missing", "correlation", "repair")
    if flags.covariance:
        return options | {"covariance": "precomputed"}
    if flags.correlation == "polychoric":
        options["ordinal"] = _ordinal(flags, table)
    return options


def _ordinal(flags: Namespace, table: Table) -> list[str] | None:
    """Return the columns of --ordinal, or else those that the file declares or that look it."""
    if flags.ordinal:
        if stated := [name for name in table.names if name in table.stated_ordinal]:
            return stated
        raise InputError(f"--ordinal names none of the variables, which are {listed(table.names)}.")
    samples = table.values[usable_rows(table.values, flags.missing, table.weights)]
    declared: Categories = {j: () for j, name in enumerate(table.names) if name in table.ordinal}
    is_ordinal = ordinal_columns(samples, None, table.names, declared)
    ordinal = [table.names[j] for j in np.flatnonzero(is_ordinal)]
    if ordinal and (others := [table.names[j] for j in np.flatnonzero(~is_ordinal)]):
        notice(
            f"Took {listed(ordinal)} for ordinal, and {listed(others)} for continuous. To choose "
            "the ordinal ones, pass --ordinal LIST."
        )
    # With None, the library warns that no column is ordinal.
    return ordinal or None
