"""Boxes with distinct caps and one cut, to 12 digits. Each call is on a new polytope, and building it is timed apart."""

import json
import os
import re
import statistics
import time
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import partial
from random import Random
from typing import Any

import exactvol as ev
from benchmarks.contestant import THREADS
from benchmarks.releases import ROOT, RUNS, run_comparison

HEADER = ["Case", "Building, s", "The call, s", "Answer", "Known value"]
DIGITS = 12
Case = tuple[Callable[[], ev.Polytope], Callable[[ev.Polytope], Any], str | None]


def plain(caps: Sequence[str], total: str | None) -> ev.Polytope:
    cut = {} if total is None else {"A_eq": [[1] * len(caps)], "b_eq": [total]}
    return ev.Polytope.from_constraints(bounds=[(0, cap) for cap in caps], **cut)


def disguised(caps: Sequence[str], total: str, shears: int) -> Callable[[], ev.Polytope]:
    """Shuffle the rows and the variables, after some unimodular shears. Neither changes the lattice volume."""
    rng, count = Random(0), len(caps)
    forms = [[int(i == j) for j in range(count)] for i in rng.sample(range(count), count)]
    for _ in range(shears):
        (i, j), sign = rng.sample(range(count), 2), rng.choice((-1, 1))
        forms[i] = [a + sign * b for a, b in zip(forms[i], forms[j], strict=True)]
    rows = [*zip(forms, caps, strict=True), *(([-a for a in form], "0") for form in forms)]
    rng.shuffle(rows)
    return partial(
        ev.Polytope.from_constraints,
        *zip(*rows, strict=True),
        [list(map(sum, zip(*forms, strict=True)))],
        [total],
    )


def drawn(count: int) -> dict[str, Any]:
    rng = Random(count)
    return {"caps": [f"{rng.uniform(0.1, 1):.6f}" for _ in range(count)], "total": str(count // 4)}


def _under(level: Fraction, box: ev.Polytope) -> Any:
    weighted = " + ".join(f"{1 + n % 7} {name}" for n, name in enumerate(box.names))
    return ev.probability(box, f"{weighted} <= {level}", digits=DIGITS)


def cases() -> Iterator[tuple[str, Case]]:
    known = json.loads((ROOT / "tests" / "data" / "sums.json").read_text())
    volume = partial(ev.volume, measure="lattice", digits=DIGITS)
    questions: dict[str, Callable[[ev.Polytope], Any]] = {
        "ratio": lambda p: ev.knockout_ratio(p, "x1", "1/2", digits=DIGITS),
        "moments": lambda p: ev.moments(p, digits=DIGITS).variance["x1"],
        "quantile": lambda p: ev.marginal(p, "x1", digits=DIGITS).quantile("1/10"),
    }
    for case in (drawn(20), *known, drawn(1000)):
        caps, total, value = case["caps"], case["total"], case.get("lattice_volume")
        count, make = len(caps), partial(plain, caps, total)
        yield f"volume_{count}", (make, volume, value)
        if value:
            yield f"volume_{count}_shuffled", (disguised(caps, total, 0), volume, value)
            yield f"volume_{count}_sheared", (disguised(caps, total, 2 * count), volume, value)
        yield f"tail_{count}", (partial(plain, caps, None), partial(_under, Fraction(count, 8)), None)
        for name, ask in questions.items():
            yield f"{name}_{count}", (make, ask, None)


def compare(pattern: str, _: float) -> Iterator[list[object]]:
    os.environ["EXACTVOL_THREADS"] = str(THREADS)
    for name, (make, ask, value) in cases():
        if not re.search(pattern, name):
            continue
        building, calls = [], []
        for _ in range(RUNS):
            started = time.perf_counter()
            polytope = make()
            building.append((built := time.perf_counter()) - started)
            answer = ask(polytope)
            calls.append(time.perf_counter() - built)
        check = (
            "none"
            if value is None
            else "agrees"
            if abs(float(answer) / float(value) - 1) < 10.0**-DIGITS
            else "DIFFER"
        )
        yield [name, *(f"{statistics.median(times):.3f}" for times in (building, calls)), answer, check]


if __name__ == "__main__":
    run_comparison(__doc__, HEADER, compare, cap=0)
