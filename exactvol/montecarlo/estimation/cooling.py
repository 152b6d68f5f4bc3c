"""A volume by Gaussian cooling. It suits bodies with many facets or dense rows.

The integral of exp(-precision |x|^2 / 2) over the body is found directly at a high precision, from the share of a
normal law that falls inside. Chains start at such draws, and the precision then falls to 0, where the integral is the
volume. Each chain gathers an importance weight whose mean is exactly the ratio of the two integrals, however slowly
it mixes, so there is no burn-in and the chains are independent.

B. Cousins and S. Vempala, "A practical volume algorithm", Mathematical Programming Computation 8(2), 133-160, 2016.

R. M. Neal, "Annealed importance sampling", Statistics and Computing 11(2), 125-139, 2001.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.special import logsumexp

from exactvol.montecarlo.estimation.schedule import LogVolume, Schedule
from exactvol.montecarlo.sampling.harmonic_billiard import isotropic_billiard, trajectory_work
from exactvol.montecarlo.sampling.rounded import slack_rates
from exactvol.reading.draws import Floats
from exactvol.runtime import progress

# The first law has this share of its mass inside.
_SHARE_INSIDE, _FEWEST_DIRECT_DRAWS = 0.2, 1000
# From one stage to the next, the precision plus the offset falls by this factor.
_STAGE_RATIO, _STAGE_OFFSET = 1.4, 0.25
_PILOT_CHAINS, _FIRST_PILOT_STEPS, _MOST_PILOT_STEPS, _PILOT_LOG_VARIANCE = 32, 8, 2**16, 2
# A chain's log weight is given at most this variance. Weights that vary more are skewed, and intervals then fall short.
_LOG_VARIANCE, _FEWEST_CHAINS, _MOST_CHAINS = 0.1, 24, 128
# The error that is reached is itself an estimate, so the aim is lower than what was asked for.
_AIM = 0.85
# Before the pilot run: the variance of one step for each dimension, the reflections likewise, and the pilot's own work.
_GUESSED_VARIANCE, _GUESSED_REFLECTIONS, _PILOT_WORK, _PILOT_STEPS_A_DIMENSION = 1.1, 0.3, 5e6, 150
_BATCH_FLOATS, _BATCH_WORK = 1_000_000, 2e8


class GaussianCooling(Schedule):
    """The billiard walk in {v : 1 + v >= 0, 1 + others @ v >= 0}, under ever wider normal laws."""

    def __init__(self, others: Any, error: float, random: np.random.Generator) -> None:
        self.others, self.random = others, random
        self.variance = (_AIM * error) ** 2
        self.chains = min(max(_FEWEST_CHAINS, int(_LOG_VARIANCE / self.variance)), _MOST_CHAINS)
        self.variance = min(self.variance, _LOG_VARIANCE / self.chains)
        self.pilot_steps = 0
        rows, dim = others.shape
        steps = dim * (_GUESSED_VARIANCE / self.variance + _PILOT_STEPS_A_DIMENSION)
        self.work = _PILOT_WORK + steps * trajectory_work(rows + dim, dim, _GUESSED_REFLECTIONS * dim)

    def _prepare(self) -> None:
        self.walk, self.log_jacobian = isotropic_billiard(slack_rates(self.others), self.random)
        gauges = np.concatenate(
            [self.walk.gauges(batch) for batch in self._normal_draws(_FEWEST_DIRECT_DRAWS)]
        )
        self.first = float(np.quantile(gauges, _SHARE_INSIDE)) ** 2
        stages = math.ceil(math.log1p(self.first / _STAGE_OFFSET) / math.log(_STAGE_RATIO))
        inner = np.geomspace(self.first + _STAGE_OFFSET, _STAGE_OFFSET, stages + 1)[1:-1] - _STAGE_OFFSET
        self.stages = list(pairwise([self.first, *inner.tolist(), 0.0]))

    def _normal_draws(self, count: int) -> Iterator[Any]:
        batch = max(1, _BATCH_FLOATS // self.walk.walls)
        for done in range(0, count, batch):
            yield self.random.standard_normal((min(batch, count - done), self.walk.dim), np.float32)

    def _draws_inside(self, count: int) -> Iterator[tuple[int, Floats]]:
        """Draw from the first normal law in batches, and yield each one's size and its draws that are in the body."""
        root = math.sqrt(self.first)
        for batch in self._normal_draws(count):
            yield len(batch), batch[self.walk.gauges(batch) < root].astype(float) / root

    def _starts(self, chains: int) -> Floats:
        found = np.zeros((0, self.walk.dim))
        while len(found) < chains:
            found = np.vstack([found, *(inside for _, inside in self._draws_inside(6 * chains))])
        return found[:chains]

    def extend_pilot(self) -> None:
        if not self.pilot_steps:
            self._prepare()
        self.pilot_steps = 2 * self.pilot_steps or _FIRST_PILOT_STEPS + self.walk.dim // 8
        positions = self._starts(_PILOT_CHAINS)
        with progress.summarised(lambda: progress.report("planning the cooling")):
            runs = [self.walk.run(positions, self.pilot_steps, self.random, *stage) for stage in self.stages]
        variances = np.array([log_weights.var(ddof=1) for log_weights, _ in runs])
        # The direct draws come first. A stage's variance falls as the inverse of its steps.
        unit_variances = np.append(1 / _SHARE_INSIDE - 1, self.pilot_steps * variances)
        self.unit_works = np.array(
            [trajectory_work(self.walk.walls, self.walk.dim, 0), *(work for _, work in runs)]
        )
        # This is Neyman's allocation, which gives the variance for the least work.
        length = np.sqrt(unit_variances * self.unit_works).sum()
        self.counts = np.sqrt(unit_variances / self.unit_works) * length / self.variance
        self.work = length**2 / self.variance if self.pilot_steps < _MOST_PILOT_STEPS else math.inf
        # Until then the chains lag behind the laws, and the stages' variances say too little.
        self.is_planned = variances.sum() < _PILOT_LOG_VARIANCE

    def measure(self) -> LogVolume:
        draws = max(_FEWEST_DIRECT_DRAWS, math.ceil(self.counts[0]))
        steps = [max(_FIRST_PILOT_STEPS, math.ceil(count / self.chains)) for count in self.counts[1:]]
        works = self.chains * self.unit_works[1:]
        done, total, hits = 0.0, float(draws * self.unit_works[0] + works @ steps), 0
        for size, inside in self._draws_inside(draws):
            hits, done = hits + len(inside), done + size * float(self.unit_works[0])
            progress.report("estimating the volume", done, total)
        positions, log_weights = self._starts(self.chains), np.zeros(self.chains)
        with progress.summarised(lambda: progress.report("estimating the volume", done, total)):
            for (first, last), count, work in zip(self.stages, steps, works.tolist(), strict=True):
                batch = math.ceil(_BATCH_WORK / work)
                for begun in range(0, count, batch):
                    ended = min(count, begun + batch)
                    precisions = (last + (first - last) * (1 - step / count) for step in (begun, ended))
                    log_weights += self.walk.run(positions, ended - begun, self.random, *precisions)[0]
                    done += (ended - begun) * work
                    progress.report("sampling", done, total)
        log_ratio = logsumexp(log_weights) - math.log(self.chains)
        log_integral = self.walk.dim / 2 * math.log(2 * math.pi / self.first) + math.log(hits / draws)
        of_chains = float(np.exp(log_weights - log_ratio).var(ddof=1)) / self.chains
        variance = of_chains + 1 / hits - 1 / draws
        # The variance of the direct draws is as good as known, which adds degrees of freedom (Welch, Satterthwaite).
        freedom = (self.chains - 1) / max(of_chains / variance, 1e-3) ** 2
        return LogVolume(float(self.log_jacobian + log_integral + log_ratio), math.sqrt(variance), freedom)
