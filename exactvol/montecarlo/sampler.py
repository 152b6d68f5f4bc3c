"""Uniform draws from a polytope."""

import warnings
from dataclasses import dataclass, field, replace

import numpy as np

from exactvol.display.markup import counted, html_report
from exactvol.errors import MixingWarning, listing, require_choice, require_count, unknown
from exactvol.exact.numbers import to_float
from exactvol.geometry.polytope import Polytope, region_of
from exactvol.montecarlo.draws import FEWEST_EFFECTIVE, RHAT_LIMIT, effective_size, lag_correlation, rhat
from exactvol.montecarlo.walks import BURN_IN_DRAWS, WALKS, require_room, walk_in
from exactvol.reading.draws import Floats
from exactvol.runtime.caching import cached_property
from exactvol.runtime.randomness import Seed, generator


@dataclass(frozen=True, eq=False, repr=False)
class Samples:
    """Draws as (chain, draw, variable), with diagnostics by name; these are NaN for a constant."""

    draws: Floats
    names: tuple[str, ...]
    walk: str
    thin: int
    burn_in: int
    _constants: frozenset[str] = field(default_factory=frozenset)

    def __getitem__(self, name: str) -> Floats:
        """One variable's draws, as (chain, draw)."""
        if name not in self.names:
            raise unknown("variable", name, self.names)
        return self.draws[:, :, self.names.index(name)]

    def _by_name(self, values: Floats) -> dict[str, float]:
        return dict(zip(self.names, values.tolist(), strict=True))

    @cached_property
    def mean(self) -> dict[str, float]:
        """The estimated mean."""
        return self._by_name(self.draws[0, 0] + (self.draws - self.draws[0, 0]).mean(axis=(0, 1)))

    @cached_property
    def stderr(self) -> dict[str, float]:
        """The standard error of the mean, allowing for autocorrelation; 0 for a constant."""
        errors = self.draws.std(axis=(0, 1)) / np.sqrt(effective_size(self.draws))
        return self._by_name(errors) | dict.fromkeys(self._constants, 0.0)

    @cached_property
    def ess(self) -> dict[str, float]:
        """The bulk effective sample size."""
        return self._by_name(effective_size(self.draws, "bulk"))

    @cached_property
    def rhat(self) -> dict[str, float]:
        """The rank-normalised split R-hat."""
        return self._by_name(rhat(self.draws))

    @property
    def unmixed(self) -> tuple[str, ...]:
        """The variables with an R-hat over 1.05, or fewer than 200 effective draws."""
        varying = (name for name in self.names if name not in self._constants)
        return tuple(
            name
            for name in varying
            if not (self.rhat[name] <= RHAT_LIMIT and self.ess[name] >= FEWEST_EFFECTIVE)
        )

    def __repr__(self) -> str:
        chains, draws, variables = self.draws.shape
        sizes = counted(chains, "chain"), counted(draws, "draw"), counted(variables, "variable")
        return f"{' of '.join(sizes)}, by {self.walk} hit-and-run"

    def _repr_html_(self) -> str:
        return html_report(repr(self), DIAGNOSTICS, diagnostic_rows(self))


DIAGNOSTICS = ("Variable", "Estimated mean", "Standard error", "ESS", "R-hat")


def diagnostic_rows(samples: Samples) -> list[list[str]]:
    return [
        [name, f"{samples.mean[name]:.6g}"]
        + (
            ["constant", "", ""]
            if name in samples._constants
            else [f"{samples.stderr[name]:.2g}", f"{samples.ess[name]:,.0f}", f"{samples.rhat[name]:.3f}"]
        )
        for name in samples.names
    ]


def sample(
    polytope: Polytope,
    draws: int = 1000,
    chains: int = 4,
    rng: Seed = 0,
    *,
    walk: str = "coordinate",
    thin: int | None = None,
    burn_in: int | None = None,
) -> Samples:
    """Draw uniformly by "coordinate" or "classic" hit-and-run; `thin` and `burn_in` count sweeps of dim steps.

    >>> ev.sample(catalogue.simplex(3), 500, chains=4, rng=0).draws.shape
    (4, 500, 3)
    """
    require_choice("walk", walk, WALKS)
    draws, chains, random = require_count("draws", draws), require_count("chains", chains), generator(rng)
    chart = region_of(polytope).bounded_chart()
    require_room(chains, draws, len(polytope.names))
    constants = frozenset(
        name for name, form in zip(polytope.names, chart.variables, strict=True) if not form.terms
    )
    if chart.body.dim == 0:
        point = [to_float(form.constant) for form in chart.variables]
        return Samples(np.tile(point, (chains, draws, 1)), polytope.names, walk, 0, 0, constants)
    plan, _ = walk_in(chart, walk)
    burn_in = BURN_IN_DRAWS * plan.thin if burn_in is None else require_count("burn_in", burn_in, 0)
    plan = plan if thin is None else replace(plan, thin=require_count("thin", thin))
    samples = Samples(
        plan.run(plan.origin(chains), draws, random, burn_in),
        polytope.names,
        walk,
        plan.thin,
        burn_in,
        constants,
    )
    if _looks_unmixed(samples.draws) and samples.unmixed:
        warnings.warn(
            f"the chains have not mixed for {listing(samples.unmixed, 5)}, so do not trust estimates from them; "
            "draw more, or raise thin",
            MixingWarning,
            stacklevel=2,
        )
    return samples


def _looks_unmixed(draws: Floats) -> bool:
    """A cheap screen, since the full diagnostics cost far more than the sampling."""
    chains, length, _ = draws.shape
    if chains * length < 1.5 * FEWEST_EFFECTIVE or length < 4:
        return True
    spaced = draws[:, :: max(1, length // 250)]
    correlation = max(lag_correlation(spaced), 0)
    return spaced.shape[1] * (1 - correlation) / (1 + correlation) < max(50, 1.5 * FEWEST_EFFECTIVE / chains)
