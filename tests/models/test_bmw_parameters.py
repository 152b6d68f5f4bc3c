"""The quick statement of the BMW model against sympy's, and parameters that differ between agents."""

import random

import pytest

import exactvol as ev
from exactvol.geometry.polytope import region_of
from exactvol.models import bmw
from exactvol.models.bmw.model import OWNERS
from exactvol.models.parameters import by_symbol, listed_names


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
