"""The bots of an open auction, which quote at a person's pace."""

import asyncio
from contextlib import suppress
from functools import partial

import numpy as np

from wattbid.agents.strategies.crowd import Crowd
from wattbid.classroom.human_bots import PEOPLE, as_typed, people_in
from wattbid.classroom.open_auction import OTHER_SIDE, OpenAuction
from wattbid.classroom.room import Room
from wattbid.classroom.store import Live, Store
from wattbid.errors import InputError

_LOOK_EVERY_SECONDS = 0.2


class _Seats:
    """The crowd's people in one round's seats."""

    def __init__(self, crowd: Crowd, auction: OpenAuction, rng: np.random.Generator) -> None:
        self._crowd, self._trades_heard = crowd, 0
        self._sells = np.array([place.side == "sell" for place in auction.places])
        self._limit = np.array([place.value for place in auction.places], float)
        self._who = people_in(auction)
        self._waiting = np.ones(len(self._who), bool)
        crowd.begin_round(self._who, rng)

    def __len__(self) -> int:
        return len(self._who)

    def listen(self, auction: OpenAuction) -> None:
        for deal in auction.deals[self._trades_heard :]:
            pair = [deal.seller, deal.buyer]
            self._crowd.hear(self._who[self._waiting], deal.price)
            self._crowd.traded(self._who[pair], deal.second / auction.length)
            self._waiting[pair] = False
        self._trades_heard = len(auction.deals)

    def end_round(self) -> None:
        left = self._waiting
        self._crowd.left_out(self._who[left], self._sells[left], self._limit[left])

    def pause(self, seat: int, rng: np.random.Generator) -> float:
        return float(self._crowd.pause(self._who[[seat]], rng)[0])

    def price(self, auction: OpenAuction, seat: int, second: float) -> float:
        self.listen(auction)
        rivals = auction.standing(OTHER_SIDE[auction.places[seat].side])
        best = rivals[0].price if rivals else np.nan
        own = self._who[[seat]], self._sells[[seat]], self._limit[[seat]]
        [price] = self._crowd.quote(*own, second / auction.length, np.array([best]))
        return best if price == best else as_typed(price)


class Bots:
    """Those of a room's last round, from now on. Each knows its own value and the board.

    Nothing of them is stored. They learn the room's earlier trades again.
    """

    def __init__(self, room: Room) -> None:
        self._number, self._rng = len(room.rounds), np.random.default_rng()
        *earlier, current = room.open_series(self._number)
        nature = np.random.default_rng(room.bots_seed)
        crowd = Crowd(PEOPLE, nature)
        for past in earlier:
            seats = _Seats(crowd, past, nature)
            seats.listen(past)
            seats.end_round()
        self._seats = _Seats(crowd, current, nature)
        pauses = (self._seats.pause(seat, self._rng) for seat in range(len(self._seats)))
        self._next = [current.second + pause for pause in pauses]

    def auction_in(self, room: Room) -> OpenAuction | None:
        """Theirs, while it is open and has the seats that they know."""
        auction = room.open
        if len(room.rounds) != self._number or not isinstance(auction, OpenAuction):
            return None
        return auction if len(auction.places) == len(self._seats) else None

    def first_due(self, auction: OpenAuction, until: float) -> int | None:
        due = (seat for seat in auction.bots if self._next[seat] < until)
        waiting = [seat for seat in due if not auction.deal_of(seat)]
        return min(waiting, key=lambda seat: self._next[seat], default=None)

    def play(self, room: Room, to_the_end: bool = False) -> None:
        """Each whose turn has come quotes, in the order of their turns."""
        if not (auction := self.auction_in(room)):
            return
        until = auction.length if to_the_end else auction.second
        while (seat := self.first_due(auction, until)) is not None:
            second = self._next[seat]
            auction.post(seat, self._seats.price(auction, seat, second), second)
            self._next[seat] += self._seats.pause(seat, self._rng)


def keep_bots_trading(store: Store, live: Live) -> None:
    """Whoever looks at an open auction sets its bots going, so they outlast a restart."""
    if isinstance(live.room.open, OpenAuction):
        live.keep_running("bots", partial(_trade, store))


async def _trade(store: Store, live: Live) -> None:
    bots = None
    while isinstance(live.room.open, OpenAuction) and live.room.seconds_left:
        if not bots or not bots.auction_in(live.room):
            bots = Bots(live.room)
        if bots.first_due(live.room.open, live.room.open.second) is not None:
            # A quote that could not be saved was never seen.
            with suppress(InputError):
                await store.change(live, bots.play)
        await asyncio.sleep(_LOOK_EVERY_SECONDS)
