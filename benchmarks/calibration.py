"""Do the 95% intervals cover, and does the verifier judge rightly?"""

import warnings
from collections.abc import Callable, Mapping, Sequence

import numpy as np

import exactvol as ev
from benchmarks.families import e_coli_core, economy
from benchmarks.tables import print_table
from exactvol.models import bmw, catalogue
from exactvol.reading.draws import Floats

Samplers = Mapping[str, tuple[ev.Polytope, Callable[[int], Floats]]]
DRAWS = 10_000
ECONOMY, SIMPLEX = bmw.steady_states(bmw.example_topology()), catalogue.simplex(5)


def coverage(seeds: Sequence[int], error: float = 0.02) -> dict[str, float]:
    def share(exact: object, estimates: Sequence[ev.Estimate]) -> float:
        return sum(each.interval[0] <= float(exact) <= each.interval[1] for each in estimates) / len(
            estimates
        )

    found = {}
    for label, thin in (("tuned", None), ("unthinned", 1)):
        samples = [ev.sample(ECONOMY, DRAWS // 4, rng=seed, thin=thin) for seed in seeds]
        for target, alpha in (("I_s", "2/3"), ("M", "1/5")):
            estimates = [ev.estimate_knockout_ratio(ECONOMY, target, alpha, samples=each) for each in samples]
            found[f"ratio of {target} at {alpha}, {label}"] = share(
                ev.knockout_ratio(ECONOMY, target, alpha), estimates
            )
    shapes = {
        "10 households": ECONOMY,
        "30 households": economy(2, 3, 30),
        "the 5-cross-polytope": catalogue.cross_polytope(5),
    }
    for name, shape in shapes.items():
        found[f"volume of {name}"] = share(
            float(ev.volume(shape)), [ev.estimate_volume(shape, seed, error=error) for seed in seeds]
        )
    return found


def _dirichlet(seed: int) -> Floats:
    return np.random.default_rng(seed).dirichlet(np.ones(6), DRAWS)[:, 1:]


def correct_samplers() -> Samplers:
    return {
        "ours, 10 households": (ECONOMY, lambda seed: ev.sample(ECONOMY, DRAWS // 4, rng=seed).draws),
        "ours, classic and unthinned": (
            SIMPLEX,
            lambda seed: ev.sample(SIMPLEX, DRAWS // 4, rng=seed, walk="classic", thin=1).draws,
        ),
        "independent Dirichlet draws": (SIMPLEX, _dirichlet),
    }


def biased_samplers() -> Samplers:
    def normalised(seed: int) -> Floats:
        uniform = np.random.default_rng(seed).random((DRAWS, 6))
        return (uniform / uniform.sum(axis=1, keepdims=True))[:, 1:]

    corners = np.array(ECONOMY.vertices, dtype=float)
    centre = np.array([ev.mean(ECONOMY, name) for name in ECONOMY.names], dtype=float)
    return {
        "normalised uniform numbers, simplex": (SIMPLEX, normalised),
        "mixtures of vertices, 10 households": (
            ECONOMY,
            lambda seed: np.random.default_rng(seed).dirichlet(np.ones(len(corners)), DRAWS) @ corners,
        ),
        "shrunk 10%, simplex": (SIMPLEX, lambda seed: 0.9 * _dirichlet(seed) + 0.1 / 6),
        "shrunk 10%, 10 households": (
            ECONOMY,
            lambda seed: 0.9 * ev.sample(ECONOMY, DRAWS // 4, rng=seed).draws + 0.1 * centre,
        ),
        "a stuck chain among four": (
            SIMPLEX,
            lambda seed: np.concatenate(
                [_dirichlet(seed).reshape(4, -1, 5)[1:], np.full((1, DRAWS // 4, 5), 1 / 6)]
            ),
        ),
    }


def metabolic_samplers() -> tuple[Samplers, Samplers]:
    """Correct and biased samplers of e_coli_core."""
    core = e_coli_core()
    centre = np.array(list(map(float, ev.moments(core, 12).mean.values())))

    def ours(seed: int, **options: int) -> Floats:
        with warnings.catch_warnings(action="ignore", category=ev.MixingWarning):
            return ev.sample(core, DRAWS // 4, rng=seed, **options).draws

    def skewed(seed: int) -> Floats:
        """Draws kept with a chance that rises from 1/2 to 1 with growth."""
        draws = ev.sample(core, DRAWS // 2, rng=seed).draws.reshape(-1, len(centre))
        growth = draws[:, core.names.index("Biomass_Ecoli_core")]
        return draws[np.random.default_rng(seed).random(len(draws)) < 0.5 + 2.5 * growth][:DRAWS]

    correct = {
        "ours, e_coli_core": (core, ours),
        "ours, unthinned, e_coli_core": (core, lambda seed: ours(seed, thin=1)),
    }
    biased = {
        "shrunk 10%, e_coli_core": (core, lambda seed: 0.9 * ours(seed) + 0.1 * centre),
        "tilted towards growth, e_coli_core": (core, skewed),
    }
    return correct, biased


def failure_rates(samplers: Samplers, seeds: Sequence[int]) -> dict[str, float]:
    return {
        name: sum(ev.verify(shape, draw(seed)).verdict == "fail" for seed in seeds) / len(seeds)
        for name, (shape, draw) in samplers.items()
    }


def main() -> None:
    from benchmarks.samplers import HopsyPeer

    seeds, peer = range(200), HopsyPeer(ECONOMY)
    hopsy = {
        "hopsy, 10 households": (
            ECONOMY,
            lambda seed: peer.draw("UniformCoordinateHitAndRunProposal", DRAWS // 4, 20, seed)[0],
        )
    }
    correct, biased = metabolic_samplers()
    for title, shares in (
        ("95% interval covers", coverage(seeds)),
        ("Correct sampler fails", failure_rates({**correct_samplers(), **hopsy, **correct}, seeds)),
        ("Biased sampler fails", failure_rates({**biased_samplers(), **biased}, seeds)),
    ):
        print_table([title, "Share of 200 seeds"], ([name, f"{share:.1%}"] for name, share in shares.items()))


if __name__ == "__main__":
    main()
