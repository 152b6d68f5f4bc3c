"""A body as a product of smaller ones, in whatever coordinates it was given."""

from collections.abc import Sequence
from dataclasses import dataclass

from flint import fmpq

from exactvol.exact.linear import Linear
from exactvol.exact.numbers import ONE, primitive
from exactvol.geometry.body import Body
from exactvol.geometry.slack_form import SlackForm


@dataclass(frozen=True)
class Product:
    factors: Sequence[Body]
    jacobian: fmpq = ONE  # the body's volume over the product of the factors' volumes
    slack_form: SlackForm | None = None  # None if the body is its own only factor
    columns: Sequence[Sequence[int]] = ()  # the slacks that are each factor's coordinates

    def distribute(self, form: Linear[int]) -> tuple[fmpq, list[Linear[int]]]:
        """An expression as a constant plus one independent part on each factor."""
        if self.slack_form is None:
            return form.constant, [Linear(form.terms)] * len(self.factors)
        in_z = self.slack_form.express(form)
        parts = [{i: in_z.terms[j] for i, j in enumerate(own) if j in in_z.terms} for own in self.columns]
        return in_z.constant, [Linear(part) for part in parts]


def split(body: Body) -> Product:
    if body.dim == 0:
        return Product([])
    return body.remember("product", lambda: _split(body)) or Product([body])


def _split(body: Body) -> Product | None:
    form = body.slack_form
    blocks = form.blocks()
    if len(blocks) == 1:
        return None
    factors = []
    for basics, own in blocks:
        rows = [[0] + [int(i == j) for i in own] for j in own]
        rows += [
            primitive([form.point[i], *(form.point[-1] * form.columns[j][i] for j in own)]) for i in basics
        ]
        factor = Body.within(rows, len(own))
        assert factor is not None
        factors.append(factor)
    return Product(factors, form.jacobian, form, [own for _, own in blocks])
