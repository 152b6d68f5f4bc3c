"""The exact volume of economies with 2 banks and 3 firms, over several random topologies of each size."""

import re
import statistics
import tempfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import exactvol as ev
from benchmarks.families import regular_topologies
from benchmarks.releases import ROOT, run_comparison, timed
from exactvol.models import bmw

HEADER = ["Households", "Median, s", "Range, s", "Most MB"]
SIZES, TOPOLOGIES, OUR_CAP = (30, 60, 100, 200, 400, 1000), 7, 600


def compare(pattern: str, _: float) -> Iterator[list[object]]:
    for households in SIZES:
        if not re.search(pattern, f"economy_2_3_{households}"):
            continue
        runs = []
        for topology in islice(regular_topologies(2, 3, households), TOPOLOGIES):
            with tempfile.TemporaryDirectory() as folder:
                ev.write(bmw.steady_states(topology), path := Path(folder) / "model.json")
                runs.append(timed(ROOT, "volume", path, OUR_CAP) or {"seconds": float("inf"), "megabytes": 0})
        times = [run["seconds"] for run in runs]
        spread, peak = f"{min(times):.2f} to {max(times):.2f}", max(run["megabytes"] for run in runs)
        yield [f"{households:,}", f"{statistics.median(times):.2f}", spread, f"{peak:.0f}"]


if __name__ == "__main__":
    run_comparison(__doc__, HEADER, compare, cap=0)
