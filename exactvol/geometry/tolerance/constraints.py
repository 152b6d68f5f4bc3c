"""Constraints that follow from, or pinch against, one another up to a tolerance.

A combination of rows counts as zero where moving each of their numbers by that share of itself could make it
so. That does not depend on the units of any row or variable. docs/methods.md describes the search.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import dataclass, replace

from flint import fmpq

from exactvol.exact.linear import Linear, Relation, integer_row, value_at
from exactvol.exact.rationals import ONE, ZERO, to_float
from exactvol.exact.representations import Bound, Constraints, Point
from exactvol.geometry.affine_hull.elimination import Elimination
from exactvol.geometry.affine_hull.from_constraints import chart_from_constraints, find_conflict
from exactvol.geometry.chart import Chart
from exactvol.geometry.lp import dense
from exactvol.geometry.lp.exact import deepest_point

_FEW_TERMS = 40  # up to here, exact pivots are quicker than loading a solver
_FEW_ROWS = 12
_MANY_VARIABLES, _MANY_EQUATIONS = 500, 50
# The exact program for crowded rows takes minutes past this many rows times variables.
_MOST_CROWDED = 10_000
_MOST_CONFLICTS = 20
_CONSTANT = -1  # its key among the positions of the variables


class TooLargeError(Exception):
    """The search would not end in reasonable time."""


@dataclass(frozen=True)
class Change:
    """A row that is moved a little, so that it follows from others exactly, or contradicts them."""

    row: Relation[int]
    others: Sequence[Relation[int]]
    size: float  # relative to the numbers involved
    effect: str  # "follows", "pinches" or "contradicts"


@dataclass(frozen=True)
class _Reduced:
    """A row after the equations are substituted."""

    form: Linear[int]
    weights: dict[int, fmpq]  # of the rows that it is the sum of
    sizes: dict[int, float]  # how far each number moves when all the data move by their own size


def _entries(form: Linear[int]) -> dict[int, fmpq]:
    return {**form.terms, _CONSTANT: form.constant}


def _length(numbers: Iterable[fmpq]) -> int:
    """Return the bits of the longest numerator, without trailing decimal zeros."""
    return max(len(str(abs(c.p)).rstrip("0")) for c in numbers) * 10 // 3


def looks_rounded(numbers: Iterable[fmpq], tolerance: float) -> bool:
    """Say whether some number has about as many digits as rounding at this tolerance would leave."""
    return 2.0 ** -_length(numbers) < tolerance * 2**12


def is_large(given: Constraints, tolerance: float) -> bool:
    """Say whether exactly tight inequalities should be taken as meant, without asking if rounding made them so.

    A network of middle size has hundreds of them too, and few numbers that could be to blame.
    """
    if (
        len(given.bounds) > _MANY_VARIABLES
        or sum(row.sense == "=" for row in given.relations) <= _MANY_EQUATIONS
    ):
        return len(given.bounds) > _MANY_VARIABLES
    senses = [
        (row.sense, looks_rounded([c], tolerance)) for row in given.relations for c in row.form.terms.values()
    ]
    return (">=", True) not in senses and 10 * senses.count(("=", True)) < len(senses)


class Search:
    def __init__(self, given: Constraints, tolerance: float, doubt_short_rows: bool) -> None:
        self.given, self.tolerance = given, tolerance
        self.rows = given.all_relations()
        self.count, self.is_large = len(given.bounds), is_large(given, tolerance)
        self.lengths = [_length(_entries(row.form).values()) for row in self.rows]
        self.doubted = {
            i: {j: abs(to_float(c)) for j, c in _entries(row.form).items()}
            for i, row in enumerate(self.rows)
            if doubt_short_rows or looks_rounded(_entries(row.form).values(), tolerance)
        }
        self.elimination = Elimination(self.count)
        self.open = {i for i, row in enumerate(self.rows) if row.sense != "="}
        self.changes: dict[int, Change] = {}
        self.tight: set[int] = set()  # inequalities that become equations
        self.contradiction: Relation[int] | None = None
        self.charts: dict[Constraints, Chart] = {}  # those that were worked out on the way
        self._inside: Point = ()  # a point that is known to be strictly inside, if there is one

    def run(self) -> None:
        if not self._impose_each(i for i, row in enumerate(self.rows) if row.sense == "="):
            return
        if self.is_large and not self._impose_exactly_tight():
            return
        while True:
            varying = {}
            for i in sorted(self.open):
                reduced = self._reduce(i)
                if self._real_slopes(reduced):
                    varying[i] = reduced
                elif not self._settle(i, reduced):
                    return
            if not (pinch := self._pinch(varying)) or not self._close(pinch):
                return

    def _impose_each(self, rows: Iterable[int]) -> bool:
        """Impose each row as an equation. Return False if that leaves the set empty."""
        for i in self._shortest_first(rows):
            self.open.discard(i)
            reduced = self._reduce(i)
            if not self._impose(reduced) and not self._settle(i, reduced):
                return False
        return True

    def _impose_exactly_tight(self) -> bool:
        """Impose the rows that are exactly tight, and return False if that leaves the set empty.

        In a large model these are taken as meant, since closing them one by one would take hours.

        An empty one first has its conflicts closed, if they are within the tolerance. False if they are not.
        """
        if not self._impose_each(self._pinned()):
            return False
        for _ in range(_MOST_CONFLICTS):
            if chart := chart_from_constraints(meant := self.meant()):
                self.charts[meant] = chart
                self._inside = chart.push_forward(chart.body.interior_point)
                return self._impose_each(
                    [i for i in self.open if chart.pull_back(self.rows[i].form) == Linear()]
                )
            conflict = {each.form for each in find_conflict(meant) if each.sense != "="}
            pinch = list({self.rows[i].form: i for i in self.open if self.rows[i].form in conflict}.values())
            if not pinch or not self._close(pinch):
                return False
        raise TooLargeError

    def _pinned(self) -> list[int]:
        """Find the floors and caps that meet. Like equations, any number of them may disagree by rounding."""
        numbers, pinned = iter(range(len(self.given.relations), len(self.rows))), []
        for floor, cap in self.given.bounds:
            own = [next(numbers) for end in (floor, cap) if end is not None]
            pinned += own if floor == cap else []
        return pinned

    def meant(self) -> Constraints:
        """Return the constraints with the changes made. A row that now follows from others is left out."""
        own = len(self.given.relations)
        relations = [
            replace(row, sense="=") if i in self.tight else row
            for i, row in enumerate(self.rows)
            if i not in self.changes and (i < own or i in self.tight)
        ]
        numbers = iter(range(own, len(self.rows)))
        ends = [
            None if end is None or next(numbers) in self.changes else end
            for pair in self.given.bounds
            for end in pair
        ]
        bounds: Iterable[Bound] = zip(ends[::2], ends[1::2], strict=True)
        return Constraints((*relations, *filter(None, [self.contradiction])), tuple(bounds))

    def _shortest_first(self, rows: Iterable[int]) -> list[int]:
        """Sort rows by the length of their numbers.

        The rows that come first stay as they are, and short numbers are the likelier to be meant.
        """
        return sorted(rows, key=lambda i: (self.lengths[i], len(self.rows[i].form.terms), i))

    def _reduce(self, i: int) -> _Reduced:
        marked = self.elimination.reduce(self.rows[i].form + Linear.variable(self.count + i))
        weights = {j - self.count: c for j, c in marked.terms.items() if j >= self.count}
        spread: defaultdict[int, float] = defaultdict(float)
        for k in weights.keys() & self.doubted.keys():
            weight = abs(to_float(weights[k]))
            for j, size in self.doubted[k].items():
                spread[j] += weight * size
        sizes = defaultdict(
            float, {j: size for j, size in spread.items() if j not in self.elimination.solved}
        )
        for solved in spread.keys() & self.elimination.solved.keys():
            for j, c in _entries(self.elimination.solved[solved]).items():
                if j < self.count:
                    sizes[j] += spread[solved] * abs(to_float(c))
        form = Linear({j: c for j, c in marked.terms.items() if j < self.count}, marked.constant)
        return _Reduced(form, weights, {j: size for j, size in sizes.items() if 0 < size < 1e300})

    def _is_noise(self, reduced: _Reduced, j: int, value: fmpq) -> bool:
        return not value or abs(to_float(value)) < self.tolerance * reduced.sizes.get(j, 0)

    def _real_slopes(self, reduced: _Reduced) -> list[int]:
        return [j for j, c in reduced.form.terms.items() if not self._is_noise(reduced, j, c)]

    def _impose(self, reduced: _Reduced) -> bool:
        """Solve a row for a variable, unless it has no slope beyond noise."""
        if not (slopes := self._real_slopes(reduced)):
            return False
        # A small pivot would magnify the doubt in every later row.
        largest = max(abs(reduced.form.terms[j]) for j in slopes)
        markers = Linear({self.count + k: weight for k, weight in reduced.weights.items()})
        self.elimination.solve(
            reduced.form + markers, [j for j in slopes if 10 * abs(reduced.form.terms[j]) >= largest]
        )
        return True

    def _settle(self, i: int, reduced: _Reduced, effect: str = "follows") -> bool:
        """Deal with a row that is constant up to noise. Return False if that leaves the set empty."""
        self.open.discard(i)
        row, form = self.rows[i], reduced.form
        is_zero = self._is_noise(reduced, _CONSTANT, form.constant)
        holds = row.holds(form.constant) and (effect == "follows" or not form.constant)
        if holds and not (is_zero and form.terms):
            return True
        if is_zero or form.terms:
            moved = _entries(form if is_zero else Linear(form.terms))
            size = max(abs(to_float(c)) / reduced.sizes[j] for j, c in moved.items() if c)
            weights = {
                k: abs(weight) * max(map(abs, _entries(self.rows[k].form).values()))
                for k, weight in reduced.weights.items()
            }
            others = [
                self.rows[k]
                for k in sorted(weights)
                if k != i and to_float(weights[k] / weights[i]) > self.tolerance
            ]
            self.changes[i] = Change(row, others, size, effect if is_zero else "contradicts")
            if not is_zero:
                self.contradiction = replace(row, form=row.form - Linear(form.terms))
        return is_zero

    def _holds_firmly(self, reduced: _Reduced, point: Point) -> bool:
        doubt = sum(
            size * (1 if j == _CONSTANT else abs(to_float(point[j]))) for j, size in reduced.sizes.items()
        )
        slack = value_at(reduced.form, point)
        return slack > 0 and to_float(slack) >= 4 * self.tolerance * doubt

    def _pinch(self, varying: dict[int, _Reduced]) -> list[int]:
        """Return a least set of inequalities that leave no room beyond their noise, or none."""
        if self._inside and all(self._holds_firmly(each, self._inside) for each in varying.values()):
            return []
        rows: list[int] = []
        if sum(len(each.form.terms) for each in varying.values()) > _FEW_TERMS:
            point, tight = dense.centre([each.form for each in varying.values()], self.count)
            if point and all(self._holds_firmly(each, point) for each in varying.values()):
                return []
            rows = self._crowded({i: varying[i] for n, i in enumerate(varying) if n in tight}, self.tolerance)
        rows = rows or self._crowded(varying, self.tolerance)
        is_least = not any(varying[i].sizes for i in rows) or self._needs_each([varying[i] for i in rows])
        for i in () if is_least else list(rows):
            if i in rows:
                rows = self._crowded({k: varying[k] for k in rows if k != i}, 2 * self.tolerance) or rows
        return rows

    def _needs_each(self, rows: Sequence[_Reduced]) -> bool:
        """Say whether, without any one of many rows, the others' slopes are independent far beyond their doubt.

        Such rows cannot pinch, which spares a linear program for each.
        """
        used = sorted({j for each in rows for j in each.form.terms})
        if not _FEW_ROWS < len(rows) <= len(used) + 1:
            return False
        import numpy as np

        slopes = np.array([[to_float(each.form.terms.get(j, ZERO)) for j in used] for each in rows])
        sizes = np.array([[each.sizes.get(j, 0) for j in used] for each in rows])
        if not np.isfinite(slopes).all() or not (scales := np.abs(slopes).max(axis=1, keepdims=True)).all():
            return False
        vectors, values, _ = np.linalg.svd(slopes / scales)
        least = values[len(rows) - 2] * np.abs(vectors[:, -1]).min()
        return bool(least > 1e-9 + 1000 * self.tolerance * np.linalg.norm(sizes / scales))

    def _crowded(self, varying: dict[int, _Reduced], tolerance: float) -> list[int]:
        """Return rows that leave no interior once each is tightened by its doubt.

        The doubt grows with every abs(x_j).
        """
        used = sorted({j for each in varying.values() for j in (*each.form.terms, *each.sizes)} - {_CONSTANT})
        if self.is_large and len(varying) * len(used) > _MOST_CROWDED:
            raise TooLargeError
        column = {j: 2 * n for n, j in enumerate(used)}  # x_j is the difference of two positive variables
        forms = []
        for each in varying.values():
            doubts = {
                j: fmpq(*float(f"{size * tolerance:.1e}").as_integer_ratio())
                for j, size in each.sizes.items()
            }
            parts = [(c, Linear({column[j]: ONE, column[j] + 1: -ONE})) for j, c in each.form.terms.items()]
            parts += [
                (-doubt, Linear({column[j]: ONE, column[j] + 1: ONE}))
                for j, doubt in doubts.items()
                if j >= 0
            ]
            forms.append(Linear.combination(parts, each.form.constant - doubts.get(_CONSTANT, ZERO)))
        forms += map(Linear.variable, range(2 * len(used)))
        certificate = deepest_point([integer_row(form, 2 * len(used)) for form in forms], 2 * len(used))[2]
        return [i for n, i in enumerate(varying) if n in certificate]

    def _close(self, pinch: list[int]) -> bool:
        """Make equations of inequalities that pinch. False if the search is over."""
        before = self.elimination
        self.elimination = copy(before)
        imposed: list[int] = []
        for i in self._shortest_first(pinch):
            reduced = self._reduce(i)
            if self._impose(reduced):
                imposed.append(i)
                continue
            has_room = reduced.form.constant > 0 and not self._is_noise(
                reduced, _CONSTANT, reduced.form.constant
            )
            if has_room or not all(reduced.weights.get(k, ZERO) > 0 for k in imposed):
                break
            self.open.difference_update(imposed)
            is_inhabited = self._settle(i, reduced, "pinches")
            if is_inhabited and i in self.changes:
                self.tight.update(imposed)
            return is_inhabited
        # The doubt came from an equation that moves all these rows together, so they pinch nothing.
        self.elimination = before
        self.open.discard(max(pinch, key=self.lengths.__getitem__))
        return True
