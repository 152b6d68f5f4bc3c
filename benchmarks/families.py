"""Benchmark inputs, each as integer rows (b, a) that mean b + a.x >= 0 in full dimension."""

import random
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from itertools import combinations, product
from pathlib import Path
from typing import Any

import exactvol as ev
from exactvol.geometry.polytope import region_of
from exactvol.models import bmw, catalogue
from exactvol.models.bmw.ensembles import nullity

Rows = Sequence[Sequence[int]]
Case = tuple[str, Callable[[], Rows | None]]


def facets_of(polytope: ev.Polytope) -> Rows | None:
    return region_of(polytope).chart.body.facets if polytope.dim > 0 and polytope.is_bounded else None


def economy(banks: int, firms: int, households: int) -> ev.Polytope:
    """The first random economy, by seed, that has the usual dimension."""
    drawn = (bmw.steady_states(bmw.Topology.random(banks, firms, households, seed)) for seed in range(1, 100))
    return next(states for states in drawn if states.dim == households - banks)


def first_regular_economy(banks: int, firms: int, households: int) -> ev.Polytope:
    """The first, from seed 0, that has the dimension which its equations leave."""
    drawn = (bmw.steady_states(bmw.Topology.random(banks, firms, households, seed)) for seed in range(100))
    return next(states for states in drawn if states.dim == nullity(states))


@cache
def _e_coli_core_arrays() -> dict[str, Any]:
    import cobra

    model = cobra.io.read_sbml_model(Path(cobra.__file__).parent / "data" / "textbook.xml.gz")
    matrix, reactions = cobra.util.create_stoichiometric_matrix(model), model.reactions
    return {
        "A_eq": matrix.tolist(),
        "b_eq": [0] * len(matrix),
        "bounds": [each.bounds for each in reactions],
        "names": [each.id for each in reactions],
    }


def e_coli_core() -> ev.Polytope:
    """The fluxes of the core model of E. coli (Orth, Fleming and Palsson), as the cobra package ships it."""
    return ev.Polytope.from_constraints(**_e_coli_core_arrays())


def random_half_spaces(dim: int, count: int) -> ev.Polytope:
    rng = random.Random(0)
    while True:
        normals = [[rng.gauss(0, 1) for _ in range(dim)] for _ in range(count)]
        rows = [[round(1000 * x / sum(y * y for y in normal) ** 0.5) for x in normal] for normal in normals]
        if (polytope := ev.Polytope.from_constraints(rows, [1000] * count)).is_bounded:
            return polytope


def random_points(dim: int, count: int) -> ev.Polytope:
    rng = random.Random(0)
    return ev.Polytope.from_points([[rng.randint(-1000, 1000) for _ in range(dim)] for _ in range(count)])


def cyclic_product(dim: int, vertices: int) -> ev.Polytope:
    corners = catalogue.cyclic(dim, vertices).vertices
    return ev.Polytope.from_points([(*u, *v) for u, v in product(corners, corners)])


def cut_polytope(nodes: int) -> ev.Polytope:
    sides = ((0, *rest) for rest in product((0, 1), repeat=nodes - 1))
    return ev.Polytope.from_points([[a ^ b for a, b in combinations(side, 2)] for side in sides])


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
