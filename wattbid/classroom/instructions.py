"""What a phone tells its student about the role and the rule. None of it is private."""

from functools import lru_cache

import numpy as np

from wattbid._words import listed, plain
from wattbid.classroom.clearing import Auction, Order
from wattbid.classroom.games import LARGE, Side
from wattbid.classroom.rounds import Place, Round
from wattbid.mechanisms import MECHANISMS
from wattbid.mechanisms.base import words_of
from wattbid.mechanisms.words import Words, for_students

_PERIODS = {
    "morning": "It is morning. Demand is modest, and there is no sun yet.",
    "noon": "It is noon. The solar homes have more sun than anyone needs.",
    "evening": "It is evening. Demand is high, and the generators can only just meet it.",
}
_ASKS, _BIDS = (10, 14, 18, 26), (30, 22, 12)
_COST, _VALUE = 8, 33  # of the first seller and the first buyer


def instructions(round_: Round, place: Place) -> dict[str, str]:
    several = round_.terms.game == "electricity"
    who, gets, pays = rule_in_words(round_.mechanism)
    return {
        "situation": _situation(round_, place) if several else "",
        "goal": _goal(place),
        "rule": f"{who} {gets if place.side == 'sell' else pays}".strip(),
        "example": _example(round_.mechanism, place.side, 2 if several else 1),
    }


def rule_in_words(mechanism: str) -> list[str]:
    """Who trades, what a seller gets and what a buyer pays. Empty for a plug-in that is gone."""
    return for_students(words_of(MECHANISMS[mechanism]) if mechanism in MECHANISMS else Words())


def _situation(round_: Round, place: Place) -> str:
    words = _PERIODS[round_.terms.period]
    if place.role == LARGE:
        supply = sum(each.kwh for each in round_.places if each.side == "sell")
        words += f" You hold {place.kwh} of the {supply} kWh that could be offered."
    if round_.line_kwh:
        words += (
            f" You are in the {place.zone}. The line between the town and the fields carries at "
            f"most {round_.line_kwh} kWh."
        )
    return words


def _goal(place: Place) -> str:
    if place.side == "sell":
        words = "On each kWh that you sell, you earn what you get less your cost."
        return words + " You may offer fewer kWh than you have." * (place.kwh > 1)
    words = "On each kWh that you buy, you earn its worth less what you pay."
    return words + " You may bid for fewer kWh than you need." * (place.kwh > 1)


@lru_cache(maxsize=128)
def _example(mechanism: str, side: Side, size: int) -> str:
    """It is cleared by the rule itself, so it cannot disagree with it."""
    if mechanism not in MECHANISMS:
        return ""
    sells = side == "sell"
    orders = [Order("sell", ask, ask, size) for ask in _ASKS]
    orders += [Order("buy", bid, bid, size) for bid in _BIDS]
    seat, value = (0, _COST) if sells else (len(_ASKS), _VALUE)
    orders[seat] = orders[seat]._replace(value=value)
    auction = Auction(orders, mechanism, seed=0)
    result = auction.results()[seat]
    market = (
        f"Sellers ask {listed(_ASKS)} ct/kWh, and buyers bid {listed(_BIDS)}, for {size} kWh each."
    )
    you = (
        f"You are the one who asks {_ASKS[0]}, and your cost is {value}."
        if sells
        else f"You are the one who bids {_BIDS[0]}, and a kWh is worth {value} to you."
    )
    if not result.kwh:
        return f"{market} {you} You do not trade, and earn nothing."
    price, margin = plain(abs(result.money) / result.kwh), plain(result.profit / result.kwh)
    deal = f"You {'sell' if sells else 'buy'} {plain(result.kwh)} kWh at {price} ct/kWh"
    words = words_of(MECHANISMS[mechanism])
    reason = (words.seller_gets if sells else words.buyer_pays).rstrip(".")
    sum_ = f"{price} − {value}" if sells else f"{value} − {price}"
    sentences = [
        f"{deal}, which is {reason}." if reason else f"{deal}.",
        _what_moves_the_price(auction, orders, seat),
        f"You earn {sum_} = {margin} ct on each kWh.",
    ]
    return " ".join(filter(None, [market, you, *sentences]))


def _what_moves_the_price(auction: Auction, orders: list[Order], seat: int) -> str:
    setters = np.flatnonzero(auction.moved_by(np.eye(len(orders), dtype=bool))[:, seat])
    if len(setters) == len(orders):
        return "Every ask and bid moves that price."
    quotes = [
        f"{'your' if n == seat else 'the'} {'ask' if orders[n].side == 'sell' else 'bid'} of "
        f"{orders[n].bid}"
        for n in setters
    ]
    return f"Here that price is set by {listed(quotes)}." if quotes else ""
