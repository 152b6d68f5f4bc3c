"""Estimated volumes beside volesti, on one thread each. Both get the same rows, in a new process for each seed."""

import argparse
import json
import math
import os
import re
import shutil
import signal
import statistics
import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import exactvol as ev
from benchmarks.families import dense_product, economy, facets_of, sheared
from benchmarks.releases import ROOT
from benchmarks.tables import print_table
from exactvol.geometry.polytope import region_of

OUR_ERRORS, PEER_ERROR = (0.1, 0.05), 0.1
HEADER = ["Body", "Program", "Error asked", "Median, s", "Of which rounding", "Off by", "Most MB"]


class Case(NamedTuple):
    rows: Any
    sides: Any
    log_volume: float | None = None  # if it is known exactly


def _unit_normals(count: int, dim: int) -> Case:
    rows = np.random.default_rng(1).normal(size=(count, dim))
    return Case(rows / np.linalg.norm(rows, axis=1)[:, None], np.ones(count))


def _small_integers(count: int, dim: int) -> Case:
    return Case(np.random.default_rng(1).integers(-9, 10, (count, dim)), np.full(count, 40))


def _distorted(count: int, dim: int) -> Case:
    """The unit normals, sheared, moved off the origin, and with units from 0.001 to 1000."""
    (rows, sides, _), random = _unit_normals(count, dim), np.random.default_rng(2)
    rows, sides = sheared(rows, sides, random)
    return Case(rows * 10 ** random.uniform(-3, 3, dim), sides + rows @ random.normal(size=dim))


def _cube(dim: int) -> Case:
    return Case(np.vstack([np.eye(dim, dtype=int), -np.eye(dim, dtype=int)]), np.repeat([1, 0], dim), 0)


def _economy(households: int) -> Case:
    """Its facets in the coordinates of its hull, since volesti takes no equations."""
    states = economy(2, 3, households)
    facets, cell = np.array(facets_of(states)), region_of(states).bounded_chart().lattice_cell
    volume = ev.volume(states, measure="lattice") * cell
    return Case(-facets[:, 1:], facets[:, 0], math.log(volume.p) - math.log(volume.q))


CASES: dict[str, Callable[[], Case]] = {
    "240 unit normals in 60-D": partial(_unit_normals, 240, 60),
    "240 unit normals in 60-D, distorted": partial(_distorted, 240, 60),
    "240 integer rows in 60-D": partial(_small_integers, 240, 60),
    "A sheared product, 240 rows in 60-D": lambda: Case(*dense_product(12, 5, 20)),
    "1,000 unit normals in 200-D": partial(_unit_normals, 1000, 200),
    **{f"The {dim}-cube": partial(_cube, dim) for dim in (20, 100)},
    **{f"{count} households": partial(_economy, count) for count in (30, 100)},
}


def _run(
    python: str, program: str, case: Case, error: float, seed: int, cap: float
) -> dict[str, float] | str:
    """Return the figures of one run, or why there are none."""
    command = [python, str(ROOT / "benchmarks" / "one_estimate.py"), program, str(error), str(seed), str(cap)]
    threads = dict.fromkeys(["EXACTVOL_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1")
    given = json.dumps([case.rows.tolist(), case.sides.tolist()])
    done = subprocess.run(command, input=given, env=os.environ | threads, capture_output=True, text=True)
    if done.returncode == -signal.SIGALRM:
        return f"> {cap:g}"
    if done.returncode:
        print(done.stderr, file=sys.stderr)
        return "failed"
    return json.loads(done.stdout.splitlines()[-1])


def _figures(python: str, program: str, case: Case, error: float, seeds: int, cap: float) -> list[str]:
    """Run every seed. "Off by" is the root mean square error of the logarithm, or its spread if the volume is unknown."""
    runs = []
    for seed in range(seeds):
        if isinstance(run := _run(python, program, case, error, seed, cap), str):
            return [run, "", "", ""]
        runs.append(run)
    logs = [run["log_volume"] for run in runs]
    if case.log_volume is None:
        off = statistics.stdev(logs)
    else:
        off = math.sqrt(statistics.fmean((each - case.log_volume) ** 2 for each in logs))
    return [
        f"{statistics.median(run['seconds'] for run in runs):.2f}",
        f"{statistics.median(run['rounding'] for run in runs):.2f}" if "rounding" in runs[0] else "",
        f"{off:.1%}",
        f"{max(run['megabytes'] for run in runs):.0f}",
    ]


def compare(pattern: str, peer: str, seeds: int, cap: float) -> Iterator[list[object]]:
    entrants = [(sys.executable, "exactvol", error) for error in OUR_ERRORS]
    if (
        shutil.which(peer)
        and not subprocess.run([peer, "-c", "from dingo import HPolytope"], capture_output=True).returncode
    ):
        entrants.append((peer, "volesti", PEER_ERROR))
    else:
        print(f"volesti is skipped, as {peer} cannot load the package dingo-walk", file=sys.stderr)
    for name, make in CASES.items():
        if re.search(pattern, name):
            case = make()
            for python, program, error in entrants:
                yield [name, program, error, *_figures(python, program, case, error, seeds, cap)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--volesti", default=sys.executable, help="a Python that has the package dingo-walk")
    parser.add_argument("--only", default="", help="run the cases whose names match this pattern")
    parser.add_argument("--seeds", type=int, default=10, help="runs of each program on each case, at least 2")
    parser.add_argument("--cap", type=float, default=60, help="seconds allowed to a run")
    options = parser.parse_args()
    if options.seeds < 2:
        parser.error("--seeds must be at least 2")
    print_table(HEADER, compare(options.only, options.volesti, options.seeds, options.cap))
