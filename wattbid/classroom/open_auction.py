"""A round of the open auction: quotes stand for all to see, and trade as soon as they cross."""

import secrets
from typing import Literal, Self

from pydantic import BaseModel, Field

from wattbid._words import plain
from wattbid.classroom.clearing import Result
from wattbid.classroom.games import Side, Trader
from wattbid.classroom.rounds import Place, Round
from wattbid.errors import InputError

OTHER_SIDE: dict[Side, Side] = {"buy": "sell", "sell": "buy"}
QUOTE: dict[Side, str] = {"buy": "bid", "sell": "ask"}


class Quote(BaseModel, frozen=True):
    """`number` counts the round's quotes, so it tells nothing of who made this one."""

    number: int
    seat: int
    price: float


class Deal(BaseModel, frozen=True):
    """A trade of 1 kWh between two seats, so many seconds into the round."""

    seller: int
    buyer: int
    price: float
    second: float


class OpenAuction(Round):
    """`quotes` has those that stand, by seat. A place's `bid` is the last that it made."""

    mechanism: Literal["continuous"]
    quotes: dict[int, Quote] = Field(default_factory=dict)
    deals: list[Deal] = Field(default_factory=list)
    quotes_made: int = 0

    @staticmethod
    def drawn(traders: list[Trader]) -> list[Place]:
        """Each side's values are spread evenly over its range, and dealt at random."""
        places, chance = [Place.drawn(each) for each in traders], secrets.SystemRandom()
        for trader in set(traders):
            alike = [place for place in places if place.side == trader.side]
            chance.shuffle(alike)
            width = trader.high - trader.low + 1
            for rung, place in enumerate(alike):
                place.value = trader.low + (rung * width + chance.randrange(width)) // len(alike)
        return places

    @property
    def length(self) -> int:
        return self.terms.seconds or 0

    @property
    def second(self) -> float:
        """Since the round began."""
        return self.length - (self.seconds_left or 0)

    def draft(self) -> Self:
        draft = super().draft()
        draft.quotes, draft.deals = dict(self.quotes), list(self.deals)
        return draft

    def deal_of(self, seat: int) -> Deal | None:
        return next((deal for deal in self.deals if seat in (deal.seller, deal.buyer)), None)

    def standing(self, side: Side) -> list[Quote]:
        """The best first, and of equal ones the earlier."""
        sign = 1 if side == "sell" else -1
        own = (quote for quote in self.quotes.values() if self.places[quote.seat].side == side)
        return sorted(own, key=lambda quote: (sign * quote.price, quote.number))

    def post(self, seat: int, price: float, second: float) -> None:
        """It replaces the seat's quote. If it reaches the best opposite one, they trade at that."""
        place = self._yet_to_trade(seat)
        if place.gain_at(price) < 0:
            limit = "costs" if place.side == "sell" else "is worth to"
            raise InputError(
                f"At {plain(price)} you would lose money: {place.value} ct is what the kWh "
                f"{limit} you."
            )
        if seat in self.quotes and self.quotes[seat].price == price:
            return  # it keeps its place in the queue
        self.quotes.pop(seat, None)
        self.quotes_made += 1
        place.bid = price
        sells, rivals = place.side == "sell", self.standing(OTHER_SIDE[place.side])
        if not rivals or (price > rivals[0].price if sells else price < rivals[0].price):
            self.quotes[seat] = Quote(number=self.quotes_made, seat=seat, price=price)
            return
        taken = self.quotes.pop(rivals[0].seat)
        seller, buyer = (seat, taken.seat) if sells else (taken.seat, seat)
        second = max([round(second, 2), *(deal.second for deal in self.deals)])
        self.deals.append(Deal(seller=seller, buyer=buyer, price=taken.price, second=second))

    def accept(self, seat: int, number: int) -> None:
        """Only if that very quote still stands, so that nobody gets a worse price than it saw."""
        side = OTHER_SIDE[self._yet_to_trade(seat).side]
        wanted = next((quote for quote in self.standing(side) if quote.number == number), None)
        if not wanted:
            raise InputError(
                f"Too late: that {QUOTE[side]} was just taken or changed. You have not traded."
            )
        self.post(seat, wanted.price, self.second)

    def withdraw(self, seat: int) -> None:
        self._yet_to_trade(seat)
        self.quotes.pop(seat, None)

    def take_bid(self, seat: int, typed_price: str, typed_kwh: str | None) -> None:
        price, kwh = self.places[seat].read_bid(typed_price, typed_kwh)
        if kwh != 1:
            raise InputError("In the open auction, every quote is for 1 kWh.")
        self.post(seat, price, self.second)

    def seat(self, student: int) -> None:
        """A bot that has traded keeps its seat. If all have, the student waits a round."""
        bots = self.bots
        if not bots:
            super().seat(student)
        elif free := [seat for seat in bots if not self.deal_of(seat)]:
            self.vacate(free[0])
            self.places[free[0]].student = student

    def vacate(self, seat: int) -> None:
        super().vacate(seat)
        self.quotes.pop(seat, None)

    def competitive_prices(self) -> tuple[int, int]:
        """The lowest and the highest price at which true supply meets true demand."""
        ladder = sorted(place.value for place in self.places)
        buyers = sum(place.side == "buy" for place in self.places)
        # At such a price there is a seller below it for each buyer above it.
        return ladder[buyers - 1], ladder[buyers]

    def yardsticks(self) -> list[float]:
        """What each seat would earn at the middle of the competitive prices."""
        fair = sum(self.competitive_prices()) / 2
        return [max(place.gain_at(fair), 0) for place in self.places]

    def move_to_a_seat_that_gains(self, seat: int) -> None:
        """For one who plays alone, and might else keep a value that never trades."""
        if gaining := [n for n, gain in enumerate(self.yardsticks()) if gain > 0]:
            old, new = self.places[seat], self.places[secrets.choice(gaining)]
            old.student, new.student = new.student, old.student

    def close(self) -> None:
        yardsticks = self.yardsticks()
        for seat, place in enumerate(self.places):
            deal, sells = self.deal_of(seat), place.side == "sell"
            place.result = Result(
                kwh=1 if deal else 0,
                money=(deal.price if sells else -deal.price) if deal else 0,
                profit=place.gain_at(deal.price) if deal else 0,
                truthful_profit=yardsticks[seat],
                sold_to={deal.buyer: 1} if deal and sells else {},
            )
        self.best_gains = sum(yardsticks)
        self.quotes, self.closed = {}, True

    def _yet_to_trade(self, seat: int) -> Place:
        if deal := self.deal_of(seat):
            raise InputError(f"You have traded already, at {plain(deal.price)} ct/kWh.")
        return self.places[seat]
