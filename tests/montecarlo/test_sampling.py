import math

import numpy as np
import pytest

import exactvol as ev
from benchmarks import calibration
from exactvol.models import bmw, catalogue
from tests.helpers import ECONOMIES, EDGE, each, economy, edge_polytope


@pytest.mark.parametrize("walk", ["coordinate", "classic", "billiard"])
@each(ECONOMIES, lambda case: case["dim"] >= 0)
def test_the_sampler_passes_on_economies(case, walk):
    states = economy(case["name"])
    verdict = ev.verify(states, ev.sample(states, 1500, walk=walk).draws)
    assert verdict.passed, verdict


@each(EDGE, lambda case: case["expected"]["status"] == "ok")
def test_the_sampler_passes_on_edge_cases(case):
    polytope = edge_polytope(case)
    verdict = ev.verify(polytope, ev.sample(polytope, 1500).draws)
    assert verdict.passed, verdict
    estimate = ev.estimate_volume(polytope)
    assert abs(estimate.value - float(ev.volume(polytope))) <= 4 * estimate.stderr


@pytest.mark.parametrize(
    "polytope",
    [
        ev.Polytope.from_relations(["0 <= x - y <= 1e-10", "0 <= x + y + z <= 1", "0 <= z <= 1e9"]),
        ev.Polytope.from_relations(["x, y, z >= 0", "1e40 x + y + 1e-40 z <= 1"]),
        ev.Polytope.from_points([[0, 0], [1, 1], [1, "1.000000000001"]]),
        catalogue.cross_polytope(6),
        catalogue.birkhoff(4),
        catalogue.cyclic(4, 10),
    ],
    ids=["oblique slab", "mixed scales", "needle", "many facets", "birkhoff", "cyclic"],
)
def test_awkward_shapes_need_no_care(polytope):
    verdict = ev.verify(polytope, ev.sample(polytope, 1500))
    assert verdict.passed, verdict
    estimate = ev.estimate_volume(polytope, measure="lattice", error=0.04)
    assert (
        abs(estimate.log_value - math.log(ev.volume(polytope, measure="lattice"))) < 4 * estimate.log_stderr
    )


@pytest.mark.parametrize("walk", ["coordinate", "billiard"])
def test_draws_depend_on_the_seed_alone(walk, monkeypatch):
    found = []
    for threads in ("1", "3"):
        monkeypatch.setenv("EXACTVOL_THREADS", threads)
        found.append(
            ev.sample(bmw.steady_states(bmw.example_topology()), 200, chains=9, rng=5, walk=walk).draws
        )
    assert np.array_equal(*found)
    assert len({chain.tobytes() for chain in found[0]}) == 9


def test_the_textbook_walk_is_uniform_too():
    flat = catalogue.hypersimplex(4, 2)
    assert ev.verify(flat, ev.walk_path(flat, 20_000)).passed


def test_unmixed_chains_are_warned_of():
    with pytest.warns(ev.MixingWarning, match="not mixed"):
        ev.sample(catalogue.simplex(15), 100, walk="classic", thin=1, burn_in=0)


def test_the_volume_at_100_households_is_within_its_error():
    states = economy("economy_2_3_100")
    estimate = ev.estimate_volume(states)
    assert abs(estimate.value - float(ev.volume(states))) < 3 * estimate.stderr < 0.1 * estimate.value


def test_logarithms_carry_volumes_that_floats_cannot():
    estimate = ev.estimate_volume(catalogue.simplex(300))
    assert estimate.value == 0 and abs(estimate.log_value + math.lgamma(301)) < 4 * estimate.log_stderr


def test_an_interval_stays_honest_when_no_draw_survives():
    cube = catalogue.cube(6)
    estimate = ev.estimate_knockout_ratio(cube, cube.names, "1/10", draws=1000)
    assert estimate.value == 0 and estimate.stderr > 0 and 1e-6 < estimate.interval[1] < 0.01


def test_quick_calibration():
    seeds = range(40)
    for name, share in calibration.ratio_coverage(seeds).items():
        assert share >= 0.85, name
