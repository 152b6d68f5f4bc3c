"""The graph of an economy's transactions."""

from typing import Any

from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch

from exactvol.models.bmw import Topology
from exactvol.plots.canvas import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, axes

_ROWS = {"households": (0, "h"), "firms": (1, "f"), "banks": (2, "b")}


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
