"""Bots that make their sealed bids as the strategy `human` does."""

from collections.abc import Sequence

import numpy as np

from wattbid._arrays import Ints, random_stream
from wattbid.agents.strategies.base import Feedback
from wattbid.agents.strategies.human import Human
from wattbid.classroom.rounds import Round
from wattbid.classroom.terms import HIGHEST_BID, MOST_SEATS
from wattbid.classroom.totals import totals_of
from wattbid.mechanisms.books.orders import OrderBook

PEOPLE = 2 * MOST_SEATS
_IDS = tuple(map(str, range(PEOPLE)))


def send_human_bids(rounds: Sequence[Round], seed: int) -> None:
    """For the last round's bots. Nothing of them is stored: they learn the earlier ones again."""
    *earlier, current = rounds
    people, rng = Human(), random_stream(seed, "bots")
    for past in earlier:
        truth = _true_book(past)
        rows = [(p.result.kwh, p.result.money, p.result.profit) for p in past.places if p.result]
        kwh, money, utility = np.array(rows).T
        price = totals_of(past, kwh, money)["price"]
        # Like the students, they know that noon's price says nothing of the evening's.
        if price is None or past.terms.market != current.terms.market:
            price = np.nan
        feedback = Feedback(
            truth=truth,
            report=people.report(truth, rng),
            owner=truth.owner,
            kwh=kwh,
            money=money,
            utility=utility,
            market_price=np.full(len(kwh), price),
        )
        people.learn(feedback, rng)
    prices = people.report(_true_book(current), rng).price
    for seat in current.bots:
        bot = current.places[seat]
        bot.report(as_typed(prices[seat]), bot.kwh)


def people_in(round_: Round) -> Ints:
    """A number for each seat. It follows the side, so a bot keeps its role when the seats swap."""
    sells = np.array([place.side == "sell" for place in round_.places])
    return np.where(sells, 2 * sells.cumsum() - 1, 2 * (~sells).cumsum() - 2)


def as_typed(price: float) -> float:
    """In tenths of a cent. Values are whole cents, so this never turns a gain into a loss."""
    return min(round(float(price), 1), HIGHEST_BID)


def _true_book(round_: Round) -> OrderBook:
    places = round_.places
    sells = np.array([place.side == "sell" for place in places])
    kwh, value = np.array([(place.kwh, place.value) for place in places], float).T
    return OrderBook(_IDS, people_in(round_), sells, kwh, value)
