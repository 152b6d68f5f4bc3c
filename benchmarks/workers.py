"""One volume on a Dask cluster of one worker and of two, each with one thread."""

import re
import time
from collections.abc import Callable, Iterator
from functools import partial

from distributed import Client, LocalCluster

import exactvol as ev
from benchmarks import families
from benchmarks.releases import run_comparison
from exactvol.models import catalogue
from exactvol.runtime.kernels import using_threads

HEADER = [
    "Case",
    "Digits",
    "Parts",
    "One worker, s",
    "Two workers, s",
    "Speed-up",
    "Serial share",
    "Answers",
]
# Each takes from 30 to 70 seconds on one worker.
CASES = [
    ("economy_4_8_40", partial(families.first_regular_economy, 4, 8, 40), 12, "subtrees"),
    ("economy_3_6_35", partial(families.first_regular_economy, 3, 6, 35), None, "primes"),
    ("half_spaces_12_32", partial(families.random_half_spaces, 12, 32), None, "shares of the terms"),
    ("points_12_64", partial(families.random_points, 12, 64), None, "placed subtrees"),
    ("birkhoff_8", partial(catalogue.birkhoff, 8), None, "families of cones"),
]


def _timed(make: Callable[[], ev.Polytope], digits: int | None, workers: int) -> tuple[float, object]:
    """On a new cluster, as workers keep a sum's terms for a while. The caller has one thread too."""
    polytope = make()
    settings = {
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
        "env": {"EXACTVOL_THREADS": "1"},
    }
    with LocalCluster(n_workers=workers, **settings) as cluster, Client(cluster) as client, using_threads(1):
        client.run(ev.volume, catalogue.cube(2))  # so that loading the library is not timed
        started = time.perf_counter()
        value = ev.volume(polytope, digits=digits, executor=client)
        return time.perf_counter() - started, value


def compare(pattern: str, _: float) -> Iterator[list[object]]:
    for name, make, digits, parts in CASES:
        if re.search(pattern, name):
            (one, value), (two, other) = (_timed(make, digits, workers) for workers in (1, 2))
            agree = value == other
            serial = min(max(2 * two / one - 1, 0), 1)  # by Amdahl's law
            times = (f"{each:.1f}" for each in (one, two))
            yield [
                name,
                digits or "exact",
                parts,
                *times,
                f"{one / two:.2f}",
                f"{serial:.0%}",
                "equal" if agree else "DIFFER",
            ]


if __name__ == "__main__":
    run_comparison(__doc__, HEADER, compare, cap=0)
