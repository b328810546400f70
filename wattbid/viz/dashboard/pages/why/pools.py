"""How the rules of a pool come to what one participant gets or pays."""

from typing import Any

import numpy as np

from wattbid._arrays import Floats
from wattbid.mechanisms.common.crossing import Crossing, cross
from wattbid.mechanisms.keys._shares import SharingKey
from wattbid.mechanisms.pools.mid_market import MidMarket
from wattbid.mechanisms.pools.nodal import Nodal
from wattbid.mechanisms.pools.own_price import OwnPrice
from wattbid.mechanisms.pools.pay_as_bid import PayAsBid
from wattbid.mechanisms.pools.trade_reduction import TradeReduction
from wattbid.mechanisms.pools.uniform import Uniform
from wattbid.mechanisms.pools.vcg_double import VcgDouble
from wattbid.viz.dashboard.pages.parts import cents
from wattbid.viz.dashboard.pages.why.trade import Trade
from wattbid.viz.dashboard.pages.why.worksheet import Working, Worksheet


def pool_working(trade: Trade) -> Working | None:
    match trade.rule:
        case Uniform():
            return _uniform(trade)
        case Nodal():
            return _nodal(trade)
        case MidMarket() | SharingKey():
            return _mid_market(trade)
        case TradeReduction():
            return _trade_reduction(trade)
        case OwnPrice():
            return _own_price(trade)
        case PayAsBid():
            return _pay_as_bid(trade)
        case VcgDouble():
            return _vcg_double(trade)
    return None


def _uniform(trade: Trade) -> Working:
    crossing, settings, sheet = _crossing(trade), dict(trade.rule), trade.price_sheet()
    match settings.get("price_rule"):
        case "last-ask":
            sheet.add(
                f"The highest ask that trades{_whose(trade, crossing.last_ask)}", crossing.last_ask
            )
        case "last-bid":
            sheet.add(
                f"The lowest bid that trades{_whose(trade, crossing.last_bid)}", crossing.last_bid
            )
        case _:
            low, high, k = crossing.low, crossing.high, settings.get("k", 0.5)
            sheet.add(f"The lowest price that clears{_whose(trade, low)}", low)
            way = f"{k:g} × ({cents(high)} − {cents(low)}), up to the highest"
            sheet.add(way + _whose(trade, high), k * (high - low))
    words = "A price clears the market if supply equals demand at it. Everyone trades at one."
    return _at(trade, words, sheet)


def _nodal(trade: Trade) -> Working:
    [seat] = trade.seats
    if np.allclose(trade.outcome.money, _money_at_one_price(trade)):
        return _uniform(trade)._replace(words="No line is full, so all buses have one price.")
    prices, kwh = trade.outcome.details["prices"], trade.outcome.kwh[seat.place]
    paid = trade.outcome.money[seat.place] * (1 if seat.sells else -1)
    source = "the price at its bus" + ", on average" * (
        not np.isclose(prices[seat.name] * kwh, paid)
    )
    words = (
        "A line is full, so each bus has a price of its own: what one more kWh there would cost. "
        f"They range from {cents(min(prices.values()))} to {cents(max(prices.values()))}."
    )
    return Working(words, seat, [trade.sheet().product(kwh, paid / kwh, source)])


def _mid_market(trade: Trade) -> Working:
    """A sharing key has the same price."""
    book, sheet = trade.book, trade.price_sheet()
    if (fixed := dict(trade.rule)["price"]) is not None:
        return _at(trade, "There is no auction.", sheet.add("The fixed price", fixed))
    for quotes, side in ("ask", book.is_sell), ("bid", ~book.is_sell):
        mean = float(np.average(book.price[side], weights=book.kwh[side]))
        sheet.add(f"0.5 × {cents(mean)}, the mean {quotes}", mean / 2)
    return _at(trade, "There is no auction. The means are weighted by energy.", sheet)


