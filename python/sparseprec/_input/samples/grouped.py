"""The rows of several groups, from one table with labels or from a table for each."""

import numbers
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sparseprec._base.errors import InputError
from sparseprec._base.types import Floats, Ints, Names
from sparseprec._input.covariance import column_names
from sparseprec._input.groups import (
    by_label,
    check_covariances,
    check_same_size,
    for_each_group,
    holds_tables,
    in_group,
    match_columns,
    read_labels,
)
from sparseprec._input.samples.dataset import Dataset
from sparseprec._input.samples.options import InputOptions, check_options, own_options
from sparseprec._input.samples.ordinal import (
    Categories,
    check_same_categories,
    ordered_categories,
    ordinal_columns,
)
from sparseprec._input.samples.prepare import as_samples, prepare, refuse_weights_of_a_matrix
from sparseprec._input.samples.weights import check_weights


@dataclass(frozen=True, eq=False, kw_only=True)
class GroupedRows:
    """``codes`` gives each row's place among ``labels``. Separate tables stand in turn.

    ``is_ordered`` is False if only the alphabet put the labels in their order.
    """

    samples: Floats
    names: Names
    categories: Categories
    labels: list[Any]
    codes: Ints
    is_ordered: bool = True


def read_rows(X: Any, y: Any, options: InputOptions, names: Names = None) -> GroupedRows:
    """``names`` stand in for the column names that arrays lack."""
    how = {"allow_nan": options.missing != "error", "by_order": options.correlation == "polychoric"}
    if holds_tables(X):
        refuse_labels_of_tables(y)
        return _stacked(by_label(X, "X"), names, how)
    if y is None:
        # scikit-learn's checks look for the first words.
        raise InputError(
            "A joint fit requires y to be passed, but the target y is None. Pass the group of each "
            "row as y, or a dict or a list of tables as X."
        )
    names = names or column_names(X)
    samples = as_samples(X, names, **how)
    labels, codes = read_labels(y, "y", len(samples))
    is_ordered = not isinstance(labels[0], str)
    dtype = getattr(y, "dtype", None)
    if dtype is not None and (getattr(dtype, "ordered", False) or type(dtype).__name__ == "Enum"):
        order = np.argsort([list(dtype.categories).index(label) for label in labels])
        labels, codes, is_ordered = [labels[at] for at in order], np.argsort(order)[codes], True
    return GroupedRows(
        samples=samples,
        names=names,
        categories=ordered_categories(X),
        labels=labels,
        codes=codes,
        is_ordered=is_ordered,
    )


def refuse_labels_of_tables(y: Any) -> None:
    if y is not None:
        raise InputError("X holds a table for each group, so y must be None.")


def _stacked(tables: dict[Any, Any], given: Names, how: dict[str, bool]) -> GroupedRows:
    (names, orders), parts = match_columns(tables), {}
    categories: Categories = {}
    for (label, table), order in zip(tables.items(), orders, strict=True):
        if order is not None:
            table = table.iloc[:, order] if hasattr(table, "iloc") else table[:, order.tolist()]
        with in_group(label):
            # One number must stand for the same answer in every group.
            check_same_categories(table, categories, names, by_order=how["by_order"])
            parts[label] = as_samples(table, given or names, **how)
        categories = ordered_categories(table) | categories
    check_same_size({label: part.shape[1] for label, part in parts.items()})
    return GroupedRows(
        samples=np.vstack(list(parts.values())),
        names=given or names,
        categories=categories,
        labels=list(parts),
        codes=np.repeat(np.arange(len(parts)), list(map(len, parts.values()))),
    )


def prepare_groups(
    rows: GroupedRows, given: InputOptions, sample_weight: Any
) -> dict[Any, Dataset]:
    """Return each group, checked as a table of its own."""
    options, weights = check_options(given), check_weights(sample_weight, len(rows.samples))
    if options.correlation == "polychoric":
        is_ordinal = ordinal_columns(rows.samples, options.ordinal, rows.names, rows.categories)
        options.ordinal = np.flatnonzero(is_ordinal).tolist()
    threads, groups = getattr(given, "threads", None), {}
    for code, label in enumerate(rows.labels):
        own = rows.codes == code
        own_weights = None if weights is None else weights[own]
        with in_group(label):
            groups[label] = prepare(rows.samples[own], options, rows.names, own_weights, threads)
    return groups


def prepare_matrices(
    X: Any, given: InputOptions, names: Names, sample_weight: Any
) -> dict[Any, Dataset]:
    """Return each group's precomputed covariance. ``n_samples`` is one count, or one for each."""
    refuse_weights_of_a_matrix(sample_weight)
    matrices, groups = check_covariances(X, "X"), {}
    if given.n_samples is None or isinstance(given.n_samples, numbers.Real):
        counts = [given.n_samples] * len(matrices)
    else:
        counts = for_each_group(given.n_samples, list(matrices), "n_samples")
    for (label, S), count in zip(matrices.items(), counts, strict=True):
        with in_group(label):
            groups[label] = prepare(
                S, replace(own_options(given), n_samples=count), names or S.names
            )
    return groups
