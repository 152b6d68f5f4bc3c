"""Whether rounding alone decides a set's dimension, and the set that was meant if it does."""

from collections.abc import Sequence
from dataclasses import dataclass
from operator import mul
from typing import Any

from flint import fmpq

from exactvol.display.markup import counted
from exactvol.errors import InputError, LimitError, RoundingWarning, listing, located, quoted, warn
from exactvol.exact.linear import Linear, Relation
from exactvol.exact.rationals import decimal_text, to_float
from exactvol.exact.representations import Constraints, Generators
from exactvol.geometry.affine_hull import from_constraints, from_points
from exactvol.geometry.chart import Chart
from exactvol.geometry.tolerance.constraints import Change, Search, TooLargeError, is_large
from exactvol.geometry.tolerance.round_off import find_residues, solver_zeros, without_residues
from exactvol.reading.decimal_rows import DecimalRows
from exactvol.reading.numbers import rational

_UNKNOWN = object()  # a chart that has not been worked out; None is that of the empty set
_AMPLE = 1000
_EFFECTS = {"follows": "follows from", "pinches": "leaves no room beside", "contradicts": "contradicts"}


@dataclass(frozen=True)
class Repair:
    meant: Constraints | Generators
    chart: Chart | None  # of the set that was meant
    findings: Sequence[str]  # each is true up to rounding, and exactly so in that set


def read_tolerance(tolerance: Any) -> float:
    with located("tolerance"):
        value = to_float(rational(tolerance))
    if not 0 <= value < 1:
        raise InputError(f"tolerance must be at least 0 and below 1, not {quoted(tolerance)}")
    return value


def find_repair(
    given: Constraints | Generators,
    chart: Chart | None,
    names: Sequence[str],
    tolerance: float,
    is_chosen: bool,
) -> Repair | None:
    """Return the set at a tolerance, or None if it is much the same.

    A tolerance that the user has chosen applies to every number.
    """
    if isinstance(given, Generators) and not given.is_hull_of_points:
        return None
    numbers: Sequence[int] = range(1, len(given.points) + 1) if isinstance(given, Generators) else ()
    if isinstance(given, Generators) and isinstance(given.points, DecimalRows):
        from exactvol.geometry.tolerance.points import is_plainly_wide

        assert chart is not None
        if is_plainly_wide(given.points.values, tolerance):
            return None
        if boundary := chart.body.boundary:  # a cloud is as flat as its vertices are
            numbers = [source + 1 for source in boundary.sources()]
        given = Generators(tuple(given.points[number - 1] for number in numbers))
    residues = find_residues(given, trust_size=is_chosen)
    if isinstance(given, Constraints) and is_large(given, tolerance):
        residues |= solver_zeros(given, tolerance if is_chosen else _suggested(tolerance))
    meant = without_residues(given, residues) if residues else given
    findings = [f"{_number_text(each)} is 0" for each in sorted(set(map(abs, residues)))[::-1][:3]]
    loosened: list[Relation[int]] = []
    known: Any = _UNKNOWN
    if isinstance(meant, Generators):
        from exactvol.geometry.tolerance.points import nearby_flat

        assert chart is not None
        flat = nearby_flat(meant.points, tolerance)
        if flat and len(names) - len(flat.dependent) < chart.body.dim:
            moved = tuple(map(flat.project, meant.points))
            rows = [str(n) for n, new, old in zip(numbers, moved, meant.points, strict=True) if new != old]
            equations = (Relation(Linear.variable(j) - form, "=") for j, form in flat.dependent.items())
            texts = listing((each.text(names.__getitem__, _number_text) for each in equations), 3, " and ")
            if rows:
                where = (
                    f"the point in row {rows[0]} lies"
                    if len(rows) == 1
                    else f"the points in rows {listing(rows, 5)} lie"
                )
                findings.append(
                    f"{where} on {texts} like any other (off by {max(flat.misses.max(), 1e-16):.0e})"
                )
            meant = Generators(moved)
    elif is_chosen or residues or not (_surrounds_origin(meant) or _has_ample_room(meant, chart, tolerance)):
        meant, changes, known = _repair_constraints(
            meant, _UNKNOWN if residues else chart, tolerance, is_chosen
        )
        findings += [_change_text(change, names) for change in changes]
        loosened = [change.row for change in changes if change.others or change.effect != "pinches"]
    if not findings:
        return None
    other = known if known is not _UNKNOWN else _chart_of(meant)
    if _dim(other) == _dim(chart) and not (other and any(_cuts(row, other) for row in loosened)):
        return None
    return Repair(meant, other, findings)


def _chart_of(given: Constraints | Generators) -> Chart | None:
    return (
        from_points.chart_from_points(given)
        if isinstance(given, Generators)
        else from_constraints.chart_from_constraints(given)
    )


