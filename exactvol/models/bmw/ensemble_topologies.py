"""The topologies of an ensemble: drawn at random, or the user's own."""

from collections.abc import Mapping, Sequence
from typing import Any

from exactvol.errors import InputError, listing, quoted, require_count
from exactvol.models.bmw.topology import Topology, read_weights
from exactvol.reading.names import as_list
from exactvol.runtime import limits
from exactvol.runtime.randomness import Seed, generator

_BYTES_AN_ECONOMY = 2000


def drawn(sizes: Mapping[str, Any], count: int | None, weights: Any, rng: Seed) -> list[Topology]:
    if missing := [name for name, value in (*sizes.items(), ("count", count)) if value is None]:
        raise InputError(f"give {listing(missing)} for random topologies, or give your own as topologies=")
    random = generator(rng)
    limits.ECONOMIES.check(count := require_count("count", count))
    weights = read_weights(weights, sizes["banks"], sizes["firms"])
    first = Topology.random(**sizes, rng=random, weights=weights)
    limits.require_room(
        count * (_BYTES_AN_ECONOMY + 24 * (first.firms + first.households)),
        "this ensemble",
        "lower the count",
    )
    return [first, *(Topology.random(**sizes, rng=random, weights=weights) for _ in range(count - 1))]


def given(topologies: Any, sizes: Mapping[str, Any], count: int | None, weights: Any) -> list[Topology]:
    """Check the user's topologies. Sizes and a count are not needed beside them, and must not contradict them."""
    if weights:
        raise InputError("weights are for random topologies, so they cannot go with your own")
    chosen = [topologies] if isinstance(topologies, Topology) else as_list(topologies, "topologies")
    if not chosen:
        raise InputError("topologies is empty; give at least one")
    if count is not None and count != len(chosen):
        raise InputError(f"count is {quoted(count)}, but topologies has {len(chosen)}; leave count out")
    for number, topology in enumerate(chosen, 1):
        if not isinstance(topology, Topology):
            raise InputError(
                f"topology {number} is {quoted(topology)}, not a bmw.Topology; bmw.Topology.read opens a file or a table"
            )
        for sector, size in sizes.items():
            if size is not None and size != (own := getattr(topology, sector)):
                raise InputError(
                    f"{sector} is {quoted(size)}, but topology {number} has {own}; leave {sector} out"
                )
    return chosen


def one_of_each_size(topologies: Sequence[Topology]) -> dict[str, Topology]:
    """Return the first topology of each size, under the words that tell it from the others in an error."""
    firsts: dict[tuple[int, ...], int] = {}
    for position, topology in enumerate(topologies):
        firsts.setdefault((topology.banks, topology.firms, topology.households), position)
    return {f"topology {n + 1}" if len(firsts) > 1 else "": topologies[n] for n in firsts.values()}
