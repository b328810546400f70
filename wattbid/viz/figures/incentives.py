"""The figures of `wattbid regret` and `wattbid equilibrium`."""

from collections.abc import Iterable, Sequence
from math import ceil
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from matplotlib.transforms import Bbox

from wattbid import _palette as palette
from wattbid._currency import Currency
from wattbid._settings import label_of
from wattbid._words import count
from wattbid.errors import InputError
from wattbid.experiments.incentives.findings import Regret
from wattbid.experiments.incentives.learned.findings import LearnedEquilibrium
from wattbid.experiments.incentives.model_market import Equilibrium
from wattbid.results.statement import assumption
from wattbid.viz.figures.strategic_moves import moves_in_sweep, moves_of

if TYPE_CHECKING:
    from wattbid.experiments.sweep.sweeping import SweepResults

# Where a name may stand beside its point, in points, from the best place to the worst.
_BESIDE = (0, 7), (0, -7), (6, 6), (6, -6), (-6, 6), (-6, -6), (14, -6), (-14, -6)
_PLACES = [(right * far, up * far) for far in (1, 3, 5, 7) for right, up in _BESIDE]


def regret_figure(regrets: Sequence[Regret]) -> Figure:
    """Draw each mechanism's efficiency against how much lying pays under it.

    Args:
        regrets: What `regret` returned for each mechanism, on the same book or town.

    Returns:
        A Matplotlib figure. A mechanism under which nothing is gained or trades is left out.
    """
    figure = Figure(figsize=(11, 6.6), layout="constrained")
    axes, points = figure.subplots(), dict[str, tuple[float, float]]()
    for each in regrets:
        mean, low, high = (each.regret[end] or 0.0 for end in ("mean", "low", "high"))
        if each.efficiency or mean:
            subsidised, y = (each.deficit or 0) > 1e-6, each.efficiency or 0.0
            note = f"\n({each.deficit or 0:.0%} deficit)" * subsidised
            points[label_of(each.mechanism) + note] = mean, y
            colour = palette.GRID if subsidised else palette.BUYER
            axes.plot([low, high], [y, y], color=colour, alpha=0.4, linewidth=3)
            axes.plot(mean, y, "o", color=colour, markersize=7)
    axes.set_xlabel(
        "How much lying pays: all agents' best gains from lying alone. Bars are 95 % intervals"
    )
    axes.set_ylabel("Efficiency if all tell the truth")
    for axis in axes.xaxis, axes.yaxis:
        axis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.margins(0.09, 0.14)
    axes.set_yticks([tick for tick in axes.get_yticks() if axes.get_ylim()[0] <= tick <= 1.001])
    _tidy(axes)
    about = next((each.about for each in regrets), {})
    subtitle = "Both are shares of the best possible gains from trade. Top left is best."
    if about.get("strategies"):
        axes.set_ylabel(
            f"Efficiency if all keep to: {', '.join(about['strategies'])}", parse_math=False
        )
    if about:
        subtitle += (
            f"\n{about['title']}. {assumption(about['local_fee'], Currency.of(about['currency']))}"
        )
    figure.suptitle(
        "Efficiency against how much lying pays", x=0.005, ha="left", size=15, weight="bold"
    )
    axes.set_title(subtitle, loc="left", size=10, parse_math=False)
    _name(axes, points)
    return figure


def _name(axes: Axes, points: dict[str, tuple[float, float]]) -> None:
    """Each name takes the first place where it covers nothing, and its line crosses no name."""
    axes.figure.draw_without_rendering()  # type: ignore[union-attr]
    spots = axes.transData.transform(np.reshape(list(points.values()), (-1, 2)))
    taken = [Bbox([spot - 6, spot + 6]) for spot in spots]
    taken += [line.get_window_extent() for line in axes.lines]
    names = list[Bbox]()
    for (name, point), spot in zip(points.items(), spots, strict=True):
        for right, up in _PLACES:
            look: dict[str, Any] = {"textcoords": "offset points", "parse_math": False}
            look |= {"ha": "left" if right > 0 else "right" if right else "center"}
            text = axes.annotate(name, point, (right, up), va="bottom" if up > 0 else "top", **look)
            box = text.get_window_extent().padded(1)
            way = Bbox([spot, spot + np.array([right, up]) * axes.figure.dpi / 72])
            inside = all(axes.bbox.contains(*corner) for corner in (box.p0, box.p1))
            free = not box.count_overlaps(taken + names) and not way.count_overlaps(names)
            if (inside and free) or (right, up) == _PLACES[-1]:
                break
            text.remove()
        names.append(box)
        if abs(up) > abs(_PLACES[0][1]):
            taken.append(way)
            leader = {"arrowstyle": "-", "color": palette.IDLE, "shrinkA": 0, "shrinkB": 4}
            axes.annotate("", point, (right, up), textcoords="offset points", arrowprops=leader)


