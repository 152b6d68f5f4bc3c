"""Pictures of polytopes, curves and samples. Each draws on the given matplotlib axes, or on new ones."""

from exactvol.plots.economy import transactions
from exactvol.plots.functions import curves, marginal, scan, verification
from exactvol.plots.shapes import lawrence, polytope, triangulation, walk
from exactvol.plots.viewer import rotatable

__all__ = [
    "curves",
    "lawrence",
    "marginal",
    "polytope",
    "rotatable",
    "scan",
    "transactions",
    "triangulation",
    "verification",
    "walk",
]
