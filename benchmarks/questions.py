"""Moments, curves, sweeps and rewirings. Each is the whole call on a new polytope, as the median over five seeds."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice

import exactvol as ev
from benchmarks.families import regular_topologies
from benchmarks.releases import Work, median_rows, run_comparison, seconds
from exactvol.models import bmw

SEEDS = range(5)


def _topology(households: int, seed: int) -> bmw.Topology:
    return next(islice(regular_topologies(2, 3, households), seed, None))


def _on_economy(call: Callable[[ev.Polytope], object], seed: int) -> Work:
    return partial(call, bmw.steady_states(_topology(100, seed)))


def _curve(households: int, seed: int) -> Work:
    relations = [bmw.relations(topology := _topology(households, seed)), bmw.ranges(topology)]
    return partial(
        ev.volume_curve, relations, "M_tot", (1, 200), parameters=bmw.PARAMETERS | {"alpha0": "1/10"}
    )


def _sweep(seed: int) -> Work:
    build = partial(bmw.steady_states, _topology(30, seed), ())
    return partial(ev.sweep, lambda r: build({"r": r}), [f"{n}/100" for n in range(1, 11)], "IL_s", "2/3")


CASES: dict[str, Callable[[int], Work]] = {
    "Volume, 100 households": partial(_on_economy, ev.volume),
    "Mean of `sum(M^2)`, 100 households": partial(_on_economy, lambda p: ev.mean(p, "sum(M^2)")),
    "Variance of `sum(M^2)`, 100 households": partial(_on_economy, lambda p: ev.variance(p, "sum(M^2)")),
    "Volume curve in `M_tot`, 30 households": partial(_curve, 30),
    "Sweep of 10 values of `r` with a ratio, 30 households": _sweep,
    "Rewirings, 30 households": lambda seed: partial(bmw.rewirings, _topology(30, seed), "IL_s", "2/3"),
}


def compare(pattern: str, _: float) -> Iterator[list[object]]:
    return median_rows(CASES, lambda prepare: [seconds(prepare(seed)) for seed in SEEDS], pattern, 3)


if __name__ == "__main__":
    run_comparison(__doc__, ["Work", "Seconds", "Range"], compare, cap=0)
