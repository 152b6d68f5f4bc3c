import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import pytest
from sympy import Rational

import exactvol as ev
from exactvol import plots
from exactvol.models import catalogue


def budget(price):
    return ev.Polytope.from_relations(["x, y >= 0", "p*x + y <= 3 - p", "y <= 3"], parameters={"p": price})


def test_rows_statuses_and_marks():
    result = ev.sweep(budget, iter([0, 1, "2", 3, 4]), ["y", ["x", "y"]], "1/3")
    assert [(row.value, row.status, row.dim, row.volume, row.dim_changed) for row in result] == [
        (0, "unbounded", 2, None, False),
        (1, "regular", 2, 2, False),
        ("2", "regular", 2, Rational(1, 4), False),
        (3, "collapsed", 0, 1, True),
        (4, "empty", -1, 0, True),
    ]
    assert result[1].ratios == {"y": Rational(3, 4), "x, y": Rational(1, 3)} and not result[-1].ratios
    assert "x has no upper bound" in repr(result) and "cannot hold together" in result[-1].reason
    assert "only between rows of one dimension" in result._repr_html_()
    assert len(plots.sweep(result).axes) == 2


def test_digits_caps_and_measures():
    (row,) = ev.sweep(budget, [1], "y", "1/2", caps="feasible", digits=5)
    assert 2 in row.volume and Rational(3, 4) in row.ratios["y"]
    assert ev.sweep(budget, [3], measure="ambient")[0].volume == 0


def test_workers_take_a_lambda():
    values, shift = [1, 2, 3], 1
    expected = ev.sweep(catalogue.simplex, [2, 3, 4], "x1", "1/2").rows

    def sweep(**options):
        return [
            row.ratios
            for row in ev.sweep(lambda n: catalogue.simplex(n + shift), values, "x1", "1/2", **options)
        ]

    with ThreadPoolExecutor(2) as threads, ProcessPoolExecutor(1, get_context("spawn")) as processes:
        for options in (
            {"jobs": 2},
            {"jobs": 2, "time_limit": 100},
            {"executor": threads},
            {"executor": processes},
        ):
            assert sweep(**options) == [row.ratios for row in expected]


def test_finished_rows_are_kept(forking):
    def build(n):
        time.sleep(100 * (n == 3))
        return catalogue.cube(1 // (4 - n) + n)

    ev.sweep(build, [1])
    with pytest.raises(ev.TimeLimitError) as stopped:
        ev.sweep(build, [1, 2, 3, 5], time_limit=2)
    kept = stopped.value.partial
    assert [row.dim for row in kept] == [1, 2] and kept.unfinished == (3, 5) and "INCOMPLETE" in repr(kept)
    assert list(kept.to_frame().status) == ["regular", "regular", "unfinished", "unfinished"]
    with pytest.raises(ZeroDivisionError) as failed:
        ev.sweep(build, [2, 4])
    assert len(failed.value.partial) == 1


def test_values_need_not_be_numbers_and_volumes_need_not_be_floats():
    sides = {"tiny $": "1e-200", "huge": "1e200"}
    result = ev.sweep(lambda name: ev.Polytope.from_relations(f"0 <= x, y <= {sides[name]}"), list(sides))
    assert plots.sweep(result).axes[0].lines[0].get_ydata().tolist() == [-400, 400]
    with pytest.warns(UserWarning, match="too large or too small"):
        assert list(result.to_frame().value) == list(sides)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((budget(1), [1]), "must be a function"),
        ((budget, []), "no values"),
        ((budget, 3), "must be a list"),
        ((budget, [1], ["x"]), "need an alpha"),
        ((budget, [4], ["z"], 1), "at value = 4: unknown variable"),
        ((str, [1]), "expected a Polytope"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(ev.InputError, match=message):
        ev.sweep(*arguments)
