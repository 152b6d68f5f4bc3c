import json
import random
import subprocess
import sys
from functools import cache
from pathlib import Path
from unittest import mock

import pytest
from click.testing import CliRunner

import exactvol as ev
from exactvol.cli.main import exactvol
from exactvol.display.symbolic import split_surd, to_sympy
from exactvol.models import bmw
from exactvol.reading.numbers import rational

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared" / "polytopes"
METHODS = ("auto", "triangulation", "delaunay", "lawrence", "descent", "blocks")
# For shapes with so many facets that the blocks would hand them to Lawrence's sum.
METHODS_BUT_BLOCKS = METHODS[:-1]
COMMAND = [sys.executable, "-m", "exactvol"]


def load(name):
    return {case["name"]: case for case in json.loads((ROOT / "tests" / "data" / name).read_text())}


ECONOMIES, LARGE, EDGE = load("bmw.json"), load("bmw_large.json"), load("edge.json")


def each(cases, keep=lambda case: True):
    return pytest.mark.parametrize("case", [pytest.param(c, id=name) for name, c in cases.items() if keep(c)])


def exact(text):
    return to_sympy(rational(text))


def squared(volume):
    factor, radicand = split_surd(volume)
    return to_sympy(factor**2 * radicand)


@cache
def economy(name):
    case = (ECONOMIES | LARGE)[name]
    return bmw.steady_states(bmw.Topology(**case["topology"]), relax=case["relax"])


def edge_polytope(case):
    if "points" in case:
        return ev.Polytope.from_points(case["points"])
    return ev.Polytope.from_constraints(case["A"], case["b"], case.get("Aeq"), case.get("beq"))


def degenerate_polytope(seed, dim=None):
    """Tiny coefficients make ties, repeated rows and repeated columns the rule. It may be flat."""
    rng = random.Random(seed)
    dim = dim or rng.randint(2, 5)
    if seed % 3 == 0:
        return ev.Polytope.from_points(
            [[rng.randint(-1, 1) for _ in range(dim)] for _ in range(dim + rng.randint(1, 7))]
        )
    rows = [[rng.randint(-1, 1) for _ in range(dim)] for _ in range(rng.randint(1, 2 * dim))]
    sides = [rng.randint(0, 2) for _ in rows]
    if seed % 3 == 1:
        return ev.Polytope.from_constraints(rows, sides, bounds=(-1, 1))
    return ev.Polytope.from_constraints([*rows[:3], [1] * dim], [*sides[:3], 3], bounds=(0, None))


def run_here(command):
    """Run a command in this process, which saves a second. An error is raised as it is."""
    with mock.patch("exactvol.runtime.processes.timeout.in_worker", lambda work, _: work()):
        return CliRunner().invoke(exactvol, command.split(), catch_exceptions=False)


def run(*arguments, **options):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=200, **options
    )
