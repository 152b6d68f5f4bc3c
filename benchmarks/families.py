"""Benchmark inputs, each as integer rows (b, a) that mean b + a.x >= 0 in full dimension."""

import math
import random
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from importlib.util import find_spec
from itertools import combinations, permutations, product
from pathlib import Path
from typing import Any

import numpy as np
from scipy.linalg import block_diag

import exactvol as ev
from exactvol.analysis.batches.status import status_of
from exactvol.geometry.polytope import region_of
from exactvol.models import bmw, catalogue

Rows = Sequence[Sequence[int]]
Case = tuple[str, Callable[[], Rows | None]]


def facets_of(polytope: ev.Polytope) -> Rows | None:
    return region_of(polytope).chart.body.facets if polytope.dim > 0 and polytope.is_bounded else None


def economy(banks: int, firms: int, households: int) -> ev.Polytope:
    """The first random economy, by seed, that has the usual dimension."""
    drawn = (bmw.steady_states(bmw.Topology.random(banks, firms, households, seed)) for seed in range(1, 100))
    return next(states for states in drawn if states.dim == households - banks)


def regular_topologies(banks: int, firms: int, households: int) -> Iterator[bmw.Topology]:
    """By seed, from 0: those whose economies have the dimension that their equations leave."""
    drawn = (bmw.Topology.random(banks, firms, households, seed) for seed in range(100))
    return (each for each in drawn if status_of(bmw.steady_states(each)) == "regular")


def first_regular_economy(banks: int, firms: int, households: int) -> ev.Polytope:
    return bmw.steady_states(next(regular_topologies(banks, firms, households)))


def metabolic_file(name: str) -> Path:
    """One of the models that the cobra package ships, found without loading it."""
    package = find_spec("cobra")
    assert package and package.origin, "this needs the extra 'metabolic'"
    return Path(package.origin).parent / "data" / name


def e_coli_core() -> ev.Polytope:
    """The fluxes of the core model of E. coli, by Orth, Fleming and Palsson."""
    return ev.read(metabolic_file("textbook.xml.gz"))


def random_half_spaces(dim: int, count: int) -> ev.Polytope:
    rng = random.Random(0)
    while True:
        normals = [[rng.gauss(0, 1) for _ in range(dim)] for _ in range(count)]
        rows = [[round(1000 * x / sum(y * y for y in normal) ** 0.5) for x in normal] for normal in normals]
        if (polytope := ev.Polytope.from_constraints(rows, [1000] * count)).is_bounded:
            return polytope


def sheared(rows: Any, sides: Any, rng: np.random.Generator) -> tuple[Any, Any]:
    """Return A x <= b after a dense change of coordinates that keeps the volume, with rows and columns shuffled."""
    count, dim = rows.shape
    upper, lower = (np.eye(dim, dtype=int) + np.triu(rng.integers(-1, 2, (dim, dim)), 1) for _ in range(2))
    order = rng.permutation(count)
    return (rows @ upper @ lower.T)[order][:, rng.permutation(dim)], sides[order]


def dense_product(factors: int, dim: int, count: int) -> tuple[Any, Any, float]:
    """Return A and b of a sheared product of random polytopes, and the logarithm of its exact volume."""
    rng, blocks, log_volume = np.random.default_rng(0), [], 0.0
    while len(blocks) < factors:
        rows = rng.integers(-9, 10, (count, dim))
        if (factor := ev.Polytope.from_constraints(rows, [10] * count)).is_bounded:
            blocks.append(rows)
            log_volume += math.log(ev.volume(factor))
    return *sheared(block_diag(*blocks), np.full(factors * count, 10), rng), log_volume


def random_rows(dim: int, count: int) -> Rows:
    rng = random.Random(0)
    return [[rng.randint(-1000, 1000) for _ in range(dim)] for _ in range(count)]


def random_points(dim: int, count: int) -> ev.Polytope:
    return ev.Polytope.from_points(random_rows(dim, count))


def cyclic_product(dim: int, vertices: int) -> ev.Polytope:
    corners = catalogue.cyclic(dim, vertices).vertices
    return ev.Polytope.from_points([(*u, *v) for u, v in product(corners, corners)])


def cuts(nodes: int) -> Rows:
    sides = ((0, *rest) for rest in product((0, 1), repeat=nodes - 1))
    return [[a ^ b for a, b in combinations(side, 2)] for side in sides]


def cut_polytope(nodes: int) -> ev.Polytope:
    return ev.Polytope.from_points(cuts(nodes))


def cross(dim: int) -> Rows:
    return [[sign * (i == j) for j in range(dim)] for i in range(dim) for sign in (1, -1)]


