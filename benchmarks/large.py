"""Large sparse systems, from the topology to the answer. Each run has a process of its own, whose peak memory is given."""

import os
import re
import resource
import statistics
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
from scipy import sparse

import exactvol as ev
from benchmarks.contestant import THREADS
from benchmarks.families import metabolic_file
from benchmarks.releases import RUNS, run_comparison
from exactvol.models import bmw

HEADER = ["Polytope", "Variables", "Work", "Median, s", "Range, s", "Most MB", "Least ESS"]


def economy(banks: int, firms: int, households: int, seed: int) -> ev.Polytope:
    return bmw.steady_states(bmw.Topology.random(banks, firms, households, seed))


def table(size: int, _: int) -> ev.Polytope:
    """The square tables whose rows and columns each add up to 1."""
    ones, each = np.ones((1, size)), sparse.eye_array(size)
    sums = sparse.vstack([sparse.kron(each, ones), sparse.kron(ones, each)])
    return ev.Polytope.from_constraints(A_eq=sums, b_eq=[1] * 2 * size, bounds=(0, 1))


def _approximate(polytope: ev.Polytope) -> None:
    assert ev.approximate(polytope).converged


def _sample(polytope: ev.Polytope, with_scan: bool = False) -> float:
    draws = ev.sample(polytope)
    if with_scan:
        ev.knockout_scan(polytope, "1/100", samples=draws)
    return float(np.nanmin(list(draws.ess.values())))


WORK: dict[str, Callable[[ev.Polytope], float | None]] = {
    "`approximate`": _approximate,
    "`sample`": _sample,
    "`sample`, and a scan": partial(_sample, with_scan=True),
}
BODIES: dict[str, Callable[[int], ev.Polytope]] = {
    "10, 100, 1,000": partial(economy, 10, 100, 1000),
    "20, 200, 1,000": partial(economy, 20, 200, 1000),
    "20, 200, 10,000": partial(economy, 20, 200, 10_000),
    "20, 200, 50,000": partial(economy, 20, 200, 50_000),
    "100 by 100 tables": partial(table, 100),
    "`iJO1366`": lambda _: ev.read(metabolic_file("iJO1366.xml.gz")),
}
CASES = [
    *((body, "`approximate`") for body in BODIES),
    ("10, 100, 1,000", "`sample`"),
    ("20, 200, 1,000", "`sample`, and a scan"),
    ("20, 200, 10,000", "`sample`, and a scan"),
    ("100 by 100 tables", "`sample`"),
]


def _run(body: str, work: str, seed: int) -> tuple[int, float, float, float | None]:
    started = time.perf_counter()
    size = WORK[work](polytope := BODIES[body](seed))
    seconds = time.perf_counter() - started
    return len(polytope.names), seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024, size


def compare(pattern: str, _: float) -> Iterator[list[object]]:
    os.environ["EXACTVOL_THREADS"] = str(THREADS)
    for body, work in CASES:
        if not re.search(pattern, f"{body} {work}"):
            continue
        with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
            counts, times, peaks, sizes = zip(*pool.map(partial(_run, body, work), range(RUNS)), strict=True)
        spread, least = f"{min(times):.1f} to {max(times):.1f}", f"{min(sizes):,.0f}" if sizes[0] else ""
        yield [
            body,
            f"{counts[0]:,}",
            work,
            f"{statistics.median(times):.1f}",
            spread,
            f"{max(peaks):,.0f}",
            least,
        ]


if __name__ == "__main__":
    run_comparison(__doc__, HEADER, compare, cap=0)
