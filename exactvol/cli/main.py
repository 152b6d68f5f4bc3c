"""The entry point, where every error becomes one line and an exit code."""

import os
import sys
from typing import NoReturn

import click

from exactvol import __version__
from exactvol.cli import (
    approximation,
    distributions,
    economies,
    knockout,
    moments,
    rewirings,
    sampling,
    shapes,
    sweeps,
)
from exactvol.cli.output import printable
from exactvol.errors import ExactvolError, TimeLimitError

BAD_INPUT, INTERNAL_ERROR, TIME_IS_UP, INTERRUPTED = 2, 70, 124, 130


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="exactvol")
def exactvol() -> None:
    """Exact polytope volumes, knock-out ratios and marginals.

    A FILE is .ine, .ext, a JSON model, typed constraints or a table; - is standard input.
    """


for command in (
    shapes.volume, shapes.forecast, shapes.vertices, shapes.convert, knockout.knockout, distributions.marginal,
    moments.moments, moments.integrate, sweeps.sweep, sweeps.volume_curve, sampling.sample, sampling.verify,
    approximation.approximate,
    economies.demo, economies.bmw, economies.sim, economies.pc, economies.ensemble, economies.paper, rewirings.rewirings,
):  # fmt: skip
    exactvol.add_command(command)


def _stop(message: str, code: int) -> NoReturn:
    click.echo(f"exactvol: {printable(' '.join(message.split()))}", err=True)
    sys.exit(code)


def main() -> NoReturn:
    os.environ.setdefault("MPLBACKEND", "Agg")
    try:
        sys.exit(exactvol.main(prog_name="exactvol", standalone_mode=False))
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message())
        sys.exit(0)
    except click.ClickException as error:
        _stop(error.format_message(), BAD_INPUT)
    except (click.Abort, KeyboardInterrupt):
        _stop("interrupted", INTERRUPTED)
    except ExactvolError as error:
        _stop(str(error), TIME_IS_UP if isinstance(error, TimeLimitError) else BAD_INPUT)
    except MemoryError:
        _stop("out of memory; try a smaller problem, or an estimate", BAD_INPUT)
    except Exception as error:
        if os.environ.get("EXACTVOL_DEBUG"):
            raise
        _stop(
            f"internal error, {type(error).__name__}: {error}; EXACTVOL_DEBUG=1 shows where", INTERNAL_ERROR
        )
