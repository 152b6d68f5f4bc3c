"""Small calls, as a loop makes them: build a new polytope and measure it. scipy does the same in floats."""

import math
import re
import statistics
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.optimize import linprog
from scipy.spatial import ConvexHull, HalfspaceIntersection

import exactvol as ev
from benchmarks.releases import run_comparison

HEADER = ["Body", "exactvol, ms", "scipy, ms", "Answers"]
BODIES = 1000


def _ours(rows: Any, sides: Any) -> Any:
    return ev.volume(
        ev.Polytope.from_points(rows) if sides is None else ev.Polytope.from_constraints(rows, sides)
    )


def _scipy(rows: Any, sides: Any) -> float:
    """From inequalities, Qhull needs a point inside, so a linear program finds the centre of the largest ball."""
    if sides is not None:
        table = np.column_stack([rows, np.linalg.norm(rows, axis=1)])
        centre = linprog(-np.eye(table.shape[1])[-1], table, sides, bounds=(None, None)).x[:-1]
        rows = HalfspaceIntersection(np.column_stack([rows, -sides]).astype(float), centre).intersections
    return ConvexHull(rows).volume


def _polygon(random: np.random.Generator) -> tuple[Any, Any]:
    rows = random.integers(-9, 10, (5, 2))
    return rows, random.integers(1, 10, 5) + rows @ random.integers(-3, 4, 2)


def _solid(random: np.random.Generator) -> tuple[Any, Any]:
    rows = random.normal(size=(11, 3))
    return rows, random.uniform(0.5, 1.5, 11) + rows @ random.normal(size=3)


CASES: dict[str, Callable[[np.random.Generator], tuple[Any, Any]]] = {
    "A polygon, from 5 rows of small integers": _polygon,
    "A polygon, from 7 points of small integers": lambda random: (random.integers(-9, 10, (7, 2)), None),
    "A solid, from 11 rows of floats": _solid,
    "A solid, from 11 points of floats": lambda random: (random.normal(size=(11, 3)), None),
}


def _timed(measure: Callable[[Any, Any], Any], bodies: list[tuple[Any, Any]]) -> tuple[float, list[Any]]:
    times, values = [], []
    for body in bodies:
        started = time.perf_counter()
        values.append(measure(*body))
        times.append(time.perf_counter() - started)
    return statistics.median(times), values


def compare(pattern: str, _: float) -> Iterator[list[object]]:
    for name, make in CASES.items():
        if not re.search(pattern, name):
            continue
        random, bodies = np.random.default_rng(0), []
        while len(bodies) < BODIES:
            rows, sides = make(random)
            if sides is None or (
                rows.any(axis=1).all() and ev.Polytope.from_constraints(rows, sides).is_bounded
            ):
                bodies.append((rows, sides))
        (own, values), (peer, floats) = _timed(_ours, bodies), _timed(_scipy, bodies)
        agree = all(math.isclose(a, b, rel_tol=1e-6) for a, b in zip(values, floats, strict=True))
        yield [name, f"{1000 * own:.2f}", f"{1000 * peer:.2f}", "agree" if agree else "DIFFER"]


if __name__ == "__main__":
    run_comparison(__doc__, HEADER, compare, cap=0)
