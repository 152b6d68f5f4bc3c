"""A sparse system must agree with the chart, which solves every equation exactly."""

import random
from fractions import Fraction

import numpy as np
import pytest
from flint import fmpq
from scipy import sparse

import exactvol as ev
from exactvol.analysis.batches.status import nullity, status_of
from exactvol.exact.linear import Linear, Relation
from exactvol.exact.representations import Constraints
from exactvol.geometry.affine_hull.from_constraints import chart_from_constraints
from exactvol.geometry.polytope import region_of
from exactvol.geometry.sparse.cholesky import Cholesky
from exactvol.geometry.sparse.interior import FloatSystem, InnerPoint
from exactvol.geometry.sparse.presolve import InfeasibleError
from exactvol.geometry.sparse.system import settle
from exactvol.models import bmw, catalogue


def awkward_constraints(rng):
    """Many of the rows and bounds pass through one point, so the set is often flat, empty or unbounded."""
    point = [rng.randint(-2, 3) for _ in range(rng.randint(1, 12))]
    bounds = [
        (rng.choice([None, x, x - 1, x - 3]), rng.choice([None, x, x + 2, x + 5, x + 9])) for x in point
    ]
    rows = []
    for _ in range(rng.randint(0, len(point) + 3)):
        used = rng.sample(range(len(point)), rng.randint(1, min(len(point), 6)))
        terms = {j: fmpq(rng.choice([1, -1, 2, -3]), rng.choice([1, 1, 7])) for j in used}
        sense = rng.choice(["=", ">=", ">="])
        room = rng.choice([0] * 12 + [1] if sense == "=" else [0, 0, 0, 1, 3, -1])
        rows.append(Relation(Linear(terms, room - sum(c * point[j] for j, c in terms.items())), sense))
        if rng.random() < 0.2:
            rows.append(Relation(-(rows[-1].form + rng.choice(rows).form)))
    return Constraints(tuple(rows), tuple(tuple(x if x is None else fmpq(x) for x in own) for own in bounds))


def small_economy(rng):
    topology = bmw.Topology.random(
        rng.randint(1, 3), rng.randint(1, 6), rng.randint(1, 9), rng.randrange(999)
    )
    return region_of(bmw.steady_states(topology, rng.sample(bmw.RULES, rng.choice([0, 0, 1, 4])))).given


@pytest.mark.parametrize(("make", "count"), [(awkward_constraints, 70), (small_economy, 25)])
def test_it_agrees_with_the_chart(make, count):
    kinds = set()
    for rng in map(random.Random, range(count)):
        chart = chart_from_constraints(given := make(rng))
        kinds.add(chart and chart.is_bounded)
        if chart is None:
            with pytest.raises(InfeasibleError) as proof:
                settle(given)
            free = ((None, None),) * len(given.bounds)
            assert chart_from_constraints(Constraints(tuple(proof.value.conflict()), free)) is None
            continue
        system = settle(given)
        forms = [*map(Linear.variable, range(len(given.bounds))), *(row.form for row in given.relations)]
        assert (system.dim, system.is_bounded) == (chart.dim, chart.is_bounded)
        assert list(map(system.constant_value, forms)) == list(map(chart.constant_value, forms))
        if chart.is_bounded:
            form = rng.choice(forms).times(fmpq(rng.choice([1, -2])))
            assert 0 <= system.upper_bound(form) - chart.upper_bound(form) < fmpq(1, 10**6)
        else:
            position, is_upper = system.unbounded_side()
            assert chart.body.maximum(chart.variables[position].times(fmpq(2 * is_upper - 1))) is None
    assert kinds >= {None, True}


@pytest.mark.parametrize(
    ("rows", "sides", "is_proven"),
    [
        ([[1, 1, 1]], [3 + 1e-9], True),
        ([[1, 1, 1]], [-1e-9], False),
        ([[1, 1, 1], [2, 2, 2]], [3, 6], False),
        ([[1, 1, 1], [1, 1, 1 + 1e-12]], [3, 3 - 1e-11], False),
    ],
)
def test_a_point_proves_nothing_unless_a_solution_is_near(rows, sides, is_proven):
    system = FloatSystem(
        sparse.csr_array(rows, dtype=float), np.array(sides), np.full(3, np.inf), np.zeros(3, bool)
    )
    assert bool(InnerPoint.proven(system, np.ones(3))) == is_proven


