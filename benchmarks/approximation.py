"""The worst errors of `approximate`: against proven values where there are any, and else against long runs."""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice

import numpy as np
import sympy

import exactvol as ev
from benchmarks.families import e_coli_core, metabolic_file, random_half_spaces, regular_topologies
from benchmarks.releases import run_comparison
from exactvol.models import bmw, catalogue

HEADER = ["Polytope", "Against", "Log volume", "A mean, in s.d.", "A s.d.", "A log ratio"]
DIGITS, TOPOLOGIES = 5, 5
KNOCKOUTS = [("I_s", "2/3"), ("IL_s", "2/3"), ("WB_d", "2/3"), ("K", "1/2"), ("K_1", "1/10")]
Knockouts = Iterable[tuple[str, object]]


def economies(
    banks: int, firms: int, households: int, count: int = TOPOLOGIES, **options: object
) -> Iterator[ev.Polytope]:
    topologies = islice(regular_topologies(banks, firms, households), count)
    return (bmw.steady_states(topology, **options) for topology in topologies)


def pyramid(sides: int) -> ev.Polytope:
    """The pyramid over a cube, all of whose sides meet in one vertex."""
    return ev.Polytope.from_relations([*(f"0 <= x{n} <= t" for n in range(1, sides + 1)), "t <= 1"])


def _moment_errors(found: ev.Approximation, means: np.ndarray, variances: np.ndarray) -> list[float]:
    own, spreads = np.array([*found.mean.values()]), np.sqrt([*found.variance.values()])
    varying, true = spreads > 0, np.sqrt(variances)
    return [
        (abs(own - means)[varying] / true[varying]).max(),
        abs(spreads[varying] / true[varying] - 1).max(),
    ]


def against_proof(polytope: ev.Polytope, knockouts: Knockouts, caps: str = "declared") -> list[float]:
    found, table = ev.approximate(polytope), ev.moments(polytope, DIGITS)
    means, variances = (np.array([*map(float, own.values())]) for own in (table.mean, table.variance))
    ratios = {own: float(ev.knockout_ratio(polytope, *own, caps=caps, digits=DIGITS)) for own in knockouts}
    misses = [
        abs(found.log_ratio(*own, caps=caps) - math.log(ratio)) for own, ratio in ratios.items() if ratio
    ]
    volume = float(sympy.log(ev.volume(polytope, digits=DIGITS).upper))
    return [
        abs(found.log_volume - volume),
        *_moment_errors(found, means, variances),
        max(misses, default=math.nan),
    ]


def against_run(polytope: ev.Polytope, groups: Iterable[str], draws: int) -> list[float]:
    """The last figure is the run's own greatest standard error in a mean."""
    found, run = ev.approximate(polytope), ev.sample(polytope, draws)
    table, misses = ev.moments(polytope, samples=run), []
    means, variances = (
        np.array([each.value for each in own.values()]) for own in (table.mean, table.variance)
    )
    for group in groups:
        cap = float(polytope.bounds[polytope.groups[group][0]][1])
        alpha = f"{np.quantile(run[group].max(axis=2), 0.1) / cap:.3g}"
        share = ev.knockout_ratio(polytope, group, alpha, samples=run).value
        misses.append(abs(found.log_ratio(group, alpha) - math.log(share)))
    noise = max(
        each.stderr / math.sqrt(own) for each, own in zip(table.mean.values(), variances, strict=True) if own
    )
    return [math.nan, *_moment_errors(found, means, variances), max(misses, default=math.nan), noise]


def _proven(
    polytopes: Callable[[], Iterable[ev.Polytope]], knockouts: Knockouts, caps: str = "declared"
) -> list[float]:
    return list(np.fmax.reduce([against_proof(polytope, knockouts, caps) for polytope in polytopes()]))


def _shape(make: Callable[[], ev.Polytope], target: str = "x1") -> Callable[[], list[float]]:
    return partial(_proven, lambda: [make()], [(target, "1/2")], "feasible")


def _large(*sizes: int, draws: int) -> Callable[[], list[float]]:
    return lambda: against_run(next(economies(*sizes)), ["M", "K", "C_s", "IL_s"], draws)


CASES: dict[str, Callable[[], list[float]]] = {
    **{
        f"Economies of {banks}, {firms}, {households:,}": partial(
            _proven, partial(economies, banks, firms, households), KNOCKOUTS
        )
        for banks, firms, households in [
            (2, 3, 6),
            (2, 3, 10),
            (3, 6, 12),
            (2, 3, 30),
            (2, 3, 100),
        ]
    },
    "Economies of 2, 3, 10, consumption relaxed": partial(
        _proven, partial(economies, 2, 3, 10, relax="consumption"), KNOCKOUTS
    ),
    "`e_coli_core`": partial(
        _proven, lambda: [e_coli_core()], [(name, "1/2") for name in ("PGI", "CS", "PFL")], "feasible"
    ),
    "`birkhoff(5)`": _shape(partial(catalogue.birkhoff, 5), "x_1_1"),
    "A triangle": _shape(partial(catalogue.simplex, 2)),
    "30 random half-spaces in 6 dimensions": _shape(partial(random_half_spaces, 6, 30)),
    "`cross_polytope(8)`": _shape(partial(catalogue.cross_polytope, 8)),
    "`cyclic(4, 20)`": _shape(partial(catalogue.cyclic, 4, 20)),
    "A pyramid over a cube of 10 dimensions": _shape(partial(pyramid, 10), "t"),
    "An economy of 10, 100, 1,000": _large(10, 100, 1000, draws=20_000),
    "An economy of 20, 200, 10,000": _large(20, 200, 10_000, draws=8000),
    "`iJO1366`": lambda: against_run(ev.read(metabolic_file("iJO1366.xml.gz")), [], 10_000),
}


def compare(pattern: str, _: float) -> Iterator[list[object]]:
    for name, errors_of in CASES.items():
        if re.search(pattern, name):
            errors = errors_of()
            cells = zip(errors, ("{:.2f}", "{:.3f}", "{:.0%}", "{:.2f}"), strict=False)
            against = f"A run, ±{errors[4]:.3f} s.d." if errors[4:] else "Proof"
            yield [name, against, *("" if math.isnan(error) else form.format(error) for error, form in cells)]


if __name__ == "__main__":
    run_comparison(__doc__, HEADER, compare, cap=0)
