"""The command marginal."""

from collections.abc import Sequence
from typing import Any

import click

import exactvol as ev
from exactvol.cli import options
from exactvol.cli.fallback import answer_or_estimate
from exactvol.cli.output import Output, answer_json, pieces_json
from exactvol.cli.supervisor import supervised

_LEVELS = ("0.05", "0.25", "0.5", "0.75", "0.95")


@click.command()
@options.file
@click.argument("expression")
@click.option(
    "--at", "points", multiple=True, metavar="X", help="Give the density and the cdf here. Repeatable."
)
@click.option(
    "--quantile",
    "levels",
    multiple=True,
    metavar="P",
    help="Repeatable.  [default: 0.05, 0.25, 0.5, 0.75, 0.95]",
)
@click.option(
    "--digits",
    type=click.IntRange(1, 10_000),
    default=10,
    show_default=True,
    help="Digits of the quantiles, and with --proven of every value.",
)
@click.option(
    "--proven", is_flag=True, help="Prove each value to --digits, where the exact law would take too long."
)
@options.method
@click.option("--pieces", is_flag=True, help="Also give the density's exact polynomials.")
@click.option("--samples", metavar="FILE", help="Draws to show under the density in --plot.")
@options.plot
@options.full
@options.fallback
@options.seed
@options.tolerance
@options.encoding
@supervised
def marginal(
    output: Output, file: str, expression: str, points: Sequence[str], levels: Sequence[str], digits: int, proven: bool,
    method: str, pieces: bool, samples: str | None, plot: str | None, full: bool, seed: int, tolerance: str | None,
    encoding: str | None, exact_seconds: float | None = None,
) -> None:  # fmt: skip
    """Describe the distribution of a variable or a linear expression."""
    from exactvol.results.answers import answer_text

    options.check_picture(plot)
    if samples and not plot:
        raise ev.InputError("--samples only adds to a picture; give --plot too")
    if pieces and proven:
        raise ev.InputError("only an exact density has pieces; leave out --pieces or --proven")
    polytope = output.read(file, encoding=encoding, tolerance=tolerance)

    def ask(**chosen: Any) -> tuple[Any, ...]:
        law = ev.marginal(polytope, expression, **chosen)
        facts = {
            "minimum": law.support[0],
            "maximum": law.support[1],
            "mean": law.mean,
            "variance": law.variance,
        }
        quantiles = {
            level: law.quantile(level, None if "samples" in chosen else digits) for level in levels or _LEVELS
        }
        at = {x: {"cdf": law.cdf(x)} | ({} if law.is_point_mass else {"density": law.pdf(x)}) for x in points}
        return law, facts, quantiles, at, {} if law.is_point_mass else law.atoms

    law, facts, quantiles, at, atoms = answer_or_estimate(
        output, polytope, ask, digits if proven else None, method, seed, exact_seconds
    )
    is_exact = law.cdf.kind == "exact"
    output.data |= {"expression": law.name, "point_mass": law.is_point_mass}
    output.data["quantiles"] = {
        level: str(value) if is_exact else answer_json(value) for level, value in quantiles.items()
    }
    output.data["at"] = {
        x: {label: answer_json(value) for label, value in values.items()} for x, values in at.items()
    }
    output.data |= {label: answer_json(value) for label, value in facts.items()}
    shown = [(label, answer_text(value, full)) for label, value in facts.items()]
    for level, value in quantiles.items():
        shown.append(
            (f"quantile {level}", f"≈ {value!s}" if is_exact and value.is_Float else answer_text(value, full))
        )
    shown += [(f"{label} at {x}", answer_text(value, full)) for x in at for label, value in at[x].items()]
    shown += [(f"probability of {x}", answer_text(mass, full)) for x, mass in atoms.items()]
    if atoms:
        output.data["atoms"] = {str(x): answer_json(mass) for x, mass in atoms.items()}
    output.line(f"{law!r}\n")
    output.fields(shown)
    if pieces and not is_exact:
        output.line("\nAn estimated density has no pieces.")
    elif pieces and not law.is_point_mass:
        output.data["density"] = pieces_json(law.pdf)
        output.line("\nThe density, with coefficients from the constant up:")
        for piece in output.data["density"]:
            output.line(f"[{piece['from']}, {piece['to']}]: {', '.join(piece['coefficients'])}")
    if plot:
        from exactvol.geometry.polytope import region_of
        from exactvol.montecarlo.sampling.piecewise import OnDraws
        from exactvol.plots import canvas, functions

        values_drawn = None
        if samples:
            draws = ev.read_samples(samples, polytope, encoding=encoding)
            region = region_of(polytope)
            values_drawn = OnDraws(region.bounded_parametrisation(), draws).values(
                region.expression(expression, may_be_piecewise=True)
            )
        canvas.save(functions.marginal(law, values_drawn).figure, plot)
