"""Absolute volume as a product of ratios, from an enclosing simplex down to the polytope.

In the rounded body, d of the facets and one more plane make a simplex of known volume. The other
facets start far outside it and move in, by steps that each keep a good share of the volume.

Sampling the ratios of nested bodies is the multiphase method of:
M. Dyer, A. Frieze and R. Kannan, "A random polynomial-time algorithm for approximating the volume of convex
bodies", Journal of the ACM 38(1), 1-17, 1991.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.optimize import linprog
from scipy.special import stdtrit
from threadpoolctl import threadpool_limits

from exactvol.choices import MEASURES
from exactvol.display.notices import noticed
from exactvol.errors import ExactvolError, InputError, quoted, require_choice, warn
from exactvol.geometry.measures import has_no_volume
from exactvol.geometry.parametrisation import Parametrisation
from exactvol.geometry.polytope import Polytope, region_of
from exactvol.montecarlo.sampling.diagnostics import lag_correlation
from exactvol.montecarlo.sampling.hit_and_run import Walk
from exactvol.montecarlo.sampling.rounded import log_jacobian, others_in, slack_rates
from exactvol.montecarlo.sampling.walks import walk_in
from exactvol.reading.draws import Floats
from exactvol.results.estimate import Estimate
from exactvol.runtime import progress
from exactvol.runtime.kernels import APPROXIMATION
from exactvol.runtime.randomness import Seed, generator

_CHAINS, _PILOT_DRAWS, _BURN_IN_DRAWS = 32, 40, 12
_KEPT_PER_PHASE = 0.25
_BATCH_FLOATS = 4_000_000
_MANY_RATES, _MANY_SLACKS = 50_000, 30


@dataclass(frozen=True, repr=False)
class VolumeEstimate(Estimate):
    """An estimated volume, as `estimate_volume` returns it.

    Attributes
    ----------
    value : float
        The estimate. It is infinite or 0 if it is beyond the range of floats, but `log_value` still holds.
    stderr : float
        Its standard error.
    interval : tuple of float
        The ends of a 95% confidence interval.
    log_value : float
        The natural logarithm of the estimate.
    log_stderr : float
        The standard error of that logarithm, which is the relative standard error of `value`.
    log_interval : tuple of float
        The natural logarithms of the interval's ends.
    dim : int
        The polytope's dimension.
    measure : str
        Which volume was estimated: "euclidean", "lattice" or "ambient".
    """

    log_value: float
    log_stderr: float
    log_interval: tuple[float, float]
    dim: int
    measure: str

    def __repr__(self) -> str:
        low, high = map(exponential_text, self.log_interval)
        return (
            f"Estimate {exponential_text(self.log_value)} ± {self.log_stderr:.2%} (95% interval {low} to {high}) "
            f"of the {self.dim}-dimensional {self.measure} volume"
        )


def exponential_text(logarithm: float, digits: int = 5) -> str:
    if abs(logarithm) < 700 or math.isinf(logarithm):
        return f"{math.exp(logarithm):.{digits}g}"
    exponent = math.floor(logarithm / math.log(10))
    return f"{math.exp(logarithm - exponent * math.log(10)):.{digits}g}e{exponent:+}"


def _from_logarithm(value: float, stderr: float, dim: int, measure: str) -> VolumeEstimate:
    def exp(x: float) -> float:
        return math.exp(x) if x < 709 else math.inf

    reach = float(stdtrit(_CHAINS - 1, 0.975)) * stderr
    low, high = value - reach, value + reach
    return VolumeEstimate(
        exp(value), exp(value) * stderr, (exp(low), exp(high)), value, stderr, (low, high), dim, measure
    )


def why_too_slow(polytope: Polytope) -> str:
    """Say so if a large system's every step would move many slacks, since each of many phases then mixes slowly."""
    system = region_of(polytope).sparse_system
    if (
        system
        and system.is_bounded
        and system.dim
        and others_in(system).nnz > max(_MANY_RATES, _MANY_SLACKS * system.dim)
    ):
        return f"estimating the volume of so large a polytope would take very long; try {APPROXIMATION}"
    return ""


