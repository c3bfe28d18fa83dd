"""The user's groups of variables, in any of the forms that tables and pictures take."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from sparseprec._base.errors import InputError
from sparseprec._base.types import Ints

GivenGroups: TypeAlias = Sequence[Any] | Mapping[Any, Any] | None
# The group of the variables that were given none.
OTHER = "other"


class Groups(NamedTuple):
    """The groups' names, and for each variable the index of its group, or -1 if it has none."""

    names: list[str]
    codes: Ints

    def of_each(self) -> np.ndarray:
        return np.array([*self.names, OTHER], dtype=object)[self.codes]


def asks_for_modules(groups: Any) -> bool:
    return isinstance(groups, str) and groups == "modules"


def read_groups(groups: Any, variables: Sequence[str]) -> Groups:
    """Take a group for each variable, in order or by name, or the members of each group."""
    if isinstance(groups, Groups):
        return groups
    by_name = {str(key): value for key, value in groups.items()} if hasattr(groups, "items") else {}
    known = by_name.keys() & set(variables)
    if isinstance(groups, Mapping) and by_name and all(map(_is_list, by_name.values())):
        # A tuple under a variable's name is that variable's group.
        are_labels = all(isinstance(by_name[name], tuple) for name in known)
        if not (known and are_labels):
            return _from_members(by_name, variables)
    if known:
        labels = [str(by_name[name]) if name in known else None for name in variables]
    elif (
        isinstance(groups, Mapping)
        or not isinstance(groups, Collection)
        or len(groups) != len(variables)
    ):
        raise InputError(
            f"groups must name the variables, or have one entry for each of the {len(variables)}."
        )
    else:
        labels = list(map(str, groups))
    names = [label for label in dict.fromkeys(labels) if label is not None]
    if OTHER in names:
        labels = [OTHER if label is None else label for label in labels]
    codes: dict[str | None, int] = {name: code for code, name in enumerate(names)}
    return Groups(names, np.array([codes.get(label, -1) for label in labels], dtype=np.int64))


def _is_list(value: Any) -> bool:
    return isinstance(value, Collection) and not isinstance(value, str | bytes)


def _from_members(members: dict[str, Any], variables: Sequence[str]) -> Groups:
    names, codes = list(members), np.full(len(variables), -1, dtype=np.int64)
    indices: dict[Any, int] = {name: index for index, name in enumerate(variables)}
    indices |= {index: index for index in range(len(variables))}
    for code, name in enumerate(names):
        for member in members[name]:
            if _is_list(member) or isinstance(member, bool | np.bool_) or member not in indices:
                raise InputError(f"groups puts {member!r} in {name!r}, but that is no variable.")
            index = indices[member]
            if codes[index] not in (-1, code):
                both = f"{names[codes[index]]!r} and {name!r}"
                raise InputError(f"groups puts {variables[index]!r} in both {both}.")
            codes[index] = code
    return Groups(names, codes)
