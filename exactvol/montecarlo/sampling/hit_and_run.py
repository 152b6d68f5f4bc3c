"""Hit-and-run in a rounded body.

The "classic" walk, with uniform directions, is that of:
R. L. Smith, "Efficient Monte Carlo procedures for generating points uniformly distributed over bounded
regions", Operations Research 32(6), 1296-1308, 1984.

The "coordinate" walk takes the axes in turn. Hit-and-run along axes, drawn at random, is described in:
H. C. P. Berbee, C. G. E. Boender, A. H. G. Rinnooy Kan, C. L. Scheffer, R. L. Smith and J. Telgen,
"Hit-and-run algorithms for the identification of nonredundant linear inequalities", Mathematical Programming
37(2), 184-207, 1987.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from exactvol import _native
from exactvol.reading.draws import Floats
from exactvol.runtime import limits
from exactvol.runtime.kernels import native_job


@dataclass(frozen=True)
class Walk:
    """A walk in {w : slacks + rates @ w >= 0} that reports offsets + outputs @ w."""

    slacks: Floats
    rates: Any
    offsets: Floats
    outputs: Any
    classic: bool = False
    thin: int = 1  # sweeps between draws, of one step per dimension
    has_mixed: bool = True
    relaxation: float = 0  # the sweeps in which the pilot run's slowest correlation fell by a factor e

    @property
    def kind(self) -> str:
        return "classic" if self.classic else "coordinate"

    @property
    def sweep_cost(self) -> float:
        dim = self.rates.shape[1]
        return (self.rates.nnz + 8 * dim) * (dim if self.classic else 1)

    def origin(self, chains: int) -> Floats:
        return np.zeros((chains, self.rates.shape[1]))

    def run(self, positions: Floats, draws: int, random: np.random.Generator, burn_in: int = 0) -> Floats:
        """Run the chains, move `positions` to their ends, and return the draws as (chain, draw, output)."""
        require_room(len(positions), draws, len(self.offsets))
        with native_job("sampling", "ask for fewer draws") as job:
            return _native.run_chains(
                self.slacks, self.rates, self.offsets, self.outputs, self.classic,
                burn_in, self.thin, draws, positions, seeds_for(len(positions), random), job,
            )  # fmt: skip

    def along(self, axes: Floats) -> "Walk":
        """Return the walk in the same body along other axes, which are the columns of `axes`."""
        rates, outputs = sparse.csc_array(self.rates @ axes), sparse.csr_array(self.outputs @ axes)
        return replace(self, rates=rates, outputs=outputs)


def require_room(chains: int, draws: int, variables: int) -> None:
    limits.require_room(
        8 * chains * draws * variables, "holding these draws", "ask for fewer draws or chains"
    )


def seeds_for(chains: int, random: np.random.Generator) -> NDArray[np.uint64]:
    return random.integers(1, 2**64, size=(chains, 4), dtype=np.uint64)
