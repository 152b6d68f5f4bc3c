"""Uniform draws from a polytope."""

import numbers
import warnings
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from exactvol.choices import WALKS
from exactvol.display.frames import data_frame, pandas
from exactvol.display.markup import counted, html_report
from exactvol.display.notices import shows_notice
from exactvol.errors import MixingWarning, listing, require_choice, require_count, unknown
from exactvol.exact.rationals import ONE, to_float
from exactvol.geometry.parametrisation import Parametrisation
from exactvol.geometry.polytope import Polytope, region_of
from exactvol.geometry.sparse.system import SparseSystem
from exactvol.montecarlo.sampling.diagnostics import FEWEST_EFFECTIVE, RHAT_LIMIT, Diagnostics, diagnose
from exactvol.montecarlo.sampling.hit_and_run import require_room
from exactvol.montecarlo.sampling.lifted import Draws, LiftedDraws
from exactvol.montecarlo.sampling.piecewise import OnDraws
from exactvol.montecarlo.sampling.walks import BURN_IN_DRAWS, walk_in
from exactvol.reading.draws import Floats
from exactvol.runtime import limits
from exactvol.runtime.caching import cached_property
from exactvol.runtime.randomness import Seed, generator

# The screen looks at about this many draws, and passes a variable only by a wide margin.
_SCREENED_DRAWS, _SCREENED_A_CHAIN, _MARGIN = 1000, 100, 1.5


class _WholeDraws:
    """The field `draws`, which writes lifted draws out in full when it is first read."""

    def __get__(self, samples: Any, owner: type | None = None) -> Any:
        if samples is None:
            return self
        if isinstance(held := held_draws(samples), LiftedDraws):
            held = vars(samples)["draws"] = held.whole()
        return held

    def __set__(self, samples: Any, draws: Draws) -> None:
        vars(samples)["draws"] = draws


def held_draws(samples: "Samples") -> Draws:
    """Return the draws as they are kept, without writing them out."""
    return vars(samples)["draws"]


