import pickle
import random
import warnings
from math import comb, factorial

import numpy as np
import pytest
import sympy
from sympy import Rational, sqrt

import exactvol as ev
from exactvol.models import bmw

CUBE = ["0 <= x, y, z <= 1", "x + y + z <= a"]
a, x, y = sympy.symbols("a x y")


def test_the_cube_under_a_plane():
    curve = ev.volume_curve(CUBE, "a", (-1, 4))
    assert curve.breakpoints == (-1, 0, 1, 2, 3, 4)
    assert curve.to_sympy().args[2].expr == -(a**3) / 3 + 3 * a**2 / 2 - 3 * a / 2 + Rational(1, 2)
    assert [curve(end) for end in (-1, 4)] == [0, 1] and curve.integral() == Rational(5, 2)
    assert curve(np.array([-1, 1.5, 4])) == pytest.approx([0, 0.5, 1])
    for outside in (5, [0.0, 4.5]):
        with pytest.raises(ev.InputError, match="a must be between -1 and 4"):
            curve(outside)


def test_a_large_box_needs_no_lifting():
    names = [f"x{j}" for j in range(40)]
    box, total = f"0 <= {', '.join(names)} <= 1", " + ".join(names)
    irwin_hall = Rational(sum((-1) ** k * comb(40, k) * (17 - k) ** 40 for k in range(18)), factorial(40))
    assert ev.volume_curve([box, f"{total} <= a"], "a", (0, 40))(17) == irwin_hall
    assert ev.volume_curve([box, f"{total} >= 2a"], "a", (0, 40))("17/2") == 1 - irwin_hall
    eulerian = sum((-1) ** k * comb(40, k) * (17 - k) ** 39 for k in range(18))
    assert ev.volume_curve([box, f"{total} = a"], "a", (3, 30))(17) == eulerian * sqrt(40) / factorial(39)


@pytest.mark.parametrize("seed", range(60))
def test_against_single_volumes(seed):
    rng = random.Random(seed)
    names = list("xyzw"[: rng.randint(1, 4)])

    def row():
        return " + ".join(f"{rng.randint(-2, 2)}*{name}" for name in names)

    relations = [f"-1 <= {', '.join(names)} <= 2", f"{row()} + x/3 {rng.choice(['=', '<=', '>='])} a/2"]
    relations += [f"{row()} <= {rng.randint(0, 2)} + {rng.randint(-1, 1)}*a" for _ in range(seed % 3)]
    measure = rng.choice(["euclidean", "lattice", "ambient"])
    with warnings.catch_warnings(action="ignore"):
        curve = ev.volume_curve(iter(relations), "a", ("-7/3", 3), measure=measure)
    values = [*curve.breakpoints, *(Rational(rng.randint(-23, 30), 10) for _ in range(5))]
    slices = [ev.Polytope.from_relations(relations, parameters={"a": value}) for value in values]
    usual, formula = max(each.dim for each in slices), curve.to_sympy()
    for value, polytope in zip(values, slices, strict=True):
        expected = ev.volume(polytope, measure=measure) if polytope.dim == usual else 0
        if curve.integral():
            assert curve(value) == expected == formula.subs(a, value).expand()
            assert (
                curve(np.array([float(value)]))[0] == pytest.approx(float(expected), abs=1e-9)
                or value.q % 3 == 0
                or value.q > 10
            )
        else:
            assert expected == 0 or sum(each.dim == usual for each in slices) == 1


def test_an_economy_in_its_stock_of_money_and_in_a_cap():
    topology, values = bmw.example_topology(), bmw.PARAMETERS | {"alpha0": 1}
    curve = ev.volume_curve(
        [bmw.relations(topology), bmw.ranges(topology)], "M_tot", (0, 200), parameters=values
    )
    for stock in (50, 100, 195):
        assert curve(stock) == ev.volume(bmw.steady_states(topology, parameters=values | {"M_tot": stock}))
    assert pickle.loads(pickle.dumps(curve)) == curve and curve([100.0])[0] == pytest.approx(
        float(curve(100))
    )
    economy = bmw.steady_states(topology)
    capped = ev.volume_curve([economy, "IL_s_1, IL_s_2 <= cap"], "cap", (0, 3), time_limit=60)
    assert capped(2) == ev.volume(economy) * ev.knockout_ratio(economy, "IL_s", "2/3")


def test_sympy_with_variables():
    curve = ev.volume_curve([x >= 0, y >= 0, sympy.Eq(x + y, a)], a, (0, 2), variables=[x, y])
    assert curve.pieces == ((0, 2, (0, sqrt(2))),)


@pytest.mark.parametrize(
    ("relations", "span", "message"),
    [
        (["0 <= x <= 1", "a*x <= 1"], (0, 1), "ev.sweep"),
        ([x >= 0, a * x <= 1], (1, 2), "ev.sweep"),
        ([x >= 0, x <= 1 / a], (0, 2), "ev.sweep"),
        (["0 <= x <= a", "x*y <= 1"], (0, 1), "^(?!.*sweep).*not linear"),
        (["0 <= x <= b"], (0, 1), "unknown parameter 'a'"),
        (["0 <= x <= a", "a = 1"], (0, 2), "fixes the parameter"),
        ([x >= 0, x <= 1 + sympy.Symbol("a", positive=True)], (-1, 1), "against the sign"),
        (CUBE, (1, 1), "low < high"),
    ],
)
def test_refusals(relations, span, message):
    with pytest.raises(ev.InputError, match=message):
        ev.volume_curve(relations, "a", span)


def test_spans_without_volume():
    for span, message in [((-2, -1), "empty for every a"), ((-1, 0), "empty except at a = 0")]:
        with pytest.warns(UserWarning, match=message):
            assert ev.volume_curve(CUBE, "a", span).pieces == ((*span, (0,)),)
    with pytest.raises(ev.UnboundedError, match="x has no lower bound"):
        ev.volume_curve("x <= a", "a", (0, 1))
