"""Fits the first part of exactvol/runtime/cost_model.py to this machine.

The constants are fitted in turn, on plans that are mostly their work. A cost is linear in each, so a case solves for the
value that makes its forecast true. The geometric mean of those is the least-squares fit in the logarithm.
"""

import os
import statistics
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any
from unittest import mock

import exactvol as ev
from benchmarks.contestant import THREADS
from benchmarks.families import cross, first_regular_economy, random_half_spaces, random_points
from benchmarks.tables import print_table
from exactvol import _native
from exactvol.engines import planner
from exactvol.engines.engine import Plan
from exactvol.engines.queries import Distribution, Query, Volume
from exactvol.exact.linear import Linear
from exactvol.exact.precision import EXACT, Precision
from exactvol.geometry.polytope import region_of
from exactvol.models import catalogue
from exactvol.runtime import cost_model
from exactvol.runtime.kernels import native_job

Shape = Callable[[], ev.Polytope]


def _plan(query: Query[Any], precision: Precision, method: str, shape: Shape) -> Plan[Any]:
    return planner.plan(region_of(shape()).bounded_chart().body, query, precision, method)


def _reduction(shape: Shape) -> Plan[Any]:
    program = region_of(shape()).bounded_chart().body.program
    return Plan("", program.seconds_to_reduce, program.without_redundant_rows)


def _conversion(shape: Shape) -> Plan[Any]:
    def steps() -> int:
        with native_job("finding the facets") as job:
            _native.extreme_rays(points, job)
            return job.spent()

    points = region_of(shape()).bounded_chart().body.known_points
    return Plan("", steps() * cost_model.COUNTED_STEP, steps)


def _each(make: Callable[..., ev.Polytope], *sizes: tuple[int, ...]) -> list[Shape]:
    return [partial(make, *size) for size in sizes]


_EXACT_SUM = partial(_plan, Volume(), EXACT, "lawrence")
_BALL_SUM = partial(_plan, Volume(), Precision(40), "lawrence")
FITS: dict[str, tuple[Callable[[Shape], Plan[Any]], list[Shape]]] = {
    "PIVOT_ENTRY": (_BALL_SUM, _each(random_half_spaces, (10, 30), (12, 28), (8, 50), (12, 32))),
    "SIMPLE_TERM": (_EXACT_SUM, _each(random_half_spaces, (10, 26), (10, 30), (8, 50))),
    "MODULAR_STEP": (
        _EXACT_SUM,
        _each(first_regular_economy, (3, 5, 25), (4, 8, 22), (2, 3, 300), (3, 5, 30)),
    ),
    "BALL_PRODUCT": (_BALL_SUM, _each(first_regular_economy, (3, 5, 40), (3, 6, 45), (3, 5, 50))),
    "REDUCTION_STEP": (_reduction, _each(random_half_spaces, (20, 70), (25, 90), (30, 100))),
    "FACE_STEP": (
        partial(_plan, Volume(), EXACT, "descent"),
        _each(random_points, (9, 24), (10, 24)) + _each(catalogue.cross_polytope, (12,)),
    ),
    "PLACING_STEP": (
        partial(_plan, Volume(), EXACT, "placing"),
        [*_each(random_points, (12, 36), (9, 50)), lambda: ev.Polytope.from_points(cross(23))],
    ),
    "COUNTED_STEP": (
        _conversion,
        [*_each(random_points, (9, 30), (12, 25)), lambda: ev.Polytope.from_points(cross(14))],
    ),
    "DISTRIBUTION_STEP": (
        partial(_plan, Distribution(Linear.variable(0)), EXACT, "lawrence"),
        _each(first_regular_economy, (2, 3, 50), (2, 3, 60), (3, 5, 20), (4, 8, 16)),
    ),
}


def fitted(name: str, make_plan: Callable[[], Plan[Any]]) -> float:
    """Return the value at which one plan's forecast would be its time, and at least a hundredth of the present one."""
    value, plan = getattr(cost_model, name), make_plan()
    with mock.patch.object(cost_model, name, 2 * value):
        own_share = make_plan().seconds - plan.seconds
    started = time.perf_counter()
    plan.run()
    return value * max(1 + (time.perf_counter() - started - plan.seconds) / own_share, 0.01)


def rows() -> Iterator[list[str]]:
    os.environ["EXACTVOL_THREADS"] = str(THREADS)
    for name, (make_plan, shapes) in FITS.items():
        values = [fitted(name, partial(make_plan, shape)) for shape in shapes]
        spread = f"{min(values):.2g} to {max(values):.2g}"
        best = statistics.geometric_mean(values)
        yield [name, f"{getattr(cost_model, name):.2g}", f"{best:.2g}", spread]
        setattr(cost_model, name, best)  # later plans include this work too


if __name__ == "__main__":
    print_table(["Constant", "Now", "Fitted", "Over the cases"], rows())
