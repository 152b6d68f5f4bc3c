"""Clouds and many half-spaces beside Qhull, and lists of vertices beside lrs."""

import math
import os
import re
import shutil
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy.spatial import ConvexHull, HalfspaceIntersection

import exactvol as ev
from benchmarks import families
from benchmarks.contestant import THREADS
from benchmarks.releases import run_comparison
from exactvol.models import catalogue

HEADER = ["Work", "exactvol, s", "Peer", "Peer, s", "Ratio", "Answers"]
SEEDS = 5
Calls = tuple[Callable[[], float], Callable[[], float]]


def _draw(shape: str, count: int, dim: int, seed: int) -> np.ndarray:
    rng = np.random.default_rng(seed)
    points = rng.random((count, dim)) if shape == "in a cube" else rng.normal(size=(count, dim))
    return points / np.linalg.norm(points, axis=1)[:, None] if shape == "on a sphere" else points


def cloud(shape: str, count: int, dim: int, seed: int) -> Calls:
    points = _draw(shape, count, dim, seed)
    return lambda: float(ev.volume(ev.Polytope.from_points(points))), lambda: ConvexHull(points).volume


def half_spaces(shape: str, seed: int, count: int = 100_000) -> Calls:
    normals = _draw(shape, count, 3, seed)
    sides = 1 + (shape == "on a sphere") * np.random.default_rng([seed, 1]).random(count)

    def peer() -> float:
        return ConvexHull(
            HalfspaceIntersection(np.column_stack([normals, -sides]), np.zeros(3)).intersections
        ).volume

    return lambda: float(ev.volume(ev.Polytope.from_constraints(normals, sides))), peer


def vertices(make: Callable[[], ev.Polytope], _: int) -> Calls:
    rows, fresh = families.facets_of(make()), make()
    body = "\n".join(" ".join(map(str, row)) for row in rows)

    def peer() -> float:
        with tempfile.NamedTemporaryFile("w") as file:
            print(
                f"name\nH-representation\nbegin\n{len(rows)} {len(rows[0])} integer\n{body}\nend",
                file=file,
                flush=True,
            )
            listed = subprocess.run(["lrs", file.name], capture_output=True, text=True).stdout
        return int(re.findall(r" vertices=(\d+)", listed)[-1])

    return lambda: len(fresh.vertices), peer


def cases() -> Iterator[tuple[str, str, Callable[[int], Calls]]]:
    for count, dim in (100_000, 3), (1_000_000, 3), (10_000, 4), (10_000, 6):
        for shape in "normal", "in a cube", *(["on a sphere"] if count * dim <= 300_000 and dim < 6 else []):
            yield f"{count:,} points in {dim}-D, {shape}", "Qhull", partial(cloud, shape, count, dim)
    yield "100,000 half-spaces in 3-D, normal rows", "Qhull", partial(half_spaces, "normal")
    yield "100,000 half-spaces in 3-D, at distances 1 to 2", "Qhull", partial(half_spaces, "on a sphere")
    if shutil.which("lrs"):
        makers = {
            path.stem: partial(ev.read, path) for path in Path("../shared/polytopes").rglob("rh_10_25.ine")
        }
        makers["half_spaces_10_25"] = partial(families.random_half_spaces, 10, 25)
        makers["permutahedron_8"] = partial(catalogue.permutahedron, 8)
        for name, make in makers.items():
            yield f"Vertices of {name}", "lrs", partial(vertices, make)


def _timed(call: Callable[[], float]) -> tuple[float, float]:
    started = time.perf_counter()
    value = call()
    return time.perf_counter() - started, value


def compare(pattern: str, _: float) -> Iterator[list[object]]:
    os.environ["EXACTVOL_THREADS"] = str(THREADS)
    for name, peer, make in cases():
        if re.search(pattern, name):
            runs = [list(map(_timed, make(seed))) for seed in range(SEEDS)]
            ours, theirs = (statistics.median(run[side][0] for run in runs) for side in (0, 1))
            agree = all(math.isclose(one[1], other[1], rel_tol=1e-9) for one, other in runs)
            yield [
                name,
                f"{ours:.3f}",
                peer,
                f"{theirs:.3f}",
                f"{ours / theirs:.1f}",
                "agree" if agree else "DIFFER",
            ]


if __name__ == "__main__":
    run_comparison(__doc__, HEADER, compare, cap=math.inf)
