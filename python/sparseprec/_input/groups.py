"""Several groups with the same variables: their labels, their order and their matrices."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from sparseprec._base.checks import check_number
from sparseprec._base.errors import InputError, name_variables
from sparseprec._base.types import Ints, Names
from sparseprec._input.covariance import Covariance, check_covariance, column_names


def naming(label: Any) -> str:
    """Return what opens a message about one group."""
    return f"In the group {label!r}: "


@contextmanager
def in_group(label: Any) -> Iterator[None]:
    """Name the group in any error about its input."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{naming(label)}{error}") from None


def read_labels(values: Any, name: str, n: int) -> tuple[list[Any], Ints]:
    """Return the distinct labels, sorted, and each row's place among them."""
    given = np.asarray(values, dtype=object)
    if isinstance(values, np.ndarray) and values.dtype == "M8[ns]":
        # As objects, NumPy's finest times would become whole numbers.
        given = values.astype("M8[us]").astype(object)
    if given.shape != (n,):
        raise InputError(
            f"{name} must hold a label for each of the {n} rows, but is of shape {given.shape}."
        )
    listed = (values if np.ma.isMaskedArray(values) else given).tolist()
    if unknown := sum(map(_is_missing, listed)):
        raise InputError(f"{name} has {unknown} missing label(s). Leave out those rows.")
    try:
        distinct = sorted(set(listed))
    except TypeError:
        raise InputError(f"{name} must hold labels of one kind: numbers, or text.") from None
    places = {value: place for place, value in enumerate(distinct)}
    return list(map(_plain, distinct)), np.array([places[at] for at in listed], dtype=np.int64)


def _is_missing(value: Any) -> bool:
    # NaN, NaT and pandas' NA are not equal to themselves.
    is_itself = value == value
    return value is None or not (is_itself is True or is_itself is np.True_)


def _plain(label: Any) -> Any:
    return label.item() if isinstance(label, np.number | np.str_ | np.bool_) else label


def holds_tables(given: Any) -> bool:
    """Tell a table for each group from the rows of one table."""
    # The shape comes first, since one of SciPy's sparse formats is a dict.
    if hasattr(given, "shape"):
        return len(given.shape) == 3
    if isinstance(given, Sequence) and not isinstance(given, str):
        return not given or _is_table(given[0])
    return isinstance(given, Mapping)


def _is_table(given: Any) -> bool:
    if hasattr(given, "shape"):
        return len(given.shape) == 2
    return isinstance(given, list | tuple) and len(given) > 0 and np.ndim(given[0]) == 1


def by_label(given: Any, name: str) -> dict[Any, Any]:
    """Return a matrix or table for each group, in the order given. A list counts from 0."""
    if not holds_tables(given):
        raise InputError(f"{name} must be a list, a dict or a 3-D array, with one entry a group.")
    entries = given.items() if isinstance(given, Mapping) else enumerate(given)
    groups = {_plain(label): table for label, table in entries}
    if not groups:
        raise InputError(f"{name} holds no group.")
    if len(set(map(str, groups))) < len(groups):
        raise InputError(f"Two groups of {name} have labels that read alike. Rename one.")
    return groups


def for_each_group(given: Any, labels: Sequence[Any], name: str) -> list[Any]:
    """Return the entries of a list, or those of a dict or a pandas series by label."""
    if hasattr(given, "keys"):
        if set(given.keys()) != set(labels):
            raise InputError(
                f"{name} must have an entry for each of the groups {list(labels)}, and no other, "
                f"but has {list(given.keys())}."
            )
        return [given[label] for label in labels]
    if (
        isinstance(given, str)
        or not np.iterable(given)
        or len(listed := list(given)) != len(labels)
    ):
        raise InputError(f"{name} must hold a number for each of the {len(labels)} groups.")
    return listed


def check_group_weights(weights: Any, labels: Sequence[Any]) -> tuple[float, ...]:
    listed = [1.0] * len(labels) if weights is None else for_each_group(weights, labels, "weights")
    return tuple(check_number(at, "Each of weights", positive=True, finite=True) for at in listed)


def match_columns(tables: Mapping[Any, Any]) -> tuple[Names, list[Ints | None]]:
    """Return the first names of any table, and where each table has them, if in another order."""
    named = {label: own for label, table in tables.items() if (own := column_names(table))}
    if not named:
        return None, [None] * len(tables)
    first, names = next(iter(named.items()))
    orders: list[Ints | None] = []
    for label in tables:
        own = named.get(label, names)
        for has, lacks, listed, other in (
            (first, label, names, set(own)),
            (label, first, own, set(names)),
        ):
            if lone := [at for at, name in enumerate(listed) if name not in other]:
                raise InputError(
                    f"The groups have different columns: the group {lacks!r} lacks "
                    f"{name_variables(lone, listed)} of the group {has!r}. Keep the columns that "
                    "all groups have."
                )
        places = {name: at for at, name in enumerate(own)}
        if own != names and not len(own) == len(places) == len(names):
            raise InputError(
                f"The columns of the groups {first!r} and {label!r} cannot be matched, since a "
                "name is repeated. Rename them."
            )
        orders.append(None if own == names else np.array([places[name] for name in names]))
    return names, orders


def check_same_size(sizes: Mapping[Any, int]) -> None:
    (first, size), *others = sizes.items()
    for label, own in others:
        if own != size:
            raise InputError(
                f"The groups have different columns: the group {first!r} has {size} variables, "
                f"but the group {label!r} has {own}."
            )


def check_covariances(given: Any, name: str) -> dict[Any, Covariance]:
    """Return each group's S, checked, with the variables in one order."""
    matrices, checked = by_label(given, name), {}
    names, orders = match_columns(matrices)
    for (label, matrix), order in zip(matrices.items(), orders, strict=True):
        with in_group(label):
            S = check_covariance(matrix)
        ordered = (
            S.matrix if order is None else np.ascontiguousarray(S.matrix[np.ix_(order, order)])
        )
        checked[label] = Covariance(ordered, names, S.n_samples)
    check_same_size({label: S.size for label, S in checked.items()})
    return checked
