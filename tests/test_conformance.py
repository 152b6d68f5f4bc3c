"""Every question, by every engine, at every precision, on shapes of every kind. All must agree.

A new engine joins by its line in `exactvol.choices`.
"""

import pytest
from sympy import Rational

import exactvol as ev
from exactvol.choices import METHODS
from exactvol.models import bmw, catalogue

relations = ev.Polytope.from_relations
SHAPES = {
    "segment": lambda: relations("-1 <= x <= 2; y = 1 - 2x"),
    "flat": lambda: relations("x, y, z, w >= 0; x + 2y + z + 3w = 3; x <= 2"),
    "degenerate": lambda: catalogue.cross_polytope(3),
    "repeated blocks": lambda: catalogue.hypersimplex(5, 2),
    "repeated columns": lambda: relations("a, b, c, d >= 0; a + b + 2c + 2d <= 3; a + b - c - d <= 1"),
    "product": lambda: relations("x, z >= 0; x + z <= 1; -1 <= y <= 2"),
    "sheared product": lambda: relations("0 <= x + y <= 1; 0 <= x - y + z <= 2; -1 <= z <= 1"),
    "points": lambda: ev.Polytope.from_points(
        [[0, 0, 0], [3, 0, 1], [0, 2, 0], [1, 1, 3], [-1, 1, 1], [1, 1, 1]]
    ),
    "flat points": lambda: ev.Polytope.from_points([[0, 0, 1], [2, 0, 3], [0, 1, 2], [3, 2, 6], [1, 1, 3]]),
    "cloud": lambda: ev.Polytope.from_points([[n % 7 - 3, n * n % 11] for n in range(40)]),
}
DIGITS = 9


def ask_everything(polytope, **options):
    """Each answer under a label. Those of `volumes` take no samples."""
    x, y = polytope.names[:2]
    mixed = f"{x} - 3*{y}"
    law, own = ev.marginal(polytope, mixed, **options), ev.marginal(polytope, x, **options)
    low, high = law.support
    inner = [low + (high - low) * share for share in (Rational(3, 10), Rational(4, 9), Rational(5, 7))]
    found = ev.moments(polytope, **options)
    answers = {
        "probability": ev.probability(polytope, f"{mixed} <= {inner[1]}", **options),
        "joint probability": ev.probability(polytope, [f"{x} >= 1/7", f"{mixed} <= {inner[2]}"], **options),
        "impossible": ev.probability(polytope, f"{x} = 1/7", **options),
        "ratio_cdf": ev.ratio_cdf(polytope, x, y, "2/3", **options),
        "ratio": ev.knockout_ratio(polytope, x, "2/5", **options),
        "group ratio": ev.knockout_ratio(polytope, [x, y], "4/5", **options),
        "mean": ev.mean(polytope, f"{x}^2 {y} - {y}", **options),
        "variance": ev.variance(polytope, mixed, **options),
        "covariance": ev.covariance(polytope, f"{x}^2", y, **options),
        "correlation": ev.correlation(polytope, x, mixed, **options),
        "moments": [found.mean[y], found.variance[x], found.covariance(x, y)],
        "scan": [ev.knockout_scan(polytope, "3/5", [x, y], **options)[name].ratio for name in (x, y)],
        "curve": ev.knockout_curve(polytope, x, **options)(
            [0, Rational(1, 3), Rational(1, 2), Rational(7, 8), 1]
        ),
        "group curve": ev.knockout_curve(polytope, [x, y], **options)("3/4"),
        "cdf": law.cdf([low - 1, low, *inner, high]),
        "pdf": [*law.pdf([low - 1, *inner]), own.pdf(sum(own.support) / 2 + Rational(1, 9))],
        "marginal's moments": [law.mean, law.variance, law.moment(3)],
    }
    if "samples" not in options:
        answers["pdf at the ends"] = own.pdf(list(own.support))
        answers["volumes"] = [
            ev.volume(polytope, measure=each, **options) for each in ("euclidean", "lattice")
        ]
        answers["integral"] = ev.integrate(polytope, f"{x} {y} + 1", **options)
    flat = {
        (label, n): answer
        for label, listed in answers.items()
        for n, answer in enumerate(listed if isinstance(listed, list) else [listed])
    }
    return flat, law


