"""The commands moments and integrate."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import click

import exactvol as ev
from exactvol.cli import options
from exactvol.cli.fallback import answer_or_estimate
from exactvol.cli.output import Output, answer_cells, answer_json, answer_titles
from exactvol.cli.shapes import report_emptiness
from exactvol.cli.supervisor import supervised


@click.command()
@options.file
@click.argument("variables", nargs=-1)
@options.digits
@options.method
@options.csv
@options.full
@options.fallback
@options.seed
@options.tolerance
@options.encoding
@supervised
def moments(
    output: Output, file: str, variables: Sequence[str], digits: int | None, csv: str | None, full: bool,
    method: str, seed: int, tolerance: str | None, encoding: str | None, exact_seconds: float | None = None,
) -> None:  # fmt: skip
    """Print the mean and the variance of every variable, or of some VARIABLES or groups."""
    from exactvol.formats.tables.csv_output import write_table
    from exactvol.geometry.polytope import region_of
    from exactvol.results.answers import ADJECTIVES, answer_text

    polytope = output.read(file, encoding=encoding, tolerance=tolerance)
    chosen = region_of(polytope).members(options.split_names(variables, polytope)) if variables else None
    names = polytope.names if chosen is None else [polytope.names[position] for position in chosen]
    output.data = {"dim": polytope.dim}
    found = answer_or_estimate(
        output, polytope, partial(ev.moments, polytope), digits, method, seed, exact_seconds
    )
    rows = [(name, found.mean[name], found.variance[name]) for name in names]
    output.data["rows"] = [
        {"variable": name, "mean": answer_json(mean), "variance": answer_json(variance)}
        for name, mean, variance in rows
    ]
    output.line(f"{ADJECTIVES[output.data['kind']]} moments, in dimension {polytope.dim}\n")
    output.table(
        ["Variable", "Mean", "Variance"],
        ([name, *(answer_text(each, full) for each in rest)] for name, *rest in rows),
    )
    if csv:
        header = [
            f"{what}_{title}"
            for what in ("mean", "variance")
            for title in answer_titles("exact", digits, output.data["kind"] == "estimate")
        ]
        write_table(
            csv,
            ["variable", *header],
            ([name, *answer_cells(mean), *answer_cells(variance)] for name, mean, variance in rows),
        )


@click.command(context_settings=options.MAY_START_WITH_MINUS)
@options.file
@click.argument("polynomial")
@click.option("--variance", is_flag=True, help="Also give its variance.")
@options.measure
@options.digits
@options.method
@options.plot
@options.full
@options.fallback
@options.seed
@options.tolerance
@options.encoding
@supervised
def integrate(
    output: Output, file: str, polynomial: str, variance: bool, measure: str, digits: int | None, plot: str | None,
    full: bool, method: str, seed: int, tolerance: str | None, encoding: str | None, exact_seconds: float | None = None,
) -> None:  # fmt: skip
    """Print the integral and the mean of a POLYNOMIAL, such as 'x^2 y', or 'sum(M^2)' over a group M."""
    from exactvol.results.answers import answer_text

    options.check_picture(plot)
    polytope = output.read(file, encoding=encoding, tolerance=tolerance)
    output.data = {"dim": polytope.dim, "measure": measure}

    def ask(**options: Any) -> dict[str, Any]:
        found = (
            {}
            if "samples" in options
            else {"integral": ev.integrate(polytope, polynomial, measure, **options)}
        )
        if not polytope.is_empty:
            found["mean"] = ev.mean(polytope, polynomial, **options)
        if variance and not polytope.is_empty:
            found["variance"] = ev.variance(polytope, polynomial, **options)
        return found

    answers = answer_or_estimate(output, polytope, ask, digits, method, seed, exact_seconds)
    if is_estimated := "integral" not in answers:
        volume = ev.estimate_volume(polytope, seed + 1, measure=measure)
        answers = _estimated_integral(output, volume, answers["mean"]) | answers
    output.data |= {label: answer_json(value) for label, value in answers.items()}
    labels = {"integral": f"{measure} integral"}
    output.fields(
        [
            ("dimension", polytope.dim),
            *((labels.get(key, key), answer_text(each, full)) for key, each in answers.items()),
        ]
    )
    report_emptiness(output, polytope)
    if plot and is_estimated:
        output.line("No picture was saved, as it would show exact results.")
    elif plot and not polytope.is_empty:
        from exactvol.plots import canvas, polynomials

        canvas.save(polynomials.integral(polytope, polynomial).figure, plot)


def _estimated_integral(
    output: Output, volume: "ev.VolumeEstimate", mean: "ev.Estimate"
) -> dict[str, "ev.Estimate"]:
    """Multiply two independent estimates, unless floats cannot hold their product."""
    if volume.log_value > -math.inf and not 1e-150 < volume.value < 1e150:
        output.data |= {"integral": None, "log_volume": volume.log_value, "log_stderr": volume.log_stderr}
        output.line(f"The integral is beyond floats. It is the mean times this volume: {volume!r}")
        return {}
    value, stderr = (
        volume.value * mean.value,
        math.hypot(volume.value * mean.stderr, volume.stderr * mean.value),
    )
    reach = math.hypot(
        volume.value * (mean.interval[1] - mean.value), mean.value * (volume.interval[1] - volume.value)
    )
    return {"integral": ev.Estimate(value, stderr, (value - reach, value + reach))}
