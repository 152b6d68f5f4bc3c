"""A long run of our own sampler, in the rounded coordinates in which the verifier sees every draw."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse

from exactvol.geometry.parametrisation import Parametrisation
from exactvol.montecarlo.sampling.rounded import others_in, variable_walk
from exactvol.montecarlo.sampling.walks import BURN_IN_DRAWS, walk_in
from exactvol.reading.draws import Floats
from exactvol.runtime.caching import cached_property
from exactvol.verification.references.cache import Arrays, Cache
from exactvol.verification.significance import correlation_times

_CHAINS, _LONGEST, _SHORTEST = 8, 4096, 256
# The length is bounded in operations and numbers, and not in seconds, so that a verdict can be repeated.
_MOST_WORK, _MOST_NUMBERS = 3.7e10, 8e6
# No seed that a user is likely to pick may give these same draws.
_SEED = np.random.SeedSequence(0, spawn_key=(1_000_003,))


@dataclass(frozen=True)
class LongRun:
    """The body is {v : 1 + v >= 0, 1 + others @ v >= 0}, and the variables are offsets + outputs @ v."""

    others: Floats
    offsets: Floats
    outputs: Floats
    points: Floats  # v, as (chain, draw, coordinate)

    @classmethod
    def of(cls, space: Parametrisation, cache: Cache) -> "LongRun":
        return cls(**cache.get("run", partial(_run, space)))

    @property
    def size(self) -> int:
        return self.points.shape[0] * self.points.shape[1]

    @cached_property
    def effective_size(self) -> float:
        return float(self.size / np.nan_to_num(correlation_times(self.points), nan=self.size).max())

    @cached_property
    def rates(self) -> Floats:
        """How fast each slack changes with each coordinate. Every slack is 1 at the centre."""
        return np.vstack([np.eye(self.outputs.shape[1]), self.others])

    @cached_property
    def scales(self) -> Floats:
        """A typical distance of each variable from its offset; 0 for a constant."""
        tops = np.abs(self.outputs).max(axis=1)
        return tops * np.linalg.norm(self.outputs / np.where(tops, tops, 1)[:, None], axis=1)

    def slopes(self, positions: Sequence[int]) -> Floats:
        return self.outputs[positions] / self.scales[positions, None]

    def standard(self, positions: Sequence[int]) -> Floats:
        """Return the run's values of some variables, less their offsets and over their scales."""
        return self.points @ self.slopes(positions).T.astype(self.points.dtype)


def _run(space: Parametrisation) -> Arrays:
    plain, dim = variable_walk(space), space.dim
    walk, axes = walk_in(space, "auto")
    outputs = sparse.eye_array(dim, format="csr") if axes is None else sparse.csr_array(axes)
    affordable = min(_MOST_WORK / (walk.thin * walk.sweep_cost), _MOST_NUMBERS / dim) / _CHAINS
    points = replace(walk, offsets=np.zeros(dim), outputs=outputs).run(
        walk.origin(_CHAINS),
        int(np.clip(affordable, _SHORTEST, _LONGEST)),
        np.random.default_rng(_SEED),
        2 * BURN_IN_DRAWS * walk.thin,
    )
    return {
        "others": others_in(space).toarray(),
        "offsets": plain.offsets,
        "outputs": plain.outputs.toarray(),
        "points": points.astype(np.float32),
    }
