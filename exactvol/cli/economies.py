"""The commands demo, bmw, sim, pc, ensemble and paper."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import click

import exactvol as ev
from exactvol.cli import economy_options, options
from exactvol.cli.economy_options import BMW_RULES, parameters_of, topology_of, weights_of
from exactvol.cli.output import Output, answer_json, kind_json
from exactvol.cli.sampling import verdict_json
from exactvol.cli.shapes import report_emptiness
from exactvol.cli.supervisor import supervised

_DEMO_TARGETS = ("I_s", "WB_d", "IL_s", "C_s", "I_s_2", "K_1", "IL_s_1", "WB_d_2", "M_1")


@click.command()
@options.full
@supervised
def demo(output: Output, full: bool) -> None:
    """Measure a small economy exactly, then check the sampler against it."""
    from exactvol.display.symbolic import readable_text
    from exactvol.models import bmw as model

    states = model.steady_states(model.example_topology())
    size, scan = ev.volume(states), ev.knockout_scan(states, "2/3", _DEMO_TARGETS)
    draws = ev.sample(states, 10_000, rng=0)
    sampled = {
        row.target: ev.estimate_knockout_ratio(states, row.target, "2/3", samples=draws) for row in scan
    }
    verdict = ev.verify(states, draws)
    output.data = {
        "dim": states.dim,
        "vertices": len(states.vertices),
        **answer_json(size, "volume"),
        "alpha": "2/3",
    }
    output.data["rows"] = [
        {"target": row.target, **answer_json(row.ratio, "ratio")}
        | {"estimate": sampled[row.target].value, "stderr": sampled[row.target].stderr}
        for row in scan
    ]
    output.data["verification"] = verdict_json(verdict)
    output.line("The steady states of a BMW economy with 2 banks, 3 firms and 10 households\n")
    counts = [("variables", len(states.names)), ("dimension", states.dim), ("vertices", len(states.vertices))]
    output.fields([*counts, ("euclidean volume", readable_text(size, full))])
    output.line("\nKnock-out ratios: the share of that volume left when a target is held to 2/3 of its cap\n")
    rows = (
        [
            row.target,
            readable_text(row.ratio, full),
            f"{sampled[row.target].value:.5f} ± {sampled[row.target].stderr:.5f}",
        ]
        for row in scan
    )
    output.table(["Target", "Exact", "Sampled estimate"], rows)
    output.line(
        "\nIL_s is the banks' interest on loans, I_s the firms' sales of capital goods, K their capital,\n"
        "WB_d their wage bills, C_s their sales to households, and M the households' deposits.\n"
        "A number names one agent. Without one, every agent is held at once."
    )
    output.line(f"\nVerdict on {draws!r}:\n{verdict!r}")


def _write_economy(output: Output, states: "ev.Polytope", target: str) -> None:
    from exactvol.analysis.batches.status import status_of

    output.data |= {
        "file": target,
        "variables": len(states.names),
        "dim": states.dim,
        "status": status_of(states),
    }
    ev.write(states, target)
    output.line(f"Wrote {target}: {states!r}")
    report_emptiness(output, states)
    output.subject = states


@click.command()
@economy_options.any_topology
@economy_options.relax(*BMW_RULES)
@economy_options.settings
@economy_options.model_file
@click.option("--save-topology", type=options.OUTPUT_FILE, help="Also write the topology, as JSON or .csv.")
@click.option("--matrix", is_flag=True, help="Also print the symbolic xi and b.")
@supervised
def bmw(
    output: Output, relax: Sequence[str], settings: Sequence[str], target: str, save_topology: str | None, matrix: bool,
    **topology: Any,
) -> None:  # fmt: skip
    """Write the model file of a BMW economy."""
    from exactvol.models import bmw as model

    links = topology_of(**topology)
    _write_economy(output, model.steady_states(links, relax, parameters_of(settings)), target)
    output.data["topology"] = links.as_dict()
    if save_topology:
        links.write(save_topology)
    if matrix:
        xi, x, b = model.matrix_form(links)
        output.data |= {
            "xi": [list(map(str, row)) for row in xi.tolist()],
            "x": list(map(str, x)),
            "b": list(map(str, b)),
        }
        output.line()
        output.table(["Row", "xi * x", "b"], zip(model.relations(links), xi * x, b, strict=True))


@click.command()
@economy_options.households
@economy_options.relax("consumption")
@economy_options.settings
@economy_options.model_file
@supervised
def sim(output: Output, households: int, relax: Sequence[str], settings: Sequence[str], target: str) -> None:
    """Write the model file of a SIM economy: households, a government and its money."""
    from exactvol.models.sim import steady_states

    _write_economy(output, steady_states(households, relax, parameters_of(settings)), target)


@click.command()
@economy_options.households
@economy_options.relax("consumption", "portfolio")
@economy_options.settings
@economy_options.model_file
@supervised
def pc(output: Output, households: int, relax: Sequence[str], settings: Sequence[str], target: str) -> None:
    """Write the model file of a PC economy: SIM with government bills and a central bank."""
    from exactvol.models.pc import steady_states

    _write_economy(output, steady_states(households, relax, parameters_of(settings)), target)


def _report_study(output: Output, study: Any, arguments: dict[str, Any]) -> None:
    from exactvol.display.notices import notice_json
    from exactvol.formats.tables.csv_output import write_table
    from exactvol.models.bmw.ensembles import numbered_rows
    from exactvol.results.answers import ADJECTIVES, answer_text, kind_for

    if not study.economies:
        return
    averages = study.summary()
    output.data = {"counts": study.counts, "weighting": study.weighting, **kind_json(study.digits)}
    output.data["averages"] = {label: answer_json(value) for label, value in averages}
    output.subject = study
    if collapsed := [
        {"economy": n} | notice_json(row.notice) for n, row in numbered_rows(study) if row and row.notice
    ]:
        output.data["collapsed"] = collapsed
    if study.unfinished:
        output.data |= {"incomplete": True, "unfinished": study.unfinished}
    output.line(study.weighting)
    if averages:
        output.line()
        title = f"{ADJECTIVES[kind_for(study.digits)]} average"
        output.table([title, "Value"], ([label, answer_text(value)] for label, value in averages))
    if not arguments["csv"]:
        return
    columns = [("ratios", name) for name in arguments["knockouts"]]
    columns += [(table, name) for name in arguments["moments"] for table in ("means", "variances")]

    def cells(economy: Any) -> list[Any]:
        if economy is None:
            return ["unfinished", *[""] * (1 + len(columns))]
        values = (
            answer_json(getattr(economy, table)[name])["approx"] if economy.dim >= 0 else ""
            for table, name in columns
        )
        return [economy.status, economy.dim, *values]

    rows = ([n, *cells(row)] for n, row in numbered_rows(study))
    titles = (f"{table[:-1]} of {name}" for table, name in columns)
    write_table(arguments["csv"], ["economy", "status", "dim", *titles], rows)


@click.command()
@click.argument("files", nargs=-1, metavar="[TOPOLOGY]...")
@click.option("--topology", multiple=True, metavar="FILE", help="The same as a TOPOLOGY. Repeatable.")
@economy_options.random_topology
@economy_options.relax(*BMW_RULES)
@economy_options.settings
@click.option("--count", type=options.COUNT, default=100, show_default=True, help="Random topologies.")
@click.option(
    "--knockout", "knockouts", multiple=True, metavar="TARGET", help="Average this ratio. Repeatable."
)
@options.alpha
@click.option(
    "--moments", multiple=True, metavar="VARIABLE", help="Average its mean and variance. Repeatable."
)
@click.option("--marginal", metavar="VARIABLE", help="Average its density, for --plot.")
@click.option("--skip-collapsed", is_flag=True, help="Leave collapsed economies out of the averages.")
@options.digits
@options.method
@options.checkpoint
@options.csv
@options.plot
@options.jobs
@options.scheduler
@partial(supervised, report_partial=_report_study)
def ensemble(
    output: Output, settings: Sequence[str], seed: int, marginal: str | None, skip_collapsed: bool, csv: str | None,
    plot: str | None, scheduler: str | None, files: Sequence[str], topology: Sequence[str], weights: Sequence[str],
    **arguments: Any,
) -> None:  # fmt: skip
    """Average exact or proven results over random topologies, or over those in TOPOLOGY files."""
    from exactvol.models import bmw as model

    if bool(marginal) != bool(plot):
        raise ev.InputError("--marginal and --plot go together")
    options.check_picture(plot)
    if paths := [*topology, *files]:
        economy_options.refuse_drawing("count", "seed")
        arguments |= dict.fromkeys(["banks", "firms", "households", "count"])
        arguments["topologies"] = list(map(model.Topology.read, paths))
    with options.executor_at(scheduler) as executor:
        study = model.ensemble(
            rng=seed, parameters=parameters_of(settings), marginals=[marginal] if marginal else [],
            weights=weights_of(weights), include_collapsed=not skip_collapsed, executor=executor, **arguments,
        )  # fmt: skip
    _report_study(output, study, arguments | {"csv": csv})
    if marginal and plot:
        from exactvol.plots import canvas, functions

        canvas.save(functions.marginal(study.marginal(marginal)).figure, plot)


@click.command()
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path), default="figures")
@click.option(
    "--format", "suffix", type=click.Choice(["png", "svg", "pdf"]), default="png", show_default=True
)
@click.option(
    "--large", is_flag=True, help="Also study economies of up to 10,000 households, which takes minutes."
)
@options.jobs
@supervised
def paper(output: Output, folder: Path, suffix: str, large: bool, jobs: int | None) -> None:
    """Write the figures of Hazan's study, done exactly, into a folder."""
    from exactvol.plots.paper import write_figures

    paths = write_figures(folder, suffix, jobs)
    if large:
        paths += _large_study(output, folder, suffix)
    output.data["files"] = list(map(str, paths))
    for path in output.data["files"]:
        output.line(f"Wrote {path}")


def _large_study(output: Output, folder: Path, suffix: str) -> list[Path]:
    from exactvol.models.bmw.study import design, findings
    from exactvol.plots.paper import write_each
    from exactvol.plots.paper_large import figures

    found = findings.measure(design.FULL)
    tables = found.tables()
    output.data["tables"] = [table._asdict() for table in tables]
    output.line("Economies are named banks/firms/households. An estimate has its 95% interval in brackets.\n")
    for title, header, rows in tables:
        output.line(f"{title}\n")
        output.table(header, rows)
        output.line()
    return write_each(figures(found), folder, suffix)
