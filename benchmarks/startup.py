"""How long the command takes on trivial work, start-up included."""

import statistics
import subprocess
import sys
import time
from pathlib import Path

from benchmarks.tables import print_table


def seconds(*arguments: str) -> list[str]:
    times = []
    for _ in range(7):
        started = time.perf_counter()
        command = [Path(sys.executable).with_name("exactvol"), *arguments]
        subprocess.run(command, input=b"x, y, z >= 0\nx + y + z <= 1", capture_output=True, check=True)
        times.append(time.perf_counter() - started)
    return [f"`exactvol {' '.join(arguments)}`", f"{times[0]:.2f}", f"{statistics.median(times):.2f}"]


if __name__ == "__main__":
    print_table(["Command", "First run, s", "Median of 7, s"], [seconds("--help"), seconds("volume", "-")])
