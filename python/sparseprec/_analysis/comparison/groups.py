"""Which rows belong to which group and to which pair, and the table that is permuted."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sparseprec._base.errors import InputError, name_variables
from sparseprec._base.types import Floats, Ints
from sparseprec._input.groups import in_group, read_labels
from sparseprec._input.samples import Dataset, correlation
from sparseprec._input.samples.prepare import refuse_uninformative
from sparseprec._input.samples.weights import in_rows

LEAST_ROWS = 3


@dataclass(frozen=True, eq=False)
class Groups:
    """Rows of a `Dataset`. If the groups are paired, partners stand at the same place."""

    labels: tuple[str, str]
    rows: tuple[Ints, Ints]
    is_paired: bool


def find_groups(data: Dataset, groups: Any, paired: Any) -> Groups:
    """Read labels and pairs, which count the user's rows. A dropped row takes its partner along."""
    n = len(data.require_samples("A comparison"))
    kept = np.ones(n, dtype=bool) if data.kept is None else data.kept
    labels, codes = _levels(groups, "groups", len(kept))
    if len(labels) != 2:
        shown = ", ".join(map(repr, labels[:4])) + (", ..." if len(labels) > 4 else "")
        raise InputError(f"groups must hold two labels, but holds {len(labels)}: {shown}.")
    rows = [np.flatnonzero(codes == code) for code in (0, 1)]
    is_flag = isinstance(paired, bool | np.bool_)
    if not is_flag:
        rows = _by_subject(rows, paired, labels, len(kept))
    elif paired and len(rows[0]) != len(rows[1]):
        raise InputError(
            f"paired=True needs groups of one size, but they have {len(rows[0])} and "
            f"{len(rows[1])} rows. Leave out the rows that have no partner."
        )
    is_paired = not is_flag or bool(paired)
    usable = [kept[rows[0]] & kept[rows[1]]] * 2 if is_paired else [kept[own] for own in rows]
    first, second = ((np.cumsum(kept) - 1)[own[use]] for own, use in zip(rows, usable, strict=True))
    for label, own in zip(labels, (first, second), strict=True):
        if len(own) < LEAST_ROWS:
            raise InputError(
                f"The group {label!r} has {len(own)} usable row(s), but needs {LEAST_ROWS}."
            )
    return Groups((labels[0], labels[1]), (first, second), is_paired)


def _levels(values: Any, name: str, n: int) -> tuple[list[str], Ints]:
    distinct, codes = read_labels(values, name, n)
    return list(map(str, distinct)), codes


def _by_subject(rows: list[Ints], paired: Any, labels: list[str], n: int) -> list[Ints]:
    subjects, codes = _levels(paired, "paired, unless it is True or False,", n)
    for label, own in zip(labels, rows, strict=True):
        counts = np.bincount(codes[own], minlength=len(subjects))
        if len(wrong := np.flatnonzero(counts != 1)):
            raise InputError(
                f"In paired, each subject needs one row in each group, but {subjects[wrong[0]]!r} "
                f"has {counts[wrong[0]]} in the group {label!r}."
            )
    return [own[np.argsort(codes[own])] for own in rows]


def checked_group(data: Dataset, rows: Ints, label: str) -> Dataset:
    """Return one group's rows, refused as they would be in a fit of their own."""
    group = data.take(np.sort(rows))
    if data.options.constant == "error":
        with in_group(label):
            refuse_uninformative(group)
    elif len(lone := np.flatnonzero(group.isolated & ~data.isolated)):
        raise InputError(
            f"The group {label!r} is constant in {name_variables(lone.tolist(), data.names)}, but "
            "the table is not, so its rows cannot be exchanged with the other's. Leave it out."
        )
    return group


def pooled(data: Dataset, groups: Groups) -> Dataset:
    """Return the first group's rows and then the second's, each on a common scale.

    Otherwise groups that differ in their means or scales would give the mixed groups edges that
    neither has. The change leaves each group's own correlations as they are.
    """
    options = replace(data.options, standardize=True, assume_centered=False)
    data = replace(data, options=options)
    parts = [data.take(rows) for rows in groups.rows]
    tables = [_standardised(part) for part in parts]
    if data.is_ordinal is not None:
        raw = [part.require_samples("A comparison") for part in parts]
        for index in np.flatnonzero(data.is_ordinal):
            columns = _on_common_categories(*(table[:, index] for table in raw))
            tables[0][:, index], tables[1][:, index] = columns
    weights = None
    if data.weights is not None:
        own = [data.weights[rows] for rows in groups.rows]
        weights = in_rows(np.concatenate([each / each.mean() for each in own]))
    return Dataset.from_samples(
        np.vstack(tables),
        options,
        data.names,
        weights=weights,
        is_ordinal=data.is_ordinal,
        threads=data.threads,
    )


def _standardised(group: Dataset) -> Floats:
    samples = group.require_samples("A comparison")
    if group.options.correlation in ("spearman", "kendall", "nonparanormal"):
        return correlation.normal_scores(samples, group.weights)
    return np.asarray((samples - group.location) / group.spread * ~group.isolated)


def _on_common_categories(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """Number the categories if both groups have equally many, which undoes a change of codes."""
    levels = [np.unique(column[~np.isnan(column)]) for column in (first, second)]
    if len(levels[0]) != len(levels[1]):
        return first, second
    return first, np.append(levels[0], np.nan)[np.searchsorted(levels[1], second)]
