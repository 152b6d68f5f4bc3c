"""One polytope gives one answer, whichever way it comes in."""

import io
import json
import random
import warnings
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import sympy

import exactvol as ev


def random_system(seed):
    """Rows A x <= b in decimals that no float holds, around the origin and inside a box."""
    rng = random.Random(seed)
    dim = rng.randint(2, 4)
    rows = [[Decimal(rng.randint(-30, 30)) / 10 for _ in range(dim)] for _ in range(rng.randint(1, 4))]
    rows += [[Decimal(sign * (i == j)) for j in range(dim)] for i in range(dim) for sign in (1, -1)]
    return rows, [Decimal(rng.randint(1, 300)) / 100 for _ in rows], [f"x{j + 1}" for j in range(dim)]


def doors(rows, sides, names):
    A, b, symbols = np.array(rows, dtype=float), np.array(sides, dtype=float), sympy.symbols(names)
    pairs = list(zip(rows, sides, strict=True))
    typed = [
        " + ".join(f"({c})*{x}" for c, x in zip(row, names, strict=True)) + f" <= {side}"
        for row, side in pairs
    ]

    def read(*lines):
        return ev.read(io.StringIO("\n".join(lines)))

    def joined(separator, *cells):
        return separator.join(map(str, cells))

    make = ev.Polytope.from_constraints
    yield "floats", make(A, b)
    yield "single floats", make(A.astype("f4"), b.astype("f4"))
    yield "sparse", make(scipy.sparse.csr_array(A), b[None])
    yield "iterators", make(map(iter, rows), iter(sides))
    yield "frame", make(pd.DataFrame(A, columns=names).iloc[:, ::-1], pd.Series(b), names=names)
    yield "intersection", make(A[:1], b[:1]).intersect(make(A[1:], b[1:]))
    yield (
        "sympy",
        ev.Polytope.from_relations(
            [row @ symbols - side <= 0 for row, side in zip(A, b, strict=True)], symbols
        ),
    )
    yield "strings", ev.Polytope.from_relations(typed, names)
    yield "typed", read(*typed)
    yield (
        "table",
        read(joined(",", *names, "sense", "rhs"), *(joined(",", *row, "<=", side) for row, side in pairs)),
    )
    yield "PolyVest", read(f"{len(rows)} {len(names)}", *(joined(" ", side, *row) for row, side in pairs))
    negated = [joined(" ", *(int(100 * c) for c in (side, *(-c for c in row)))) for row, side in pairs]
    yield "LattE", read(f"{len(rows)} {len(names) + 1}", *negated)
    yield "cddlib", read("begin", f"{len(rows)} {len(names) + 1} integer", *negated, "end")
    constraints = [
        {"terms": dict(zip(names, row, strict=True)), "relation": "<=", "value": side}
        for row, side in zip(A, b, strict=True)
    ]
    model = {
        "format": "exactvol-model",
        "version": 1,
        "variables": [{"name": x} for x in names],
        "constraints": constraints,
    }
    yield "JSON", read(json.dumps(model))
    polytope = make(A, b)
    yield "points", ev.Polytope.from_points(polytope.vertices)
    yield (
        "Qhull",
        read(str(len(names)), str(len(polytope.vertices)), *(joined(" ", *v) for v in polytope.vertices)),
    )
    for suffix in ("ine", "ext", "csv", "json"):
        ev.write(polytope, f"saved.{suffix}")
        yield suffix, ev.read(f"saved.{suffix}")


@pytest.mark.parametrize("seed", range(25))
def test_every_door_leads_to_the_same_set(seed):
    rows, sides, names = random_system(seed)
    expected = ev.Polytope.from_constraints(rows, sides)
    with warnings.catch_warnings(action="error"):
        for door, polytope in doors(rows, sides, names):
            assert (polytope.names, polytope.vertices) == (expected.names, expected.vertices), door
            assert ev.volume(polytope) == ev.volume(expected), door
