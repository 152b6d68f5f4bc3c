"""The JSON model file, which keeps names, groups, caps and labels."""

from typing import Any
from unicodedata import normalize

from flint import fmpq

from exactvol.errors import InputError, located, quoted, require_choice, unknown
from exactvol.exact.linear import Linear, Relation
from exactvol.exact.rationals import ONE
from exactvol.exact.representations import Constraints, Generators
from exactvol.formats import json_text
from exactvol.geometry.polytope import Polytope, region_of
from exactvol.geometry.region import Region
from exactvol.reading.arrays import read_bounds, read_matrix
from exactvol.reading.names import as_list, read_names
from exactvol.reading.numbers import rational
from exactvol.runtime import limits

FORMAT, VERSION = "exactvol-model", 1
_GENERATORS = ("points", "rays", "lines")
_KEYS = ("format", "version", "variables", "groups", "constraints", *_GENERATORS)


def dump(polytope: Polytope) -> str:
    given, names = region_of(polytope).given, polytope.names
    variables: list[dict[str, str]] = [{"name": name} for name in names]
    model = {"format": FORMAT, "version": VERSION, "variables": variables, "groups": dict(polytope.groups)}
    if isinstance(given, Generators):
        rows = {key: [list(map(str, row)) for row in getattr(given, key)] for key in _GENERATORS}
        return json_text.dump(model | {key: value for key, value in rows.items() if value or key == "points"})
    # Thousands of variables may share one very long cap, which is small in memory. A digit is under 4 bits.
    digits = sum(end.height_bits() // 4 for ends in given.bounds for end in ends if end is not None)
    limits.FILE_BYTES.check(
        digits, "the bounds are too long to write, so round the numbers that they come from"
    )
    for variable, ends in zip(variables, given.bounds, strict=True):
        variable |= {
            key: str(end) for key, end in zip(("floor", "cap"), ends, strict=True) if end is not None
        }
    constraints = [
        ({"label": each.label} if each.label else {})
        | {
            "terms": {names[j]: str(-c) for j, c in each.form.terms.items()},
            "relation": "=" if each.sense == "=" else "<=",
            "value": str(each.form.constant),
        }
        for each in given.relations
    ]
    return json_text.dump(model | {"constraints": constraints})


def parse(document: Any) -> Region:
    json_text.check_format(document, FORMAT, VERSION)
    model = json_text.members(document, "the model", _KEYS, required=["variables"])
    variables = [
        json_text.members(
            {"name": each} if isinstance(each, str) else each,
            "a variable",
            ["name", "floor", "cap"],
            ["name"],
        )
        for each in as_list(model["variables"], "variables")
    ]
    for variable in variables:
        if not isinstance(variable["name"], str):
            raise InputError(f"a variable's name must be text, not {quoted(variable['name'])}")
    names = read_names([variable["name"] for variable in variables], None)
    bounds = read_bounds([(variable.get("floor"), variable.get("cap")) for variable in variables], names)
    if model.keys() & set(_GENERATORS):
        if "constraints" in model or any(pair != (None, None) for pair in bounds):
            raise InputError("a model has points, or else constraints and bounds, but not both")
        return Region(_generators(model, len(names)), names, model.get("groups"))
    stated = as_list(model.get("constraints", []), "constraints")
    limits.ROWS.check(len(stated))
    positions = {name: position for position, name in enumerate(names)}
    positions = {normalize("NFC", name): position for name, position in positions.items()} | positions
    relations = []
    for number, constraint in enumerate(stated, 1):
        with located(f"constraint {number}"):
            relations.append(_relation(constraint, positions))
    return Region(Constraints(tuple(relations), tuple(bounds)), names, model.get("groups"))


def _generators(model: dict[str, Any], count: int) -> Generators:
    matrices = [tuple(read_matrix(model.get(key), key)) for key in _GENERATORS]
    for key, rows in zip(_GENERATORS, matrices, strict=True):
        if rows and len(rows[0]) != count:
            raise InputError(f"{key} have {len(rows[0])} entries, but there are {count} variables")
    return Generators(*matrices)


def _relation(constraint: Any, positions: dict[str, int]) -> Relation[int]:
    parts = json_text.members(
        constraint, "a constraint", ["label", "terms", "relation", "value"], ["terms", "relation", "value"]
    )
    require_choice("relation", parts["relation"], ["<=", ">=", "="])
    if not isinstance(parts["terms"], dict):
        raise InputError("terms must map names to coefficients")
    terms: dict[int, fmpq] = {}
    for name, coefficient in parts["terms"].items():
        name = name if name in positions else normalize("NFC", name)
        if name not in positions:
            raise unknown("variable", name, positions)
        if value := rational(coefficient):
            terms[positions[name]] = -value
    form = Linear(terms, rational(parts["value"])).times(-ONE if parts["relation"] == ">=" else ONE)
    return Relation(form, "=" if parts["relation"] == "=" else ">=", str(parts.get("label") or ""))
