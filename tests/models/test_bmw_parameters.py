"""The quick statement of the BMW model against sympy's, and parameters that differ between agents."""

import random

import numpy as np
import pandas as pd
import pytest
from sympy import Rational

import exactvol as ev
from exactvol.cli.economy_options import parameters_of
from exactvol.geometry.polytope import region_of
from exactvol.models import bmw, pc, sim
from exactvol.models.bmw.model import OWNERS
from exactvol.models.parameters import by_symbol, listed_names

TOWN = bmw.Topology(2, 2, 4, [1, 1, 2, 2], [1, 2, 2, 1], [2, 1], [1, 2], [1, 1, 2, 2])


def through_sympy(topology, relax, parameters):
    values, by_agent = bmw.PARAMETERS | parameters, listed_names(parameters)
    stated = [bmw.relations(topology, relax, by_agent=by_agent), bmw.ranges(topology, by_agent=by_agent)]
    return ev.Polytope.from_relations(stated, [each.rhs for each in stated[1][::2]], by_symbol(values))


@pytest.mark.filterwarnings("ignore::exactvol.RoundingWarning")
@pytest.mark.parametrize("seed", range(12))
def test_the_quick_statement_is_sympys(seed):
    choose = random.Random(seed)
    topology = bmw.Topology.random(choose.randint(1, 3), choose.randint(1, 3), choose.randint(1, 5), seed)
    relax = [rule for rule in bmw.RULES if choose.random() < 0.5]
    numbers = [0, "1/7", 0.25, 0.1 / 3, -2, 3]
    parameters = {name: choose.choice(numbers) for name in bmw.PARAMETERS if choose.random() < 0.7}
    for name in choose.sample(sorted(OWNERS), 3) if seed % 2 else ():
        parameters[name] = choose.choices(numbers, k=getattr(topology, OWNERS[name]))
    quick, slow = bmw.steady_states(topology, relax, parameters), through_sympy(topology, relax, parameters)
    assert quick == slow and hash(quick) == hash(slow)
    one, two = region_of(quick), region_of(slow)
    assert (one.fingerprint(), one.noise) == (two.fingerprint(), two.noise)


def test_each_agent_follows_its_own_rule():
    own = {
        "alpha0": [1, 0, 2, 0],
        "alpha1": ["1/2", "3/4", "3/5", "4/5"],
        "r": ["1/50", "1/20"],
        "delta": ["1/5", "1/10"],
    }
    states = bmw.steady_states(TOWN, parameters=own)
    # Income is 1/(1/2) + 2/(2/5), and at most 100 * (1/10)/(1/5) more.
    assert [states.bounds[name][1] for name in ("C_d_1", "WB_d_2", "I_s_2", "ID_s_1")] == [57, 57, 20, 5]
    assert states.dim == 2
    for vertex in states.vertices:
        x = dict(zip(states.names, vertex, strict=True))
        for h, (alpha0, alpha1) in enumerate(zip(own["alpha0"], own["alpha1"], strict=True), 1):
            assert x[f"C_d_{h}"] == (alpha0 + x[f"M_{h}"] / 10) / (1 - Rational(alpha1))
        assert (x["ID_s_2"], x["ID_s_3"], x["IL_d_2"]) == (x["M_2"] / 50, x["M_3"] / 20, x["L_2"] / 20)
        assert (x["AF_d_1"], x["AF_d_2"]) == (x["K_1"] / 5, x["K_2"] / 10)


def test_lists_of_every_kind():
    def states(alpha1):
        return bmw.steady_states(TOWN, parameters={"alpha1": alpha1})

    shares = [0.6, 0.7, 0.8, 0.5]
    by_household = pd.Series(shares, [1, 2, 3, 4]).sort_values()
    typed = parameters_of(["alpha1=0.6, 0.7,4/5,.5"])["alpha1"]
    for given in (tuple(shares), iter(shares), np.array(shares, "f"), pd.Series(shares), by_household, typed):
        assert states(given) == states(shares)
    assert states([0.7] * 4) == states(np.array(0.7)) != states(shares)
    with pytest.raises(ev.InputError, match="ambiguous"):
        parameters_of(["r=0,05"])


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"alpha1": [0.5, 0.5, 1, 0.5]}, "alpha1 of household 3 cannot be 1"),
        ({"alpha1": 1}, "alpha1 cannot be 1"),
        ({"alpha2": [0.5]}, "each household, 4 in all, but has 1"),
        ({"delta": [0.1, "a"]}, "delta of firm 2: 'a' is not a number"),
        ({"r": {0.1, 0.2}}, "a set has no order"),
        ({"r": pd.Series([0.2, 0.1]).sort_values()}, "out of order"),
        ({"M_tot": [50, 50]}, "whole economy"),
    ],
)
def test_bad_lists(parameters, message):
    with pytest.raises(ev.InputError, match=message):
        bmw.steady_states(TOWN, parameters=parameters)


@pytest.mark.parametrize(
    "parameters", [{"alpha1": [0.5, 0.75, 0.75, 0.8]}, {"delta": [0.1, 0.2]}, {"r": [0.02, 0.05]}]
)
def test_rewirings_keep_unlike_agents_apart(parameters):
    for row in bmw.rewirings(TOWN, "WB_d", "1/2", parameters=parameters):
        if row.same_as:
            assert row.ratio == ev.knockout_ratio(
                bmw.steady_states(row.topology, (), parameters), "WB_d", "1/2"
            )


def test_a_checkpoint_knows_each_value():
    def study(delta):
        return bmw.ensemble(
            topologies=[TOWN], parameters={"delta": delta}, moments="I_d_1", checkpoint="rows"
        )

    expected = ev.mean(bmw.steady_states(TOWN, parameters={"delta": [0.1, 0.2]}), "I_d_1")
    assert study([0.1, 0.2]).mean("I_d_1") == study(np.array([0.1, 0.2])).mean("I_d_1") == expected
    with pytest.raises(ev.InputError, match="other settings"):
        study([0.2, 0.1])


def test_a_volume_curve_beside_a_list():
    values = bmw.PARAMETERS | {"alpha1": [0.5, 0.75, 0.6, 0.8]}
    model = [bmw.relations(TOWN, by_agent="alpha1"), bmw.ranges(TOWN, by_agent="alpha1")]
    curve = ev.volume_curve(model, "M_tot", (1, 200), parameters=by_symbol(values))
    assert curve(100) == ev.volume(bmw.steady_states(TOWN, parameters=values))


@pytest.mark.parametrize("model", [sim, pc])
def test_households_of_the_textbook_models_may_differ(model):
    assert model.steady_states(2, parameters={"theta": ["1/5"] * 2}) == model.steady_states(2)
    states, wealth = model.steady_states(2, parameters={"alpha1": ["1/5", "3/5"]}), "HV"[model is pc]
    assert ev.mean(states, f"{wealth}_1") == 2 * ev.mean(states, "YD_1") > 0
    assert ev.mean(states, f"{wealth}_2") == ev.mean(states, "YD_2") > 0
    with pytest.raises(ev.InputError, match="whole economy"):
        model.steady_states(2, parameters={"G": [1, 2]})