def two_way_margins(*sizes: int) -> Rows:
    """For each cell of a table with three axes, the cell that it counts in of each of the three margins."""
    pairs = list(combinations(range(3), 2))
    return [
        [
            int((cell[a], cell[b]) == (i, j))
            for a, b in pairs
            for i in range(sizes[a])
            for j in range(sizes[b])
        ]
        for cell in product(*map(range, sizes))
    ]


def disguised(points: Rows, seed: int = 0) -> list[list[int]]:
    """Shuffle points, and shear them by a map that keeps the integer points, and so the lattice volume."""
    rng, moved = random.Random(seed), [list(point) for point in points]
    rng.shuffle(moved)
    for _ in range(2 * len(moved[0])):
        (i, j), sign = rng.sample(range(len(moved[0])), 2), rng.choice([-1, 1])
        for point in moved:
            point[i] += sign * point[j]
    return moved


def linear_orders(items: int) -> Rows:
    """Each point says, for every pair of items, which comes first in one ranking."""
    return [[int(a < b) for a, b in combinations(places, 2)] for places in permutations(range(items))]


def knapsack(weights: Sequence[int], capacity: int) -> ev.Polytope:
    return ev.Polytope.from_constraints([weights], [capacity], bounds=(0, 1))


def cut_box(caps: Sequence[object], total: object) -> ev.Polytope:
    return ev.Polytope.from_constraints(
        A_eq=[[1] * len(caps)], b_eq=[total], bounds=[(0, cap) for cap in caps]
    )


def table(row_sums: Sequence[int], column_sums: Sequence[int]) -> ev.Polytope:
    cells = list(product(range(len(row_sums)), range(len(column_sums))))
    lines = [
        [int(cell[axis] == n) for cell in cells]
        for axis, sums in enumerate((row_sums, column_sums))
        for n in range(len(sums))
    ]
    return ev.Polytope.from_constraints(A_eq=lines, b_eq=[*row_sums, *column_sums], bounds=(0, None))


def two_budgets(third: int, first: int, second: int) -> ev.Polytope:
    """Each budget covers two thirds of the variables, and they share the middle one."""
    rows = [[1] * 2 * third + [0] * third, [0] * third + [1] * 2 * third]
    return ev.Polytope.from_constraints(A_eq=rows, b_eq=[first, second], bounds=(0, 1))


def election(candidates: int) -> ev.Polytope:
    """The shares of all rankings in which A has the most first places, B the next most, and A beats B."""
    rankings = list(permutations(range(candidates)))
    leads = [(0, 1), *((1, other) for other in range(2, candidates))]
    rows = [[(each[0] == low) - (each[0] == high) for each in rankings] for high, low in leads]
    rows.append([1 if each.index(1) < each.index(0) else -1 for each in rankings])
    return ev.Polytope.from_constraints(rows, [0] * len(rows), [[1] * len(rankings)], [1], bounds=(0, None))


BLOCKS = {
    **{f"birkhoff_{n}": partial(catalogue.birkhoff, n) for n in (6, 7, 8)},
    "hypersimplex_30_12": partial(catalogue.hypersimplex, 30, 12),
    "hypersimplex_100_40": partial(catalogue.hypersimplex, 100, 40),
    "cube_40_cut": partial(knapsack, [1] * 40, 17),
    "knapsack_40": partial(knapsack, range(1, 41), 350),
    "transport_3_15": partial(table, [5] * 3, [1] * 15),
    "two_budgets_36": partial(two_budgets, 12, 10, 11),
}
_GENERATED = {
    "economy": (
        economy,
        [(2, 3, 10), (2, 3, 20), (2, 3, 30), (2, 3, 40), (2, 3, 60), (2, 3, 100), (3, 5, 25)],
    ),
    "half_spaces": (random_half_spaces, [(4, 100), (8, 24), (10, 22)]),
    "points": (random_points, [(9, 14)]),
    "cyclic_product": (cyclic_product, [(4, 11)]),
    "cut": (cut_polytope, [(5,), (6,)]),
    "birkhoff": (catalogue.birkhoff, [(5,)]),
    "cube": (catalogue.cube, [(14,)]),
    "cross": (catalogue.cross_polytope, [(10,)]),
}


def generated() -> Iterator[Case]:
    for family, (make, sizes) in _GENERATED.items():
        for size in sizes:
            yield (
                "_".join([family, *map(str, size)]),
                partial(lambda make, size: facets_of(make(*size)), make, size),
            )


def _rows_of_file(path: Path) -> Rows | None:
    """The file's own rows, redundant ones too. Empty, unbounded and single-point sets are skipped."""
    polytope = ev.read(path)
    return region_of(polytope).chart.body.rows if polytope.dim > 0 and polytope.is_bounded else None


def in_folder(folder: Path) -> Iterator[Case]:
    for path in sorted(folder.rglob("*")):
        if path.suffix in (".ine", ".ext"):
            yield path.stem, partial(_rows_of_file, path)
