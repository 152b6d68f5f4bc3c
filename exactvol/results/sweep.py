"""The table of a sweep."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import sympy
from flint import fmpq

from exactvol.display.frames import Answers, attributes, data_frame
from exactvol.display.markup import html_report, text_report
from exactvol.display.notices import notices_of_rows, shows_notice
from exactvol.display.symbolic import to_sympy
from exactvol.errors import InputError
from exactvol.reading.numbers import rational
from exactvol.results.answers import ADJECTIVES, Answer, answer_text, kind_for
from exactvol.results.table import Table, incompleteness

_CAUTION = "Volumes can be compared only between rows of one dimension."


@dataclass(frozen=True)
class SweepRow:
    """One value of a `Sweep`.

    Attributes
    ----------
    value : object
        The value, as it was given.
    status : str
        "regular"; "collapsed" below the dimension that its equations leave; "empty"; or "unbounded".
    dim : int
        The set's dimension, which is -1 if it is empty.
    volume : sympy.Expr, Enclosure or None
        The volume in the sweep's measure. An unbounded set has none.
    ratios : dict
        The knock-out ratio of each target. An empty or unbounded set has none.
    dim_changed : bool
        Whether the dimension differs from that of the row before.
    reason : str
        Why the set is empty or unbounded; otherwise empty.
    notice : str
        For a collapsed economy, text that names the agents that are held at 0; otherwise empty.
    """

    value: Any
    status: str
    dim: int | None
    volume: Answer | None = None
    ratios: Mapping[str, Answer] = field(default_factory=dict)
    dim_changed: bool = False
    reason: str = ""
    notice: str = ""


@shows_notice
@dataclass(frozen=True, repr=False)
class Sweep(Table[SweepRow]):
    """Volumes and knock-out ratios at each value of a parameter, as `sweep` returns them.

    It is a sequence of its `rows`.

    Attributes
    ----------
    parameter : str
        The name of the values.
    targets : tuple of str
        The targets that were knocked out.
    alpha : sympy.Rational or None
        The share of each cap that was allowed, if it was given.
    measure : str
        "euclidean", "lattice" or "ambient".
    digits : int or None
        The number of proven digits that was asked for, if any.
    """

    _every: tuple[SweepRow, ...]  # with a place for each unfinished value
    parameter: str
    targets: tuple[str, ...]
    alpha: sympy.Rational | None
    measure: str
    digits: int | None

    @property
    def rows(self) -> tuple[SweepRow, ...]:
        """A `SweepRow` for each finished value, in the order in which they were given."""
        return tuple(row for row in self._every if row.status != "unfinished")

    @property
    def unfinished(self) -> tuple[Any, ...]:
        """The values without a row, in the `partial` of a sweep that was stopped."""
        return tuple(row.value for row in self._every if row.status == "unfinished")

    @property
    def notice(self) -> str:
        """The notices of the first few values at which an economy is collapsed; otherwise empty."""
        return notices_of_rows(f"At {self.parameter} =", ((row.value, row.notice) for row in self))

    def to_frame(self) -> Any:
        """Return a pandas table with a row for each value, finished or not.

        Returns
        -------
        pandas.DataFrame
            The columns are the fields of `SweepRow` up to `reason`. One target's is `ratio`, and those of
            several are `ratio_TARGET`.
            Floats stand beside the exact values or the proven ends, in columns such as
            `volume_exact`.
        """
        rows, kind = self._every, kind_for(self.digits)
        values, numbers = [row.value for row in rows], numbers_of(rows)
        columns = {"value": values if numbers is None else Answers(list(map(to_sympy, numbers)))}
        columns |= attributes(rows, "status", "dim", "dim_changed")
        columns["volume"] = Answers([row.volume for row in rows], kind)
        for target in self.targets:
            name = "ratio" if len(self.targets) == 1 else f"ratio_{target}"
            columns[name] = Answers([row.ratios.get(target) for row in rows], kind)
        return data_frame(columns | attributes(rows, "reason"))

    def __repr__(self) -> str:
        return text_report(heading(self), *table_of(self))

    def _repr_html_(self) -> str:
        return html_report(heading(self), *table_of(self))


def every_row(result: Sweep) -> Sequence[SweepRow]:
    """Return the rows, with the status "unfinished" in the place of each missing one."""
    return result._every


def numbers_of(rows: Iterable[SweepRow]) -> list[fmpq] | None:
    """Return the values, if they all are numbers."""
    with suppress(InputError):
        return [rational(row.value) for row in rows]
    return None


def heading(result: Sweep) -> str:
    ratios = f", and knock-out ratios at alpha = {result.alpha}" if result.targets else ""
    parts = [f"{ADJECTIVES[kind_for(result.digits)]} {result.measure} volumes{ratios}."]
    if any(row.dim_changed for row in result):
        parts.append(_CAUTION)
    if loose := next((row for row in result if row.status == "unbounded"), None):
        parts.append(f"At {result.parameter} = {loose.value}, {loose.reason}.")
    if missing := result.unfinished:
        parts.append(incompleteness(len(result), missing, "values"))
    return "\n".join(parts)


def table_of(result: Sweep, whole: bool = False) -> tuple[list[str], list[list[str]]]:
    def cells(row: SweepRow) -> list[str]:
        dim = ("none" if row.status == "empty" else str(row.dim)) + " (changed)" * row.dim_changed
        answers = [row.volume, *map(row.ratios.get, result.targets)]
        return [
            str(row.value),
            row.status,
            dim,
            *("" if each is None else answer_text(each, whole) for each in answers),
        ]

    header = [
        result.parameter,
        "Status",
        "Dimension",
        "Volume",
        *(f"Ratio of {each}" for each in result.targets),
    ]
    return header, list(map(cells, result))
