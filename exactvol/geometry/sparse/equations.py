"""A presolved system in standard form, and what exact arithmetic proves from sums of its rows."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from flint import fmpq

from exactvol.exact.linear import Linear, value_at
from exactvol.exact.rationals import ONE, ZERO
from exactvol.exact.representations import CAP, FLOOR
from exactvol.geometry.affine_hull.elimination import Elimination
from exactvol.geometry.sparse.presolve import Presolve, substituted
from exactvol.runtime.caching import cached_property

_SHORT_ROW = 8


@dataclass(frozen=True, eq=False)
class Equations:
    """{u : each row is 0, and 0 <= u <= widths}. A width may be None, and the `free` columns have no bounds at all."""

    rows: Sequence[Linear[int]]
    widths: Sequence[fmpq | None]
    free: Collection[int]
    implied: Sequence[
        Linear[int]
    ] = ()  # the rows with dependent ones among them, which may show a total plainly

    @cached_property
    def _totals(self) -> dict[int, tuple[int, fmpq]]:
        """For each column that is a part of some total, the row of the tightest total, and the most that it allows."""
        found: dict[int, tuple[int, fmpq]] = {}
        for index, row in enumerate(self.implied or self.rows):
            is_rising = row.constant < 0
            if all((c > 0) == is_rising and j not in self.free for j, c in row.terms.items()):
                for j, c in row.terms.items():
                    if (most := -row.constant / c) < found.setdefault(j, (index, most))[1]:
                        found[j] = index, most
        return found

    def reach(self, column: int) -> fmpq | None:
        """Return a bound on a column, from its width or from a total that it is part of."""
        ends = [self.widths[column], self._totals.get(column, (0, None))[1]]
        return min((end for end in ends if end is not None), default=None)

    def is_width_implied(self, column: int) -> bool:
        width = self.widths[column]
        return width is not None and column in self._totals and self._totals[column][1] <= width

    @cached_property
    def _in_parts(self) -> dict[int, Linear[int]]:
        """Each column without a total that a short row bounds by columns with totals, as that row gives it."""
        found: dict[int, Linear[int]] = {}
        for row in (row for row in self.rows if len(row.terms) <= _SHORT_ROW):
            loose = [j for j in row.terms if j not in self._totals]
            if (
                loose
                and len({row.terms[j] > 0 for j in loose}) == 1
                and not any(j in self.free for j in loose)
            ):
                found |= {j: Linear.variable(j) - row.times(1 / row.terms[j]) for j in loose}
        return found

    def upper_bound(self, form: Linear[int]) -> fmpq | None:
        """Bound an expression without a linear program. The columns that share a total cannot all be large."""
        bounds = [self._plain_bound(form)]
        if not self._in_parts.keys().isdisjoint(form.terms):
            parts = ((c, self._in_parts.get(j) if c > 0 else None, j) for j, c in form.terms.items())
            form = Linear.combination(
                ((c, value or Linear.variable(j)) for c, value, j in parts), form.constant
            )
            bounds.append(self._plain_bound(form))
        return min((bound for bound in bounds if bound is not None), default=None)

    def _plain_bound(self, form: Linear[int]) -> fmpq | None:
        total, greatest = form.constant, dict[int, fmpq]()
        for j, c in form.terms.items():
            if j in self.free:
                return None
            if c < 0:
                continue
            if j in self._totals and (self.widths[j] is None or self.is_width_implied(j)):
                index, most = self._totals[j]
                greatest[index] = max(c * most, greatest.get(index, ZERO))
            elif (width := self.widths[j]) is None:
                return None
            else:
                total += c * width
        return sum(greatest.values(), total)


def cancelling_weights(
    rows: Sequence[Linear[int]],
    guess: Mapping[int, fmpq],
    kept: Collection[int],
    start: Linear[int] | None = None,
) -> dict[int, fmpq] | None:
    """Return weights on the guessed rows such that `start` plus their sum has no column but those `kept`, if any do.

    The weights that this leaves free keep their guessed values.
    """
    used, start = list(guess), start or Linear()
    sums: defaultdict[int, dict[int, fmpq]] = defaultdict(dict, {j: {} for j in start.terms if j not in kept})
    for n, index in enumerate(used):
        for j, c in rows[index].terms.items():
            if j not in kept:
                sums[j][n] = c
    elimination = Elimination(len(used))
    if elimination.impose(Linear(terms, start.terms.get(j, ZERO)) for j, terms in sums.items()) is not None:
        return None
    values = list(guess.values())
    weights = (
        value_at(elimination.solved[n], values) if n in elimination.solved else own
        for n, own in enumerate(values)
    )
    return {index: weight for index, weight in zip(used, weights, strict=True) if weight}


def weighted_sum(rows: Sequence[Linear[int]], weights: Mapping[int, fmpq]) -> Linear[int]:
    return Linear.combination((weight, rows[index]) for index, weight in weights.items())


class Snapshot:
    """The present state of a presolve in standard form: each variable that is left is measured from its nearer bound."""

    def __init__(self, presolve: Presolve) -> None:
        self.presolve, self.left, self.row_indices = presolve, list(presolve.columns), list(presolve.rows)
        self._values: dict[int, Linear[int]] = {}
        widths: list[fmpq | None] = []
        free = set()
        for column, variable in enumerate(self.left):
            side, (floor, cap) = presolve.near_side(variable), presolve.ends[variable]
            end = ZERO if side is None else presolve.ends[variable][side]
            self._values[variable] = Linear({column: -ONE if side == CAP else ONE}, end)
            widths.append(None if floor is None or cap is None else cap - floor)
            if side is None:
                free.add(column)
        rows = [substituted(row.terms.items(), row.constant, self._values) for row in presolve.rows.values()]
        self.equations = Equations(rows, widths, free)

    @cached_property
    def values(self) -> dict[int, Linear[int]]:
        """Every variable in the columns."""
        return self.presolve.expanded(self._values)

    def restore_deferred(self) -> bool:
        """Bring back each deferred bound that is not plainly redundant, as a new variable. Say whether there were any."""
        presolve, count = self.presolve, len(self.presolve.ends)
        deferred, presolve.deferred = presolve.deferred, []
        for variable, side, end, reasons in deferred:
            value, limit = (self.values[variable], end) if side == CAP else (-self.values[variable], -end)
            if (most := self.equations.upper_bound(value)) is None or most > limit:
                excess = value.plus(-limit)
                slack = presolve.add_variable(
                    self._in_variables(-excess), presolve.reasons_for_value(variable)
                )
                presolve.tighten(slack, FLOOR, ZERO, reasons)
        return len(presolve.ends) > count

    def _in_variables(self, form: Linear[int]) -> Linear[int]:
        terms = {self.left[j]: c * self._values[self.left[j]].terms[j] for j, c in form.terms.items()}
        return Linear(
            terms, form.constant - sum((c * self._values[v].constant for v, c in terms.items()), ZERO)
        )

    def add_sum(self, weights: Mapping[int, fmpq]) -> None:
        """Hand a weighted sum of rows to the presolve."""
        total = self._in_variables(weighted_sum(self.equations.rows, weights))
        self.presolve.add_combination(total, {self.row_indices[index]: own for index, own in weights.items()})
