import pytest
from sympy import Rational

import exactvol as ev
from exactvol.models import pc, sim

CHANGES = [{}, {"theta": Rational(1, 3), "G": 7, "alpha1": Rational(7, 10), "alpha2": Rational(1, 8)}]


def only_point(states):
    (point,) = states.vertices
    return dict(zip(states.names, point, strict=True))


@pytest.mark.parametrize("changes", CHANGES)
def test_sim_against_its_closed_form(changes):
    alpha1, alpha2, theta, G = (sim.PARAMETERS | changes).values()
    output = G / theta
    income = output * (1 - theta)
    expected = {"Y": output, "WB_1": output, "T_1": G, "YD_1": income, "C_1": income}
    assert only_point(sim.steady_states(parameters=changes)) == expected | {
        "H_1": (1 - alpha1) / alpha2 * income
    }


@pytest.mark.parametrize("changes", [*CHANGES, {"r": Rational(7, 200)}])
def test_pc_against_its_closed_form(changes):
    alpha1, alpha2, theta, G, r, lambda0, lambda1, lambda2 = (pc.PARAMETERS | changes).values()
    wealth = (1 - alpha1) / alpha2
    bills = (lambda0 + lambda1 * r) * wealth - lambda2
    income = G / (theta / (1 - theta) - r * bills)
    found = only_point(pc.steady_states(parameters=changes))
    assert [found[name] for name in ("Y", "YD_1", "V_1", "B_1", "B_s", "B_cb")] == [
        income + G, income, wealth * income, bills * income, wealth * income, (wealth - bills) * income,
    ]  # fmt: skip


@pytest.mark.parametrize("model", [sim, pc])
def test_households_share_the_single_one(model):
    single, several = only_point(model.steady_states()), model.steady_states(4)
    assert several.dim == 3 and ev.marginal(several, "Y").support == (single["Y"],) * 2
    assert ev.mean(several, "sum(H^2)") == single["H_1"] ** 2 * Rational(2, 5)  # Dirichlet's
    relaxed = model.steady_states(2, relax=model.RULES)
    assert relaxed.is_bounded and relaxed.dim == 1 + 2 * len(model.RULES)
    for bad in ({"households": 0}, {"relax": "saving"}, {"parameters": {"gamma": 1}}):
        with pytest.raises(ev.InputError):
            model.steady_states(**bad)
