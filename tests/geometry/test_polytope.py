import pickle
import random
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import sympy

import exactvol as ev
from exactvol.geometry.lp import dense
from exactvol.models import bmw, catalogue
from tests.helpers import degenerate_polytope, economy

x, y, a = sympy.symbols("x y a")


@pytest.mark.parametrize(
    "tenth",
    [
        0.1,
        "0.1",
        "1e-1",
        " 1/10 ",
        Fraction(1, 10),
        Decimal("0.1"),
        sympy.Rational(1, 10),
        sympy.Float(0.1),
        np.float32(0.1),
        np.float64(0.1),
    ],
)
def test_every_kind_of_number_is_read_exactly(tenth):
    assert ev.volume(ev.Polytope.from_constraints([[1], [-1]], [tenth, 0])) == sympy.Rational(1, 10)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"A_ub": [[float("nan")]], "b_ub": [1]}, "row 1 of A_ub: NaN"),
        ({"A_ub": [[float("inf")]], "b_ub": [1]}, "absent bound"),
        ({"A_ub": [[1]], "b_ub": [-np.inf]}, "absent bound"),
        ({"A_ub": [[1, 2], [1]], "b_ub": [1, 1]}, "row 2 of A_ub has 1 entries"),
        ({"A_ub": [[1]], "b_ub": [1, 2]}, "1 rows, but b_ub has 2"),
        ({"A_ub": [[sympy.sqrt(2)]], "b_ub": [1]}, "not a rational"),
        ({"A_ub": [["1/0"]], "b_ub": [1]}, "divides by zero"),
        ({"A_ub": [[1, 1]], "b_ub": [1], "names": ["p", "p"]}, "used 2 times"),
        ({"A_ub": [[1, 1]], "b_ub": [1], "A_eq": [[1]], "b_eq": [1]}, "A_eq has 1"),
        ({"A_ub": [[1, 1]], "b_ub": [1], "bounds": [(0, 1)] * 3}, "3 pairs"),
    ],
)
def test_bad_input_names_its_cause(arguments, message):
    with pytest.raises(ev.InputError, match=message):
        ev.Polytope.from_constraints(**arguments)


def test_arrays_matrices_and_absent_bounds():
    for matrix in (np.array([[1, 1]]), sympy.Matrix([[1, 1]])):
        triangle = ev.Polytope.from_constraints(matrix, np.array([2.0]), bounds=[(0, np.inf), (0, None)])
        assert ev.volume(triangle) == 2
    assert ev.Polytope.from_constraints(np.zeros((0, 2)), []).dim == 2


def test_sympy_relations():
    polytope = ev.Polytope.from_relations([x >= 0, y >= 0, x / a + y * (1 - a) <= 1], [x, y], {a: "1/2"})
    assert polytope.vertices == ((0, 0), (0, 2), (sympy.Rational(1, 2), 0))
    for relation, message in [
        (x * y <= 1, r"not linear.*x\*y"),
        (a * x <= 1, "a in .* has no value"),
        (x <= a, "a in .* has no value"),
        (x < 1, "strict"),
        (x == 1, "sympy.Eq"),
        (x <= sympy.pi, "not rational"),
    ]:
        with pytest.raises(ev.InputError, match=message):
            ev.Polytope.from_relations([relation], [x, y])


def test_immutable_and_picklable():
    states = economy("generic_2_3_6")
    volume, vertices = ev.volume(states), states.vertices
    ev.marginal(states, "M_1"), ev.verify(states, ev.sample(states))
    twin = pickle.loads(pickle.dumps(states))
    assert twin == states and hash(twin) == hash(states)
    assert (ev.volume(twin, "descent"), twin.vertices) == (volume, vertices)
    with pytest.raises(AttributeError):
        states.names = ()
    with pytest.raises(TypeError):
        states.groups["M"] = ()


