"""The choice of a walk, of its axes and of its thinning, by pilot runs."""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse
from threadpoolctl import threadpool_limits

from exactvol.geometry.parametrisation import Parametrisation
from exactvol.geometry.sparse.system import SparseSystem
from exactvol.montecarlo.sampling import billiard
from exactvol.montecarlo.sampling.diagnostics import lag_correlation
from exactvol.montecarlo.sampling.hit_and_run import Walk
from exactvol.montecarlo.sampling.rounded import rounded_system, rounded_walk
from exactvol.reading.draws import Floats
from exactvol.runtime import limits

BURN_IN_DRAWS = 20
_PILOT_CHAINS, _PILOT_DRAWS = 4, 200
# Tuning is bounded in operations, not seconds, so that a seed always gives the same draws.
_PILOT_WORK = 2e9
_WANTED_CORRELATION, _TOLERATED_CORRELATION, _WORK_A_DRAW = 0.12, 0.75, 1e6
# Beyond this dimension, dense axes would take too much memory and time.
_MOST_DENSE_AXES = 2000
_BILLIARD_THIN = 3  # what it usually needs


def tuned(walk: Walk, most_work: float = _PILOT_WORK) -> Walk:
    """Double the thinning until successive draws of every output and slack are nearly independent."""
    random, positions = np.random.default_rng(0), walk.origin(_PILOT_CHAINS)
    stride = 1 + len(walk.slacks) // 2000
    is_in_slacks = walk.outputs.shape[1] == len(walk.slacks) > walk.rates.shape[1]
    slacks = sparse.eye_array(len(walk.slacks), format="csr") if is_in_slacks else walk.rates.tocsr()
    watched = sparse.vstack([walk.outputs, slacks[::stride]], format="csr")
    pilot = replace(walk, offsets=np.zeros(watched.shape[0]), outputs=watched, thin=1)
    while True:
        correlation = lag_correlation(pilot.run(positions, _PILOT_DRAWS, random, BURN_IN_DRAWS * pilot.thin))
        if correlation < 0.45 or 2 * pilot.thin * _PILOT_DRAWS * walk.sweep_cost > most_work:
            stretch = math.log(_WANTED_CORRELATION) / math.log(min(max(correlation, 0.01), 0.7))
            relaxation = -pilot.thin / math.log(min(max(correlation, 0.01), 0.99))
            return replace(
                walk, thin=math.ceil(pilot.thin * stretch), has_mixed=correlation < 0.8, relaxation=relaxation
            )
        pilot = replace(pilot, thin=2 * pilot.thin)


def best_axes(walk: Walk) -> tuple[Walk, Floats | None]:
    """Tune a walk along its own sparse axes, or along those of an ellipsoid if they give more for the work.

    Also returns the axes, or None if they are the walk's own.
    """
    rows, dim = walk.rates.shape
    dense_cost = (rows + 8) * dim * (dim if walk.classic else 1)
    # A dense sweep seldom decorrelates in fewer than d/4 rounds.
    own = tuned(walk, min(_PILOT_WORK, 40 * dim * _PILOT_DRAWS * dense_cost))
    if not 1 < dim <= _MOST_DENSE_AXES or (
        own.has_mixed and own.thin * own.sweep_cost < dense_cost * max(2, dim / 4)
    ):
        return own, None
    hessian = (walk.rates.T @ walk.rates).toarray()
    axes = np.linalg.inv(np.linalg.cholesky(hessian)).T  # Dikin's ellipsoid
    dense = tuned(walk.along(axes))
    draws = 25 * dim
    if dense.has_mixed and draws * dense.thin * dense_cost < _PILOT_WORK:
        probe = replace(dense, offsets=np.zeros(dim), outputs=sparse.eye_array(dim, format="csr"))
        cloud = probe.run(
            probe.origin(_PILOT_CHAINS), draws, np.random.default_rng(1), BURN_IN_DRAWS * dense.thin
        )
        axes = axes @ np.linalg.cholesky(np.cov(cloud.reshape(-1, dim).T))
        dense = tuned(walk.along(axes))
    own_is_better = (not own.has_mixed, own.thin * own.sweep_cost) <= (
        not dense.has_mixed,
        dense.thin * dense_cost,
    )
    return (own, None) if own_is_better else (dense, axes)


def _lightly_thinned(walk: Walk) -> Walk:
    """Thin less where sweeps are costly. Effective draws come at least as fast that way."""
    needed = math.ceil(-walk.relaxation * math.log(_TOLERATED_CORRELATION))
    return replace(walk, thin=min(walk.thin, max(needed, int(_WORK_A_DRAW / walk.sweep_cost))))


def _tuned_walk(space: Parametrisation, plain: Walk, kind: str) -> tuple[Walk, Floats | None]:
    if kind == "auto" and isinstance(space, SparseSystem):
        return _best_walk(space, plain)
    if kind != "billiard":
        return best_axes(replace(plain, classic=kind == "classic"))
    outputs = rounded_system(space).outputs if isinstance(space, SparseSystem) else plain.outputs
    return tuned(billiard.billiard_in(plain, outputs)), None


def _best_walk(space: SparseSystem, plain: Walk) -> tuple[Walk, Floats | None]:
    """Choose between hit-and-run, whose sweeps may be far cheaper, and the billiard walk, which needs few."""
    sweep_cost, size = billiard.foreseen(billiard.block_walls(plain.rates))
    if size > limits.memory_allowance():
        return _tuned_walk(space, plain, "coordinate")
    budget, own = _BILLIARD_THIN * sweep_cost, None
    # Hit-and-run needs at least as many sweeps as a coordinate moves slacks.
    if plain.sweep_cost * plain.rates.nnz / space.dim < 4 * budget:
        own = tuned(plain, min(_PILOT_WORK, _PILOT_DRAWS * budget))
        if own.has_mixed and own.thin * own.sweep_cost < budget:
            return own, None
    other = _tuned_walk(space, plain, "billiard")[0]
    return min(
        filter(None, [other, own]), key=lambda walk: (not walk.has_mixed, walk.thin * walk.sweep_cost)
    ), None


def walk_in(space: Parametrisation, kind: str) -> tuple[Walk, Floats | None]:
    """Return the tuned walk that reports what `rounded_walk` does, and its axes in the rounded body."""
    if kind == "auto" and not isinstance(space, SparseSystem):
        kind = "coordinate"

    def prepare() -> tuple[Walk, Floats | None]:
        with threadpool_limits(1):
            walk, axes = _tuned_walk(space, rounded_walk(space), kind)
        return _lightly_thinned(walk) if isinstance(space, SparseSystem) else walk, axes

    return space.cached(("walk", kind), prepare)
