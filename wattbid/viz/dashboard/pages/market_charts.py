"""The charts of the market page."""

import numpy as np

from wattbid import _palette as palette
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.results.flows import Flow
from wattbid.results.metrics import mean_price
from wattbid.viz.dashboard.pages.parts import View, series, time_axis
from wattbid.viz.dashboard.run import Run

_WINDOW_STEPS = 192
_MOST_BARS = 600


def supply_and_demand(run: Run, market: int) -> View:
    """As reported, and dashed as they truly are where that differs."""
    exchange, report = run.model.exchanges[market], run.report(market)
    truth, drawn = run.markets.book(run.shown.truth, market), []
    for name, colour, selling in ("Supply", palette.SELLER, True), ("Demand", palette.BUYER, False):
        told, true = (_staircase(book, selling) for book in (report, truth))
        drawn.append(series(name, colour, *told))
        if not np.array_equal(told, true):
            drawn.append(series(f"True {name.lower()}", colour, *true, dashed=True))
    outcome, buyers = run.shown.outcome, run.markets.members[market][~report.sells]
    if kwh := outcome.kwh[buyers].sum():
        price = -outcome.money[buyers].sum() / kwh
        drawn.append(series("Traded", palette.LOCAL, [price, price, 0], [0, kwh, kwh], dashed=True))
    title = f"Supply and demand in {exchange.name}" + ", net of the fee" * bool(
        run.model.settings.local_fee
    )
    return {"title": title, "unit": run.money.per_kwh, "xName": "kWh", "series": drawn}


def utilities(run: Run, selected: int, whole_run: bool) -> View:
    """A bar for each participant, the best off first. A large town shows evenly spaced ones."""
    record, step = run.record, run.shown
    utility = record.utility / 100 if whole_run else step.utility
    sells = record.times_offered > 0 if whole_run else step.truth.sells
    ranked = np.argsort(-utility, kind="stable")
    every = -(-len(ranked) // _MOST_BARS)
    order = ranked[(np.arange(len(ranked)) % every == 0) | (ranked == selected)]
    group = np.where(record.may_lie, 2, ~sells)[order]
    groups = ("Sellers", palette.SELLER), ("Buyers", palette.BUYER), ("Liars", palette.LIAR)
    caption = f"{len(ranked):,} agents, the best off first" + f"; 1 in {every} shown" * (every > 1)
    return {
        "title": "Utility",
        "unit": run.money.sign if whole_run else run.money.cent,
        "length": len(order),
        "series": [
            series(name, colour, np.where(group == number, utility[order], np.nan), bars=True)
            for number, (name, colour) in enumerate(groups)
            if (group == number).any()
        ],
        "ticks": [[(len(order) - 1) / 2, caption]],
        "xName": "Agent",
        "xNames": [run.town.ids[agent] for agent in order.tolist()],
        "picks": {"key": "select", "values": order.tolist()},
        "marks": [[int(at), run.town.ids[selected]] for at in np.flatnonzero(order == selected)],
        "toggle": {"key": "period", "options": ["This step", "So far"], "value": int(whole_run)},
    }


def over_time(run: Run, energy: bool) -> View:
    model, now, fee = run.model, run.position - 1, run.model.settings.local_fee
    first = min(max(0, model.steps_done - _WINDOW_STEPS), now)
    totals = run.record.ledger.by_step(first, first + _WINDOW_STEPS)
    if energy:
        drawn = [
            series("Load", palette.BUYER, totals.kwh[Flow.LOAD]),
            series("PV", palette.SELLER, totals.kwh[Flow.RENEWABLE]),
            series("Local", palette.LOCAL, totals.kwh[Flow.PURCHASE]),
            series("From grid", palette.GRID, totals.kwh[Flow.IMPORT], dashed=True),
        ]
    else:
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
        "title": "Energy" if energy else "Mean prices",
        "unit": "kWh a step" if energy else run.money.per_kwh,
        "series": drawn,
        "toggle": {"key": "energy", "options": ["Prices", "Energy"], "value": int(energy)},
    }


def _staircase(book: OrderBook, selling: bool) -> tuple[np.ndarray, np.ndarray]:
    """Prices, and the kWh at which each begins and ends."""
    rows = np.flatnonzero((book.is_sell == selling) & (book.kwh > 0))
    rows = rows[np.argsort(book.price[rows] * (1 if selling else -1), kind="stable")]
    edges = np.append(0, np.cumsum(book.kwh[rows]))
    return book.price[rows].repeat(2), edges.repeat(2)[1:-1]
