"""One round of a room: its seats, their bids, and its closing."""

import secrets
from time import time
from typing import Self

from pydantic import BaseModel, Field

from wattbid.classroom.bots import Prospects, prospects
from wattbid.classroom.clearing import Auction, Order, Result
from wattbid.classroom.games import Side, Trader, Zone, line_kwh, traders
from wattbid.classroom.terms import HIGHEST_BID, Terms
from wattbid.errors import InputError
from wattbid.readers.numbers import parse_number


class Place(BaseModel):
    """One seat in one round. Without a `student` a bot has it.

    It has `kwh` to trade, each worth `value`. `stated_kwh` is set if it put in fewer.
    """

    side: Side
    value: int
    kwh: int = 1
    role: str = ""
    zone: Zone = "town"
    student: int | None = None
    bid: float | None = None
    stated_kwh: float | None = None
    result: Result | None = None

    def model_post_init(self, _: object) -> None:
        self.role = self.role or ("seller" if self.side == "sell" else "buyer")

    @classmethod
    def drawn(cls, trader: Trader) -> "Place":
        value = secrets.choice(range(trader.low, trader.high + 1))
        return cls(value=value, **trader._asdict())

    @property
    def order(self) -> Order:
        return Order(self.side, self.value, self.bid, self.kwh, self.stated_kwh, self.zone)

    def gain_at(self, price: float) -> float:
        """On a kWh."""
        return price - self.value if self.side == "sell" else self.value - price

    def read_bid(self, typed_price: str, typed_kwh: str | None) -> tuple[float, float]:
        price = _number(typed_price, "That is not a number. Type a price such as 18 or 18.5.")
        if not 0 <= price <= HIGHEST_BID:
            raise InputError(f"Bid from 0 to {HIGHEST_BID} cents.")
        advice = f"Type an amount from 0 to {self.kwh} kWh."
        kwh = self.kwh if typed_kwh is None else _number(typed_kwh, advice)
        if not 0 <= kwh <= self.kwh:
            raise InputError(advice)
        return round(price, 2) + 0.0, round(kwh, 2) + 0.0

    def report(self, price: float, kwh: float) -> None:
        self.bid, self.stated_kwh = price, None if kwh >= self.kwh else kwh


class Round(BaseModel):
    """`closes_at` is in seconds since 1970. `seed` decides the mechanism's draws."""

    mechanism: str
    terms: Terms = Terms()
    places: list[Place] = Field(default_factory=list)
    line_kwh: int | None = None
    closes_at: float | None = None
    closed: bool = False
    seed: int = 0
    best_gains: float = 0.0

    @classmethod
    def opened(cls, mechanism: str, terms: Terms, seats: int, first_sells: bool) -> Self:
        return cls(
            mechanism=mechanism,
            terms=terms,
            places=cls.drawn(traders(terms, seats, first_sells)),
            line_kwh=line_kwh(terms, seats),
            closes_at=terms.seconds and time() + terms.seconds,
        )

    @staticmethod
    def drawn(traders: list[Trader]) -> list[Place]:
        return [Place.drawn(each) for each in traders]

    @property
    def bots(self) -> list[int]:
        """Their seats."""
        return [seat for seat, place in enumerate(self.places) if place.student is None]

    @property
    def seconds_left(self) -> float | None:
        return None if self.closed or self.closes_at is None else max(self.closes_at - time(), 0)

    @property
    def first_sells(self) -> bool:
        return self.places[0].side == "sell"

    def draft(self) -> Self:
        return self.model_copy(update={"places": [place.model_copy() for place in self.places]})

    def seat_of(self, student: int) -> int | None:
        return next((n for n, place in enumerate(self.places) if place.student == student), None)

    def keeps_values_of(self, last: "Round") -> bool:
        return self.terms.roles == "same" and self.terms.market == last.terms.market

    def take_bid(self, seat: int, typed_price: str, typed_kwh: str | None) -> None:
        place = self.places[seat]
        place.report(*place.read_bid(typed_price, typed_kwh))

    def vacate(self, seat: int) -> None:
        place = self.places[seat]
        place.student = place.bid = place.stated_kwh = None

    def seat(self, student: int) -> None:
        """In a bot's place, or else in a new one."""
        if not self.bots:
            more = traders(self.terms, len(self.places) + 1, self.first_sells)
            self.places.append(Place.drawn(more[-1]))
        self.places[self.bots[0]].student = student

    def auction(self) -> Auction:
        return Auction([p.order for p in self.places], self.mechanism, self.seed, self.line_kwh)

    def bots_prospects(self) -> dict[str, Prospects]:
        if self.terms.bots != "strategic" or not self.bots:
            return {}
        return prospects(self.mechanism, self.terms.market, len(self.places), self.first_sells)

    def close(self) -> None:
        """A student who has sent no bid sits the round out. Human bots have sent theirs."""
        expected, self.seed = self.bots_prospects(), secrets.randbits(32)
        for bot in (p for p in self.places if p.student is None and p.bid is None):
            lie = expected and expected[bot.role].best_report(bot.side == "sell", bot.value)
            bot.report(*lie or (bot.value, bot.kwh))
        auction = self.auction()
        for place, result in zip(self.places, auction.results(), strict=True):
            place.result = result
        self.best_gains, self.closed = auction.best_gains(), True


def _number(typed: str, refusal: str) -> float:
    if (number := parse_number(typed.replace(",", "."), ".")) is None:
        raise InputError(refusal)
    return number
