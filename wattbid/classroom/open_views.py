"""What phones and the projector are told of an open auction. No quote or trade has a name."""

from typing import Any

from wattbid.classroom.games import Side
from wattbid.classroom.open_auction import OpenAuction

OPEN_RULES = [
    "Post a price and change it as you like, or accept the best one from the other side.",
    "A bid and an ask that meet trade at once, at the price of the one that was waiting.",
    "Each can trade 1 kWh in a round, and never at a loss.",
]
_GOALS = {
    "sell": "If you sell, you earn the price less your cost. If you do not, you earn nothing.",
    "buy": "If you buy, you earn the kWh's worth less the price. If you do not, you earn nothing.",
}
_EXAMPLES = {
    "sell": "Your cost is 8 ct/kWh, and the best bid is 11. Accept it, and you sell at 11 ct/kWh "
    "and earn 11 − 8 = 3 ct. Or ask 14, and hope that a buyer accepts before the time is up.",
    "buy": "A kWh is worth 14 ct to you, and the best ask is 11. Accept it, and you buy at "
    "11 ct/kWh and earn 14 − 11 = 3 ct. Or bid 8, and hope that a seller accepts before the time "
    "is up.",
}


def open_instructions(side: Side) -> dict[str, str]:
    rule = " ".join(OPEN_RULES)
    return {"situation": "", "goal": _GOALS[side], "rule": rule, "example": _EXAMPLES[side]}


def board(auction: OpenAuction, depth: int) -> dict[str, Any]:
    """The best quotes, each a price and the number to accept it by, and the trades so far."""
    bids, asks = (
        [[quote.price, quote.number] for quote in auction.standing(side)[:depth]]
        for side in ("buy", "sell")
    )
    return {"bids": bids, "asks": asks, "trades": trades(auction)}


def trades(auction: OpenAuction) -> list[list[float]]:
    """The second and the price of each."""
    return [[deal.second, deal.price] for deal in auction.deals]


def own_trading(auction: OpenAuction, seat: int) -> dict[str, Any]:
    quote, deal = auction.quotes.get(seat), auction.deal_of(seat)
    return {
        "quote": [quote.price, quote.number] if quote else None,
        "traded_at": deal.price if deal else None,
    }
