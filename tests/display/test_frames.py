import sys

import numpy as np
import pytest
from sympy import Rational, sqrt

import exactvol as ev
from exactvol import plots
from exactvol.display.symbolic import readable_text
from exactvol.models import bmw, catalogue

WEDGE = ev.Polytope.from_relations("0 <= x <= y <= 1")


def test_a_scan_by_target_and_as_a_frame():
    scan = ev.knockout_scan(WEDGE, "1/2", ["x", "y", ["x", "y"]])
    assert scan["x"].ratio == Rational(3, 4) and scan[["x", "y"]].target == "x, y" and scan[0] is scan["y"]
    assert "x" in scan and scan[0] in scan and "z" not in scan
    with pytest.raises(ev.InputError, match="unknown target"):
        scan["z"]
    frame = scan.to_frame()
    assert list(frame.target) == ["y", "x, y", "x"] and frame.ratio.dtype == float
    assert (frame.loc["x", "ratio"], frame.loc["x", "ratio_exact"]) == (0.75, Rational(3, 4))
    proven = ev.knockout_scan(WEDGE, "1/3", digits=4).to_frame().loc["y"]
    assert proven.ratio_lower <= Rational(1, 9) <= proven.ratio_upper and proven.ratio == pytest.approx(1 / 9)


def test_every_other_table():
    assert ev.moments(WEDGE).to_frame().loc["y"].tolist() == [
        "y",
        2 / 3,
        Rational(2, 3),
        1 / 18,
        Rational(1, 18),
    ]
    segment = ev.volume_curve("x, y >= 0; x + y = a", "a", (-1, 1)).to_frame()
    assert segment[["start", "end", "c1"]].to_numpy().tolist() == [[-1, 0, 0], [0, 1, 2**0.5]]
    assert segment.c1_exact[1] == sqrt(2)
    study = bmw.ensemble(2, 3, 6, count=6, knockouts=["I_s"], moments=["M_1"])
    frame = study.to_frame()
    assert frame.ratio_I_s.mean() == pytest.approx(float(study.ratio("I_s")))
    assert list(frame.mean_M_1.isna()) == list(frame.status == "empty")
    samples = ev.sample(WEDGE, 500, chains=2)
    assert np.array_equal(samples.to_frame().loc[1, "y"], samples["y"][1])
    assert samples.to_frame(diagnostics=True).loc["x", "ess"] == samples.ess["x"]
    verdict = ev.verify(WEDGE, samples.to_frame())
    assert verdict.passed and verdict.to_frame().z.tolist() == pytest.approx(
        [each.z for each in verdict.checks], nan_ok=True
    )


def test_a_long_fraction_makes_a_frame_that_prints():
    frame = ev.knockout_scan(catalogue.simplex(3), f"1/{'7' * 3000}", ["x1"])
    with pytest.warns(UserWarning, match="too small"):
        assert "ratio_exact" in frame.to_frame().to_html()


def test_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ev.ExactvolError, match=r"\.\[pandas\]"):
        ev.moments(WEDGE).to_frame()


def test_numbers_beside_a_whole_one():
    assert readable_text(1 - Rational(1, 10**12)) == "999999999999/1000000000000 ≈ 1 - 1e-12"
    assert readable_text(2 + Rational(7, 3**90)).startswith("≈ 2 + 8.02e-43 ")
    assert readable_text(sqrt(10**24 + 2) / 10**12).startswith("≈ 1 + 1e-24 ")


def test_a_scans_plot_draws_each_cut_once():
    scan = ev.knockout_scan(bmw.steady_states(bmw.example_topology()), "2/3")
    ax = plots.scan(scan)
    assert len(ax.patches) == len({row.ratio for row in scan})
    assert "I_s_3, I_d_2 and 7 more" in [label.get_text() for label in ax.get_yticklabels()]
    assert [label.get_text() for label in ax.texts][-2:] == ["1 − 2e-13", "1"]


@pytest.mark.parametrize("dim", range(4))
def test_plots_of_integrals(dim):
    shape = ev.Polytope.from_constraints(A_eq=[[1] * (dim + 1)], b_eq=[1], bounds=(0, None))
    for polynomial in ("x1^2", "3"):
        assert f"mean {ev.mean(shape, polynomial, digits=4)}" in plots.integral(shape, polynomial).get_title()
