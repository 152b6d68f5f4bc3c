"""Each call on a metabolic model that has just been read, as the median of three runs."""

import os
import re
import resource
import statistics
import time
from collections.abc import Callable, Iterator

import exactvol as ev
from benchmarks.contestant import THREADS
from benchmarks.families import metabolic_file
from benchmarks.releases import RUNS, run_comparison

FILES = {"e_coli_core": "textbook.xml.gz", "iJO1366": "iJO1366.xml.gz"}
CALLS: list[tuple[str, str, Callable[[ev.Polytope], object]]] = [
    ("e_coli_core", "Exact volume", ev.volume),
    ("e_coli_core", "Exact marginal of growth", lambda p: ev.marginal(p, "Biomass_Ecoli_core")),
    (
        "e_coli_core",
        "Scan of all 95 reactions at 1/2, feasible caps, 6 digits",
        lambda p: ev.knockout_scan(p, "1/2", caps="feasible", digits=6),
    ),
    ("iJO1366", "Reading the file", lambda _: ev.read(metabolic_file(FILES["iJO1366"]))),
    ("iJO1366", "Exact affine hull", lambda p: p.dim),
    ("iJO1366", "Forecast", ev.forecast),
    ("iJO1366", "`sample`, with its defaults", ev.sample),
]


def compare(pattern: str, _: float) -> Iterator[list[object]]:
    def seconds(name: str, call: Callable[[ev.Polytope], object]) -> float:
        polytope, started = ev.read(metabolic_file(FILES[name])), time.perf_counter()
        call(polytope)
        return time.perf_counter() - started

    os.environ["EXACTVOL_THREADS"] = str(THREADS)
    for name, work, call in CALLS:
        if re.search(pattern, f"{name} {work}"):
            typical = statistics.median(seconds(name, call) for _ in range(RUNS))
            yield [name, work, f"{typical:.1f}", resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10]


if __name__ == "__main__":
    run_comparison(__doc__, ["Model", "Work", "Seconds", "Peak MB so far"], compare, cap=0)
