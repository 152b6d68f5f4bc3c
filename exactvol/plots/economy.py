"""An economy's links: who pays whom, and what changing one would do."""

from typing import Any

from matplotlib.patches import FancyArrowPatch

from exactvol.exact.rationals import to_float
from exactvol.models.bmw import Topology
from exactvol.models.bmw.agent_table import LINKS
from exactvol.models.bmw.rewiring import Rewirings, alike_groups, apart_heading, group_text
from exactvol.plots.canvas import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, axes, captioned, plain
from exactvol.plots.functions import ratio_label
from exactvol.results.answers import midpoint_of

# From the top down: each payment, the link that it follows, whether the link's owner pays it, and its colour.
_PAYMENTS = (
    ("wages", "employer", False, ORANGE),
    ("consumption", "shop", True, BLUE),
    ("investment", "supplier", True, GREEN),
    ("interest\non loans", "lender", True, RED),
    ("interest\non deposits", "deposit_bank", False, PURPLE),
)
_HALF_BAND, _MOST_NAMED = 0.29, 20
_BARS_AT_EACH_END = 9


def transactions(topology: Topology, *, ax: Any = None, legend: bool = True) -> Any:
    """Draw who pays whom in a BMW economy, with one band for each kind of payment.

    Each arrow runs down from the payer to the payee, and no arrows cross.

    Parameters
    ----------
    topology : bmw.Topology
        The economy's links.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.
    legend : bool, default True
        Whether a line under the picture explains the letters and the arrows.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax = axes(ax, size=(7.5, 7.5))
    for band, (_, link, owner_pays, colour) in enumerate(_PAYMENTS):
        _band(ax, topology, band, link, owner_pays, colour)
        if band:
            ax.axhline(band - 0.5, color=GREY, linewidth=0.5)
    ax.set(xlim=(-0.02, 1.02), ylim=(len(_PAYMENTS) - 0.5, -0.5), xticks=[])
    ax.set_yticks(range(len(_PAYMENTS)), [name for name, *_ in _PAYMENTS])
    ax.tick_params(length=0)
    if legend:
        ax.set_xlabel("h: household, f: firm, b: bank. Each arrow runs from the payer to the payee.")
    return ax


def _band(ax: Any, topology: Topology, band: int, link: str, owner_pays: bool, colour: str) -> None:
    (owners, partners), chosen = LINKS[link], getattr(topology, link)
    # Each partner stands over its own agents, and one without any still gets a place.
    groups = [
        [n for n, each in enumerate(chosen, 1) if each == p]
        for p in range(1, getattr(topology, partners) + 1)
    ]
    width, start = sum(max(len(own), 1) for own in groups), 0
    owner_y, partner_y = (band + side * _HALF_BAND for side in ((-1, 1) if owner_pays else (1, -1)))
    is_named = width <= _MOST_NAMED
    for partner, own in enumerate(groups, 1):
        hub = (start + max(len(own), 1) / 2) / width, partner_y
        _agent(ax, hub, partners, partner, len(groups) <= _MOST_NAMED)
        for place, agent in enumerate(own):
            spot = (start + place + 0.5) / width, owner_y
            _agent(ax, spot, owners, agent, is_named)
            gap, ends = 12 if is_named else 3, (spot, hub) if owner_pays else (hub, spot)
            arrow = FancyArrowPatch(
                *ends, arrowstyle="-|>", color=colour, mutation_scale=11, shrinkA=gap, shrinkB=gap
            )
            ax.add_patch(arrow)
        start += max(len(own), 1)


def _agent(ax: Any, place: tuple[float, float], sector: str, number: int, is_named: bool) -> None:
    if is_named:
        box = {"boxstyle": "round,pad=0.25", "facecolor": "white", "edgecolor": GREY}
        ax.text(*place, f"{sector[0]}{number}", ha="center", va="center", bbox=box, fontsize=9)
    else:
        ax.plot(*place, ".", color=GREY)


@captioned
def rewirings(result: Rewirings, *, ax: Any = None) -> Any:
    """Draw the changes of one link that raise a knock-out ratio most and lower it most.

    Each is a bar from the ratio's present value, and changes that are alike share one. Of over 19 bars, only
    the nine at each end are drawn. Changes that empty or collapse the economy are only counted, in the title.

    Parameters
    ----------
    result : bmw.Rewirings
        The result of `bmw.rewirings`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    every, baseline = alike_groups(result), float(result.baseline)
    is_cut = len(every) > 2 * _BARS_AT_EACH_END + 1
    shown = [*every[:_BARS_AT_EACH_END], [], *every[-_BARS_AT_EACH_END:]] if is_cut else every
    ax = axes(ax, size=(8.5, 1.6 + 0.25 * len(shown)))
    effects = [to_float(midpoint_of(group[0].change)) if group else 0 for group in shown]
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
