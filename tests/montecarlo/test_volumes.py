import math
import tracemalloc

import numpy as np
import pytest
from scipy import sparse

import exactvol as ev
from benchmarks import calibration
from benchmarks.families import dense_product, sheared
from exactvol.geometry.lp.exact import LinearProgram
from exactvol.models import catalogue
from exactvol.montecarlo.estimation import multiphase
from exactvol.montecarlo.estimation.cooling import GaussianCooling
from exactvol.montecarlo.estimation.simplex_phases import SimplexPhases
from exactvol.montecarlo.sampling import harmonic_billiard
from exactvol.runtime import progress
from tests.helpers import economy


@pytest.fixture(params=[SimplexPhases, GaussianCooling], ids=["simplex", "cooling"])
def schedule(request, monkeypatch):
    monkeypatch.setattr(multiphase, "SCHEDULES", [request.param])
    return request.param


@pytest.fixture
def cooling(monkeypatch):
    monkeypatch.setattr(multiphase, "SCHEDULES", [GaussianCooling])


@pytest.fixture(scope="module")
def product():
    return dense_product(9, 4, 14)


def assert_estimates(polytope, log_volume, error=0.05):
    estimate = ev.estimate_volume(polytope, error=error)
    assert abs(estimate.log_value - log_volume) < 4 * estimate.log_stderr < 5 * error


@pytest.mark.parametrize("body", ["a segment", "a 12-gon", "an oblique needle in 3-D", "the 15-simplex"])
def test_each_schedule_finds_known_volumes(schedule, body):
    assert_estimates(*calibration.BODIES[body](), error=0.01)


@pytest.mark.parametrize("most_gram_rows", [0, 100])
def test_cooling_at_every_width(cooling, width, most_gram_rows, monkeypatch):
    monkeypatch.setattr(harmonic_billiard, "_MOST_GRAM_ROWS", most_gram_rows)
    assert_estimates(catalogue.cube(9), 0, error=0.02)


def test_cooling_through_a_sparse_system(cooling, all_sparse):
    states = economy("generic_2_3_10")
    assert_estimates(states, math.log(ev.volume(states)))


def test_intervals_cover(schedule):
    misses = calibration.volume_misses(calibration.BODIES["the 5-cross-polytope"](), schedule, 0.1, range(24))
    assert np.mean(abs(misses) <= 1) >= 0.8 and 0.3 < misses.std() < 0.7


def test_the_first_phase_starts_from_the_uniform_law():
    """From the centre, the first coordinates would keep the spare slack for longer than the burn-in lasts."""
    phases = SimplexPhases(-sparse.eye_array(60, format="csr"), 0.3, np.random.default_rng(0))
    phases.extend_pilot()
    # In these coordinates the cube has side 2, and the simplex 120.2.
    greatest = 120.2 * np.random.default_rng(1).dirichlet(np.ones(61), 4000)[:, :60].max(axis=1)
    assert abs(phases.phases[0].next_level + 2 - np.quantile(greatest, 0.25)) < 0.4


@pytest.mark.parametrize("change", ["none", "floats", "units", "shear", "far away"])
def test_dense_rows_need_no_exact_pivot(product, change, monkeypatch):
    (rows, sides, log_volume), random = product, np.random.default_rng(1)
    rows, sides = rows.astype(object), sides.astype(object)
    if change == "floats":
        rows, sides = rows.astype(float) / 7, sides.astype(float) / 7
    if change == "units":
        powers = random.integers(0, 30, rows.shape[1]).astype(object)
        rows, log_volume = rows * 10**powers, log_volume - powers.sum() * math.log(10)
    for _ in range(4 if change == "shear" else 0):
        rows, sides = sheared(rows, sides, random)
    if change == "far away":
        sides = sides + rows @ (random.integers(-9, 10, rows.shape[1]).astype(object) * 10**20)
    monkeypatch.setattr(LinearProgram, "of", None)
    assert_estimates(ev.Polytope.from_constraints(rows, sides), log_volume, error=0.1)


def test_draws_from_a_needle_with_dense_rows_lie_in_it_and_fill_it():
    random = np.random.default_rng(2)
    first, second = (np.linalg.qr(random.normal(size=(20, 20)))[0] for _ in range(2))
    rows, shift = random.normal(size=(70, 20)) @ (first * np.geomspace(1, 1e-10, 20)) @ second, np.arange(20)
    needle = ev.Polytope.from_constraints(rows, 1 + rows @ shift, tolerance=0)
    gauges = ((ev.sample(needle, 300, walk="billiard").draws - shift) @ rows.T).max(axis=2)
    # The d-th power of the gauge of a uniform point is uniform.
    assert gauges.max() < 1.0001 and abs(np.mean(gauges ** rows.shape[1]) - 0.5) < 0.04


@pytest.mark.parametrize(
    ("make", "unused"),
    [(lambda: catalogue.cube(40), SimplexPhases), (lambda: economy("economy_2_3_100"), GaussianCooling)],
    ids=["cube", "economy"],
)
def test_the_pilot_chooses_the_cheaper_schedule(make, unused, monkeypatch):
    monkeypatch.setattr(unused, "measure", None)
    assert ev.estimate_volume(make(), error=0.05).log_stderr < 0.06


def test_an_estimate_depends_on_the_seed_alone(schedule, monkeypatch):
    found = []
    for threads, seed in (("1", 5), ("3", 5), ("3", 6)):
        monkeypatch.setenv("EXACTVOL_THREADS", threads)
        found.append(ev.estimate_volume(catalogue.cube(6), seed, error=0.1).log_value)
    assert found[0] == found[1] != found[2]


def test_a_long_estimate_is_foreseen_holds_little_and_can_be_stopped(schedule):
    def stop(state):
        if state and state.stage == "estimating the volume" and state.left:
            raise KeyboardInterrupt

    tracemalloc.start()
    try:
        with pytest.raises(KeyboardInterrupt), progress.listening(stop):
            ev.estimate_volume(catalogue.cube(6), error=1e-5)
        assert tracemalloc.get_traced_memory()[1] < 100e6
    finally:
        tracemalloc.stop()


def test_cooling_keeps_to_the_memory_limit(cooling, monkeypatch):
    cube = catalogue.cube(60)
    ev.sample(cube, 300)
    monkeypatch.setenv("EXACTVOL_MEMORY_GB", "0.0005")
    with pytest.raises(ev.LimitError, match="billiard walk"):
        ev.estimate_volume(cube)
