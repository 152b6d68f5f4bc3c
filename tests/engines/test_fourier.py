"""Boxes with one cut, against closed forms, the other engines, and values that were found elsewhere."""

import json
import random
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from fractions import Fraction
from itertools import product
from math import factorial, prod

import pytest
from flint import ctx, fmpq
from sympy import Rational

import exactvol as ev
from benchmarks import families, sums
from exactvol.engines import planner
from exactvol.engines.fourier import convolution, inclusion_exclusion, tuning
from exactvol.engines.queries import Volume
from exactvol.exact.precision import EXACT, Precision
from exactvol.geometry.polytope import region_of
from exactvol.models import catalogue
from exactvol.runtime import progress
from tests.helpers import ROOT, run_here

SUMS = json.loads((ROOT / "tests" / "data" / "sums.json").read_text())


def by_corners(caps, total):
    """The convolution as a signed sum over every corner of the box."""
    corners = product(*([0, cap] for cap in caps))
    terms = (
        (-1) ** sum(map(bool, corner)) * max(total - sum(corner), fmpq(0)) ** (len(caps) - 1)
        for corner in corners
    )
    return sum(terms) / factorial(len(caps) - 1)


def random_caps(rng, count):
    scales = [1, 1, 1, 1000, fmpq(1, 10 ** rng.randint(1, 20))]
    return [fmpq(rng.randint(1, rng.choice([3, 999])), 7) * rng.choice(scales) for _ in range(count)]


@pytest.fixture
def series_preferred(monkeypatch):
    """Take any short series, though inclusion and exclusion is quicker on examples that others can check."""
    monkeypatch.setattr(tuning.Proposal, "seconds", lambda own, _: own.last * 1e-9 if own.last < 300 else 1e9)


@pytest.mark.parametrize("case", SUMS, ids=lambda case: str(len(case["caps"])))
def test_known_sums(case, engines_run):
    count = len(case["caps"])
    for make in (
        sums.disguised(case["caps"], case["total"], shears) for shears in {0, 2 * count * (count < 100)}
    ):
        found = ev.volume(make(), measure="lattice", digits=14)
        assert float(found) == pytest.approx(float(case["lattice_volume"]), rel=1e-13, abs=0)
    assert set(engines_run) == {"fourier"}


def test_the_bounds_hold_for_any_proposal():
    rng, tight = random.Random(1), 0
    for _ in range(150):
        caps = [fmpq(rng.randint(5, 20), 10) for _ in range(rng.randint(2, 7))]
        top = sum(caps) * fmpq(rng.randint(1, 50), 100)
        points = [(top, 1), (top * fmpq(rng.randint(1, 9), 10), rng.randint(-3, 3))]
        grouped, tilt = convolution.grouped(caps, 2), rng.uniform(0.1, 8)
        proposal = tuning.Proposal(
            fmpq(rng.choice([1, 2, 9])),
            tilt,
            tilt * rng.uniform(0.1, 0.9),
            rng.choice([1, 5, 70]),
            len(grouped),
            80,
        )
        found = replace(proposal, decaying=rng.randint(2, 7)).series(grouped, points).enclose()
        exact = sum(by_corners(caps, x) * weight for x, weight in points)
        assert found.lower <= exact <= found.upper
        tight += 50 * abs(found.midpoint - exact) > found.width
    assert tight > 10  # Otherwise a bound that is too small could pass.


def test_every_mixture_of_corners_and_series(series_preferred, monkeypatch):
    rng, left, expand = random.Random(2), [], inclusion_exclusion.expand
    monkeypatch.setattr(
        inclusion_exclusion, "expand", lambda *given: (left.append((found := expand(*given))[1]), found)[1]
    )
    for _ in range(25):
        small = [fmpq(rng.randint(50, 99), 100) for _ in range(6)]
        large = [fmpq(rng.randint(1, 3) * 10**6 + rng.randint(0, 2)) for _ in range(rng.randint(0, 3))]
        caps = small + (large or random_caps(rng, 2))
        near_a_corner = sum(small) / 3 + sum(cap for cap in caps[6:] if rng.random() < 0.5)
        total = rng.choice([near_a_corner, near_a_corner, sum(caps) / 10**9, sum(caps) * fmpq(4, 5)])
        exact = by_corners(caps, total)
        assert convolution.plan_convolution(caps, total, EXACT).run() == exact
        found = convolution.plan_convolution(caps, total, Precision(12)).run()
        assert found == exact or (found.lower <= exact <= found.upper and found.has_bits(12))
    assert max(map(len, left)) > 1  # Several points have shared a series.


