"""Lists as users give them, and the names of variables and of their groups."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import takewhile
from math import prod
from typing import Any

from exactvol.errors import InputError, listing, quoted, unknown, warn
from exactvol.runtime import limits


def as_list(value: Any, what: str) -> list[Any]:
    """Return the items of anything like a list, and the rows of anything like a matrix."""
    if type(value) in (list, tuple):
        return limits.listed(value)
    if hasattr(value, "toarray"):
        limits.ENTRIES.check(prod(value.shape))
        limits.require_room(
            8 * prod(value.shape), f"writing out {what}", "reduce the number of rows or variables"
        )
        value = value.toarray()
    if getattr(value, "is_Matrix", False):
        return value.tolist()
    if hasattr(value, "columns") and hasattr(value, "to_numpy"):
        # Column by column, as one array for all would round each number to a common type.
        columns = (
            value.iter_columns() if hasattr(value, "iter_columns") else (part for _, part in value.items())
        )
        return list(zip(*(column.to_numpy() for column in columns), strict=True))
    if hasattr(value, "to_numpy") or type(value).__name__ == "matrix":
        value = value.to_numpy() if hasattr(value, "to_numpy") else value.A
    if getattr(getattr(value, "dtype", None), "names", None) and value.ndim == 0:  # a record
        return [value[field] for field in value.dtype.names]
    if (
        isinstance(value, str | bytes | Mapping)
        or not isinstance(value, Iterable)
        or getattr(value, "ndim", 1) == 0
    ):
        raise InputError(f"{what} must be a list, not {quoted(value)}")
    return limits.listed(value)


def read_names(names: Any, count: int | None) -> tuple[str, ...]:
    if names is None:
        if count is None:
            raise InputError("the number of variables is unknown; give names, or at least one row")
        limits.VARIABLES.check(count)
        return tuple(f"x{number}" for number in range(1, count + 1))
    given = tuple(map(str, as_list(names, "names")))
    limits.VARIABLES.check(len(given))
    if count is not None and len(given) != count:
        raise InputError(f"there are {count} variables, but {len(given)} names")
    for name, uses in Counter(given).items():
        if not name.strip():
            raise InputError("a variable's name is blank")
        if uses > 1:
            raise InputError(f"the name {quoted(name)} is used {uses} times")
    return given


def read_groups(groups: Mapping[Any, Any] | None, names: Sequence[str]) -> dict[str, tuple[str, ...]]:
    """Check the given groups. By default `wage_1` and `wage_2` form the group `wage`."""
    known = set(names)
    if groups is None:
        found: dict[str, list[str]] = {}
        for name in names:
            stem, _, number = name.rpartition("_")
            if stem and number.isdecimal() and stem not in known:
                found.setdefault(stem, []).append(name)
        groups = found
    if not isinstance(groups, Mapping):
        raise InputError("groups must map each group's name to a list of variables")
    checked = {
        str(group): tuple(map(str, as_list(members, f"group {group}"))) for group, members in groups.items()
    }
    for group, members in checked.items():
        if group in known:
            raise InputError(f"{quoted(group)} names both a variable and a group")
        if not members:
            raise InputError(f"the group {quoted(group)} has no variables")
        for member in members:
            if member not in known:
                raise unknown("variable", member, names)
    return checked


def paired_members(
    groups: Mapping[str, Sequence[str]], stated: object, may_use_order: bool
) -> list[dict[str, str]]:
    """Pair the members of groups by their suffixes, so that p_2 goes with q_2. Failing that, order may decide."""
    if len(set(map(len, groups.values()))) > 1:
        raise InputError(f"{quoted(stated)} has groups of different sizes")
    by_suffix = {group: found for group, members in groups.items() if (found := _by_suffix(members))}
    suffixes = [list(found) for found in by_suffix.values()]
    if len(by_suffix) == len(groups) and all(set(own) == set(suffixes[0]) for own in suffixes):
        return [{group: found[suffix] for group, found in by_suffix.items()} for suffix in suffixes[0]]
    if len(groups) > 1 and not may_use_order:
        raise InputError(
            f"the groups {listing(groups)} in {quoted(stated)} have unlike suffixes, so their members cannot be paired"
        )
    rows = [dict(zip(groups, members, strict=True)) for members in zip(*groups.values(), strict=True)]
    if any(own != suffixes[0] for own in suffixes):
        pairs = "; ".join(" with ".join(row.values()) for row in rows[:3])
        warn(f"the groups in {quoted(stated)} have unlike suffixes, so they were paired in order: {pairs}")
    return rows


def _by_suffix(members: Sequence[str]) -> dict[tuple[str, ...], str] | None:
    """Key the members by what follows their common stem, or return None if they have no stem."""
    parts = [tuple(re.findall(r"[^\W\d_]+|[1-9][0-9]*|0(?![0-9])", name)) for name in members]
    stem = len(list(takewhile(lambda column: len(set(column)) == 1, zip(*parts, strict=False))))
    keyed = {own[stem:]: name for own, name in zip(parts, members, strict=True)}
    return keyed if stem and len(keyed) == len(members) else None


def natural_order(name: str) -> list[tuple[int, str]]:
    """Return a sort key that puts x2 before x10."""
    return [(len(part) if i % 2 else 0, part) for i, part in enumerate(re.split("([0-9]+)", name))]


def target_text(target: Any) -> str:
    return ", ".join(map(str, target)) if isinstance(target, list | tuple | set) else str(target)
