"""The rounded body of a chart or of a sparse system, which every walk starts from."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from threadpoolctl import threadpool_limits

from exactvol.errors import ExactvolError, LimitError
from exactvol.exact.linear import value_at
from exactvol.exact.rationals import natural_log, to_float
from exactvol.geometry.chart import Chart
from exactvol.geometry.parametrisation import Parametrisation
from exactvol.geometry.region import Region
from exactvol.geometry.sparse.interior import float_matrix
from exactvol.geometry.sparse.system import SparseSystem
from exactvol.montecarlo.sampling.hit_and_run import Walk
from exactvol.montecarlo.sampling.rounding import Rounded, round_body
from exactvol.montecarlo.sampling.sparse_rounding import RoundedSystem, round_system
from exactvol.runtime import limits

_MANY_DIMENSIONS = 1000


def rounded_body(chart: Chart) -> Rounded:
    def compute() -> Rounded:
        with threadpool_limits(1):  # or the last bits would depend on the number of threads
            try:
                return round_body(chart.body)
            except LimitError as error:
                if type(error) is not LimitError or chart.dim < _MANY_DIMENSIONS:
                    raise
                raise LimitError(
                    f"{error}. So large a polytope must be sparse, and have an inner point that floats can prove; if it "
                    "is very thin, or its scales are far apart, change its units"
                ) from None

    return chart.cached("rounded", compute)


def rounded_system(system: SparseSystem) -> RoundedSystem:
    def compute() -> RoundedSystem:
        with threadpool_limits(1):
            return round_system(system)

    return system.cached("rounded", compute)


def slack_rates(others: Any) -> Any:
    return sparse.vstack([sparse.eye_array(others.shape[1]), sparse.csr_array(others)], format="csc")


def rounded_walk(space: Parametrisation) -> Walk:
    """Return the untuned walk in the rounded body. It reports a chart's variables, or a sparse system's columns."""
    if isinstance(space, SparseSystem):
        rates = slack_rates((system := rounded_system(space)).others)
        return Walk(
            np.ones(rates.shape[0]), rates, space.inner.point, sparse.csr_array(system.outputs @ rates)
        )
    assert isinstance(space, Chart)
    rounded, (slopes, _) = rounded_body(space), float_matrix(space.variables, space.dim)
    slopes.sort_indices()
    offsets = np.array([to_float(value_at(form, rounded.centre)) for form in space.variables])
    rates, outputs = slack_rates(rounded.others), slopes @ sparse.csr_array(rounded.axes)
    if not (np.isfinite(offsets).all() and np.isfinite(outputs.data).all()):
        raise ExactvolError("the polytope's values are beyond the range of floating point")
    return Walk(np.ones(rates.shape[0]), rates, offsets, outputs)


def variable_walk(space: Parametrisation) -> Walk:
    """Return the `rounded_walk`, made to report the variables even of a sparse system."""
    if not isinstance(space, SparseSystem):
        return rounded_walk(space)
    slopes, offsets = space.float_variables
    # Its users write it out in full, with several copies.
    limits.require_room(
        64 * len(offsets) * space.dim,
        "writing out each variable in the free ones",
        "this takes a smaller polytope",
    )
    walk = rounded_walk(space)
    return replace(
        walk, offsets=offsets + slopes @ walk.offsets, outputs=sparse.csr_array(slopes @ walk.outputs)
    )


def others_in(space: Parametrisation) -> Any:
    """Return the rates of the rounded body's slacks, but for its coordinates, as a sparse matrix."""
    if isinstance(space, SparseSystem):
        return rounded_system(space).others
    assert isinstance(space, Chart)
    return sparse.csr_array(rounded_body(space).others)


def log_jacobian(region: Region, measure: str) -> float:
    """Return the logarithm of a set's volume over that of its rounded body."""
    if isinstance(space := region.bounded_parametrisation(), SparseSystem):
        return rounded_system(space).log_jacobian(space) + log_over_euclidean(region, measure)
    chart = region.bounded_chart()
    return rounded_body(chart).log_jacobian + _log_stretch(chart, measure)


def log_over_euclidean(region: Region, measure: str) -> float:
    """Return the logarithm of a measure over the Euclidean one. The lattice is known only from the chart."""
    if measure != "lattice" or not (chart := region.bounded_chart()).dim:
        return 0
    return _log_stretch(chart, measure) - _log_stretch(chart, "euclidean")


def _log_stretch(chart: Chart, measure: str) -> float:
    if measure == "lattice":
        return -math.log(chart.lattice_cell)
    slopes = float_matrix(chart.variables, chart.dim)[0].toarray()
    if np.abs(slopes).max() > 1e6:  # floats would lose the small singular values
        return natural_log(chart.gram_determinant) / 2
    return float(np.log(np.abs(np.diag(np.linalg.qr(slopes, mode="r")))).sum())