def random_cut_box(seed):
    """Relations in sheared coordinates, two of the box's own directions, and the weighted sum."""
    rng = random.Random(seed)
    count, kind = rng.randint(3, 6), ["=", "<=", ">=", "slab", "floors", "plain"][seed % 6]
    forms = [f"x{i}" for i in range(count)]
    for _ in range(rng.choice([0, count])):
        i, j = rng.sample(range(count), 2)
        forms[i] = f"({rng.choice([1, 3])} {forms[i]} + ({rng.choice([-1, 2, '1/3'])}) * {forms[j]})"
    floors, caps = [fmpq(rng.randint(-2, 2), 3) for _ in forms], random_caps(rng, count)
    weights = [1, fmpq(2, 3), *(rng.choice([-2, -1, 0, 1, fmpq(5, 7)]) for _ in forms[2:])]
    ends = [sorted([w * low, w * (low + cap)]) for w, low, cap in zip(weights, floors, caps, strict=True)]
    least, most = map(sum, zip(*ends, strict=True))
    low, high = (least + (most - least) * fmpq(n, 100) for n in sorted(rng.sample(range(1, 100), 2)))
    total = " + ".join(f"({w}) * {form}" for w, form in zip(weights, forms, strict=True))
    stated = [f"{form} >= {floor}" for form, floor in zip(forms, floors, strict=True)]
    stated += [f"{forms[i]} <= {floors[i] + caps[i]}" for i in range(2 * (kind == "floors"), count)]
    cuts = {"slab": [f"{low} <= {total} <= {high}"], "floors": [f"{total} <= {low}"], "plain": []}
    stated += cuts.get(kind, [f"{total} {kind} {low}"])
    rng.shuffle(stated)
    return stated, forms[0], forms[-1], total


def ask(seed, **options):
    stated, x, y, total = random_cut_box(seed)
    polytope = ev.Polytope.from_relations(stated)
    answers = [ev.volume(polytope, measure="lattice", **options)]
    for form in (x, y, total):
        law = ev.marginal(polytope, form, **options)
        low, high = law.support
        answers += [low, high, ev.probability(polytope, f"{form} <= {(2 * low + high) / 3}", **options)]
        if low < high:
            answers += law.pdf([low, (low + 2 * high) / 3, high])
    means = [ev.mean(polytope, each, **options) for each in (x, f"{x} * {y} + 1", f"{x}^2 * {y}")]
    return [*answers, *means, ev.covariance(polytope, y, f"{x} - 2 {y}", **options)]


@pytest.mark.parametrize("seed", range(6))
def test_random_cut_boxes_agree_with_lawrence(seed, series_preferred, monkeypatch, engines_run):
    expected = ask(seed, method="lawrence")
    monkeypatch.setattr("exactvol.geometry.body.FEWEST_DIMENSIONS", 1)
    engines_run.clear()
    assert ask(seed, method="fourier") == expected
    for exact, found in zip(expected, ask(seed, method="fourier", digits=3), strict=True):
        assert exact in found if isinstance(found, ev.Enclosure) else exact == found
    assert set(engines_run) == {"fourier"}


def test_moments_from_one_series(series_preferred):
    caps = [Fraction(n, 7) for n in (3, 4, 4, 5, 6, 7, 8, 9, 10, 11, 12)]

    def moments(**options):
        stated = [f"0 <= x{i} <= {cap}" for i, cap in enumerate(caps)]
        stated += ["0 <= free <= 2", " + ".join(f"x{i}" for i in range(10)) + " - 2 x10 = 3"]
        polytope = ev.Polytope.from_relations(stated)
        found = ev.moments(polytope, **options)
        mixed = ev.variance(polytope, "x1 - 3 x10 + free", **options)
        return [found.mean["x0"], found.variance["x10"], found.covariance("x1", "x2"), mixed]

    for exact, found in zip(moments(method="lawrence"), moments(method="fourier", digits=3), strict=True):
        assert exact in found and found.lower < found.upper


