"""The size of the reverse search's tree, from random probes, and the time and memory that Lawrence's sum then takes.

D. E. Knuth, "Estimating the efficiency of backtrack programs", Mathematics of Computation 29 (1975), 121-136.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass
from math import comb, exp, log, log2, sqrt

from exactvol import _native
from exactvol.exact.precision import Precision
from exactvol.geometry.body import Body
from exactvol.geometry.standard_form import ColumnClasses
from exactvol.runtime import cost_model, progress
from exactvol.runtime.kernels import native_job, thread_count

TYPICAL_BITS = 50
_PROBES = 8
# Capped variables make the tree so uneven that a few probes miss nearly all of it, until it is too large to miss.
_SOME_CAPS, _PROBES_AMONG_CAPS = range(6, 40), 64
# A few probes can fall short a hundredfold, so more are sent while they cost little beside the search.
_BASES_A_PROBE, _MOST_FIRST_PROBES, _MOST_FIRST_SECONDS = 500, 128, 0.5
_PROBE_LENGTH = 200  # in bases of the search that take as long
# With no more possible bases than this, the probes would take as long as the search.
_FEW_BASES = 500
# While a search runs, further probes may take this share of its time, and after the first seconds less.
_PROBING_SHARE, _LATER_SHARE, _FIRST_PROBING_SECONDS, _MOST_PROBES = 0.1, 0.02, 0.5, 1024


@dataclass(frozen=True)
class TreeSizeEstimate:
    bases: float
    coefficients: float  # in the series of all the bases
    layer: float  # the most coefficients that a series holds at once
    vertex_bits: float  # of a typical denominator
    dim: int
    rows: int
    columns: int
    entry_bits: int
    probes: int

    @classmethod
    def of(cls, classes: ColumnClasses, probes: int | None = None) -> "TreeSizeEstimate":
        rows, columns, dim = classes.rows, len(classes.columns), classes.dim
        bits = max((entry.bit_length() for column in classes.columns for entry in column), default=1)
        if probes is None and (most := comb(rows + columns, rows)) <= _FEW_BASES:
            each = exp(min(sum(map(log, classes.multiplicities)) * rows / len(classes.multiplicities), 600))
            bases = 1 + most / 4
            return cls(
                bases, bases * each, each / max(classes.multiplicities), bits, dim, rows, columns, bits, 0
            )
        if probes is None:
            caps = sum(row.count(0) == columns - 1 for row in zip(*classes.columns, strict=True))
            found = cls.of(classes, _PROBES_AMONG_CAPS if caps in _SOME_CAPS else _PROBES)
            while found.is_worth_repeating():
                found = cls.of(classes, 4 * found.probes)
            return found
        with native_job("choosing a method") as job:
            sizes = _native.probe_bases(classes.dictionary(), classes.multiplicities, probes, job)
        return cls(*sizes, dim, rows, columns, bits, probes)

    @classmethod
    def probed_for(cls, classes: ColumnClasses, seconds: float) -> "TreeSizeEstimate":
        """Estimate with as many probes as about so many seconds allow."""
        give_up, found = time.monotonic() + seconds / 4, cls.of(classes, 2)
        while time.monotonic() < give_up and found.probes < _MOST_FIRST_PROBES:
            found = cls.of(classes, 4 * found.probes)
        return found

    def repeating_seconds(self) -> float:
        """Return the time that four times the probes would take."""
        return 4 * self.probes * _PROBE_LENGTH * self._search_seconds() / self.bases

    def is_worth_repeating(self) -> bool:
        is_rough = self.probes < min(_MOST_FIRST_PROBES, self.bases / _BASES_A_PROBE)
        return is_rough and self.repeating_seconds() < _MOST_FIRST_SECONDS

    @property
    def work(self) -> float:
        """The work of the sum, as the kernels in ball arithmetic count it."""
        return self.coefficients + _native.CELLS_LIKE_A_BASIS * self.bases

    @property
    def first_attempt(self) -> int:
        """The first attempt at a generic cost. Each is 12 bits longer, and a tie would waste the search so far."""
        return max(0, int(log2(1 + self.bases * self.columns) - 8) // 12)

    def _search_seconds(self) -> float:
        return (
            self.bases
            * (self.rows * self.columns + cost_model.PIVOT_OVERHEAD_ENTRIES)
            * (1 + self.entry_bits / 64)
            * cost_model.PIVOT_ENTRY
        )

    def gathering_seconds(self) -> float:
        return (
            cost_model.KERNEL_CALL
            + (cost_model.GATHERING_SIMPLE if self.dim == self.columns else cost_model.GATHERING_REPEATED)
            * self._search_seconds()
        )

    def exact_seconds(self) -> float:
        denominators = self.dim * sqrt(min(self.bases, 1e8))
        if self.dim == self.columns:
            return self.gathering_seconds() + (
                self.bases
                * self.columns
                * (1 + denominators * self.entry_bits / cost_model.SIMPLE_TERM_BITS)
                * cost_model.SIMPLE_TERM
            )
        series = min(
            self.coefficients / self.bases - 1, sqrt(cost_model.SHORT_SERIES * self.coefficients / self.bases)
        )
        steps = self.bases * (series * self.rows + cost_model.STEPS_A_MODULAR_TERM)
        return (
            self.gathering_seconds() + steps * self.columns * self._prime_groups() * cost_model.MODULAR_STEP
        )

    def _prime_groups(self) -> float:
        bits = self.dim * sqrt(min(self.bases, 1e8)) * self.vertex_bits * max(self.vertex_bits, 16)
        return 1 + bits / cost_model.BITS_A_PRIME_GROUP

    def distribution_seconds(self) -> float:
        """Estimate the time of a whole distribution.

        It has no iterated residues, and each series has one more axis of length d.
        """
        steps = (self.coefficients + cost_model.STEPS_A_KNOT_TERM * self.bases) * self.dim * self.columns
        return self.gathering_seconds() + steps * self._prime_groups() * cost_model.DISTRIBUTION_STEP

    def enclosed_seconds(self, bits: int) -> float:
        products = (self.coefficients - self.bases) * (self.columns // 8 + 1) * min(
            self.rows, 4
        ) + cost_model.PRODUCTS_A_BALL_TERM * self.bases
        return (
            cost_model.KERNEL_CALL
            + self._search_seconds()
            + products * product_seconds(bits + bits_lost(self.dim))
        )

    def seconds(self, precision: Precision) -> float:
        return self.exact_seconds() if precision.bits is None else self.enclosed_seconds(precision.bits)

    def bytes(self, precision: Precision) -> float:
        return self.exact_bytes() if precision.bits is None else self.enclosed_bytes(precision.bits)

    def exact_bytes(self) -> float:
        """Estimate the memory of the exact sum.

        Every term is kept, and each thread holds a layer for 16 primes.
        """
        if self.dim == self.columns:
            return self.bases * (128 + self.dim * (self.vertex_bits + 24) / 2)
        axes = min(self.rows, self.dim - self.columns)
        term = (
            500
            + self.dim * self.vertex_bits / 4
            + self.columns * (48 + 12 * axes) * (1 + self.vertex_bits / 32)
        )
        return self.bases * term + thread_count() * self.layer * (self.columns + 3) * 128

    def enclosed_bytes(self, bits: int) -> float:
        return thread_count() * self.layer * (self.columns + 8) * 8 * ((bits + bits_lost(self.dim)) / 23 + 4)


class TreeSizeEstimator:
    """An estimate of a search that grows ever closer while it runs.

    So a short search pays nothing for its progress.
    """

    def __init__(self, classes: ColumnClasses) -> None:
        self._types, self.first = classes, TreeSizeEstimate.of(classes)
        self.latest = self.first
        self.variable_order: list[
            int
        ] = []  # of the classes in the iterated residue, which later sums of the search reuse
        self._last_asked, self._due = 0.0, max(0.5, self.first.repeating_seconds() / _PROBING_SHARE)

    def now(self) -> TreeSizeEstimate:
        begun = time.monotonic()
        self._due -= min(begun - self._last_asked, 0.25)  # a longer gap was not spent on the search
        if self._due < 0 and self.latest.probes < _MOST_PROBES and progress.is_watched():
            with progress.listening(None):
                self.latest = TreeSizeEstimate.of(
                    self._types, min(max(4 * self.latest.probes, 32), _MOST_PROBES)
                )
            next_seconds = 4 * (time.monotonic() - begun)
            self._due = next_seconds / (
                _PROBING_SHARE if next_seconds < _FIRST_PROBING_SECONDS else _LATER_SHARE
            )
        self._last_asked = time.monotonic()
        return self.latest

    def reporter(self, total_of: Callable[[TreeSizeEstimate], float]) -> Callable[[str, int, int], None]:
        """Return what a kernel reports to, which knows how much of a search is done but not how much there is."""

        def report(stage: str, done: int, total: int) -> None:
            is_walking = stage == "walking the bases"
            progress.report(stage, done, max(total_of(self.now()), 1.05 * done) if is_walking else total)

        return report


def bits_lost(dim: int) -> int:
    """Guess the bits that cancel, from economies and metabolic networks; random half-spaces lose less."""
    return 12 + 7 * dim // 2


def product_seconds(bits: float) -> float:
    """Return the time of a product of two vectors of balls, shared between two cores."""
    return (bits / 23) * (bits / 23 + 20) * cost_model.BALL_PRODUCT


def estimator_of(body: Body, classes: ColumnClasses | None = None) -> TreeSizeEstimator:
    """Return the one that a body keeps, or a new one for other classes than its own."""
    own = body.standard_form.classes
    if classes is None or classes == own:
        return body.cached("tree size", lambda: TreeSizeEstimator(own))
    return body.cached(
        ("tree size", *classes.point, *classes.columns, *classes.of_column),
        lambda: TreeSizeEstimator(classes),
    )


def mean_excess(body: Body) -> float:
    """Estimate how many facets more than the dimension meet at a typical basis."""

    def probe() -> float:
        with native_job("choosing a method") as job:
            return _native.mean_degeneracy(body.standard_form.classes.dictionary(), _PROBES, job)

    return body.cached("excess", probe)
