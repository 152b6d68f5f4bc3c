"""Hit-and-run step by step and without rounding, to show how it moves and why rounding matters.

The walk is that of:
R. L. Smith, "Efficient Monte Carlo procedures for generating points uniformly distributed over bounded
regions", Operations Research 32(6), 1296-1308, 1984.
"""

import numpy as np

from exactvol.errors import require_count
from exactvol.geometry.polytope import Polytope, region_of
from exactvol.montecarlo.sampling.hit_and_run import Walk, require_room
from exactvol.montecarlo.sampling.rounded import variable_walk
from exactvol.reading.draws import Floats
from exactvol.runtime import limits
from exactvol.runtime.randomness import Seed, generator


def walk_path(polytope: Polytope, steps: int, rng: Seed = 0) -> Floats:
    """Return every point of one textbook hit-and-run walk from the polytope's centre.

    Each step draws a uniform direction, and moves to a uniform point of the chord along it. Successive points
    are correlated, strongly so in a thin polytope, so use `sample` for estimates.

    Parameters
    ----------
    polytope : Polytope
        It must be bounded and not empty.
    steps : int
        The number of steps, at least 1.
    rng : int, numpy.random.Generator or None, default 0
        The seed or the source of the random numbers. None gives new ones each time.

    Returns
    -------
    numpy.ndarray
        Floats of shape (steps + 1, variable). The first row is the starting point.

    Raises
    ------
    InputError
        If `steps` is not a whole number of at least 1, or `rng` is no seed.
    EmptyError, UnboundedError
        If the polytope is empty or unbounded.
    LimitError
        If the path would be too long.

    Examples
    --------
    >>> ev.walk_path(catalogue.cube(2), steps=5).shape
    (6, 2)
    """
    space, random = region_of(polytope).bounded_parametrisation(), generator(rng)
    require_room(1, require_count("steps", steps), len(polytope.names))
    if space.dim == 0:
        return np.repeat(np.array(polytope.vertices, dtype=float), steps + 1, axis=0)
    walk = variable_walk(space)
    return walk.offsets + steps_in(walk, steps, random, is_rounded=False) @ walk.outputs.toarray().T


def steps_in(walk: Walk, steps: int, random: np.random.Generator, is_rounded: bool) -> Floats:
    """Walk from the centre, and return every point in the rounded body's coordinates.

    Directions are uniform in those coordinates if `is_rounded`, and otherwise in the polytope's own.
    """
    dim = walk.outputs.shape[1]
    limits.STEPS.check(require_count("steps", steps))
    require_room(1, steps, dim)
    stretch = np.eye(dim) if is_rounded else np.linalg.inv(np.linalg.qr(walk.outputs.toarray(), mode="r"))
    points = np.zeros((steps + 1, dim))
    for step in range(steps):
        direction = stretch @ random.standard_normal(dim)
        closing = -(walk.rates @ direction) / (walk.slacks + walk.rates @ points[step])
        points[step + 1] = points[step] + random.uniform(1 / closing.min(), 1 / closing.max()) * direction
    return points
