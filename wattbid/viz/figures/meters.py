"""The figure of `wattbid inspect`."""

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wattbid import _palette as palette
from wattbid.readers.meters.reading import MeterFile
from wattbid.readers.meters.series import MeterSeries
from wattbid.readers.meters.sketch import as_level, sketch

_MOST_SERIES = 8


def meter_figure(read: MeterFile) -> Figure:
    """Draw what was read from a meter or price file, to check it by eye.

    Args:
        read: What `inspect` returned.

    Returns:
        A Matplotlib figure with a row for each of the first eight series: its course, and every
        interval by its date and time of day.
    """
    shown = read.series[:_MOST_SERIES]
    figure = Figure(figsize=(13, 0.7 + 2.5 * len(shown)), layout="constrained")
    for series, (left, right) in zip(
        shown, figure.subplots(len(shown), 2, squeeze=False), strict=True
    ):
        _draw_course(left, series)
        _draw_days(right, series)
        for axes in left, right:
            axes.xaxis.set_major_locator(locator := dates.AutoDateLocator(minticks=2, maxticks=8))
            axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    more = f": the first {len(shown)} of {len(read.series):,} series" * (
        len(read.series) > len(shown)
    )
    figure.suptitle(f"What was read{more}", x=0.005, ha="left", size=13, weight="bold")
    return figure


def _draw_course(axes: Axes, series: MeterSeries) -> None:
    drawn, figures = sketch(series), series.to_dict()
    if len(drawn.means) < len(series.values):
        axes.fill_between(
            drawn.times,
            drawn.means,
            drawn.peaks,
            color=palette.BUYER,
            alpha=0.2,
            linewidth=0,
            label="Up to the highest",
        )
    axes.plot(
        drawn.times, drawn.means, ".-", color=palette.BUYER, markersize=2, linewidth=1, label="Mean"
    )
    if len(drawn.means) < len(series.values):
        axes.legend(loc="upper right", ncols=2, fontsize=8)
    total = (
        f"{figures['total'] or 0:,.1f} kWh"
        if series.unit == "kWh"
        else f"mean {figures['mean'] or 0:,.4g}"
    )
    axes.set_title(
        f"{series.name:.50}: {total}, {series.missing:,} missing",
        loc="left",
        size=10.5,
        parse_math=False,
    )
    axes.set_ylabel(drawn.unit, parse_math=False)
    axes.axhline(0, color=palette.LINE, linewidth=0.6)
    axes.spines[["top", "right"]].set_visible(False)


def _draw_days(axes: Axes, series: MeterSeries) -> None:
    """An hour's shift, or sun at night, stands out here."""
    level, minutes = as_level(series), max(series.step_minutes, 5)
    times = level.index.to_numpy("datetime64[m]")
    days = times.astype("datetime64[D]")
    row, column = (
        ((times - days).astype(int) // minutes).astype(int),
        (days - days.min()).astype(int),
    )
    table = np.full((int(np.ceil(1440 / minutes)), column.max() + 1), np.nan)
    table[row, column] = level.to_numpy()
    first = float(dates.date2num(days.min()))
    extent = first, first + table.shape[1], 0, len(table) * minutes / 60
    image = axes.imshow(
        table, "YlGnBu", aspect="auto", origin="lower", extent=extent, interpolation="nearest"
    )
    axes.figure.colorbar(image, ax=axes, pad=0.01)
    axes.set(yticks=range(0, 25, 6), ylim=(0, 24), ylabel="Time of day", facecolor=palette.IDLE)
    axes.set_title("Every interval; grey has no value", loc="left", size=10.5)
