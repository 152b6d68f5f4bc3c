"""Volumes and ratios against a parameter."""

import math
from collections.abc import Sequence
from decimal import Decimal
from itertools import groupby, pairwise
from typing import Any

import matplotlib.pyplot as plt

from exactvol.display.symbolic import approximate_text
from exactvol.exact.rationals import to_float
from exactvol.plots.canvas import BLUE, GREY, PALETTE, axes, captioned, plain
from exactvol.plots.functions import adjective, grid, line_style
from exactvol.results.enclosure import Enclosure
from exactvol.results.function import Function
from exactvol.results.sweep import Sweep, SweepRow, numbers_of

_Placed = tuple[float, SweepRow]
_MOST_MARKS = 40
# In powers of ten: a wider range of volumes needs a logarithmic axis, and a larger volume is no float.
_WIDE_RANGE, _BEYOND_FLOATS = 4, 250


@captioned
def volume_curve(curve: Function, *, ax: Any = None) -> Any:
    """Draw a volume curve. An exact one of under 40 pieces gets a dot wherever its polynomial changes.

    Parameters
    ----------
    curve : Piecewise or callable
        The result of `exactvol.volume_curve`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax, ends = axes(ax), list(map(float, getattr(curve, "breakpoints", None) or map(to_float, curve.span())))
    x = grid(curve, ends[0], ends[-1])
    ax.plot(x, curve(x), color=BLUE)
    if 2 < len(ends) <= _MOST_MARKS:
        ax.plot(ends[1:-1], curve(ends[1:-1]), "o", color=BLUE, markersize=4, label="a new polynomial starts")
        ax.legend()
    ax.set(xlabel=plain(curve.argument), ylabel=f"{adjective(curve)} {plain(curve.title)}")
    ax.grid(alpha=0.25)
    return ax


@captioned
def sweep(result: Sweep) -> Any:
    """Draw a sweep's volumes, and its ratios under them. No line joins sets of different dimensions.

    Parameters
    ----------
    result : Sweep
        The result of `exactvol.sweep`.

    Returns
    -------
    matplotlib.figure.Figure
        A new figure, with a second panel if the sweep has knock-outs.
    """
    numbers = numbers_of(result)
    places = range(len(result)) if numbers is None else map(to_float, numbers)
    placed = sorted(zip(places, result, strict=True), key=lambda pair: pair[0])
    runs = [list(run) for _, run in groupby(placed, lambda pair: (pair[1].dim, pair[1].volume is None))]
    count = 1 + bool(result.targets)
    figure = plt.figure(figsize=(7.2, 1.2 + 2.6 * count), layout="constrained")
    panels = figure.subplots(count, sharex=True, squeeze=False)[:, 0]
    measured = [run for run in runs if run[0][1].status not in ("empty", "unbounded")]
    _volumes(panels[0], measured, f"{'proven' if result.digits else 'exact'} {result.measure} volume")
    for n, target in enumerate(result.targets):
        for run in measured:
            ratios = [float(row.ratios[target]) for _, row in run]
            panels[1].plot(
                [x for x, _ in run], ratios, marker="o", markersize=4, label=plain(target), **line_style(n)
            )
        panels[1].set(ylabel=f"knock-out ratio at α = {result.alpha}", ylim=(-0.03, 1.03))
    for ax in panels:
        _mark_gaps(ax, runs)
        ax.grid(alpha=0.25)
        handles, labels = ax.get_legend_handles_labels()
        if distinct := dict(zip(labels, handles, strict=True)):
            ax.legend(
                distinct.values(),
                distinct,
                loc="upper left",
                bbox_to_anchor=(1.01, 1),
                fontsize=9,
                borderaxespad=0,
            )
    panels[-1].set_xlabel(plain(result.parameter))
    if numbers is None:
        panels[-1].set_xticks(
            range(len(result)), [plain(str(row.value)[:24]) for row in result], rotation=30, ha="right"
        )
    if result.unfinished:
        figure.suptitle(f"Incomplete: {len(result.unfinished)} more values were not finished")
    return figure


def _volumes(ax: Any, runs: Sequence[Sequence[_Placed]], label: str) -> None:
    def size(row: SweepRow) -> Decimal:
        answer: Any = row.volume
        return Decimal(approximate_text(answer.upper if isinstance(answer, Enclosure) else answer))

    powers = [size(row).adjusted() for run in runs for _, row in run if size(row)] or [0]
    is_huge = max(map(abs, powers)) > _BEYOND_FLOATS
    dims = sorted({run[0][1].dim or 0 for run in runs}, reverse=True)
    for run in runs:
        sizes, dim = [size(row) for _, row in run], run[0][1].dim or 0
        heights = [float(each.log10() if each else math.nan) if is_huge else float(each) for each in sizes]
        colour = PALETTE[dims.index(dim) % len(PALETTE)]
        ax.plot([x for x, _ in run], heights, "o-", color=colour, markersize=4, label=f"dimension {dim}")
    if not is_huge and max(powers) - min(powers) >= _WIDE_RANGE:
        ax.set_yscale("log")
    elif not is_huge:
        ax.update_datalim([(run[0][0], 0) for run in runs])
        ax.autoscale_view()
    ax.set_ylabel(f"log₁₀ of the {label}" if is_huge else label)


def _mark_gaps(ax: Any, runs: Sequence[Sequence[_Placed]]) -> None:
    for before, after in pairwise(runs):
        if before[0][1].dim != after[0][1].dim:
            ax.axvline(
                (before[-1][0] + after[0][0]) / 2, color=GREY, linestyle=":", label="dimension changes"
            )
    for run in runs:
        if (status := run[0][1].status) in ("empty", "unbounded"):
            marker, height = ("x", 0.04) if status == "empty" else ("^", 0.96)
            x = [x for x, _ in run]
            ax.plot(
                x, [height] * len(x), marker, color=GREY, transform=ax.get_xaxis_transform(), label=status
            )
