"""A body with many of its slacks capped, by inclusion and exclusion of the parts beyond the caps.

Capping every household gives each its own row, so no columns repeat and Lawrence's sum explodes.
But the part beyond some caps is the same body shifted, whose columns still repeat. Few slacks can
be large at once, and slacks of one type can stand for each other, so there are few such parts.
"""

from collections.abc import Hashable, Iterator, Sequence
from itertools import islice
from math import comb

from flint import fmpq

from exactvol.engines.planner import body_volume, is_known_by_points
from exactvol.exact.linear import Linear
from exactvol.exact.numbers import sum_of
from exactvol.geometry.body import Body
from exactvol.runtime import progress

# With fewer caps or more parts than these, it is cheaper to measure the cut body itself.
_FEWEST_CAPS, _PARTS_PER_CAP = 14, 60
STAGE = "measuring the parts beyond the caps"


def volume_within(body: Body, cuts: Sequence[Linear[int]]) -> fmpq:
    """The volume of the part where every cut is at least 0."""
    return sum_of(progress.each(STAGE, lambda part: part[0] * body_volume(part[1]), parts_within(body, cuts)))


def parts_within(body: Body, cuts: Sequence[Linear[int]]) -> Sequence[tuple[int, Body | None]]:
    """Bodies whose volumes, with these weights, add up to that."""
    if len(cuts) < _FEWEST_CAPS or is_known_by_points(body):
        return [(1, body.cut(cuts))]
    # Slacks are exchangeable only if each has one cap, so the tightest stands for the rest.
    tightest: dict[int, tuple[fmpq, Linear[int]]] = {}
    for cut in cuts:
        shape = body.slack_form.shape(cut)
        if len(shape.weights) > 1 or shape.scale > 0:
            return [(1, body.cut(cuts))]
        (slack,), cap = shape.weights, -shape.offset / shape.scale
        if slack not in tightest or cap < tightest[slack][0]:
            tightest[slack] = cap, cut
    alike: dict[Hashable, list[Linear[int]]] = {}
    for slack, (cap, cut) in tightest.items():
        alike.setdefault((body.slack_form.type_of(slack), cap), []).append(cut)
    budget = _PARTS_PER_CAP * len(cuts)
    is_product = len(body.slack_form.blocks()) > 1  # caps leave it one, which is quickly measured
    parts = [] if is_product else list(islice(_parts(body, list(alike.values()), 1), budget + 1))
    return parts if 0 < len(parts) <= budget else [(1, body.cut(cuts))]


def _parts(body: Body, classes: Sequence[Sequence[Linear[int]]], weight: int) -> Iterator[tuple[int, Body]]:
    """The body, and each of its parts beyond some caps of these classes, with its signed multiplicity."""
    yield weight, body
    for position, caps in enumerate(classes):
        part: Body | None = body
        for count, cap in enumerate(caps, 1):
            part = part and part.cut([-cap])
            if part is None:
                break
            yield from _parts(part, classes[position + 1 :], weight * (-1) ** count * comb(len(caps), count))
