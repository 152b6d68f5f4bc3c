"""Linear expressions and relations from whatever the user states them in: text, sympy or a mapping."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from flint import fmpq

from exactvol.errors import InputError, quoted, unknown
from exactvol.exact.description import Constraints, declare_bounds
from exactvol.exact.linear import Linear, Relation
from exactvol.exact.numbers import ONE
from exactvol.reading.numbers import rational
from exactvol.reading.parser import SENSES, names_in, parse_expression, parse_relations
from exactvol.runtime import limits

_SYMPY_SENSES = {**SENSES, "==": SENSES["="]}


class _NotLinearError(Exception):
    pass


class Reader:
    """Reads statements over some variables, with values for the parameters."""

    def __init__(self, variables: Collection[str] = (), parameters: Mapping[Any, Any] | None = None) -> None:
        self.variables = variables
        # A symbol whose terms cancel, as in 0*x, is still a variable.
        self.symbols_seen: set[str] = set()
        self.parameters: dict[str, fmpq] = {}
        for name, value in (parameters or {}).items():
            try:
                self.parameters[str(name)] = rational(value)
            except InputError as error:
                raise InputError(f"parameter {name}: {error}") from None

    def expression(self, statement: Any) -> Linear[str]:
        if isinstance(statement, str):
            if statement in self.variables:
                return Linear.variable(statement)
            return self._with_parameters(parse_expression(statement, self.variables))
        if isinstance(statement, Mapping):
            return Linear.combination(
                (rational(c), Linear.variable(str(name))) for name, c in statement.items()
            )
        if not hasattr(statement, "free_symbols"):
            return Linear({}, rational(statement))
        return self._from_sympy(statement, statement)

    def relations(self, statement: Any, label: str = "") -> list[Relation[str]]:
        """Read one relation, any nesting of lists of them, or a mapping from labels to them."""
        if isinstance(statement, str):
            parsed = parse_relations(statement, self.variables)
            self.symbols_seen.update(set(names_in(statement)) - self.parameters.keys())
            return [replace(each, form=self._with_parameters(each.form), label=label) for each in parsed]
        if isinstance(statement, Mapping):
            return [each for name, part in statement.items() for each in self.relations(part, str(name))]
        if isinstance(statement, Iterable) or type(statement).__name__ == "And":
            parts = statement if isinstance(statement, Iterable) else statement.args
            return [each for part in parts for each in self.relations(part, label)]
        if isinstance(statement, bool):
            raise InputError(
                f"a relation came out as plain {statement}; write equations as sympy.Eq(a, b), not a == b"
            )
        if type(statement).__name__ in ("BooleanTrue", "BooleanFalse"):  # sympy decided it on sight
            return (
                []
                if statement
                else [Relation(Linear({}, -ONE), ">=", label or "a relation that is always false")]
            )
        if getattr(statement, "rel_op", None) not in _SYMPY_SENSES:
            raise InputError(f"{quoted(statement)} is not a relation with <=, >= or Eq")
        sign, sense = _SYMPY_SENSES[statement.rel_op]
        return [
            Relation(
                self._from_sympy(statement.lhs - statement.rhs, statement).times(fmpq(sign)), sense, label
            )
        ]

    def _with_parameters(self, form: Linear[str]) -> Linear[str]:
        return Linear.combination(((c, self._symbol(name)) for name, c in form.terms.items()), form.constant)

    def _symbol(self, name: str) -> Linear[str]:
        if name in self.parameters:
            return Linear({}, self.parameters[name])
        self.symbols_seen.add(name)
        return Linear.variable(name)

    def _from_sympy(self, expression: Any, statement: Any) -> Linear[str]:
        try:
            try:
                return self._linear(expression)
            except _NotLinearError:  # the products may cancel
                return self._linear(expression.expand())
        except _NotLinearError as error:
            culprit = error.args[0]
        symbols = {str(symbol) for symbol in culprit.free_symbols} - self.parameters.keys()
        unset = sorted(symbols.difference(self.variables)) if self.variables else []
        if unset:
            raise InputError(f"{', '.join(unset)} in {quoted(statement)} is not a variable and has no value")
        problem = "is not linear" if symbols else "is not rational"
        advice = (
            "" if self.variables or len(symbols) < 2 else "; if one of these is a parameter, give it a value"
        )
        raise InputError(f"{quoted(statement)} {problem}, because of {quoted(culprit)}{advice}")

    def _linear(self, node: Any) -> Linear[str]:
        if node.is_Symbol or node.is_Indexed:
            return self._symbol(node.name if node.is_Symbol else str(node))
        if node.is_Number:
            return Linear({}, rational(node))
        if node.is_Add:
            return Linear.combination((ONE, self._linear(part)) for part in node.args)
        if node.is_Mul:
            factors = sorted(map(self._linear, node.args), key=lambda factor: not factor.terms)
            result = factors[0]
            for factor in factors[1:]:
                if factor.terms:
                    raise _NotLinearError(node)
                result = result.times(factor.constant)
            return result
        if node.is_Pow:
            base, exponent = map(self._linear, node.args)
            if not base.terms and not exponent.terms and exponent.constant.q == 1:
                if base.constant == 0 and exponent.constant < 0:
                    raise InputError(f"{quoted(node)} divides by zero at these parameters")
                return Linear({}, base.constant ** int(exponent.constant.p))
        raise _NotLinearError(node)


def positioned(form: Linear[str], positions: Mapping[str, int]) -> Linear[int]:
    for name in form.terms:
        if name not in positions:
            raise unknown("variable", name, positions)
    return Linear(dict(sorted((positions[name], c) for name, c in form.terms.items())), form.constant)


def require_closed(relations: Sequence[Relation[Any]], name: Callable[[Any], str] = str) -> None:
    limits.ROWS.check(len(relations))
    for relation in relations:
        if relation.sense == ">":
            text = quoted(relation.text(name))
            raise InputError(f"{text} is strict, but a polytope holds its boundary; write <= or >=")


def constraints_from(relations: Iterable[Relation[str]], names: Sequence[str]) -> Constraints:
    positions = {name: position for position, name in enumerate(names)}
    placed = []
    for relation in relations:
        if unset := [name for name in relation.form.terms if name not in positions]:
            where = quoted(relation.label or relation.text())
            raise InputError(f"{', '.join(unset)} in {where} is not a variable and has no value")
        placed.append(Relation(positioned(relation.form, positions), relation.sense, relation.label))
    require_closed(placed, names.__getitem__)
    return declare_bounds(placed, [(None, None)] * len(names))
