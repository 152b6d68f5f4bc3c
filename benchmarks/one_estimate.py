"""One timed estimate of a volume, in a process of its own. volesti's interpreter needs only numpy to run this file.

It takes a program's name, an error, a seed and a cap in seconds, and reads A and b of A x <= b as JSON.
"""

import json
import math
import re
import resource
import signal
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

_MOST_BYTES = 4 * 2**30
Estimator = Callable[[Any, Any, float, int], dict[str, float]]


def _exactvol() -> Estimator:
    import scipy.optimize  # noqa: F401 (no import is timed, for either program)

    from exactvol import Polytope, estimate_volume

    def estimate(rows: Any, sides: Any, error: float, seed: int) -> dict[str, float]:
        found = estimate_volume(Polytope.from_constraints(rows, sides), seed, error=error)
        return {"log_volume": found.log_value}

    return estimate


def _volesti() -> Estimator:
    from dingo import HPolytope

    def estimate(rows: Any, sides: Any, error: float, seed: int) -> dict[str, float]:
        rows, sides, started = rows.astype(float), sides.astype(float), time.perf_counter()
        lengths = np.linalg.norm(rows, axis=1)
        rows, sides, axes, *_ = HPolytope(rows / lengths[:, None], sides / lengths).rounding("john_position")
        rounding = time.perf_counter() - started
        volume = HPolytope(rows, sides).compute_volume(1, error, "cooling_balls", "billiard", seed)
        return {"log_volume": math.log(volume) + np.linalg.slogdet(axes)[1], "rounding": rounding}

    return estimate


def main() -> None:
    program, error, seed, cap = sys.argv[1:]
    if sys.platform == "linux":
        resource.setrlimit(resource.RLIMIT_DATA, (_MOST_BYTES, _MOST_BYTES))
    estimate = {"exactvol": _exactvol, "volesti": _volesti}[program]()
    rows, sides = map(np.array, json.load(sys.stdin))
    signal.setitimer(signal.ITIMER_REAL, float(cap))  # its signal ends the process
    started = time.perf_counter()
    found = estimate(rows, sides, float(error), int(seed))
    seconds = time.perf_counter() - started
    status = Path("/proc/self/status")
    peak = int(re.findall(r"VmHWM:\s*(\d+)", status.read_text())[0]) / 1024 if status.exists() else math.nan
    print(json.dumps(found | {"seconds": seconds, "megabytes": peak}))


if __name__ == "__main__":
    main()
