"""The quick way for small bodies must give what the general way gives, warnings included."""

import random
import struct
import warnings
from fractions import Fraction

import numpy as np
import pytest

import exactvol as ev
from exactvol.geometry.conversion import routes
from exactvol.geometry.tolerance.constraints import Search
from exactvol.reading.numbers import rational
from exactvol.reading.rounding import watching


def system(seed):
    """Many are empty, flat or unbounded. Some are a slab that only rounding gives a width."""
    rng = random.Random(seed)
    dim = rng.randint(1, 4)
    rows = [[rng.randint(-2, 2) for _ in range(dim)] for _ in range(rng.randint(dim, 3 * dim + 2))]
    sides = [rng.randint(-1, 4) for _ in rows]
    if seed % 2:
        rows = [[rng.uniform(0.5, 1) * entry for entry in row] for row in rows]
        level = rng.uniform(0.1, 0.3)
        rows += [rows[0], [-entry for entry in rows[0]]]
        sides += [level * (1 + rng.choice([-3e-16, 3e-16, 1e-12, 1])), -level]
    return rows, sides, None, None, (-3, 3) if seed % 3 else None


def outcome(seed):
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        polytope = ev.Polytope.from_constraints(*system(seed))
        answers = [polytope.dim, polytope.is_bounded]
        if polytope.is_bounded and not polytope.is_empty:
            answers += [ev.volume(polytope), ev.mean(polytope, "x1^3"), ev.probability(polytope, "x1 < 1/3")]
    return answers, [str(each.message) for each in heard]


def test_small_bodies_answer_and_warn_as_others_do(monkeypatch):
    quick = list(map(outcome, range(120)))
    monkeypatch.setattr(routes, "_SMALL_VERTICES", 0)
    assert quick == list(map(outcome, range(120)))
    assert sum(bool(heard) for _, heard in quick) > 5 and sum(len(found) > 2 for found, _ in quick) > 30


def test_a_polygon_solves_no_linear_program(monkeypatch):
    monkeypatch.setattr("exactvol._native.Simplex", None)
    monkeypatch.setattr("exactvol._native.deepest_point", None)
    triangle = ev.Polytope.from_constraints([[-1, 0], [0, -1], [1 / 3, 0.5]], [-1, -1, 2 + 1 / 3])
    assert float(ev.volume(triangle)) == pytest.approx(6.75)


def test_a_double_is_read_as_its_text_is():
    rng = random.Random(0)
    values = [struct.unpack("d", rng.randbytes(8))[0] for _ in range(300)]
    for value in [0.0, -0.0, 100.0, 1e22, 1e16, 5e-324, -0.1, 0.1 + 0.2, 123456.0, *values]:
        if np.isfinite(value):
            with watching() as of_number:
                found = rational(value)
            with watching() as of_text:
                assert found == rational(repr(value))
            assert of_number == of_text and found == rational(np.float64(value))
            assert Fraction(int(found.p), int(found.q)) == Fraction(repr(value))


def test_many_caps_that_rounding_pinches_take_one_search(monkeypatch):
    searches, crowded = [], Search._crowded
    monkeypatch.setattr(Search, "_crowded", lambda *given: searches.append(1) or crowded(*given))
    with pytest.warns(ev.RoundingWarning, match="19-dimensional, not a single point"):
        ev.Polytope.from_constraints(A_eq=[[1] * 20], b_eq=[1], bounds=(0, 0.05 * (1 + 3e-16)))
    assert len(searches) <= 3
