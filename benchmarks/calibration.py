"""Do the 95% intervals cover?"""

import argparse
import math
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import count
from unittest.mock import patch

import numpy as np

import exactvol as ev
from benchmarks.families import dense_product, economy
from benchmarks.tables import print_table
from exactvol.models import bmw, catalogue
from exactvol.montecarlo.estimation import multiphase
from exactvol.montecarlo.estimation.cooling import GaussianCooling
from exactvol.montecarlo.estimation.schedule import Schedule
from exactvol.montecarlo.estimation.simplex_phases import SimplexPhases

DRAWS = 10_000
ECONOMY = bmw.steady_states(bmw.example_topology())
SCHEDULES = {"simplex": SimplexPhases, "cooling": GaussianCooling}
ERRORS = (0.02, 0.05, 0.3)
Known = tuple[ev.Polytope, float]  # with the logarithm of its exact volume


def _known(polytope: ev.Polytope) -> Known:
    return polytope, math.log(ev.volume(polytope))


def _dense() -> Known:
    rows, sides, log_volume = dense_product(12, 5, 20)
    return ev.Polytope.from_constraints(rows, sides), log_volume


_NEEDLE = ["0 <= x - y <= 1e-10", "0 <= y - z <= 1e-6", "x, z >= 0", "x + y + z <= 1e5"]
BODIES: dict[str, Callable[[], Known]] = {
    "a segment": lambda: _known(catalogue.cube(1)),
    "a 12-gon": lambda: _known(catalogue.cyclic(2, 12)),
    "an oblique needle in 3-D": lambda: _known(ev.Polytope.from_relations(_NEEDLE)),
    "the 5-cross-polytope": lambda: _known(catalogue.cross_polytope(5)),
    "the 15-simplex": lambda: _known(catalogue.simplex(15)),
    "the 10-cube": lambda: _known(catalogue.cube(10)),
    "the 30-cube": lambda: _known(catalogue.cube(30)),
    "10 households": lambda: _known(ECONOMY),
    "30 households": lambda: _known(economy(2, 3, 30)),
    "a sheared product, 240 rows in 60-D": _dense,
}
# A thousand seeds of these would take longer than all the rest.
TOO_SLOW = {
    ("the 30-cube", "simplex"): (0.02, 0.05),
    ("the 30-cube", "cooling"): (0.02,),
    ("30 households", "cooling"): (0.02,),
    ("a sheared product, 240 rows in 60-D", "simplex"): ERRORS,
    ("a sheared product, 240 rows in 60-D", "cooling"): (0.02,),
}


def ratio_coverage(seeds: Sequence[int]) -> dict[str, float]:
    found = {}
    for label, thin in (("tuned", None), ("unthinned", 1)):
        ratios = {case: float(ev.knockout_ratio(ECONOMY, *case)) for case in (("I_s", "2/3"), ("M", "1/5"))}
        covered = dict.fromkeys(ratios, 0)
        for seed in seeds:
            samples = ev.sample(ECONOMY, DRAWS // 4, rng=seed, thin=thin)
            for case, exact in ratios.items():
                low, high = ev.estimate_knockout_ratio(ECONOMY, *case, samples=samples).interval
                covered[case] += low <= exact <= high
        for (target, alpha), times in covered.items():
            found[f"ratio of {target} at {alpha}, {label}"] = times / len(seeds)
    return found


def volume_misses(known: Known, schedule: type[Schedule], error: float, seeds: Sequence[int]) -> np.ndarray:
    """Return how far each estimate is from the truth, in half-widths of its interval, under one schedule."""
    polytope, log_volume = known
    with patch.object(multiphase, "SCHEDULES", [schedule]):
        found = [ev.estimate_volume(polytope, seed, error=error) for seed in seeds]
    return np.array(
        [(each.log_value - log_volume) / (each.log_interval[1] - each.log_value) for each in found]
    )


def _volume_rows(pattern: str, seeds: int) -> Iterator[list[str]]:
    """Each cell has seeds of its own, so that their chance errors are independent."""
    columns = [(name, error) for name in SCHEDULES for error in ERRORS]
    firsts, pooled = count(0, seeds), {column: list[bool]() for column in columns}
    for body, make in BODIES.items():
        own = [range(first, first + seeds) for _, first in zip(columns, firsts, strict=False)]
        if not re.search(pattern, body):
            continue
        known, row = make(), [body]
        for (name, error), chosen in zip(columns, own, strict=True):
            if error in TOO_SLOW.get((body, name), ()):
                row.append("")
                continue
            covered = np.abs(volume_misses(known, SCHEDULES[name], error, chosen)) <= 1
            pooled[name, error] += covered.tolist()
            row.append(f"{covered.mean():.1%}")
        yield row
    yield ["All", *(f"{np.mean(covered):.1%}" if covered else "" for covered in pooled.values())]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--only", default="", help='run the bodies whose names match this pattern, or "ratios"'
    )
    parser.add_argument("--seeds", type=int, default=1000)
    options = parser.parse_args()
    if re.search(options.only, "ratios"):
        shares = ratio_coverage(range(options.seeds))
        print_table(
            ["95% interval of the", "Covers"], ([name, f"{share:.1%}"] for name, share in shares.items())
        )
    print_table(
        ["Volume of", *(f"{name.capitalize()}, {error}" for name in SCHEDULES for error in ERRORS)],
        _volume_rows(options.only, options.seeds),
    )
