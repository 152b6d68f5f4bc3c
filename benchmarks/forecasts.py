"""Forecasts beside the time and memory that the volumes then take."""

import json
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import exactvol as ev
from benchmarks import families
from benchmarks.releases import ROOT, run_comparison, timed
from exactvol.models import catalogue

HEADER = [
    "Case",
    "Digits",
    "Method",
    "Forecast took, s",
    "Forecast, s",
    "Truth, s",
    "Ratio",
    "Forecast, MB",
    "Truth, MB",
]
FACTOR = 5
_ECONOMIES = {
    12: [(3, 5, 60), (5, 10, 30), (4, 8, 40), (3, 5, 80), (3, 6, 50), (5, 11, 30)],
    None: [(4, 8, 25), (5, 10, 22), (3, 5, 30), (3, 6, 35), (4, 8, 28), (2, 3, 1000)],
}
CASES = [
    *(
        ("economy_" + "_".join(map(str, size)), partial(families.first_regular_economy, *size), digits)
        for digits, sizes in _ECONOMIES.items()
        for size in sizes
    ),
    *(
        (f"half_spaces_{dim}_{count}", partial(families.random_half_spaces, dim, count), digits)
        for dim, count, digits in [(10, 30, None), (12, 28, None), (8, 60, None), (14, 36, 12), (12, 50, 12)]
    ),
    *(
        (f"points_{dim}_{count}", partial(families.random_points, dim, count), digits)
        for dim, count, digits in [(10, 28, None), (12, 25, None), (14, 26, 12), (9, 70, None)]
    ),
    ("birkhoff_7", partial(catalogue.birkhoff, 7), None),
    ("birkhoff_8", partial(catalogue.birkhoff, 8), None),
    ("five_candidates", partial(families.election, 5), None),
    ("transport_6_12", partial(families.table, [2] * 6, [1] * 12), None),
    ("transport_5_15", partial(families.table, [3] * 5, [1] * 15), None),
    ("cross_15", partial(catalogue.cross_polytope, 15), None),
    ("cyclic_product_5_14", partial(families.cyclic_product, 5, 14), None),
]
_FORECAST = """
import json, sys, time
from exactvol import forecast, read
polytope, started = read(sys.argv[1]), time.perf_counter()
print(json.dumps(vars(forecast(polytope, *map(int, sys.argv[2:]))) | {"took": time.perf_counter() - started}))
"""


def compare(pattern: str, cap: float) -> Iterator[list[object]]:
    """Cases under a second are not counted. One that passes the cap counts as a miss."""
    times, sizes = [], []
    for name, make, digits in CASES:
        if not re.search(pattern, name):
            continue
        with tempfile.TemporaryDirectory() as folder:
            ev.write(make(), path := Path(folder) / "model.json")
            options = [str(digits)] if digits else []
            command = [sys.executable, "-c", _FORECAST, path, *options]
            foreseen = json.loads(subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout)
            truth = timed(ROOT, "volume", path, cap, *options)
        megabytes = foreseen["bytes"] / 2**20
        if truth is None:
            times.append(0.0)
        elif truth["seconds"] > 1:
            times.append(foreseen["seconds"] / truth["seconds"])
            sizes.append(megabytes / truth["megabytes"])
        yield [
            name,
            digits or "exact",
            foreseen["method"],
            f"{foreseen['took']:.1f}",
            f"{'≥ ' * foreseen['is_lower_bound']}{foreseen['seconds']:.1f}",
            *(
                (f"{truth['seconds']:.1f}", f"{foreseen['seconds'] / truth['seconds']:.2f}")
                if truth
                else (f"> {cap:g}", "")
            ),
            f"{megabytes:.0f}",
            f"{truth['megabytes']:.0f}" if truth else "",
        ]
    close = [f"{sum(1 / FACTOR <= ratio <= FACTOR for ratio in own)} of {len(own)}" for own in (times, sizes)]
    yield [f"Within {FACTOR} times", *[""] * 5, close[0], "", close[1]]


if __name__ == "__main__":
    run_comparison(__doc__, HEADER, compare, cap=120)
