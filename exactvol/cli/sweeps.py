"""The commands sweep and volume-curve."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import click

import exactvol as ev
from exactvol.cli import economy_options, options
from exactvol.cli.families import family_of, read_values
from exactvol.cli.output import Output, answer_cells, answer_json, answer_titles, kind_json, pieces_json
from exactvol.cli.supervisor import supervised

_STEPS = 10


def _family_options(command: Callable[..., Any]) -> Callable[..., Any]:
    relax = economy_options.relax(*economy_options.BMW_RULES, "portfolio")
    return economy_options.settings(economy_options.any_topology(relax(options.encoding(command))))


def _report_sweep(output: Output, result: "ev.Sweep", arguments: dict[str, Any]) -> None:
    from exactvol.display.notices import notice_json
    from exactvol.formats.tables.csv_output import Exact, write_table
    from exactvol.results.sweep import every_row, heading, table_of

    if not result.rows:
        return
    output.data = {"parameter": result.parameter, "measure": result.measure, **kind_json(result.digits)}
    output.data["alpha"] = str(result.alpha) if result.targets else None
    output.data["rows"] = [
        {"value": row.value, "status": row.status, "dim": row.dim, "dim_changed": row.dim_changed}
        | ({"reason": row.reason} if row.reason else {})
        | notice_json(row.notice)
        | {"volume": None if row.volume is None else answer_json(row.volume)}
        | {"ratios": {target: answer_json(ratio) for target, ratio in row.ratios.items()}}
        for row in result
    ]
    output.subject = result
    if result.unfinished:
        output.data |= {"incomplete": True, "unfinished": result.unfinished}
    output.line(f"{heading(result)}\n")
    output.table(*table_of(result, arguments["full"]))
    if not arguments["csv"]:
        return
    kinds = answer_titles("exact", result.digits)

    def cells(row: Any) -> list[Any]:
        answers = [row.volume, *map(row.ratios.get, result.targets)]
        numbers = [
            cell for each in answers for cell in ([""] * len(kinds) if each is None else answer_cells(each))
        ]
        return [Exact(row.value), row.status, row.dim, "yes" if row.dim_changed else "", *numbers]

    titles = [
        f"{what}_{kind}"
        for what in ("volume", *(f"ratio_{each}" for each in result.targets))
        for kind in kinds
    ]
    header = [result.parameter, "status", "dim", "dim_changed", *titles]
    write_table(arguments["csv"], header, map(cells, every_row(result)))


@click.command(context_settings=options.MAY_START_WITH_MINUS)
@click.argument("source")
@click.argument("parameter")
@click.argument("values", nargs=-1, required=True)
@click.option(
    "--steps", type=click.IntRange(1, 100_000), default=10, show_default=True, help="Steps in LOW..HIGH."
)
@click.option(
    "--knockout", "knockouts", multiple=True, metavar="TARGET", help="Also give this ratio. Repeatable."
)
@options.alpha
@options.caps
@options.measure
@options.digits
@options.method
@_family_options
@options.csv
@options.plot
@options.full
@options.checkpoint
@options.jobs
@options.scheduler
@partial(supervised, report_partial=_report_sweep)
def sweep(
    output: Output, values: Sequence[str], steps: int, knockouts: Sequence[str], alpha: str, caps: str, measure: str,
    digits: int | None, csv: str | None, plot: str | None, full: bool, jobs: int | None, scheduler: str | None,
    method: str, checkpoint: str | None, **source: Any,
) -> None:  # fmt: skip
    """Measure a polytope at several VALUES of a PARAMETER.

    SOURCE is a file of typed constraints, or an economy: bmw, sim or pc. A value is a number, or a range such as 0..3.
    """
    options.check_picture(plot)
    build, chosen = family_of(**source), read_values(values, steps)
    targets = list(map(options.split_outside_brackets, knockouts))
    with options.executor_at(scheduler) as executor:
        result = ev.sweep(
            build, chosen, targets, alpha, parameter=build.parameter, caps=caps, measure=measure, digits=digits,
            method=method, checkpoint=checkpoint, executor=executor, jobs=jobs,
        )  # fmt: skip
    _report_sweep(output, result, {"csv": csv, "full": full})
    if plot:
        from exactvol.plots import canvas, parameters

        canvas.save(parameters.sweep(result), plot)


@click.command(name="volume-curve", context_settings=options.MAY_START_WITH_MINUS)
@click.argument("source")
@click.argument("parameter")
@click.argument("span", nargs=-1, required=True, metavar="LOW..HIGH")
@click.option("--at", "points", multiple=True, metavar="X", help="Give the volume here. Repeatable.")
@options.measure
@options.digits
@options.method
@_family_options
@options.plot
@options.full
@supervised
def volume_curve(
    output: Output,
    span: Sequence[str],
    points: Sequence[str],
    measure: str,
    digits: int | None,
    method: str,
    plot: str | None,
    full: bool,
    **source: Any,
) -> None:
    """Give the volume as an exact piecewise polynomial in a PARAMETER that only shifts constraints.

    With --digits there is no formula, and it is proven at each --at, or else at eleven even steps.
    SOURCE is a file of typed constraints, or an economy: bmw, sim or pc.
    """
    from exactvol.display.symbolic import polynomial_text
    from exactvol.models.parameters import by_symbol
    from exactvol.results.answers import answer_text

    options.check_picture(plot)
    family = family_of(**source)
    ends = read_values(span, 1)
    curve = output.subject = ev.volume_curve(
        family.relations(),
        family.parameter,
        ends,
        parameters=by_symbol(family.others),
        measure=measure,
        digits=digits,
        method=method,
    )
    if digits and not points:
        low, high = curve.span()
        points = [str(low + (high - low) * step / _STEPS) for step in range(_STEPS + 1)]
    values = dict(zip(points, curve(list(points)), strict=True))
    output.data = {"parameter": family.parameter, "measure": measure, **kind_json(digits)}
    output.data["at"] = {point: answer_json(value) for point, value in values.items()}
    output.line(f"{curve!r}\n")
    if output.as_json and not digits:
        output.data["pieces"] = pieces_json(curve)
    elif not digits:
        for start, end, coefficients in curve.pieces:
            output.line(f"from {start} to {end}:  {polynomial_text(coefficients, family.parameter, full)}")
    if values:
        if not digits:
            output.line()
        output.fields((f"at {point}", answer_text(value, full)) for point, value in values.items())
    if plot:
        from exactvol.plots import canvas, parameters

        canvas.save(parameters.volume_curve(curve).figure, plot)
