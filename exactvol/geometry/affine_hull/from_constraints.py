"""The affine hull, implicit equalities included, found by exact linear programming."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from flint import fmpq

from exactvol.exact.linear import Linear, Relation
from exactvol.exact.rationals import ONE, integer_multiple
from exactvol.exact.representations import Constraints
from exactvol.geometry.affine_hull.elimination import Elimination
from exactvol.geometry.body import Body
from exactvol.geometry.chart import Chart
from exactvol.geometry.conversion.incidence import SparseRow
from exactvol.geometry.product import NoInterior, body_within

Direction = tuple[tuple[int, int], ...]


@dataclass
class _Side:
    """The tightest inequality in one direction: direction . y + offset >= 0."""

    offset: fmpq
    source: Relation[int]
    form: Linear[int]
    is_implied: bool = False


def _sides(
    inequalities: Iterable[Relation[int]], elimination: Elimination, bounds: Constraints | None = None
) -> dict[Direction, _Side]:
    """Reduce the inequalities, keeping one of each direction. Constants have the direction ()."""
    implied = _implied_caps(bounds) if bounds else {}
    sides: dict[Direction, _Side] = {}
    has_floor = set()
    for relation in inequalities:
        form = elimination.reduce(relation.form)
        terms = form.terms
        positions = sorted([position for position in terms if position < elimination.variables])
        entries = integer_multiple([terms[position] for position in positions])
        direction = tuple(zip(positions, entries, strict=True))
        offset = form.constant * entries[0] / terms[positions[0]] if positions else form.constant
        if direction not in sides or offset < sides[direction].offset:
            sides[direction] = _Side(offset, relation, form)
        if implied and len(relation.form.terms) == 1:
            ((position, coefficient),) = relation.form.terms.items()
            if coefficient > 0:
                has_floor.add(direction)
            elif position in implied and implied[position] <= relation.form.constant / -coefficient:
                sides[direction].is_implied |= offset == sides[direction].offset
    # The floors do the implying, so a side that stands for one of them must stay.
    return {key: side for key, side in sides.items() if not side.is_implied or key in has_floor}


def _implied_caps(constraints: Constraints) -> dict[int, fmpq]:
    """Return the caps that follow from one equation and the floors, as a total caps each of its parts."""
    caps: dict[int, fmpq] = {}
    floors = {j: floor for j, (floor, _) in enumerate(constraints.bounds) if floor is not None}
    for relation in constraints.relations:
        terms = relation.form.terms
        if (
            relation.sense == "="
            and terms.keys() <= floors.keys()
            and len({c > 0 for c in terms.values()}) == 1
        ):
            at_floors = sum((c * floors[j] for j, c in terms.items()), relation.form.constant)
            for j, c in terms.items():
                cap = floors[j] - at_floors / c
                caps[j] = min(cap, caps.get(j, cap))
    return caps


def _rows(sides: Mapping[Direction, _Side], free: Sequence[int]) -> list[SparseRow]:
    column = {position: j for j, position in enumerate(free)}
    return [
        (int(side.offset.p), tuple((column[position], entry * scale) for position, entry in direction))
        for direction, side in sides.items()
        for scale in [int(side.offset.q)]
    ]


def chart_from_constraints(constraints: Constraints) -> Chart | None:
    """Return the chart of a set given by constraints, or None if it is empty."""
    relations = constraints.all_relations()
    elimination = Elimination(len(constraints.bounds))
    equations = [relation.form for relation in relations if relation.sense == "="]
    inequalities = [relation for relation in relations if relation.sense != "="]
    while elimination.impose(equations) is None:
        sides = _sides(inequalities, elimination, constraints)
        constant = sides.pop((), None)
        if constant and constant.offset < 0:
            return None
        # A slab without width needs no linear program, and there may be thousands.
        equations = [
            side.form
            for direction, side in sides.items()
            if (opposite := sides.get(tuple((j, -entry) for j, entry in direction)))
            and side.offset + opposite.offset == 0
        ]
        if equations:
            continue
        free, kept = elimination.free, list(sides.values())
        body = body_within(_rows(sides, free), len(free))
        if isinstance(body, Body):
            column = {position: j for j, position in enumerate(free)}
            forms = (
                elimination.reduce(Linear.variable(position)) for position in range(elimination.variables)
            )
            variables = [
                Linear({column[j]: c for j, c in form.terms.items()}, form.constant) for form in forms
            ]
            return Chart(free, variables, body, [side.source for side in kept])
        if body.is_empty:
            return None
        equations = [kept[row].form for row in body.farkas_multipliers]
    return None


def find_conflict(constraints: Constraints) -> list[Relation[int]]:
    """Return constraints of an empty set that cannot hold together, inequalities first (Farkas's lemma)."""
    relations = constraints.all_relations()
    count = len(constraints.bounds)
    equations = [relation for relation in relations if relation.sense == "="]
    elimination = Elimination(count)
    clash = elimination.impose(each.form + Linear.variable(count + n) for n, each in enumerate(equations))
    inequalities = []
    if clash is None:
        sides = _sides((relation for relation in relations if relation.sense != "="), elimination)
        constant = sides.pop((), None)
        if constant and constant.offset < 0:
            weighted = [(ONE, constant)]
        else:
            free, kept = elimination.free, list(sides.items())
            weighted = []
            flat = body_within(_rows(sides, free), len(free))
            assert isinstance(flat, NoInterior)
            for row, weight in flat.farkas_multipliers.items():
                ((position, entry), *_), side = kept[row]
                weighted.append((weight * entry * side.offset.q / side.form.terms[position], side))
        inequalities = [side.source for _, side in weighted]
        clash = Linear.combination((weight, side.form) for weight, side in weighted)
    return inequalities + [equations[marker - count] for marker in sorted(clash.terms)]
