"""A collapsed economy says so wherever its results are shown."""

import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import matplotlib.pyplot as plt
import pytest
from matplotlib.text import Text

import exactvol as ev
from exactvol import plots
from exactvol.analysis.batches.status import nullity
from exactvol.models import bmw, pc, sim
from tests.helpers import run_here

pytestmark = pytest.mark.filterwarnings("error::exactvol.CollapseWarning")

# Firm 2 sells nothing, so it has no capital and cannot pay household 3, its only worker.
IDLE = bmw.Topology(1, 2, 3, [1, 1, 1], [1, 1, 2], [1, 1], [1, 1], [1, 1, 1])
HELD = "Held at 0: the deposits of household 3; the capital of firm 2."


def test_the_agents_are_those_that_are_zero_at_every_vertex():
    seen = set()
    for seed in range(25):
        states = bmw.steady_states(bmw.Topology.random(2, 3, 5, seed))
        assert bool(states.notice) == (0 <= states.dim < nullity(states))
        if states.notice:
            zeros = {name for name, *own in zip(states.names, *states.vertices, strict=True) if not any(own)}
            groups = {"households": "M", "firms": "K", "banks": "ID_d"}
            held = bmw.held_at_zero(states)
            assert held == {
                sector: [n for n in range(1, 6) if f"{x}_{n}" in zeros] for sector, x in groups.items()
            }
            seen |= {sector for sector, agents in held.items() if agents}
    assert len(seen) == 3


def test_other_collapses_and_other_polytopes():
    pinned = bmw.steady_states(bmw.example_topology(), "loan_interest").notice
    assert "No agent is held at 0" in pinned and "loan interest rule of firm 1" in pinned
    assert "money of households 1, 2." in sim.steady_states(2, parameters={"G": 0}).notice
    assert "wealth of households 1, 2." in pc.steady_states(2, parameters={"G": 0}).notice
    flat = ev.Polytope.from_relations(["0 <= WB_s_1, M_1", "WB_s_1 + M_1 <= 0"])
    assert flat.notice == "" and ev.volume(flat) == 1
    with pytest.raises(ev.InputError, match="economy"):
        bmw.held_at_zero(flat)


def test_each_result_shows_it_once():
    states = bmw.steady_states(IDLE)
    ev.write(states, "idle.json")
    draws = ev.sample(states, 300)
    model = [bmw.relations(IDLE), bmw.ranges(IDLE)]
    with ThreadPoolExecutor(1) as threads:
        results = [
            states,
            ev.read("idle.json"),
            pickle.loads(pickle.dumps(ev.knockout_scan(states, "1/2", "groups", executor=threads))),
            draws,
            ev.moments(polytope=states),
            ev.marginal(states, "M_1"),
            ev.marginal(states, "M_1", samples=draws),
            ev.knockout_curve(states, "M"),
            ev.knockout_curve(states, "M", digits=3),
            ev.verify_ratio(states, "M_1", "1/2", 0.5, 0.01),
            ev.volume_curve(model, "M_tot", (1, 3), parameters=bmw.PARAMETERS),
            ev.sweep(lambda r: bmw.steady_states(IDLE, (), {"r": r}), [0.01, 0.02], executor=threads),
            bmw.ensemble(topologies=[IDLE], moments="M_1", executor=threads),
            bmw.rewirings(IDLE, "M_1", "1/2"),
        ]
    for result in results:
        assert repr(result).count(HELD) == result._repr_html_().count(HELD) == 1


def test_what_cannot_show_it_warns_once():
    states = bmw.steady_states(IDLE)
    for ask in (
        lambda: ev.volume(states),
        lambda: ev.knockout_ratio(states, "M_1", "1/2", digits=3),
        lambda: ev.correlation(states, "M_1", "M_2"),
        lambda: ev.moments(states).to_frame(),
    ):
        with pytest.warns(ev.CollapseWarning, match=HELD) as caught:
            ask()
        assert [each.filename for each in caught] == [__file__]


def test_rows_keep_it_through_a_checkpoint():
    for _ in range(2):
        study = bmw.ensemble(topologies=[bmw.Topology.single_agent(), IDLE], marginals="M_1", checkpoint="a")
        assert [HELD in notice for notice in study.to_frame().notice] == [False, True]
        assert (
            HELD in study.economies[1].marginals["M_1"].notice
            and "1 of the 2" in study.marginal("M_1").notice
        )
        sweep = ev.sweep(lambda r: bmw.steady_states(IDLE, (), {"r": r}), [0.01], checkpoint="b")
        assert HELD in sweep[0].notice


def test_pictures_carry_it_once():
    scan = ev.knockout_scan(bmw.steady_states(IDLE), "1/2", ["M_1"], curves=True)
    for ax in (None, plt.figure().add_subplot()):
        figure = plots.scan(scan, ax=ax).figure
        assert " ".join(" ".join(text.get_text() for text in figure.findobj(Text)).split()).count(HELD) == 1
        plt.close(figure)


@pytest.mark.parametrize(
    "command",
    [
        "bmw --topology idle.csv",
        "volume idle.json",
        "vertices idle.json",
        "knockout idle.json M",
        "moments idle.json M_1",
        "marginal idle.json M_1",
        "integrate idle.json M_1",
        "sample idle.json --draws 300",
        "rewirings M_1 --topology idle.csv",
    ],
)
def test_commands_say_it_once(command):
    IDLE.write("idle.csv")
    ev.write(bmw.steady_states(IDLE), "idle.json")
    assert run_here(command).output.count(HELD) == 1
    found = json.loads(run_here(f"{command} --json").output)
    assert found["status"] == "collapsed" and HELD in found["notice"]
    assert found["held_at_zero"] == {"households": [3], "firms": [2], "banks": []}
