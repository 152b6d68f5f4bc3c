"""The commands sample and verify."""

from functools import partial
from typing import Any

import click

import exactvol as ev
from exactvol.choices import WALKS
from exactvol.cli import options
from exactvol.cli.output import Output, finite
from exactvol.cli.supervisor import require_apart, supervised

EXIT_CODES = {"pass": 0, "fail": 1, "inconclusive": 3}


@click.command()
@options.file
@click.option(
    "-n", "--draws", type=options.COUNT, default=1000, show_default=True, help="Draws in each chain."
)
@click.option("--chains", type=options.COUNT, default=4, show_default=True)
@click.option("--walk", type=click.Choice(WALKS), default="auto", show_default=True)
@click.option("--thin", type=options.COUNT, help="Sweeps between draws.  [default: tuned]")
@click.option("--burn-in", type=click.IntRange(0), help="Sweeps before the first draw.  [default: tuned]")
@click.option("-o", "--output", "target", type=options.OUTPUT_FILE, help="Save the draws as .csv or .npy.")
@options.seed
@options.tolerance
@options.encoding
@supervised
def sample(
    output: Output,
    file: str,
    target: str | None,
    seed: int,
    tolerance: str | None,
    encoding: str | None,
    **settings: Any,
) -> None:
    """Draw uniformly by a random walk, and report how well the chains mixed."""
    from exactvol.formats.samples import sample_suffix
    from exactvol.montecarlo.sampling.sampler import DIAGNOSTICS, diagnostic_rows

    if target:
        sample_suffix(target)
        require_apart([file], [target])
    polytope = output.read(file, encoding=encoding, tolerance=tolerance)
    result = ev.sample(polytope, rng=seed, **settings)
    if target:
        ev.write_samples(result, target)
    output.data = {
        "kind": "estimate",
        "dim": polytope.dim,
        **settings,
        "walk": result.walk,
        "thin": result.thin,
        "burn_in": result.burn_in,
    }
    output.data |= {"file": target, "unmixed": result.unmixed}
    output.data["variables"] = {
        name: {key: finite(getattr(result, key)[name]) for key in ("mean", "stderr", "ess", "rhat")}
        for name in result.names
    }
    output.line(f"{result!r}, thinned by {result.thin} after a burn-in of {result.burn_in} sweeps\n")
    output.table(DIAGNOSTICS, diagnostic_rows(result))
    if result.unmixed:
        output.line(
            f"\nNOT MIXED: {len(result.unmixed)} of the variables have a high R-hat or few effective draws."
        )
    output.line(f"\nWrote {target}" if target else "\nThe draws were not saved; -o FILE saves them.")


def _report_verdict(output: Output, result: "ev.Verification") -> None:
    output.exit_code = EXIT_CODES[result.verdict]
    output.data = verdict_json(result)
    output.line(repr(result))


@click.command()
@click.argument("model")
@click.argument("samples", required=False)
@click.option(
    "--variables",
    multiple=True,
    metavar="NAMES",
    help="Test only these variables or groups, joined by commas.",
)
@click.option("--volume", metavar="VALUE", help="Judge this claimed volume.")
@click.option("--log-volume", metavar="VALUE", help="Judge this claimed natural logarithm of the volume.")
@click.option("--ratio", metavar="VALUE", help="Judge this claimed knock-out ratio of --target at --alpha.")
@click.option("--stderr", metavar="ERROR", help="The claim's standard error.")
@click.option(
    "--target", "targets", multiple=True, help="A variable or group of the claimed ratio. Repeatable."
)
@options.alpha
@options.caps
@options.measure
@click.option(
    "--tolerance", type=float, default=1e-5, show_default=True, help="Relative slack allowed in constraints."
)
@click.option(
    "--false-alarms",
    type=float,
    default=0.005,
    show_default=True,
    help="The chance of failing a correct sampler.",
)
@click.option(
    "--cache",
    type=click.Path(file_okay=False),
    help="Keep this model's references in this folder, and use them again.",
)
@click.option(
    "--model-tolerance",
    metavar="SHARE",
    help="What --tolerance is to the other commands: for a rounded MODEL.",
)
@options.plot
@options.encoding
@partial(supervised, report_partial=lambda output, result, _: _report_verdict(output, result))
def verify(
    output: Output, model: str, samples: str | None, volume: str | None, ratio: str | None, stderr: str | None,
    variables: tuple[str, ...], targets: tuple[str, ...], alpha: str, caps: str, measure: str, tolerance: float,
    plot: str | None, model_tolerance: str | None, encoding: str | None, log_volume: str | None, false_alarms: float,
    cache: str | None,
) -> None:  # fmt: skip
    """Judge whether any sampler's draws are uniform, or judge a claimed volume or ratio.

    Exits with 0 on a pass, 1 on a failure, and 3 if the draws cannot tell.
    """
    if sum(given is not None for given in (samples, volume, log_volume, ratio)) != 1:
        raise ev.InputError("give exactly one of SAMPLES, --volume, --log-volume and --ratio")
    if samples is None and (
        stderr is None or plot or variables or cache or (ratio is not None and not targets)
    ):
        raise ev.InputError(
            "a claim needs --stderr and has no --plot, --variables or --cache, and a ratio needs --target too"
        )
    options.check_picture(plot)
    polytope = output.read(model, encoding=encoding, tolerance=model_tolerance)
    if samples is not None:
        draws = ev.read_samples(samples, polytope, encoding=encoding)
        result = ev.verify(
            polytope,
            draws,
            options.split_names(variables, polytope) or None,
            tolerance=tolerance,
            false_alarms=false_alarms,
            cache=cache,
        )
        if plot:
            from exactvol.plots import canvas, verdicts

            canvas.save(verdicts.verification(polytope, draws, result), plot)
    elif ratio is None:
        claim = log_volume if volume is None else volume
        result = ev.verify_volume(
            polytope, claim, stderr, measure=measure, log=volume is None, false_alarms=false_alarms
        )
    else:
        result = ev.verify_ratio(
            polytope, targets, alpha, ratio, stderr, caps=caps, false_alarms=false_alarms
        )
    _report_verdict(output, result)


def verdict_json(result: "ev.Verification") -> dict[str, Any]:
    failures = [
        {
            "variables": check.variables,
            "statistic": check.statistic,
            "direction": check.direction,
            "reference": check.reference,
        }
        | {key: finite(getattr(check, key)) for key in ("observed", "exact", "z")}
        for check in result.failures
    ]
    summary = {
        "verdict": result.verdict,
        "passed": result.passed,
        "reason": result.reason,
        "left_out": result.left_out,
        "references": result.references,
        "layout": result.layout,
    }
    return summary | {"checks": len(result.checks), "ess": finite(result.ess), "failures": failures}
