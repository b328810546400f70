"""The figure of `wattbid sweep`."""

from itertools import cycle
from math import ceil
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from wattbid import _palette as palette
from wattbid._currency import Currency
from wattbid._words import in_words
from wattbid.errors import InputError
from wattbid.experiments.sweep.means import DIFFERENCES
from wattbid.experiments.sweep.sweeping import SweepResults, captions_of

_COLOURS = palette.SERIES
_MARKERS = "osD^v"
_MOST_SERIES = len(_COLOURS) * len(_MARKERS)
_FEWEST_POINTS_OF_A_CURVE = 3
# Where nothing is gained, or the report is true.
_NEUTRAL = {"lie_gain": 0, "honest_loss": 0, "ask_ratio": 1, "bid_ratio": 1, "kwh_ratio": 1}


def sweep_figure(results: SweepResults, *, differences: bool = False) -> Figure:
    """Draw a sweep's means and their 95 % intervals.

    Args:
        results: What `sweep` returned.
        differences: Whether to draw the paired differences instead. The sweep needs `against`.

    Returns:
        A Matplotlib figure with a panel for each measure. The grid's longest axis runs along each
        panel, and every combination of the others is a series.
    """
    runs, table, measures = results.runs, results.table, results.measures
    if differences:
        if not results.against:
            raise InputError(
                "this sweep has none. Give it against, a value of its grid.", "differences"
            )
        table = table.drop(columns=list(DIFFERENCES.values())).rename(columns=DIFFERENCES)
    if not results.grid:
        runs, table = runs.assign(run=""), table.assign(run="")
    keys = list(results.grid) or ["run"]
    along = max(reversed(keys), key=lambda key: runs[key].nunique())
    others, values = [key for key in keys if key != along], list(runs[along].unique())
    curves = runs[along].dtype.kind in "if" and len(values) >= _FEWEST_POINTS_OF_A_CURVE
    series = list(dict.fromkeys(_names(runs, others)))
    shown = series[:_MOST_SERIES]
    columns = (2 if curves else 4) if len(measures) == 4 else min(len(measures), 3) or 1
    rows = ceil(len(measures) / columns) or 1
    height = 3.4 if curves else min(1.1 + len(values) * (0.2 + 0.12 * len(shown)), 30)
    size = max(4.2 * columns + 1.5, 11), rows * height + 0.9 + 0.1 * len(shown)
    figure = Figure(figsize=size, layout="constrained")
    panels = figure.subplots(rows, columns, squeeze=False, sharey=not curves).ravel()
    captions = captions_of(results)
    for axes, measure in zip(panels, measures, strict=False):
        own = table[table["measure"] == measure].copy()
        own[["mean", "low", "high"]] *= captions[measure].scale
        looks = zip(cycle(_MARKERS), cycle(_COLOURS))
        for place, (name, (marker, colour)) in enumerate(zip(shown, looks, strict=False)):
            points = own[np.array(_names(own, others), dtype=object) == name]
            look: dict[str, Any] = {"color": colour, "marker": marker, "label": name}
            # Each is smaller than the one before, so that series that coincide all show.
            look["markersize"] = max(7 - 1.7 * place, 3.5) if curves else 6
            if curves:
                _draw_curve(axes, points.sort_values(along), along, look)
            else:
                shift = 0.6 * (place + 0.5) / len(shown) - 0.3
                _draw_points(axes, points, [values.index(v) + shift for v in points[along]], look)
        name = fill(captions[measure].title(Currency.of(results.currency)), 40)
        axes.set_title(name, loc="left", size=10.5, weight="bold", parse_math=False)
        _finish(
            axes, along, None if curves else values, 0 if differences else _NEUTRAL.get(measure)
        )
    for unused in panels[len(measures) :]:
        unused.set_visible(False)
    seeds = runs["seed"].nunique()
    title = f"Means and 95 % intervals over {seeds} seeds" if seeds > 1 else "One seed"
    title += f": paired differences from {in_words(results.against)}" * differences
    if len(shown) < len(series):
        title += f"; the first {len(shown)} of {len(series)} series"
    title = f"{title}\n{results.assumption}".strip()
    figure.suptitle(title, x=0.005, ha="left", size=12, weight="bold", parse_math=False)
    if others and measures:
        handles = panels[0].get_legend_handles_labels()[0]
        legend = figure.legend(handles, shown, loc="outside lower center", ncols=3, frameon=False)
        for text in legend.get_texts():
            text.set_parse_math(False)
    return figure


def _names(table: pd.DataFrame, keys: list[str]) -> list[str]:
    """Text speaks for itself; a number needs its key."""
    rows = zip(*(table[key].tolist() for key in keys), strict=True) if keys else [()] * len(table)
    return [
        ", ".join(v if isinstance(v, str) else f"{k} = {v}" for k, v in zip(keys, row, strict=True))
        or "all"
        for row in rows
    ]


def _draw_curve(axes: Axes, points: pd.DataFrame, along: str, look: dict[str, Any]) -> None:
    axes.plot(points[along], points["mean"], **look)
    band = points[along], points["low"], points["high"]
    axes.fill_between(*band, color=look["color"], alpha=0.18, linewidth=0)


def _draw_points(axes: Axes, points: pd.DataFrame, y: list[float], look: dict[str, Any]) -> None:
    axes.hlines(y, points["low"], points["high"], color=look["color"])
    axes.plot(points["mean"], y, linestyle="none", **look)


def _finish(axes: Axes, along: str, categories: list[Any] | None, neutral: float | None) -> None:
    # Few enough that long numbers do not run together.
    axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
    for axis in [axes.xaxis, axes.yaxis][: 1 if categories else 2]:
        axis.set_major_formatter(lambda value, _: f"{round(value, 10):z,.10g}".replace("-", "−"))
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y" if categories is None else "x", color=palette.RULING)
    axes.set_axisbelow(True)
    if categories is None:
        axes.set_xlabel(along, parse_math=False)
    else:
        labels = [fill(str(value), 30) for value in categories]
        axes.set_yticks(range(len(labels)), labels, parse_math=False)
        axes.set_ylim(len(labels) - 0.5, -0.5)
        for row in range(0, len(labels), 2):
            axes.axhspan(row - 0.5, row + 0.5, color="#F1F3F6", linewidth=0, zorder=0)
        if axes.get_subplotspec().is_first_col():  # type: ignore[union-attr]
            axes.set_ylabel(along, parse_math=False)
    if neutral is not None:
        line = axes.axhline if categories is None else axes.axvline
        line(neutral, color=palette.LINE, linewidth=1, linestyle="--")