def test_the_sparse_factor_agrees_with_the_dense_one():
    rng = np.random.default_rng(0)
    rows = sparse.hstack(
        [sparse.eye_array(700), sparse.random_array((700, 900), density=0.002, random_state=rng)]
    )
    matrix, columns = (rows @ rows.T).toarray(), sparse.random_array((700, 9), density=0.01, random_state=rng)
    factor, inverse, right = Cholesky(matrix), np.linalg.inv(matrix), rng.random(700)
    assert factor._levels and factor.log_determinant == pytest.approx(np.linalg.slogdet(matrix)[1])
    assert factor.solve(right) == pytest.approx(inverse @ right)
    assert factor.quadratic_forms(columns) == pytest.approx(np.diag(columns.T @ inverse @ columns))
    twice = sparse.vstack([rows, rows.tocsr()[:5]])
    assert len(Cholesky(twice @ twice.T, 1e-10).skipped) == 5


def test_a_large_collapsed_economy_names_its_agents():
    links = bmw.Topology.random(10, 100, 800, 0).as_dict()
    # Firm 1 sells nothing to anyone, so it can pay no wages.
    links["shop"], links["supplier"] = ([max(n, 2) for n in links[link]] for link in ("shop", "supplier"))
    states = bmw.steady_states(bmw.Topology(**links))
    workers = [h for h, firm in enumerate(links["employer"], 1) if firm == 1]
    assert (status_of(states), nullity(states)) == ("collapsed", 790)
    assert bmw.held_at_zero(states) == {"households": workers, "firms": [1], "banks": []}
    assert "chart" not in vars(region_of(states))


def test_a_large_empty_set_names_its_clash_and_warns_of_rounding():
    rows = sparse.csr_array(np.repeat([[1, 0], [0, 1], [1, 1]], 1600, axis=1))
    exact = ev.Polytope.from_constraints(A_eq=rows, b_eq=["0.1", "0.2", "0.4"], bounds=(0, None))
    assert exact.is_empty and len(exact.conflict) == 3
    with pytest.warns(ev.RoundingWarning, match="empty"):
        assert ev.Polytope.from_constraints(A_eq=rows, b_eq=[0.1, 0.2, 0.1 + 0.2], bounds=(0, None)).is_empty


def test_a_set_too_thin_for_floats_is_left_to_the_chart(all_sparse):
    thin = ev.Polytope.from_constraints(
        [[1, 1, -1, -1], [-1, -1, 1, 1 - Fraction(1, 10**30)]], [0, 0], bounds=(0, 1)
    )
    assert region_of(thin).sparse_system is None and region_of(thin).parametrisation.dim == 4


def test_exact_work_on_a_huge_set_is_refused_with_advice():
    with pytest.raises(ev.LimitError, match=r"digits.*samples.*approximate"):
        ev.volume(catalogue.simplex(6000))


def test_unrelated_parts_may_have_any_sizes():
    rows, totals = (
        sparse.kron(sparse.eye_array(100), np.ones((1, 3))),
        [10.0**n for n in range(-20, 20, 2)] * 5,
    )
    triangles = ev.Polytope.from_constraints(A_eq=rows, b_eq=totals, bounds=(0, None))
    assert region_of(triangles).sparse_system.dim == 200
    assert list(ev.approximate(triangles).mean.values()) == pytest.approx(
        np.repeat(totals, 3) / 3, rel=1e-4, abs=0
    )


def test_facets_that_would_not_fit_are_refused(monkeypatch):
    monkeypatch.setenv("EXACTVOL_MEMORY_GB", "0.005")
    with pytest.raises(ev.LimitError, match="every coefficient"):
        _ = catalogue.cube(700).facets
