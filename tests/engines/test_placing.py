"""The placing triangulation, against closed forms, Normaliz's values and the engines that use facets."""

import json
import random
from fractions import Fraction
from math import comb, factorial

import pytest
from sympy import Rational

import exactvol as ev
from benchmarks import families
from exactvol.engines import planner
from exactvol.engines.placing.tree import Tree
from exactvol.engines.queries import Volume
from exactvol.geometry.polytope import region_of
from tests.helpers import SHARED

VERTEX_SETS = SHARED.parent / "cases" / "vertex_sets.json"
hull = ev.Polytope.from_points


def body_of(polytope):
    return region_of(polytope).chart.body


def awkward_points(seed):
    """Ties and inner points; entries that start short and grow long; long ones; and unlike denominators."""
    rng = random.Random(seed)
    dim, reach = rng.randint(1, 6), [1, 2, 6, 40, 10**7, 10**30][seed % 6]
    points = [[rng.randint(-reach, reach) for _ in range(dim)] for _ in range(dim + rng.randint(1, 9))]
    if seed % 4 == 0:
        return [
            [Fraction(x, bottom) for x in point] for point in points for bottom in [rng.randint(1, 10**9)]
        ]
    return points + points[:1]


@pytest.mark.parametrize("first", range(0, 96, 24))
def test_volumes_and_moments_agree_with_the_facets(first, width):
    for seed in range(first + width, first + 24 + width, 3 if width > 2 else 1):
        points = awkward_points(seed)
        assert ev.volume(hull(points), "placing") == ev.volume(hull(points), "descent")
        for statement in ("x1", "x1^2 - 3 x1 + 2", "x1^3")[: 3 if seed % 5 == 0 else 2]:
            ours, theirs = (ev.mean(hull(points), statement, method=m) for m in ("placing", "triangulation"))
            assert ours == theirs


def test_short_tables_hand_over_to_long_ones_at_every_size():
    """The determinants of these cross 2^14 somewhere down the tree."""
    for reach in (3, 4, 6, 9, 14):
        rng = random.Random(reach)
        points = [[0] * 4, *([int(i == j) for j in range(4)] for i in range(4))]
        points += [[rng.randint(-reach, reach) for _ in range(4)] for _ in range(9)]
        assert ev.volume(hull(points), "placing") == ev.volume(hull(points), "descent")


def test_a_disguised_cross_polytope_never_needs_its_facets(engines_run):
    polytope = hull(families.disguised(families.cross(18)))
    assert ev.volume(polytope) == Rational(2**18, factorial(18))
    plain = hull(families.cross(18))
    found = ev.moments(plain)
    assert (found.mean["x3"], found.variance["x3"], found.covariance("x1", "x2")) == (
        0,
        Rational(2, 19 * 20),
        0,
    )
    assert 1 + Rational(10, 19 * 20) in ev.mean(plain, "(x1 + 2 x2 + 1)^2", digits=8)
    assert set(engines_run) == {"placing"} and "rows" not in vars(body_of(plain)) | vars(body_of(polytope))


def test_integrals_and_marginals_need_no_facets_either():
    polytope = hull(families.cross(10))
    assert ev.mean(polytope, "x1^4") == Rational(1, comb(14, 4))
    assert ev.marginal(polytope, "x1").cdf(Rational(-1, 2)) == Rational(1, 2**11)
    assert ev.probability(polytope, "2 x1 > 1") == Rational(1, 2**11)
    assert Rational(5, 2**9) in ev.marginal(polytope, "x1", digits=9).pdf(Rational(1, 2))
    assert "rows" not in vars(body_of(polytope))


def test_vertices_and_membership_need_no_facets_either():
    """One point is the middle of an edge, and the hull is flat."""
    corners = [[*point, sum(point)] for point in families.cross(25)]
    middle = [Fraction(a + b, 2) for a, b in zip(corners[0], corners[2], strict=True)]
    polytope = hull([middle, *corners, [0] * 26])
    assert polytope.vertices == tuple(sorted(map(tuple, corners)))
    inside, beyond = ([Fraction(1, n)] * 25 + [Fraction(25, n)] for n in (25, 24))
    assert list(map(polytope.contains, [middle, inside, beyond, [0] * 25 + [1]])) == [
        True,
        True,
        False,
        False,
    ]


def test_the_listed_simplices_fill_the_body():
    for polytope in (
        ev.Polytope.from_constraints(bounds=[(0, 2)] * 3),
        hull(awkward_points(8)),
        hull([[1, 2]]),
    ):
        listed = ev.simplices(polytope, "placing")
        assert sum(each.volume for each in listed) == ev.volume(polytope, "descent")
        assert {corner for each in listed for corner in each.vertices} == set(polytope.vertices)


@pytest.mark.skipif(not VERTEX_SETS.exists(), reason="the shared files are absent")
@pytest.mark.parametrize("name", ["cyclo42", "A443"])
def test_normaliz_examples(name):
    (case,) = (each for each in json.loads(VERTEX_SETS.read_text()) if each["name"] == name)
    polytope = hull(families.disguised(case["points"]))
    assert ev.volume(polytope, measure="lattice") * factorial(polytope.dim) == int(case["normalised_volume"])


def test_a_scaled_body_keeps_its_short_numbers():
    points = [[1000003 * x + 7 for x in point] for point in families.cross(9)]
    assert Tree.of(body_of(hull(points))).compiled.size_bits() == 1
    assert ev.volume(hull(points)) == Rational((2 * 1000003) ** 9, factorial(9))


def test_the_estimate_is_near_the_count():
    """These are unimodular, so the normalised volume counts the simplices."""
    for points in (families.cross(14), families.two_way_margins(3, 3, 3), families.two_way_margins(4, 3, 2)):
        polytope = hull(families.disguised(points))
        count = ev.volume(polytope, "placing", "lattice") * factorial(polytope.dim)
        assert 0.5 < Tree.of(body_of(polytope)).compiled.simplices / count < 2


def test_too_many_simplices_are_refused_at_once():
    with pytest.raises(ev.LimitError, match="simplices in a triangulation; means and covariances"):
        ev.mean(hull(families.cross(30)), "x1^4")


def test_a_hopeless_walk_is_planned_at_once():
    plan = planner.plan(body_of(hull(families.cross(45))), Volume())
    assert plan.engine == "placing" and plan.seconds > 7200
