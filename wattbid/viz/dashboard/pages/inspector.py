"""What inspector.vue says of the selected agent."""

import numpy as np

from wattbid._settings import name_in_words
from wattbid.viz.dashboard.pages import devices
from wattbid.viz.dashboard.pages.parts import View, cents
from wattbid.viz.dashboard.run import Run, Seat

_PARTNERS_SHOWN = 3


def inspector(run: Run, selected: int) -> View:
    count = len(run.town.ids)
    shown = _participant(run, selected) if selected < count else _exchange(run, selected - count)
    return {"selected": selected} | shown


def _exchange(run: Run, market: int) -> View:
    exchange, book = run.model.exchanges[market], run.report(market)
    matches = run.shown.outcome.matches
    own = run.model.clustering.labels[matches.seller] == market
    return {
        "about": f"Exchange centre of {len(book.ids):,} agents",
        "story": f"It clears its own market. The rule: {name_in_words(exchange.mechanism)}.",
        "figures": [
            ["Sellers", f"{book.sells.sum():,}", ""],
            ["Buyers", f"{np.count_nonzero(~book.sells & (book.total_kwh > 0)):,}", ""],
            ["Trades", f"{own.sum():,}", ""],
            ["Delivered", f"{matches.kwh[own].sum():,.2f}", "kWh"],
        ],
    }


def _participant(run: Run, index: int) -> View:
    model, step, seat = run.model, run.shown, run.seat(index)
    agent, lies = model.participant(seat.name), bool(run.record.may_lie[index])
    about = f"{agent.kind.capitalize()} in market {seat.exchange.name}"
    if capacity := getattr(agent, "battery_kwh", 0):
        about += f", battery {run.shown.batteries.stored_by(index):.1f} of {capacity:.1f} kWh"
    about = ", ".join([about, *devices.in_words(run, index)])
    money, buys = step.outcome.money[index], seat.own.any() and not seat.sells
    cent, per_kwh = run.money.cent, run.money.per_kwh + ", mean" * int(seat.own.sum() > 1)
    value = "Value less fee" if model.settings.local_fee else "True value"
    true, bid = (
        "–" if p is None else f"{p:.1f}" for p in map(seat.mean_price, (seat.truth, seat.report))
    )
    return {
        "about": about,
        "story": _story(run, index),
        "figures": [
            [value if buys else "True cost", true, per_kwh],
            ["Bid", bid, per_kwh],
            [
                "Payment",
                cents(abs(money)),
                cent + (" earned" if money > 0 else " paid" if money else ""),
            ],
            ["Utility", cents(step.utility[index]), cent],
        ],
        "verdict": _verdict(run, seat, step.utility[index]) if lies else "It tells the truth.",
        "action": "Stop all lying" if lies else f"Make {seat.name} lie",
    }


def _story(run: Run, index: int) -> str:
    truth, outcome = run.shown.truth, run.shown.outcome
    matches, kwh, sells = outcome.matches, truth.total_kwh[index], truth.sells[index]
    if not kwh:
        return "It has nothing to buy or sell in this step."
    if sells:
        partners = matches.buyer[matches.seller == index]
        wish, deal, missing = "Offers", "sells {:.2f} to {}", "buyer"
    else:
        partners = matches.seller[matches.buyer == index]
        wish, deal, missing = "Wants", "buys {:.2f} from {}", "seller"
    if not (names := [truth.ids[partner] for partner in np.unique(partners)]):
        return f"{wish} {kwh:.2f} kWh and finds no local {missing}."
    whom = ", ".join(names) if len(names) <= _PARTNERS_SHOWN else f"{len(names)} others"
    deal = deal.format(outcome.kwh[index], "the pool" if run.shown.trading.pooled else whom)
    price = outcome.money[index] / outcome.kwh[index] * (1 if sells else -1)
    return f"{wish} {kwh:.2f} kWh and {deal} at {run.money.price(price)}."


def _verdict(run: Run, seat: Seat, utility: float) -> str:
    """Clear the same market again with only this agent's report put right."""
    if list(seat.honest.select(seat.own)) == list(seat.report.select(seat.own)):
        return "Its bid is true in this step."
    if run.shown.on_request or run.model.settings.quotes > 1:
        return "It lies, to an unknown gain."
    if not (gain := round(utility - seat.utility(seat.honest), 2)):
        return "Lying gains it nothing in this step."
    verb = "gains" if gain > 0 else "costs"
    return f"Lying {verb} it {abs(gain):.2f} {run.money.cent} in this step."
