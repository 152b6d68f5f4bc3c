"""Results with square roots, which sympy must never be left to factor."""

import random

import pytest
import sympy
from flint import fmpq

import exactvol as ev
from exactvol.display.symbolic import times_square_root
from tests.helpers import squared


@pytest.mark.parametrize("seed", range(20))
def test_roots_are_in_the_form_that_sympy_gives(seed):
    rng = random.Random(seed)
    for _ in range(20):
        top, bottom = (rng.randint(1, 10 ** rng.randint(1, 9)) * rng.randint(1, 999) ** 2 for _ in "tb")
        assert times_square_root(fmpq(-2, 3), fmpq(top, bottom)) == -sympy.sqrt(
            sympy.Rational(4 * top, 9 * bottom)
        )


def test_a_length_that_sympy_fails_to_factor():
    length = ev.volume(ev.Polytope.from_points([[0, 0], [1, 1668686450]]))
    assert (2 * length) ** 2 == 4 * (1 + 1668686450**2)
    assert str(length / 3) == "sqrt(2784514468413602501)/3"


def test_long_numbers_are_never_factored(monkeypatch):
    rng = random.Random(0)
    body = ev.Polytope.from_points([[rng.getrandbits(200) for _ in range(3)] for _ in range(7)])
    for name in ("factorint", "perfect_power"):
        monkeypatch.setattr(f"sympy.ntheory.factor_.{name}", lambda *_, **__: pytest.fail("sympy factored"))
    found = ev.correlation(body, "x1", "x2")
    assert squared(found) == ev.covariance(body, "x1", "x2") ** 2 / ev.variance(body, "x1") / ev.variance(
        body, "x2"
    )
    assert float(2 * found) == pytest.approx(2 * float(found))
