"""The table of a scan."""

from dataclasses import dataclass
from typing import Any

import sympy

from exactvol.display.frames import Answers, attributes, data_frame
from exactvol.display.markup import html_report
from exactvol.display.notices import Noticed
from exactvol.errors import InputError, unknown
from exactvol.reading.names import target_text
from exactvol.results.answers import ADJECTIVES, Answer, answer_text
from exactvol.results.table import Table, incompleteness


@dataclass(frozen=True)
class ScanRow:
    """One target of a `Scan`.

    Attributes
    ----------
    target : str
        The target, as text.
    ratio : sympy.Rational, Enclosure or Estimate
        Its knock-out ratio.
    status : str
        "unaffected", "reduced" or "wiped out"; or "undecided", if all the draws survive or none does.
    same_as : str or None
        An earlier target that makes the same cut, and was computed in its place.
    curve : Piecewise, callable or None
        Its knock-out curve, if `curves` was set. An estimated one has no pieces.
    dim : int or None
        The dimension of what survives: -1 if nothing does, and None if the ratio is estimated at 0.
    """

    target: str
    ratio: Answer
    status: str
    same_as: str | None
    curve: Any = None
    dim: int | None = None


@dataclass(frozen=True, repr=False)
class Scan(Table[ScanRow], Noticed):
    """Knock-out ratios at one alpha, as `knockout_scan` returns them.

    It is a sequence of its rows, and `scan[target]` is the row of a target.

    Attributes
    ----------
    alpha : sympy.Rational
        The share of each cap that was allowed.
    rows : tuple of ScanRow
        The finished rows, with the most fragile target first.
    digits : int or None
        The number of proven digits that was asked for, if any.
    unfinished : tuple of str
        The targets without a row, in the `partial` of a scan that was stopped.
    caps : str
        "declared" or "feasible".
    hint : str
        Advice, if loose declared caps leave most ratios at 1; otherwise empty.
    kind : str
        What the ratios are: "exact", "enclosure" or "estimate".
    """

    alpha: sympy.Rational
    rows: tuple[ScanRow, ...]
    digits: int | None = None
    unfinished: tuple[str, ...] = ()
    caps: str = "declared"
    hint: str = ""
    kind: str = "exact"

    def __getitem__(self, target: Any) -> Any:
        """Return the row of a target, or rows by their rank.

        Parameters
        ----------
        target : str, sympy.Symbol, list, int or slice
            A target as it was given, or ranks counted from 0.

        Returns
        -------
        ScanRow or tuple of ScanRow
            A tuple for a slice.

        Raises
        ------
        InputError
            If the target is unknown or was not finished.
        """
        if isinstance(target, slice) or hasattr(target, "__index__"):
            return self.rows[target]
        name, known = target_text(target), [row.target for row in self.rows]
        if name in self.unfinished:
            raise InputError(f"the scan was stopped before it finished {name}")
        if name not in known:
            raise unknown("target", name, known)
        return self.rows[known.index(name)]

    def __contains__(self, target: object) -> bool:
        return target in self.rows or any(row.target == target_text(target) for row in self.rows)

    def to_frame(self) -> Any:
        """Return a pandas table with a row for each target, which is also its index.

        Returns
        -------
        pandas.DataFrame
            The columns are `target`, `ratio`, `status`, `same_as` and `dim`, and unfinished targets come
            last. Floats stand beside the exact values, the proven ends or the standard errors, in columns
            such as `ratio_exact`.
        """
        rows = [*self.rows, *(ScanRow(name, None, "unfinished", None) for name in self.unfinished)]
        targets = [row.target for row in rows]
        columns = {"target": targets, "ratio": Answers([row.ratio for row in rows], self.kind)}
        return data_frame(columns | attributes(rows, "status", "same_as", "dim"), targets)

    def _title(self) -> str:
        title = f"{heading(self)}, most fragile first"
        return f"{title}. {shortfall(self)}" if self.unfinished else title

    def __repr__(self) -> str:
        width = max((len(row.target) for row in self.rows), default=0)
        lines = (
            f"{row.target:{width}}  {answer_text(row.ratio)}"
            + (f"  ({status_text(row)})" if row.status == "wiped out" else "")
            for row in self.rows
        )
        return "\n".join(filter(None, [self._title(), *lines, self.hint]))

    def _repr_html_(self) -> str:
        rows = (
            (row.target, answer_text(row.ratio), status_text(row), row.same_as or "") for row in self.rows
        )
        title = f"{self._title()}. {self.hint}" if self.hint else self._title()
        return html_report(title, ["Target", "Ratio", "Status", "Same cut as"], rows)


def heading(scan: Scan) -> str:
    caps = " of the feasible range" if scan.caps == "feasible" else ""
    return f"{ADJECTIVES[scan.kind]} knock-out ratios at alpha = {scan.alpha}{caps}"


def status_text(row: ScanRow) -> str:
    if row.status != "wiped out" or row.dim is None:
        return row.status
    return "wiped out: " + ("nothing survives" if row.dim < 0 else f"dimension {row.dim} survives")


def shortfall(scan: Scan) -> str:
    return incompleteness(len(scan), scan.unfinished, "targets")
