"""The figure of `wattbid compare`."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wattbid import _palette as palette
from wattbid.viz.figures.comparison_panels import Panel, panels


def comparison_figure(table: pd.DataFrame) -> Figure:
    """Draw a comparison of mechanisms.

    Args:
        table: What `compare` returned.

    Returns:
        A Matplotlib figure with a panel for each measure, and a bar for each mechanism.
    """
    columns = -(-len(shown := panels(table)) // 2)
    figure = Figure(figsize=(3.2 * columns, 2.4 + 0.6 * len(table)), layout="constrained")
    title = ". ".join(table.attrs[key] for key in ("title", "assumption") if key in table.attrs)
    figure.suptitle(title, x=0.005, ha="left", size=14, weight="bold", parse_math=False)
    grid = figure.subplots(2, columns, sharey=True)
    for axes, panel in zip(grid.flat, shown, strict=False):
        _draw(axes, panel)
    grid[-1, -1].set_visible(len(shown) == grid.size)
    grid[0, 0].set_yticks(range(len(table)), list(table.index), parse_math=False)
    grid[0, 0].set_ylim(len(table) - 0.5, -0.5)
    return figure


def _draw(axes: Axes, panel: Panel) -> None:
    everything = np.nan_to_num([values for *_, values in panel.bars])
    rows, paired = np.arange(everything.shape[1]), len(panel.bars) > 1
    height = 0.44 if paired else 0.62
    for row in rows[::2]:
        axes.axhspan(row - 0.5, row + 0.5, color="#F1F3F6", linewidth=0)
    for place, (label, colour, values) in enumerate(panel.bars):
        middle = rows + (place - 0.5) * height * paired
        axes.barh(middle, values.fillna(0), height, color=colour, label=label)
        for y, value in zip(middle, values, strict=True):
            text = "–" if np.isnan(value) else f"{value:z,.{panel.decimals}f}"
            end = value if value > 0 else 0
            size = 8.5 if paired else 10
            axes.annotate(
                text, (end, y), (3, 0), textcoords="offset points", va="center_baseline", size=size
            )
    low, high = everything.min(initial=0), everything.max(initial=0)
    axes.set_xlim(low, high + 0.25 * (high - low or 1))
    axes.axvline(0, color=palette.INK, linewidth=0.8)
    title = f"{panel.title} ({panel.unit})"
    axes.set_title(title, loc="left", size=11.5, weight="bold", pad=20, parse_math=False)
    if paired:
        axes.legend(loc=(0, 1), ncols=2, frameon=False, borderpad=0.1, handlelength=1)
    axes.set_xticks([])
    axes.tick_params(left=False, labelsize=10.5)
    axes.spines[:].set_visible(False)
