"""Knock-out curves, rankings and densities."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from exactvol.analysis.knockout import target_of
from exactvol.display.frames import as_float
from exactvol.errors import listing
from exactvol.exact.rationals import decimal_text, to_float
from exactvol.montecarlo.sampling.sampler import Samples
from exactvol.plots.canvas import BLUE, ORANGE, PALETTE, RED, axes, captioned, plain
from exactvol.reading.draws import Floats
from exactvol.results.answers import ADJECTIVES, midpoint_of, short_text
from exactvol.results.enclosure import Enclosure
from exactvol.results.estimate import Estimate
from exactvol.results.function import Function
from exactvol.results.marginal import Marginal
from exactvol.results.scan import Scan, ScanRow

_DASHES = ("-", "--", ":")
MOST_CURVES, _MOST_BARS = 14, 25
_PROVEN_POINTS = 81


def line_style(n: int) -> dict[str, Any]:
    return {"color": PALETTE[n % len(PALETTE)], "linestyle": _DASHES[n // len(PALETTE) % len(_DASHES)]}


def grid(function: Function, low: float, high: float) -> Floats:
    """Return even steps, and both sides of each breakpoint, so that jumps are drawn upright."""
    if function.kind == "enclosure":  # each point is work, and short numbers make it less
        places = 3 - math.floor(math.log10(high - low))
        return np.unique(np.clip(np.linspace(low, high, _PROVEN_POINTS).round(places), low, high))
    knots = np.array([to_float(knot) for knot in function.knots()[:: 1 + len(function.knots()) // 60]])
    nudge = 1e-9 * (high - low)
    return np.unique(
        np.clip(np.concatenate([np.linspace(low, high, 300), knots - nudge, knots + nudge]), low, high)
    )


def adjective(*functions: Function) -> str:
    """Say how some functions are known, as in "exact" or "proven and estimated"."""
    return " and ".join(dict.fromkeys(ADJECTIVES[function.kind].lower() for function in functions))


def _band(ax: Any, function: Function, low: float, high: float, colour: str) -> None:
    """Shade the 95% intervals of an estimated function."""
    if function.kind == "estimate":
        x = np.linspace(low, high, _PROVEN_POINTS)
        ends = np.array([estimate.interval for estimate in function(list(map(repr, x.tolist())))])
        ax.fill_between(x, *ends.T, color=colour, alpha=0.2, linewidth=0)


@captioned
def curves(*shown: Function | Mapping[str, Function], ax: Any = None) -> Any:
    """Draw knock-out curves. An estimated one gets a band of 95% intervals.

    Parameters
    ----------
    *shown : Piecewise, callable, or dict of them
        Results of `knockout_curve`. Each is labelled by its target, or by its key in a dict.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    labelled: dict[str, Function] = {}
    for each in shown:
        labelled |= each if isinstance(each, Mapping) else {target_of(each): each}
    ax = axes(ax, size=(7.2, 4))
    for n, (label, curve) in enumerate(labelled.items()):
        alphas = grid(curve, 0, 1)
        ax.plot(alphas, curve(alphas), label=plain(label), **line_style(n))
        _band(ax, curve, 0, 1, line_style(n)["color"])
    ax.set(
        xlabel="α, the share of the cap that is allowed",
        ylabel=f"{adjective(*labelled.values())} knock-out ratio",
        xlim=(0, 1),
        ylim=(-0.03, 1.03),
    )
    ax.legend(loc="upper left", bbox_to_anchor=(1.01, 1), fontsize=9, borderaxespad=0)
    ax.grid(alpha=0.25)
    return ax


def _distinct_curves(result: Scan) -> dict[str, Function]:
    """Return the different curves of a scan in its order, each under the targets that share it."""
    sharing: dict[Function, list[str]] = {}
    for row in result:
        if row.curve is not None:
            sharing.setdefault(row.curve, []).append(row.target)
    return {listing(targets, 2): curve for curve, targets in sharing.items()}


def _distinct_cuts(result: Scan) -> list[list[ScanRow]]:
    """Return the rows in their order, together where they make the same cut or none at all."""
    alike: dict[str | None, list[ScanRow]] = {}
    for row in result:
        alike.setdefault(None if row.status == "unaffected" else row.same_as or row.target, []).append(row)
    return list(alike.values())


def ratio_label(ratio: Any) -> str:
    """Return three digits, which never make a ratio under 1 look like 1."""
    if isinstance(ratio, Estimate):
        return f"{ratio.value:.3g} ± {ratio.stderr:.1g}" if ratio.stderr else f"{ratio.value:g}"
    value = midpoint_of(ratio)
    if (text := short_text(ratio)) != "1" or value == 1:
        return text
    return "≈ 1" if isinstance(ratio, Enclosure) else f"1 − {decimal_text(1 - value, 1)}"


