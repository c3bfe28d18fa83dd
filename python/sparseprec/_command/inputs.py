"""From the flags to a table and an estimator."""

from argparse import Namespace
from collections import Counter
from dataclasses import fields
from typing import Any

import numpy as np

from sparseprec._base.errors import InputError
from sparseprec._command import transforms
from sparseprec._command.wording import notice
from sparseprec._estimators.base import PrecisionEstimator
from sparseprec._estimators.clime import Clime
from sparseprec._estimators.graphical_lasso import GraphicalLasso
from sparseprec._estimators.sparse_precision import SparsePrecision
from sparseprec._input.structure import Structure
from sparseprec._input.tables.read import read_rows, read_table
from sparseprec._input.tables.selection import listed
from sparseprec._input.tables.types import ReadOptions, Table

STRUCTURE_FLAGS = ("require", "forbid", "max_degree", "min_degree", "tree", "forest")


def given(flags: Namespace, *names: str) -> dict[str, Any]:
    values = {name: getattr(flags, name) for name in names}
    return {
        name: value for name, value in values.items() if value is not None and value is not False
    }


def load_table(flags: Namespace) -> Table:
    steps = transforms.chosen(flags)
    table = read_table(
        flags.file,
        ReadOptions(**{field.name: getattr(flags, field.name) for field in fields(ReadOptions)}),
    )
    for text in table.notices:
        notice(text)
    gaps = np.isnan(table.values)
    if gaps.any() and flags.missing in (None, "error"):
        raise InputError(
            f"{flags.file} has {gaps.sum()} missing value(s), the first at {table.first_missing}. "
            f"Pass --missing listwise to use the {(~gaps.any(axis=1)).sum()} complete rows of "
            f"{len(gaps)}, or --missing pairwise to use, for each pair, the rows that hold both."
        )
    for step in steps:
        table = transforms.TRANSFORMS[step](table)
    return table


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


def input_options(flags: Namespace) -> dict[str, Any]:
    options = given(flags, "n_samples", "missing", "correlation", "repair")
    return options | ({"covariance": "precomputed"} if flags.covariance else {})


def make_estimator(flags: Namespace) -> PrecisionEstimator:
    options = input_options(flags) | given(flags, "ebic_gamma", "time_limit", "threads")
    if flags.method not in ("glasso", "clime"):
        _refuse(flags, ["alpha"], "--method glasso or clime")
        knowledge = given(flags, *STRUCTURE_FLAGS)
        names = {"require": "required", "forbid": "forbidden"}
        structure = (
            Structure(**{names.get(name, name): value for name, value in knowledge.items()})
            if knowledge
            else None
        )
        options |= given(flags, "method", "k", "big_m", "ridge")
        return SparsePrecision(**options, structure=structure, certificate=bool(flags.certificate))
    is_lasso = flags.method == "glasso"
    unused = ["k", "big_m", "ridge", *STRUCTURE_FLAGS, "certificate"]
    _refuse(
        flags,
        [name for name in unused if not (is_lasso and name in ("forbid", "certificate"))],
        "another --method",
    )
    options |= {"alpha": "ebic" if flags.alpha is None else flags.alpha, "standardize": True}
    if is_lasso:
        return GraphicalLasso(
            **options, forbidden=flags.forbid or (), certificate=bool(flags.certificate)
        )
    return Clime(**options)


def _refuse(flags: Namespace, names: list[str], need: str) -> None:
    if unused := given(flags, *names):
        raise InputError(f"--{next(iter(unused)).replace('_', '-')} needs {need}.")
