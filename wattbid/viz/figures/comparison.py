"""The figure of `wattbid compare`."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wattbid import _palette as palette
from wattbid.viz.figures.comparison_panels import PANELS, Panel


def comparison_figure(table: pd.DataFrame) -> Figure:
    """Draw a comparison of mechanisms.

    Args:
        table: What `compare` returned.

    Returns:
        A Matplotlib figure with a panel for each measure, and a bar for each mechanism.
    """
    figure = Figure(figsize=(14, 2 + 0.6 * len(table)), layout="constrained")
    figure.suptitle(table.attrs.get("title", ""), x=0.005, ha="left", size=15, weight="bold")
    grid = figure.subplots(2, 4, sharey=True)
    for axes, panel in zip(grid.flat, PANELS, strict=True):
        _draw(axes, panel, table)
    grid[0, 0].set_yticks(range(len(table)), list(table.index), parse_math=False)
    grid[0, 0].set_ylim(len(table) - 0.5, -0.5)
    return figure


def _draw(axes: Axes, panel: Panel, table: pd.DataFrame) -> None:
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
