"""How the rules that match sellers with buyers come to a payment."""

from collections.abc import Callable

import numpy as np

from wattbid._arrays import Floats, Ints
from wattbid._words import count
from wattbid.mechanisms.base import words_of
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.mechanisms.common import bilateral
from wattbid.mechanisms.matching.ama import Ama
from wattbid.mechanisms.matching.continuous import Continuous
from wattbid.mechanisms.one_sided.cma import Cma
from wattbid.mechanisms.one_sided.first_price import FirstPrice
from wattbid.mechanisms.one_sided.pma import Pma
from wattbid.mechanisms.one_to_one.vcg import Vcg
from wattbid.mechanisms.one_to_one.vcg_per_bid import VcgPerBid
from wattbid.viz.dashboard.pages.parts import cents
from wattbid.viz.dashboard.pages.why.trade import Trade, amount, energy, listed, of
from wattbid.viz.dashboard.pages.why.worksheet import Working, Worksheet
from wattbid.viz.dashboard.run import Seat

_PRICES_SHOWN = 6
_AMA_SHARES = {
    "random": "drawn by lot",
    "midpoint": "half",
    "second-price": "up to the next lower bid",
    "spread": "all",
}


def pair_working(trade: Trade) -> Working:
    match trade.rule:
        case VcgPerBid():
            return _vcg_per_bid(trade)
        case Vcg():
            return _vcg(trade)
        case Pma() | Cma() | FirstPrice():
            return _one_sided(trade)
        case Continuous():
            return _continuous(trade)
        case Ama():
            return _ama(trade)
    return any_rule(trade)


def _vcg(trade: Trade) -> Working:
    name = trade.seats[0].name
    words = (
        "A seller gets its ask plus what it saves the market. A higher ask would lower that saving "
        "by as much, so the ask decides only whether it wins."
    )
    return _clarke(trade, words, name, trade.without(trade.seats[0]))


def _vcg_per_bid(trade: Trade) -> Working:
    seller, buyer = trade.seats

    def capacity(sellers: Ints, buyers: Ints) -> Floats:
        struck = (sellers == seller.place) & (buyers == buyer.place)
        return np.where(struck, 0.0, trade.book.between("line_capacity", sellers, buyers))

    words = (
        f"{seller.name}'s other bids stay in the first sum, so its own asks help to set its price."
    )
    return _clarke(trade, words, "this one bid", trade.book.replace(line_capacity=capacity))


def _clarke(trade: Trade, words: str, what: str, without: OrderBook) -> Working:
    seller, sheet = trade.seats[0], trade.sheet()
    sheet.add(
        f"Supplying all buyers without {what} would cost",
        seller.clear(without).details["total_cost"],
    )
    sheet.subtract("With it, that costs", trade.outcome.details["total_cost"])
    sheet.result("So it saves the market")
    sheet.add(f"{seller.name}'s ask for this energy", trade.stated_worth(seller))
    return Working(words, seller, [sheet])


def _one_sided(trade: Trade) -> Working:
    sellers_host = "unsold_kwh" in trade.outcome.details
    host, bidder = trade.seats[:: 1 if sellers_host else -1]

    def source(price: float) -> tuple[str, float]:
        if own := trade.order_at(price, bidder.own):
            return own
        if dict(trade.rule).get("renewal"):
            return f"{bidder.name}'s new offer in that round", price
        if rival := trade.order_at(price, trade.book.is_sell == bidder.sells):
            return f"{rival[0]}, the runner-up", rival[1]
        return f"at which {host.name} just breaks even", price

    return Working(words_of(type(trade.rule)).gist, bidder, [_by_price(trade, bidder, source)])


def _continuous(trade: Trade) -> Working:
    seat = trade.seats[-1]
    ends = [end for fill in trade.fills for end in (fill.seller, fill.buyer)]

    def source(price: float) -> tuple[str, float]:
        whose, price = trade.order_at(price, np.isin(trade.book.owner, ends)) or ("an order", price)
        return f"{whose}, which was waiting", price

    words = "Orders arrive by lot. Each trade is at the price of the order that was waiting."
    return Working(words, seat, [_by_price(trade, seat, source)])


def _ama(trade: Trade) -> Working:
    (seller, buyer), sheet, quotes = trade.seats, trade.sheet(), bilateral.quotes_in(trade.outcome)
    assert quotes is not None
    how = _AMA_SHARES[dict(trade.rule)["payment"]]
    for fill, (ask, bid) in zip(trade.fills, quotes[of(trade.auctioned, trade.seats)], strict=True):
        least = fill.sent_kwh * ask + fill.line_charge
        gap, above = fill.kwh * bid - least, fill.paid - least
        share = above / gap if gap else 0
        sheet.product(fill.sent_kwh, ask, f"{seller.name}'s ask")
        if fill.line_charge:
            sheet.add("The line's charge", fill.line_charge)
        sheet.add(
            f"{share:z.4f} × {cents(gap)}, the gap to {buyer.name}'s bid of {cents(bid)}: {how}",
            above,
        )
    mean = cents(trade.outcome.details["mean_price"])
    words = f"Orders far from the mean price of {mean} are dropped, and the rest matched by size."
    return Working(words, buyer, [sheet])


def any_rule(trade: Trade) -> Working:
    """For a plug-in, of which only the outcome is known."""
    seat, told = trade.seats[-1], bilateral.trades_in(trade.outcome) is not None
    source = "the price that the rule set" if told else "its mean price; the rule tells only totals"
    return Working(
        words_of(type(trade.rule)).gist,
        seat,
        [_by_price(trade, seat, lambda price: (source, price))],
    )


def on_request(trade: Trade) -> Working:
    seat, sheet = trade.seats[-1], trade.sheet("On request")
    fills = listed(trade.requested[of(trade.requested, trade.seats)])
    kwh, money = (sum(measure(fill, seat) for fill in fills) for measure in (energy, amount))
    sheet.product(kwh, money / kwh, "the mean reward" + " after the lines' charge" * seat.sells)
    words = (
        "A buyer that runs short posts the smallest reward that draws enough energy. Its providers "
        "share the reward by what each delivers."
    )
    return Working(words, seat, [sheet])


def _by_price(trade: Trade, seat: Seat, source: Callable[[float], tuple[str, float]]) -> Worksheet:
    """A row for each price at which the seat traded, the most energy first."""
    sheet, kwh_at = trade.sheet(), dict[float, float]()
    for fill in trade.fills:
        price = round(amount(fill, seat) / energy(fill, seat), 10)
        kwh_at[price] = kwh_at.get(price, 0) + energy(fill, seat)
    ranked = sorted(kwh_at.items(), key=lambda item: -item[1])
    for price, kwh in ranked[:_PRICES_SHOWN]:
        whose, quoted = source(price)
        sheet.product(kwh, quoted, whose)
    if rest := ranked[_PRICES_SHOWN:]:
        sheet.add(f"At {count(len(rest), 'more price')}", sum(price * kwh for price, kwh in rest))
    return sheet
