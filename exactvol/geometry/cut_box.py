"""A box that one equation, one inequality or one slab cuts, recognised in any coordinates.

The rows of such a body have at most d + 1 directions, up to sign. Any d + 1 directions obey one linear relation. So
in its scaled slacks, the body is {u : 0 <= u <= caps, and some of the u add up to a total}. An inequality's own slack
is one of the u. Linear programs on it need no pivots.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import gcd, prod

from flint import fmpq, fmpq_mat, fmpz_mat

from exactvol.exact.linear import Linear, add_multiple, sparse_integer_row
from exactvol.exact.rationals import ONE, ZERO
from exactvol.geometry.conversion.incidence import SparseRow
from exactvol.runtime.caching import cached_property

# Below this dimension, the simplex method is about as quick as recognising the structure.
FEWEST_DIMENSIONS = 20
Direction = tuple[tuple[int, int], ...]  # sparse and primitive, with a positive first entry
Range = tuple[fmpq | None, fmpq | None]


class _Basis:
    """Independent directions, as many as the coordinates. Only those that are no axes need a matrix."""

    def __init__(self, directions: Sequence[Direction]) -> None:
        self.directions = directions
        self._axes = {own[0][0]: i for i, own in enumerate(directions) if len(own) == 1}
        self._oblique = [i for i, own in enumerate(directions) if len(own) > 1]
        self._columns = [j for j in range(len(directions)) if j not in self._axes]
        self._matrix = fmpq_mat(_entries([directions[i] for i in self._oblique], self._columns))

    @cached_property
    def determinant(self) -> fmpq:
        return abs(self._matrix.det())

    def express(self, terms: Mapping[int, fmpq]) -> dict[int, fmpq]:
        """Write a linear expression as a sum of multiples of the directions."""
        found = {self._axes[j]: c for j, c in terms.items() if j in self._axes}
        if len(found) < len(terms):
            wanted = fmpq_mat([[terms.get(j, ZERO)] for j in self._columns])
            for i, c in zip(self._oblique, self._matrix.transpose().solve(wanted).entries(), strict=True):
                on_axes = {self._axes[j]: fmpq(-e) for j, e in self.directions[i] if j in self._axes}
                add_multiple(found, c, {i: ONE, **on_axes})
        return found

    def point(self, values: Sequence[fmpq]) -> list[fmpq]:
        """Return the point at which the directions have these values."""
        found = {j: values[i] for j, i in self._axes.items()}
        if self._oblique:
            left = [
                [values[i] - sum(e * found[j] for j, e in self.directions[i] if j in found)]
                for i in self._oblique
            ]
            found.update(zip(self._columns, self._matrix.solve(fmpq_mat(left)).entries(), strict=True))
        return [found[j] for j in range(len(found))]


def _entries(directions: Sequence[Direction], columns: Sequence[int]) -> fmpz_mat:
    entries = [own.get(j, 0) for own in map(dict, directions) for j in columns]
    return fmpz_mat(len(directions), len(columns), entries)


def _basis_among(directions: Sequence[Direction], dim: int) -> _Basis | None:
    """Choose a basis among d or d + 1 directions, or return None if they do not span."""
    ordered = sorted(directions, key=len)
    if (basis := _Basis(ordered[:dim])).determinant:
        return basis
    axes = {own[0][0] for own in ordered if len(own) == 1}
    oblique = ordered[len(axes) :]
    kernel, nullity = _entries(oblique, [j for j in range(dim) if j not in axes]).transpose().nullspace()
    if len(ordered) - nullity < dim:
        return None
    del ordered[len(axes) + next(i for i in range(len(oblique)) if kernel[i, 0])]
    return _Basis(ordered)


def _narrow(ranges: dict[Direction, Range], rows: Iterable[SparseRow], most: int) -> bool:
    """Narrow each direction's range by the rows. Stop and return False once there are too many directions."""
    for constant, entries in rows:
        if not entries:
            return False
        ordered = sorted(entries)
        scale = gcd(*(e for _, e in ordered)) * (1 if ordered[0][1] > 0 else -1)
        direction = tuple(ordered if scale == 1 else [(j, e // scale) for j, e in ordered])
        end, (low, high) = fmpq(-constant, scale), ranges.get(direction, (None, None))
        if scale > 0:
            ranges[direction] = end if low is None else max(low, end), high
        else:
            ranges[direction] = low, end if high is None else min(high, end)
        if len(ranges) > most:
            return False
    return True


@dataclass(frozen=True, eq=False)
class CutBox:
    """A bounded set, as the slacks 0 <= u <= caps of which the linked ones add up to the total.

    Direction i has the value origins[i] + units[i] * u[i]. The first d directions are the basis. The total is at
    least each linked cap, and at most half their sum. A plain box has no linked slacks.
    """

    basis: _Basis
    ranges: Mapping[Direction, Range]
    origins: Sequence[fmpq]
    units: Sequence[fmpq]
    caps: Sequence[fmpq]
    linked: frozenset[int]
    total: fmpq

    @staticmethod
    def of(rows: Iterable[SparseRow], dim: int) -> "CutBox | None":
        """Recognise the rows of a cut box, or return None. They need not leave an interior."""
        ranges: dict[Direction, Range] = {}
        if not _narrow(ranges, rows, dim + 1) or len(ranges) < dim:
            return None
        basis = _basis_among(list(ranges), dim)
        return _in_slacks(basis, ranges) if basis else None

    def cut(self, forms: Iterable[Linear[int]]) -> "CutBox | None":
        """Return the part where some non-constant forms are at least 0, or None if that is no cut box."""
        ranges, rows = dict(self.ranges), map(sparse_integer_row, forms)
        return _in_slacks(self.basis, ranges) if _narrow(ranges, rows, self.dim + 1) else None

    @property
    def dim(self) -> int:
        return len(self.basis.directions)

    @property
    def has_interior(self) -> bool:
        return min(self.caps) > 0

    @property
    def may_be_product(self) -> bool:
        """Whether a slack is not linked, or the others imply both of its bounds."""
        if len(self.linked) <= self.dim:
            return True
        return max(self.caps) == self.total and sum(self.caps) == 2 * self.total

    @cached_property
    def scale(self) -> fmpq:
        """The volume, over that of the linked slacks in all their coordinates but one."""
        unlinked = (cap for i, cap in enumerate(self.caps) if i not in self.linked)
        return abs(prod([*self.units[: self.dim], *unlinked], start=ONE)) / self.basis.determinant

    def linked_caps(self, without: Iterable[int] = ()) -> list[fmpq]:
        return [self.caps[i] for i in self.linked.difference(without)]

    def interior_point(self) -> list[fmpq]:
        share = self.total / sum(self.linked_caps()) if self.linked else ONE
        slacks = (cap * (share if i in self.linked else ONE / 2) for i, cap in enumerate(self.caps))
        return self.basis.point([self.origins[i] + self.units[i] * u for i, u in enumerate(slacks)])

    def in_slacks(self, form: Linear[int]) -> Linear[int]:
        """Rewrite an expression in the slacks. One that follows a single slack gets a single term."""
        rates = self.basis.express(form.terms)
        constant = sum((c * self.origins[i] for i, c in rates.items()), form.constant)
        terms = {i: c * self.units[i] for i, c in rates.items()}
        if 2 * len(terms) > len(self.linked) > 0:
            linked = sorted(terms.get(i, ZERO) for i in self.linked)
            if 2 * linked.count(usual := linked[len(linked) // 2]) > len(linked):
                add_multiple(terms, -usual, dict.fromkeys(self.linked, ONE))
                constant += usual * self.total
        return Linear(terms, constant)

    def maximum(self, form: Linear[int]) -> fmpq:
        """Return an expression's greatest value, by giving the total to the slacks that gain most from it."""
        own = self.in_slacks(form)
        gains = (c * self.caps[i] for i, c in own.terms.items() if c > 0 and i not in self.linked)
        value, left = sum(gains, own.constant), self.total
        for i in sorted(self.linked, key=lambda i: own.terms.get(i, ZERO), reverse=True):
            taken = min(left, self.caps[i])
            value, left = value + taken * own.terms.get(i, ZERO), left - taken
        return value


def _in_slacks(basis: _Basis, ranges: Mapping[Direction, Range]) -> CutBox | None:
    """Scale and turn the slacks so that the relation among the directions is a plain sum. None means unbounded."""
    extra = list(ranges.keys() - set(basis.directions))
    bounds = [ranges[direction] for direction in (*basis.directions, *extra)]
    weights = basis.express({j: fmpq(e) for j, e in extra[0]}) | {len(bounds) - 1: -ONE} if extra else {}
    if any(bounds[i][weight < 0] is None for i, weight in weights.items()):
        weights = {i: -weight for i, weight in weights.items()}
    units = [1 / weights.get(i, ONE) for i in range(len(bounds))]
    starts = [own[unit < 0] for own, unit in zip(bounds, units, strict=True)]
    origins = [start for start in starts if start is not None]
    if len(origins) < len(starts):
        return None
    total, caps = -sum((weight * origins[i] for i, weight in weights.items()), ZERO), []
    for i, (low, high) in enumerate(bounds):
        if low is not None and high is not None:
            cap = (high - low) / abs(units[i])
            caps.append(min(cap, total) if i in weights else cap)
        elif i in weights:
            caps.append(total)
        else:
            return None
    if (rest := sum((caps[i] for i in weights), -total)) < total:
        total = rest
        for i in weights:
            origins[i], units[i], caps[i] = origins[i] + units[i] * caps[i], -units[i], min(caps[i], total)
    return CutBox(basis, ranges, origins, units, caps, frozenset(weights), total)
