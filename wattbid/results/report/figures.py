"""The figures of the report."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from wattbid import _palette as palette
from wattbid.results.tables import RunTables, record_behind

_MOST_NAMES = 40
_MOST_PAIRS = 400
_MOST_DAYS_BY_STEP = 10


def savings(bills: pd.DataFrame) -> Figure:
    figure, axes = _figure(3.2, "Saved, in units of 100 ct")
    saved, named = bills["savings"].to_numpy() / 100, len(bills) <= _MOST_NAMES
    colours = np.where(saved < 0, palette.GRID, palette.LOCAL).tolist()
    axes.bar(range(len(saved)), saved, 0.8 if named else 1, color=colours)
    axes.axhline(0, color=palette.INK, linewidth=0.8)
    labels = [id_[:16] for id_ in bills.index] * named
    axes.set_xticks(
        range(len(labels)), labels, parse_math=False, rotation=90 * (sum(map(len, labels)) > 80)
    )
    axes.set_xlabel(f"{len(bills):,} participants, from the least saving to the most")
    return figure


def town_map(results: RunTables) -> Figure:
    people, (figure, axes) = results.participants, _figure(5, "North, m")
    xy = people[["x", "y"]]
    if len(pairs := record_behind(results).details.largest_pairs(len(results.steps), _MOST_PAIRS)):
        ends = np.stack([xy.loc[pairs[end]].to_numpy() for end in ("seller", "buyer")], axis=1)
        widths = 5 * np.sqrt(pairs["kwh"] / pairs["kwh"].max())
        label = f"Trade, up to {pairs['kwh'].max():,.1f} kWh"
        axes.add_collection(
            LineCollection(
                list(ends), linewidths=widths, color=palette.LOCAL, alpha=0.45, label=label
            )
        )
    sells, size = people["sold_kwh"] > people["bought_kwh"], np.clip(5000 / len(people), 6, 110)
    for label, rows, marker, colour in (
        ("Mostly sells", sells, "^", palette.SELLER),
        ("Mostly buys", ~sells, "o", palette.BUYER),
    ):
        axes.scatter(
            xy["x"][rows],
            xy["y"][rows],
            size,
            colour,
            marker=marker,
            edgecolors="white",
            label=label,
            zorder=3,
        )
    for id_, (x, y) in xy.iterrows() if len(xy) <= _MOST_NAMES else ():
        axes.annotate(str(id_)[:20], (x, y), (7, 7), textcoords="offset points", parse_math=False)
    axes.set_xlabel("East, m")
    axes.set_aspect("equal", "datalim")
    axes.margins(0.08)
    axes.grid(False)
    return _with_legend(figure, 3)


def flows(results: RunTables) -> Figure:
    """What is used above the line, and what goes to the grid below it."""
    steps, by_day = results.steps, results.summary["days"] > _MOST_DAYS_BY_STEP
    table = steps.resample("D").sum() if by_day else steps
    figure, axes = _figure(3.8, f"kWh a {'day' if by_day else 'step'}")
    own = (
        table["load_kwh"] - table["unserved_kwh"] - table["grid_import_kwh"] - table["local_kwh"]
    ).clip(lower=0)
    parts = [
        ("Own PV and batteries", own, palette.SELLER),
        ("Bought locally", table["local_kwh"], palette.LOCAL),
        ("From the grid", table["grid_import_kwh"], palette.BUYER),
    ]
    look: dict[str, Any] = {"step": "post", "linewidth": 0}
    labels = [f"{name}: {kwh.sum():,.0f} kWh" for name, kwh, _ in parts]
    axes.stackplot(
        table.index,
        [kwh for _, kwh, _ in parts],
        labels=labels,
        colors=[c for *_, c in parts],
        **look,
    )
    exported = table["grid_export_kwh"]
    axes.fill_between(
        table.index,
        -exported,
        color=palette.IDLE,
        label=f"To the grid: {exported.sum():,.0f} kWh",
        **look,
    )
    _time_axis(axes, results)
    return _with_legend(figure, 4)


def prices(results: RunTables) -> Figure:
    steps, by_day = results.steps, results.summary["days"] > _MOST_DAYS_BY_STEP
    figure, axes = _figure(3.2, "Mean price, ct/kWh")
    for label, key, weight, colour in (
        ("From the grid", "import_price", "grid_import_kwh", palette.BUYER),
        ("Local", "local_price", "local_kwh", palette.LOCAL),
        ("To the grid", "export_price", "grid_export_kwh", palette.LINE),
    ):
        price = steps[key]
        if by_day:
            price = (price * steps[weight]).resample("D").sum() / steps[weight].resample("D").sum()
        axes.plot(price.index, price, color=colour, label=label, marker=".", markersize=3)
    _time_axis(axes, results)
    return _with_legend(figure, 3)


def _figure(height: float, quantity: str) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(10, height), layout="constrained")
    axes = figure.subplots()
    axes.set_ylabel(quantity)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", color=palette.RULING)
    axes.set_axisbelow(True)
    return figure, axes


def _time_axis(axes: Axes, results: RunTables) -> None:
    axes.xaxis.set_major_locator(ticks := AutoDateLocator(record_behind(results).times.tz))
    axes.xaxis.set_major_formatter(
        ConciseDateFormatter(ticks, record_behind(results).times.tz, show_offset=False)
    )
    axes.margins(x=0)


def _with_legend(figure: Figure, columns: int) -> Figure:
    figure.legend(loc="outside upper left", ncols=columns, frameon=False)
    return figure
