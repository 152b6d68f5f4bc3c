"""The extreme rays of a cone, by its symmetry where the double description method is slow.

Every ray is tight on some extreme row. So the rays on one row of each orbit, with their images, are all the rays.
This is the incidence decomposition method of:

D. Bremner, M. Dutour Sikirić and A. Schürmann, "Polyhedral representation conversion up to symmetries", CRM
Proceedings and Lecture Notes 48 (2009), 45-71.
"""

from collections.abc import Sequence
from functools import partial

from flint import fmpz_mat

from exactvol import _native
from exactvol.exact.rationals import primitive
from exactvol.geometry.conversion.incidence import Masks, Row, over_one_denominator
from exactvol.geometry.lp.dense import integer_rows
from exactvol.geometry.lp.exact import deepest_point
from exactvol.geometry.symmetry import Configuration, Symmetry
from exactvol.runtime import cost_model, limits, progress
from exactvol.runtime.kernels import attempt, native_job, spend

# With fewer columns or rows, or with smaller orbits, the rays on one row are hardly easier than all of them.
_FEWEST_COLUMNS, _FEWEST_ROWS_A_COLUMN, _SMALLEST_MEAN_ORBIT = 7, 4, 8


def extreme_rays(rows: Sequence[Row], work: str, are_points: bool = False) -> Sequence[Row]:
    """Return the vertices of a bounded body's rows, or the facets of points."""
    directly = partial(_by_double_description, rows, work)
    width = len(rows[0])
    if width < _FEWEST_COLUMNS or len(rows) <= _FEWEST_ROWS_A_COLUMN * width:
        return directly()
    scaled = (over_one_denominator(rows) if are_points else None) or map(primitive, rows)
    vectors: list[Row] = list(dict.fromkeys(map(tuple, scaled)))
    configuration = Configuration(vectors)
    if configuration.fewest_orbits * _SMALLEST_MEAN_ORBIT > len(vectors):
        return directly()
    if found := attempt(cost_model.LONGEST_TRIAL, directly):
        return found
    firsts = _one_of_each_orbit(configuration.symmetries, len(vectors))
    if len(firsts) * _SMALLEST_MEAN_ORBIT > len(vectors):
        return directly()
    some = [ray for first in firsts for ray in _rays_on(vectors[first], vectors, work)]
    return _with_images(some, configuration.symmetries, work)


def extreme_among(rows: Sequence[Row], rays: Sequence[Row], work: str) -> tuple[list[Row], Masks]:
    """Return the rows that no others imply, given all the extreme rays, and which of them are tight on each ray."""
    distinct = list(dict.fromkeys(tuple(primitive(row)) for row in rows))
    with native_job(work) as job:
        positions, members = _native.extreme_among(distinct, rays, job)
    return [distinct[i] for i in positions], Masks(members)


def _by_double_description(rows: Sequence[Row], work: str) -> Sequence[Row]:
    with native_job(work) as job:
        return _native.extreme_rays(rows, job)


def _one_of_each_orbit(symmetries: Sequence[Symmetry], count: int) -> list[int]:
    firsts, unseen = [], set(range(count))
    while unseen:
        firsts.append(min(unseen))
        reached = {firsts[-1]}
        while reached:
            unseen -= reached
            reached = {each.permutation[i] for each in symmetries for i in reached} & unseen
    return firsts


def _rays_on(row: Row, rows: Sequence[Row], work: str) -> list[Row]:
    """Return the extreme rays that are tight on a row, or none if the other rows imply it."""
    within = [rest for _, *rest in led_by(row, rows) if any(rest)]
    # The sum of a pointed cone's rows is positive on it. Where that sum is 1, the rays are a polytope's vertices.
    total = list(map(sum, zip(*within, strict=True)))
    if not any(total):
        return []
    section = led_by(total, within)
    depth, inside, _ = deepest_point(section, len(total) - 1)
    if depth <= 0:
        return []
    with native_job(work) as job:
        vertices = _native.vertices_by_hull(section, inside, job) or _native.extreme_rays(section, job)
    return [_restored(row, [0, *_restored(total, vertex)]) for vertex in vertices]


def led_by(lead: Row, rows: Sequence[Row]) -> list[list[int]]:
    """Rewrite rows in coordinates whose first is the value of `lead`, in place of the first that it uses."""
    j = next(j for j, entry in enumerate(lead) if entry)
    sign = 1 if lead[j] > 0 else -1
    others = [i for i in range(len(lead)) if i != j]
    return [
        primitive([sign * row[j], *(sign * (row[i] * lead[j] - row[j] * lead[i]) for i in others)])
        for row in rows
    ]


def _restored(lead: Row, ray: Row) -> list[int]:
    """Turn a ray in the coordinates of `led_by` back into the original ones."""
    j = next(j for j, entry in enumerate(lead) if entry)
    full = [*ray[1 : j + 1], 0, *ray[j + 1 :]]
    missing = ray[0] - sum(a * b for a, b in zip(lead, full, strict=True))
    scaled = [abs(lead[j]) * entry for entry in full]
    scaled[j] = missing if lead[j] > 0 else -missing
    return primitive(scaled)


def _with_images(rays: Sequence[Row], symmetries: Sequence[Symmetry], work: str) -> Sequence[Row]:
    found, newest = set[tuple[int, ...]](), set(map(tuple, rays))
    width, maps = len(rays[0]), [each.matrix.transpose() for each in symmetries]
    while newest:
        found |= newest
        progress.report(work, len(found))
        limits.require_room_for_table(len(found), width, work)
        spend(len(newest) * len(maps) * width * cost_model.LISTED_ENTRY)
        table, newest = fmpz_mat(list(newest)), set()
        for matrix in maps:
            newest |= {tuple(primitive(ray)) for ray in integer_rows(table * matrix)} - found
    return sorted(found)
