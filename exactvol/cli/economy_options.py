"""The options that describe an economy."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import click

from exactvol.cli import options
from exactvol.errors import InputError, two_readings

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
BMW_RULES = ("consumption", "depreciation", "loan_interest", "deposit_interest")
_DRAWING = ("banks", "firms", "households")

settings = click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="NAME=VALUE",
    help="Set a parameter, such as r=1/20, or an economy's for each agent: r=0.03,0.05. Repeatable.",
)
households = click.option("--households", type=options.COUNT, default=10, show_default=True)
model_file = click.option(
    "-o", "--output", "target", type=options.OUTPUT_FILE, default="economy.json", show_default=True
)


def _together(*decorators: Decorator) -> Decorator:
    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def relax(*rules: str) -> Decorator:
    return click.option(
        "--relax", multiple=True, type=click.Choice(rules), help="Turn a rule's = into <=. Repeatable."
    )


random_topology = _together(
    click.option("--banks", type=options.COUNT, default=2, show_default=True),
    click.option("--firms", type=options.COUNT, default=3, show_default=True),
    households,
    click.option(
        "--weights",
        multiple=True,
        metavar="LINK=W,W,...",
        help="Draw a link's firms or banks with these weights, as in shop=5,1,1. Repeatable.",
    ),
    options.seed,
)
any_topology = _together(
    random_topology,
    click.option(
        "--topology", metavar="FILE", help="Read the topology from JSON or a table instead of drawing it."
    ),
    click.option("--example", is_flag=True, help="Take the example economy of the README and the demo."),
)


def given(*names: str) -> list[str]:
    """Those of these options that the user wrote."""
    source = click.get_current_context().get_parameter_source
    return [f"--{name}" for name in names if source(name) != click.core.ParameterSource.DEFAULT]


def named_values(settings: Sequence[str], usage: str = "--set takes NAME=VALUE") -> dict[str, str]:
    values: dict[str, str] = {}
    for setting in settings:
        name, sign, value = map(str.strip, setting.partition("="))
        if not sign:
            raise InputError(f"{usage}, not {setting!r}")
        values[name] = value
    return values


def parameters_of(settings: Sequence[str]) -> dict[str, Any]:
    """Return an economy's parameters. Commas separate the values of its agents."""
    values = named_values(settings)
    for value in values.values():
        if re.fullmatch(r"[-+]?[0-9]+,[0-9]+", value):
            readings = ("one number", value.replace(",", ".")), ("two", value.replace(",", ".0,"))
            raise InputError(two_readings(value, *readings))
    return {name: value.split(",") if "," in value else value for name, value in values.items()}


def weights_of(weights: Sequence[str]) -> dict[str, list[str]]:
    return {
        link: own.split(",") for link, own in named_values(weights, "--weights takes LINK=W,W,...").items()
    }


def refuse_drawing(*others: str) -> None:
    """Refuse the options of a random topology, beside a file."""
    if given(*_DRAWING):
        raise InputError("a topology file fixes the numbers of agents; give one or the other")
    for option in given("weights", *others):
        raise InputError(f"{option} is for random topologies, so it cannot go with a topology file")


def topology_of(
    banks: int,
    firms: int,
    households: int,
    weights: Sequence[str],
    seed: int,
    topology: str | None,
    example: bool,
) -> Any:
    from exactvol.models import bmw

    if topology:
        refuse_drawing()
    if example and (others := given(*_DRAWING, "weights", "seed", "topology")):
        raise InputError(f"--example fixes the topology; leave out {others[0]}")
    if example:
        return bmw.example_topology()
    if topology:
        return bmw.Topology.read(topology)
    return bmw.Topology.random(banks, firms, households, seed, weights=weights_of(weights))