@shows_notice
@dataclass(frozen=True, eq=False, repr=False)
class Samples:
    """Uniform draws from a polytope and their diagnostics, as `sample` returns them.

    Attributes
    ----------
    draws : numpy.ndarray
        Floats in the shape (chain, draw, variable). A large sparse system keeps only the variables that fix the
        rest, and writes this array out when it is first read. Indexing and `samples=` do without it.
    names : tuple of str
        The variables, in the order of the last axis.
    walk : str
        "coordinate", "classic" or "billiard".
    thin : int
        The sweeps from one draw to the next. A sweep moves each dimension once.
    burn_in : int
        The sweeps that were discarded at the start of each chain.
    """

    draws: Floats
    names: tuple[str, ...]
    walk: str
    thin: int
    burn_in: int
    _constants: frozenset[str] = field(default_factory=frozenset)
    # For each variable, one that it follows and at what rate, so that their diagnostics are found once.
    _representatives: Sequence[tuple[int, float]] = ()
    _polytope: Polytope | None = None

    def __getitem__(self, key: Any) -> Floats:
        """Return the draws of a variable, a polynomial or a group.

        Parameters
        ----------
        key : str or sympy.Expr, or a list of them
            A variable, a group's name, or a polynomial such as "x^2 + y".

        Returns
        -------
        numpy.ndarray
            Floats in the shape (chain, draw), or (chain, draw, member) for a group or a list.

        Raises
        ------
        InputError
            If `key` is none of these.
        """
        draws = held_draws(self)
        if isinstance(key, str) and key in self._positions:
            return draws[:, :, self._positions[key]]
        if isinstance(key, list):
            return np.dstack([self[member] for member in key])
        if self._polytope is None or isinstance(key, numbers.Number | slice):
            raise unknown("variable", key, self.names)
        region = region_of(self._polytope)
        if isinstance(key, str) and key in region.groups:
            return draws[:, :, [region.positions[member] for member in region.groups[key]]]
        return OnDraws(region.bounded_parametrisation(), draws).polynomial(region.polynomials([key])[0])

    def __contains__(self, name: object) -> bool:
        return name in self.names or (self._polytope is not None and name in list(self._polytope.groups))

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self.names)}

    def _by_name(self, values: Floats) -> dict[str, float]:
        return dict(zip(self.names, values.tolist(), strict=True))

    @cached_property
    def _diagnostics(self) -> Diagnostics:
        representatives, rates = map(
            np.array, zip(*self._representatives or enumerate([1.0] * len(self.names)), strict=True)
        )
        distinct, places = np.unique(representatives, return_inverse=True)
        shift, spread, *rest = (each[places] for each in diagnose(held_draws(self), distinct.tolist()))
        return Diagnostics(shift * rates, spread * abs(rates), *rest)

    @cached_property
    def mean(self) -> dict[str, float]:
        """Each variable's estimated mean, by name."""
        return self._by_name(held_draws(self)[:1, :1][0, 0, :] + self._diagnostics.shift)

    @cached_property
    def stderr(self) -> dict[str, float]:
        """The standard error of each variable's mean, allowing for autocorrelation; 0 for a constant."""
        errors = self._diagnostics.spread / np.sqrt(self._diagnostics.ess_mean)
        return self._by_name(errors) | dict.fromkeys(self._constants, 0.0)

    @cached_property
    def ess(self) -> dict[str, float]:
        """Each variable's bulk effective sample size, by name; NaN for a constant."""
        return self._by_name(self._diagnostics.ess_bulk)

    @cached_property
    def rhat(self) -> dict[str, float]:
        """Each variable's rank-normalised split R-hat, by name; NaN for a constant."""
        return self._by_name(self._diagnostics.rhat)

    @property
    def unmixed(self) -> tuple[str, ...]:
        """The variables with an R-hat over 1.05, or fewer than 200 effective draws."""
        pairs = zip(self.names, _have_mixed(self._diagnostics), strict=True)
        return tuple(name for name, has_mixed in pairs if not has_mixed and name not in self._constants)

    @property
    def notice(self) -> str:
        """That of the polytope, which says so if it is a collapsed economy."""
        return "" if self._polytope is None else self._polytope.notice

    def to_frame(self, diagnostics: bool = False) -> Any:
        """Return a pandas table of the draws, or of each variable's diagnostics.

        Parameters
        ----------
        diagnostics : bool, default False
            Whether to give the diagnostics instead of the draws.

        Returns
        -------
        pandas.DataFrame
            The draws are indexed by chain and draw, with a column for each variable. The diagnostics are
            indexed by variable, with the columns `variable`, `estimated_mean`, `stderr`, `ess` and `rhat`.
        """
        if diagnostics:
            tables = {"estimated_mean": self.mean, "stderr": self.stderr, "ess": self.ess, "rhat": self.rhat}
            columns = {title: [table[name] for name in self.names] for title, table in tables.items()}
            return data_frame({"variable": self.names} | columns, self.names)
        index = pandas().MultiIndex.from_product(map(range, self.draws.shape[:2]), names=["chain", "draw"])
        return pandas().DataFrame(self.draws.reshape(len(index), -1), index, self.names, copy=True)

    def __repr__(self) -> str:
        chains, draws, variables = held_draws(self).shape
        sizes = counted(chains, "chain"), counted(draws, "draw"), counted(variables, "variable")
        walk = "the billiard walk" if self.walk == "billiard" else f"{self.walk} hit-and-run"
        return f"{' of '.join(sizes)}, by {walk}"

    def _repr_html_(self) -> str:
        return html_report(repr(self), DIAGNOSTICS, diagnostic_rows(self))


# It is set apart from the class, since the dataclass would take it for a default.
Samples.draws = _WholeDraws()  # type: ignore[assignment]


