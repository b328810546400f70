"""What header.vue and inspector.vue say."""

from typing import Any

import numpy as np

from wattbid.agents.exchange import ExchangeCentre
from wattbid.agents.participants import Participant, Prosumer
from wattbid.mechanisms.orders import Order
from wattbid.model import MarketModel
from wattbid.results.summary import summarise

_PARTNERS_SHOWN = 3


def header(model: MarketModel) -> dict[str, Any]:
    run, now = summarise(model), model.times[model.steps_done - 1]
    index = run["jain_index"]
    return {
        "clock": f"{now:%H:%M}",
        "day": f"{now:%a} {now.day} {now:%B %Y}",
        "step": model.steps_done,
        "steps": len(model.times),
        "figures": [
            ["Local trade", f"{run['local_kwh']:,.0f} kWh", "Delivered by local sellers so far"],
            ["Savings", f"{run['savings']:,.0f} ct", "Against the same town with no market"],
            ["Self-sufficiency", f"{run['self_sufficiency']:.0%}", "Load met without the grid"],
            [
                "Jain's index",
                "–" if index is None else f"{index:.2f}",
                "1 means that all sellers have won equally often",
            ],
        ],
    }


def inspector(model: MarketModel, selected: int) -> dict[str, Any]:
    ids = model._town.ids
    if selected >= len(ids):
        return {"selected": selected} | _exchange(model.exchanges[selected - len(ids)])
    return {"selected": selected} | _participant(model, model.participant(ids[selected]))


def _exchange(exchange: ExchangeCentre) -> dict[str, Any]:
    book, outcome = exchange.book, exchange.outcome
    buyers = np.count_nonzero(~book.sells & (book.total_kwh > 0))
    return {
        "about": f"Exchange centre of {len(book.ids):,} agents",
        "story": f"It clears its own market by {exchange.mechanism.name}.",
        "figures": [
            ["Sellers", f"{book.sells.sum():,}", ""],
            ["Buyers", f"{buyers:,}", ""],
            ["Trades", f"{len(outcome.matches):,}", ""],
            ["Delivered", f"{outcome.matches.kwh.sum():,.2f}", "kWh"],
        ],
    }


def _participant(model: MarketModel, agent: Participant) -> dict[str, Any]:
    truth, lies = agent.true_orders, bool(model._roster.may_lie()[agent._index])
    selling = not truth or truth[0].side == "sell"
    about = f"{agent.kind.capitalize()} in market X{agent.market}"
    if isinstance(agent, Prosumer) and agent.battery_kwh:
        about += f", battery {agent.stored_kwh:.1f} of {agent.battery_kwh:.1f} kWh"
    direction = "earned" if agent.payment > 0 else "paid" if agent.payment else ""
    return {
        "about": about,
        "story": _story(model, agent),
        "figures": [
            ["True cost" if selling else "True value", _mean_price(truth), "ct/kWh"],
            ["Bid", _mean_price(agent.reported_orders), "ct/kWh"],
            ["Payment", _cents(abs(agent.payment)), f"ct {direction}"],
            ["Utility", _cents(agent.utility), "ct"],
        ],
        "verdict": _verdict(model, agent) if lies else "It tells the truth.",
        "action": "Stop all lying" if lies else f"Make {agent.name} lie",
    }


def _story(model: MarketModel, agent: Participant) -> str:
    orders, matches = agent.true_orders, model._latest.outcome.matches
    if not orders:
        return "It has nothing to buy or sell in this step."
    kwh = sum(order.kwh for order in orders)
    if orders[0].side == "sell":
        partners = matches.buyer[matches.seller == agent._index]
        wish, deal, missing = "Offers", "sells {:.2f} to {}", "buyer"
    else:
        partners = matches.seller[matches.buyer == agent._index]
        wish, deal, missing = "Wants", "buys {:.2f} from {}", "seller"
    names = [model._town.ids[partner] for partner in np.unique(partners)]
    whom = ", ".join(names) if len(names) <= _PARTNERS_SHOWN else f"{len(names)} others"
    whom = "the pool" if model.exchanges[agent.market]._pooled else whom
    if not names:
        return f"{wish} {kwh:.2f} kWh and finds no local {missing}."
    price = agent.payment / agent.traded_kwh * (1 if orders[0].side == "sell" else -1)
    deal = deal.format(agent.traded_kwh, whom)
    return f"{wish} {kwh:.2f} kWh and {deal} at {price:.1f} ct/kWh."


def _verdict(model: MarketModel, agent: Participant) -> str:
    """Clear the same market again with only this agent's report put right."""
    if agent.reported_orders == agent.true_orders:
        return "Its bid is true in this step."
    exchange = model.exchanges[agent.market]
    if exchange._desk:
        return "It lies, to an unknown gain."
    truth = model._latest.truth.select(model._latest.truth.owner == agent._index)
    honest = exchange._utility_if(agent._index, kwh=truth.kwh, price=truth.price)
    gain = round(agent.utility - honest, 2)
    if not gain:
        return "Lying gains it nothing in this step."
    return f"Lying {'gains' if gain > 0 else 'costs'} it {abs(gain):.2f} ct in this step."


def _mean_price(orders: list[Order]) -> str:
    kwh = sum(order.kwh for order in orders)
    return f"{sum(order.kwh * order.price for order in orders) / kwh:.1f}" if kwh else "–"


def _cents(money: float) -> str:
    return f"{round(money, 2) + 0.0:,.2f}"
