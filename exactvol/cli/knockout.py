"""The command knockout."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import click

import exactvol as ev
from exactvol.cli import options
from exactvol.cli.fallback import draws_instead, exact_or_reason
from exactvol.cli.output import Output, answer_cells, answer_json, answer_titles, kind_json, pieces_json
from exactvol.cli.supervisor import supervised
from exactvol.errors import LimitError

_ALPHAS = [f"{step / 20:g}" for step in range(21)]


def _report_finished(output: Output, result: "ev.Scan", arguments: dict[str, Any]) -> None:
    if result.rows:
        output.data |= {"alpha": str(result.alpha), "caps": result.caps}
        _report_scan(output, result, arguments["csv"], arguments["full"])


@click.command()
@options.file
@click.argument("targets", nargs=-1)
@options.alpha
@options.caps
@click.option(
    "--scan",
    type=click.Choice(["variables", "groups"]),
    help="Rank them all.  [default without TARGETS: variables]",
)
@click.option("--curves", is_flag=True, help="Also compute each curve in alpha, for --plot and --json.")
@options.method
@options.digits
@options.csv
@options.plot
@options.full
@options.checkpoint
@options.jobs
@options.scheduler
@options.fallback
@options.seed
@options.tolerance
@options.encoding
@partial(supervised, report_partial=_report_finished)
def knockout(
    output: Output, file: str, targets: Sequence[str], alpha: str, caps: str, scan: str | None, curves: bool,
    method: str, digits: int | None, csv: str | None, plot: str | None, full: bool, jobs: int | None,
    checkpoint: str | None, scheduler: str | None, seed: int, tolerance: str | None, encoding: str | None,
    exact_seconds: float | None = None,
) -> None:  # fmt: skip
    """Print knock-out ratios, most fragile first: exact, or to some proven digits.

    A TARGET is a variable, a group, or several joined by commas, which are knocked out together.
    """
    from exactvol.analysis.batches.scan import read_targets
    from exactvol.analysis.knockout import read_alpha

    if targets and scan:
        raise ev.InputError("give targets or --scan, not both")
    options.check_picture(plot)
    polytope = output.read(file, encoding=encoding, tolerance=tolerance)
    known = {*polytope.names, *polytope.groups}
    listed = [each if each in known else options.split_names([each], polytope) for each in targets]
    chosen = read_targets(polytope, listed or scan or "variables")
    output.data = {"dim": polytope.dim, "alpha": str(read_alpha(alpha)), "caps": caps}

    def compute() -> "ev.Scan":
        with options.executor_at(scheduler) as executor:
            return ask(method=method, digits=digits, checkpoint=checkpoint, executor=executor, jobs=jobs)

    ask = partial(ev.knockout_scan, polytope, alpha, chosen, caps=caps, curves=curves)
    result = exact_or_reason(compute, exact_seconds)
    if isinstance(result, LimitError):
        finished = result.partial
        if finished:
            _print_rows(output, finished, full)
            output.line()
        draws = draws_instead(output, polytope, seed, result)
        output.line(f"Knock-out ratios at alpha = {output.data['alpha']}, from {draws!r}\n")
        _report_estimates(output, finished, result := ask(samples=draws), csv)
    else:
        _report_scan(output, result, csv, full)
    if plot:
        from exactvol.plots import canvas, functions

        canvas.save(functions.scan(result).figure, plot)


def _row_json(output: Output, row: Any) -> dict[str, Any]:
    fields = {
        "target": row.target,
        **answer_json(row.ratio, "ratio"),
        "status": row.status,
        "same_as": row.same_as,
        "dim": row.dim,
    }
    if not row.curve or not output.as_json:
        return fields
    if row.curve.kind == "exact":
        return fields | {"curve": pieces_json(row.curve)}
    values = zip(_ALPHAS, row.curve(_ALPHAS), strict=True)
    return fields | {"curve_at": {alpha: answer_json(value, "ratio") for alpha, value in values}}


def _print_rows(output: Output, result: "ev.Scan", full: bool) -> None:
    from exactvol.results.answers import answer_text
    from exactvol.results.scan import heading, status_text

    where = f", in dimension {output.data['dim']}" if "dim" in output.data else ""
    output.line(f"{heading(result)}{where}\n")
    rows = ([row.target, answer_text(row.ratio, full), status_text(row), row.same_as or ""] for row in result)
    output.table(["Target", "Ratio", "Status", "Same cut as"], rows)
    if result.hint:
        output.data["hint"] = result.hint
        output.line(f"\n{result.hint}")


def _report_scan(output: Output, result: "ev.Scan", csv: str | None, full: bool) -> None:
    from exactvol.formats.tables.csv_output import Exact, write_table
    from exactvol.results.scan import shortfall

    output.data |= kind_json(result.digits) | {"rows": [_row_json(output, row) for row in result]}
    if result.unfinished:
        output.data |= {"incomplete": True, "unfinished": result.unfinished}
        output.line(shortfall(result))
    _print_rows(output, result, full)
    if csv:
        alpha, titles = Exact(result.alpha), answer_titles("ratio", result.digits)
        records = [
            [row.target, alpha, *answer_cells(row.ratio), row.status, row.same_as or "", row.dim]
            for row in result
        ]
        records += [[name, alpha, *[""] * len(titles), "unfinished", "", ""] for name in result.unfinished]
        write_table(csv, ["target", "alpha", *titles, "status", "same_as", "dim"], records)


def _report_estimates(output: Output, finished: Any, estimated: "ev.Scan", csv: str | None) -> None:
    """Rows that were finished stay as they are, and the rest are estimated."""
    from exactvol.formats.tables.csv_output import Exact, write_table

    rows = []
    for row in finished or ():
        fields = _row_json(output, row) | kind_json(finished.digits)
        ends = [float(fields.get(end, fields["approx"])) for end in ("lower", "upper")]
        rows.append(fields | {"stderr": 0.0, "interval": ends})
    left = [row for row in estimated if not finished or row.target in finished.unfinished]
    rows += [_row_json(output, row) | {"kind": "estimate"} for row in left]
    output.data["rows"] = sorted(rows, key=lambda row: float(row["approx"]))
    cells = (
        [
            row.target,
            f"{row.ratio.value:.5g}",
            f"{row.ratio.stderr:.2g}",
            "{:.5g} to {:.5g}".format(*row.ratio.interval),
        ]
        for row in left
    )
    output.table(["Target", "Estimate", "Standard error", "95% interval"], cells)
    if csv:
        records = (
            [
                row["target"], Exact(output.data["alpha"]), row["approx"], row["stderr"], *row["interval"], row["kind"],
                Exact(row["ratio"] or ""),
            ]
            for row in output.data["rows"]
        )  # fmt: skip
        write_table(
            csv, ["target", "alpha", "estimate", "stderr", "low_95", "high_95", "kind", "ratio"], records
        )