@captioned
def scan(result: Scan, *, ax: Any = None) -> Any:
    """Draw the most fragile targets of a scan: their curves if it has them, and else their ratios.

    Parameters
    ----------
    result : Scan
        The result of `knockout_scan`. At most 14 different curves or 25 different cuts are drawn.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    if found := _distinct_curves(result):
        ax = curves(dict(list(found.items())[:MOST_CURVES]), ax=ax)
        ax.axvline(float(result.alpha), color="black", linewidth=0.6)
        if len(found) > MOST_CURVES:
            ax.set_title(f"The {MOST_CURVES} most fragile of {len(found)} curves, at α = {result.alpha}")
        return ax
    every = _distinct_cuts(result)
    rows = every[:_MOST_BARS]
    ax = axes(ax, size=(7, 1.3 + 0.24 * len(rows)))
    bars = ax.barh(range(len(rows)), [as_float(alike[0].ratio) for alike in rows], color=BLUE)
    ax.bar_label(bars, [ratio_label(alike[0].ratio) for alike in rows], padding=3, fontsize=8)
    ax.set_yticks(range(len(rows)), [plain(listing((row.target for row in alike), 2)) for alike in rows])
    ax.set(
        xlabel=f"{ADJECTIVES[result.kind].lower()} knock-out ratio at α = {result.alpha}",
        ylabel="target",
        xlim=(0, 1.3 if result.kind == "estimate" else 1.19),
        xticks=np.linspace(0, 1, 6),
        ylim=(len(rows) - 0.4, -0.6),
    )
    if len(every) > len(rows):
        ax.set_title(f"The {len(rows)} most fragile of {len(every)} different cuts")
    return ax


def _values_of(distribution: Marginal, draws: Any) -> Floats:
    return np.asarray(draws[distribution.name] if isinstance(draws, Samples) else draws, dtype=float).ravel()


@captioned
def marginal(distribution: Marginal, draws: Any = None, *, ax: Any = None, legend: bool = True) -> Any:
    """Draw a density and any point masses, over a histogram of draws if they are given.

    Parameters
    ----------
    distribution : Marginal
        An exact, proven or estimated distribution. Long thin tails are cut off.
    draws : Samples or array_like, optional
        The result of `sample`, or draws of the same expression in any shape, such as `samples["x"]`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.
    legend : bool, default True
        Whether to draw a legend.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax = axes(ax)
    low, high = map(float, distribution.support)
    atoms = {float(value): as_float(mass) for value, mass in distribution.atoms.items()}
    is_discrete = math.isclose(
        sum(atoms.values()), 1, abs_tol=1e-3 if distribution.cdf.kind != "exact" else 1e-12
    )
    if not is_discrete:
        if not atoms:  # a long thin tail would squeeze the rest into a corner
            shared = int(
                math.log10(max(max(-low, high) / (high - low or 1), 1))
            )  # digits that place no point
            digits = {"exact": 6 + shared, "enclosure": 1 + shared}.get(distribution.cdf.kind)
            left, right = (as_float(distribution.quantile(level, digits)) for level in ("1e-4", "0.9999"))
            low, high = max(low, left - (right - left) / 4), min(high, right + (right - left) / 4)
        if draws is not None:
            values = _values_of(distribution, draws)
            spread = values[~np.isclose(values[:, None], list(atoms), rtol=1e-12, atol=1e-12).any(axis=1)]
            counts, edges = np.histogram(spread, 50, (low, high))
            ax.stairs(
                counts / len(values) / np.diff(edges),
                edges,
                fill=True,
                color=ORANGE,
                alpha=0.55,
                label="sampled",
            )
        x = grid(distribution.pdf, low, high)
        ax.plot(x, distribution.pdf(x), color=BLUE, label=f"{adjective(distribution.pdf)} density")
        _band(ax, distribution.pdf, low, high, BLUE)
    ax.set(xlabel=plain(distribution.name), ylabel="density")
    ax.set_ylim(bottom=0)
    if atoms:
        # A mass is a probability and no density, so it gets an axis of its own.
        masses = ax if is_discrete else ax.twinx()
        if is_discrete and draws is not None:
            shares = [np.isclose(_values_of(distribution, draws), value).mean() for value in atoms]
            width = 0.5 * min(np.diff(list(atoms)), default=1)
            ax.bar(list(atoms), shares, width, color=ORANGE, alpha=0.55, label="sampled")
        if is_discrete and all(value.is_integer() for value in atoms):
            ax.locator_params(axis="x", integer=True)
        masses.vlines(list(atoms), 0, list(atoms.values()), color=RED)
        masses.plot(list(atoms), list(atoms.values()), "o", color=RED, markersize=5)
        masses.set_ylim(0, 1.15 * max(atoms.values()))
        masses.set_ylabel("probability", color=RED)
        masses.tick_params(axis="y", colors=RED)
        ax.plot([], [], "o", color=RED, label="point mass" + ", on the right axis" * (masses is not ax))
    if legend:
        ax.legend()
    return ax
