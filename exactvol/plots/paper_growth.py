"""The study's figures of what changes as the BMW economy grows."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

from exactvol.models.bmw.study.debt import GREATEST_RATIO, RATIO_EDGES, JointLaw
from exactvol.models.bmw.study.normality import SCORES, Shape
from exactvol.models.bmw.study.statuses import Shares, idle_bank_probability
from exactvol.plots.canvas import BLUE, GREEN, GREY, ORANGE, PALETTE, RED
from exactvol.results.estimate import Estimate


def error_bars(ax: Any, x: Sequence[float], estimates: Sequence[Estimate], **style: Any) -> None:
    """Draw estimates with their 95% intervals."""
    values = np.array([each.value for each in estimates])
    reaches = np.abs(np.array([each.interval for each in estimates]).T - values)
    ax.errorbar(x, values, reaches, **{"fmt": "o", "markersize": 4, "linewidth": 1, "capsize": 2} | style)


def _independent_demands(customers: Any) -> list[Any]:
    """Return the three departures of a sum of independent exponential demands of one mean, a gamma law."""
    count = customers[:, None]
    gaps = stats.gamma.cdf(count + np.sqrt(count) * SCORES, count) - stats.norm.cdf(SCORES)
    return [2 / np.sqrt(customers), 6 / customers, np.abs(gaps).max(axis=1)]


def normal_law(shapes: Sequence[Shape]) -> Any:
    figure, panels = plt.subplots(1, 3, figsize=(12, 4.2), layout="constrained")
    counts = [shape.customers for shape in shapes]
    customers = np.geomspace(min(counts), max(counts), 100)
    exact = [shape for shape in shapes if shape.is_exact]
    estimated = [shape for shape in shapes if not shape.is_exact]
    kinds = [
        ([each for each in estimated if each.firms == 1], ORANGE, "o", "one of few firms, estimated"),
        ([each for each in estimated if each.firms > 1], GREEN, "s", "many firms pooled, estimated"),
    ]
    titles = {
        "skewness": "Skewness",
        "excess_kurtosis": "Excess kurtosis",
        "distance": "Distance between distribution functions",
    }
    for ax, (field, title), gamma in zip(
        panels, titles.items(), _independent_demands(customers), strict=True
    ):
        ax.axhline(0, color="black", linewidth=0.6)
        points = [each.customers for each in exact], [getattr(each, field) for each in exact]
        ax.plot(*points, "x", color=BLUE, zorder=3, label="one of few firms, exact")
        for own, colour, marker, label in kinds:
            points = [each.customers for each in own], [getattr(each, field) for each in own]
            error_bars(ax, *points, color=colour, fmt=marker, label=label)
        ax.set_ylim(ax.get_ylim())  # the reference line must not set the scale
        ax.plot(customers, gamma, ":", color=GREY, label="if demands were independent exponentials")
        ax.set(xscale="log", xlabel="customers of a firm", title=title)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.suptitle(
        "A firm's sales C_s against the normal law, for which all three are 0. Bars are 95% intervals"
    )
    return figure


def statuses(found: Sequence[Shares]) -> Any:
    figure, panels = plt.subplots(1, 2, figsize=(10, 4.4), layout="constrained", sharey=True)
    families = defaultdict(list)
    for each in found:
        families[each.size.banks, each.size.firms].append(each)
    ticks = sorted({each.size.households // each.size.firms for each in found})
    for n, ((banks, firms), own) in enumerate(families.items()):
        shift = 1.06 ** (n - (len(families) - 1) / 2)  # so that the bars do not hide one another
        x = [shift * each.size.households / firms for each in own]
        label = f"{banks} banks, {firms} firms; {own[0].topologies} topologies a point"
        for ax, field in zip(panels, ("empty", "collapsed"), strict=True):
            error_bars(ax, x, [getattr(each, field) for each in own], fmt="o-", color=PALETTE[n], label=label)
        panels[1].axhline(float(idle_bank_probability(banks, firms)), linestyle=":", color=PALETTE[n])
    panels[1].plot([], [], ":", color=GREY, label="exact chance that some bank has no borrower")
    for ax, title in zip(panels, ("Empty", "Collapsed"), strict=True):
        ax.set(xscale="log", xlabel="households for each firm", title=title)
        ax.set_xticks(ticks, map(str, ticks))
        ax.minorticks_off()
    panels[0].set_ylabel("estimated share, with 95% interval")
    figure.legend(*panels[1].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    figure.suptitle("Random economies that are empty or collapsed")
    return figure


def _joint_law(ax: Any, law: JointLaw) -> None:
    cells = np.ma.masked_equal(law.cells.T, 0)
    mesh = ax.pcolormesh(law.output_edges, law.debt_edges, cells, cmap="viridis_r", vmin=0)
    ax.figure.colorbar(mesh, ax=ax, label=f"{law.kind} probability of a cell")
    ax.set(xlim=(0, law.output_edges[-1]), ylim=(0, law.debt_edges[-1]))
    ax.axline((0, 0), slope=law.overall_ratio, color=RED, linestyle="--", label="all debt over all output")
    ax.axline(
        (0, 0),
        slope=GREATEST_RATIO,
        color=GREY,
        linestyle=":",
        label="the most debt that output can serve, with no wages",
    )
    ax.set(xlabel="output, C_s + I_s", ylabel="debt, L", title=law.economy)


def debt_to_output(small: JointLaw, large: JointLaw) -> Any:
    figure, (left, middle, right) = plt.subplots(1, 3, figsize=(14, 4.8), layout="constrained")
    _joint_law(left, small)
    _joint_law(middle, large)
    edges = np.array(RATIO_EDGES, float)
    for law, style in ((large, {"fill": True, "color": ORANGE, "alpha": 0.55}), (small, {"color": BLUE})):
        right.stairs(law.ratio_bins / np.diff(edges), edges, label=f"{law.economy}: {law.kind}", **style)
    right.set(xlabel="debt over output", ylabel="density", title="The same as capital over output")
    right.set_ylim(top=1.2 * right.get_ylim()[1])
    right.legend()
    figure.legend(*left.get_legend_handles_labels(), loc="outside lower center", ncols=2)
    figure.suptitle(
        "Debt against output, over all firms and states. Economies are named banks/firms/households"
    )
    return figure
