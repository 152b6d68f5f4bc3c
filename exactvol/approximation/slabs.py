"""A polytope as slabs lows <= t <= highs on a linear space of t, and the normal laws on that space."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse

from exactvol.geometry.sparse.cholesky import Indices, NormalEquations
from exactvol.geometry.sparse.system import SparseSystem
from exactvol.montecarlo.sampling.hit_and_run import Walk
from exactvol.reading.draws import Floats

_PARALLEL = 1e-10


class Normal(NamedTuple):
    """The law on the space whose density is proportional to exp(Σ slopes t - Σ precisions t²/2)."""

    mean: Floats
    variance: Floats
    others: Floats  # the precision of each t that the other slabs' factors give it
    log_determinant: float  # of the precision matrix
    factor: Any


def _unit_rows(rows: Floats) -> Floats:
    tops = np.abs(rows).max(axis=1, keepdims=True)
    scaled = rows / np.where(tops, tops, 1)
    return scaled / np.linalg.norm(scaled, axis=1, keepdims=True).clip(1)


class Slabs(ABC):
    """The origin lies inside, at a distance of about 1 from each slab's nearer side."""

    lows: Floats
    highs: Floats
    dim: int

    @abstractmethod
    def normal(self, precisions: Floats, slopes: Floats) -> Normal: ...

    @abstractmethod
    def moments(self, law: Normal) -> tuple[Floats, Floats]:
        """Return the means and the variances of the polytope's variables."""

    @abstractmethod
    def own_slabs(self) -> tuple[Indices, Floats]:
        """Return the slab that each variable is a function of, and the sign of its slope. That is 0 if there is none."""


class DenseSlabs(Slabs):
    """The slabs of a rounded body. Facets that face each other make one slab, and of those that face alike one counts."""

    def __init__(self, walk: Walk) -> None:
        rates, self._walk = walk.rates.toarray(), walk
        rates = rates[np.abs(rates).max(axis=1) > 0]
        self.dim, lengths = rates.shape[1], np.linalg.norm(rates, axis=1)
        # Parallel rows are neighbours once they are sorted by their angle with a random direction.
        self._probe = np.random.default_rng(0).standard_normal(self.dim)
        cosines = rates @ self._probe / lengths
        order = np.argsort(np.abs(cosines))
        normals, lengths, signs = (
            (rates / (lengths * np.sign(cosines))[:, None])[order],
            lengths[order],
            np.sign(cosines)[order],
        )
        starts = np.flatnonzero(np.r_[True, np.linalg.norm(np.diff(normals, axis=0), axis=1) > _PARALLEL])
        rising, falling = (
            np.maximum.reduceat(np.where(signs == sign, lengths, 0), starts) for sign in (1, -1)
        )
        scales = np.maximum(rising, falling)
        self._rates = normals[starts] * scales[:, None]
        with np.errstate(divide="ignore"):
            self.lows, self.highs = -scales / rising, scales / falling

    def normal(self, precisions: Floats, slopes: Floats) -> Normal:
        weighted = self._rates * np.sqrt(precisions)[:, None]
        root = np.linalg.cholesky(weighted.T @ weighted)
        whitened = linalg.solve_triangular(root, self._rates.T, lower=True, check_finite=False)
        variance, centre = np.einsum("ij,ij->j", whitened, whitened), whitened @ slopes
        others, log_determinant = np.maximum(1 / variance - precisions, 0), 2 * np.log(np.diag(root)).sum()
        return Normal(centre @ whitened, variance, others, float(log_determinant), (root, centre))

    def moments(self, law: Normal) -> tuple[Floats, Floats]:
        root, centre = law.factor
        spread = self._walk.outputs @ linalg.solve_triangular(root, np.eye(self.dim), lower=True).T
        return self._walk.offsets + spread @ centre, np.einsum("ij,ij->i", spread, spread)

    def own_slabs(self) -> tuple[Indices, Floats]:
        normals, outputs = _unit_rows(self._rates), _unit_rows(self._walk.outputs.toarray())
        keys, cosines = normals @ self._probe, outputs @ self._probe
        nearest = np.searchsorted((keys[1:] + keys[:-1]) / 2, np.abs(cosines))
        misses = np.linalg.norm(outputs * np.sign(cosines)[:, None] - normals[nearest], axis=1)
        return nearest, np.where(misses < 100 * _PARALLEL, np.sign(cosines), 0)


class SparseSlabs(Slabs):
    """The columns of a sparse system. Its volume is the integral of δ(At) dt, so a law costs one factor of A D Aᵀ."""

    def __init__(self, system: SparseSystem) -> None:
        point, scales, floats = system.inner.point, system.inner.normal.scales, system.floats
        self._system, self._matrix, self.dim = system, system.inner.normal.matrix, system.dim
        self.lows, self.highs = (
            np.where(floats.is_free, -np.inf, -point / scales),
            (floats.widths - point) / scales,
        )

    @property
    def log_jacobian(self) -> float:
        """The logarithm of the polytope's Euclidean volume over that of the slabs."""
        normal = self._system.inner.normal
        return self._system.log_stretch + float(np.log(normal.scales).sum() - np.log(normal.lengths).sum())

    def normal(self, precisions: Floats, slopes: Floats) -> Normal:
        equations = NormalEquations(self._matrix, scales := precisions**-0.5)
        leverages = equations.factor.quadratic_forms(equations.matrix).clip(0, 1 - 1e-15)
        variance, log_determinant = (
            (1 - leverages) / precisions,
            np.log(precisions).sum() + equations.log_determinant,
        )
        mean = scales * equations.project(scales * slopes)
        return Normal(mean, variance, leverages / variance, float(log_determinant), equations)

    def moments(self, law: Normal) -> tuple[Floats, Floats]:
        (slopes, offsets), inner, equations = self._system.float_variables, self._system.inner, law.factor
        rates, is_mixed = sparse.csr_array(slopes * inner.normal.scales), np.diff(slopes.indptr) > 1
        variances, mixed = (
            rates.power(2) @ law.variance,
            sparse.csr_array(rates[np.flatnonzero(is_mixed)] * equations.scales),
        )
        explained = equations.factor.quadratic_forms(equations.matrix @ mixed.T)
        variances[is_mixed] = np.maximum(mixed.power(2).sum(axis=1) - explained, 0)
        return offsets + slopes @ inner.point + rates @ law.mean, variances

    def own_slabs(self) -> tuple[Indices, Floats]:
        slopes, _ = self._system.float_variables
        is_single = np.diff(slopes.indptr) == 1
        firsts = np.where(is_single, slopes.indptr[:-1], 0)
        return slopes.indices[firsts], np.sign(slopes.data[firsts]) * is_single
