"""Repeated blocks and iterated residues, against published values, closed forms and the other engines."""

import random
from fractions import Fraction
from itertools import combinations
from math import factorial, prod

import pytest
import sympy

import exactvol as ev
from benchmarks import families
from exactvol.engines import planner
from exactvol.engines.blocks.cones import ConeClass
from exactvol.engines.blocks.detection import find_blocks
from exactvol.engines.blocks.truncated_power import TruncatedPower
from exactvol.engines.lawrence import ball, modular
from exactvol.engines.queries import Volume
from exactvol.exact.interval import Interval
from exactvol.exact.precision import EXACT, Precision
from exactvol.geometry.polytope import region_of
from exactvol.models import catalogue
from tests.helpers import each, exact, load

KNOWN = load("blocks.json")


def body_of(polytope):
    return region_of(polytope).chart.body


@each(KNOWN, lambda case: case["name"] not in ("birkhoff_8", "birkhoff_9"))
def test_known_volumes(case):
    polytope = families.BLOCKS[case["name"]]()
    assert ev.volume(polytope, measure="lattice") == exact(case["lattice_volume"])
    assert case["name"] == "birkhoff_7" or case["lattice_volume"] in ev.volume(
        polytope, measure="lattice", digits=12
    )


def disguised(polytope, rng):
    """Its facets in another order and scale, in other coordinates; and the factor by which those grow the volume."""
    body = body_of(polytope)
    change = sympy.diag(*(sympy.Rational(rng.randint(1, 9), rng.randint(1, 9)) for _ in range(body.dim)))
    for _ in range(2 * body.dim):
        i, j = rng.sample(range(body.dim), 2)
        change[i, :] += rng.randint(-2, 2) * change[j, :]
    rows = [sympy.Matrix([row]) * rng.randint(1, 99) for row in rng.sample(body.facets, len(body.facets))]
    moved = ev.Polytope.from_constraints(
        [list(-row[:, 1:] * change) for row in rows], [row[0] for row in rows]
    )
    return moved, 1 / change.det()


@pytest.mark.parametrize(
    ("name", "sizes"), [("birkhoff_6", [6] * 6), ("transport_3_15", [3] * 15), ("two_budgets_36", [2] * 36)]
)
def test_blocks_are_found_in_any_order_scale_and_coordinates(name, sizes):
    polytope, factor = disguised(families.BLOCKS[name](), random.Random(name))
    assert list(map(len, find_blocks(body_of(polytope).standard_form.classes))) == sizes
    assert planner.plan(body_of(polytope), Volume()).engine == "blocks"
    assert ev.volume(polytope) == factor * exact(KNOWN[name]["lattice_volume"])


def random_blocks(seed):
    """Intervals and simplices, with tiny links, so that edges repeat or go unseen and targets lie on walls."""
    rng = random.Random(seed)
    sizes = [rng.choice([1, 1, 1, 2, 3]) for _ in range(rng.randint(2, 4))]
    free = rng.randint(0, 2)
    count = sum(sizes) + free
    rows = [
        [rng.randint(1, 2) * (sum(sizes[:n]) <= j < sum(sizes[: n + 1])) for j in range(count)]
        for n in range(len(sizes))
    ]
    links = [[rng.choice([-1, 0, 0, 1, 1, 2]) for _ in range(count)] for _ in range(rng.randint(1, 3))]
    links.append([int(j >= count - free or rng.random() < 0.5) for j in range(count)])
    sides = [Fraction(rng.randint(1, 4), rng.choice([1, 1, 3])) for _ in rows + links]
    return ev.Polytope.from_constraints(rows + links, sides, bounds=(0, None))


@pytest.mark.parametrize("seed", range(60))
def test_blocks_agree_with_the_descent(seed):
    polytope = random_blocks(seed)
    expected = ev.volume(polytope, "descent")
    assert ev.volume(polytope, "blocks") == expected and expected in ev.volume(polytope, "blocks", digits=12)


@pytest.mark.parametrize("seed", range(15))
def test_a_shared_series_agrees_with_a_walk_for_each_target(seed, width):
    rng = random.Random(seed + 100 * width)
    size = rng.randint(1, 3)
    directions = sorted({(1, *(rng.randint(-1, 2) for _ in range(size - 1))) for _ in range(size + 3)})
    targets = [(rng.randint(0, 6), *(rng.randint(-2, 6) for _ in range(size - 1))) for _ in range(25)]
    family = ConeClass(
        directions,
        [rng.choice([1, 1, 2, 4]) for _ in directions],
        targets,
        [rng.randint(-99, 99) for _ in targets],
    )
    expected = TruncatedPower(family, EXACT).by_searches()
    assert TruncatedPower(family, EXACT).by_shared_series() == expected
    found = Interval.of(TruncatedPower(family, Precision(30)).by_shared_series())
    assert found.lower <= expected <= found.upper and found.has_bits(30)


