"""The options that describe an economy."""

from collections.abc import Callable, Sequence
from typing import Any

import click

from exactvol.cli import options
from exactvol.errors import InputError

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
BMW_RULES = ("consumption", "depreciation", "loan_interest", "deposit_interest")
_DRAWING = ("banks", "firms", "households")

settings = click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="NAME=VALUE",
    help="Set a parameter, such as r=1/20. Repeatable.",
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
    options.seed,
)
any_topology = _together(
    random_topology,
    click.option(
        "--topology", metavar="FILE", help="Read the topology from a JSON file instead of drawing it."
    ),
    click.option("--example", is_flag=True, help="Take the example economy of the README and the demo."),
)


def given(*names: str) -> list[str]:
    """Those of these options that the user wrote."""
    source = click.get_current_context().get_parameter_source
    return [f"--{name}" for name in names if source(name) != click.core.ParameterSource.DEFAULT]


def parameters_of(settings: Sequence[str]) -> dict[str, str]:
    values: dict[str, str] = {}
    for setting in settings:
        name, sign, value = map(str.strip, setting.partition("="))
        if not sign:
            raise InputError(f"--set takes NAME=VALUE, not {setting!r}")
        values[name] = value
    return values


def topology_of(
    banks: int, firms: int, households: int, seed: int, topology: str | None, example: bool
) -> Any:
    from exactvol.models import bmw

    if topology and given(*_DRAWING):
        raise InputError("a topology file fixes the numbers of agents; give one or the other")
    if example and (others := given(*_DRAWING, "seed", "topology")):
        raise InputError(f"--example fixes the topology; leave out {others[0]}")
    if example:
        return bmw.example_topology()
    return bmw.Topology.read(topology) if topology else bmw.Topology.random(banks, firms, households, seed)
