"""One Birkhoff polytope to the end, with a checkpoint, against the volume that Beck and Pixton published."""

import argparse
import json
import os
import resource
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import exactvol as ev
from benchmarks.contestant import THREADS
from benchmarks.releases import ROOT, seconds
from benchmarks.tables import print_table
from exactvol.models import catalogue


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("order", type=int, choices=range(6, 10))
    parser.add_argument("checkpoint", help="a folder; the time is that of the whole work only if it is new")
    options = parser.parse_args()
    os.environ["EXACTVOL_THREADS"] = str(THREADS)
    known = {case["name"]: case for case in json.loads((ROOT / "tests" / "data" / "blocks.json").read_text())}
    published, found = known[f"birkhoff_{options.order}"]["lattice_volume"], []
    polytope = catalogue.birkhoff(options.order)
    with ThreadPoolExecutor(THREADS) as pool:
        measure = partial(
            ev.volume, polytope, measure="lattice", executor=pool, checkpoint=options.checkpoint
        )
        taken = seconds(lambda: found.append(measure()))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    row = [
        options.order,
        f"{taken:.0f}",
        f"{time.process_time():.0f}",
        f"{peak:.0f}",
        "equal" if str(found[0]) == published else "DIFFER",
    ]
    print_table(["Order", "Seconds", "Processor seconds", "MB", "Answers"], [row])


if __name__ == "__main__":
    main()
