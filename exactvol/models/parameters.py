"""The parameters of an economy. One that belongs to a sector may have a value for each of its agents."""

from collections.abc import Collection, Iterable, Mapping, Set
from dataclasses import dataclass
from typing import Any

import sympy

from exactvol.errors import InputError, listing, located, quoted, unknown
from exactvol.reading.names import as_list
from exactvol.reading.numbers import rational
from exactvol.reading.statements import read_parameters


@dataclass(frozen=True)
class Parameters:
    """The parameters that an economy of some size takes."""

    defaults: Mapping[str, Any]
    owners: Mapping[str, str]  # the sector, such as "households", of each that may differ between agents
    sizes: Mapping[str, int]  # the number of agents in each sector

    def read(self, given: Mapping[Any, Any] | None) -> dict[str, Any]:
        """Return every parameter's value, or list of values. They stay as given, so rounding can be told."""
        if given is not None and not hasattr(given, "items"):
            raise InputError(f"parameters must map names to values, not be {quoted(given)}")
        values = dict(self.defaults)
        for key, value in () if given is None else given.items():
            if (name := str(key)) not in values:
                raise unknown("parameter", name, values)
            if is_list(value):
                sector = self._owner(name)
                value = one_for_each(value, name, sector, self.sizes[sector])
            values[name] = value
        return values

    def _owner(self, name: str) -> str:
        if name not in self.defaults:
            raise unknown("parameter", name, self.defaults)
        if name not in self.owners:
            raise InputError(
                f"{name} belongs to the whole economy, so it takes one value; "
                f"only {listing(self.owners)} can have one for each agent"
            )
        return self.owners[name]

    def exact(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Return what `read` gave in rationals. A list of equal values becomes that one value."""
        lists = listed_names(values)
        exact: dict[str, Any] = read_parameters({name: values[name] for name in values if name not in lists})
        for name in lists:
            own = rationals_of(values[name], f"parameter {name}", self.owners[name])
            exact[name] = own if own.count(own[0]) < len(own) else own[0]
        return {name: exact[name] for name in values}

    def symbols(self, by_agent: str | Iterable[str] | None) -> dict[str, Any]:
        """Return a symbol for each parameter, or a list such as alpha1_1, alpha1_2 for those named."""
        symbols: dict[str, Any] = {name: sympy.Symbol(name) for name in self.defaults}
        for name in [by_agent] if isinstance(by_agent, str) else map(str, by_agent or ()):
            symbols[name] = list(sympy.symbols(f"{name}_1:{self.sizes[self._owner(name)] + 1}"))
        return symbols

    def of_agents(self, values: Mapping[str, Any], first: int = 1) -> dict[str, Any]:
        """Return each parameter that has owners as a dict by agent, and the others as they are."""
        spread = dict(values)
        for name, sector in self.owners.items():
            own = values[name] if isinstance(values[name], list) else [values[name]] * self.sizes[sector]
            spread[name] = dict(enumerate(own, first))
        return spread


def is_list(value: Any) -> bool:
    return (
        isinstance(value, Iterable) and not isinstance(value, str | bytes) and getattr(value, "ndim", 1) > 0
    )


def listed_names(values: Mapping[str, Any]) -> list[str]:
    """Return the parameters that have a value for each agent."""
    return [name for name, value in values.items() if isinstance(value, list)]


def by_symbol(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values under the names that `Parameters.symbols` gives them."""
    lists = listed_names(values)
    flat = {name: value for name, value in values.items() if name not in lists}
    return flat | {f"{name}_{n}": value for name in lists for n, value in enumerate(values[name], 1)}


def one_for_each(values: Any, what: str, sector: str, count: int) -> list[Any]:
    """Return a list in the order of a sector's agents. A pandas Series is matched by an index from 1."""
    if isinstance(values, Set):
        raise InputError(f"{what} must be a list in the order of the {sector}, and a set has no order")
    entries = as_list(values, what)
    if len(entries) != count:
        raise InputError(
            f"{what} needs one value for each {sector[:-1]}, {count} in all, but has {len(entries)}"
        )
    labels = list(values.index) if isinstance(getattr(values, "index", None), Collection) else []
    if not labels or not all(hasattr(label, "__index__") for label in labels) or labels == sorted(labels):
        return entries
    if sorted(labels) != list(range(1, count + 1)):
        raise InputError(
            f"the index of {what} is out of order, so it is unclear which {sector[:-1]} has which value; "
            f"sort it, index it by the {sector} from 1, or give a list"
        )
    by_label = dict(zip(labels, entries, strict=True))
    return [by_label[agent] for agent in range(1, count + 1)]


def rationals_of(values: Iterable[Any], what: str, sector: str) -> list[Any]:
    exact = []
    for agent, value in enumerate(values, 1):
        try:
            exact.append(rational(value))
        except InputError:
            with located(f"{what} of {sector[:-1]} {agent}"):
                raise
    return exact
