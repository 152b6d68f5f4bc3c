"""Estimates from draws. Whatever is constant on the polytope is still decided exactly."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import islice
from typing import Any, TypeVar

import numpy as np
from flint import fmpq

from exactvol.analysis.solvers.estimated_marginal import EstimatedMarginal, EstimatedMixture, empirical_cdf
from exactvol.analysis.solvers.solver import Cases, Covariance, LinearMoment, Moment, Solver
from exactvol.display.markup import counted
from exactvol.errors import InputError, warn
from exactvol.exact.formulas import (
    ALWAYS,
    Event,
    Form,
    Maximum,
    Rewriter,
    conjuncts,
    forms_in,
    is_plain,
    is_polyhedral,
    pieces_of,
    plain_part,
)
from exactvol.exact.linear import Linear, Relation
from exactvol.exact.polynomial import Polynomial
from exactvol.exact.rationals import ONE, ZERO, to_float
from exactvol.formats.samples import chains_of
from exactvol.geometry.parametrisation import Parametrisation
from exactvol.geometry.polytope import region_of
from exactvol.montecarlo.estimation import statistics
from exactvol.montecarlo.sampling.evaluation import linear_series, violations
from exactvol.montecarlo.sampling.lifted import Draws
from exactvol.montecarlo.sampling.piecewise import OnDraws
from exactvol.montecarlo.sampling.sampler import held_draws, polytope_behind
from exactvol.reading.draws import Floats
from exactvol.results.answers import Answer
from exactvol.results.estimate import Estimate, certain
from exactvol.results.function import Function
from exactvol.results.marginal import Marginal
from exactvol.runtime.caching import cached_property

Item = TypeVar("Item")
_TOLERANCE, _FEWEST_GIVEN = 1e-5, 10
_FLOATS_A_BATCH = 1_000_000


@dataclass(frozen=True, eq=False)
class SampledSolver(Solver):
    samples: Any
    is_strict: bool = True  # draws outside the polytope are an error, and else only a warning

    @property
    def kind(self) -> str:
        return "estimate"

    @cached_property
    def space(self) -> Parametrisation:
        return region_of(self.polytope).bounded_parametrisation()

    @cached_property
    def draws(self) -> Draws:
        """The draws that meet the condition. They are a chain of their own, with the conditional law."""
        if self.given == ALWAYS:
            return self._all_draws
        kept = self._all_draws[OnDraws(self.space, self._all_draws).holds(self.given)]
        if len(kept) < _FEWEST_GIVEN:
            raise InputError(
                f"the condition holds in only {counted(len(kept), 'draw')}, so its probability is 0 or too small "
                "for them; draw more, or sample from p.intersect(condition)"
            )
        return kept[None]

    def conditioned(self, event: Event) -> "SampledSolver":
        if self.equations_of(event):
            raise InputError("no draw meets an equation in given=; sample from p.intersect(equation) instead")
        return replace(self, given=event)

    def probability(self, event: Event) -> Answer:
        if is_polyhedral(event):
            return self.probabilities([[conjuncts(event)]])[0]  # type: ignore[list-item]
        holds = OnDraws(self.space, self.draws).holds(event)
        # A rare event says little about how well the chains mix, so its variables speak for it.
        used = sorted({j for form in forms_in(event) for j in plain_part(form).terms})
        drift = linear_series(self.draws, Linear(dict.fromkeys(used, ONE)))
        return statistics.proportions([np.where(holds, 1.0, -1.0)], [drift])[0]

    @cached_property
    def _all_draws(self) -> Draws:
        """The draws as (chain, draw, variable), once they are known to belong to the polytope."""
        if isinstance(self.samples, int):
            raise InputError(f"samples= takes draws, and not their number; pass ev.sample(p, {self.samples})")
        source = polytope_behind(self.samples)
        if source is self.polytope or source == self.polytope:
            return held_draws(self.samples)
        region, draws = region_of(self.polytope), chains_of(self.samples, self.polytope)
        if broken := next(violations(region, draws, _TOLERANCE), None):
            text = broken.relation.label or broken.relation.text(region.names.__getitem__)
            message = (
                f"these are not draws from this polytope: {text} fails in {counted(broken.draws, 'draw')}"
            )
            if self.is_strict:
                raise InputError(message)
            warn(message)
        elif source is not None:
            warn(
                "these draws come from another description of a polytope; estimates hold only if it is the same set"
            )
        return draws

    def _in_batches(
        self, estimate: Callable[[list[Item]], list[Estimate]], items: Iterable[Item]
    ) -> Iterator[Estimate]:
        left, size = iter(items), 1 + _FLOATS_A_BATCH // (self.draws.shape[0] * self.draws.shape[1])
        while batch := list(islice(left, size)):
            yield from estimate(batch)

    def _least(self, forms: Sequence[Linear[int]]) -> Floats:
        return reduce(np.minimum, (linear_series(self.draws, form) for form in forms))

    def probabilities(self, events: Sequence[Cases]) -> list[Answer]:
        cases = [[forms for case in event if (forms := self.varying(case)) is not None] for event in events]
        margins = (reduce(np.maximum, map(self._least, own)) for own in cases if own and all(own))
        found = self._in_batches(statistics.proportions, margins)
        return [next(found) if own and all(own) else certain(float(bool(own))) for own in cases]

    def _series(self, polynomial: Polynomial) -> Floats | float:
        """Return a polynomial's draws, or its value if it is plainly constant."""
        if not all(map(is_plain, polynomial.linear_forms)):
            return self._piecewise_series(polynomial)
        constants = map(self.space.constant_value, polynomial.linear_forms)
        forms = [
            form if c is None else Linear({}, c)
            for form, c in zip(polynomial.linear_forms, constants, strict=True)
        ]
        if not (reduced := replace(polynomial, linear_forms=forms).reduced()).degree:
            return to_float(reduced.terms.get((), ZERO))
        return self._checked(OnDraws(self.space, self.draws).polynomial(reduced), reduced.linear_forms[0])

    def _piecewise_series(self, polynomial: Polynomial) -> Floats | float:
        on_draws = OnDraws(self.space, self.draws)
        if np.ptp(series := self._checked(on_draws.polynomial(polynomial))) > on_draws.round_off(polynomial):
            return series
        # It is constant in the draws. It is so on the polytope if no relation in it changes sides there.
        forms = list(map(Rewriter(decide=self._holds_throughout).form, polynomial.linear_forms))
        if all(map(is_plain, forms)):
            return self._series(replace(polynomial, linear_forms=forms))
        raise InputError(
            f"the quantity is {round(float(series.mean()), 9) + 0:g} in every draw, so they cannot tell the error of "
            "an estimate; estimate the probability that it is anything else instead"
        )

    def _holds_throughout(self, relation: Relation[int]) -> bool | None:
        low, high = self.space.extent(relation.form)
        if low == high:
            return relation.holds(low)
        return False if relation.sense == "=" or high <= 0 else True if low >= 0 else None

    def _linear_series(self, form: Linear[int]) -> Floats | float:
        constant = self.space.constant_value(form)
        return (
            self._checked(linear_series(self.draws, form), form) if constant is None else to_float(constant)
        )

    def _checked(self, series: Floats, varying: Linear[int] | None = None) -> Floats:
        if not np.abs(series).max() < 1e290:
            raise InputError("the expression is too large for floats on these draws; scale it down")
        if varying and not np.ptp(series) and not np.ptp(linear_series(self.draws, varying)):
            text = varying.text(self.polytope.names.__getitem__)
            raise InputError(
                f"{text} varies on the polytope, but is the same in every draw, so they tell nothing of it"
            )
        return series

    def _moments(self, wanted: Sequence[Sequence[Floats | float]]) -> list[Estimate]:
        varying = [own for own in wanted if not any(isinstance(series, float) for series in own)]
        means = iter(statistics.means([own[0] for own in varying if len(own) == 1]))  # type: ignore[misc]
        covariances = iter(statistics.covariances([own for own in varying if len(own) == 2]))  # type: ignore[misc]

        def estimate(own: Sequence[Floats | float]) -> Estimate:
            if any(isinstance(series, float) for series in own):
                return certain(float(own[0]) if len(own) == 1 else 0.0)
            return next(means if len(own) == 1 else covariances)

        return list(map(estimate, wanted))

    def moment(self, moment: Moment) -> Answer:
        series = {polynomial: self._series(polynomial) for polynomial in dict.fromkeys(moment)}
        return self._moments([[series[polynomial] for polynomial in moment]])[0]

    def linear_moments(self, moments: Sequence[LinearMoment]) -> tuple[list[Answer], Covariance]:
        def series_of(forms: LinearMoment) -> list[Floats | float]:
            series = {form: self._linear_series(form) for form in dict.fromkeys(forms)}
            return [series[form] for form in forms]

        return list(self._in_batches(self._moments, map(series_of, moments))), self._covariance

    def _covariance(self, *forms: Linear[int]) -> Answer:
        return self.linear_moments([forms])[0][0]

    def correlation(self, first: Polynomial, second: Polynomial) -> Answer | int:
        one, other = self._series(first), self._series(second)
        if isinstance(one, float) or _is_only_round_off(one):
            return 0
        return (
            1 if isinstance(other, float) or _is_only_round_off(other) else statistics.correlation(one, other)
        )

    def marginal(self, form: Linear[int], name: str) -> Marginal:
        if not is_plain(form):
            found = OnDraws(self.space, self.draws).series(form)
            values, is_level = (
                np.broadcast_to(own, self.draws.shape[:2]) for own in (found.value, found.is_level)
            )
            return EstimatedMixture(values, is_level, self._outer_bounds(form), name)
        series, support = self._linear_series(form), self.space.extent(form)
        return EstimatedMarginal(
            np.full((1, 1), series) if isinstance(series, float) else series, support, name
        )

    def _outer_bounds(self, form: Form) -> tuple[fmpq, fmpq]:
        """Return proven ends between which a piecewise form stays, though it may not reach them."""
        low, high = self.space.extent(plain_part(form))
        for piece in pieces_of(form):
            is_maximum = isinstance(piece, Maximum)
            lows, highs = zip(*map(self._outer_bounds, piece.parts[not is_maximum :]), strict=True)
            least = (
                max(*lows, ZERO)
                if is_maximum and piece.parts[0] == -piece.parts[1]
                else (max if is_maximum else min)(lows)
            )
            ends = sorted(form.terms[piece] * end for end in (least, max(highs)))
            low, high = low + ends[0], high + ends[1]
        return low, high

    def cdf_of_maximum(self, forms: Sequence[Linear[int]], least: fmpq) -> Function:
        series = -self._least([-form for form in forms]) if forms else None
        return empirical_cdf(series, (least, ONE if forms else least), (ZERO, ONE), is_curve=True)


def _is_only_round_off(series: Floats) -> bool:
    return bool(np.ptp(series) <= 1e-14 * np.abs(series).max())