@pytest.mark.parametrize("seed", range(40))
def test_incidences_match_the_facets(seed):
    polytope = degenerate_polytope(seed)
    assert len(polytope.equations) == len(polytope.names) - polytope.dim
    assert len(set(polytope.incidences)) == len(polytope.facets)
    for facet, on in zip(polytope.facets, polytope.incidences, strict=True):
        slacks = [facet.offset - sum(map(sympy.Mul, facet.normal, vertex)) for vertex in polytope.vertices]
        assert min(slacks) == 0 and on == {i for i, slack in enumerate(slacks) if slack == 0}
        assert ev.Polytope.from_points([polytope.vertices[i] for i in on]).dim == polytope.dim - 1


def test_unbounded_sets_have_rays_and_lines():
    orthant = ev.Polytope.from_relations("x, y >= 0")
    assert (orthant.vertices, orthant.rays, orthant.lines) == (((0, 0),), ((0, 1), (1, 0)), ())
    half_plane = ev.Polytope.from_relations("x <= 1", ["x", "y"])
    assert (half_plane.vertices, len(half_plane.lines), len(half_plane.facets)) == ((), 1, 1)


@pytest.mark.parametrize("seed", range(60))
def test_the_named_conflict_is_itself_empty(seed):
    rng = random.Random(seed)
    while True:
        stated = {
            f"row {n}": f"{rng.randint(-3, 3)}/2 x + {rng.randint(-2, 2)} y + {rng.randint(-2, 2)} z {rng.choice(['<=', '<=', '>=', '='])} {rng.randint(-3, 3)}/3"
            for n in range(7)
        }
        polytope = ev.Polytope.from_relations(stated)
        if polytope.is_empty:
            break
    assert len(polytope.conflict) <= 5
    assert ev.Polytope.from_relations([stated.get(name, name) for name in polytope.conflict]).is_empty


def test_an_empty_economy_names_its_clash():
    states = economy("empty_2_3_6")
    assert ev.volume(states) == 0
    with pytest.raises(ev.EmptyError, match=r"cannot hold together: \w+ >= 0"):
        ev.knockout_ratio(states, "M", "1/2")


def test_the_symbolic_matrix_describes_the_same_economy():
    xi, variables, b = bmw.matrix_form(bmw.example_topology())
    states = bmw.steady_states(bmw.example_topology(), parameters={"r": "1/20"})
    values = {sympy.Symbol(name): value for name, value in bmw.PARAMETERS.items()} | {
        sympy.Symbol("r"): sympy.Rational(1, 20)
    }
    assert tuple(map(str, variables)) == states.names
    assert xi.subs(values) * sympy.Matrix(states.vertices[0]) == b.subs(values)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: bmw.Topology(1, 1, 2, [1], [1, 1], [1], [1], [1, 1]), "shop has 1 entries"),
        (lambda: bmw.Topology(1, 1, 1, [2], [1], [1], [1], [1]), "count from 1 to 1"),
        (lambda: bmw.steady_states(relax=["wages"]), "choose from consumption"),
        (lambda: bmw.steady_states(parameters={"alpha_1": 0}), "did you mean alpha1"),
        (lambda: bmw.steady_states(parameters={"alpha1": 1}), "divides"),
        (lambda: ev.mean(bmw.steady_states(), "wb_s_1"), "did you mean WB_s_1"),
        (lambda: ev.knockout_ratio(catalogue.cube(2), "x1", 2), "between 0 and 1"),
    ],
)
def test_bad_models_name_their_cause(make, message):
    with pytest.raises(ev.InputError, match=message):
        make()


@pytest.mark.parametrize("seed", range(30))
def test_a_proposal_from_floats_never_contradicts_exact_pivoting(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    rows, sides = rng.integers(-3, 4, (7, 3)), rng.integers(-2, 4, 7)
    pivoted = ev.Polytope.from_constraints(rows, sides)
    expected = pivoted.dim, pivoted.is_bounded, pivoted.vertices
    monkeypatch.setattr(dense, "is_costly_to_pivot", lambda rows, dim, *_: dim > 0)
    proposed = ev.Polytope.from_constraints(rows, sides)
    assert (proposed.dim, proposed.is_bounded, proposed.vertices) == expected
