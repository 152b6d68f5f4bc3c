"""Which tests are made of some draws, against which references, and in what order."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import linalg

from exactvol.errors import listing
from exactvol.geometry.region import Region
from exactvol.montecarlo.sampling.diagnostics import FEWEST_EFFECTIVE
from exactvol.reading.draws import Floats
from exactvol.runtime import progress
from exactvol.runtime.caching import cached_property
from exactvol.runtime.parallel.map_reduce import fingerprint
from exactvol.verification.checks import cells, directions, marginals
from exactvol.verification.checks.features import Features, basis_of
from exactvol.verification.checks.invariants import Invariants
from exactvol.verification.draws import Draws, Subject, blocks
from exactvol.verification.references.cache import Arrays, Cache
from exactvol.verification.references.proven import Proven
from exactvol.verification.significance import MOST_BLUR, Outcome, Statistics, correlation_times, measure

# Until the slowest variable has this many effective draws, the chains have not seen the body. Even a variable
# that mixes quickly then shows only its law near where they are.
FEWEST_TO_JUDGE = 20
# Where the work may be stopped, the tails are proven in this many parts, so that some are done by then.
_PARTS_OF_TAILS, _FEWEST_IN_A_PART = 6, 6


class Stage(NamedTuple):
    outcomes: list[Outcome]
    missing: str  # what is still to come
    waiting: Sequence[Subject]  # and for which variables
    may_pass: bool = True  # whether enough has been tested by now


def _key(kind: str, *groups: Sequence[Subject]) -> str:
    return f"{kind} {fingerprint([[subject.position for subject in group] for group in groups])[:12]}"


class Battery:
    def __init__(
        self, region: Region, draws: Draws, subjects: Sequence[Subject], is_whole: bool, cache: Cache
    ) -> None:
        """Prepare the tests of some variables, which are all that can vary if `is_whole`."""
        self.draws, self._subjects, self._cache, self._dim = (
            draws,
            subjects,
            cache,
            draws.run.outputs.shape[1],
        )
        self._basis = basis_of(draws, subjects)
        self._fixes_the_point = is_whole or len(self._basis) == self._dim
        self._proven = Proven(region, draws.run, subjects, self._basis)
        positions = [subject.position for subject in subjects]
        self._is_sharp = marginals.blur_of(draws, positions) <= MOST_BLUR
        # What could not be tested, because the numbers of the draws are too coarse for it.
        self.blurred = [
            subject.names[0]
            for subject, is_sharp in zip(subjects, self._is_sharp, strict=True)
            if not is_sharp
        ]

    @cached_property
    def slowest(self) -> tuple[float, str]:
        """The longest correlation time of any variable or rounded coordinate, and which that is."""
        sharp = [
            subject for subject, is_sharp in zip(self._subjects, self._is_sharp, strict=True) if is_sharp
        ]
        found = [(1.0, "every variable")]
        for block in blocks(len(sharp), self.draws.count):
            times = correlation_times(self.draws.standard([subject.position for subject in sharp[block]]))
            found += zip(
                np.nan_to_num(times, nan=self.draws.count).tolist(),
                (own.names[0] for own in sharp[block]),
                strict=True,
            )
        if self._fixes_the_point:
            found.append(
                (
                    float(np.nan_to_num(correlation_times(self.draws.points)).max()),
                    "a combination of the variables",
                )
            )
        # A variable's name says more than a coordinate that merely ties with it.
        time = max(found)[0]
        return time, next(name for own, name in found if own > 0.9 * time)

    @property
    def effective_size(self) -> float:
        return self.draws.count / self.slowest[0]

    @cached_property
    def has_sound_run(self) -> bool:
        return self.draws.run.effective_size >= FEWEST_EFFECTIVE

    def _measured(self, families: Iterable[Statistics]) -> list[Outcome]:
        found: list[Outcome] = []
        for statistics in families:
            progress.report("testing the draws")
            if np.min(statistics.blur) <= MOST_BLUR and (
                self.has_sound_run or statistics.expected.source != "sampled"
            ):
                found += measure(statistics, self.slowest[0])
        return self._gated(found)

    def _gated(self, outcomes: list[Outcome]) -> list[Outcome]:
        return (
            outcomes
            if self.effective_size >= FEWEST_TO_JUDGE
            else [own._replace(p_value=1) for own in outcomes]
        )

    def stages(self, may_be_stopped: bool) -> Iterator[Stage]:
        """Yield the outcomes in parts, the cheapest first."""
        subjects = self._subjects
        yield Stage(self._of_invariants(), "the moments and tails", subjects, may_pass=False)
        proven = self._cache.get(_key("moments", subjects, self._basis), self._proven.moments)
        joint = {key: proven[key] for key in ("mean", "covariance") if key in proven}
        found = self._of_marginals(subjects, proven, are_tails=False)
        found += self._measured(marginals.pairs(self.draws, self._basis, joint))
        yield Stage(
            found + self._measured(self._joint_statistics(joint, bool(proven))), "the tails", subjects
        )
        whole = _key("tails", subjects)
        is_split = may_be_stopped and proven and whole not in self._cache
        size = max(_FEWEST_IN_A_PART, -(-len(subjects) // _PARTS_OF_TAILS)) if is_split else len(subjects)
        tables = []
        for start in range(0, len(subjects), size):
            part = subjects[start : start + size]
            tables.append(
                self._cache.get(_key("tails", part), partial(self._proven.tails, part)) if proven else {}
            )
            yield Stage(
                self._of_marginals(part, tables[-1], are_tails=True), "the tails", subjects[start + size :]
            )
        if all(tables):
            self._cache.get(whole, lambda: {"rows": np.vstack([table["rows"] for table in tables])})

    def _of_invariants(self) -> list[Outcome]:
        if not self._fixes_the_point:
            return []
        invariants = Invariants(self.draws)
        if invariants.blur > MOST_BLUR:
            self.blurred.append("the distances to the facets")
        singular = [invariants.on_facets(), *invariants.rank(self.slowest[0]), *invariants.atom()]
        return [invariants.far_outside(), *self._gated(singular), *self._measured(invariants.statistics())]

    def _of_marginals(self, subjects: Sequence[Subject], proven: Arrays, are_tails: bool) -> list[Outcome]:
        key = _key("sampled tails" if are_tails else "sampled moments", subjects)
        table = proven or self._cache.get(
            key, partial(marginals.sampled_table, self.draws.run, subjects, are_tails)
        )
        return self._measured(
            marginals.statistics(self.draws, subjects, table, "proven" if proven else "sampled")
        )

    def _joint_statistics(self, proven: Arrays, is_within_reach: bool) -> Iterator[Statistics]:
        draws, basis = self.draws, self._basis
        if len(basis) < (1 if self._fixes_the_point else 3):
            return
        variables = Features.of_variables(draws, basis)
        folds = list(variables.folds(self.slowest[0]))
        if is_within_reach and len(basis) == self._dim and self._dim in cells.BINS:
            edges = cells.inner_edges(variables.run, cells.BINS[self._dim])
            if grid := self._cache.get(_key("grid", basis), partial(self._proven.grid, edges)):
                yield from cells.proven_grid(draws, basis, variables, folds, grid)
        scatter = partial(marginals.scatter, draws, "Neighbours", *basis[:2]) if len(basis) > 1 else None
        for fold in folds:
            yield from cells.worst_subsets(
                variables, [subject.names[0] for subject in Features.selection(basis)], fold
            )
            yield from cells.neighbours(variables, fold, scatter)
        features = variables
        # In a thin oblique body the variables are nearly dependent, and only the slacks tell points apart.
        if (
            self._fixes_the_point
            and len(basis) < self._dim
            and (slacks := Features.of_slacks(draws)).blur <= MOST_BLUR
        ):
            features, folds, proven = slacks, list(slacks.folds(self.slowest[0])), {}
        if features.dim > 1:
            for fold in folds:
                yield from directions.statistics(features, fold, proven, self._describe)
            is_square = features.dim == self._dim
            outputs = linalg.solve(features.slopes.T, draws.run.outputs.T).T if is_square else None
            yield from directions.distances(features, outputs)

    @cached_property
    def _covariances(self) -> Floats:
        """The covariance of each variable, over its standard deviation, with each rounded coordinate."""
        points = self.draws.run.points[0] - self.draws.run.points[0].mean(axis=0)
        values = points @ self.draws.run.slopes([subject.position for subject in self._subjects]).T.astype(
            np.float32
        )
        return (values / values.std(axis=0)).T @ points

    def _describe(self, weights: Floats) -> str:
        """Name a direction by the variables that it is most correlated with."""
        correlations = self._covariances @ weights
        order = np.argsort(-np.abs(correlations), kind="stable")
        leading = [n for n in order.tolist() if abs(correlations[n]) > abs(correlations[order[0]]) / 2]
        names = (f"{'+' if correlations[n] > 0 else '-'}{self._subjects[n].names[0]}" for n in leading)
        return f"the direction of {listing(names, 3)}"
