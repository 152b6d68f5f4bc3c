"""The command knockout."""

from collections.abc import Sequence
from typing import Any

import click

import exactvol as ev
from exactvol.cli import options
from exactvol.cli.output import Output, answer_cells, answer_json, answer_titles, kind_json, pieces_json
from exactvol.cli.supervisor import exact_or_reason, supervised
from exactvol.errors import LimitError


@click.command()
@options.file
@click.argument("targets", nargs=-1)
@options.alpha
@click.option(
    "--scan",
    type=click.Choice(["variables", "groups"]),
    help="Rank them all.  [default without TARGETS: variables]",
)
@click.option("--curves", is_flag=True, help="Also compute each exact curve in alpha, for --plot and --json.")
@options.method
@options.digits
@options.csv
@options.plot
@options.full
@options.jobs
@options.dask
@options.fallback
@options.seed
@options.tolerance
@options.encoding
@supervised
def knockout(
    output: Output, file: str, targets: Sequence[str], alpha: str, scan: str | None, curves: bool, method: str,
    digits: int | None, csv: str | None, plot: str | None, full: bool, jobs: int | None, dask: str | None, seed: int,
    tolerance: str | None, encoding: str | None, exact_seconds: float | None = None,
) -> None:  # fmt: skip
    """Print knock-out ratios, most fragile first: exact, or to some proven digits.

    A TARGET is a variable, a group, or several joined by commas, which are knocked out together.
    """
    from exactvol.analysis.knockout import read_alpha
    from exactvol.analysis.scan import read_targets

    if targets and scan:
        raise ev.InputError("give targets or --scan, not both")
    options.check_picture(plot)
    polytope = ev.read(file, encoding=encoding, tolerance=tolerance)
    known = {*polytope.names, *polytope.groups}
    listed = [each if each in known else options.split_names([each], polytope) for each in targets]
    chosen = read_targets(polytope, listed or scan or "variables")
    output.data = {"dim": polytope.dim, "alpha": str(read_alpha(alpha))}

    def compute() -> "ev.Scan":
        with options.executor_at(dask) as executor:
            return ev.knockout_scan(
                polytope,
                alpha,
                chosen,
                curves=curves,
                method=method,
                digits=digits,
                executor=executor,
                jobs=jobs,
            )

    result = exact_or_reason(compute, exact_seconds)
    if isinstance(result, LimitError):
        _report_estimates(output, polytope, chosen, alpha, seed, csv, result)
        if plot:
            output.line("No picture was saved, as it would show exact results.")
        return
    _report_scan(output, result, csv, full)
    if plot:
        from exactvol.plots import canvas, functions

        canvas.save(functions.scan(result).figure, plot)


def _report_scan(output: Output, result: "ev.Scan", csv: str | None, full: bool) -> None:
    from exactvol.analysis.enclosure import answer_text
    from exactvol.formats.csv_output import Exact, write_table

    output.data |= kind_json(result.digits)
    output.data["rows"] = [
        {
            "target": row.target,
            **answer_json(row.ratio, "ratio"),
            "status": row.status,
            "same_as": row.same_as,
        }
        | ({"curve": pieces_json(row.curve)} if row.curve and output.as_json else {})
        for row in result
    ]
    kind = "Proven" if result.digits else "Exact"
    output.line(f"{kind} knock-out ratios at alpha = {result.alpha}, in dimension {output.data['dim']}\n")
    rows = ([row.target, answer_text(row.ratio, full), row.status, row.same_as or ""] for row in result)
    output.table(["Target", "Ratio", "Status", "Same cut as"], rows)
    if csv:
        records = (
            [
                row.target,
                Exact(result.alpha),
                *answer_cells(row.ratio),
                row.status,
                row.same_as or "",
            ]
            for row in result
        )
        write_table(
            csv, ["target", "alpha", *answer_titles("ratio", result.digits), "status", "same_as"], records
        )


def _report_estimates(
    output: Output,
    polytope: "ev.Polytope",
    targets: list[Any],
    alpha: str,
    seed: int,
    csv: str | None,
    reason: LimitError,
) -> None:
    from exactvol.analysis.knockout import target_text
    from exactvol.formats.csv_output import Exact, write_table

    draws = ev.sample(polytope, max(1000, min(10_000, 10**7 // len(polytope.names))), rng=seed)
    found = [
        (target_text(each), ev.estimate_knockout_ratio(polytope, each, alpha, samples=draws))
        for each in targets
    ]
    found.sort(key=lambda pair: pair[1].value)
    output.data |= {"kind": "estimate", "reason": str(reason)}
    output.data["rows"] = [
        {
            "target": name,
            "ratio": None,
            "approx": each.value,
            "stderr": each.stderr,
            "interval": each.interval,
        }
        for name, each in found
    ]
    output.line(
        f"ESTIMATES, not exact ({reason})\nKnock-out ratios at alpha = {output.data['alpha']}, from {draws!r}\n"
    )
    rows = (
        [name, f"{each.value:.5g}", f"{each.stderr:.2g}", " to ".join(f"{end:.5g}" for end in each.interval)]
        for name, each in found
    )
    output.table(["Target", "Estimate", "Standard error", "95% interval"], rows)
    if csv:
        records = (
            [name, Exact(output.data["alpha"]), each.value, each.stderr, *each.interval]
            for name, each in found
        )
        write_table(csv, ["target", "alpha", "estimate", "stderr", "low_95", "high_95"], records)
