"""The flags that change a table before it is fitted or verified."""

from argparse import Namespace
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sparseprec import preprocessing
from sparseprec._base.errors import InputError, name_variables
from sparseprec._base.types import Floats
from sparseprec._command.wording import notice
from sparseprec._input.tables.selection import listed
from sparseprec._input.tables.types import Table


@dataclass(frozen=True)
class NamedColumns:
    """As much of a data frame as lets the library name the columns."""

    values: Floats
    columns: tuple[str, ...]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return self.values


def _log(table: Table) -> Table:
    if (bad := np.flatnonzero((table.values <= 0).any(axis=0))).size:
        raise InputError(
            f"--log needs positive values. Look at {name_variables(bad.tolist(), table.names)}."
        )
    return replace(table, values=np.log(table.values))


def _log_returns(table: Table) -> Table:
    return _with_last_rows(
        table, preprocessing.log_returns(NamedColumns(table.values, table.names))
    )


def _clr(table: Table) -> Table:
    """A row with a gap has no log-ratios, and becomes missing as a whole."""
    is_whole = ~np.isnan(table.values).any(axis=1)
    if not is_whole.any():
        raise InputError("--clr needs whole rows, but every row has a missing value.")
    if not is_whole.all():
        notice(f"--clr needs whole rows, so it leaves out {(~is_whole).sum()} with missing values.")
    values = np.full_like(table.values, np.nan)
    values[is_whole] = preprocessing.clr(NamedColumns(table.values[is_whole], table.names))
    return replace(table, values=values, ordinal=())


def _prewhiten(table: Table) -> Table:
    return _with_last_rows(table, preprocessing.prewhiten(NamedColumns(table.values, table.names)))


def _drop_copies(table: Table) -> Table:
    values, kept = preprocessing.drop_copies(
        NamedColumns(table.values, table.names), return_indices=True
    )
    names = tuple(table.names[j] for j in kept)
    if copies := [table.names[j] for j in np.setdiff1d(range(len(table.names)), kept)]:
        notice(f"Left out {listed(copies)}: copies of earlier columns.")
    ordinal = tuple(name for name in table.ordinal if name in names)
    return replace(table, values=values, names=names, ordinal=ordinal)


def _with_last_rows(table: Table, values: Floats) -> Table:
    """A return or a residual has the place, weight and group of the later of its rows."""
    last = table.take_rows(range(len(table.values) - len(values), len(table.values)))
    return replace(last, values=values, ordinal=())


# In the order in which they apply.
TRANSFORMS = {
    "--log": _log,
    "--log-returns": _log_returns,
    "--clr": _clr,
    "--prewhiten": _prewhiten,
    "--drop-copies": _drop_copies,
}
IN_WORDS = {
    "--log": "Values were replaced by their logarithms.",
    "--log-returns": "Prices were replaced by their log returns.",
    "--clr": "Counts were replaced by their centred log-ratios.",
    "--prewhiten": "Each series was replaced by the residuals of its autoregression.",
    "--drop-copies": "Copies of an earlier column were left out.",
}
LOGARITHMS = ("--log", "--log-returns", "--clr")


def chosen(flags: Namespace) -> list[str]:
    """Return the transforms that the flags ask for, if they can go together."""
    names = [name for name in TRANSFORMS if getattr(flags, name[2:].replace("-", "_"))]
    if names and flags.covariance:
        raise InputError(f"{names[0]} needs samples, so it cannot go with --covariance.")
    if len(logarithms := [name for name in names if name in LOGARITHMS]) > 1:
        raise InputError(f"{' and '.join(logarithms)} each take logarithms. Pass one of them.")
    return names


def in_words(flags: Namespace) -> str:
    """Return what the flags did to the table, for a paragraph of methods."""
    sentences = [IN_WORDS[name] for name in chosen(flags)]
    if flags.half_life is not None:
        sentences.append(f"Rows were weighted by age, with a half-life of {flags.half_life:g}.")
    return " ".join(sentences)
