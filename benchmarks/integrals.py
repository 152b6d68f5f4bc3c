"""Integrals in five dimensions beside LattE, from the data to the exact answer, as the median over five seeds."""

import os
import re
import shutil
import statistics
import subprocess
import sysconfig
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product
from math import comb
from pathlib import Path

import numpy as np

import exactvol as ev
from benchmarks import families
from benchmarks.contestant import THREADS
from benchmarks.releases import run_comparison

HEADER = ["Polynomial", "Body", "exactvol, ms", "LattE, ms", "its best mode", "Speed-up", "Answers"]
DIM, SEEDS = 5, range(5)
# The package passagemath-latte-4ti2 keeps LattE's programs here.
PROGRAMS = f"{os.environ['PATH']}{os.pathsep}{sysconfig.get_path('platlib')}/sage_wheels/bin"


@dataclass(frozen=True)
class Body:
    rows: list[list[int]]  # (b, a) for b + a.x >= 0, or (1, point)
    are_points: bool = False

    def polytope(self) -> ev.Polytope:
        if self.are_points:
            return ev.Polytope.from_points([row[1:] for row in self.rows])
        return ev.Polytope.from_constraints(
            [[-a for a in row[1:]] for row in self.rows], [row[0] for row in self.rows]
        )


@dataclass(frozen=True)
class Integrand:
    text: str
    option: str  # of LattE
    listed: list[object]  # in LattE's form


def _cut_cube(cuts: int, random: np.random.Generator) -> Body:
    walls = [[1, *(sign * (i == j) for j in range(DIM))] for i in range(DIM) for sign in (1, -1)]
    return Body(walls + [[9, *row] for row in random.integers(-9, 10, (cuts, DIM)).tolist()])


def _half_spaces(count: int, random: np.random.Generator) -> Body:
    bodies = (
        Body([[100, *row] for row in random.integers(-99, 100, (count, DIM)).tolist()]) for _ in range(1000)
    )
    return next(body for body in bodies if body.polytope().is_bounded)


def _points(count: int, random: np.random.Generator) -> Body:
    return Body([[1, *row] for row in random.integers(-99, 100, (count, DIM)).tolist()], are_points=True)


def _monomials(powers: list[list[int]], random: np.random.Generator) -> Integrand:
    terms = [[int(random.integers(1, 100)), own] for own in powers]
    text = " + ".join(
        " ".join([str(c), *(f"x{j}^{a}" for j, a in enumerate(own, 1) if a)]) for c, own in terms
    )
    return Integrand(text, "--monomials", terms)


def _power(degree: int, random: np.random.Generator) -> Integrand:
    form = random.integers(1, 10, DIM).tolist()
    text = "(1 + " + " + ".join(f"{c} x{j}" for j, c in enumerate(form, 1)) + f")^{degree}"
    return Integrand(text, "--linear-forms", [[comb(degree, k), [k, form]] for k in range(degree + 1)])


SMALL: dict[str, Callable[[np.random.Generator], Body]] = {
    "a cube with one cut": lambda random: _cut_cube(1, random),
    "a cube with three cuts": lambda random: _cut_cube(3, random),
    "10 half-spaces": lambda random: _half_spaces(10, random),
    "10 points": lambda random: _points(10, random),
}
LARGER: dict[str, Callable[[np.random.Generator], Body]] = {
    "a cube with one cut": SMALL["a cube with one cut"],
    "a cross-polytope": lambda _: Body([[1, *point] for point in families.cross(DIM)], are_points=True),
    "30 half-spaces": lambda random: _half_spaces(30, random),
    "30 points": lambda random: _points(30, random),
}
_CUBIC = [[2, 1, 0, 0, 0], [0, 0, 1, 1, 0], [0, 0, 0, 0, 1]]
_DENSE = [list(powers) for powers in product(range(11), repeat=DIM) if sum(powers) <= 10]
INTEGRANDS = {
    "Degree 3, three terms": (lambda random: _monomials(_CUBIC, random), SMALL),
    "Degree 10, a power": (lambda random: _power(10, random), LARGER),
    "Degree 10, all 3,003 terms": (lambda random: _monomials(_DENSE, random), LARGER),
}


def _ours(body: Body, integrand: Integrand) -> tuple[float, str]:
    started = time.perf_counter()
    value = ev.integrate(body.polytope(), integrand.text)
    return time.perf_counter() - started, str(value)


def _latte(body: Body, integrand: Integrand, mode: str, cap: float) -> tuple[float, str] | None:
    with tempfile.TemporaryDirectory() as folder:
        lines = [f"{len(body.rows)} {DIM + 1}", *(" ".join(map(str, row)) for row in body.rows)]
        Path(folder, "body").write_text("\n".join(lines) + "\n")
        Path(folder, "integrand").write_text(str(integrand.listed).replace(" ", "") + "\n")
        command = ["integrate", "--valuation=integrate", f"--{mode}", f"{integrand.option}=integrand"]
        command += ["--vrep"] * body.are_points + ["body"]
        started = time.perf_counter()
        try:
            done = subprocess.run(
                command,
                cwd=folder,
                env=os.environ | {"PATH": PROGRAMS},
                capture_output=True,
                text=True,
                timeout=cap,
            )
        except subprocess.TimeoutExpired:
            return None
    answers = re.findall(r"Answer: *(\S+)", done.stdout)
    return (time.perf_counter() - started, answers[-1]) if answers else None


def _peer(cases: list[tuple[Body, Integrand]], cap: float) -> tuple[str, list[tuple[float, str]]]:
    """Return LattE's quicker mode on the first case, and its runs in that mode."""
    best, first = "", None
    for mode in ("triangulate", "cone-decompose"):
        found = _latte(*cases[0], mode, first[0] if first else cap)
        if found and (first is None or found < first):
            best, first = mode, found
    return best, [first, *(_latte(*case, best, cap) or (cap, "") for case in cases[1:])] if first else []


def compare(pattern: str, cap: float) -> Iterator[list[object]]:
    os.environ["EXACTVOL_THREADS"] = str(THREADS)
    has_peer = shutil.which("integrate", path=PROGRAMS)
    for kind, (make_integrand, bodies) in INTEGRANDS.items():
        for name, make_body in bodies.items():
            if not re.search(pattern, f"{kind}: {name}"):
                continue
            cases = [
                (make_body(random), make_integrand(random)) for random in map(np.random.default_rng, SEEDS)
            ]
            ours = [_ours(*case) for case in cases]
            mode, theirs = _peer(cases, cap) if has_peer else ("", [])
            own, peer = (
                statistics.median(seconds for seconds, _ in runs or [(cap, "")]) for runs in (ours, theirs)
            )
            agree = all(other in (value, "") for (_, value), (_, other) in zip(ours, theirs, strict=False))
            over = "> " * (peer >= cap)
            yield [
                kind,
                name,
                f"{1000 * own:,.1f}",
                *(
                    (f"{over}{1000 * peer:,.0f}", mode, f"{over}{peer / own:,.1f}")
                    if has_peer
                    else ("absent", "", "")
                ),
                "unchecked" if not theirs else "equal" if agree else "DIFFER",
            ]


if __name__ == "__main__":
    run_comparison(__doc__, HEADER, compare, cap=10)
