"""Draws of a large system, kept as its columns. A variable is worked out when it is asked for."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from exactvol.montecarlo.sampling.hit_and_run import require_room
from exactvol.reading.draws import Floats

_FLOATS_A_BATCH = 4_000_000


@dataclass(frozen=True, eq=False)
class LiftedDraws:
    """It is indexed like the array of (chain, draw, variable) whose last axis is offsets + slopes @ columns."""

    columns: Floats  # (column, chain, draw)
    slopes: Any
    offsets: Floats

    @property
    def shape(self) -> tuple[int, ...]:
        return (*self.columns.shape[1:], len(self.offsets))

    def __len__(self) -> int:
        return self.columns.shape[1]

    def __getitem__(self, key: Any) -> Any:
        """Return the draws of some variables as an array, or some draws of all variables in this form."""
        key = key if isinstance(key, tuple) else (key,)
        if len(key) < 3:
            return replace(self, columns=self.columns[:, *key])
        return (self._one(key[2]) if isinstance(key[2], int) else self._many(key[2]))[key[:2]]

    def _one(self, position: int) -> Floats:
        span = slice(*self.slopes.indptr[position : position + 2])
        if span.stop - span.start != 1:
            return self._many([position])[:, :, 0]
        return (
            self.columns[self.slopes.indices[span.start]] * self.slopes.data[span.start]
            + self.offsets[position]
        )

    def _many(self, positions: Any) -> Floats:
        slopes, (_, chains, length) = self.slopes[positions], self.columns.shape
        require_room(chains, length, slopes.shape[0])
        return np.moveaxis(self._applied(slopes, self.offsets[positions]), 0, 2)

    def _applied(self, slopes: Any, offsets: Floats) -> Floats:
        columns = self.columns
        if not columns.flags.c_contiguous:  # flattening would copy them all
            used = np.unique(slopes.indices)
            slopes, columns = slopes[:, used], columns[used]
        values = slopes @ columns.reshape(len(columns), columns.shape[1] * columns.shape[2])
        values += offsets[:, None]
        return values.reshape(len(offsets), *columns.shape[1:])

    def combination(self, positions: Sequence[int], weights: Floats) -> Floats:
        """Return a weighted sum of variables, without working out each."""
        row = type(self.slopes)(weights[None]) @ self.slopes[positions]
        return self._applied(row, np.array([weights @ self.offsets[positions]]))[0]

    def batches(self, positions: Sequence[int]) -> Iterator[Floats]:
        size = 1 + _FLOATS_A_BATCH // (self.shape[0] * self.shape[1])
        return (self._many(positions[start : start + size]) for start in range(0, len(positions), size))

    def whole(self) -> Floats:
        require_room(*self.shape)
        found, start = np.empty(self.shape), 0
        for batch in self.batches(range(len(self.offsets))):
            found[:, :, start : (start := start + batch.shape[2])] = batch
        return found


Draws: TypeAlias = Floats | LiftedDraws
