"""Exact presolve: those eliminations that keep a system sparse.

Every inequality gets a slack variable, so the system is equations and bounds. The reductions are those of:
E. D. Andersen and K. D. Andersen, "Presolving in linear programming", Mathematical Programming 71, 221-245, 1995.

Each row and each bound keeps its reasons, which are nested lists of given constraints that imply it.
"""

import heapq
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from flint import fmpq

from exactvol.exact.linear import Linear, Relation, add_multiple, direction_of
from exactvol.exact.rationals import ONE, ZERO, sum_of
from exactvol.exact.representations import CAP, FLOOR, Constraints, bound_relation
from exactvol.runtime import progress

# An elimination may add so many entries to the rows, and lengthen so many earlier definitions.
_MOST_FILL, _MOST_DEPENDANTS = 16, 16
_LONGEST_BOUND = 1000  # bits


class InfeasibleError(Exception):
    """Some constraints cannot hold together."""

    def __init__(self, reasons: list[Any], gap: fmpq, size: fmpq) -> None:
        self.reasons, self.relative_gap = reasons, abs(gap) / (size or ONE)

    def conflict(self) -> list[Relation[int]]:
        """Return those constraints, inequalities first."""
        found, seen, waiting = list[Relation[int]](), set(), list[Any]([self.reasons])
        while waiting:
            if id(node := waiting.pop()) in seen:
                continue
            seen.add(id(node))
            if isinstance(node, list):
                waiting += reversed(node)
            else:
                found.append(node if isinstance(node, Relation) else bound_relation(*node))
        return sorted(found, key=lambda relation: relation.sense == "=")


@dataclass(slots=True, eq=False)
class Row:
    """The equation constant + sum(terms[j] * x[j]) = 0."""

    terms: dict[int, fmpq]
    constant: fmpq
    reasons: list[Any]
    longest: int  # beyond this length it defines no variable, or a chain of definitions would be quadratic


class Deferred(NamedTuple):
    """A bound that was set aside, and is not yet known to be redundant."""

    variable: int
    side: int
    end: fmpq
    reasons: Any


