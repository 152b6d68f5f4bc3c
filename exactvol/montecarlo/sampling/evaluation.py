"""Expressions and constraints, worked out on draws of (chain, draw, variable)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from exactvol.exact.linear import Linear, Relation
from exactvol.exact.rationals import to_float
from exactvol.geometry.region import Region
from exactvol.montecarlo.sampling.lifted import Draws, LiftedDraws
from exactvol.reading.draws import Floats


def linear_series(draws: Draws, form: Linear[int]) -> Floats:
    if len(form.terms) == 1:
        ((position, coefficient),) = form.terms.items()
        return draws[:, :, position] * to_float(coefficient) + to_float(form.constant)
    weights = np.array(list(map(to_float, form.terms.values())))
    if isinstance(draws, LiftedDraws):
        return draws.combination(list(form.terms), weights) + to_float(form.constant)
    return draws[:, :, list(form.terms)] @ weights + to_float(form.constant)


class Violation(NamedTuple):
    relation: Relation[int]
    draws: int
    worst: float


def violations(region: Region, draws: Floats, tolerance: float) -> Iterator[Violation]:
    """Yield each constraint that some draws miss by more than `tolerance` times the size of its terms."""
    points = draws.reshape(draws.shape[0] * draws.shape[1], -1)
    sizes = np.abs(points).max(axis=0)
    # A variable pinned at 0 has no size of its own, and any other carries the rounding of the largest.
    largest = sizes.max(initial=0) or 1
    pinned = [not form.terms and not form.constant for form in region.bounded_parametrisation().variables]
    sizes = np.maximum(sizes, np.where(pinned, 1e-3 * max(largest, 1), 1e-9 * largest))
    for relation in region.constraints().all_relations():
        used, top = list(relation.form.terms), max(map(abs, relation.form.terms.values()), default=1)
        weights = np.array([to_float(c / top) for c in relation.form.terms.values()])
        values = points[:, used] @ weights + to_float(relation.form.constant / top)
        misses = np.abs(values) if relation.sense == "=" else -values
        if count := int((misses > tolerance * (np.abs(weights) @ sizes[used])).sum()):
            yield Violation(relation, count, float(misses.max()))
