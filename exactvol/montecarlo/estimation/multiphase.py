"""The estimate of a volume, by whichever schedule a pilot run finds cheaper."""

import math
from dataclasses import dataclass

from scipy.special import stdtrit
from threadpoolctl import threadpool_limits

from exactvol.choices import MEASURES
from exactvol.display.notices import noticed
from exactvol.errors import InputError, quoted, require_choice, warn
from exactvol.geometry.measures import has_no_volume
from exactvol.geometry.polytope import Polytope, region_of
from exactvol.montecarlo.estimation.cooling import GaussianCooling
from exactvol.montecarlo.estimation.schedule import LogVolume, cheapest
from exactvol.montecarlo.estimation.simplex_phases import SimplexPhases
from exactvol.montecarlo.sampling.rounded import log_jacobian, others_in
from exactvol.results.estimate import Estimate
from exactvol.runtime.kernels import APPROXIMATION
from exactvol.runtime.randomness import Seed, generator

SCHEDULES = (SimplexPhases, GaussianCooling)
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
        if self.dim < 0:
            return "Estimate 0 of the volume, as the set is empty"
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


def _from_logarithm(found: LogVolume, dim: int, measure: str) -> VolumeEstimate:
    def exp(x: float) -> float:
        return math.exp(x) if x < 709 else math.inf

    value, stderr, degrees_of_freedom = found
    reach = float(stdtrit(degrees_of_freedom, 0.975)) * stderr if stderr else 0.0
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

    Pilot runs choose between phases from an enclosing simplex, and Gaussian cooling with a billiard walk.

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
        return _from_logarithm(LogVolume(-math.inf if is_null else 0.0, 0.0, 0), polytope.dim, measure)
    space = region_of(polytope).bounded_parametrisation()
    if reason := why_too_slow(polytope):
        warn(reason)
    with threadpool_limits(1):
        log_unit = log_jacobian(region_of(polytope), measure)
        others = others_in(space)
        found = cheapest([schedule(others, error, random) for schedule in SCHEDULES]).measure()
    return _from_logarithm(found._replace(value=float(found.value + log_unit)), polytope.dim, measure)
