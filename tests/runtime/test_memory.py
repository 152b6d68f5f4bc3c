"""Sparse input stays sparse, and limits are checked before what they limit is built."""

import io
import pickle
import resource
import subprocess
import sys
import tracemalloc
from math import prod

import numpy as np
import pytest
import sympy
from scipy import sparse

import exactvol as ev
from exactvol.formats.tables.cells import NumberStyle
from exactvol.geometry import product
from exactvol.geometry.polytope import region_of
from exactvol.models import catalogue
from tests.helpers import degenerate_polytope

_PEAK = """
import resource, exactvol as ev, scipy.sparse as sp
from exactvol.models import catalogue
def peak(): return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
ev.volume(catalogue.cube(300))
before = peak()
try: print({})
except ev.LimitError as error: print(error)
print((peak() - before) / 1024)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the units of ru_maxrss differ")
@pytest.mark.parametrize(
    ("work", "answer"),
    [
        ("ev.volume(catalogue.cube(3000))", "1"),
        ("ev.knockout_ratio(catalogue.cube(3000), ['x7', 'x9'], '1/3')", "1/9"),
        ("ev.volume(ev.Polytope.from_constraints(sp.eye_array(9000), [1] * 9000, bounds=(0, None)))", "1"),
        (
            "ev.Polytope.from_constraints(sp.eye_array(300_000), [1] * 300_000)",
            "over the limit of 250,000 variables",
        ),
        ("ev.Polytope.from_points(sp.eye_array(30_000))", "over the limit of 30,000,000 entries"),
        (
            "ev.volume(catalogue.simplex(3000))",
            "writing out the constraints would pass the memory limit of 0.2 GB",
        ),
    ],
)
def test_large_sparse_input_takes_little_memory(work, answer, monkeypatch):
    monkeypatch.setenv("EXACTVOL_MEMORY_GB", "0.2")
    done = subprocess.run(
        [sys.executable, "-c", _PEAK.format(work)],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (2**31, 2**31)),
    )
    result, megabytes = done.stdout.splitlines()
    assert result.partition(" (")[0] == answer and float(megabytes) < 40


def test_a_box_grows_with_its_entries():
    def peak(dim):
        tracemalloc.start()
        box = ev.Polytope.from_constraints(bounds=[(0, cap) for cap in range(1, dim + 1)])
        assert ev.volume(box) == sympy.factorial(dim) and ev.mean(box, "x5") == sympy.Rational(5, 2)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    # One of the interpreter's own tables may happen to grow during a run.
    assert min(peak(480), peak(480)) < 6 * peak(120)


@pytest.mark.parametrize(
    "row",
    ["1," * 999 + "1\n", "1," * 1000 + "<=,1\n", "1 " * 999 + "1\n"],
    ids=["points", "rules", "counted"],
)
def test_a_table_over_the_limit_is_refused_unread(row, monkeypatch):
    monkeypatch.setattr(NumberStyle, "exact_row", None)
    with pytest.raises(ev.LimitError, match="30,000,000 entries"):
        ev.read(io.StringIO("30002 1000\n" * (" " in row) + row * 30_002))


@pytest.mark.parametrize(
    "kind", [sparse.coo_array, sparse.csc_matrix, sparse.lil_array, sparse.dia_array, np.array]
)
@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.int8, bool])
def test_sparse_matrices_mean_what_lists_do(kind, dtype):
    matrix = np.array([[0.1, 0, 3], [0, 0, 0], [-2, 1.5, 0]]).astype(dtype)
    expected = ev.Polytope.from_constraints([list(row) for row in matrix], [1, 2, 3])
    assert ev.Polytope.from_constraints(kind(matrix), [1, 2, 3]) == expected


def test_repeated_and_bad_entries_of_a_sparse_matrix():
    twice = sparse.coo_array(([1, 2, 5, -5], ([0, 0, 0, 0], [1, 1, 0, 0])), shape=(1, 2))
    assert (
        ev.Polytope.from_constraints(twice, [1]) == ev.Polytope.from_constraints([[0, 3]], [1])
        and twice.nnz == 4
    )
    with pytest.raises(ev.InputError, match="row 2 of A_ub: NaN"):
        ev.Polytope.from_constraints(sparse.csr_array([[1, 0], [0, np.nan]]), [1, 1])


def _side_by_side(parts):
    rules, names = [], []
    for n, part in enumerate(parts):
        names += (own := [f"p{n}{name}" for name in part.names])
        for sense, rows in (("<=", part.facets), ("=", part.equations)):
            rules += [
                f"{' + '.join(f'({c})*{x}' for c, x in zip(row.normal, own, strict=True))} {sense} {row.offset}"
                for row in rows
            ]
    return ev.Polytope.from_relations(rules, sorted(names, key=lambda name: name[::-1]))


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 4, 6, 7, 8])  # with 5, the parts are too flat to be split
def test_a_body_in_parts_answers_as_a_whole_one(seed, monkeypatch):
    parts = [degenerate_polytope(each, 3) for each in (seed, seed + 10, seed)]

    def answers(whole):
        return [
            *(ev.volume(whole, method) for method in ("auto", "lawrence", "descent", "blocks")),
            ev.volume(whole, measure="lattice"),
            sorted(map(repr, whole.facets)),
            len(whole.vertices),
            [
                (row.target, row.ratio)
                for row in ev.knockout_scan(whole, "1/2", [*whole.names, ["p0x1", "p1x2"]])
            ],
            [row.ratio for row in ev.knockout_scan(whole, "1/3", digits=6)],
            ev.probability(whole, "p0x1 + p2x3 <= 1/4"),
            ev.knockout_curve(whole, ["p0x1", "p2x1"]).pieces,
            ev.marginal(whole, "p0x1 - 2 p1x1 + 3").cdf.pieces,
            ev.covariance(whole, "p0x1 + p1x2 + 1", "p0x2 - p1x2"),
            whole.intersect("p1x1 >= 9").conflict != (),
        ]

    expected = answers(_side_by_side(parts))
    monkeypatch.setattr(product, "_FEWEST_ENTRIES", 0)
    monkeypatch.setattr(product, "LOW_DIMENSION", 0)
    whole = _side_by_side(parts)
    assert isinstance(region_of(whole).chart.body, product.ProductBody)
    assert answers(whole) == expected == answers(pickle.loads(pickle.dumps(whole)))
    assert expected[0] == prod(map(ev.volume, parts))
    assert ev.verify(whole, ev.sample(whole, 500)).passed


def test_a_large_box_may_be_flat_empty_or_unbounded():
    box = catalogue.cube(400)
    assert box.intersect(["x1 + x2 <= 0", "x3 + x4 + x5 >= 3"]).dim == 395
    assert set(box.intersect("x3 + x4 >= 3").conflict) == {"x3 + x4 >= 3", "x3 <= 1", "x4 <= 1"}
    with pytest.raises(ev.UnboundedError, match="x401 has no upper bound"):
        ev.volume(ev.Polytope.from_constraints(bounds=[(0, 1)] * 400 + [(None, None)]))
