"""The command approximate."""

from collections.abc import Sequence

import click

import exactvol as ev
from exactvol.cli import options
from exactvol.cli.economy_options import given
from exactvol.cli.output import Output, finite
from exactvol.cli.supervisor import supervised

_SHOWN_ROWS = 30


@click.command()
@options.file
@click.argument("variables", nargs=-1)
@click.option(
    "--knockout", "knockouts", multiple=True, metavar="TARGET", help="Also give this ratio. Repeatable."
)
@options.alpha
@options.caps
@options.measure
@click.option("--rounds", type=options.COUNT, default=500, show_default=True, help="The most rounds to try.")
@click.option("--csv", type=options.OUTPUT_FILE, help="Save the means and variances as CSV.")
@options.tolerance
@options.encoding
@supervised
def approximate(
    output: Output, file: str, variables: Sequence[str], knockouts: Sequence[str], alpha: str, caps: str, measure: str,
    rounds: int, csv: str | None, tolerance: str | None, encoding: str | None,
) -> None:  # fmt: skip
    """Approximate the volume, the moments and knock-out ratios of a large polytope, with no error bar.

    Name some VARIABLES or groups to see only their moments.
    """
    from exactvol.analysis.approximation import COLUMNS, heading, rows_of
    from exactvol.analysis.knockout import read_alpha
    from exactvol.formats.tables.csv_output import write_table
    from exactvol.geometry.polytope import region_of
    from exactvol.montecarlo.estimation.multiphase import exponential_text

    if not knockouts and (unused := given("alpha", "caps")):
        raise ev.InputError(f"{unused[0]} is for --knockout; name a target, or leave it out")
    polytope, share = output.read(file, encoding=encoding, tolerance=tolerance), read_alpha(alpha)
    members, names = region_of(polytope).members, list(polytope.names)
    if variables:
        names = [names[position] for position in members(options.split_names(variables, polytope))]
    targets = {target: options.split_names([target], polytope) for target in knockouts}
    for own in targets.values():
        members(own)  # so that a misspelling shows before the work
    found = ev.approximate(polytope, measure=measure, rounds=rounds)
    logarithms = {target: found.log_ratio(own, share, caps=caps) for target, own in targets.items()}
    rows = [{"variable": name, "mean": found.mean[name], "variance": found.variance[name]} for name in names]
    output.data = {
        "kind": "approximation",
        "converged": found.converged,
        "rounds": found.rounds,
        "dim": found.dim,
    }
    output.data |= {"measure": measure, "log_volume": finite(found.log_volume), "rows": rows}
    shown = names if variables else names[:_SHOWN_ROWS]
    output.line(f"{heading(found)}\n")
    output.table(COLUMNS, rows_of(found, shown))
    if hidden := len(names) - len(shown):
        output.line(f"and {hidden:,} more; name variables or groups to see them, or use --csv or --json")
    if logarithms:
        output.data |= {"alpha": str(share), "caps": caps}
        output.data["knockouts"] = [
            {"target": name, "log_ratio": finite(own)} for name, own in logarithms.items()
        ]
        output.line(f"\nKnock-outs at alpha = {share}\n")
        output.table(
            ["Target", "Approximate ratio", "Its logarithm"],
            ([name, exponential_text(own, 2), f"{own:.2f}"] for name, own in logarithms.items()),
        )
    if csv:
        write_table(
            csv,
            ["variable", "approximate_mean", "approximate_variance"],
            (list(row.values()) for row in rows),
        )
