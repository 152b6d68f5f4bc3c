"""The `rng` argument: a seed, a numpy Generator, or None for fresh entropy."""

from typing import TYPE_CHECKING, TypeAlias

from exactvol.errors import InputError, quoted

if TYPE_CHECKING:
    import numpy as np

Seed: TypeAlias = "int | np.random.Generator | np.random.SeedSequence | None"


def generator(rng: Seed) -> "np.random.Generator":
    import numpy as np

    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(
            f"rng must be a whole number of at least 0 or a numpy Generator, not {quoted(rng)}"
        ) from None
