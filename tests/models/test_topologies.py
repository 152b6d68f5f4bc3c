"""Weighted topologies, tables of agents, and ensembles of the user's own."""

import io
import json
from collections import Counter
from pathlib import Path

import pandas as pd
import pytest

import exactvol as ev
from exactvol.models import bmw
from tests.helpers import run_here

PAPERS = bmw.Topology(2, 2, 3, [1, 1, 2], [2, 1, 1], [2, 1], [1, 2], [2, 1, 2])
TABLE = """sector,agent,shop,employer,supplier,lender,deposit_bank
household,1,1,2,,,2
household,2,1,1,,,1
household,3,2,1,,,2
firm,1,,,2,1,
firm,2,,,1,2,
bank,1,,,,,
bank,2,,,,,
"""
NAMED = """Our town
Name;Type;Shop;Employer;Supplier;Bank;Street
North;Bank
Ann;Household;Mill;"Forge, Ltd";;South;High
Mill;Firm;;;"Forge, Ltd";North
Bo;Household;Mill;Mill;;North
"Forge, Ltd";Firm;;;Mill;South
Cy;Household;"Forge, Ltd";Mill;;South
South;Bank
"""


def read(text):
    return bmw.Topology.read(io.StringIO(text))


def test_weights_set_the_shares_and_leave_the_other_links():
    plain = bmw.Topology.random(2, 3, 4000, 5)
    weighted = bmw.Topology.random(2, 3, 4000, 5, weights={"shop": [3, 0, "1"], "lender": [0, "1e-400"]})
    customers = Counter(weighted.shop)
    assert abs(customers[1] - 3000) < 110 and customers[2] == 0 and weighted.lender == (2, 2, 2)
    assert (weighted.employer, weighted.supplier) == (plain.employer, plain.supplier)
    study = bmw.ensemble(1, 2, 3, 3, weights={"supplier": iter([0, 1])})
    assert {each.topology.supplier for each in study.economies} == {(2, 2)}


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ({"shops": [1, 1, 1]}, "did you mean shop"),
        ({"lender": [1, 1, 1]}, "each bank, 2 in all, but has 3"),
        ({"shop": [1, -1, 1]}, "firm 2 is negative"),
        ({"shop": [1, 1, float("nan")]}, "firm 3: NaN"),
        ({"shop": [0, 0, 0]}, "every firm is 0"),
        ([1, 1, 1], "must map links"),
    ],
)
def test_bad_weights(weights, message):
    with pytest.raises(ev.InputError, match=message):
        bmw.Topology.random(2, 3, 4, weights=weights)


def test_tables_as_people_save_them():
    frame, (header, *rows) = pd.read_csv(io.StringIO(TABLE)), TABLE.splitlines(keepends=True)
    texts = [
        TABLE,
        NAMED,
        "".join([header, *reversed(rows)]),
        "sep=;\n" + TABLE.replace(",", ";").replace("\n", "\r\n"),
        frame.to_csv(),
        frame.to_csv(sep=";", decimal=","),
        frame.to_csv(sep="\t", index=False),
        frame.to_csv(sep=" ", index=False, na_rep="NA"),
        frame.drop(columns="agent").to_csv(index=False),
    ]
    assert [read(text) for text in texts] == [PAPERS] * len(texts)
    for own in (frame, frame.iloc[::-1].set_index(["sector", "agent"]), PAPERS.to_frame()):
        assert bmw.Topology.read(own) == PAPERS
    PAPERS.write("agents.csv")
    assert bmw.Topology.read("agents.csv") == PAPERS and pd.read_csv("agents.csv").equals(frame)
    with pytest.warns(UserWarning, match="alpha1 was skipped"):
        bmw.Topology.read(frame.assign(alpha1=0.7))
    with pytest.warns(UserWarning, match="line 4 skipped as a comment"):
        read(TABLE.replace("household,3", "#household,3"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("household,3", "household,4", "household 3 has no row"),
        ("household,3", "household,2", "line 4: household '2' has 2 rows"),
        ("household,3", "household,Cy", "both numbers"),
        ("household,3", "houshold,3", "line 4: unknown sector"),
        ("3,2,1,,,2", "3,2,1,,,3", "deposit_bank of household '3' is '3', but no such bank"),
        ("3,2,1,,,2", "3,,1,,,2", "household '3' has no shop"),
        ("3,2,1,,,2", "3,2,1,,2,", "a household has no lender"),
        ("3,2,1,,,2", "3,2,1,,,2,1", "8 entries"),
        ("lender", "creditor", "no column lender"),
        ("sector,agent,shop,employer", "a,b,c,d", "a JSON object, or a table"),
    ],
)
def test_bad_tables(old, new, message):
    with pytest.raises(ev.InputError, match=message):
        read(TABLE.replace(old, new))


def test_an_ensemble_of_given_topologies():
    own = [PAPERS, bmw.example_topology()]
    study = bmw.ensemble(topologies=iter(own), moments="M_1", checkpoint="rows")
    assert study.mean("M_1") == sum(ev.mean(bmw.steady_states(each), "M_1") for each in own) / 2
    assert bmw.ensemble(topologies=own, moments="M_1", checkpoint="rows") == study
    assert study.mean("M_1") in bmw.ensemble(topologies=own, moments="M_1", digits=3).mean("M_1")
    for arguments, message in [
        ({"topologies": own[::-1], "moments": "M_1", "checkpoint": "rows"}, "other topologies"),
        ({"topologies": own[::-1], "moments": "M_4"}, "topology 2: .*M_4"),
        ({"topologies": own, "parameters": {"alpha1": [0.7] * 3}}, "topology 2: alpha1 needs"),
        ({"topologies": own, "households": 3}, "topology 2 has 10"),
        ({"topologies": own, "count": 3}, "leave count out"),
        ({"topologies": own, "weights": {"shop": [1, 2]}}, "random topologies"),
        ({"topologies": ["a.json"]}, "Topology.read"),
        ({"topologies": []}, "empty"),
        ({"banks": 1, "firms": 1}, "give households, count"),
    ]:
        with pytest.raises(ev.InputError, match=message):
            bmw.ensemble(**arguments)


def test_the_commands_take_tables_weights_and_lists():
    Path("named.csv").write_text(NAMED)
    run_here("bmw --firms 2 --households 3 --weights shop=0,1 --save-topology drawn.csv")
    own = [PAPERS, bmw.Topology.read("drawn.csv")]
    assert own[1].shop == (2, 2, 2)
    done = run_here("ensemble named.csv --topology drawn.csv --set alpha1=0.7,0.8,3/4 --moments C_d_1 --json")
    study = bmw.ensemble(topologies=own, parameters={"alpha1": [0.7, 0.8, 0.75]}, moments="C_d_1")
    assert json.loads(done.stdout.splitlines()[-1])["averages"]["mean of C_d_1"]["exact"] == str(
        study.mean("C_d_1")
    )
    assert "1 is Ann" in done.output
    curve = run_here("volume-curve bmw M_tot 1..200 --topology named.csv --set r=0.02,0.05 --at 100 --json")
    volume = ev.volume(bmw.steady_states(PAPERS, parameters={"r": [0.02, 0.05]}))
    assert json.loads(curve.stdout.splitlines()[-1])["at"]["100"]["approx"] == pytest.approx(float(volume))
    for options, message in [("--count 2", "--count is for random"), ("--csv named.csv", "is the input")]:
        with pytest.raises(ev.InputError, match=message):
            run_here(f"ensemble named.csv {options}")