@noticed
def estimate_volume(
    polytope: Polytope, rng: Seed = 0, *, measure: str = "euclidean", error: float = 0.02
) -> VolumeEstimate:
    """Estimate a polytope's volume by sampling, which can reach sets too large for `volume`.

    Parameters
    ----------
    polytope : Polytope
        It must be bounded. The empty set has volume 0.
    rng : int, numpy.random.Generator or None, default 0
        The seed or the source of the random numbers. None gives new ones each time.
    measure : {"euclidean", "lattice", "ambient"}, default "euclidean"
        Which volume is meant, as in `volume`.
    error : float, default 0.02
        The relative standard error to aim at, at least 0.00001 and below 1. The work grows with its inverse
        square.

    Returns
    -------
    VolumeEstimate
        The estimate, with the standard error that was reached and a 95% interval.

    Raises
    ------
    InputError
        If `measure` is unknown, `error` is out of range, or `rng` is no seed.
    UnboundedError
        If the polytope is unbounded.
    ExactvolError
        If the chains do not mix, or the polytope's scales are beyond floating point.

    Warns
    -----
    UserWarning
        If the polytope is so large that `approximate` would serve far better.

    Examples
    --------
    >>> estimate = ev.estimate_volume(catalogue.cube(5), rng=0)
    >>> abs(estimate.value - 1) < 4 * estimate.stderr
    True
    """
    region_of(polytope)
    require_choice("measure", measure, MEASURES)
    if not (isinstance(error, int | float) and 1e-5 <= error < 1):
        raise InputError(f"error must be between 0.00001 and 1, not {quoted(error)}")
    random = generator(rng)
    if (is_null := has_no_volume(region_of(polytope).parametrisation, measure)) or polytope.dim == 0:
        return _from_logarithm(-math.inf if is_null else 0.0, 0.0, polytope.dim, measure)
    space = region_of(polytope).bounded_parametrisation()
    if reason := why_too_slow(polytope):
        warn(reason)
    with threadpool_limits(1):
        log_unit = log_jacobian(region_of(polytope), measure)
        phases = _Phases(space, random)
        log_share, stderr = phases.measure(error)
        logarithm = phases.log_simplex + log_share + log_unit
    return _from_logarithm(logarithm, stderr, polytope.dim, measure)


class _Phases:
    def __init__(self, space: Parametrisation, random: np.random.Generator) -> None:
        others, dim = others_in(space), space.dim
        self.random, self.dim = random, dim
        farthest = linprog(-np.ones(dim), A_ub=-others, b_ub=np.ones(others.shape[0]), bounds=(-1, None))
        if not farthest.success:
            raise ExactvolError(f"could not enclose the polytope in a simplex: {farthest.message}")
        # The margin dwarfs the solver's tolerance, and leaves even a simplex something to estimate.
        side = (dim - farthest.fun) * (1 + 0.1 / dim)
        self.log_simplex = dim * math.log(side) - math.lgamma(dim + 1)
        rates = sparse.vstack([slack_rates(others), -np.ones((1, dim)) / (side - dim)], format="csc")
        walk = Walk(np.ones(rates.shape[0]), rates, np.ones(others.shape[0]), others)
        axes = walk_in(space, "coordinate")[1]
        self.walk = walk if axes is None else walk.along(axes)
        self.positions = walk.origin(_CHAINS)

    def _at(self, level: float, thin: int) -> Walk:
        """Return the walk with the other facets moved out by `level`, and pull the chains inside its body."""
        slacks = self.walk.slacks.copy()
        slacks[self.dim : -1] += level
        reach = (-(self.walk.rates @ self.positions.T) / slacks[:, None]).max(axis=0)
        self.positions /= np.maximum(1, 1.001 * reach)[:, None]
        return replace(self.walk, slacks=slacks, thin=thin)

    def _overshoots(self, walk: Walk, draws: int) -> Floats:
        """Run the chains, and return how far each draw lies beyond the other facets, as (chain, draw)."""
        batch = max(1, _BATCH_FLOATS // (_CHAINS * len(walk.offsets)))
        with progress.listening(None):
            walk.run(self.positions, 0, self.random, _BURN_IN_DRAWS * walk.thin)
            parts = [
                -walk.run(self.positions, min(batch, draws - done), self.random).min(axis=2)
                for done in range(0, draws, batch)
            ]
        return np.concatenate(parts, axis=1)

    def _schedule(self) -> list[tuple[float, int, float]]:
        """Plan the (level, thinning, next level) of each phase, by a pilot run that is not reused."""
        phases: list[tuple[float, int, float]] = []
        level, thin = 1e12, 1
        while level > 0:
            progress.report("planning the phases", len(phases))
            overshoots = self._overshoots(self._at(level, thin), _PILOT_DRAWS)
            correlation = lag_correlation(overshoots[:, :, None])
            if correlation > 0.5:
                thin *= 2
                if thin > 2**16:
                    raise ExactvolError("the chains do not mix, so the volume cannot be estimated")
                continue
            following = max(0.0, float(np.quantile(overshoots, _KEPT_PER_PHASE)))
            phases.append((level, thin, following))
            level, thin = following, thin if correlation > 0.1 else max(1, thin // 2)
        return phases

    def measure(self, error: float) -> tuple[float, float]:
        """Estimate the log of the polytope's share of the simplex, and its error from the chains' spread."""
        phases = self._schedule()
        variance_per_draw = 1.5 * len(phases) * (1 - _KEPT_PER_PHASE) / _KEPT_PER_PHASE
        draws = max(100, math.ceil(variance_per_draw / error**2 / _CHAINS))
        log_share, influence = 0.0, np.zeros(_CHAINS)
        for done, (level, thin, following) in enumerate(phases):
            progress.report("estimating the volume", done, len(phases))
            kept = (self._overshoots(self._at(level, thin), draws) <= following).mean(axis=1)
            log_share += math.log(kept.mean())
            influence += kept / kept.mean()
        return log_share, float(influence.std(ddof=1) / math.sqrt(_CHAINS))
