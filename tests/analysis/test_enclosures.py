"""An enclosure holds the exact answer and is as narrow as was asked, on any body and at every vector width."""

import json
import pickle
import random
from fractions import Fraction

import pytest
import sympy
from sympy import Rational

import exactvol as ev
from benchmarks.families import e_coli_core, first_regular_economy
from exactvol import _native
from exactvol.engines.lawrence import ball
from exactvol.geometry.polytope import region_of
from exactvol.models import bmw, catalogue
from tests.helpers import EDGE, METHODS, ROOT, degenerate_polytope, each, economy, edge_polytope

PROVEN = json.loads((ROOT / "tests" / "data" / "proven.json").read_text())


def check(box, exact, scale=0):
    assert exact in box
    assert box.upper - box.lower <= Rational(1, 10**box.digits) * max(
        min(abs(box.lower), abs(box.upper)), scale if 0 in box else 0
    )


def spread(polytope, expression):
    low, high = ev.marginal(polytope, expression).support
    return high - low


def repeated_columns(rng):
    """{x >= 0 : Ax = b}, where columns repeat, and b may lie on a wall."""
    rows = rng.randint(1, 3)
    kinds = [[1, *(rng.randint(-2, 2) for _ in range(rows))] for _ in range(rows + rng.randint(2, 4))]
    columns = [kind for kind in kinds for _ in range(rng.choice([1, 1, 2, 3, 4]))]
    point = [rng.randint(0, 2) for _ in kinds[1:]]
    sides = [
        sum(x * entry for x, entry in zip([1, *point], row, strict=True)) for row in zip(*kinds, strict=True)
    ]
    return ev.Polytope.from_constraints(A_eq=list(zip(*columns, strict=True)), b_eq=sides, bounds=(0, None))


def distorted(polytope, rng):
    """In units up to 10^400 apart, far from the origin, and perhaps cut to a sliver."""
    units = [
        Fraction(rng.randint(1, 999), 7) * Fraction(10) ** rng.choice([0, 0, -9, 20, -200, 200])
        for _ in polytope.names
    ]
    shift = rng.choice([0, 10**25])

    def moved(constraints):
        rows = [
            [Fraction(a) / unit for a, unit in zip(each.normal, units, strict=True)] for each in constraints
        ]
        return rows or None, [
            Fraction(each.offset) + shift * sum(map(Fraction, each.normal)) for each in constraints
        ] or None

    result = ev.Polytope.from_constraints(*moved(polytope.facets), *moved(polytope.equations))
    if rng.random() < 0.5:
        return result
    level = sum(
        rng.randint(1, 3) * sympy.Symbol(name) / Rational(unit)
        for name, unit in zip(result.names, units, strict=True)
    )
    middle = ev.mean(result, level).round(3)
    middle = Rational(str(middle)) if middle.is_Float else middle
    return result.intersect([level >= middle, level <= middle + Rational(1, 10 ** rng.choice([12, 60]))])


def awkward_polytope(seed):
    rng = random.Random(seed)
    while (
        polytope := repeated_columns(rng) if seed % 2 else degenerate_polytope(rng.randrange(10**6))
    ).dim < 1:
        pass
    return found if seed % 4 > 1 and (found := distorted(polytope, rng)).dim > 0 else polytope


def random_expression(polytope, rng):
    names = rng.sample(polytope.names, rng.randint(1, len(polytope.names)))
    return sum(rng.choice([1, 1, 1, -1, 2]) * sympy.Symbol(name) for name in names)


@pytest.mark.parametrize("seed", range(24))
def test_the_exact_answer_lies_inside(seed, width):
    seed += 100 * width
    polytope, rng = awkward_polytope(seed), random.Random(seed)
    digits = rng.choice([1, 6, 12, 12, 40, 150])
    for method in ("auto", "lawrence", *(["descent"] * (polytope.dim < 8))):
        check(ev.volume(polytope, method, digits=digits), ev.volume(polytope))
    one, other = (random_expression(polytope, rng) for _ in range(2))
    law = ev.marginal(polytope, one)
    low, high = law.support
    check(ev.mean(polytope, one, digits=digits), law.mean, high - low)
    check(ev.variance(polytope, one, digits=digits), law.variance)
    covariance = ev.covariance(polytope, one, other)
    check(
        ev.covariance(polytope, one, other, digits=digits), covariance, (high - low) * spread(polytope, other)
    )
    for share in (Rational(1, 10**9), Rational(1, 3), Rational(1, 2), 1) if high > low else ():
        level = low + share * (high - low)
        check(ev.probability(polytope, one <= level, digits=digits), law.cdf(level))
        check(ev.probability(polytope, one >= level, digits=digits), 1 - law.cdf(level))


