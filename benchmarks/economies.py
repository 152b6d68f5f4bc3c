"""Time the exact volume of economies with 2 banks, 3 firms and the given numbers of households."""

import resource
import sys
import time

import sympy

import exactvol as ev
from benchmarks.families import economy
from benchmarks.tables import print_table
from exactvol.display.symbolic import readable_text


def measure(households: int) -> list[object]:
    states, started = economy(2, 3, households), time.perf_counter()
    try:
        volume = ev.volume(states, time_limit=600)
    except ev.LimitError as error:
        return [households, "", "", error, ""]
    seconds, peak = (
        time.perf_counter() - started,
        resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024,
    )
    estimate = ev.estimate_volume(states)
    errors = (float(sympy.log(volume.evalf())) - estimate.log_value) / estimate.log_stderr
    return [households, f"{seconds:.1f}", f"{peak:,.0f}", readable_text(volume), f"{errors:+.1f}"]


if __name__ == "__main__":
    header = ["Households", "Seconds", "Peak MB so far", "Volume", "Standard errors from the estimate"]
    print_table(header, (measure(int(argument)) for argument in sys.argv[1:]))
