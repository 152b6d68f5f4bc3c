"""Correct draws must reach the verifier under their own names, however they are laid out."""

import gzip
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import exactvol as ev
from exactvol.formats.samples import chains_of

BUDGET = ev.Polytope.from_constraints(bounds=[(0, 1), (10, 20)], names=["wage", "rent"])
REVERSED = ev.Polytope.from_constraints(bounds=[(0, 1), (10, 20)], names=["x2", "x1"])
DRAWS = np.random.default_rng(0).random((2, 400, 2)) * [1, 10] + [0, 10]
ONE = DRAWS[0]


def chains(draws, polytope=BUDGET):
    with warnings.catch_warnings(action="error"):
        return chains_of(draws, polytope)


def frame(draws, titles=("Rent", "Wage")):
    return pd.DataFrame(draws[:, ::-1], columns=list(titles))


def lines(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def test_frames_and_mappings_are_matched_by_name():
    long = pd.concat(map(frame, DRAWS), keys=[1, 2], names=["chain", "draw"])
    for draws in (
        list(map(frame, DRAWS)),
        long,
        long.reset_index(),
        {"rent": DRAWS[..., 1], "WAGE": DRAWS[..., 0]},
    ):
        assert np.array_equal(chains(draws), DRAWS)
    for draws in (frame(ONE), frame(ONE).T, frame(ONE).to_records(), ONE.T):
        assert np.array_equal(chains(draws), [ONE])
    assert ev.verify(BUDGET, list(map(frame, DRAWS))).passed


@pytest.mark.parametrize("titles", ["x[1] x[2]", "x.1 x.2", "X_1 X_2", "x[0] x[1]", "x(1) x(2)"])
def test_indexed_names_follow_their_numbers(titles):
    table = frame(ONE, titles.split())
    table.to_csv("draws.csv")
    for draws in (table, "draws.csv"):
        assert np.array_equal(chains(draws, REVERSED), [ONE])


@pytest.mark.parametrize("titles", ["rent salary", "rents wages", "rent Rent", "x wage"])
def test_position_never_overrules_a_name(titles):
    table = frame(ONE, titles.split())
    table.to_csv("draws.csv", index=False)
    for draws in (table, "draws.csv"):
        with pytest.raises(ev.InputError):
            chains(draws)


def test_unrelated_names_are_taken_in_order_with_a_warning():
    with pytest.warns(UserWarning, match="taken in order"):
        assert np.array_equal(chains_of(pd.DataFrame(ONE, columns=["p", "q"]), BUDGET), [ONE])


FILES = {
    "volesti": lines([["", *(f"V{n}" for n in range(1, 401))], [1, *ONE[:, 0]], [2, *ONE[:, 1]]]),
    "toolbox": lines(ONE.T),
    "named_rows": lines([["rent", *ONE[:, 1]], ["wage", *ONE[:, 0]]]),
    "octave": "# Created by Octave 8\n# name: points\n# type: matrix\n# rows: 2\n# columns: 400\n " + lines(ONE.T, " "),
    "savetxt": "# rent wage\n" + lines(ONE[:, ::-1], " "),
    "savetxt_remark": "# my draws\n" + lines(ONE, " "),
    "stan": "# model = m\nlp__,accept_stat__,rent,wage\n# Adaptation terminated\n# 1, 1\n"
    + lines([0, 1, rent, wage] for wage, rent in ONE) + "# Elapsed Time: 0.1 seconds\n",
    "pandas": "0,1\n" + lines(ONE),
}  # fmt: skip


@pytest.mark.parametrize("name", FILES)
def test_the_files_of_other_samplers(name):
    Path("draws.csv").write_text(FILES[name])
    Path("draws.csv.gz").write_bytes(gzip.compress(FILES[name].encode()))
    assert np.array_equal(chains("draws.csv"), [ONE])
    assert np.array_equal(chains(["draws.csv", Path("draws.csv.gz")]), [ONE, ONE])


@pytest.mark.parametrize(
    "arrays",
    [
        {"arr_0": DRAWS},
        {"rent": DRAWS[..., 1], "wage": DRAWS[..., 0], "seed": 3},
        {"samples": DRAWS[..., ::-1], "names": ["rent", "wage"], "A": np.eye(2)},
        {"chain_1": DRAWS[0], "chain_2": DRAWS[1]},
    ],
)
def test_archives(arrays):
    np.savez_compressed("draws.npz", **arrays)
    assert np.array_equal(chains("draws.npz"), DRAWS)
    assert ev.verify(BUDGET, "draws.npz").passed


@pytest.mark.parametrize(
    ("arrays", "cause"),
    [({"a": ONE, "b": ONE}, "which of the arrays"), ({"draws": [{}]}, "not plain numbers")],
)
def test_archives_that_are_refused(arrays, cause):
    np.savez("draws.npz", **arrays)
    with pytest.raises(ev.InputError, match=cause):
        chains("draws.npz")