@pytest.mark.parametrize("seed", range(12))
def test_one_pass_gives_the_moments_of_the_marginals(seed, width):
    polytope = awkward_polytope(seed + 1000 * width)
    exact, proven = ev.moments(polytope), ev.moments(polytope, 15)
    first, last = polytope.names[0], polytope.names[-1]
    for name in (first, last):
        law = ev.marginal(polytope, name)
        assert (exact.mean[name], exact.variance[name]) == (law.mean, law.variance)
    both = ev.marginal(polytope, f"{first} + {last}").variance
    assert 2 * exact.covariance(first, last) == both - exact.variance[first] - exact.variance[last]
    for name in polytope.names:
        check(proven.mean[name], exact.mean[name], spread(polytope, name))
        check(proven.variance[name], exact.variance[name])
        check(
            proven.covariance(first, name),
            exact.covariance(first, name),
            spread(polytope, first) * spread(polytope, name),
        )


@pytest.mark.parametrize("seed", range(8))
def test_scans_hold_the_exact_ratios(seed, width):
    polytope = awkward_polytope(seed + 2000 * width)
    targets = [*polytope.names, polytope.names[:2], polytope.names[-3:]]
    alpha = random.Random(seed).choice(["0", "1/1000", "1/3", "1/2", "2/3"])
    exact = {row.target: row for row in ev.knockout_scan(polytope, alpha, targets)}
    for row in ev.knockout_scan(polytope, alpha, targets, digits=10):
        check(row.ratio, exact[row.target].ratio)
        assert (row.status, row.same_as) == (exact[row.target].status, exact[row.target].same_as)


@pytest.mark.parametrize("alpha", ["1/10", "2/3"])
def test_the_groups_of_an_economy(alpha):
    states = first_regular_economy(2, 3, 16)
    exact = {row.target: row.ratio for row in ev.knockout_scan(states, alpha, "groups")}
    for options in ({}, {"jobs": 2}):
        for row in ev.knockout_scan(states, alpha, "groups", digits=12, **options):
            check(row.ratio, exact[row.target])


@pytest.mark.parametrize("name", PROVEN)
def test_the_values_of_another_program(name):
    case = PROVEN[name]
    polytope = bmw.steady_states(bmw.Topology(**case["topology"])) if "topology" in case else e_coli_core()
    assert case["volume"] in ev.volume(polytope, digits=12)
    found = ev.moments(polytope, 12)
    assert all(value in found.mean[name] for name, value in case["means"].items())
    assert all(value in found.variance[name] for name, value in case["variances"].items())


@each(EDGE)
def test_edge_cases_in_every_method_and_measure(case):
    polytope = edge_polytope(case)
    if not polytope.is_bounded:
        with pytest.raises(ev.UnboundedError):
            ev.volume(polytope, digits=12)
        return
    for method, measure in zip(
        METHODS, ["euclidean", "ambient", "euclidean", "lattice", "euclidean", "lattice"], strict=True
    ):
        check(ev.volume(polytope, method, measure, digits=12), ev.volume(polytope, measure=measure))


def test_a_thousand_digits_and_more(width):
    states = economy("generic_2_3_10")
    check(ev.volume(states, digits=2000), ev.volume(states))
    check(ev.knockout_ratio(states, "C_s_1", "1/2", digits=800), ev.knockout_ratio(states, "C_s_1", "1/2"))


def test_ratios_near_and_at_zero():
    simplex = catalogue.simplex(30)
    tiny = Rational(1, 10**300)
    check(ev.knockout_ratio(simplex, "x1", tiny, digits=12), 1 - (1 - tiny) ** 30)
    check(ev.probability(simplex, sympy.Symbol("x1") >= 1 - tiny, digits=12), tiny**30)
    assert repr(ev.knockout_ratio(simplex, "x1", 0, digits=12)) == "0 (exact)"
    assert repr(ev.knockout_ratio(simplex, "x1", 1, digits=12)) == "1 (exact)"


def test_moments_that_are_exactly_zero():
    hexagon = ev.Polytope.from_relations("-1 <= x, y <= 1; -1 <= x + y <= 1")
    check(ev.mean(hexagon, "x", digits=12), 0, 2)
    check(ev.covariance(hexagon, "x + y", "x - y", digits=12), 0, 8)
    check(ev.correlation(hexagon, "x + y", "x - y", digits=12), 0, 1)
    check(ev.correlation(hexagon, "x", "x + y", digits=12), Rational(1, 2))
    check(ev.correlation(hexagon, "x", "-3x", digits=12), -1)
    check(ev.ratio_cdf(hexagon, "x", "y", 2, digits=12), ev.ratio_cdf(hexagon, "x", "y", 2))
    assert repr(ev.mean(hexagon, "x", digits=12)).startswith("0 ± ")


