"""A guess in floats at where an expression's values lie, from the analytic centre. It only guides searches."""

import numpy as np

from exactvol.exact.linear import Linear, value_at
from exactvol.exact.rationals import to_float
from exactvol.geometry.body import Body, coordinates
from exactvol.geometry.lp.dense import analytic_centre
from exactvol.geometry.product import ProductBody


def rough_moments(body: Body, form: Linear[int]) -> tuple[float, float] | None:
    """Return the value at the analytic centre and the variance that Dikin's ellipsoid suggests, unless floats fail.

    On a simplex, and on a standard form with few rows, these are close to the true mean and variance.
    """
    if isinstance(body, ProductBody):
        parts = [rough_moments(body.parts[n].body, own) for n, own in body.split(form).items()]
        known = [part for part in parts if part]
        total = (
            to_float(form.constant) + sum(mean for mean, _ in known),
            sum(variance for _, variance in known),
        )
        return total if len(known) == len(parts) else None
    if body.has_costly_facets:
        return None
    start, rates = body.interior_point, np.zeros(body.dim)
    rates[list(form.terms)] = list(map(to_float, form.terms.values()))
    # A cut box has at most two rows a direction, so its facets are not worth finding for a rough answer.
    given = body.rows if body.cut_box else body.facets
    try:
        with np.errstate(all="raise", under="ignore"):
            slacks = [sum(a * b for a, b in zip(row, start, strict=True) if a) for row in given]
            rows = np.array(
                [[a * start[0] / slack for a in row[1:]] for row, slack in zip(given, slacks, strict=True)]
            )
            shift, hessian = analytic_centre(rows)
            mean = to_float(value_at(form, coordinates(start))) + float(rates @ shift)
            return mean, float(rates @ np.linalg.solve(hessian, rates)) * (body.dim + 1) / (body.dim + 2)
    except (ArithmeticError, np.linalg.LinAlgError):
        return None
