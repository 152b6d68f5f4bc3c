"""The other description of a set, in its own variables."""

from collections.abc import Sequence

from exactvol.exact.description import Constraints, Generators
from exactvol.exact.linear import Linear, Relation, from_row
from exactvol.exact.numbers import ONE, integer_multiple
from exactvol.geometry import cddlib
from exactvol.geometry.body import homogeneous
from exactvol.geometry.chart import Chart


def constraints_of_generators(generators: Generators, variables: int) -> Constraints:
    """Constraints for a set that may be empty or have rays and lines."""
    free = ((None, None),) * variables
    if not generators.points:
        return Constraints((Relation(Linear({}, -ONE), ">=", "there are no points"),), free)
    rows = [homogeneous(point) for point in generators.points]
    rows += [[0, *integer_multiple(direction)] for direction in (*generators.rays, *generators.lines)]
    result = cddlib.convert(rows, True, range(len(rows) - len(generators.lines), len(rows)))
    relations = (
        Relation(from_row(row), "=" if i in result.linear else ">=") for i, row in enumerate(result.rows)
    )
    return Constraints(tuple(relations), free)


def _in_variables(chart: Chart, form: Linear[int]) -> Linear[int]:
    return Linear({chart.free[j]: c for j, c in form.terms.items()}, form.constant)


def hull_equations(chart: Chart) -> list[Relation[int]]:
    return [
        Relation(Linear.variable(position) - _in_variables(chart, form), "=")
        for position, form in chart.dependent.items()
    ]


def row_relations(chart: Chart) -> list[Relation[int]]:
    return [Relation(_in_variables(chart, from_row(row))) for row in chart.body.rows]


def facet_relations(chart: Chart) -> Sequence[Relation[int]]:
    """The facets in the order of the skeleton: as the user wrote them, where they were given."""
    if chart.sources is not None:
        return [chart.sources[row] for row in chart.body.facet_rows]
    return [Relation(_in_variables(chart, from_row(row))) for row in chart.body.skeleton.facets]


def generators_of_chart(chart: Chart | None) -> Generators:
    if chart is None:
        return Generators(())
    skeleton = chart.body.skeleton
    points, rays, lines = (
        tuple(sorted(map(chart.push_forward, rows)))
        for rows in (skeleton.vertices, skeleton.rays, skeleton.lines)
    )
    return Generators(points, rays, lines)
