import json
import math

import numpy as np
import pytest
from scipy import stats

import exactvol as ev
from exactvol.approximation.truncated_normal import truncated
from exactvol.models import bmw, catalogue
from tests.helpers import run


@pytest.fixture(params=["chart", "sparse"])
def either_route(request):
    if request.param == "sparse":
        request.getfixturevalue("all_sparse")


@pytest.mark.parametrize(("low", "high"), [(-1, 2), (-np.inf, -3), (8, 9), (-np.inf, np.inf)])
def test_truncated_moments_are_scipys(low, high):
    found, law = truncated(*np.array([[1.0], [0], [low], [high]])), stats.truncnorm(low, high)
    assert (found.mean[0], found.variance[0]) == pytest.approx((law.mean(), law.var()), abs=1e-9)


def test_a_normal_law_with_no_precision_is_exponential():
    assert np.ravel(truncated(*np.array([[0.0], [-4], [0], [np.inf]]))) == pytest.approx(
        [-math.log(4), 1 / 4, 1 / 16]
    )


def test_it_is_exact_on_a_sheared_flat_box(either_route):
    box = ev.Polytope.from_relations("0 <= x + y <= 2; 1 <= y <= 4; z = 2x + 1; w = 5")
    found, proven = ev.approximate(box), ev.moments(box)
    assert found.converged and found.dim == 2
    assert found.log_volume == pytest.approx(math.log(ev.volume(box)), abs=1e-4)
    for own, true in ((found.mean, proven.mean), (found.variance, proven.variance)):
        assert own == pytest.approx({name: float(value) for name, value in true.items()}, abs=1e-4)
    assert found.log_ratio("y", "1/2") == pytest.approx(math.log(1 / 3), abs=1e-4)
    assert found.pdf("y", [0.9, 1, 3, 4.1]) == pytest.approx([0, 1 / 3, 1 / 3, 0], abs=1e-4)
    assert ev.approximate(box, measure="lattice").log_volume == pytest.approx(math.log(6), abs=1e-4)
    assert ev.approximate(box, measure="ambient").log_volume == -math.inf


def test_it_is_near_proven_values_on_an_economy(either_route):
    states = bmw.steady_states(bmw.example_topology())
    found, proven = ev.approximate(states), ev.moments(states, 4)
    assert abs(found.log_volume - math.log(ev.volume(states))) < 0.25
    for name, mean in found.mean.items():
        assert abs(mean - float(proven.mean[name])) <= 0.06 * math.sqrt(proven.variance[name])
        assert found.variance[name] == pytest.approx(float(proven.variance[name]), rel=0.3)
    assert found.log_ratio("IL_s", "2/3") == pytest.approx(math.log(0.6568), abs=0.15)
    assert found.log_ratio("K", "1/3") == -math.inf and found.log_ratio("K", 1) == 0


def test_it_reaches_ratios_that_no_sample_sees():
    """The exact ratio comes from inclusion and exclusion."""
    n, found = 1000, ev.approximate(catalogue.hypersimplex(1000, 1))
    parts = 700
    survivors = sum((-1) ** k * math.comb(n, k) * (parts - k) ** (n - 1) for k in range(parts))
    exact = math.log(survivors) - (n - 1) * math.log(parts)
    assert exact < math.log(1e-150)
    assert found.log_ratio([f"x{j + 1}" for j in range(n)], f"1/{parts}") == pytest.approx(exact, abs=0.01)
    assert found.log_volume == pytest.approx(math.log(n) / 2 - math.lgamma(n), abs=0.01)
    assert found.pdf("x1", [0, 0.002]) == pytest.approx(stats.beta(1, n - 1).pdf([0, 0.002]), rel=0.01)


def test_it_says_what_it_is_and_when_it_has_not_converged():
    assert "no error bar. It converged" in repr(ev.approximate(catalogue.simplex(3)))
    with pytest.warns(ev.ConvergenceWarning, match="within 2 rounds"):
        found = ev.approximate(catalogue.simplex(3), rounds=2)
    assert not found.converged and "NOT CONVERGED" in repr(found) and "NOT CONVERGED" in found._repr_html_()
    with pytest.warns(ev.ConvergenceWarning, match="ratio of x1"):
        found.log_ratio("x1", "1/2")
    assert list(found.to_frame().columns) == ["variable", "approximate_mean", "approximate_variance"]


def test_points_and_bad_input():
    point = ev.approximate(bmw.steady_states())
    assert (point.mean["C_s_1"], point.variance["C_s_1"], point.log_volume) == (40, 0, 0)
    assert point.log_ratio("WB_s", "19/20") == 0 and point.log_ratio("WB_s", "9/10") == -math.inf
    with pytest.raises(ev.InputError, match="no density"):
        point.pdf("C_s_1", 40)
    with pytest.raises(ev.InputError, match="alpha"):
        point.log_ratio("C_s", 2)
    with pytest.raises(ev.UnboundedError):
        ev.approximate(ev.Polytope.from_relations("x >= 0"))
    with pytest.raises(ev.EmptyError):
        ev.approximate(ev.Polytope.from_relations("1 <= x <= 0"))


def test_the_command():
    ev.write(states := bmw.steady_states(bmw.example_topology()), "economy.json")
    done = run("approximate", "economy.json", "K", "--knockout", "I_s", "--csv", "moments.csv", "--json")
    told, found = json.loads(done.stdout), ev.approximate(states)
    assert (told["kind"], told["converged"], len(told["rows"])) == ("approximation", True, 3)
    assert told["log_volume"] == pytest.approx(found.log_volume)
    assert told["knockouts"] == [{"target": "I_s", "log_ratio": pytest.approx(found.log_ratio("I_s", "2/3"))}]
