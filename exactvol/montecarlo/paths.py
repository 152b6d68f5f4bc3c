"""Hit-and-run step by step and without rounding, to show how it moves and why rounding matters."""

import numpy as np

from exactvol.errors import require_count
from exactvol.geometry.polytope import Polytope, region_of
from exactvol.montecarlo.walks import require_room, rounded_walk
from exactvol.reading.draws import Floats
from exactvol.runtime.randomness import Seed, generator


def walk_path(polytope: Polytope, steps: int, rng: Seed = 0) -> Floats:
    """The points of one textbook walk from the centre, as (steps + 1, variable). Use `sample` for estimates.

    >>> ev.walk_path(catalogue.cube(2), steps=5).shape
    (6, 2)
    """
    chart, random = region_of(polytope).bounded_chart(), generator(rng)
    require_room(1, require_count("steps", steps), len(polytope.names))
    if chart.body.dim == 0:
        return np.repeat(np.array(polytope.vertices, dtype=float), steps + 1, axis=0)
    walk = rounded_walk(chart)
    outputs = walk.outputs.toarray()
    # Undoes the rounding, so that directions are uniform in the polytope's own distances.
    unround = np.linalg.inv(np.linalg.qr(outputs, mode="r"))
    points = np.zeros((steps + 1, chart.body.dim))
    for step in range(steps):
        direction = unround @ random.standard_normal(chart.body.dim)
        closing = -(walk.rates @ direction) / (walk.slacks + walk.rates @ points[step])
        points[step + 1] = points[step] + random.uniform(1 / closing.min(), 1 / closing.max()) * direction
    return walk.offsets + points @ outputs.T
