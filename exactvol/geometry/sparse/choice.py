"""Which sets are held as sparse systems. Nothing heavy is imported for those that are not."""

from typing import TYPE_CHECKING

from exactvol.errors import RoundingWarning, warn
from exactvol.exact.linear import Relation
from exactvol.exact.rationals import to_float
from exactvol.exact.representations import Constraints, Generators
from exactvol.geometry.sparse.presolve import InfeasibleError

if TYPE_CHECKING:
    from exactvol.geometry.sparse.system import SparseSystem

# Below these, solving every equation exactly is quick, and copes with worse scales.
_FEWEST_VARIABLES, _FEWEST_COLUMNS, MANY_VARIABLES = 200, 100, 3000
_ENTRIES_A_LINE = 30
# Rounded data may be off by this many times their noise once the equations have been combined.
_NOISE_MARGIN = 10


def sparse_outcome(
    given: Constraints | Generators, noise: float
) -> "SparseSystem | list[Relation[int]] | None":
    """Return the sparse system, or constraints that cannot hold together, or None if its chart must be found instead.

    Where it is affordable, the chart also takes empty sets and doubtful rounding, which it explains better.
    """
    if not isinstance(given, Constraints) or (count := len(given.bounds)) < _FEWEST_VARIABLES:
        return None
    rows = len(given.relations)
    if rows > count and sum(len(each.form.terms) for each in given.relations) > _ENTRIES_A_LINE * (
        rows + count
    ):
        return None
    from exactvol.geometry.sparse.interior import UnprovenError
    from exactvol.geometry.sparse.system import settle

    try:
        system = settle(given)
    except UnprovenError:
        return None
    except InfeasibleError as proof:
        if count < MANY_VARIABLES:
            return None
        if to_float(proof.relative_gap) < _NOISE_MARGIN * noise:
            _warn_of_rounding("empty")
        return proof.conflict()
    is_thin = system.thinness < _NOISE_MARGIN * noise
    if count < MANY_VARIABLES and (is_thin or system.columns < _FEWEST_COLUMNS):
        return None
    if is_thin:
        _warn_of_rounding(f"{system.dim:,}-dimensional, since it is very thin")
    return system


def _warn_of_rounding(shape: str) -> None:
    warn(
        f"rounding alone may be what makes this set {shape}; give exact numbers, such as fractions or text, "
        "or tolerance=0 to take these as they are",
        RoundingWarning,
    )
