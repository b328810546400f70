"""The figures of `wattbid reproduce`."""

from itertools import cycle
from textwrap import fill

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from wattbid import _palette as palette
from wattbid.experiments.papers.exhibit import INTERVAL, Exhibit, Panel, panels_of
from wattbid.experiments.papers.findings import KINDS, Finding, verdict_in_words

_MOST_MARKED_POINTS = 31


def exhibit_figure(exhibit: Exhibit) -> Figure:
    """Draw a paper's figure or table as we find it.

    Args:
        exhibit: One of those that `reproduce` returned.

    Returns:
        A Matplotlib figure, with the verdicts below.
    """
    panels = panels_of(exhibit)
    kinds = {panel.kind for panel in panels}
    columns = 2 if "heat" in kinds else 1
    rows = len(panels) // columns
    paragraphs = filter(None, [exhibit.source, *map(_in_words, exhibit.findings)])
    notes = "\n".join(fill(each, 125) for each in paragraphs)
    height = 1.8 + 2.6 * rows + 0.16 * notes.count("\n") + 2 * ("map" in kinds)
    figure = Figure(figsize=(9, height), layout="constrained")
    draw = {"lines": _lines, "bars": _bars, "heat": _heat, "points": _points, "map": _map}
    for place, panel in enumerate(panels, 1):
        axes = figure.add_subplot(rows, columns, place)
        data = exhibit.data[list(panel.columns)] if panel.columns else exhibit.data
        axes.set_xlabel(str(data.index.name), parse_math=False)
        axes.set_ylabel(fill(panel.label, 32), parse_math=False)
        axes.spines[["top", "right"]].set_visible(False)
        draw[panel.kind](axes, data, panel)
        _intervals(axes, exhibit.data, data.columns)
        if len(axes.get_legend_handles_labels()[0]) > 1:
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    title = f"{exhibit.paper}, {exhibit.name.replace('-', ' ')}: {exhibit.title}".replace("`", "")
    figure.suptitle(title, x=0.008, ha="left", size=12, weight="bold", parse_math=False)
    figure.supxlabel(notes.replace("`", ""), x=0.008, ha="left", size=9, parse_math=False)
    return figure


def _in_words(finding: Finding) -> str:
    if finding.kind == "comparison":
        return f"{finding.claim}. {finding.ours}. {finding.why}".strip(". ") + "."
    verdict = f"{KINDS[finding.kind]}: {verdict_in_words(finding)}"
    return f"Paper: {finding.claim}. Ours: {finding.ours}. {verdict}."


def _lines(axes: Axes, data: pd.DataFrame, panel: Panel) -> None:
    markers = cycle("osD^v" if len(data) <= _MOST_MARKED_POINTS else [""])
    for name, colour, marker in zip(data.columns, palette.SERIES, markers, strict=False):
        axes.plot(data[name], color=colour, marker=marker, markersize=4, label=_short(name))
    if data.to_numpy().min() < 0:
        axes.axhline(0, color=palette.LINE, linewidth=1, zorder=1)
    _scale(axes, panel)


def _intervals(axes: Axes, data: pd.DataFrame, drawn: pd.Index) -> None:
    for name, colour in zip(drawn, palette.SERIES, strict=False):
        if f"{name}{INTERVAL}" in data:
            mean, half = data[name], data[f"{name}{INTERVAL}"]
            axes.fill_between(data.index, mean - half, mean + half, color=colour, alpha=0.15, lw=0)


def _bars(axes: Axes, data: pd.DataFrame, panel: Panel) -> None:
    width, places = 0.8 / data.shape[1], np.arange(len(data))
    for number, (name, colour) in enumerate(zip(data.columns, palette.SERIES, strict=False)):
        shift = (number + 0.5) * width - 0.4
        axes.bar(places + shift, data[name], width, color=colour, label=_short(name))
    axes.set_xticks(places, [str(each) for each in data.index])
    _scale(axes, panel)


def _heat(axes: Axes, data: pd.DataFrame, panel: Panel) -> None:
    grid = data.iloc[:, 0].unstack(0)
    mesh = axes.pcolormesh(grid.columns, grid.index, grid, cmap="cividis", rasterized=True)
    axes.figure.colorbar(mesh, ax=axes, label=panel.label)
    axes.plot(1, 1, "o", color="white", markeredgecolor=palette.INK)
    box = {"facecolor": "white", "linewidth": 0, "pad": 1.5}
    axes.annotate("truth", (1, 1), (7, -3), textcoords="offset points", bbox=box)
    axes.set(xlabel=data.index.names[0], ylabel=data.index.names[1])


def _points(axes: Axes, data: pd.DataFrame, _: Panel) -> None:
    x, y, amount = data.columns
    largest = 400 if len(data) <= _MOST_MARKED_POINTS else 30
    axes.scatter(data[x], data[y], largest * data[amount] / data[amount].max(), palette.BUYER)
    axes.set(xlabel=f"{x} (a dot's area is its {amount})", ylabel=y)
    axes.margins(0.08)
    for axis in axes.xaxis, axes.yaxis:
        axis.set_major_locator(MaxNLocator(integer=True))


def _map(axes: Axes, data: pd.DataFrame, _: Panel) -> None:
    x, y = data.columns[:2]
    looks = ("prosumer", "o", 12, 0), ("generator", "^", 130, 1), ("exchange centre", "s", 130, 1)
    for kind, marker, size, edge in looks:
        own = data[data["kind"] == kind]
        colours = [palette.SERIES[market] for market in own["market"]]
        axes.scatter(own[x], own[y], size, colours, marker=marker, ec=palette.INK, lw=edge)
        axes.scatter([], [], size, palette.IDLE, marker=marker, label=kind)
    axes.set(xlabel=x, ylabel=y, aspect="equal")


def _scale(axes: Axes, panel: Panel) -> None:
    if panel.logarithmic:
        axes.set_yscale("log")
    elif axes.get_ylim()[1] >= 1000:
        axes.yaxis.set_major_formatter("{x:,.0f}")
    axes.grid(axis="y", color=palette.RULING)
    axes.set_axisbelow(True)


def _short(column: str) -> str:
    """What comes before a colon is on the axis already."""
    return column.rpartition(": ")[2]
