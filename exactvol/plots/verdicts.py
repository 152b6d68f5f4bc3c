"""The evidence behind a verdict."""

from collections.abc import Callable
from functools import partial
from itertools import cycle
from textwrap import fill
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

from exactvol.analysis.histogram import histogram, is_density_slow
from exactvol.analysis.marginal import marginal as exact_marginal
from exactvol.formats.samples import chains_of
from exactvol.geometry.polytope import Polytope, region_of
from exactvol.montecarlo.sampling.diagnostics import effective_size
from exactvol.plots.canvas import BLUE, ORANGE, PALETTE, RED, captioned, plain
from exactvol.plots.functions import marginal
from exactvol.reading.draws import Floats
from exactvol.verification.verdicts import VARIABLE, Picture, Verification

_MOST_PANELS, _MOST_OF_A_KIND, _MOST_TRACED, _MOST_CHAINS = 6, 3, 2000, 200
_REFERENCES = {"proven": "proven", "law": "uniform", "sampled": "our long run"}


def _bars(name: str, edges: Floats, observed: Floats, expected: Floats, reference: str, ax: Any) -> None:
    ax.stairs(observed / np.diff(edges), edges, fill=True, color=ORANGE, alpha=0.55, label="sampled")
    ax.stairs(expected / np.diff(edges), edges, color=BLUE, linewidth=1.5, label=reference)
    ax.set_xlabel(plain(fill(name, 46)), fontsize=9)
    ax.set_ylabel("density")
    ax.margins(y=0.25)
    ax.legend()


def _grid(shown: Picture, ax: Any) -> None:
    ratios = np.ma.masked_where(shown.expected == 0, shown.observed) / shown.expected
    mesh = ax.pcolormesh(*shown.edges, ratios.T, cmap="PuOr_r", vmin=0, vmax=2)
    ax.figure.colorbar(mesh, ax=ax, label=f"sampled over {_REFERENCES[shown.source]}", extend="max")
    ax.set(xlabel=plain(shown.axes[0]), ylabel=plain(shown.axes[1]), facecolor="0.8")
    ax.locator_params(integer=True)


def _variable(polytope: Polytope, name: str, chains: Floats, ax: Any) -> None:
    chart, position = region_of(polytope).bounded_chart(), polytope.names.index(name)
    values, form = chains[:, :, position], chart.variables[position]
    if is_density_slow(chart.body, form):
        edges, shares = map(np.array, histogram(chart.body, form))
        _bars(name, edges, np.histogram(values, edges)[0] / values.size, shares, "proven", ax)
    else:
        marginal(exact_marginal(polytope, name), values, ax=ax)


def _panel(polytope: Polytope, chains: Floats, shown: Picture, ax: Any) -> None:
    if shown.variable:
        _variable(polytope, shown.variable, chains, ax)
    elif shown.points is not None:
        ax.scatter(*shown.points.T, s=3, color=ORANGE, linewidths=0)
        ax.set(xlabel=plain(shown.axes[0]), ylabel=plain(shown.axes[1]))
    elif len(shown.edges) == 2:
        _grid(shown, ax)
    else:
        _bars(shown.axes[0], shown.edges[0], shown.observed, shown.expected, _REFERENCES[shown.source], ax)
    title = f"{shown.title}: {'fails' if shown.has_failed else 'no failure found'}"
    ax.set_title(plain(fill(title, 44)), fontsize=10, color=RED if shown.has_failed else "black")


def _trace(name: str, values: Floats, ax: Any) -> None:
    """Draw the chains end to end, since one would hide another if they were overlaid."""
    step, length = 1 + values.size // _MOST_TRACED, values.shape[1]
    for n, (chain, colour) in enumerate(zip(values[:_MOST_CHAINS], cycle(PALETTE))):
        ax.plot(n + 0.5 + np.arange(0, length, step) / length, chain[::step], color=colour, linewidth=0.6)
    ax.set(xlabel="chain", ylabel=plain(name))
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    ax.set_title("The chains, end to end", fontsize=10)


def _chosen(pictures: tuple[Picture, ...]) -> list[Picture]:
    """Choose the failures if there are any, so that neither variables nor the joint law crowd the other out."""
    ranked = sorted(pictures, key=lambda shown: -shown.evidence)
    ranked = [shown for shown in ranked if shown.has_failed] or ranked
    kinds = [[shown for shown in ranked if (shown.title == VARIABLE) == side] for side in (True, False)]
    first = [shown for kind in kinds for shown in kind[:_MOST_OF_A_KIND]]
    rest = [shown for kind in kinds for shown in kind[_MOST_OF_A_KIND:]]
    return sorted([*first, *rest][:_MOST_PANELS], key=lambda shown: -shown.evidence)


@captioned
def verification(polytope: Polytope, draws: Any, result: Verification) -> Any:
    """Draw what failed, in up to six panels: the draws beside the uniform law. If nothing did, draw what fits worst.

    A panel shows a variable, the draws' radial positions, their places on chords, a direction, their
    distances from the middle, the cells of a grid, or the draws themselves. Where a constraint is broken or a
    chain is stuck or slow, it shows the chains.

    Parameters
    ----------
    polytope : Polytope
        The polytope that `verify` was given.
    draws : Samples, array_like, data frame or path
        The draws that it was given.
    result : Verification
        What it returned.

    Returns
    -------
    matplotlib.figure.Figure
        A new figure, headed by the verdict.

    Raises
    ------
    InputError
        If the draws cannot be read or do not fit the variables.
    """
    chains = chains_of(draws, polytope)
    panels: list[Callable[[Any], None]] = [
        partial(_panel, polytope, chains, shown) for shown in _chosen(result._pictures)
    ]
    if panels and result.verdict == "inconclusive":
        slowest = int(np.nan_to_num(effective_size(chains), nan=np.inf).argmin())
        panels = [
            partial(_trace, polytope.names[slowest], chains[:, :, slowest]),
            *panels[: _MOST_PANELS - 1],
        ]
    if not panels:
        names = result.failed_variables[:_MOST_PANELS] or polytope.names[:1]
        panels = [partial(_trace, name, chains[:, :, polytope.names.index(name)]) for name in names]
    columns = 2 if len(panels) == 4 else min(3, len(panels))
    rows = -(-len(panels) // columns)
    figure = plt.figure(figsize=(4.2 * columns + 0.4, 3.1 * rows + 0.6), layout="constrained")
    for place, draw in enumerate(panels, 1):
        draw(figure.add_subplot(rows, columns, place))
    cause = "" if result.passed else f", as {result.reason.partition(';')[0].partition(' (')[0]}"
    figure.suptitle(plain(fill(f"Verdict: {result.verdict}{cause}", 46 * columns)), fontsize=11)
    return figure
