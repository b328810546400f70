"""What every strategy does, and what it gets to know."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import ClassVar

import numpy as np

from wattbid._arrays import Bools, Floats, Ints
from wattbid._settings import Named
from wattbid.errors import InputError
from wattbid.mechanisms.books.orders import Order, OrderBook


@dataclass(frozen=True, eq=False, kw_only=True)
class Feedback:
    """An auction's results, with an entry for each of a strategy's agents that had an order.

    Args:
        truth, report: Those agents' own true and reported orders.
        owner: For each entry, the agent's position in those books' `ids`.
        kwh: What it sold or bought locally.
        money: What it received (positive) or paid (negative) for that.
        utility: Its gain, at its true cost or value.
        market_price: What buyers paid per kWh in its market, or NaN if none did. That is public.
        replay: `replay(entry, prices)` gives the utility that an agent would have had with other
            prices for its orders. Only a strategy that declares `replays` gets it.
    """

    truth: OrderBook
    report: OrderBook
    owner: Ints
    kwh: Floats
    money: Floats
    utility: Floats
    market_price: Floats
    replay: Callable[[int, Floats], float] | None = None

    @property
    def ids(self) -> list[str]:
        """For each entry, the agent's id."""
        return [self.truth.ids[owner] for owner in self.owner.tolist()]

    @property
    def sells(self) -> Bools:
        """For each entry, whether the agent was a seller."""
        return self.truth.sells[self.owner]


@dataclass(frozen=True, eq=False, kw_only=True)
class Observation:
    """What a strategy's agents know before they quote. Arrays have an entry for each of `ids`.

    Args:
        time: The local time at which the step begins.
        ids: Those of its agents that have an order, or some of one left.
        stored_kwh: The charge of each one's battery, or 0.
        battery_kwh: The capacity of that battery, or 0.
        quote: Which of the step's quotes comes now, from 1.
        quotes: How many the step has. That is the setting `quotes`.
        best_bid, best_ask: The best quotes that the step's last auction left open in each one's
            market, or NaN.
        trades: For each one, its market's trades so far in this step, as an array with the columns
            kWh and price per kWh. It has a row for each auction and buyer who got something.
    """

    time: datetime
    ids: list[str]
    stored_kwh: Floats
    battery_kwh: Floats
    quote: int = 1
    quotes: int = 1
    best_bid: Floats = field(default_factory=lambda: np.zeros(0))
    best_ask: Floats = field(default_factory=lambda: np.zeros(0))
    trades: Sequence[Floats] = ()


class Strategy(Named):
    """Turns true orders into reported ones.

    To write one, subclass this, give it a `name`, and override `bid` to handle one order at a time,
    or `report` to handle all in one call. Its annotated fields are its settings, as in pydantic.
    Attributes that begin with an underscore can hold what it learns; each run has its own copy. Set
    the class attribute `replays` to True to be given `Feedback.replay`.

    Args:
        **settings: Values for its fields.
    """

    replays: ClassVar[bool] = False

    def before_bidding(self, observation: Observation) -> None:
        """Learn the time, its agents' charge and the open quotes. It is called ahead of `report`.

        Args:
            observation: What those agents know, besides their orders.
        """

    def bid(self, order: Order, rng: np.random.Generator) -> Order | list[Order]:
        """Decide what to report of one order. By default it tells the truth.

        Args:
            order: A true order of one of its agents.
            rng: The only source of chance that it may use.

        Returns:
            The order to report, such as `order._replace(price=...)`. It may have another price and
            any quantity. A list splits it into several, on the same side.
        """
        return order

    def report(self, truth: OrderBook, rng: np.random.Generator) -> OrderBook:
        """Decide what to report of all its agents' orders. By default it calls `bid` for each.

        Args:
            truth: The true orders of this strategy's agents, and no others.
            rng: The only source of chance that it may use.

        Returns:
            A book with the same `ids`, such as `truth.replace(price=...)`. Each of those agents may
            have any orders on its own side. What it then cannot deliver or use is settled with the
            grid at its own tariffs.
        """
        answers = [self.bid(order, rng) for order in truth]
        parts = [each if isinstance(each, list) else [each] for each in answers]
        bids = [bid for part in parts for bid in part if isinstance(bid, Order)]
        if len(bids) < sum(map(len, parts)):
            raise InputError(
                "bid() must return an Order, such as order._replace(price=...), or a list of them."
            )
        rows = np.arange(len(parts)).repeat([len(part) for part in parts])
        return truth.select(rows, kwh=[b.kwh for b in bids], price=[b.price for b in bids])

    def learn(self, feedback: Feedback, rng: np.random.Generator) -> None:
        """Hear of an auction in which its agents had orders. A step has one for each of `quotes`.

        Args:
            feedback: Those agents' own orders and results, and their markets' prices.
            rng: The only source of chance that it may use.
        """
