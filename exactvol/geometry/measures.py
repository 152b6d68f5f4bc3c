"""The three measures of volume, as factors on the volume in a chart's coordinates."""

from exactvol.exact.interval import Surd, Value
from exactvol.exact.rationals import ONE
from exactvol.geometry.chart import Chart
from exactvol.geometry.parametrisation import Parametrisation


def has_no_volume(space: Parametrisation | None, measure: str) -> bool:
    return space is None or (measure == "ambient" and space.dim < len(space.variables))


def in_measure(volume: Value, chart: Chart, measure: str) -> Surd:
    """Convert a volume in the chart's coordinates."""
    if measure == "lattice":
        return Surd(volume / (ONE * chart.lattice_cell), ONE)
    return Surd(volume, chart.gram_determinant)