def test_far_tails_have_relative_digits():
    # Under the least cap, the part of the box is a simplex.
    caps = [Rational(100 + n, 100) for n in range(80)]
    box = ev.Polytope.from_constraints(bounds=[(0, cap) for cap in caps])
    total, level = " + ".join(box.names), Rational(201, 100)
    corner = level**80 - sum((level - cap) ** 80 for cap in caps)
    exact = corner / factorial(80) / prod(caps)
    for event in (f"{total} <= {level}", f"{total} >= {sum(caps) - level}"):
        found = ev.probability(box, event, digits=15)
        assert exact < Rational(1, 10**100) and exact in found and found.upper - found.lower < exact / 10**15


def test_a_large_cut_box_needs_no_pivots(monkeypatch):
    monkeypatch.delattr("exactvol._native.Simplex")
    monkeypatch.delattr("exactvol._native.deepest_point")
    polytope = families.cut_box(SUMS[1]["caps"], SUMS[1]["total"])
    means = ev.moments(polytope, digits=8).mean
    assert Rational(SUMS[1]["total"]) in sum(means[name] for name in polytope.names)
    half = Rational(SUMS[1]["caps"][0]) / 2
    law, ratio = ev.marginal(polytope, "x1", digits=8), ev.knockout_ratio(polytope, "x1", "1/2", digits=8)
    smaller = families.cut_box([half, *SUMS[1]["caps"][1:]], SUMS[1]["total"])
    assert float(ratio) == pytest.approx(float(ev.volume(smaller, digits=9) / ev.volume(polytope, digits=9)))
    assert float(law.quantile(Rational(ratio.lower))) == pytest.approx(float(half))


def test_what_is_no_cut_box_is_said_to_be_lawrences():
    def engine(polytope, method):
        return planner.plan(region_of(polytope).chart.body, Volume(), Precision(30), method).engine

    assert engine(catalogue.cross_polytope(4), "fourier") == "lawrence"
    assert engine(catalogue.hypersimplex(12, 5).intersect("x1 + x2 <= 1"), "auto") != "fourier"
    assert engine(catalogue.hypersimplex(5, 2).intersect("x1 + 2 x2 <= 7"), "fourier") == "fourier"


def test_empty_flat_and_unbounded_boxes():
    def stated(cut, caps="x{} <= 1"):
        relations = [f"x{i} >= 0" for i in range(25)] + [caps.format(i) for i in range(2, 25)]
        return ev.Polytope.from_relations([*relations, cut.format(" + ".join(f"x{i}" for i in range(1, 25)))])

    assert stated("x0 + {} <= -1").is_empty and stated("x0 + {} <= 0").dim == 0
    assert stated("x0 + {} <= 1").is_bounded and not stated("{} - x0 <= 1").is_bounded
    assert not stated("{} <= 1").is_bounded


def test_too_many_subset_sums_ask_for_digits(monkeypatch):
    monkeypatch.setenv("EXACTVOL_MEMORY_GB", "0.01")
    with pytest.raises(ev.LimitError, match="digits=12"):
        ev.volume(families.cut_box(SUMS[1]["caps"], SUMS[1]["total"]), "fourier")
    # These have as many subsets, but few distinct sums.
    close = families.cut_box([1 + Fraction(n, 10**12) for n in range(40)], 20)
    assert ev.volume(close, "fourier") in ev.volume(close, "fourier", digits=20)


def test_the_series_reports_and_can_be_stopped():
    def stop(state):
        if state and "Fourier" in state.stage:
            raise KeyboardInterrupt

    before = ctx.prec
    with pytest.raises(KeyboardInterrupt), progress.listening(stop):
        ev.volume(families.cut_box(SUMS[1]["caps"], SUMS[1]["total"]), digits=300)
    assert ctx.prec == before


def test_threads_keep_their_own_precision():
    def volume(digits):
        return ev.volume(families.cut_box(SUMS[1]["caps"], SUMS[1]["total"]), digits=digits)

    before, digits = ctx.prec, [3, 40, 9, 25] * 2
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(volume, digits)) == list(map(volume, digits[:4])) * 2
    assert ctx.prec == before


def test_on_the_command_line():
    ev.write(families.cut_box(SUMS[0]["caps"], SUMS[0]["total"]), "sum.json")
    found = run_here("volume sum.json --method fourier --digits 12 --measure lattice --json")
    assert float(json.loads(found.output)["lower"]) == pytest.approx(
        float(SUMS[0]["lattice_volume"]), rel=1e-11, abs=0
    )
