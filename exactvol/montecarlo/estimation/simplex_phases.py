"""A volume as a product of ratios, from an enclosing simplex down to the body. It suits bodies with few or sparse rows.

In the rounded body, d of the facets and one more plane make a simplex of known volume. The other
facets start far outside it and move in, by steps that each keep a good share of the volume.

Sampling the ratios of nested bodies is the multiphase method of:
M. Dyer, A. Frieze and R. Kannan, "A random polynomial-time algorithm for approximating the volume of convex
bodies", Journal of the ACM 38(1), 1-17, 1991.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import log_ndtr

from exactvol.errors import ExactvolError
from exactvol.montecarlo.estimation.schedule import LogVolume, Schedule
from exactvol.montecarlo.sampling.diagnostics import lag_correlation
from exactvol.montecarlo.sampling.hit_and_run import Walk
from exactvol.montecarlo.sampling.rounded import slack_rates
from exactvol.reading.draws import Floats
from exactvol.runtime import progress
from exactvol.runtime.caching import cached_property

_CHAINS, _PILOT_DRAWS, _BURN_IN_DRAWS, _FEWEST_DRAWS, _MOST_THIN = 32, 40, 12, 100, 2**16
_KEPT_PER_PHASE, _FIRST_LEVEL = 0.25, 1e12
_BATCH_FLOATS = 4_000_000
# The work for each rate in a sweep, for each rate in a draw's slacks, for each of those slacks, and for a draw.
_WORK_A_RATE, _WORK_AN_OUTPUT_RATE, _WORK_AN_OUTPUT, _WORK_A_DRAW = 0.3, 0.15, 2, 40


class _Phase(NamedTuple):
    level: float  # how far the other facets are moved out
    thin: int
    next_level: float


class SimplexPhases(Schedule):
    """Coordinate hit-and-run in {v : 1 + v >= 0, 1 + level + others @ v >= 0}, as the level falls to 0."""

    def __init__(self, others: Any, error: float, random: np.random.Generator) -> None:
        self.others, self.error, self.random = others, error, random
        self.dim = others.shape[1]
        self.positions = np.zeros((_CHAINS, self.dim))
        self.phases: list[_Phase] = []
        self.level, self.thin = _FIRST_LEVEL, 1
        # In the simplex the coordinates have about unit variance. The guess takes the rows as independent and normal.
        lengths = np.sqrt((others * others).sum(axis=1)).clip(1e-9)
        self.guessed_phases = max(1, log_ndtr(1 / lengths).sum() / math.log(_KEPT_PER_PHASE))
        self._forecast(self.guessed_phases, self.guessed_phases)

    @cached_property
    def _side(self) -> float:
        """The length of the simplex's edges along the axes."""
        from scipy.optimize import linprog

        rows, dim = self.others.shape
        farthest = linprog(-np.ones(dim), A_ub=-self.others, b_ub=np.ones(rows), bounds=(-1, None))
        if not farthest.success:
            raise ExactvolError(f"could not enclose the polytope in a simplex: {farthest.message}")
        # The margin dwarfs the solver's tolerance, and leaves even a simplex something to estimate.
        return (dim - farthest.fun) * (1 + 0.1 / dim)

    @cached_property
    def _walk(self) -> Walk:
        lid = -np.ones((1, self.dim)) / (self._side - self.dim)
        rates = sparse.vstack([slack_rates(self.others), lid], format="csc")
        return Walk(np.ones(rates.shape[0]), rates, np.ones(self.others.shape[0]), self.others)

    def _draws(self, phases: float) -> int:
        """Return how many draws each chain needs in each phase."""
        variance_per_draw = 1.5 * phases * (1 - _KEPT_PER_PHASE) / _KEPT_PER_PHASE
        return max(_FEWEST_DRAWS, math.ceil(variance_per_draw / self.error**2 / _CHAINS))

    def _forecast(self, phases: float, sweeps: float) -> None:
        """Set the work of so many phases, whose thinnings add up to `sweeps`."""
        rows, rates = self.others.shape[0], self.others.nnz
        sweep = _WORK_A_RATE * (rates + 10 * self.dim)
        output = _WORK_AN_OUTPUT_RATE * rates + _WORK_AN_OUTPUT * rows + _WORK_A_DRAW
        self.work = _CHAINS * self._draws(phases) * (sweeps * sweep + phases * output)

    def _overshoots(self, level: float, thin: int, draws: int) -> Iterator[Floats]:
        """Run the chains at a level, and yield how far the draws lie beyond the other facets, as (chain, draw)."""
        if level == _FIRST_LEVEL:
            # From any other start, the slack that is left over spreads too slowly among the coordinates.
            self.positions = self._side * self.random.dirichlet(np.ones(self.dim + 1), _CHAINS)[:, 1:] - 1
        slacks = self._walk.slacks.copy()
        slacks[self.dim : -1] += level
        reach = (-(self._walk.rates @ self.positions.T) / slacks[:, None]).max(axis=0)
        self.positions /= np.maximum(1, 1.001 * reach)[:, None]
        walk = replace(self._walk, slacks=slacks, thin=thin)
        walk.run(self.positions, 0, self.random, _BURN_IN_DRAWS * thin)
        batch = max(1, _BATCH_FLOATS // (_CHAINS * len(walk.offsets)))
        for done in range(0, draws, batch):
            yield -walk.run(self.positions, min(batch, draws - done), self.random).min(axis=2)

    def extend_pilot(self) -> None:
        with progress.summarised(partial(progress.report, "planning the phases", len(self.phases))):
            progress.report("sampling")
            overshoots = np.hstack(list(self._overshoots(self.level, self.thin, _PILOT_DRAWS)))
        correlation = lag_correlation(overshoots[:, :, None])
        if correlation > 0.5:
            self.thin *= 2
        else:
            next_level = max(0.0, float(np.quantile(overshoots, _KEPT_PER_PHASE)))
            self.phases.append(_Phase(self.level, self.thin, next_level))
            self.level, self.thin = next_level, self.thin if correlation > 0.1 else max(1, self.thin // 2)
        self.is_planned = self.level == 0
        left = 0 if self.is_planned else max(1, self.guessed_phases - len(self.phases))
        self._forecast(len(self.phases) + left, sum(phase.thin for phase in self.phases) + left * self.thin)
        if self.thin > _MOST_THIN:
            self.work = math.inf

    def measure(self) -> LogVolume:
        draws, done = self._draws(len(self.phases)), 0
        total = draws * sum(phase.thin for phase in self.phases)
        log_volume, influence = self.dim * math.log(self._side) - math.lgamma(self.dim + 1), np.zeros(_CHAINS)
        with progress.summarised(lambda: progress.report("estimating the volume", done, total)):
            for level, thin, next_level in self.phases:
                kept = np.zeros(_CHAINS)
                for overshoots in self._overshoots(level, thin, draws):
                    kept += (overshoots <= next_level).sum(axis=1)
                    done += thin * overshoots.shape[1]
                    progress.report("sampling", done, total)
                log_volume += math.log(kept.mean() / draws)
                influence += kept / kept.mean()
        return LogVolume(log_volume, float(influence.std(ddof=1) / math.sqrt(_CHAINS)), _CHAINS - 1)