def _repair_constraints(
    given: Constraints, chart: Any, tolerance: float, is_chosen: bool
) -> tuple[Constraints, list[Change], Any]:
    """Return the constraints that were meant, the changes that make them, and their chart if it is known by then."""
    changes: list[Change] = []
    if is_large(given, tolerance):
        from exactvol.geometry.tolerance.conditioning import is_plainly_empty, is_well_conditioned
        from exactvol.geometry.tolerance.optima import likely_optima, move_to_optimum

        chart = _chart_of(given) if chart is _UNKNOWN else chart
        # A solver's optimum is off by more than a float's rounding.
        level_tolerance = tolerance if is_chosen else _suggested(tolerance)
        levels = iter(likely_optima(given, level_tolerance))
        while not (
            is_well_conditioned(given, chart, tolerance)
            if chart
            else is_plainly_empty(given, level_tolerance)
        ):
            tries = (move_to_optimum(given, level, level_tolerance) for level in levels)
            if not (moved := next(filter(None, tries), None)):
                break
            given, chart, changes = moved[0], _chart_of(moved[0]), [*changes, moved[1]]
        else:
            return given, changes, chart
        tolerance = tolerance if chart else level_tolerance
    search = Search(given, tolerance, doubt_short_rows=is_chosen)
    try:
        search.run()
    except TooLargeError:
        problem = "this set is too large to decide whether rounding makes it thinner, flatter or empty"
        if is_chosen:
            raise LimitError(
                f"{problem}; try a smaller tolerance, or give exact numbers and tolerance=0"
            ) from None
        warn(f"{problem}; give tolerance=0 to take the numbers as they are", RoundingWarning)
        return given, changes, chart
    if search.changes:
        meant = search.meant()
        return meant, [*changes, *search.changes.values()], search.charts.get(meant, _UNKNOWN)
    return given, changes, chart


def _suggested(noise: float) -> float:
    return max(1e-9, 10 * noise)


def warn_of_rounding(repair: Repair, chart: Chart | None, noise: float) -> None:
    outcome = (
        f"rounding alone makes this set {_shape(chart)}, not {_shape(repair.chart)}"
        if _dim(chart) != _dim(repair.chart)
        else "rounding alone cuts part of this set away"
    )
    suggestion = f"{_suggested(noise):.0e}".replace("e-0", "e-")
    warn(
        f"{outcome}: but for rounding, {listing(repair.findings, 3, '; ')}. Give tolerance={suggestion} "
        f"(--tolerance {suggestion}) for that set, or tolerance=0 to take the numbers as they are",
        RoundingWarning,
    )


def announce(repair: Repair, chart: Chart | None, tolerance: float) -> None:
    outcome = f", not {_shape(chart)}" if _dim(chart) != _dim(repair.chart) else ""
    warn(
        f"tolerance {tolerance:g} made {counted(len(repair.findings), 'change')} to the data, so that exactly: "
        f"{listing(repair.findings, 5, '; ')}. The set is now {_shape(repair.chart)}{outcome}"
    )


def _surrounds_origin(given: Constraints) -> bool:
    return all(each.sense != "=" and each.form.constant > 0 for each in given.all_relations())


def _has_ample_room(given: Constraints, chart: Chart | None, tolerance: float) -> bool:
    """Say whether the mean of a small solid's vertices is so far inside every row that no search would find a pinch."""
    if chart is None or not (vertices := chart.body.small_vertices):
        return False
    if any(each.sense == "=" for each in given.relations) or chart.dependent:
        return False
    try:
        points = [[entry / vertex[0] for entry in vertex] for vertex in vertices]
    except OverflowError:
        return False
    # The body has the tightest row of each direction, and a looser one has more room still.
    centre = list(map(sum, zip(*points, strict=True)))
    products = (list(map(mul, row, centre)) for row in chart.body.rows)
    return all(sum(terms) > _AMPLE * tolerance * sum(map(abs, terms)) for terms in products)


def _cuts(row: Relation[int], chart: Chart) -> bool:
    most = chart.body.maximum(-chart.pull_back(row.form))
    return most is None or most > 0


def _dim(chart: Chart | None) -> int:
    return -1 if chart is None else chart.body.dim


def _shape(chart: Chart | None) -> str:
    return {-1: "empty", 0: "a single point"}.get(_dim(chart), f"{_dim(chart)}-dimensional")


def _number_text(value: fmpq) -> str:
    is_decimal = 10**30 % value.q == 0
    return decimal_text(value, 17) if is_decimal or value.height_bits() > 20 else str(value)


def _change_text(change: Change, names: Sequence[str]) -> str:
    def text(row: Relation[int]) -> str:
        stated = quoted(row.text(names.__getitem__, _number_text), 40 if row.label or row.place else 80)
        return f"{row.label or row.place} ({stated})" if row.label or row.place else stated

    others = listing(map(text, change.others), 3, " and ") or "the rest"
    return f"{text(change.row)} {_EFFECTS[change.effect]} {others} (off by {change.size:.0e})"
