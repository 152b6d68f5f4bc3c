"""One timed run in a process of its own. It takes a name and a cap in seconds, and the data as JSON.

The data are inequalities as rows, or the "points" and the "dim" of their hull.
"""

import json
import math
import os
import re
import resource
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from flint import fmpq, fmpz

THREADS = 2
Rows = list[list[int]]
Data = Rows | dict[str, Any]


def _exactvol(method: str) -> Callable[[Data], object]:
    os.environ["EXACTVOL_THREADS"] = str(THREADS)
    from exactvol import Polytope, volume

    def solve(rows: Data) -> object:
        if isinstance(rows, dict):
            return volume(Polytope.from_points(rows["points"]), method, "lattice")
        polytope = Polytope.from_constraints(
            [[-a for a in row[1:]] for row in rows], [row[0] for row in rows]
        )
        return volume(polytope, method)

    return solve


def _normaliz(mode: str) -> Callable[[Data], object]:
    import PyNormaliz_cpp as normaliz

    normaliz.NmzSetNumberOfNormalizThreads(THREADS)

    def solve(rows: Data) -> object:
        if isinstance(rows, dict):
            dim, cone = rows["dim"], normaliz.NmzCone(polytope=rows["points"])
        else:
            dim = len(rows[0]) - 1
            cone = normaliz.NmzCone(inequalities=rows, grading=[[1] + [0] * dim])
        normaliz.NmzCompute(
            cone, ["Volume", "NoGradingDenom", *([] if mode == "default" else mode.split(","))]
        )
        top, bottom = normaliz.NmzResult(cone, "Volume")
        return top, bottom * math.factorial(dim)

    return solve


def _lrs(rows: Rows) -> object:
    """lrs measures only from vertices, so it runs twice."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "polytope"
        body = "\n".join(" ".join(map(str, row)) for row in rows)
        path.write_text(f"name\nH-representation\nbegin\n{len(rows)} {len(rows[0])} integer\n{body}\nend\n")
        listed = subprocess.run(["lrs", path], capture_output=True, text=True).stdout
        points = [line for line in listed.rpartition("begin")[2].splitlines() if line.startswith(" 1")]
        body = "\n".join(points)
        path.write_text(
            f"name\nV-representation\nbegin\n{len(points)} {len(rows[0])} rational\n{body}\nend\nvolume\n"
        )
        measured = subprocess.run(["lrs", path], capture_output=True, text=True).stdout
    top, _, bottom = re.findall(r"Volume= *(\S+)", measured)[-1].partition("/")
    return fmpz(top), fmpz(bottom or 1)


def _peak_megabytes() -> float:
    # getrusage would count the memory of the process that started this one.
    status = Path("/proc/self/status")
    if status.exists():
        return int(re.findall(r"VmHWM:\s*(\d+)", status.read_text())[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def main() -> None:
    sys.set_int_max_str_digits(0)
    program, _, mode = sys.argv[1].partition(":")
    solve = {"exactvol": _exactvol, "normaliz": _normaliz, "lrs": lambda mode: _lrs}[program](mode)
    rows = json.load(sys.stdin)
    signal.setitimer(signal.ITIMER_REAL, float(sys.argv[2]))  # its signal ends the process
    started = time.perf_counter()
    answer = solve(rows)
    seconds = time.perf_counter() - started
    signal.setitimer(signal.ITIMER_REAL, 0)
    value = fmpq(*answer) if isinstance(answer, tuple) else fmpq(answer.p, answer.q)
    print(json.dumps({"seconds": seconds, "megabytes": _peak_megabytes(), "volume": str(value)}))


if __name__ == "__main__":
    main()
