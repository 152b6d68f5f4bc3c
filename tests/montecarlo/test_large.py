"""Sampling through a sparse system, against proven values and closed forms."""

import dataclasses
import math
import pickle

import numpy as np
import pytest
from scipy import sparse

import exactvol as ev
from exactvol.geometry.polytope import region_of
from exactvol.models import bmw, catalogue
from exactvol.montecarlo.sampling.lifted import LiftedDraws
from exactvol.montecarlo.sampling.sampler import held_draws
from exactvol.montecarlo.sampling.walks import walk_in

SMALL = {
    "economy": lambda: bmw.steady_states(bmw.example_topology()),
    "relaxed": lambda: bmw.steady_states(bmw.Topology.random(1, 2, 4, 1), bmw.RULES),
    "caps": lambda: ev.Polytope.from_relations(
        "-1 <= a, b, c, d <= 0; 0 <= e, f <= 3; e + 2f - a - b - c - d = 7"
    ),
    "free": lambda: ev.Polytope.from_relations("|x + y| <= 1; |y + z| <= 1; |x + z| <= 1; x + y + z <= 1"),
}


@pytest.mark.parametrize("walk", ["coordinate", "billiard"])
@pytest.mark.parametrize("name", SMALL)
def test_draws_match_proven_moments_and_pass_the_verifier(name, walk, all_sparse):
    polytope = SMALL[name]()
    draws = ev.sample(polytope, 2000, walk=walk)
    assert isinstance(held_draws(draws), LiftedDraws)
    proven, estimated = ev.moments(polytope, 4), ev.moments(polytope, samples=draws)
    for kind in ("mean", "variance"):
        for own, estimate in getattr(estimated, kind).items():
            assert abs(estimate.value - float(getattr(proven, kind)[own])) <= 4.5 * estimate.stderr + 1e-12
    assert ev.verify(polytope, draws).passed


def test_the_billiard_walk_is_tested_in_blocks_at_every_width(all_sparse, width):
    states = SMALL["economy"]()
    walk, _ = walk_in(region_of(states).parametrisation, "billiard")
    assert [len(blocks) for blocks in walk.partitions] == [2, 2]
    estimate = ev.knockout_ratio(states, "IL_s", "2/3", samples=ev.sample(states, walk="billiard"))
    assert abs(estimate.value - 0.6568216401) < 4 * estimate.stderr


def test_a_volume_is_estimated_through_a_sparse_system(all_sparse):
    for polytope in (SMALL["economy"](), SMALL["free"]()):
        estimate = ev.estimate_volume(polytope, error=0.04)
        assert abs(estimate.log_value - math.log(ev.volume(polytope))) < 4 * estimate.log_stderr


def test_lifted_draws_answer_as_the_whole_array_does():
    states = bmw.steady_states(bmw.Topology.random(5, 30, 200, 0))
    draws = ev.sample(states, 400)
    questions = [
        lambda own: ev.mean(states, "max(K) + M_1^2", given="M_2 < 1/2 or K_1 > 3", samples=own).value,
        lambda own: ev.probability(states, "count(M > 2) >= 3", samples=own).value,
        lambda own: ev.marginal(states, "C_s_1", samples=own).cdf(1).value,
        lambda own: ev.knockout_scan(states, "1/10", "groups", samples=own)["K"].ratio.value,
        lambda own: ev.knockout_ratio(states, "M_1", "1/50", caps="feasible", samples=own).value,
    ]
    found, series = [ask(draws) for ask in questions], [draws[key] for key in ("K", "C_s_2", "2 M_1 - K_3")]
    assert (
        draws.walk == "billiard"
        and not draws.unmixed
        and draws.mean["M_1"] == pytest.approx(draws["M_1"].mean())
    )
    assert ev.mean(states, "sum(WB_d)", samples=draws) == ev.Estimate(37, 0, (37, 37))
    assert isinstance(held_draws(copy := pickle.loads(pickle.dumps(draws))), LiftedDraws)
    assert "chart" not in vars(region_of(states))
    assert (whole := draws.draws).shape == (4, 400, len(states.names)) and np.array_equal(whole, copy.draws)
    assert [ask(whole) for ask in questions] == pytest.approx(found)
    for key, own in zip(("K", "C_s_2", "2 M_1 - K_3"), series, strict=True):
        assert np.allclose(own, dataclasses.replace(draws, draws=2 * whole)[key] / 2)


def test_sparse_levels_solve_a_large_system():
    """Each of 1,500 triangles has Dirichlet's law, as the one row that links them binds loosely."""
    rows = sparse.vstack([sparse.kron(sparse.eye_array(1500), np.ones((1, 3))), [[1, 0, 0] * 1500]])
    draws = ev.sample(
        ev.Polytope.from_constraints(A_eq=rows, b_eq=[1] * 1500 + [500], bounds=(0, None)), 200
    ).draws
    assert draws.min() > 0 and np.allclose(draws.reshape(-1, 4500) @ rows.T, [1] * 1500 + [500])
    assert draws.var() == pytest.approx(1 / 18, rel=0.01)


def test_the_verifier_refuses_what_it_could_not_hold(monkeypatch):
    cube = catalogue.cube(1100)
    monkeypatch.setenv("EXACTVOL_MEMORY_GB", "0.05")
    with pytest.raises(ev.LimitError, match="memory"):
        ev.verify(cube, np.random.default_rng(0).random((50, 1100)))


def test_a_total_spreads_beyond_neighbouring_variables():
    """Half of a simplex's variables sum to a Beta variable. Sweeps in one fixed order leave it nearly still."""
    halves = ev.sample(catalogue.hypersimplex(600, 1), 500).draws[:, :, :300].sum(axis=2)
    assert halves.var() == pytest.approx(1 / (4 * 601), rel=0.15)
