"""The command moments."""

from collections.abc import Sequence

import click

import exactvol as ev
from exactvol.cli import options
from exactvol.cli.output import Output, answer_cells, answer_json, answer_titles, kind_json
from exactvol.cli.supervisor import supervised


@click.command()
@options.file
@click.argument("variables", nargs=-1)
@options.digits
@options.csv
@options.full
@options.tolerance
@options.encoding
@supervised
def moments(
    output: Output, file: str, variables: Sequence[str], digits: int | None, csv: str | None, full: bool,
    tolerance: str | None, encoding: str | None,
) -> None:  # fmt: skip
    """Print the mean and the variance of every variable, or of some VARIABLES or groups."""
    from exactvol.analysis.enclosure import answer_text
    from exactvol.formats.csv_output import write_table
    from exactvol.geometry.polytope import region_of

    polytope = ev.read(file, encoding=encoding, tolerance=tolerance)
    chosen = region_of(polytope).members(options.split_names(variables, polytope)) if variables else None
    names = polytope.names if chosen is None else [polytope.names[position] for position in chosen]
    found = ev.moments(polytope, digits)
    rows = [(name, found.mean[name], found.variance[name]) for name in names]
    output.data = {"dim": polytope.dim, **kind_json(digits)}
    output.data["rows"] = [
        {"variable": name, "mean": answer_json(mean), "variance": answer_json(variance)}
        for name, mean, variance in rows
    ]
    output.line(f"{'Proven' if digits else 'Exact'} moments, in dimension {polytope.dim}\n")
    output.table(
        ["Variable", "Mean", "Variance"],
        ([name, *(answer_text(each, full) for each in rest)] for name, *rest in rows),
    )
    if csv:
        header = [
            f"{what}_{title}" for what in ("mean", "variance") for title in answer_titles("exact", digits)
        ]
        write_table(
            csv,
            ["variable", *header],
            ([name, *answer_cells(mean), *answer_cells(variance)] for name, mean, variance in rows),
        )
