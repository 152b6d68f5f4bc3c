"""An economy's links: who pays whom, and what changing one would do."""

from typing import Any

from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch

from exactvol.analysis.enclosure import middle_of
from exactvol.exact.numbers import to_float
from exactvol.models.bmw import Topology
from exactvol.models.bmw.rewiring import Rewirings, alike_groups, apart_heading, group_text
from exactvol.plots.canvas import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, axes, plain
from exactvol.plots.functions import ratio_label

_ROWS = {"households": (0, "h"), "firms": (1, "f"), "banks": (2, "b")}
_BARS_AT_EACH_END = 9


def transactions(topology: Topology, *, ax: Any = None, legend: bool = True) -> Any:
    """Draw who pays whom; an arrow points the way the money goes."""
    ax = axes(ax, size=(7.5, 4.5))
    # Each flow: its link, the sectors of the link's two ends, whether money runs along it, and its style.
    flows = {
        "consumption": (topology.shop, "households", "firms", True, BLUE, 0.12),
        "wages": (topology.employer, "households", "firms", False, ORANGE, 0.12),
        "investment": (topology.supplier, "firms", "firms", True, GREEN, 0.25),
        "interest on loans": (topology.lender, "firms", "banks", True, RED, 0.0),
        "interest on deposits": (topology.deposit_bank, "households", "banks", False, PURPLE, 0.3),
    }

    def place(sector: str, agent: int) -> tuple[float, float]:
        return (agent - 0.5) / getattr(topology, sector), _ROWS[sector][0]

    for link, owners, partners, forward, colour, bend in flows.values():
        for agent, partner in enumerate(link, 1):
            start, end = (place(owners, agent), place(partners, partner))[:: 1 if forward else -1]
            if start == end:  # a firm that supplies itself
                ax.annotate("↺", start, (15, -6), textcoords="offset points", color=colour, fontsize=18)
                continue
            style = f"arc3,rad={bend}"
            ax.add_patch(
                FancyArrowPatch(
                    start,
                    end,
                    arrowstyle="-|>",
                    connectionstyle=style,
                    color=colour,
                    mutation_scale=12,
                    shrinkA=13,
                    shrinkB=13,
                )
            )
    for sector, (_, letter) in _ROWS.items():
        for agent in range(1, getattr(topology, sector) + 1):
            circle = {"boxstyle": "circle", "facecolor": "white", "edgecolor": GREY}
            ax.text(
                *place(sector, agent), f"{letter}{agent}", ha="center", va="center", bbox=circle, fontsize=9
            )
    ax.set(xlim=(-0.03, 1.03), ylim=(-0.3, 2.3), xticks=[], xlabel="agents", ylabel="sector")
    ax.set_yticks(range(3), list(_ROWS))
    if legend:
        handles = [Line2D([], [], color=flow[4], label=name) for name, flow in flows.items()]
        ax.legend(
            handles=handles, loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0, title="payments"
        )
    return ax


def rewirings(result: Rewirings, *, ax: Any = None) -> Any:
    """Draw the changes of one link that raise a ratio most and lower it most, as bars from its present value."""
    every, baseline = alike_groups(result), float(result.baseline)
    is_cut = len(every) > 2 * _BARS_AT_EACH_END + 1
    shown = [*every[:_BARS_AT_EACH_END], [], *every[-_BARS_AT_EACH_END:]] if is_cut else every
    ax = axes(ax, size=(8.5, 1.6 + 0.25 * len(shown)))
    effects = [to_float(middle_of(group[0].change)) if group else 0 for group in shown]
    colours = [BLUE if effect > 0 else RED for effect in effects]
    bars = ax.barh(range(len(shown)), effects, left=baseline, color=colours)
    ax.bar_label(
        bars, [ratio_label(group[0].ratio) if group else "" for group in shown], padding=3, fontsize=8
    )
    gap = f"({len(every) - 2 * _BARS_AT_EACH_END} more in between)"
    ax.set_yticks(range(len(shown)), [group_text(group) if group else gap for group in shown], fontsize=9)
    ax.axvline(baseline, color="black", linewidth=0.8)
    ax.use_sticky_edges = False
    ax.margins(x=0.14)
    kind = "proven" if result.digits else "exact"
    ax.set(
        xlabel=f"{kind} knock-out ratio of {plain(result.target)} at α = {result.alpha}",
        ylim=(len(shown) - 0.4, -0.6),
    )
    apart = f"\nNot shown: {apart_heading(result)[:-1]}" if result.apart else ""
    ax.set_title(f"Changing one link, from a ratio of {ratio_label(result.baseline)}{apart}", fontsize=10)
    return ax
