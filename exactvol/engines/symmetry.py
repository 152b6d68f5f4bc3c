"""The descent through the faces of a symmetric body, which measures one face of each orbit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import factorial, lcm, prod

from flint import fmpq

from exactvol import _native
from exactvol.engines import descent
from exactvol.engines.engine import Engine, Plan, Request
from exactvol.engines.lawrence.tree_size import mean_excess
from exactvol.engines.queries import Volume
from exactvol.exact.interval import Value
from exactvol.exact.lattices import basis_of
from exactvol.geometry.body import Body, Row
from exactvol.geometry.conversion.cones import extreme_among
from exactvol.geometry.conversion.incidence import over_one_denominator
from exactvol.geometry.conversion.routes import spanning_points
from exactvol.geometry.symmetry import MOST_VECTORS, Configuration
from exactvol.runtime import cost_model
from exactvol.runtime.kernels import attempt, native_job

# A symmetric body has few unlike vertices, and so few denominators.
_MOST_DENOMINATORS = 16


@dataclass(frozen=True)
class _Symmetric:
    """A body's vertices over one denominator, its facets, and the shorter of the two as a configuration."""

    vertices: Sequence[Row]
    facets: Sequence[Row]
    configuration: Configuration
    moves_facets: bool


def _as_symmetric(body: Body) -> _Symmetric | None:
    """Return the body's configuration, or None if that plainly has no symmetry."""
    points, facets = spanning_points(body), body.rows
    if body.points is None:
        facets = extreme_among(facets, points, descent.WORK)[0]
    else:
        points = extreme_among(points, facets, descent.WORK)[0]
    if min(len(points), len(facets)) > MOST_VECTORS:
        return None
    if (vertices := over_one_denominator(points, _MOST_DENOMINATORS)) is None:
        return None
    moves_facets = len(facets) < len(vertices)
    configuration = _of_facets(facets, vertices) if moves_facets else Configuration(vertices)
    is_plain = configuration.fewest_orbits == min(len(facets), len(vertices))
    return None if is_plain else _Symmetric(vertices, facets, configuration, moves_facets)


def _of_facets(facets: Sequence[Row], vertices: Sequence[Row]) -> Configuration:
    """Scale the facets to be equal at the vertices' mean. A map of them is affine if it keeps the constant row."""
    centre = list(map(sum, zip(*vertices, strict=True)))
    levels = [sum(a * b for a, b in zip(row, centre, strict=True)) for row in facets]
    common = lcm(*levels)
    scaled = [[entry * (common // level) for entry in row] for row, level in zip(facets, levels, strict=True)]
    return Configuration([*scaled, [1] + [0] * (len(centre) - 1)], fixed=1)


def _found_by(request: Request[Volume]) -> _Symmetric | None:
    """Look for signs of symmetry, in a small share of the best plan's time."""
    body, seconds = request.body, request.budget * cost_model.SHARE_FOR_SYMMETRY
    find = partial(body.cached, "symmetry", partial(_as_symmetric, body))
    if not request.is_auto:
        return find()
    if request.budget < cost_model.SYMMETRY_SEARCH:
        return None
    if body.is_known_by_points or descent.shortfall(body) < 0:  # then the vertices are needed in any case
        return attempt(max(seconds, cost_model.LONGEST_TRIAL), find)
    # Where few vertices are degenerate, listing them takes as long as Lawrence's sum.
    return attempt(min(seconds, cost_model.SYMMETRY_SEARCH), find) if mean_excess(body) >= 1 else None


def _plan_volume(request: Request[Volume]) -> Plan[Value] | None:
    body, found = request.body, _found_by(request)
    if found and request.is_auto and not body.is_known_by_points:
        # So far the plain descent's cost is a guess, and it may well be done before the search.
        plain = descent.plan_by_trial(request)
        if plain.seconds < cost_model.SYMMETRY_SEARCH:
            return plain
    if not found or not found.configuration.symmetries:
        return None if request.is_auto else replace(descent.plan_by_trial(request), engine="symmetry")
    first, generators = found.vertices[0], [each.permutation for each in found.configuration.symmetries]
    lattice = basis_of(
        [[a - b for a, b in zip(vertex[1:], first[1:], strict=True)] for vertex in found.vertices]
    )
    unit = fmpq(prod(row[i] for i, row in enumerate(lattice)), first[0] ** body.dim * factorial(body.dim))
    problem = (found.vertices, found.facets, [[0, *row] for row in lattice], generators, found.moves_facets)
    pyramids = descent.Pyramids("symmetry", _prepared, problem)
    seconds = pyramids.seconds_by_trial(descent.trial_seconds(request))
    return Plan("symmetry", seconds, lambda: pyramids.size() * unit)


def _prepared(
    vertices: Sequence[Row],
    facets: Sequence[Row],
    lattice: Sequence[Row],
    generators: Sequence[Row],
    moves_facets: bool,
) -> _native.Descent:
    with native_job(descent.WORK) as job:
        return _native.Descent.of_orbits(vertices, facets, lattice, generators, moves_facets, job)


ENGINE = Engine({Volume: _plan_volume})