@pytest.fixture(scope="module", params=SHAPES)
def shape(request):
    """A way to make it afresh, so that nothing is cached, and its exact answers."""
    return SHAPES[request.param], *ask_everything(SHAPES[request.param]())


@pytest.mark.parametrize("method", METHODS[1:])
def test_every_engine_gives_the_same_exact_answers(shape, method, engines_run):
    make, expected, law = shape
    engines_run.clear()
    assert ask_everything(make(), method=method) == (expected, law)
    # Without any blocks that are of use, or without a cut box, the sum is Lawrence's.
    assert set(engines_run) <= ({method, "lawrence"} if method in ("blocks", "fourier") else {method})


@pytest.mark.parametrize("method", METHODS)
def test_every_engine_encloses_them(shape, method):
    make, expected, exact_law = shape
    found, law = ask_everything(make(), method=method, digits=DIGITS)
    for key, box in found.items():
        assert expected[key] in box and box.upper - box.lower <= (abs(expected[key]) or 1) / 10**DIGITS, key
    box = law.quantile("1/5")
    assert exact_law.cdf(box.lower) <= Rational(1, 5) <= exact_law.cdf(box.upper) and box.digits == DIGITS


def test_samples_estimate_them(shape):
    make, expected, exact_law = shape
    polytope = make()
    found, law = ask_everything(polytope, samples=ev.sample(polytope, 4000, rng=1))
    found["quantile"], expected = law.quantile("1/5"), expected | {"quantile": exact_law.quantile("1/5")}
    for key, estimate in found.items():
        assert abs(estimate.value - float(expected[key])) <= 4.5 * estimate.stderr + 1e-12, key
        assert estimate.stderr < 0.1 * max(abs(float(expected[key])), 3), key


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "stated",
    [
        ["0 <= x, y, z <= 1", "x + y + 2z <= a"],
        ["0 <= x, y, z <= 1", "x + y + 2z >= a"],
        ["0 <= x, y, z <= 1", "x + y + z = a"],
        ["0 <= x <= a", "0 <= y <= 3 - a", "a <= 2"],
    ],
)
def test_volume_curves_agree_with_volumes(stated, method):
    exact, proven = (
        ev.volume_curve(stated, "a", (-1, 5), method=method, digits=each) for each in (None, DIGITS)
    )
    points = [-1, Rational(1, 3), 1, 2, Rational(5, 2), 5]
    for a, box in zip(points, proven(points), strict=True):
        assert exact(a) == ev.volume(relations(stated, parameters={"a": a})) and exact(a) in box


@pytest.mark.parametrize("method", METHODS[1:])
@pytest.mark.parametrize("digits", [None, DIGITS])
def test_batches_agree(method, digits):
    def ask(**options):
        row = ev.sweep(catalogue.simplex, [3], "x1", "1/2", **options)[0]
        study = bmw.ensemble(2, 2, 4, 3, rng=1, knockouts="M_1", moments="M_1", marginals="M_1", **options)
        changes = bmw.rewirings(bmw.Topology.random(1, 2, 3, rng=2), "M_1", "1/4", **options)
        ratios = sorted((change.description, change.ratio) for change in changes)
        averages = [
            study.ratio("M_1"),
            study.mean("M_1"),
            study.variance("M_1"),
            study.marginal("M_1").cdf(20),
        ]
        return [row.volume, row.ratios["x1"], *averages, changes.baseline, *(ratio for _, ratio in ratios)]

    for exact, found in zip(ask(), ask(method=method, digits=digits), strict=True):
        assert exact in found if digits else exact == found
