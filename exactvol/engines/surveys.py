"""How large Lawrence's sum would be, from a few probes of its walk, and how long that takes."""

from dataclasses import dataclass
from math import comb, exp, log, sqrt

from exactvol import _native
from exactvol.geometry.body import Body
from exactvol.geometry.slack_form import Types
from exactvol.runtime.kernels import native_job

_PROBES = 8
# Capped variables make the tree so uneven that a few probes miss nearly all of it, until it is too large to miss.
_SOME_CAPS, _PROBES_AMONG_CAPS = range(6, 40), 64
# With no more possible bases than this, the probes would take as long as the walk.
_FEW_BASES = 500
# From this many cells in each series on, the homogeneous form saves about this factor.
_LONG_SERIES, _SAVING = 1000, 8


@dataclass(frozen=True)
class Survey:
    bases: float
    cells: float  # in the series of all the bases
    dim: int
    rows: int
    columns: int
    entry_bits: int

    @classmethod
    def of(cls, types: Types) -> "Survey":
        rows, columns, dim = types.rows, len(types.columns), types.dim
        bits = max((entry.bit_length() for column in types.columns for entry in column), default=1)
        if (most := comb(rows + columns, rows)) <= _FEW_BASES:
            each = exp(min(sum(map(log, types.counts)) * rows / len(types.counts), 600))
            return cls(1 + most / 4, (1 + most / 4) * each, dim, rows, columns, bits)
        caps = sum(row.count(0) == columns - 1 for row in zip(*types.columns, strict=True))
        probes = _PROBES_AMONG_CAPS if caps in _SOME_CAPS else _PROBES
        with native_job("choosing a method") as job:
            return cls(
                *_native.probe_bases(types.root(), types.counts, probes, job), dim, rows, columns, bits
            )

    def _walk_seconds(self) -> float:
        return self.bases * (self.rows * self.columns + 100) * (1 + self.entry_bits / 64) * 5e-9

    def exact_seconds(self) -> float:
        prime_groups = 1 + self.dim * sqrt(min(self.bases, 1e8)) * self.entry_bits / 900
        cells = self.cells / (_SAVING if self.cells > _LONG_SERIES * self.bases else 1)
        steps = (cells - self.bases) * self.rows + 10 * self.bases
        return 2e-4 + 3 * self._walk_seconds() + steps * self.columns * prime_groups * 2.5e-10

    def enclosed_seconds(self, bits: int) -> float:
        products = (self.cells - self.bases) * (self.columns // 8 + 1) * min(self.rows, 4) + 20 * self.bases
        return 2e-4 + self._walk_seconds() + products * product_seconds(bits + bits_lost(self.dim))


def bits_lost(dim: int) -> int:
    """What cancels in the volumes of economies and metabolic networks; random half-spaces lose less."""
    return 12 + 7 * dim // 2


def product_seconds(bits: float) -> float:
    """Of two vectors of balls, shared between two cores."""
    return (bits / 23) * (bits / 23 + 20) * 1e-10


def survey(body: Body) -> Survey:
    return body.remember("survey", lambda: Survey.of(body.slack_form.types))


def mean_excess(body: Body) -> float:
    """How many facets more than the dimension meet at a typical basis."""

    def probe() -> float:
        with native_job("choosing a method") as job:
            return _native.mean_degeneracy(body.slack_form.types.root(), _PROBES, job)

    return body.remember("excess", probe)