class Presolve:
    def __init__(self, constraints: Constraints) -> None:
        self.given_variables = len(constraints.bounds)
        self.ends: list[list[Any]] = [list(pair) for pair in constraints.bounds]
        self.reasons: list[list[Any]] = [
            [(j, FLOOR, floor), (j, CAP, cap)] for j, (floor, cap) in enumerate(constraints.bounds)
        ]
        self.rows: dict[int, Row] = {}
        self.columns: dict[int, set[int]] = {j: set() for j in range(self.given_variables)}
        self.definitions: dict[int, tuple[Linear[int], Any]] = {}  # in order, each in later variables
        self.deferred: list[Deferred] = []
        self.slacks: dict[int, Linear[int]] = {}  # in the given variables
        self._dependants = [1] * self.given_variables
        self._waiting: list[tuple[int, int]] = []
        self._is_waiting: set[int] = set()
        self._next_row = 0
        self.has_used_bounds = False  # to fix a variable
        self._read(constraints)

    def _read(self, constraints: Constraints) -> None:
        known: dict[Linear[int], int] = {}
        for relation in constraints.relations:
            form = relation.form
            if relation.sense == "=":
                self.add_row(form, [relation])
            elif form.terms:
                variable = min(form.terms)
                rate = form.terms[variable]
                if len(form.terms) > 1:
                    direction = direction_of(form)
                    variable = known.setdefault(direction, len(self.ends))
                    if variable == len(self.ends):
                        self.slacks[variable] = direction
                        self.add_variable(direction, [])
                self.tighten(variable, FLOOR if rate > 0 else CAP, -form.constant / rate, relation)
            elif form.constant < 0:
                raise InfeasibleError([relation], ONE, ONE)
        for variable in range(len(self.ends)):
            self._check_ends(variable)
            # Each substitution would copy a very long bound.
            if variable in self.columns and (near := self.near_side(variable)) is not None:
                end = self.ends[variable][1 - near]
                if end is not None and end.height_bits() > _LONGEST_BOUND:
                    self._defer(variable, 1 - near)

    def _defer(self, variable: int, side: int) -> None:
        if (end := self.ends[variable][side]) is not None:
            self.deferred.append(Deferred(variable, side, end, self.reasons[variable][side]))
            self.ends[variable][side] = None

    def add_variable(self, value: Linear[int], reasons: list[Any]) -> int:
        """Add a variable without bounds that equals an expression."""
        variable = len(self.ends)
        self.ends.append([None, None])
        self.reasons.append([[], []])
        self._dependants.append(0)
        self.columns[variable] = set()
        self.add_row(Linear({**value.terms, variable: -ONE}, value.constant), reasons)
        return variable

    def add_row(self, form: Linear[int], reasons: list[Any]) -> None:
        index, self._next_row = self._next_row, self._next_row + 1
        self.rows[index] = Row(dict(form.terms), form.constant, reasons, 2 * len(form.terms) + 8)
        for variable in form.terms:
            self.columns[variable].add(index)
        self._revisit(index)

    def add_combination(self, form: Linear[int], weights: Mapping[int, fmpq]) -> None:
        """Add an equation that is a weighted sum of rows, so that `run` draws its consequences."""
        self.add_row(form, [list(self.rows[index].reasons) for index in weights])

    def remove_row(self, index: int) -> Row:
        row = self.rows.pop(index)
        for variable in row.terms:
            self.columns[variable].discard(index)
        return row

    def tighten(self, variable: int, side: int, end: fmpq, reasons: Any) -> None:
        old = self.ends[variable][side]
        if old is None or (end > old if side == FLOOR else end < old):
            self.ends[variable][side], self.reasons[variable][side] = end, reasons

    def near_side(self, variable: int) -> int | None:
        """Return the side whose bound is nearer to 0, which usually binds before the other does."""
        floor, cap = self.ends[variable]
        if floor is None or cap is None:
            return None if floor is cap else FLOOR if cap is None else CAP
        return CAP if abs(cap) < abs(floor) else FLOOR

    def _check_ends(self, variable: int) -> None:
        floor, cap = self.ends[variable]
        if floor is None or cap is None or floor < cap:
            return
        if floor > cap:
            raise InfeasibleError(list(self.reasons[variable]), floor - cap, abs(floor) + abs(cap))
        self.has_used_bounds = True
        self._substitute(variable, Linear({}, floor), list(self.reasons[variable]))

    def _revisit(self, index: int) -> None:
        if index not in self._is_waiting:
            self._is_waiting.add(index)
            heapq.heappush(self._waiting, (len(self.rows[index].terms), index))

    def run(self) -> None:
        """Reduce the system until no row allows more. Short rows go first, so that long ones are seldom read."""
        while self._waiting:
            _, index = heapq.heappop(self._waiting)
            self._is_waiting.discard(index)
            if index in self.rows:
                self._reduce(index)
            if index % 1024 == 0:
                progress.report("simplifying the equations", count=f"{len(self.rows):,} left")

    def _reduce(self, index: int) -> None:
        row = self.rows[index]
        if not row.terms:
            if self.remove_row(index).constant:
                raise InfeasibleError(row.reasons, row.constant, self._largest_constant())
        elif len(row.terms) <= 2:
            self._solve_short(index)
        elif not self._forces(index) and len(row.terms) <= row.longest:
            self._eliminate_if_implied(index)

    def _largest_constant(self) -> fmpq:
        constants = [form.constant for form, _ in self.definitions.values()]
        return max(map(abs, [ZERO, *constants, *(row.constant for row in self.rows.values())]))

    def _solved_for(self, index: int, variable: int) -> tuple[Linear[int], list[Any]]:
        row = self.remove_row(index)
        factor = -1 / row.terms.pop(variable)
        return Linear({j: c * factor for j, c in row.terms.items()}, row.constant * factor), row.reasons

    def _solve_short(self, index: int) -> None:
        """Solve a row of one or two variables. The bounds of the one that goes pass to the other."""
        variable = min(self.rows[index].terms, key=lambda j: (len(self.columns[j]), self._dependants[j], j))
        value, reasons = self._solved_for(index, variable)
        for side, end in enumerate(self.ends[variable]):
            if end is None:
                continue
            because, gap = [self.reasons[variable][side], reasons], end - value.constant
            for other, rate in value.terms.items():
                self.tighten(other, side if rate > 0 else 1 - side, gap / rate, because)
            if not value.terms and (gap > 0 if side == FLOOR else gap < 0):
                raise InfeasibleError(because, gap, max(abs(end), self._largest_constant()))
        self._substitute(variable, value, reasons)
        for other in value.terms:
            self._check_ends(other)

    def _extreme(self, row: Row, side: int) -> tuple[fmpq, list[int]]:
        """Return the row's least or greatest value, and the variables that it leaves out for want of a bound."""
        total, unbounded, ends = row.constant, [], self.ends
        for variable, c in row.terms.items():
            if (end := ends[variable][side if c > 0 else 1 - side]) is None:
                unbounded.append(variable)
            elif end:
                total += c * end
        return total, unbounded

    def _forces(self, index: int) -> bool:
        """Fix the variables of a row that can hold only at their bounds."""
        row = self.rows[index]
        for side in (FLOOR, CAP):
            total, unbounded = self._extreme(row, side)
            if unbounded or (total < 0 if side == FLOOR else total > 0):
                continue
            sides = {j: side if c > 0 else 1 - side for j, c in row.terms.items()}
            reasons = [row.reasons, *(self.reasons[j][own] for j, own in sides.items())]
            if total:
                size = sum((abs(row.terms[j] * self.ends[j][own]) for j, own in sides.items()), ZERO)
                raise InfeasibleError(reasons, total, size + abs(row.constant))
            self.remove_row(index)
            self.has_used_bounds = True
            for variable, own in sides.items():
                self._substitute(variable, Linear({}, self.ends[variable][own]), reasons)
            return True
        return False

    def _eliminate_if_implied(self, index: int) -> None:
        """Solve a row for a variable whose nearer bound it implies, and defer the other bound."""
        row = self.rows[index]
        extremes, length = [self._extreme(row, side) for side in (FLOOR, CAP)], len(row.terms)
        # A small pivot among free variables would give values that cancel in floats.
        largest = max((abs(c) for j, c in row.terms.items() if self.near_side(j) is None), default=ZERO)
        for variable in sorted(row.terms, key=lambda j: len(self.columns[j])):
            height = len(self.columns[variable])
            if (height - 1) * (length - 1) > height + length + _MOST_FILL:
                return
            near = self.near_side(variable)
            if self._dependants[variable] > _MOST_DEPENDANTS or (
                near is None and abs(row.terms[variable]) < largest
            ):
                continue
            if near is None or self._is_implied(variable, near, row.terms[variable], extremes):
                value, reasons = self._solved_for(index, variable)
                if near is not None:
                    self._defer(variable, 1 - near)
                self._substitute(variable, value, reasons)
                return

    def _is_implied(self, variable: int, side: int, c: fmpq, extremes: list[tuple[fmpq, list[int]]]) -> bool:
        total, unbounded = extremes[1 - side if c > 0 else side]
        if unbounded and unbounded != [variable]:
            return False
        reach = -total / c + (ZERO if unbounded else self.ends[variable][1 - side])
        return bool(
            reach >= self.ends[variable][side] if side == FLOOR else reach <= self.ends[variable][side]
        )

    def _substitute(self, variable: int, value: Linear[int], reasons: list[Any]) -> None:
        self.definitions[variable] = value, reasons
        for other in value.terms:
            self._dependants[other] += self._dependants[variable]
        for index in self.columns.pop(variable):
            row = self.rows[index]
            terms = row.terms
            factor = terms.pop(variable)
            if value.constant:
                row.constant += factor * value.constant
            for other, c in value.terms.items():
                if other not in terms:
                    terms[other] = factor * c
                    self.columns[other].add(index)
                elif total := terms[other] + factor * c:
                    terms[other] = total
                else:
                    del terms[other]
                    self.columns[other].discard(index)
            row.reasons.append(reasons)
            self._revisit(index)

    def reasons_for_value(self, variable: int) -> list[Any]:
        """Return what ties a variable to those that are left."""
        found, seen, waiting = [], set(), [variable]
        while waiting:
            if (own := waiting.pop()) in self.definitions and own not in seen:
                seen.add(own)
                value, reasons = self.definitions[own]
                found.append(reasons)
                waiting += value.terms
        return found

    def expanded(self, left: Mapping[int, Linear[int]]) -> dict[int, Linear[int]]:
        """Return every variable's value, given the value of each one that is left."""
        values = dict(left)
        for variable, (value, _) in reversed(self.definitions.items()):
            values[variable] = substituted(value.terms.items(), value.constant, values)
        return values


def substituted(
    terms: Iterable[tuple[int, fmpq]], constant: fmpq, values: Mapping[int, Linear[int]]
) -> Linear[int]:
    found: dict[int, fmpq] = {}
    constants = [constant]
    for variable, factor in terms:
        value = values[variable]
        add_multiple(found, factor, value.terms)
        if value.constant:
            constants.append(factor * value.constant)
    return Linear(found, sum_of(constants) if len(constants) > 1 else constant)
