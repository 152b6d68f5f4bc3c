import numpy as np
import pytest

import exactvol as ev
from benchmarks.families import sheared
from exactvol.geometry.lp import dense


def proves_bounded(normals):
    return dense.proves_bounded([[1, *map(int, row)] for row in normals], len(normals[0]))


def test_boundedness_is_proven_exactly_where_pivots_find_it():
    random, outcomes = np.random.default_rng(0), set()
    for _ in range(20):
        normals = random.integers(-3, 4, (8, 4))
        expected = ev.Polytope.from_constraints(normals, [1] * 8).is_bounded
        assert proves_bounded(sheared(normals * [1, 10**4, 10**8, 10**12], np.ones(8), random)[0]) == expected
        outcomes.add(expected)
    assert outcomes == {True, False}


@pytest.mark.parametrize("tilt", [0, 1])
def test_a_direction_that_floats_cannot_see_is_not_called_bounded(tilt):
    assert not proves_bounded([[10**40, tilt], [-(10**40), tilt], [3, 1]])


def test_a_line_or_too_few_rows_are_not_called_bounded():
    assert not proves_bounded([[1, 1, 0], [-1, -1, 0], [0, 0, 1], [0, 0, -1]])
    assert not proves_bounded([[1, 2, 3], [-1, -2, -3]])


def test_bad_weights_prove_nothing(monkeypatch):
    monkeypatch.setattr(dense, "analytic_centre", lambda rows: (np.zeros(2), None))
    assert not proves_bounded([[1, 0], [-1, 0], [0, 1]])


def test_bounds_do_not_hide_dense_rows():
    rows = np.random.default_rng(0).integers(-(2**50), 2**50, (60, 61)).tolist()
    bounds = [[1, *row] for row in np.vstack([np.eye(60, dtype=int), -np.eye(60, dtype=int)]).tolist()]
    assert dense.is_costly_to_pivot(rows + bounds, 60)
    assert not dense.is_costly_to_pivot(rows[:2] + bounds, 60)
