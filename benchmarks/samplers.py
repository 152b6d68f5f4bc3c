"""Smallest effective sample size a second, beside hopsy, on one thread each."""

import math
import os
import resource
import time
import warnings

import numpy as np
from threadpoolctl import threadpool_limits

import exactvol as ev
from benchmarks.families import economy
from benchmarks.tables import print_table
from exactvol.exact.numbers import to_float
from exactvol.geometry.polytope import region_of
from exactvol.montecarlo.draws import diagnose
from exactvol.reading.draws import Floats

WALKS = ("UniformCoordinateHitAndRunProposal", "UniformHitAndRunProposal", "BilliardWalkProposal")


class HopsyPeer:
    """hopsy with its rounding. It is given our exact hull and facets, which only helps it."""

    def __init__(self, polytope: ev.Polytope) -> None:
        with warnings.catch_warnings(action="ignore"):
            import hopsy
        chart = region_of(polytope).bounded_chart()
        rows = np.array(chart.body.facets, dtype=float)
        rows /= np.linalg.norm(rows[:, 1:], axis=1, keepdims=True)
        self.hopsy, self.problem = hopsy, hopsy.round(hopsy.Problem(-rows[:, 1:], rows[:, 0]))
        self.offsets = np.array([to_float(form.constant) for form in chart.variables])
        self.slopes = np.zeros((polytope.dim, len(polytope.names)))
        for i, form in enumerate(chart.variables):
            self.slopes[list(form.terms), i] = list(map(to_float, form.terms.values()))
        self.start = hopsy.compute_chebyshev_center(self.problem)

    def draw(self, walk: str, draws: int, thinning: int, seed: int) -> tuple[Floats, float]:
        """Four chains after a burn-in, and the seconds of the kept part alone."""
        hopsy = self.hopsy
        chains = [
            hopsy.MarkovChain(self.problem, getattr(hopsy, walk), starting_point=self.start) for _ in range(4)
        ]
        streams = [hopsy.RandomNumberGenerator(seed, chain) for chain in range(4)]
        hopsy.sample(chains, streams, n_samples=30, thinning=thinning)
        started = time.perf_counter()
        points = hopsy.sample(chains, streams, n_samples=draws, thinning=thinning)[1]
        seconds = time.perf_counter() - started
        return self.offsets + points @ self.slopes, seconds


def _rate(draws: Floats, seconds: float) -> float:
    return float(np.nanmin(diagnose(draws).bulk_size)) / seconds


def _ours(states: ev.Polytope, draws: int, walk: str) -> tuple[float, float]:
    """The seconds of preparation, and the rate after it."""
    started = time.perf_counter()
    with warnings.catch_warnings(action="ignore"):
        ev.sample(states, 1, walk=walk)
    ready = time.perf_counter()
    found = ev.sample(states, draws, walk=walk).draws
    return ready - started, _rate(found, time.perf_counter() - ready)


def _compare(households: int) -> list[str]:
    states = economy(2, 3, households)
    preparation, ours = _ours(states, 200_000 // households, "coordinate")
    classic = _ours(states, 10_000 // households, "classic")[1]
    peer, dim, rates = HopsyPeer(states), states.dim, {}
    for walk in WALKS:
        for thinning in (1, dim // 2) if "Billiard" in walk else (dim * dim // 6, dim * dim):
            draws = max(300, min(5000, math.ceil(3e7 / dim / thinning / (50 if "Billiard" in walk else 1))))
            rates[walk.removesuffix("Proposal"), thinning] = _rate(*peer.draw(walk, draws, thinning, 0))
    best = max(rates, key=rates.__getitem__)
    return [
        str(households),
        f"{preparation:.2f}",
        f"{ours:,.0f}",
        f"{classic:,.0f}",
        f"{rates[best]:,.0f}",
        f"{best[0]}, thinned by {best[1]}",
        f"{ours / rates[best]:.0f}",
    ]


def main() -> None:
    os.environ["EXACTVOL_THREADS"] = "1"
    threadpool_limits(1)
    started = time.perf_counter()
    states = economy(2, 3, 1000)
    building = time.perf_counter() - started
    preparation, rate = _ours(states, 500, "coordinate")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(
        f"1,000 households: ready in {building + preparation:.1f} s, then {rate:,.0f} ESS/s; peak {peak:,.0f} MB\n"
    )
    header = [
        "Households",
        "Our set-up, s",
        "Our ESS/s",
        "Our classic walk",
        "hopsy's ESS/s",
        "hopsy's best walk",
        "Ratio",
    ]
    print_table(header, map(_compare, (10, 30, 100)))


if __name__ == "__main__":
    main()
