"""The pictures that teach an idea: what is drawn must be true."""

import numpy as np
import pytest
from matplotlib.path import Path

import exactvol as ev
from exactvol import plots
from exactvol.models import bmw, catalogue


def polygon(seed, variables=2):
    random = np.random.default_rng(seed)
    plane = np.hstack([np.eye(2, dtype=int), random.integers(-4, 5, (2, variables - 2))])
    return ev.Polytope.from_points(random.integers(-20, 21, (12, 2)) @ plane)


def area(collection):
    x, y = collection.get_paths()[0].vertices.T
    return abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2


@pytest.mark.parametrize("variables", [2, 4])
@pytest.mark.parametrize("seed", range(4))
def test_each_circle_passes_through_three_vertices_and_holds_none(seed, variables):
    shape = polygon(seed, variables)
    ax = plots.triangulation(shape, "delaunay")
    (vertices,) = (line.get_xydata() for line in ax.lines if line.get_marker() == "o")
    assert len(ax.patches) == len(shape.vertices) - 2
    for circle in ax.patches:
        distances = np.sort(np.linalg.norm(vertices - circle.center, axis=1))
        assert distances[:3] == pytest.approx([circle.radius] * 3)


@pytest.mark.parametrize("seed", range(4))
def test_cones_are_visible_and_end_on_the_line_of_zero_cost(seed):
    shape = polygon(seed)
    total = 0
    for ax in plots.lawrence(shape).axes:
        cone = ax.collections[1]
        (start, end), *_ = (line.get_xydata() for line in ax.lines if line.get_linestyle() == "--")
        heights = [
            np.linalg.det([corner - start, end - start]) for corner in cone.get_paths()[0].vertices[:3]
        ]
        assert abs(heights[0]) > 1 and heights[1:] == pytest.approx([0, 0], abs=1e-6)
        total += area(cone) if "added" in ax.get_title() else -area(cone)
    assert total == pytest.approx(float(ev.volume(shape)))


def test_a_given_cost_is_0_on_the_dashed_line():
    (ax,) = plots.lawrence(catalogue.cube(2), "2 x1 + x2 + 1", only=0).axes
    (ends,) = (line.get_xydata() for line in ax.lines if line.get_linestyle() == "--")
    assert ends @ [2, 1] == pytest.approx([-1, -1])


def test_each_simplex_has_a_panel():
    assert [ax.get_title()[-3:] for ax in plots.simplices(catalogue.cube(3)).axes] == ["1/6"] * 6
    with pytest.raises(ev.InputError, match="too many"):
        plots.simplices(catalogue.permutahedron(4))


def test_lifted_heights_are_squared_distances():
    shape = polygon(0)
    tops = np.array(
        [
            np.array(line.get_data_3d())[:, 0]
            for line in plots.lifting(shape).lines
            if line.get_marker() == "o"
        ]
    )
    assert tops[:, :2].tolist() == np.array(shape.vertices, dtype=float).tolist()
    assert tops[:, 2] == pytest.approx(((tops[:, :2] - tops[:, :2].mean(axis=0)) ** 2).sum(axis=1))


def test_a_needle_is_drawn_round_and_each_walk_stays_inside():
    needle = ev.Polytope.from_relations(["0 <= x <= 10", "0 <= y - x <= 0.01"])
    panels = plots.rounding(needle, steps=50).axes
    walks = [next(line.get_xydata() for line in ax.lines if line.get_marker() == "o") for ax in panels]
    for ax, points in zip(panels, walks, strict=True):
        assert Path(ax.collections[0].get_paths()[0].vertices).contains_points(points).all()
    assert np.linalg.cond(np.cov(walks[1].T)) < 10
    assert np.ptp(walks[2][:, 0]) > 3 * np.ptp(walks[0][:, 0])


@pytest.mark.parametrize("plot", [plots.lifting, plots.rounding])
def test_only_polygons_are_lifted_or_rounded(plot):
    with pytest.raises(ev.InputError, match="dimension 3"):
        plot(catalogue.cube(3))


def test_each_payment_runs_from_its_payer_to_its_payee():
    topology = bmw.example_topology()
    ax = plots.transactions(topology)
    names = {text.get_position(): text.get_text() for text in ax.texts}
    drawn = [tuple(names[end] for end in arrow._posA_posB) for arrow in ax.patches]
    expected = [(f"f{n}", f"h{h}") for h, n in enumerate(topology.employer, 1)]
    expected += [(f"h{h}", f"f{n}") for h, n in enumerate(topology.shop, 1)]
    expected += [(f"f{f}", f"f{n}") for f, n in enumerate(topology.supplier, 1)]
    expected += [(f"f{f}", f"b{n}") for f, n in enumerate(topology.lender, 1)]
    expected += [(f"b{n}", f"h{h}") for h, n in enumerate(topology.deposit_bank, 1)]
    assert sorted(drawn) == sorted(expected)


def test_point_masses_are_on_an_axis_of_probability():
    law = bmw.ensemble(2, 3, 6, count=12, marginals=["M_1"]).marginal("M_1")
    densities, masses = plots.marginal(law).figure.axes
    assert (densities.get_ylabel(), masses.get_ylabel()) == ("density", "probability")
    assert masses.lines[0].get_xydata() == pytest.approx(np.array(list(law.atoms.items()), dtype=float))
