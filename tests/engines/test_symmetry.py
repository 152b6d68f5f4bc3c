"""Symmetry: what is found, what is refused, and the volumes and facets that follow from it."""

import random
from fractions import Fraction
from itertools import combinations, permutations, product
from math import factorial

import pytest
from sympy.combinatorics import Permutation, PermutationGroup

import exactvol as ev
from benchmarks import families
from exactvol import _native
from exactvol.geometry.conversion import cones
from exactvol.geometry.polytope import region_of
from exactvol.geometry.symmetry import Configuration
from exactvol.models import catalogue
from exactvol.runtime import cost_model
from exactvol.runtime.kernels import attempt, native_job

hull = ev.Polytope.from_points
CUBE = list(product((0, 1), repeat=3))
TINY = Fraction(1, 10**40)
# Each with the order of its affine group.
SHAPES = {
    "cross-polytope": (families.cross(4), 384),
    "linear orders": (families.linear_orders(4), 240),
    "cuts": (families.cuts(5), 1920),
    "permutahedron": ([order[:3] for order in permutations(range(4))], 48),
    "hypersimplex": ([[int(i in pair) for i in range(4)] for pair in combinations(range(5), 2)], 120),
    "a frustum, which is a cube as a graph": (
        [[(2 * x - 1) * (1 + z), (2 * y - 1) * (1 + z), z] for x, y, z in CUBE],
        8,
    ),
    "a projective cube": ([[Fraction(c, 1 + x + 2 * y + 4 * z) for c in (x, y, z)] for x, y, z in CUBE], 1),
    "a cyclic polytope, which is a polygon's as a graph": (
        [[t**k for k in (1, 2, 3, 4)] for t in range(8)],
        2,
    ),
    "a cross-polytope with one long arm": ([[1 + TINY, 0, 0, 0], *families.cross(4)[1:]], 48),
    "a cross-polytope with one bent arm": ([[1, TINY, 2 * TINY, 3 * TINY], *families.cross(4)[1:]], 2),
}


def homogeneous(points):
    return cones.over_one_denominator(region_of(hull(points)).chart.body.points)


def order_of(symmetries):
    return (
        PermutationGroup([Permutation(each.permutation) for each in symmetries]).order() if symmetries else 1
    )


@pytest.mark.parametrize("name", SHAPES)
def test_the_group_is_the_affine_one_and_the_volume_is_right(name):
    points, order = SHAPES[name]
    moved = families.disguised(points)
    assert order_of(Configuration(homogeneous(moved)).symmetries) == order
    assert ev.volume(hull(moved), "symmetry") == ev.volume(hull(points), "placing")


def test_colours_that_agree_by_chance_prove_nothing():
    """Modulo the prime that colours the graph, this is a cross-polytope."""
    prime = Configuration(homogeneous(families.cross(4)))._residues[0]
    points = [[1 + prime, 0, 0, 0], *families.cross(4)[1:]]
    configuration = Configuration(homogeneous(points))
    assert configuration.fewest_orbits == 1 and order_of(configuration.symmetries) <= 48
    assert configuration.proven([2, 3, 0, 1, 4, 5, 6, 7]) is None and configuration.proven(
        [0, 1, 4, 5, 2, 3, 6, 7]
    )
    assert ev.volume(hull(points), "symmetry") == ev.volume(hull(points), "lawrence")


def test_facets_that_are_alike_only_projectively_are_not_merged():
    """The frustum's facets, scaled at any point, have more linear symmetries than the frustum has."""
    rows = [[2 * sign * (j == i) for j in range(3)] + [-1] for i in range(3) for sign in (1, -1)]
    frustum = ev.Polytope.from_constraints([*rows, [0, 0, 0, 1], [0, 0, 0, -1]], [0] * 6 + [3, -1])
    assert ev.volume(frustum, "symmetry") == Fraction(3**4 - 1, 4)


@pytest.mark.parametrize("seed", range(12))
def test_orbits_of_random_points_agree_with_the_placing_triangulation(seed):
    """Some of the points lie inside, and one more is added off centre."""
    rng = random.Random(seed)
    dim = rng.randint(3, 5)
    seeds = [[rng.randint(-3, 3) for _ in range(dim)] for _ in range(rng.randint(1, 3))]
    signs = [(1, 1), (-1, -1), (1, -1), (-1, 1)][: 2 ** (seed % 3)]
    points = [[s * x for x in one[n:] + one[:n]][::t] for one in seeds for n in range(dim) for s, t in signs]
    points.append([Fraction(a + 2 * b, 3) for a, b in zip(points[0], points[-1], strict=True)])
    moved = [[Fraction(x, 3) + Fraction(1, 7) for x in point] for point in families.disguised(points, seed)]
    assert ev.volume(hull(moved), "symmetry") == ev.volume(hull(moved), "placing")


def test_bodies_with_fewer_facets_than_vertices():
    for make, size in ((catalogue.birkhoff, 4), (catalogue.permutahedron, 5)):
        assert ev.volume(make(size), "symmetry") == ev.volume(make(size), "lawrence")


def test_the_linear_orders_of_six_items(engines_run):
    """Normaliz's value. Neither their facets nor their faces can be listed in good time without the symmetry."""
    polytope = hull(families.disguised(families.linear_orders(6)))
    assert ev.volume(polytope) * factorial(15) == 5801113080
    assert engines_run == ["symmetry"] and len(polytope.facets) == 910


@pytest.mark.parametrize("points", [families.linear_orders(5), list(product((0, 1, 2), repeat=4))])
def test_rays_by_symmetry_are_those_of_the_double_description_method(points, monkeypatch):
    monkeypatch.setattr(cost_model, "LONGEST_TRIAL", 0)
    monkeypatch.setattr(cones, "_FEWEST_COLUMNS", 0)
    monkeypatch.setattr(cones, "_SMALLEST_MEAN_ORBIT", 2)
    vectors = homogeneous(points)
    with native_job("a test") as job:
        facets = sorted(map(tuple, _native.extreme_rays(vectors, job)))
    monkeypatch.setattr(cones, "_by_double_description", lambda *_: None)
    assert cones.extreme_rays(vectors, "a test", are_points=True) == facets


def test_without_symmetry_no_graph_is_made(monkeypatch):
    monkeypatch.setattr(Configuration, "_automorphisms", None)
    monkeypatch.setattr(Configuration, "_pair_colours", None)
    polytope = families.random_points(6, 14)
    assert ev.volume(polytope, "symmetry") == ev.volume(polytope, "placing")


def test_an_attempt_ends_by_its_count_and_an_outer_one_ends_first():
    def facets():
        with native_job("a test") as job:
            return _native.extreme_rays(homogeneous(families.cross(8)), job)

    assert attempt(1e-6, facets) is None and len(attempt(10, facets)) == 256
    assert attempt(1e-6, lambda: attempt(10, facets) or "went on") is None
    assert attempt(10, lambda: attempt(1e-6, facets) or "went on") == "went on"
