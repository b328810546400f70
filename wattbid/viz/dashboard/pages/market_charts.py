"""The charts of the market page."""

from itertools import pairwise

import numpy as np

from wattbid import _palette as palette
from wattbid._arrays import Floats, Ints
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.results.flows import Flow
from wattbid.results.metrics import mean_price
from wattbid.viz.dashboard.pages import devices
from wattbid.viz.dashboard.pages.parts import View, series, time_axis
from wattbid.viz.dashboard.run import Run

_WINDOW_STEPS = 192
_MOST_BARS = 300
_CLASSES = 9
_GROUPS = ("Sellers", palette.SELLER), ("Buyers", palette.BUYER), ("Liars", palette.LIAR)


def supply_and_demand(run: Run, market: int) -> View:
    """As reported, and dashed as they truly are where that differs."""
    exchange, report = run.model.exchanges[market], run.report(market)
    truth, drawn = run.markets.book(run.shown.truth, market), []
    prices = np.append(report.price, truth.price)
    span = prices.min(initial=0), 1.05 * prices.max(initial=1)
    for name, colour, selling in ("Supply", palette.SELLER, True), ("Demand", palette.BUYER, False):
        told, true = (_staircase(book, selling, *span) for book in (report, truth))
        drawn.append(series(name, colour, *told))
        if not np.array_equal(told, true):
            drawn.append(series(f"True {name.lower()}", colour, *true, dashed=True))
    outcome, buyers = run.shown.outcome, run.markets.members[market][~report.sells]
    if kwh := outcome.kwh[buyers].sum():
        price = -outcome.money[buyers].sum() / kwh
        drawn.append(
            series(
                "Traded, at the mean price paid",
                palette.LOCAL,
                [price, price, 0],
                [0, kwh, kwh],
                dashed=True,
            )
        )
    title = f"Supply and demand in {exchange.name}" + ", net of the fee" * bool(
        run.model.settings.local_fee
    )
    return {"title": title, "unit": run.money.per_kwh, "xName": "kWh", "series": drawn}


def of_the_agents(run: Run, selected: int, chosen: int | None) -> View:
    """Unless the visitor has chosen, a home with devices that plan shows those."""
    options = ["This step", "So far", *["Devices"] * bool(run.stores)]
    if chosen not in range(len(options)):
        chosen = 2 if len(devices.rows_at(run, selected)) else 0
    view = (
        devices.charge_and_plan(run, selected)
        if chosen == 2
        else utilities(run, selected, bool(chosen))
    )
    return view | {"toggle": {"key": "period", "options": options, "value": chosen}}


def utilities(run: Run, selected: int, whole_run: bool) -> View:
    utility = run.now.utility / 100 if whole_run else run.shown.utility
    sells = run.now.has_offered if whole_run else run.shown.truth.sells
    group, unit = (
        np.where(run.record.may_lie, 2, ~sells),
        run.money.sign if whole_run else run.money.cent,
    )
    if len(utility) > _MOST_BARS:
        return _by_class(utility, group, unit)
    return _one_by_one(run, utility, group, selected) | {"unit": unit}


def _one_by_one(run: Run, utility: Floats, group: Ints, selected: int) -> View:
    order = np.argsort(-utility, kind="stable")
    return {
        "title": "Utility",
        "length": len(order),
        "series": [
            series(name, colour, np.where(group == number, utility, np.nan)[order], bars=True)
            for number, (name, colour) in enumerate(_GROUPS)
            if (group == number).any()
        ],
        "ticks": [[(len(order) - 1) / 2, f"{len(order):,} agents, the best off first"]],
        "xName": "Agent",
        "xNames": [run.town.ids[agent] for agent in order.tolist()],
        "picks": {"key": "select", "values": order.tolist()},
        "marks": [[int(at), run.town.ids[selected]] for at in np.flatnonzero(order == selected)],
    }


def _by_class(utility: Floats, group: Ints, unit: str) -> View:
    """In a large town a few gain a thousand times more than most, so the classes grow in size."""
    moved = abs(utility) > 1e-9
    top = int(np.ceil(2 * np.log10(max(utility.max(), 1e-3))))
    edges = [(1, 3)[n % 2] * 10.0 ** (n // 2) for n in range(top - _CLASSES + 1, top)]
    edges = [0.0, *edges]
    place = np.searchsorted(edges, utility)
    names = [
        "A loss",
        *(f"{low:g} to {high:g}" for low, high in pairwise(edges)),
        f"Over {edges[-1]:g}",
    ]
    return {
        "title": "Agents by utility",
        "unit": f"in {unit}",
        "length": len(names),
        "stacked": True,
        "series": [
            series(name, colour, np.bincount(place[own], None, len(names)), bars=True)
            for number, (name, colour) in enumerate(_GROUPS)
            if (own := moved & (group == number)).any()
        ],
        "ticks": [[at + 0.5, f"{edge:g}"] for at, edge in enumerate(edges)],
        "xName": "Utility",
        "xNames": names,
        "empty": "Nobody gains or loses.",
        "remark": f"{np.count_nonzero(~moved):,} of {len(utility):,} agents gain nothing",
    }


def over_time(run: Run, chosen: int | None) -> View:
    """Unless the visitor has chosen, a town with devices that plan shows its load."""
    options = ["Prices", "Energy", *["Load"] * bool(run.stores)]
    chosen = chosen if chosen in range(len(options)) else 2 * bool(run.stores)
    model, now, fee = run.model, run.position - 1, run.model.settings.local_fee
    first = min(max(0, model.steps_done - _WINDOW_STEPS), now)
    totals = run.record.ledger.by_step(first, first + _WINDOW_STEPS)
    if chosen == 2:
        title, unit = "The town's load", "kW"
        drawn = devices.load_before_and_after(run, first, first + _WINDOW_STEPS)
    elif chosen:
        title, unit = "Energy", "kWh a step"
        drawn = [
            series("Load", palette.BUYER, totals.kwh[Flow.LOAD]),
            series("PV", palette.SELLER, totals.kwh[Flow.RENEWABLE]),
            series("Local", palette.LOCAL, totals.kwh[Flow.PURCHASE]),
            series("From grid", palette.GRID, totals.kwh[Flow.IMPORT], dashed=True),
        ]
    else:
        title, unit = "Mean prices", run.money.per_kwh
        drawn = [
            series("From grid", palette.GRID, mean_price(totals, Flow.IMPORT), dashed=True),
            series(
                "Local" + " with fee" * bool(fee),
                palette.LOCAL,
                mean_price(totals, Flow.PURCHASE) + fee,
            ),
            series("To grid", palette.INK, mean_price(totals, Flow.EXPORT), dashed=True),
        ]
    return time_axis(model.times[first : first + _WINDOW_STEPS], now - first) | {
        "title": title,
        "unit": unit,
        "series": drawn,
        "toggle": {"key": "energy", "options": options, "value": chosen},
    }


def _staircase(book: OrderBook, selling: bool, low: float, high: float) -> tuple[Floats, Floats]:
    """Prices and kWh of its corners. It spans all prices, so the two curves always meet."""
    start, end = (low, high) if selling else (high, low)
    rows = np.flatnonzero((book.is_sell == selling) & (book.kwh > 0))
    rows = rows[np.argsort(book.price[rows] * (1 if selling else -1), kind="stable")]
    edges = np.append(0, np.cumsum(book.kwh[rows]))
    return np.concatenate([[start], book.price[rows].repeat(2), [end]]), edges.repeat(2)
