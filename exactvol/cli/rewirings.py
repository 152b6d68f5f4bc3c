"""The command rewirings."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import click

from exactvol.cli import economy_options, options
from exactvol.cli.output import Output, answer_cells, answer_json, answer_titles, kind_json
from exactvol.cli.supervisor import supervised

_FIELDS = ("description", "link", "agent", "old", "new", "status", "dim", "same_as")


def _row_json(row: Any) -> dict[str, Any]:
    from exactvol.display.notices import notice_json

    answers = (
        {} if row.ratio is None else {"ratio": answer_json(row.ratio), "change": answer_json(row.change)}
    )
    return {name: getattr(row, name) for name in _FIELDS} | answers | notice_json(row.notice)


def _report(output: Output, result: Any, arguments: dict[str, Any]) -> None:
    from exactvol.formats.tables.csv_output import write_table
    from exactvol.models.bmw import rewiring

    output.data = {
        "target": result.target,
        "alpha": str(result.alpha),
        "dim": result.dim,
        **kind_json(result.digits),
    }
    output.data["baseline"] = answer_json(result.baseline)
    output.subject = result
    if output.as_json:  # each collapsed row is built again for its notice
        output.data |= {"rows": list(map(_row_json, result)), "apart": list(map(_row_json, result.apart))}
    if result.unfinished:
        output.data |= {"incomplete": True, "unfinished": [row.description for row in result.unfinished]}
    output.line(f"{rewiring.heading(result)}\n")
    output.table(*rewiring.ranked_table(result, arguments["full"]))
    if result.apart:
        output.line(f"\n{rewiring.apart_heading(result)}\n")
        output.table(*rewiring.apart_table(result))
    if not arguments["csv"]:
        return
    titles = [
        f"{what}_{kind}" for what in ("ratio", "change") for kind in answer_titles("exact", result.digits)
    ]
    records = (
        [getattr(row, name) for name in _FIELDS]
        + ([""] * len(titles) if row.ratio is None else [*answer_cells(row.ratio), *answer_cells(row.change)])
        for row in (*result, *result.apart, *result.unfinished)
    )
    write_table(arguments["csv"], [*_FIELDS, *titles], records)


@click.command()
@click.argument("target")
@options.alpha
@options.caps
@options.digits
@options.method
@economy_options.any_topology
@economy_options.relax(*economy_options.BMW_RULES)
@economy_options.settings
@options.csv
@options.plot
@options.full
@options.checkpoint
@options.jobs
@options.scheduler
@partial(supervised, report_partial=_report)
def rewirings(
    output: Output, target: str, alpha: str, caps: str, digits: int | None, relax: Sequence[str], settings: Sequence[str],
    csv: str | None, plot: str | None, full: bool, jobs: int | None, scheduler: str | None, method: str,
    checkpoint: str | None, **topology: Any,
) -> None:  # fmt: skip
    """Rank every change of one link in a BMW economy by the knock-out ratio of a TARGET."""
    from exactvol.models import bmw

    options.check_picture(plot)
    with options.executor_at(scheduler) as executor:
        result = bmw.rewirings(
            economy_options.topology_of(**topology), options.split_outside_brackets(target), alpha, relax=relax,
            parameters=economy_options.parameters_of(settings), caps=caps, digits=digits, method=method,
            checkpoint=checkpoint, executor=executor, jobs=jobs,
        )  # fmt: skip
    _report(output, result, {"csv": csv, "full": full})
    if plot:
        from exactvol.plots import canvas, economy

        canvas.save(economy.rewirings(result).figure, plot)
