"""Whether a set is as large as its equations suggest."""

from exactvol.exact.representations import Constraints
from exactvol.geometry.affine_hull.elimination import Elimination
from exactvol.geometry.chart import Chart
from exactvol.geometry.polytope import Polytope, region_of
from exactvol.geometry.region import Region
from exactvol.geometry.sparse.choice import MANY_VARIABLES


def nullity(polytope: Polytope) -> int:
    """Return the dimension that the equations alone leave, whatever their right-hand sides."""
    region = region_of(polytope)
    return region.cached("nullity", lambda: _nullity(region))


def _nullity(region: Region) -> int:
    equations = [each.form for each in region.constraints().relations if each.sense == "="]
    if len(region.names) >= MANY_VARIABLES and not isinstance(space := region.quickest, Chart):
        from exactvol.geometry.sparse import system

        if isinstance(space, system.SparseSystem) and not space.may_be_collapsed:
            return space.dim
        if (found := system.nullity(equations, len(region.names))) is not None:
            return found
    elimination = Elimination(len(region.names))
    elimination.impose(form.plus(-form.constant) for form in equations)
    return len(elimination.free)


def status_of(polytope: Polytope) -> str:
    """Return "empty", "unbounded", "regular", or "collapsed" if the dimension is below the `nullity`."""
    if polytope.is_empty or not polytope.is_bounded:
        return "empty" if polytope.is_empty else "unbounded"
    has_equations = isinstance(region_of(polytope).given, Constraints)
    return "collapsed" if has_equations and polytope.dim < nullity(polytope) else "regular"
