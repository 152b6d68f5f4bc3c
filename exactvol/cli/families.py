"""A polytope for each value of a parameter: from a typed file, or from an economy."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any

import exactvol as ev
from exactvol.cli.economy_options import given, named_values, parameters_of, topology_of
from exactvol.errors import InputError, quoted, two_readings, unknown

MODELS = ("bmw", "sim", "pc")
_BMW_ONLY = ("banks", "firms", "weights", "seed", "topology", "example")


@dataclass(frozen=True)
class ParametricModel:
    parameter: str
    others: dict[str, Any]  # the values of the other parameters
    relations: Callable[[], Any]
    make: Callable[..., "ev.Polytope"]  # from its parameters

    def __call__(self, value: Any) -> "ev.Polytope":
        return self.make(parameters=self.others | {self.parameter: value})


def family_of(
    source: str,
    parameter: str,
    settings: Sequence[str],
    relax: Sequence[str],
    encoding: str | None,
    **topology: Any,
) -> ParametricModel:
    others: dict[str, Any] = parameters_of(settings) if source in MODELS else named_values(settings)
    if parameter in others:
        raise InputError(f"{parameter} is the parameter that varies, so --set cannot fix it")
    if source in MODELS and os.path.isfile(source):
        raise InputError(
            two_readings(source, ("the file", f"./{source}"), ("the model", "it in another folder"))
        )
    unused = () if source == "bmw" else _BMW_ONLY if source in MODELS else (*_BMW_ONLY, "households", "relax")
    for option in given(*unused):
        raise InputError(f"{option} does not apply to {source}")
    if source not in MODELS:
        return _of_file(source, parameter, others, encoding)

    from exactvol.models.parameters import listed_names

    model = _module_of(source)
    agents = topology_of(**topology) if source == "bmw" else topology["households"]
    values = model.parameters_of(agents).read(others | {parameter: 0})
    return ParametricModel(
        parameter,
        values,
        partial(_relations, source, agents, relax, listed_names(values)),
        partial(model.steady_states, agents, relax),
    )


def _module_of(source: str) -> Any:
    return import_module("exactvol.models.bmw.model" if source == "bmw" else f"exactvol.models.{source}")


def _relations(source: str, agents: Any, relax: Sequence[str], by_agent: Sequence[str]) -> list[Any]:
    model = _module_of(source)
    ranges = model.ranges(agents, by_agent=by_agent) if source == "bmw" else []
    return [model.relations(agents, relax, by_agent=by_agent), ranges]


def _of_file(path: str, parameter: str, others: dict[str, Any], encoding: str | None) -> ParametricModel:
    from exactvol.formats.polytopes import read_statements
    from exactvol.reading.text.tokens import names_in

    lines = read_statements(path, encoding)
    written = [names_in(line.text.rpartition(":")[2]) for line in lines]
    names = {name: None for own in written for name in own}
    if parameter not in names:
        raise unknown("parameter", parameter, names)
    for line, own in zip(lines, written, strict=True):
        if set(own) - others.keys() == {parameter} and not re.search("[<>≤⩽≦≥⩾≧]", line.text):
            raise InputError(f"{path}: {line.place}: {quoted(line.text)} fixes the parameter; leave it out")
    return ParametricModel(parameter, others, lines.copy, partial(ev.Polytope.from_relations, lines))


def read_values(arguments: Sequence[str], steps: int) -> list[str]:
    """Numbers as they were written, with LOW..HIGH in equal steps."""
    from exactvol.exact.rationals import decimal_text
    from exactvol.reading.numbers import rational

    values = []
    for argument in arguments:
        if re.fullmatch(r"[-+]?[0-9]+,[0-9]+", argument):
            readings = ("one number", argument.replace(",", ".")), ("two", argument.replace(",", " "))
            raise InputError(two_readings(argument, *readings))
        for text in filter(None, map(str.strip, argument.split(","))):
            if text.startswith("--"):
                raise InputError(f"there is no option {text}")
            start, dots, end = text.partition("..")
            if end.startswith("."):
                raise InputError(f"write the range {quoted(text)} with two dots, as in 0..0.5")
            low, high = rational(start), rational(end if dots else start)
            spaced = (low + (high - low) * n / steps for n in range(steps + 1))
            values += (
                [short if rational(short := decimal_text(each)) == each else str(each) for each in spaced]
                if dots
                else [text]
            )
    return values
