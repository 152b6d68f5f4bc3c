import pytest

import exactvol as ev
from exactvol import plots
from exactvol.models import bmw
from exactvol.models.bmw import rewiring

SYMMETRIC = bmw.Topology(2, 2, 4, [1, 1, 2, 2], [1, 2, 2, 1], [2, 1], [1, 2], [1, 1, 2, 2])


def test_the_example_economy(monkeypatch):
    computed, outcome = [], rewiring._outcome
    monkeypatch.setattr(rewiring, "_outcome", lambda *arguments: computed.append(1) or outcome(*arguments))
    result = bmw.rewirings(bmw.example_topology(), "IL_s", "2/3")
    best, twin = result[:2]
    assert (twin.link, twin.agent, twin.old, twin.new, twin.same_as) == (
        "deposit_bank",
        8,
        1,
        2,
        best.description,
    )
    assert (round(float(result.baseline), 3), round(float(twin.ratio), 3)) == (0.657, 0.805)
    assert twin.change == twin.ratio - result.baseline
    assert [row.ratio for row in result] == sorted((row.ratio for row in result), reverse=True)
    assert len(result) + len(result.apart) == 59 and len(computed) == 44
    assert [(row.link, row.agent, row.status, row.ratio) for row in result.apart] == [
        ("lender", 2, "collapsed", None)
    ]
    assert "household 2 or 8 banks with bank 2, not 1" in repr(result) and "collapsed" in result._repr_html_()
    assert len(plots.rewirings(result).patches) == 19
    assert result.to_frame().ratio.isna().tolist() == [False] * 58 + [True]


@pytest.mark.parametrize(
    ("topology", "target"),
    [
        (SYMMETRIC, "I_s"),
        (SYMMETRIC, "K_1"),
        (SYMMETRIC, ["M_2", "IL_s_1"]),
        (bmw.Topology.random(2, 3, 5, rng=2), "M_1"),
        (bmw.Topology.random(2, 3, 4, rng=4), "WB_d"),
    ],
)
def test_against_each_change_alone(topology, target):
    result = bmw.rewirings(topology, target, "1/2", jobs=2)
    assert len({row.topology for row in (*result, *result.apart)} - {topology}) == len(result) + len(
        result.apart
    )
    for row in result:
        assert row.ratio == ev.knockout_ratio(bmw.steady_states(row.topology), target, "1/2")
    for row in result.apart:
        assert row.dim == bmw.steady_states(row.topology).dim and row.status in ("empty", "collapsed")


def test_proven_digits_hold_the_exact_changes():
    exact = {row.description: row for row in bmw.rewirings(SYMMETRIC, "K_1", "1/2", relax="consumption")}
    for row in bmw.rewirings(SYMMETRIC, "K_1", "1/2", relax="consumption", digits=4):
        assert exact[row.description].ratio in row.ratio and exact[row.description].change in row.change


def test_finished_changes_are_kept(monkeypatch):
    outcome, calls = rewiring._outcome, iter(range(100))

    def interrupted(*arguments):
        if next(calls) == 3:
            raise KeyboardInterrupt
        return outcome(*arguments)

    monkeypatch.setattr(rewiring, "_outcome", interrupted)
    with pytest.raises(KeyboardInterrupt) as stopped:
        bmw.rewirings(bmw.example_topology(), "IL_s", "2/3")
    kept = stopped.value.partial
    assert len(kept) >= 3 and len(kept) + len(kept.unfinished) == 59 and "INCOMPLETE" in repr(kept)


def test_refusals_and_an_economy_without_choices():
    with pytest.raises(ev.InputError, match="IL_s"):
        bmw.rewirings(SYMMETRIC, "IL", 1)
    with pytest.raises(ev.EmptyError):
        bmw.rewirings(SYMMETRIC, "K", 1, parameters={"r": 1})
    assert len(bmw.rewirings(bmw.Topology.single_agent(), "K", 1).to_frame()) == 0
