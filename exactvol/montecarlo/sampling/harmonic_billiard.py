"""The billiard walk under a normal law, in a dense body that it makes round.

A path is an arc about the origin, and is reflected at the facets. At precision 0 the arcs are straight and the law is
uniform. With the Gram matrix of the normals at hand, a reflection costs one pass over the slacks.

A. Pakman and L. Paninski, "Exact Hamiltonian Monte Carlo for truncated multivariate Gaussians", Journal of
Computational and Graphical Statistics 23(2), 518-542, 2014.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from exactvol import _native
from exactvol.montecarlo.sampling.billiard import padded_singles
from exactvol.montecarlo.sampling.hit_and_run import seeds_for
from exactvol.reading.draws import Floats
from exactvol.runtime import limits, progress
from exactvol.runtime.kernels import APPROXIMATION, native_job

_DURATION = 2.0
# With more rows than this, in all or for each dimension, a row of the Gram matrix is worked out when it is needed.
_MOST_GRAM_ROWS, _MOST_GRAM_ROWS_A_DIMENSION = 8000, 200
_BYTES_AN_ENTRY = 48
_WORK, _ADVICE = "the billiard walk", f"try {APPROXIMATION}"
# Work is counted in operations of about a nanosecond. These are for an entry of the normals in a product, for a
# normal number, and for a slack or a coordinate in a reflection.
_WORK_AN_ENTRY, _WORK_A_NORMAL, _WORK_A_WALL, _WORK_A_REFLECTION = 0.04, 8, 0.4, 40
_CHAINS, _DRAWS_A_DIMENSION, _BURN_IN, _THIN, _MOST_ROUNDS = 32, 12, 6, 2, 60


def _gram_pays(walls: int, dim: int) -> bool:
    return walls <= min(_MOST_GRAM_ROWS, _MOST_GRAM_ROWS_A_DIMENSION * dim)


def trajectory_work(walls: int, dim: int, reflections: float) -> float:
    product = _WORK_AN_ENTRY * walls * dim
    reflection = _WORK_A_REFLECTION + _WORK_A_WALL * (walls + dim)
    gram_rows = 0 if _gram_pays(walls, dim) else reflections
    return _WORK_A_NORMAL * dim + (1 + gram_rows) * product + (2 + reflections) * reflection


class HarmonicBilliard:
    """The walk in {x : 1 + normals @ x >= 0}."""

    def __init__(self, normals: Floats) -> None:
        self.walls, self.dim = normals.shape
        self._rows, self._columns = padded_singles(normals), padded_singles(normals.T)
        self._gram: NDArray[np.float32] = np.zeros(0, np.float32)
        size = 4 * self.walls**2 + _BYTES_AN_ENTRY * normals.size
        if _gram_pays(self.walls, self.dim) and size <= limits.memory_allowance():
            self._gram = self._rows[:, : self.dim] @ self._columns

    def run(
        self, positions: Floats, steps: int, random: np.random.Generator, first: float = 0, last: float = 0
    ) -> tuple[Floats, float]:
        """Move the chains by some trajectories, while the precision falls evenly from `first` to `last`.

        Return the logarithm of each chain's importance weight, and the mean work of a trajectory.
        """
        with native_job(_WORK, _ADVICE) as job:
            log_weights, reflections = _native.run_cooling(
                self._rows, self._columns, self._gram, first, last, _DURATION,
                steps, positions, seeds_for(len(positions), random), job,
            )  # fmt: skip
        return log_weights, trajectory_work(self.walls, self.dim, reflections / steps / len(positions))

    def gauges(self, points: NDArray[Any]) -> Floats:
        """Return the factor by which the body must grow to reach each point."""
        return -(points.astype(np.float32) @ self._columns).min(axis=1).astype(float)


def isotropic_billiard(rates: Any, random: np.random.Generator) -> tuple[HarmonicBilliard, float]:
    """Move {v : 1 + rates @ v >= 0} to where its mean is about 0 and its covariance about the identity.

    Return the walk there, and the logarithm of the given body's volume over the new one's.
    """
    walls, dim = rates.shape
    limits.require_room(_BYTES_AN_ENTRY * (walls + _DRAWS_A_DIMENSION * dim / 2) * dim, _WORK, _ADVICE)
    normals = rates.toarray()
    root = np.linalg.cholesky(normals.T @ normals)  # Dikin's ellipsoid
    normals = linalg.solve_triangular(root, normals.T, lower=True).T
    log_jacobian, positions = -np.log(np.diag(root)).sum(), np.zeros((_CHAINS, dim))
    for _ in range(_MOST_ROUNDS):
        progress.report("rounding the body")
        cloud = _cloud(HarmonicBilliard(normals), positions, random)
        mean = cloud.mean(axis=0)
        variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(cloud.T)))
        logs, noise = np.log(variances), math.sqrt(dim / len(cloud))
        lengths = np.exp(_without_noise(logs, noise) / 2)
        normals = normals @ (axes * lengths) / (1 + normals @ mean)[:, None]
        positions = (positions - mean) @ (axes / lengths)
        log_jacobian += np.log(lengths).sum()
        # Chains that had not crossed the body would have spread by more than this.
        if np.abs(logs).max() < 1 + 2 * noise:
            break
    return HarmonicBilliard(normals), float(log_jacobian)


def _cloud(walk: HarmonicBilliard, positions: Floats, random: np.random.Generator) -> Floats:
    def moved(steps: int) -> Floats:
        walk.run(positions, steps, random)
        return positions.copy()

    with progress.summarised(lambda: progress.report("rounding the body")):
        moved(_BURN_IN)
        return np.concatenate([moved(_THIN) for _ in range(8 + _DRAWS_A_DIMENSION * walk.dim // _CHAINS)])


def _without_noise(logs: Floats, noise: float) -> Floats:
    """Draw the logarithms of a sample's eigenvalues together, by the share of their spread that chance explains.

    For n draws in d dimensions, chance spreads them by `noise` = sqrt(d / n), and moves none by over twice that.
    """
    share = noise**2 / max(logs.var(), noise**2)
    return logs - (share * (logs - logs.mean())).clip(-2 * noise, 2 * noise)