def polytope_behind(samples: Any) -> Polytope | None:
    """Return the polytope that our own sampler drew from, and None for any other draws."""
    return samples._polytope if isinstance(samples, Samples) else None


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
    walk: str = "auto",
    thin: int | None = None,
    burn_in: int | None = None,
) -> Samples:
    """Draw points uniformly from a polytope, by a random walk.

    Parameters
    ----------
    polytope : Polytope
        It must be bounded and not empty.
    draws : int, default 1000
        The number of draws in each chain.
    chains : int, default 4
        The number of independent chains.
    rng : int, numpy.random.Generator or None, default 0
        The seed or the source of the random numbers. None gives new ones each time.
    walk : {"auto", "coordinate", "classic", "billiard"}, default "auto"
        Hit-and-run along the axes of the rounded polytope, or in random directions; or the billiard walk. "auto"
        is "coordinate", except on large sparse systems where the billiard walk is quicker.
    thin : int, optional
        The sweeps from one draw to the next, each of which moves every dimension. By default a pilot run
        chooses it, so that successive draws are nearly independent, unless a sweep is very costly.
    burn_in : int, optional
        The sweeps to discard at the start of each chain. By default it is 20 times the pilot run's `thin`.

    Returns
    -------
    Samples
        The draws and their diagnostics.

    Raises
    ------
    InputError
        If `walk` is unknown, a count is out of range, or `rng` is no seed.
    EmptyError, UnboundedError
        If the polytope is empty or unbounded.
    LimitError
        If the draws or the sweeps would pass a limit of docs/formats.md.

    Warns
    -----
    MixingWarning
        If the chains have not mixed for some variable; `Samples.unmixed` names them.

    Examples
    --------
    >>> ev.sample(catalogue.simplex(3), 500, chains=4, rng=0).draws.shape
    (4, 500, 3)
    """
    require_choice("walk", walk, WALKS)
    draws, chains, random = require_count("draws", draws), require_count("chains", chains), generator(rng)
    limits.SWEEPS.check(0 if thin is None else require_count("thin", thin))
    limits.BURN_IN.check(0 if burn_in is None else require_count("burn_in", burn_in, 0))
    space = region_of(polytope).bounded_parametrisation()
    # A sparse system's columns are held twice while they are put in order.
    require_room(
        chains,
        draws,
        2 * space.columns if isinstance(space, SparseSystem) and space.dim else len(polytope.names),
    )
    limits.ALL_SWEEPS.check(chains * draws * (thin or 1), "reduce thin or draws")
    constants = frozenset(
        name for name, form in zip(polytope.names, space.variables, strict=True) if not form.terms
    )
    if space.dim == 0:
        point = [to_float(form.constant) for form in space.variables]
        return Samples(
            np.tile(point, (chains, draws, 1)),
            polytope.names,
            "coordinate" if walk == "auto" else walk,
            0,
            0,
            constants,
            (),
            polytope,
        )
    plan, _ = walk_in(space, walk)
    burn_in = BURN_IN_DRAWS * plan.thin if burn_in is None else int(burn_in)
    plan = plan if thin is None else replace(plan, thin=int(thin))
    found: Any = plan.run(plan.origin(chains), draws, random, burn_in)
    if isinstance(space, SparseSystem):
        found = LiftedDraws(np.ascontiguousarray(np.moveaxis(found, 2, 0)), *space.float_variables)
    samples = Samples(
        found,
        polytope.names,
        plan.kind,
        plan.thin,
        burn_in,
        constants,
        space.cached("representatives", lambda: _representatives_of(space)),
        polytope,
    )
    varying = sorted(
        {
            representative
            for representative, _ in samples._representatives
            if space.variables[representative].terms
        }
    )
    if _looks_unmixed(found, varying) and samples.unmixed:
        warnings.warn(
            f"the chains have not mixed for {listing(samples.unmixed, 5)}, so do not trust estimates from them; "
            "draw more, or raise thin",
            MixingWarning,
            stacklevel=2,
        )
    return samples


def _representatives_of(space: Parametrisation) -> list[tuple[int, float]]:
    """Return, for each variable, the one that it follows and at what rate.

    Of proportional variables, the one with the least offset leads, as its floats are the finest.
    """
    alike: dict[Hashable, list[tuple[fmpq, int, fmpq]]] = {}
    for position, form in enumerate(space.variables):
        unit = form.terms[min(form.terms)] if form.terms else ONE
        key = frozenset((j, (rate := c / unit).p, rate.q) for j, c in form.terms.items())
        alike.setdefault(key, []).append((abs(form.constant / unit), position, unit))
    representatives = {
        position: (representative, to_float(unit / own))
        for members in alike.values()
        for _, representative, own in [min(members)]
        for _, position, unit in members
    }
    return [representatives[position] for position in range(len(representatives))]


def _have_mixed(found: Diagnostics, margin: float = 1) -> NDArray[np.bool_]:
    return (found.rhat <= 1 + (RHAT_LIMIT - 1) / margin) & (found.ess_bulk >= margin * FEWEST_EFFECTIVE)


def _looks_unmixed(draws: Draws, variables: Sequence[int]) -> bool:
    """Say whether some variable seems unmixed.

    It takes ever closer looks, each only at the variables that the one before left in doubt.
    """
    spacing = max(1, draws.shape[1] // max(_SCREENED_A_CHAIN, _SCREENED_DRAWS // len(draws)))
    for step, by_ranks in dict.fromkeys([(spacing, False), (1, False), (1, True)]):
        passed = _have_mixed(diagnose(draws[:, ::step], variables, by_ranks), 1 if by_ranks else _MARGIN)
        if not (variables := [each for each, is_fine in zip(variables, passed, strict=True) if not is_fine]):
            return False
    return True
