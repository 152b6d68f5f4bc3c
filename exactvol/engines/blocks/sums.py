"""The sum over all classes of cones, here or in parts."""

from collections.abc import Sequence
from dataclasses import astuple, replace
from functools import partial
from math import inf
from random import Random

from flint import fmpq

from exactvol.engines.blocks.cones import BlockSystem, ConeClass, ConeExpansion, TooManyConesError
from exactvol.engines.blocks.truncated_power import TruncatedPower
from exactvol.exact.interval import Interval, Value
from exactvol.exact.precision import Precision, refine
from exactvol.exact.rationals import ZERO
from exactvol.runtime import limits, progress
from exactvol.runtime.kernels import ESTIMATE_INSTEAD
from exactvol.runtime.parallel import map_reduce

_STAGE = "measuring the cones"
# With fewer classes than this, each is split by its right-hand sides. If that gives too few, each search is spread instead.
_FEWEST_PARTS, _MOST_PARTS, _SECONDS_A_PART = 16, 512, 1
_CANCELLING_BITS = 24


def density(expansion: ConeExpansion, precision: Precision, seconds: float = inf) -> Value:
    """Return the density from an expansion, which should take about so many seconds.

    The terms cancel, so they are found with more bits until their sum has enough.
    """

    def shortfall(_: int, total: Value, tried: Precision) -> int:
        return 0 if precision.is_met_by(total) else precision.shortfall(total, tried)

    return refine(
        [0],
        lambda _, tried: {0: _total(expansion, tried, seconds)},
        precision.with_guard(_CANCELLING_BITS),
        shortfall,
    )[0]


def density_of(system: BlockSystem, precision: Precision) -> Value:
    try:
        return density(system.expand(inf), precision)
    except TooManyConesError:
        raise limits.over_memory("expanding the blocks", ESTIMATE_INSTEAD) from None


def _sum(cone_classes: Sequence[ConeClass], rhs_unit: int, precision: Precision) -> Value:
    def term(cone_class: ConeClass) -> Value:
        power = TruncatedPower(cone_class, precision)
        return power.compute() / fmpq(rhs_unit) ** power.dim

    return sum(progress.each(_STAGE, term, cone_classes), ZERO)


def _part(
    cone_classes: Sequence[ConeClass], rhs_unit: int, precision: Precision, run: list[int], _: bool
) -> map_reduce.Outcome:
    found = Interval.of(_sum(cone_classes[run[0] : sum(run)], rhs_unit, precision))
    return {"lower": found.lower, "width": found.width}, []


def _split(cone_class: ConeClass) -> list[ConeClass]:
    return [
        replace(
            cone_class,
            rhs_values=cone_class.rhs_values[n::_FEWEST_PARTS],
            weights=cone_class.weights[n::_FEWEST_PARTS],
        )
        for n in range(min(_FEWEST_PARTS, len(cone_class.rhs_values)))
    ]


def _total(expansion: ConeExpansion, precision: Precision, seconds: float) -> Value:
    cone_classes = list(expansion.cone_classes)
    if map_reduce.is_wanted() and len(cone_classes) < _FEWEST_PARTS:
        cone_classes = [piece for cone_class in cone_classes for piece in _split(cone_class)]
    Random(0).shuffle(cone_classes)  # neighbours cost alike, which would mislead the forecast
    if not map_reduce.is_wanted() or len(cone_classes) < _FEWEST_PARTS:
        return _sum(cone_classes, expansion.rhs_unit, precision) / fmpq(expansion.weight_unit)
    key = map_reduce.fingerprint(["cones", map(astuple, cone_classes), expansion.rhs_unit, precision.bits])
    work = partial(_part, cone_classes, expansion.rhs_unit, precision)
    parts = int(min(4 * _FEWEST_PARTS + seconds / _SECONDS_A_PART, _MOST_PARTS))
    total = map_reduce.total_of(_STAGE, key, work, map_reduce.runs_of(range(len(cone_classes)), parts))
    found = Interval(total["lower"], total["lower"] + total["width"]) if total["width"] else total["lower"]
    return found / fmpq(expansion.weight_unit)
