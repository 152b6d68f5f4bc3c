"""One volume on a Dask cluster of one worker and of two, each with one thread."""

import re
import statistics
import time
from collections.abc import Callable, Iterator
from functools import partial

from distributed import Client, LocalCluster

import exactvol as ev
from benchmarks import families
from benchmarks.releases import RUNS, run_comparison
from exactvol.models import catalogue
from exactvol.runtime.kernels import using_threads

HEADER = [
    "Case",
    "Digits",
    "Parts",
    "No executor, s",
    "One worker, s",
    "Two workers, s",
    "Speed-up",
    "Serial share",
    "Answers",
]
CASES = [
    ("economy_5_10_30", partial(families.first_regular_economy, 5, 10, 30), 12, "subtrees"),
    ("economy_4_8_25", partial(families.first_regular_economy, 4, 8, 25), None, "primes"),
    ("half_spaces_12_28", partial(families.random_half_spaces, 12, 28), None, "shares of the terms"),
    ("points_14_26", partial(families.random_points, 14, 26), None, "pyramids"),
    ("transport_6_12", partial(families.table, [2] * 6, [1] * 12), None, "families of cones"),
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
        value = ev.volume(polytope, digits=digits, executor=client.get_executor() if workers else None)
        return time.perf_counter() - started, value


def compare(pattern: str, _: float) -> Iterator[list[object]]:
    for name, make, digits, parts in CASES:
        if re.search(pattern, name):
            runs = [[_timed(make, digits, workers) for workers in (0, 1, 2)] for _ in range(RUNS)]
            alone, one, two = (
                statistics.median(seconds for seconds, _ in own) for own in zip(*runs, strict=True)
            )
            agree = len({value for own in runs for _, value in own}) == 1
            serial = min(max(2 * two / one - 1, 0), 1)  # by Amdahl's law
            times = (f"{each:.1f}" for each in (alone, one, two))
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
