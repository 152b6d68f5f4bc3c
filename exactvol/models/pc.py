"""Godley and Lavoie's portfolio-choice economy, PC, in steady state with any number of households.

It is SIM with bills: households split their wealth V between money H and government bills B, which pay interest.
The central bank holds the other bills, B_cb, against the money that it issues, and returns its profit.
"""

from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import Any

import sympy
from sympy import Add, Rational

from exactvol.geometry.polytope import Polytope
from exactvol.models.stating import at_most, equal, for_each_household, relaxed_rules, with_defaults

__all__ = ["PARAMETERS", "RULES", "relations", "steady_states"]

alpha1, alpha2, theta, G, r, lambda0, lambda1, lambda2 = sympy.symbols("alpha1 alpha2 theta G r lambda0:3")
Y, B_s, B_cb = sympy.symbols("Y B_s B_cb")

PARAMETERS: Mapping[str, Rational] = MappingProxyType(
    {
        "alpha1": Rational(3, 5),  # the share of disposable income that is consumed
        "alpha2": Rational(2, 5),  # the share of wealth that is consumed
        "theta": Rational(1, 5),  # the tax rate
        "G": Rational(20),  # government spending
        "r": Rational(1, 40),  # interest on bills
        "lambda0": Rational(127, 200),  # the share of wealth that is held in bills, before the next two
        "lambda1": Rational(5),  # how interest raises that share
        "lambda2": Rational(1, 100),  # the money that is kept for each unit of income
    }
)
RULES = ("consumption", "portfolio")


def relations(households: int = 1, relax: str | Iterable[str] = ()) -> dict[str, Any]:
    """The whole model under its labels, with symbolic parameters."""
    relaxed = relaxed_rules(relax, RULES)
    consume, invest = (at_most if name in relaxed else equal for name in RULES)
    WB, T, YD, C, V, B, H = every = for_each_household("WB T YD C V B H", households)
    stated = {
        "output": equal(Y, Add(*C) + G),
        "wage bill": equal(Add(*WB), Y),
        "budget of the government": equal(Add(*T) + r * B_cb, G + r * B_s),
        "market for bills": equal(B_s, Add(*B) + B_cb),
        "balance sheet of the central bank": equal(B_cb, Add(*H)),
        "nothing is negative": [at_most(0, x) for group in every for x in group],
    }
    for h in range(households):
        income, wanted = WB[h] + r * B[h], (lambda0 + lambda1 * r) * V[h] - lambda2 * YD[h]
        stated |= {
            f"taxes of household {h + 1}": equal(T[h], theta * income),
            f"income of household {h + 1}": equal(YD[h], income - T[h]),
            f"budget of household {h + 1}": equal(C[h], YD[h]),
            f"wealth of household {h + 1}": equal(V[h], H[h] + B[h]),
            # Relaxed, a household may hold less wealth, or fewer bills, than the rule asks for.
            f"consumption rule of household {h + 1}": consume(alpha1 * YD[h] + alpha2 * V[h], C[h]),
            f"portfolio rule of household {h + 1}": invest(B[h], wanted),
        }
    return stated


def steady_states(
    households: int = 1, relax: str | Iterable[str] = (), parameters: Mapping[Any, Any] | None = None
) -> Polytope:
    """The polytope of steady states. With one household it is the textbook's point.

    >>> ev.mean(steady_states(), "Y"), steady_states(households=4, relax="portfolio").dim
    (3940/37, 7)
    """
    return Polytope.from_relations(
        relations(households, relax), parameters=with_defaults(parameters, PARAMETERS)
    )