def equilibrium_figure(
    equilibria: "Sequence[Equilibrium] | Sequence[LearnedEquilibrium] | SweepResults",
) -> Figure:
    """Draw some equilibria.

    Args:
        equilibria: What `equilibrium` returned for each mechanism, in the same market, town or
            book. Or what `sweep` returned, if its measures name an equilibrium's.

    Returns:
        A Matplotlib figure. For the model market it has a panel of bid curves for each mechanism.
        Otherwise it shows each one's move from truthful to strategic bidding.
    """
    if not isinstance(equilibria, Iterable):
        return moves_in_sweep(equilibria)
    if learned := [each for each in equilibria if isinstance(each, LearnedEquilibrium)]:
        if len(learned) < len(equilibria):
            raise InputError("the model market's equilibria need a figure of their own.")
        return moves_of(learned)
    return _curves_figure([each for each in equilibria if isinstance(each, Equilibrium)])


def _curves_figure(equilibria: Sequence[Equilibrium]) -> Figure:
    columns = min(len(equilibria), 4 if len(equilibria) > 9 else 3) or 1
    rows = ceil(len(equilibria) / columns) or 1
    figure = Figure(figsize=(max(3.9 * columns, 7), 3.7 * rows + 1.1), layout="constrained")
    panels = figure.subplots(rows, columns, squeeze=False).ravel()
    for axes, found in zip(panels, equilibria, strict=False):
        _draw_curves(axes, found)
    for unused in panels[len(equilibria) :]:
        unused.set_visible(False)
    for first in equilibria[:1]:
        traders = f"{count(first.buyers, 'buyer')} and {count(first.sellers, 'seller')}"
        figure.suptitle(
            f"Strategic bidding by {traders}, with 1 kWh each",
            x=0.005,
            ha="left",
            size=13,
            weight="bold",
        )
        figure.legend(
            *panels[0].get_legend_handles_labels(),
            loc="outside lower center",
            ncols=3,
            title="A curve says little where a trader almost never trades.",
            frameon=False,
        )
    return figure


def _draw_curves(axes: Axes, found: Equilibrium) -> None:
    ends = min(found.values[0], found.costs[0]), max(found.values[1], found.costs[1])
    axes.plot(ends, ends, color=palette.LINE, linestyle="--", linewidth=1, label="The truth")
    for label, curve, colour in (
        ("Bids", found.bids, palette.BUYER),
        ("Asks", found.asks, palette.SELLER),
    ):
        # The bids lie below, and are wider, so that both show where they coincide.
        width, marker = 4 if label == "Bids" else 2, "o" * (len(curve) == 1)
        axes.plot(*np.transpose(curve), color=colour, linewidth=width, marker=marker, label=label)
    verdict = (
        f"Efficiency {found.efficiency or 0:.1%}; {found.truthful_efficiency or 0:.1%} if truthful"
    )
    if not found.converged:
        verdict = f"Did not converge: ε is {found.epsilon:.2g}"
    colour = palette.INK if found.converged else palette.GRID
    axes.set_title(
        f"{label_of(found.mechanism)}\n{verdict}",
        loc="left",
        size=10.5,
        color=colour,
        parse_math=False,
    )
    axes.set(xlabel="True value or cost", ylabel="Report")
    _tidy(axes)


def _tidy(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color=palette.RULING)
    axes.set_axisbelow(True)
