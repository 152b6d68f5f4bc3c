"""Bounded variables, tables and long series, beside the first release and Normaliz's use of symmetry."""

import math
import re
import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import exactvol as ev
from benchmarks import families
from benchmarks.contestant import THREADS
from benchmarks.releases import built_release, run_comparison, timed, typical

HEADER = ["Case", "dim", "exactvol, s", "MB", "First release, s", "Normaliz, s", "Answers"]
OUR_CAP = 120
# Each case has its model, its call, and any digits.
CASES = {
    **{name: (make, "volume") for name, make in families.BLOCKS.items()},
    "five_candidates": (partial(families.election, 5), "volume"),
    "economy_2_3_400": (partial(families.economy, 2, 3, 400), "volume"),
    "deposits_at_a_tenth": (partial(families.first_regular_economy, 2, 3, 60), "deposits", 6),
}


def normaliz_seconds(rows: families.Rows, folder: Path, cap: float) -> str:
    if not shutil.which("normaliz"):
        return "absent"
    body = "\n".join(" ".join(map(str, row)) for row in rows)
    grading = " ".join("1" + "0" * (len(rows[0]) - 1))
    (folder / "case.in").write_text(
        f"amb_space {len(rows[0])}\ninequalities {len(rows)}\n{body}\ngrading\n{grading}\n"
    )
    command = [
        "normaliz",
        f"-x={THREADS}",
        "--Volume",
        "--NoGradingDenom",
        "--Descent",
        "--ExploitIsosMult",
        "case",
    ]
    started = time.perf_counter()
    try:
        done = subprocess.run(command, cwd=folder, capture_output=True, timeout=cap)
    except subprocess.TimeoutExpired:
        return f"> {cap:g}"
    return "failed" if done.returncode else f"{time.perf_counter() - started:.1f}"


def compare(pattern: str, cap: float) -> Iterator[list[object]]:
    for name, (make, call, *digits) in CASES.items():
        if not re.search(pattern, name):
            continue
        polytope = make()
        with tempfile.TemporaryDirectory() as folder:
            ev.write(polytope, path := Path(folder) / "model.json")
            ours, before = typical(call, path, OUR_CAP, *digits), timed(built_release(), call, path, cap)
            peer = (
                normaliz_seconds(families.facets_of(polytope), Path(folder), cap) if call == "volume" else ""
            )
        agree = (
            ours
            and before
            and math.isclose(ours["value"], before["value"], rel_tol=10.0 ** -min([12, *digits]))
        )
        yield [
            name,
            polytope.dim,
            *((f"{ours['seconds']:.2f}", f"{ours['megabytes']:.0f}") if ours else (f"> {OUR_CAP}", "")),
            f"{before['seconds']:.1f}" if before else f"> {cap:g}",
            peer,
            "unchecked" if agree is None else "agree" if agree else "DIFFER",
        ]


if __name__ == "__main__":
    run_comparison(__doc__, HEADER, compare, cap=40)
