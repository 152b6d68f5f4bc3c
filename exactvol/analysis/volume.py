"""Volume within the affine hull."""

from concurrent.futures import Executor
from contextlib import nullcontext
from os import PathLike

from exactvol.analysis.refinement import answer
from exactvol.analysis.solvers.choice import proven_solver
from exactvol.choices import MEASURES
from exactvol.display.notices import noticed
from exactvol.errors import InputError, require_choice
from exactvol.exact.rationals import ZERO
from exactvol.geometry.measures import has_no_volume, in_measure
from exactvol.geometry.polytope import Polytope, region_of
from exactvol.results.answers import Answer
from exactvol.runtime.parallel import map_reduce
from exactvol.runtime.parallel.checkpoints import SumCheckpoint
from exactvol.runtime.parallel.submissions import require_stoppable


@noticed
def volume(
    polytope: Polytope,
    method: str = "auto",
    measure: str = "euclidean",
    *,
    digits: int | None = None,
    executor: Executor | None = None,
    checkpoint: str | PathLike[str] | None = None,
    time_limit: float | None = None,
) -> Answer:
    """Return the volume in the polytope's own dimension: 1 for a point, and 0 for the empty set.

    Parameters
    ----------
    polytope : Polytope
        It must be bounded.
    method : {"auto", "placing", "triangulation", "delaunay", "lawrence", "descent", "fourier", "blocks", "symmetry"}
        The engine. The default, "auto", takes the one that is expected to be quickest; see docs/methods.md.
    measure : {"euclidean", "lattice", "ambient"}, default "euclidean"
        The unit of volume. "euclidean" is a ruler's, and "lattice" gives 1 to a cell of the integer points,
        both in the set's own dimension. "ambient" is the whole space's, so a flat set has volume 0.
    digits : int, optional
        Prove this many digits instead of finding the exact value, which is often far quicker.
    executor : concurrent.futures.Executor or Dask Client, optional
        The workers to spread the work over. Not with `time_limit`.
    checkpoint : str or path, optional
        A folder that keeps finished work, so that the same call goes on from where it was stopped.
    time_limit : float, optional
        Seconds after which `TimeLimitError` is raised.

    Returns
    -------
    sympy.Expr or Enclosure
        A rational, which in the Euclidean measure of a flat set may be multiplied by a square root. An
        `Enclosure` if `digits` is given.

    Raises
    ------
    InputError
        If an option is invalid, the checkpoint is damaged or is another polytope's, or "triangulation" or
        "delaunay" is given an executor or a checkpoint.
    UnboundedError
        If the polytope is unbounded.
    LimitError
        If the work passes a limit of docs/formats.md, or the time limit (`TimeLimitError`).

    Examples
    --------
    >>> diagonal = ev.Polytope.from_points([[0, 0], [3, 3]])
    >>> ev.volume(diagonal), ev.volume(diagonal, measure="lattice")
    (3*sqrt(2), 3)
    """
    solver = proven_solver(polytope, digits, method, time_limit)
    require_choice("measure", measure, MEASURES)
    require_stoppable(executor, time_limit)
    is_in_parts = executor is not None or checkpoint is not None
    if is_in_parts and method in ("triangulation", "delaunay"):
        raise InputError(f"the method {method!r} takes no executor and no checkpoint; use 'auto'")

    def compute() -> Answer:
        store = None if checkpoint is None else SumCheckpoint(checkpoint, region_of(polytope).fingerprint())
        if has_no_volume(region_of(polytope).chart, measure):
            return answer(lambda _: ZERO, solver.digits)
        with map_reduce.using(map_reduce.Backend(executor, store)) if is_in_parts else nullcontext():
            return answer(
                lambda precision: in_measure(solver.volume(precision), solver.chart, measure), solver.digits
            )

    return solver.run(compute)
