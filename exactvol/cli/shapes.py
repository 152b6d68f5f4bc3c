"""The commands volume, forecast, vertices and convert."""

from typing import Any

import click

import exactvol as ev
from exactvol.cli import options
from exactvol.cli.fallback import exact_or_reason
from exactvol.cli.output import Output, answer_json, finite, kind_json
from exactvol.cli.supervisor import supervised
from exactvol.errors import LimitError, listing

_KINDS = {"base_points": "base point", "vertices": "vertex", "rays": "ray", "lines": "line"}


def report_emptiness(output: Output, polytope: "ev.Polytope") -> None:
    if polytope.is_empty:
        output.data["conflict"] = polytope.conflict
        output.line(f"The set is empty. These cannot hold together: {listing(polytope.conflict, 12, '; ')}")


@click.command()
@options.file
@options.method
@options.measure
@options.digits
@options.full
@options.scheduler
@options.checkpoint
@options.fallback
@options.seed
@options.tolerance
@options.encoding
@supervised
def volume(
    output: Output, file: str, method: str, measure: str, digits: int | None, full: bool, seed: int,
    scheduler: str | None, checkpoint: str | None, tolerance: str | None, encoding: str | None,
    exact_seconds: float | None = None,
) -> None:  # fmt: skip
    """Print the volume of a polytope: exact, or to some proven digits."""
    from exactvol.results.answers import answer_text

    polytope, measure_it = output.read(file, encoding=encoding, tolerance=tolerance), ev.volume
    output.data = {"dim": polytope.dim, "measure": measure}

    def compute() -> Any:
        with options.executor_at(scheduler) as executor:
            return measure_it(
                polytope, method, measure, digits=digits, executor=executor, checkpoint=checkpoint
            )

    result = exact_or_reason(compute, exact_seconds)
    if isinstance(result, LimitError):
        from exactvol.montecarlo.estimation.multiphase import why_too_slow

        if advice := why_too_slow(polytope):
            raise LimitError(f"the exact volume was not found in time, and {advice}")
        _report_estimate(output, ev.estimate_volume(polytope, seed, measure=measure), result)
        return
    output.data |= {**kind_json(digits), **answer_json(result, "volume"), "method": method}
    output.fields([("dimension", polytope.dim), (f"{measure} volume", answer_text(result, full))])
    report_emptiness(output, polytope)


def _report_estimate(output: Output, estimate: "ev.VolumeEstimate", reason: LimitError) -> None:
    from exactvol.montecarlo.estimation.multiphase import exponential_text

    fits = 1e-307 < estimate.value < 1e307
    output.data |= {
        "kind": "estimate",
        "volume": None,
        "approx": estimate.value if fits else exponential_text(estimate.log_value, 8),
        "stderr": finite(estimate.stderr) if fits else None,
        "log_value": finite(estimate.log_value),
        "log_stderr": estimate.log_stderr,
        "log_interval": list(map(finite, estimate.log_interval)),
        "reason": str(reason),
    }
    output.line(f"ESTIMATE, not exact ({reason})")
    output.fields(
        [
            ("dimension", estimate.dim),
            (f"estimated {estimate.measure} volume", exponential_text(estimate.log_value)),
            ("standard error", f"{estimate.log_stderr:.2%}"),
            ("95% interval", " to ".join(map(exponential_text, estimate.log_interval))),
        ]
    )


@click.command()
@options.file
@options.method
@options.digits
@options.tolerance
@options.encoding
@supervised
def forecast(
    output: Output, file: str, method: str, digits: int | None, tolerance: str | None, encoding: str | None
) -> None:
    """Say how long the volume would take, by which method and in how much memory."""
    result = output.subject = ev.forecast(
        ev.read(file, encoding=encoding, tolerance=tolerance), digits, method=method
    )
    output.data = {"kind": "forecast"} | vars(result)
    output.line(repr(result))


@click.command()
@options.file
@click.option("-o", "--output", "target", type=options.OUTPUT_FILE, help="Save them as .ext or .csv instead.")
@options.full
@options.tolerance
@options.encoding
@supervised
def vertices(
    output: Output, file: str, target: str | None, full: bool, tolerance: str | None, encoding: str | None
) -> None:
    """List the vertices, and any rays and lines."""
    from exactvol.display.markup import counted
    from exactvol.display.symbolic import approximate_text, to_sympy
    from exactvol.geometry.polytope import region_of

    if target is not None and not target.lower().endswith((".ext", ".csv")):
        raise ev.InputError("vertices are saved as .ext or .csv")
    polytope = output.read(file, encoding=encoding, tolerance=tolerance)
    parts = {"vertices": polytope.vertices, "rays": polytope.rays, "lines": polytope.lines}
    if polytope.lines:  # then there is no vertex, and the directions alone do not say where the set lies
        points = region_of(polytope).generators.points
        parts = {"base_points": tuple(tuple(map(to_sympy, point)) for point in points)} | parts
    output.data = {"dim": polytope.dim, "names": polytope.names, "count": len(polytope.vertices)}
    output.line(f"{polytope!r} with {counted(len(polytope.vertices), 'vertex', 'vertices')}")
    report_emptiness(output, polytope)
    if target is not None:
        ev.write(polytope, target)
        output.line(f"Wrote {target}")
        return

    def cell(number: Any) -> str:
        return str(number) if full or len(str(number)) <= 16 else f"≈{approximate_text(number, 8)}"

    output.data |= {key: [list(map(str, row)) for row in rows] for key, rows in parts.items()}
    kinds = ((_KINDS[key], rows) for key, rows in parts.items())
    if any(parts.values()):
        output.table(
            ["", *polytope.names],
            ([f"{kind} {n}", *map(cell, row)] for kind, rows in kinds for n, row in enumerate(rows, 1)),
        )


@click.command()
@options.file
@click.argument("target", type=options.OUTPUT_FILE)
@options.tolerance
@options.encoding
@supervised
def convert(output: Output, file: str, target: str, tolerance: str | None, encoding: str | None) -> None:
    """Write a polytope as .ine, .ext, .json or .csv."""
    ev.write(output.read(file, encoding=encoding, tolerance=tolerance), target)
    output.data = {"file": target}
    output.line(f"Wrote {target}")
