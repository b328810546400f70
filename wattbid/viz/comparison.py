"""The figure of `wattbid compare`."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wattbid.viz import palette


class _Panel(NamedTuple):
    title: str
    form: str
    bars: dict[str, tuple[str, str]]  # column: label and colour


def _single(title: str, form: str, column: str, colour: str) -> _Panel:
    return _Panel(title, form, {column: ("", colour)})


def _by_side(title: str, form: str, buyers: str, sellers: str) -> _Panel:
    bars = {buyers: ("Buyers", palette.BUYER), sellers: ("Sellers", palette.SELLER)}
    return _Panel(title, form, bars)


PANELS = (
    _single("Local trade (kWh)", ",.0f", "local_kwh", palette.LOCAL),
    _single("Gains (% of the best possible)", ".1%", "efficiency", palette.LOCAL),
    _by_side("Mean price (ct/kWh)", ".1f", "local_price", "seller_price"),
    _by_side("Savings (ct)", ",.0f", "buyer_savings", "seller_savings"),
    _single("Auctioneer's balance (ct)", ",.0f", "balance", palette.INK),
    _single("Losses (kWh)", ",.1f", "losses_kwh", palette.IDLE),
    _Panel(
        "Overloads (lines × steps)",
        ",.0f",
        {"overloads": ("All", palette.IDLE), "added_overloads": ("Worse by trade", palette.GRID)},
    ),
    _single("Jain's index (1 is even)", ".2f", "jain_index", palette.LIAR),
)


def comparison_figure(table: pd.DataFrame) -> Figure:
    """A panel for each measure in a table from `compare`, with a bar for each mechanism."""
    figure = Figure(figsize=(14, 2 + 0.6 * len(table)), layout="constrained")
    figure.suptitle(table.attrs.get("title", ""), x=0.005, ha="left", size=15, weight="bold")
    grid = figure.subplots(2, 4, sharey=True)
    for axes, panel in zip(grid.flat, PANELS, strict=True):
        _draw(axes, panel, table)
    grid[0, 0].set_yticks(range(len(table)), list(table.index), parse_math=False)
    grid[0, 0].set_ylim(len(table) - 0.5, -0.5)
    return figure


def _draw(axes: Axes, panel: _Panel, table: pd.DataFrame) -> None:
    rows, paired = np.arange(len(table)), len(panel.bars) > 1
    height = 0.44 if paired else 0.62
    for row in rows[::2]:
        axes.axhspan(row - 0.5, row + 0.5, color="#F1F3F6", linewidth=0)
    for place, (column, (label, colour)) in enumerate(panel.bars.items()):
        values, middle = table[column], rows + (place - 0.5) * height * paired
        axes.barh(middle, values.fillna(0), height, color=colour, label=label)
        for y, value in zip(middle, values, strict=True):
            text = "–" if np.isnan(value) else format(value, f"z{panel.form}")
            end = value if value > 0 else 0
            size = 8.5 if paired else 10
            axes.annotate(
                text, (end, y), (3, 0), textcoords="offset points", va="center_baseline", size=size
            )
    everything = table[list(panel.bars)].fillna(0).to_numpy()
    low, high = everything.min(initial=0), everything.max(initial=0)
    axes.set_xlim(low, high + 0.25 * (high - low or 1))
    axes.axvline(0, color=palette.INK, linewidth=0.8)
    axes.set_title(panel.title, loc="left", size=11.5, weight="bold", pad=20)
    if paired:
        axes.legend(loc=(0, 1), ncols=2, frameon=False, borderpad=0.1, handlelength=1)
    axes.set_xticks([])
    axes.tick_params(left=False, labelsize=10.5)
    axes.spines[:].set_visible(False)
