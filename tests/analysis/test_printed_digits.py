"""An enclosure is a number, and no digit that is printed of any answer is false."""

import math
import operator
import random
from decimal import Decimal, localcontext
from fractions import Fraction

import numpy as np
import pytest
import sympy
from flint import fmpq, fmpq_poly
from scipy import stats
from sympy import Rational

import exactvol as ev
from exactvol.models import bmw, catalogue


def enclosed(value, digits):
    """The middle of a segment from 0."""
    return ev.mean(ev.Polytope.from_points([[0], [2 * value]]), "x1", digits=digits, method="lawrence")


@pytest.mark.parametrize(
    ("value", "digits", "specification", "text"),
    [
        ("1/6", 30, ".25f", "0.1666666666666666666666667"),
        ("1/6", 3, ".8f", "0.16667"),
        ("1/6", 9, ">+10.2e", " +1.67e-01"),
        ("1/6", 3, "", "0.167 (3 proven digits)"),
        ("1/6", 3, "<7", "0.167  "),
        ("-1/6", 30, ".20%", "-16.66666666666666666667%"),
        ("1e7/3", 20, "_.12f", "3_333_333.333333333333"),
        ("1e20/3", 3, ".2f", "3.3333e+19"),
        ("1/8", 3, ".2f", "0.125"),
        ("1e-400/3", 5, ".3g", "3.33e-401"),
    ],
)
def test_formats(value, digits, specification, text):
    top, _, bottom = value.partition("/")
    assert format(enclosed(Fraction(top) / int(bottom), digits), specification) == text


def test_a_volume_beyond_floats():
    assert f"{ev.volume(catalogue.simplex(200), digits=6):.3e}" == f"{1 / Decimal(math.factorial(200)):.3e}"


@pytest.mark.parametrize("seed", range(3))
def test_every_formatted_digit_is_right(seed):
    rng = random.Random(seed)
    for _ in range(60):
        value = Fraction(rng.randint(-999, 999) or 1, rng.choice([3, 7, 8, 999])) * Fraction(
            10
        ) ** rng.randint(-30, 30)
        box = enclosed(value, rng.randint(1, 25))
        for kind in "efg%":
            shown = Decimal(format(box, f".{rng.randint(0, 40)}{kind}").replace("%", "e-2"))
            assert abs(Fraction(shown) - value) <= Fraction(10) ** shown.as_tuple().exponent / 2


def test_long_exact_numbers():
    side = Fraction(3**2000 + 1, 7 * 3**2000)
    with localcontext(prec=200):
        decimal = Decimal(side.numerator) / side.denominator
        assert f"{ev.volume(ev.Polytope.from_points([[0], [side]])):.40f}" == f"{decimal:.40f}"
        assert (
            f"{ev.volume(ev.Polytope.from_points([[0, 0], [side, side]])):.60e}"
            == f"{decimal * Decimal(2).sqrt():.60e}"
        )


@pytest.mark.parametrize("seed", range(3))
def test_arithmetic_holds_the_exact_result(seed):
    rng = random.Random(seed)
    for _ in range(25):
        a, b = (Rational(rng.randint(-99, 99) or 1, rng.choice([1, 3, 7, 64])) for _ in range(2))
        one, other = enclosed(a, rng.randint(1, 9)), enclosed(b, rng.randint(1, 9))
        results = [
            (-one, -a),
            (abs(one), abs(a)),
            (one**3, a**3),
            (one**-2, a**-2),
            (abs(one) ** 0.5, abs(a) ** Rational(1, 2)),
        ]
        for apply in (operator.add, operator.sub, operator.mul, operator.truediv):
            for operand in (other, b, Fraction(b.p, b.q)):
                results += [(apply(one, operand), apply(a, b)), (apply(operand, one), apply(b, a))]
            results.append((apply(sympy.sqrt(2), one), apply(sympy.sqrt(2), a)))
        for box, exact in results:
            assert isinstance(box, ev.Enclosure) and exact in box
            assert 0 in box or (box.upper - box.lower) * 10**box.digits <= min(abs(box.lower), abs(box.upper))


def test_cancellation_costs_digits():
    assert repr(1 - enclosed(Rational(2999999, 3000001), 6)) == "6.7e-7 (2 proven digits)"
    third = enclosed(Rational(1, 3), 6)
    assert (
        repr(third - third) == "0 ± 1e-9 (proven)"
        and repr(np.float64(0.5) * third) == "0.166667 (6 proven digits)"
    )


def test_comparisons_are_decided_or_refused():
    third, exact = enclosed(Rational(1, 3), 4), Rational(1, 3)
    assert 0.3 < third <= enclosed(Rational(1, 2), 2) < sympy.pi and third != 0.3 and third < math.inf
    assert (round(third, 2), round(7 * third), round(enclosed(exact, 30), 20)) == (
        0.33,
        2,
        Decimal("0." + "3" * 20),
    )
    zero = ev.volume(ev.Polytope.from_relations("1 <= x <= 0"), digits=3)
    assert zero == 0 and not zero and third and len({zero, 0, third, enclosed(exact, 4)}) == 2
    for undecided in (
        lambda: third < exact, lambda: exact >= third, lambda: third == exact, lambda: third <= third,
        lambda: sympy.sqrt(2) < enclosed(2, 5) ** 0.5, lambda: round(third, 9), lambda: 1 / (third - third),
    ):  # fmt: skip
        with pytest.raises(ev.UndecidedError):
            undecided()
    assert sympy.log(third) == pytest.approx(math.log(1 / 3), rel=1e-4)


