"""What a phone tells its student about the role and the rule. None of it is private."""

from functools import lru_cache

from wattbid._words import listed, plain
from wattbid.classroom.clearing import Auction, Order
from wattbid.classroom.games import LARGE, Side
from wattbid.classroom.rounds import Place, Round
from wattbid.mechanisms import MECHANISMS

_CROSSING = "The lowest asks and the highest bids trade, as long as the bid covers the ask."
_MATCHING = "Each buyer is matched with one seller who can serve it whole, at the least total cost."
_BY_SELLERS = "In a random order, each seller sells to the highest bidders that are left."
_WHOLE = "In a random order, each seller takes the best bids that it can serve whole."
_ONE_PRICE = "the one price at which supply meets demand."
_FAIR = "a price drawn by lot between the seller's ask and the buyer's bid."
_WAITING = "the price of whichever of the two orders was waiting."
_MIDDLE = "the price halfway between the mean ask and the mean bid."
_LOCAL = "the price at which supply meets demand on your side of the line."
# For each rule: who trades, what a seller gets, and what a buyer pays.
_RULES = {
    "own-price": (_CROSSING, "exactly what you ask.", "exactly what you bid."),
    "uniform": (_CROSSING, _ONE_PRICE, _ONE_PRICE),
    "pay-as-bid": (
        "The lowest ask meets the highest bid, the next the next, while the bid covers the ask.",
        "your buyer's bid, not your ask. A lower ask meets a higher bid.",
        "exactly what you bid.",
    ),
    "vcg-double": (
        _CROSSING,
        "the highest ask with which you would still have sold.",
        "the lowest bid with which you would still have bought.",
    ),
    "trade-reduction": (
        f"{_CROSSING} The last seller and the last buyer are then left out.",
        "the ask of the seller who was left out.",
        "the bid of the buyer who was left out.",
    ),
    "nodal": (f"{_CROSSING} No line may be overloaded.", _LOCAL, _LOCAL),
    "mid-market": ("All who would not lose at the price share the trade.", _MIDDLE, _MIDDLE),
    "vcg": (
        _MATCHING,
        "your ask plus what the market would lose without you.",
        "what your seller gets, and never more than your bid.",
    ),
    "vcg-per-bid": (
        _MATCHING,
        "your ask plus what the market would lose if you could not serve that one buyer.",
        "what your seller gets, and never more than your bid.",
    ),
    "pma": (_BY_SELLERS, "your buyer's bid.", "exactly what you bid."),
    "cma": (
        "In a random order, each buyer buys from the cheapest sellers that are left.",
        "exactly what you ask.",
        "your seller's ask.",
    ),
    "first-price": (_WHOLE, "your buyer's bid.", "exactly what you bid."),
    "second-price": (
        _WHOLE,
        "the bid of the next best buyer, or your buyer's if that is lower or there is no other.",
        "the bid of the next best buyer, or your own if that is lower or there is no other.",
    ),
    "ama": ("Very high asks and very low bids are dropped. The rest are paired.", _FAIR, _FAIR),
    "continuous": (
        "Orders arrive in a random order, and each trades with the best one that is waiting.",
        _WAITING,
        _WAITING,
    ),
    "reward-game": (
        "In a random order, each buyer offers a reward. It needs at least three sellers.",
        "a share of the reward. The lower your ask, the more you deliver.",
        "the least reward that draws your energy, if that is within your bid.",
    ),
}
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
    """Who trades, what a seller gets and what a buyer pays. A plug-in has only its description."""
    if mechanism not in _RULES:
        return [MECHANISMS[mechanism].describe() if mechanism in MECHANISMS else "", "", ""]
    who, gets, pays = _RULES[mechanism]
    return [who, f"If you sell, you get {gets}", f"If you buy, you pay {pays}"]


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
    result = Auction(orders, mechanism, seed=0).results()[seat]
    market = f"Sellers ask {listed(_ASKS)}, and buyers bid {listed(_BIDS)}, for {size} kWh each."
    you = (
        f"You are the one who asks {_ASKS[0]}, and your cost is {value}."
        if sells
        else f"You are the one who bids {_BIDS[0]}, and a kWh is worth {value} to you."
    )
    if not result.kwh:
        return f"{market} {you} You do not trade, and earn nothing."
    money, worth = plain(abs(result.money)), plain(value * result.kwh)
    deal = f"{'sell' if sells else 'buy'} {plain(result.kwh)} kWh for {money} ct"
    sum_ = f"{money} − {worth}" if sells else f"{worth} − {money}"
    return f"{market} {you} You {deal}, and earn {sum_} = {plain(result.profit)} ct."