def cut_cube(weights, capacity):
    """The volume of a knapsack, by inclusion and exclusion."""
    subsets = (subset for size in range(len(weights) + 1) for subset in combinations(weights, size))
    total = sum((-1) ** len(subset) * max(capacity - sum(subset), 0) ** len(weights) for subset in subsets)
    return sympy.Rational(total / factorial(len(weights)) / prod(weights))


def test_a_knapsack_of_decimals():
    weights = [Fraction(random.Random(n).randint(1, 999), 100) for n in range(14)]
    assert ev.volume(families.knapsack(weights, 30), "blocks") == cut_cube(weights, Fraction(30))


def test_ratios_and_probabilities():
    total = " + ".join(catalogue.cube(40).names)
    assert ev.probability(catalogue.cube(40), f"{total} <= 17") == exact(
        KNOWN["cube_40_cut"]["lattice_volume"]
    )
    law = ev.marginal(catalogue.cube(29), total.partition(" + x30")[0])
    expected = (law.cdf(12) - law.cdf("23/2")) / (law.cdf(12) - law.cdf(11))
    slice_ = catalogue.hypersimplex(30, 12)
    assert ev.knockout_ratio(slice_, "x1", "1/2") == expected
    assert all(expected in row.ratio for row in ev.knockout_scan(slice_, "1/2", ["x1", "x30"], digits=12))


def test_moments_follow_from_symmetry():
    found = ev.moments(catalogue.hypersimplex(24, 9))
    assert set(found.mean.values()) == {sympy.Rational(9, 24)} and len(set(found.variance.values())) == 1
    assert found.covariance("x1", "x24") == -found.variance["x1"] / 23
    density = ev.marginal(catalogue.cube(23), " + ".join(catalogue.cube(23).names)).pdf
    x, piece = (
        sympy.Symbol("x"),
        next(coefficients for start, _, coefficients in density.pieces if start == 8),
    )
    weight = sympy.Poly(sum(c * (9 - x) ** n for n, c in enumerate(piece)))
    assert found.variance["x1"] == (weight * (x - sympy.Rational(9, 24)) ** 2).integrate()(
        1
    ) / weight.integrate()(1)
    assert found.variance["x1"] in ev.variance(catalogue.hypersimplex(24, 9), "x2", digits=12)
    assert ev.mean(catalogue.birkhoff(6), "x_2_3") == sympy.Rational(1, 6)


def test_the_verifier_reaches_a_hypersimplex():
    slice_ = catalogue.hypersimplex(24, 9)
    assert ev.verify(slice_, ev.sample(slice_, 1000).draws, ["x1", "x24"]).passed


def test_every_household_capped_at_a_small_share():
    states = families.first_regular_economy(2, 3, 10)
    expected = ev.knockout_ratio(states, "M", "1/4", method="descent")
    assert ev.knockout_ratio(states, "M", "1/4", method="blocks") == expected
    assert expected in ev.knockout_ratio(states, "M", "1/4", method="blocks", digits=9)


@pytest.mark.parametrize("seed", range(30))
def test_the_homogeneous_form_agrees_with_the_plain_one(seed):
    """Long series take iterated residues when they are exact, and never in balls."""
    rng = random.Random(seed)
    rows = rng.randint(2, 3)
    kinds = sorted({(1, *(rng.choice([-1, 0, 0, 1, 3]) for _ in range(rows))) for _ in range(rows + 7)})
    columns = [kind for kind in kinds for _ in range(rng.randint(1, 40 // rows))]
    sides = [sum(row[:: rng.choice([1, 1, 2])][:1]) + sum(row) for row in zip(*kinds, strict=True)]
    body = body_of(
        ev.Polytope.from_constraints(A_eq=list(zip(*columns, strict=True)), b_eq=sides, bounds=(0, None))
    )
    found = ball.body_volume(body, 100)
    assert found.lower <= modular.split_volume(body) <= found.upper


def test_four_candidates_by_two_engines():
    shares = families.election(4)
    assert ev.volume(shares, "lawrence") == ev.volume(shares, "descent")


def test_the_planner_knows_an_engine_for_each_shape():
    shapes = {
        "blocks": catalogue.birkhoff(6),
        "fourier": catalogue.hypersimplex(30, 12),
        "placing": catalogue.cross_polytope(8),
        "descent": families.random_half_spaces(4, 60),
        "lawrence": families.first_regular_economy(3, 5, 25),
    }
    assert planner.plan(body_of(families.e_coli_core()), Volume(), Precision(50)).engine == "lawrence"
    assert [planner.plan(body_of(polytope), Volume()).engine for polytope in shapes.values()] == list(shapes)