def test_irrational_members():
    root = ev.volume(ev.Polytope.from_points([(0, 0), (1, 1)]), digits=40)
    assert sympy.sqrt(2) in root and 2 * sympy.cos(sympy.pi / 4, evaluate=False) in root
    assert not any(each in root for each in (sympy.cbrt(2), 2 ** Rational(3, 2), 1 / sympy.sqrt(2), sympy.pi))
    for no_real in (sympy.I, sympy.Symbol("x"), sympy.cbrt(-2)):
        with pytest.raises(ev.InputError):
            no_real in root  # noqa: B015


def test_a_change_keeps_its_size_at_one_digit():
    found = bmw.rewirings(bmw.Topology.random(2, 2, 4, rng=2), "IL_s", "2/3", digits=1)
    exact = {row.description: row.change for row in bmw.rewirings(found[0]._original, "IL_s", "2/3")}
    assert max(map(abs, exact.values())) > 0.01
    for row, change in zip(found, found.to_frame()["change"], strict=False):
        assert exact[row.description] in row.change and change == pytest.approx(
            exact[row.description], abs=1e-3
        )


def test_floats_are_right_at_any_degree():

    density = (fmpq_poly([0, 1]) ** 539 * fmpq_poly([1, -1]) ** 540) * (1080 * math.comb(1079, 539))
    law = ev.Marginal(
        ev.Piecewise([fmpq(0), fmpq(1)], [fmpq_poly(), density.integral(), fmpq_poly([1])]), "half"
    )
    points, beta = np.array([0.2, 0.4, 0.5, 0.55, 0.8]), stats.beta(540, 541)
    assert law.cdf(points) == pytest.approx(beta.cdf(points), rel=1e-10, abs=0)
    assert law.pdf(points) == pytest.approx(beta.pdf(points), rel=1e-10, abs=0)
    wide = ev.marginal(ev.Polytope.from_relations("-1e400 <= x <= 3e400"), "x")
    assert wide.cdf([0.5]) == pytest.approx(0.25)


@pytest.mark.parametrize("digits", [1, 2, 7, 15, 3000])
def test_quantiles_are_correctly_rounded(digits):
    law = ev.marginal(catalogue.simplex(3), "x1 - 1/4")
    for n in range(1, 40 if digits < 100 else 3):
        exact = Rational(3, 4) - sympy.cbrt(1 - Rational(n, 40))
        found = law.quantile(Rational(n, 40), digits)
        with localcontext(prec=digits):
            assert found == exact or Decimal(str(found)) == +Decimal(str(sympy.N(exact, digits + 30)))
    assert law.quantile(1 - Rational(3, 8) ** 3) == Rational(3, 8)


def test_a_covariance_in_other_slacks_than_the_variables():
    band = ev.Polytope.from_relations("x, y >= 0; 1 <= x + y <= 3")
    assert ev.moments(band).covariance("x + y", "x") == ev.covariance(band, "x + y", "x")
    assert ev.covariance(band, "x + y", "x - 2y") in ev.moments(band, 9).covariance("x + y", "x - 2y")


def test_the_verifier_caches_its_pairs_apart():
    def pairs(polytope, variables):
        checks = ev.verify(polytope, draws, variables).checks
        return [check.statistic for check in checks if len(check.variables) == 2]

    def shares():
        return ev.Polytope.from_relations("a, b, c >= 0; a + b + c = 1; d = 0")

    draws, used = ev.sample(shares(), 300).draws, shares()
    assert pairs(used, None) != pairs(used, ["b", "c"]) == pairs(shares(), ["b", "c"])


@pytest.mark.parametrize("name", [r"a$ \href{x}{y} $", "a}", "fiscal", "M_tot"])
def test_a_name_stays_text_in_a_formula(name):
    x, parameter = sympy.symbols("x"), sympy.Symbol(name)
    curve = ev.volume_curve([x >= 0, x <= parameter], parameter, (0, 1))
    if name.isidentifier():
        assert rf"\mathit{{{name}}}" in curve._repr_latex_().replace(r"\_", "_")
    else:
        assert curve._repr_latex_() is None and "$ \\" not in curve._repr_html_()


def test_whole_numbers_are_taken_from_the_ends():
    box = enclosed(10**20 + Rational(2, 3), 30)
    assert (math.floor(box), math.ceil(box), int(-box)) == (10**20, 10**20 + 1, -(10**20))
    with pytest.raises(ev.UndecidedError):
        math.floor(enclosed(Rational(1, 3), 5) * 3)


def test_the_functions_of_sympy_take_the_middle():
    assert sympy.sqrt(enclosed(Rational(1, 9), 15)) == pytest.approx(1 / 3)
