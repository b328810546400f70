"""The figures of the report."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import CenteredNorm, LinearSegmentedColormap
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from wattbid import _palette as palette
from wattbid._currency import Currency
from wattbid.results.metrics import physical_draw
from wattbid.results.tables import RunTables, record_behind
from wattbid.scenario.settings import currency_of

_MOST_NAMES = 40
_MOST_PAIRS = 400
_MOST_DAYS_BY_STEP = 10


def savings(bills: pd.DataFrame, money: Currency) -> Figure:
    """`bills` are the participants', in the order in which they are drawn."""
    figure, axes = _figure(3.2, f"Cash saved, {money.sign}")
    saved, named = bills["cash_savings"].to_numpy() / 100, len(bills) <= _MOST_NAMES
    groups = np.where(saved < 0, 0, np.where(bills["kind"] == "generator", 1, 2))
    looks = ("Pays more", palette.GRID), ("Generator", palette.SELLER), ("Home", palette.LOCAL)
    for group in np.unique(groups).tolist():
        places, (label, colour) = np.flatnonzero(groups == group), looks[group]
        axes.bar(places, saved[places], 0.8 if named else 1, color=colour, label=label)
    axes.axhline(0, color=palette.INK, linewidth=0.8)
    labels = [id_[:16] for id_ in bills.index] * named
    axes.set_xticks(
        range(len(labels)), labels, parse_math=False, rotation=90 * (sum(map(len, labels)) > 80)
    )
    axes.set_xlabel(f"{len(bills):,} participants, from the least saving to the most")
    return _with_legend(figure, 3)


def town_map(results: RunTables) -> Figure:
    people, (figure, axes) = results.participants, _figure(5, "North, m")
    record = record_behind(results)
    town, pairs = record.town, pd.DataFrame()
    if not record.pooled:
        pairs = record.details.largest_pairs(len(results.steps), _MOST_PAIRS)
    xy = pd.DataFrame(town.xy, pd.Index(town.ids), ["x", "y"]).loc[people.index]
    if len(pairs):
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
    if not town.has_places:
        axes.set(xlabel="No places were given, so the members stand in a ring", ylabel="")
        axes.set(xticks=[], yticks=[])
    return _with_legend(figure, 3)


def voltages(results: RunTables) -> Figure:
    """Each bus in the colour of the voltage that was farthest from 1."""
    wiring, buses = record_behind(results).town.wiring, results.buses
    assert wiring
    figure = Figure(figsize=(10, 5), layout="constrained")
    cases = {"With the market": "", "With no market": "baseline_"}
    colours = LinearSegmentedColormap.from_list("voltage", palette.VOLTAGES)
    scale = CenteredNorm(1, max(np.nanmax(abs(buses.to_numpy() - 1)), 1e-4))
    cables = list(wiring.bus_xy[np.column_stack([wiring.network.start, wiring.network.end])])
    for axes, (title, case) in zip(figure.subplots(1, 2), cases.items(), strict=True):
        low, high = buses[f"{case}min_voltage"], buses[f"{case}max_voltage"]
        axes.add_collection(LineCollection(cables, color=palette.IDLE, linewidths=1))
        look: dict[str, Any] = {"cmap": colours, "norm": scale, "edgecolors": palette.LINE}
        farthest, size = low.where(1 - low > high - 1, high), np.clip(6000 / len(buses), 8, 200)
        dots = axes.scatter(*wiring.bus_xy.T, s=size, c=farthest, linewidths=0.4, zorder=3, **look)
        named = (
            zip(farthest.items(), wiring.bus_xy, strict=True) if len(buses) <= _MOST_NAMES else ()
        )
        for (name, voltage), (x, y) in list(named)[1:]:  # the first is the grid, and always 1
            label = f"{str(name)[:20]}\n{voltage:.3f}"
            place: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "size": 9}
            axes.annotate(label, (x, y), (0, 10), parse_math=False, **place)
        axes.set_title(f"{title}: {low.min():.3f} to {high.max():.3f}")
        axes.set_aspect("equal", "datalim")
        axes.margins(0.12)
        axes.set_axis_off()
    figure.colorbar(dots, ax=figure.axes, label="Voltage, per unit", format="%.3f", shrink=0.8)
    return figure


def flows(results: RunTables) -> Figure:
    """At the substation: what is used above the line, and what leaves the town below it."""
    steps, by_day = results.steps, results.summary["days"] > _MOST_DAYS_BY_STEP
    steps = steps.assign(draw_kwh=physical_draw(record_behind(results).ledger))
    table = steps.resample("D").sum() if by_day else steps
    figure, axes = _figure(4, f"kWh a {'day' if by_day else 'step'}")
    drawn, fuel = table["substation_import_kwh"], table["dispatched_kwh"] - table["fuel_export_kwh"]
    exported = drawn - table["draw_kwh"]
    # Below 0 while batteries charge from outside or from fuel.
    own = table["load_kwh"] - table["unserved_kwh"] - drawn - fuel
    look: dict[str, Any] = {"step": "post", "linewidth": 0}
    parts = [
        ("Own renewables", own, palette.SELLER),
        ("Fuel", fuel, palette.LIAR),
        ("From outside", drawn, palette.BUYER),
    ]
    below = 0 * own
    for name, kwh, colour in parts:
        above, label = below + kwh.clip(lower=0), f"{name}: {kwh.sum():z,.0f} kWh"
        if kwh.any():
            axes.fill_between(table.index, below, above, color=colour, label=label, **look)
        below = above
    label = f"Leaves the town: {exported.sum():z,.0f} kWh"
    axes.fill_between(table.index, -exported, color=palette.IDLE, label=label, **look)
    _time_axis(axes, results)
    return _with_legend(figure, 4)


def prices(results: RunTables) -> Figure:
    steps, by_day = results.steps, results.summary["days"] > _MOST_DAYS_BY_STEP
    figure, axes = _figure(3.2, f"Mean price, {currency_of(results.scenario).per_kwh}")
    steps = steps.assign(with_fee=steps["local_price"] + results.scenario.local_fee)
    for label, key, weight, colour in (
        ("From the grid", "import_price", "grid_import_kwh", palette.BUYER),
        ("Local", "local_price", "local_kwh", palette.LOCAL),
        *[("Local, with the fee", "with_fee", "local_kwh", palette.INK)]
        * bool(results.scenario.local_fee),
        ("To the grid", "export_price", "grid_export_kwh", palette.LINE),
    ):
        price = steps[key]
        if by_day:
            price = (price * steps[weight]).resample("D").sum() / steps[weight].resample("D").sum()
        axes.plot(price.index, price, color=colour, label=label, marker=".", markersize=3)
    _time_axis(axes, results)
    return _with_legend(figure, 4)


def _figure(height: float, quantity: str) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(10, height), layout="constrained")
    axes = figure.subplots()
    axes.set_ylabel(quantity, parse_math=False)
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
