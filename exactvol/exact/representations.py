"""A set as it was given: by constraints or by generators."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from flint import fmpq

from exactvol.exact.linear import Linear, Relation
from exactvol.exact.rationals import ONE

Point = tuple[fmpq, ...]
Bound = tuple[fmpq | None, fmpq | None]
FLOOR, CAP = 0, 1  # the sides of a Bound
_HASHED_ROWS = 100


def bound_relation(position: int, side: int, end: fmpq) -> Relation[int]:
    return Relation(Linear({position: ONE}, -end) if side == FLOOR else Linear({position: -ONE}, end))


@dataclass(frozen=True)
class Constraints:
    """The H-representation."""

    relations: Sequence[Relation[int]]  # a tuple, or a long table that compares like one
    bounds: tuple[Bound, ...]  # one per variable: its declared floor and cap

    def __hash__(self) -> int:
        return hash((len(self.relations), *self.relations[:_HASHED_ROWS], self.bounds))

    def bound_relations(self) -> list[Relation[int]]:
        return [
            bound_relation(position, side, end)
            for position, ends in enumerate(self.bounds)
            for side, end in enumerate(ends)
            if end is not None
        ]

    def all_relations(self) -> list[Relation[int]]:
        return [*self.relations, *self.bound_relations()]


@dataclass(frozen=True)
class Generators:
    """The V-representation."""

    points: Sequence[Point]  # a tuple, or a long table that compares like one
    rays: tuple[Point, ...] = ()
    lines: tuple[Point, ...] = ()

    def __hash__(self) -> int:
        return hash((len(self.points), *self.points[:_HASHED_ROWS], self.rays, self.lines))

    @property
    def is_hull_of_points(self) -> bool:
        return bool(self.points) and not self.rays and not self.lines


def declare_bounds(relations: Iterable[tuple[Relation[int], bool]], variables: int) -> Constraints:
    """Take each inequality in one variable as a declared bound, where its flag allows that."""
    tightest: list[Bound] = [(None, None)] * variables
    others = []
    for relation, may_declare in relations:
        if not may_declare or relation.sense != ">=" or len(relation.form.terms) != 1:
            others.append(relation)
            continue
        ((position, coefficient),) = relation.form.terms.items()
        end = -relation.form.constant / coefficient
        floor, cap = tightest[position]
        if coefficient > 0:
            tightest[position] = (end if floor is None else max(floor, end), cap)
        else:
            tightest[position] = (floor, end if cap is None else min(cap, end))
    return Constraints(tuple(others), tuple(tightest))
