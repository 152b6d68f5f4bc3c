"""The fourth kind of answer: quick at any size, and with no bound on its error."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import fmpq

from exactvol.analysis.knockout import caps_in, read_alpha, survival
from exactvol.approximation.propagation import Fit, fit
from exactvol.approximation.truncated_normal import truncated
from exactvol.choices import CAPS, MEASURES
from exactvol.display.frames import data_frame
from exactvol.display.markup import counted, html_report, text_report
from exactvol.display.notices import Noticed, noticed
from exactvol.errors import (
    ConvergenceWarning,
    InputError,
    require_choice,
    require_count,
    unknown,
    warn,
)
from exactvol.exact.rationals import to_float
from exactvol.geometry.measures import has_no_volume
from exactvol.geometry.polytope import Polytope, region_of
from exactvol.montecarlo.sampling.rounded import log_over_euclidean
from exactvol.reading.names import target_text
from exactvol.reading.numbers import rational
from exactvol.runtime.processes.timeout import run_with_timeout

_SHOWN_ROWS = 10
# A point that lies so few standard deviations beyond a bound is taken to be on it.
_ROUND_OFF = 1e-9
COLUMNS = ("Variable", "Approximate mean", "Approximate variance")


@dataclass(frozen=True, eq=False, repr=False)
class Approximation(Noticed):
    """A normal law fitted to a polytope, as `approximate` returns it. None of its figures has an error bar.

    Attributes
    ----------
    mean, variance : dict
        Each variable's approximate mean and variance, as floats, by name.
    log_volume : float
        The approximate natural logarithm of the volume.
    converged : bool
        Whether the fit settled. If it did not, no figure is to be trusted. If it did, they may still be far off.
    rounds : int
        The rounds that the fit took.
    dim : int
        The polytope's dimension, which is proven.
    measure : str
        Which volume is meant: "euclidean", "lattice" or "ambient".
    """

    mean: dict[str, float]
    variance: dict[str, float]
    log_volume: float
    converged: bool
    rounds: int
    dim: int
    measure: str
    _polytope: Polytope
    _fit: Fit
    _most_rounds: int
    _time_limit: float | None

    def pdf(self, variable: Any, points: Any) -> Any:
        """Return the approximate density of one variable.

        It is a normal density, cut off at the variable's declared bounds. It may reach past other ends of its range.

        Parameters
        ----------
        variable : str or sympy.Symbol
            The variable.
        points : number, str or array_like
            Where the density is wanted.

        Returns
        -------
        float or numpy.ndarray
            Floats in the shape of `points`.

        Raises
        ------
        InputError
            If the variable is unknown or constant, or the points are not numbers.
        """
        if (name := str(variable)) not in self.mean:
            raise unknown("variable", name, self.mean)
        if not (spread := math.sqrt(self.variance[name])):
            raise InputError(f"{name} is always {self.mean[name]:g}, so it has no density")
        given = np.asarray(points, object)
        values = [each if isinstance(each, float) else to_float(rational(each)) for each in given.flat]
        standard = (np.reshape(values, given.shape) - self.mean[name]) / spread
        region = region_of(self._polytope)
        shape = self._fit.shapes[position := region.positions[name]].copy()
        for side, (end, tighter) in enumerate(zip(region.bounds[position], (max, min), strict=True), 2):
            if end is not None:
                shape[side] = tighter(shape[side], (to_float(end) - self.mean[name]) / spread)
        precision, slope, low, high = shape
        inside = standard.clip(max(low, -1e100), min(high, 1e100))
        logarithms = inside * (slope - precision * inside / 2) - truncated(*shape[:, None]).log_mass[0]
        return (np.exp(logarithms) / spread * (np.abs(standard - inside) < _ROUND_OFF))[()]

    def log_ratio(self, target: Any, alpha: Any, *, caps: str = "declared") -> float:
        """Return the approximate natural logarithm of a knock-out ratio.

        It fits a second law to the part that survives, so it reaches ratios that no sample would see. Each call
        takes about as long as `approximate` did, under the same time limit.

        Parameters
        ----------
        target : str, sympy.Symbol, or a list of them
            The variable or group to knock out. Those of a list are knocked out together.
        alpha : number or str
            The share of each cap that is allowed, from 0 to 1. A negative floor shrinks by the same share.
        caps : {"declared", "feasible"}, default "declared"
            Whether a cap is the declared bound, where there is one, or the end of the variable's true range.

        Returns
        -------
        float
            It is at most 0. It is -inf only if it is proven that nothing of the full dimension survives.

        Raises
        ------
        InputError
            If the target is unknown, `alpha` is out of range, or `caps` is unknown.
        TimeLimitError
            If the time limit passes.

        Warns
        -----
        ConvergenceWarning
            If either fit has not converged.
        """
        require_choice("kind of caps", caps, CAPS)
        share, positions = read_alpha(alpha), region_of(self._polytope).members(target)
        value, converged = run_with_timeout(self._time_limit, lambda: self._log_ratio(positions, share, caps))
        if not converged:
            warn(
                _unconverged(f"the knock-out ratio of {target_text(target)}", self._most_rounds),
                ConvergenceWarning,
            )
        return value

    def _log_ratio(self, positions: list[int], alpha: fmpq, caps: str) -> tuple[float, bool]:
        region = region_of(self._polytope)
        if alpha == 1:
            return 0.0, True
        cuts = survival(caps_in(region.bounded_parametrisation(), region.bounds, positions, caps), alpha)
        part = region.with_relations(cuts)
        if part.parametrisation is None or part.parametrisation.dim < self.dim:
            return -math.inf, True
        found = fit(part, self._most_rounds)
        return min(found.log_volume - self._fit.log_volume, 0.0), found.converged and self.converged

    def to_frame(self) -> Any:
        """Return a pandas table with a row for each variable, which is also its index.

        Returns
        -------
        pandas.DataFrame
            The columns are `variable`, `approximate_mean` and `approximate_variance`.
        """
        columns = {
            "approximate_mean": list(self.mean.values()),
            "approximate_variance": list(self.variance.values()),
        }
        return data_frame({"variable": list(self.mean)} | columns, list(self.mean))

    def _rows(self) -> list[list[str]]:
        rows = rows_of(self, list(self.mean)[:_SHOWN_ROWS])
        if hidden := len(self.mean) - len(rows):
            rows.append([f"and {hidden} more", "", ""])
        return rows

    def __repr__(self) -> str:
        return text_report(heading(self), COLUMNS, self._rows())

    def _repr_html_(self) -> str:
        return html_report(heading(self), COLUMNS, self._rows())


def heading(found: Approximation) -> str:
    rounds = counted(found.rounds, "round")
    state = (
        f"It converged in {rounds}."
        if found.converged
        else f"NOT CONVERGED after {rounds}, so do not trust it."
    )
    return (
        f"Approximation by expectation propagation, with no error bar. {state}\n"
        f"The logarithm of the {found.dim}-dimensional {found.measure} volume is about {found.log_volume:.2f}."
    )


def rows_of(found: Approximation, names: list[str]) -> list[list[str]]:
    return [[name, f"{found.mean[name]:.4g}", f"{found.variance[name]:.3g}"] for name in names]


def _unconverged(what: str, rounds: int) -> str:
    return f"the approximation of {what} has not converged within {counted(rounds, 'round')}; raise rounds, or sample"


@noticed
def approximate(
    polytope: Polytope, *, measure: str = "euclidean", rounds: int = 500, time_limit: float | None = None
) -> Approximation:
    """Approximate every mean and variance, and the logarithm of the volume, by expectation propagation.

    It takes seconds with tens of thousands of variables. But nothing bounds its error, which is small on economies and
    large on some shapes; see docs/large.md.

    Parameters
    ----------
    polytope : Polytope
        It must be bounded and not empty.
    measure : {"euclidean", "lattice", "ambient"}, default "euclidean"
        Which volume is meant, as in `volume`. "lattice" needs every equation solved exactly, so it suits only
        polytopes of a few thousand variables at most.
    rounds : int, default 500
        The most rounds of refitting to try.
    time_limit : float, optional
        Seconds after which `TimeLimitError` is raised.

    Returns
    -------
    Approximation
        Its `log_ratio` approximates knock-out ratios.

    Raises
    ------
    InputError
        If an option is invalid.
    EmptyError, UnboundedError
        If the polytope is empty or unbounded.
    LimitError
        If the work passes a limit of docs/formats.md, or the time limit (`TimeLimitError`).

    Warns
    -----
    ConvergenceWarning
        If the fit has not converged.

    Examples
    --------
    >>> found = ev.approximate(catalogue.simplex(20))
    >>> round(found.mean["x1"], 4), round(found.log_volume, 1), found.converged
    (0.0476, -42.3, True)
    """
    region, most = region_of(polytope), require_count("rounds", rounds)
    require_choice("measure", measure, MEASURES)

    def compute() -> tuple[Fit, float, int]:
        found, space = fit(region, most), region.bounded_parametrisation()
        shift = -math.inf if has_no_volume(space, measure) else log_over_euclidean(region, measure)
        return found, found.log_volume + shift, space.dim

    found, log_volume, dim = run_with_timeout(time_limit, compute)
    if not found.converged:
        warn(_unconverged("this polytope", most), ConvergenceWarning)
    means, variances = (
        dict(zip(region.names, own.tolist(), strict=True)) for own in (found.means, found.variances)
    )
    return Approximation(
        means, variances, log_volume, found.converged, found.rounds, dim, measure,
        polytope, found, most, time_limit,
    )  # fmt: skip