def _trade_reduction(trade: Trade) -> Working:
    [seat], crossing = trade.seats, _crossing(trade)
    quote, price = ("ask", crossing.last_ask) if seat.sells else ("bid", crossing.last_bid)
    words = (
        f"The last ask and the last bid that could trade, {cents(crossing.last_ask)} and "
        f"{cents(crossing.last_bid)}, are left out. Sellers get the one and buyers pay the other."
    )
    source = f"the last {quote}{_whose(trade, price)}"
    return Working(
        words, seat, [trade.sheet().product(trade.outcome.kwh[seat.place], price, source)]
    )


def _own_price(trade: Trade) -> Working:
    [seat], fill, sheet = trade.seats, _crossing(trade).fill, trade.sheet()
    for row in np.flatnonzero(seat.own & (fill > 0)):
        sheet.product(fill[row], trade.book.price[row], f"its own {'ask' if seat.sells else 'bid'}")
    words = "The lowest asks and the highest bids trade, each at its own price."
    return Working(f"{words} The exchange keeps the difference.", seat, [sheet])


def _pay_as_bid(trade: Trade) -> Working:
    [seat], book, fill, k = trade.seats, trade.book, _crossing(trade).fill, dict(trade.rule)["k"]
    prices, sheet = [], trade.sheet()
    for row in np.flatnonzero(seat.own & (fill > 0)):
        own, met = book.price[row], _mean_price_met(trade, fill, int(row))
        ask, bid = (own, met) if seat.sells else (met, own)
        price = trade.price_sheet()
        price.add("Its ask" if seat.sells else "The mean of the asks that it meets", ask)
        whose = "the mean of the bids that it meets" if seat.sells else "its bid"
        price.add(f"{k:g} × ({cents(bid)} − {cents(ask)}), up to {whose}", k * (bid - ask))
        sheet.product(fill[row], price.result("Its price"), "its price")
        prices.append(price)
    words = "The lowest ask meets the highest bid, and so on down both curves."
    return Working(words, seat, [*prices, sheet])


def _vcg_double(trade: Trade) -> Working:
    [seat], added = trade.seats, trade.sheet("What it adds")
    added.add(f"The market's gains from trade with {seat.name}", trade.gains(trade.book))
    added.subtract(f"Without {seat.name}", trade.gains(trade.without(seat)))
    quote = "ask" if seat.sells else "bid"
    sheet = trade.sheet().add(f"Its {quote} for this energy", trade.stated_worth(seat))
    (sheet.add if seat.sells else sheet.subtract)("What it adds", added.result("It adds"))
    words = f"Each keeps all that it adds, so its own {quote} cancels out of its price."
    return Working(f"{words} The exchange pays the difference.", seat, [added, sheet])


def _at(trade: Trade, words: str, price: Worksheet) -> Working:
    [seat] = trade.seats
    kwh = trade.outcome.kwh[seat.place]
    return Working(
        words, seat, [price, trade.sheet().product(kwh, price.result("The price"), "the price")]
    )


def _crossing(trade: Trade) -> Crossing[Any]:
    crossing = cross(trade.book.is_sell, trade.book.kwh, trade.book.price)
    assert crossing
    return crossing


def _money_at_one_price(trade: Trade) -> Floats:
    crossing, book = _crossing(trade), trade.book
    amounts = crossing.fill * crossing.midpoint * np.where(book.is_sell, 1, -1)
    return np.bincount(book.owner, amounts, len(book.ids)).astype(float)


def _whose(trade: Trade, price: float) -> str:
    return f" ({order[0]})" if (order := trade.order_at(price)) else ""


def _mean_price_met(trade: Trade, fill: Floats, row: int) -> float:
    """Over the stretch of the other curve that faces all the orders at this one's price."""
    book = trade.book
    merit, own = np.where(book.is_sell, book.price, -book.price), book.is_sell == book.is_sell[row]
    start, end = fill[own & (merit < merit[row])].sum(), fill[own & (merit <= merit[row])].sum()
    others = np.flatnonzero(~own)[merit[~own].argsort()]
    shared = np.diff(np.append(0, fill[others].cumsum()).clip(start, end))
    return float(shared @ book.price[others] / (end - start))
