"""What the economic models share in stating their relations."""

from collections.abc import Iterable, Sequence
from functools import partial

import sympy

from exactvol.errors import require_choice, require_count
from exactvol.runtime import limits

# Left to itself, sympy tries to decide each relation as it is made, which is slow and never succeeds.
equal, at_most = partial(sympy.Eq, evaluate=False), partial(sympy.Le, evaluate=False)


def for_each_household(groups: str, households: int) -> list[tuple[sympy.Symbol, ...]]:
    """Return a symbol for each household in each group: "C H" gives (C_1, C_2, ...) and (H_1, H_2, ...)."""
    limits.VARIABLES.check(require_count("households", households) * len(groups.split()))
    return [sympy.symbols(f"{group}_1:{households + 1}") for group in groups.split()]


def relaxed_rules(relax: str | Iterable[str] | None, rules: Sequence[str]) -> tuple[str, ...]:
    chosen = [relax] if isinstance(relax, str) else list(relax or ())
    for name in chosen:
        require_choice("rule", name, rules)
    return tuple(name for name in rules if name in chosen)
