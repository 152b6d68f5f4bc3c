"""The paper's marginals and knock-outs for a large economy, with the approximation over the samples."""

from collections.abc import Callable
from functools import partial
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.lines import Line2D

from exactvol.models.bmw.study.findings import Curves, Findings
from exactvol.models.bmw.study.knockouts import Cut
from exactvol.plots import paper_growth
from exactvol.plots.canvas import BLUE, GREY, ORANGE, PALETTE
from exactvol.plots.paper_growth import error_bars

_APPROXIMATE = "approximate, with no error bar"


def marginals(curves: Curves) -> Any:
    figure, panels = plt.subplots(3, 5, figsize=(16, 8), layout="constrained")
    for ax, (name, density) in zip(panels.flat, curves.marginals.items(), strict=True):
        heights, edges = np.histogram(density.draws, 40, density=True)
        ax.stairs(
            heights, edges, fill=True, color=ORANGE, alpha=0.55, label=f"sampled, {curves.draws:,} draws"
        )
        ax.plot(density.points, density.approximate, color=BLUE, label=_APPROXIMATE)
        ax.set(xlabel=name, ylabel="density")
        ax.locator_params(nbins=4)
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=2, fontsize=12)
    figure.suptitle(f"Marginals with {curves.size}")
    return figure


def _estimates(ax: Any, cuts: list[Cut], colour: str) -> None:
    if seen := [cut for cut in cuts if cut.estimated.value > 0]:
        error_bars(ax, [cut.alpha for cut in seen], [cut.estimated for cut in seen], color=colour)


def knockouts(curves: Curves) -> Any:
    figure, panels = plt.subplots(3, 1, figsize=(9, 9), layout="constrained")
    single, group, deep = panels
    entries = []
    for colour, (name, cuts) in zip(PALETTE, curves.groups.items(), strict=False):
        curve = curves.singles[name]
        single.plot([*curve.alphas, 1], [*curve.approximate, 1], color=colour)
        error_bars(single, list(curve.estimated), list(curve.estimated.values()), color=colour)
        alphas, logarithms = np.array([(cut.alpha, cut.approximate_log10) for cut in cuts]).T
        group.plot(alphas, 10**logarithms, color=colour)
        _estimates(group, cuts, colour)
        deep.plot(alphas, logarithms, "+-", color=colour)
        seen = np.array([(cut.alpha, cut.estimated.value) for cut in cuts if cut.estimated.value > 0])
        deep.plot(seen[:, 0], np.log10(seen[:, 1]), "o", markersize=4, color=colour)
        entries.append(Line2D([], [], color=colour, linewidth=6, label=name))
    floor = -np.log10(curves.draws)
    deep.set_yscale("symlog", linthresh=1, linscale=0.5)
    deep.yaxis.set_major_formatter(lambda exponent, _: f"$10^{{{exponent:g}}}$" if exponent else "1")
    deep.set_ylim(min(deep.get_ylim()[0], 2 * floor), 0.2)
    deep.axhspan(deep.get_ylim()[0], floor, color=GREY, alpha=0.12, linewidth=0)
    deep.annotate(
        f"under one draw in {curves.draws:,}:\nonly the approximation goes on",
        (0.99, floor), (0, -4), xycoords=("axes fraction", "data"), textcoords="offset points", ha="right", va="top",
    )  # fmt: skip
    least = min(min(curve.estimated) for curve in curves.singles.values())
    titles = "The first agent's variable", "A whole group", "The same groups, on a scale of exponents"
    for ax, title in zip(panels, titles, strict=True):
        ax.set(xscale="log", ylabel="knock-out ratio", title=title)
    single.set_xlim(least / 2, 1)
    group.set_ylim(single.get_ylim())
    for ax in (group, deep):
        ax.set_xlim(min(cuts[-1].alpha for cuts in curves.groups.values()) / 2, 1)
    deep.set_xlabel("α, the share of the declared cap that is allowed")
    entries += [
        Line2D([], [], color="black", label=_APPROXIMATE),
        Line2D([], [], color="black", marker="o", linestyle="", label="estimated; bars are 95% intervals"),
    ]
    figure.legend(handles=entries, loc="outside lower center", ncols=4)
    figure.suptitle(f"Knock-outs with {curves.size}")
    return figure


def figures(found: Findings) -> dict[str, Callable[[], Any]]:
    """Return what draws each figure of `exactvol paper --large`, by the name of its file."""
    return {
        "normal_law": partial(paper_growth.normal_law, found.shapes),
        "empty_and_collapsed": partial(paper_growth.statuses, found.shares),
        "debt_to_output": partial(paper_growth.debt_to_output, *found.debts[:2]),
        "large_marginals": partial(marginals, found.curves),
        "large_knockouts": partial(knockouts, found.curves),
    }