@pytest.mark.parametrize("seed", range(10))
def test_the_bounds_hold_even_when_few_digits_survive(seed, width, monkeypatch):
    """Ends rounded to decimals would hide a radius that is too small, so this looks at the kernel's own."""
    seen = {}

    def record(name):
        def kernel(*arguments):
            at = 2 if name == "enclose_volume" else len(arguments) - 2
            sums = [original(*arguments[:at], digits, *arguments[at + 1 :]) for digits in (4, 8, 24)]
            seen[name] = [each[:1] for each in sums] if name == "enclose_volume" else sums
            return original(*arguments)

        original = getattr(_native, name)
        monkeypatch.setattr(_native, name, kernel)

    for name in ("enclose_volume", "enclose_moments", "enclose_tails"):
        record(name)
    states = first_regular_economy(2, 3, 10 + seed)
    ev.moments(states, 3), ev.knockout_scan(states, "1/2", digits=3)
    assert len(seen) == 3
    for *rough, fine in seen.values():
        for sums in rough:
            for bounds, (middle, _, exponent) in zip(sums, fine, strict=True):
                assert (
                    bounds is None
                    or abs(bounds[0] - middle * Fraction(2) ** (exponent - bounds[2])) <= bounds[1]
                )


def test_exact_arithmetic_takes_over_where_a_radius_overflows(monkeypatch):
    def overflow(*arguments, **options):
        raise ball.RadiusOverflowError

    monkeypatch.setattr(ball, "refined", overflow)
    simplex = catalogue.simplex(4)
    check(ev.volume(simplex, digits=9), Rational(1, 24))
    check(ev.variance(simplex, "x1", digits=9), Rational(2, 75))
    check(ev.knockout_ratio(simplex, "x1", "1/2", digits=9), Rational(15, 16))


def test_the_answer_does_not_depend_on_the_threads(monkeypatch):
    def bounds(threads):
        monkeypatch.setenv("EXACTVOL_THREADS", str(threads))
        body = region_of(first_regular_economy(3, 5, 20)).chart.body
        return ball.body_volume(body, 40)

    assert bounds(1) == bounds(5)


def test_memory_does_not_grow_with_the_terms(monkeypatch):
    states = first_regular_economy(4, 8, 25)
    monkeypatch.setenv("EXACTVOL_MEMORY_GB", "0.001")
    assert PROVEN["economy_4_8_25"]["volume"] in ev.volume(states, digits=12)
    with pytest.raises(ev.LimitError):
        ev.volume(states)


@pytest.mark.parametrize(
    ("side", "digits", "text"),
    [
        ("1/3", 5, "0.33333 (5 proven digits)"),
        ("2/3", 1, "0.7 (1 proven digit)"),
        ("1/8", 2, "0.125 (3 proven digits)"),
        ("0.99999999", 4, "1.000 (4 proven digits)"),
        ("12345e500", 3, "1.23e+504 (3 proven digits)"),
    ],
)
def test_only_proven_digits_are_printed(side, digits, text):
    box = ev.volume(ev.Polytope.from_constraints(bounds=[(0, side)]), "lawrence", digits=digits)
    assert (str(box), pickle.loads(pickle.dumps(box))) == (text, box)


def test_an_enclosure_as_a_number():
    box = ev.volume(ev.Polytope.from_points([(0, 0), (1, 1)]), digits=12, time_limit=60)
    assert float(box) == pytest.approx(2**0.5, rel=1e-12) and f"{box:.3f}" == "1.414"
    assert sympy.sqrt(2) in box and -sympy.sqrt(2) not in box and 1.4142 not in box


@pytest.mark.parametrize("digits", [0, -1, 2.5, "12", True, 10**6])
def test_bad_digits(digits):
    with pytest.raises(ev.InputError, match="digits"):
        ev.volume(catalogue.cube(2), digits=digits)


def test_moments_come_back_from_a_time_limit_with_their_sums(monkeypatch):
    states = economy("generic_2_3_10")
    expected = ev.covariance(states, "M_1", "K_2")
    exact, proven = (ev.moments(states, digits, time_limit=60) for digits in (None, 12))
    for kernel in ("lawrence_moments", "enclose_moments"):
        monkeypatch.delattr(_native, kernel)
    assert exact.covariance("M_1", "K_2") == expected and expected in proven.covariance("M_1", "K_2")
    assert "and 51 more" in repr(proven) and "C_s_1" in exact._repr_html_()
