"""A game: some auctions, in all of which each player must bid by the same rule."""

from collections.abc import Mapping, Sequence
from math import ceil, log10
from typing import NamedTuple

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH, Floats, Ints
from wattbid.agents.strategies.learned_rules import Bids, quoted
from wattbid.experiments.incentives.auction import Auction
from wattbid.mechanisms.base import Mechanism
from wattbid.mechanisms.books.orders import OrderBook, with_amounts
from wattbid.mechanisms.books.partition import split_by
from wattbid.mechanisms.common.optimum import best_gains

type Player = tuple[str, bool]
"""An agent's id, and whether it sells. A home learns to sell and to buy apart."""

_OUTLYING_KWH, _OUTLYING_SPANS = 0.02, 2
_DIGITS = 5  # of a learned price, counted from the first digit of the true prices' range


class Tries(NamedTuple):
    """Other bids, an entry for each. Those with the same `turn` are made together."""

    player: Ints
    bids: Bids
    turn: Ints


class _Seats(NamedTuple):
    """In one auction: each order's player, each player's `place` or −1, and its `rows`, padded."""

    player_of: Ints
    place: Ints
    rows: Ints


class Contest:
    """Arrays have an entry for each of `players`.

    A player's `usual_price` is its keenest true one, unless it is `known` from an earlier contest.
    `stake` shares out the gains that an auction could bring by the energy that each could trade.
    """

    def __init__(
        self, rule: Mechanism, auctions: Sequence[Auction], known: Mapping[Player, float]
    ) -> None:
        self.auctions = auctions
        keenest: dict[Player, float] = {}
        for order in (order for each in auctions for order in each.truth):
            player = order.id, order.side == "sell"
            keener = min if player[1] else max
            keenest[player] = keener(keenest.get(player, order.price), order.price)
        usual = keenest | dict(known)
        # By id, so that the order of a book's rows changes nothing.
        self.players, self._replays = sorted(usual), [each.replays(rule) for each in auctions]
        self.sells = np.array([sells for _, sells in self.players])
        self._seats = [self._seats_in(each.truth) for each in auctions]
        prices = np.concatenate([*(each.truth.price for each in auctions), list(usual.values())])
        low, high = np.clip([prices.min(), prices.max()], *_without_outliers(auctions)).tolist()
        self.price_range, self.price_span = (low, high), high - low or abs(low) or 1.0
        self.decimals = _DIGITS - ceil(log10(self.price_span))
        rounded = {player: round(price, self.decimals) for player, price in keenest.items()}
        self.usual_price = np.array([known.get(p, rounded.get(p)) for p in self.players], float)
        size = np.mean([self._sizes(number) for number in range(len(auctions))], axis=0)
        plain = (with_amounts(each.truth, each.truth.kwh, each.truth.price) for each in auctions)
        gains = float(np.mean([best_gains(book) for book in plain]))
        self.stake: Floats = size * gains / max(size.sum(), NEGLIGIBLE_KWH)

    @property
    def allows_overruns(self) -> bool:
        return self.auctions[0].overrun_worth is not None

    def reports(self, auction: int, plays: Bids) -> tuple[Floats, Floats]:
        """The kWh and prices as [play, order], from bids as [play, player]."""
        player = self._seats[auction].player_of
        bids, rows = plays.at(slice(None), player), np.arange(len(player))
        return quoted(self.auctions[auction].truth, rows, bids, self.usual_price[player])

    def gains(self, auction: int, plays: Bids, seeds: Ints, tries: Tries) -> Floats:
        """[play, try]: what each try's player gains by it, while the others keep to the play.

        A try meets the same lot as the play does, so that the difference between them is precise.
        """
        held, seats = self.auctions[auction], self._seats[auction]
        present = np.flatnonzero(seats.place[tries.player] >= 0)
        player, bids = tries.player[present], tries.bids.at(present, None)
        place, rows = seats.place[player], seats.rows[player]
        turns, turn = np.unique(tries.turn[present], return_inverse=True)
        # Each play has a copy of the book to itself, and then one for each turn.
        width = 1 + len(turns)
        first = width * np.arange(len(seeds))[:, None]
        kwh, price = (each.repeat(width, axis=0) for each in self.reports(auction, plays))
        own = (first + 1 + turn)[:, :, None], rows
        kwh[own], price[own] = quoted(held.truth, rows, bids, self.usual_price[player, None])
        tried, kept = self._replays[auction].utilities(
            *held.stated(kwh, price),
            seeds.repeat(width),
            np.array(np.broadcast_arrays(first + 1 + turn, first)),
            place,
        )
        gains = np.zeros((len(seeds), len(tries.player)))
        gains[:, present] = tried - kept
        return gains

    def _seats_in(self, truth: OrderBook) -> _Seats:
        number = {player: place for place, player in enumerate(self.players)}
        player_of = np.array([number[order.id, order.side == "sell"] for order in truth])
        place = np.full(len(number), -1)
        place[player_of] = truth.owner
        own_rows = split_by(player_of, len(number))
        width = max(map(len, own_rows))
        return _Seats(player_of, place, np.array([np.resize(each, width) for each in own_rows]))

    def _sizes(self, auction: int) -> Floats:
        """Each player's kWh, but no more than the other side has in all."""
        truth, place = self.auctions[auction].truth, self._seats[auction].place
        return np.where(place >= 0, np.minimum(truth.total_kwh, _facing_kwh(truth))[place], 0.0)


def _facing_kwh(book: OrderBook) -> Floats:
    """For each participant, all that the other side has."""
    demand, supply = np.bincount(book.is_sell, book.kwh, 2)
    return np.where(book.sells, demand, supply)


def _without_outliers(auctions: Sequence[Auction]) -> tuple[float, float]:
    """Limits far around the prices that matter. A stray one would make all grids too coarse."""
    books = [each.truth for each in auctions]
    sells, price = (
        np.concatenate([b.is_sell for b in books]),
        np.concatenate([b.price for b in books]),
    )
    # A seller with far more than anyone wants counts only for what it could sell.
    kwh = np.concatenate([np.minimum(b.kwh, _facing_kwh(b)[b.owner]) for b in books])
    low, high = (
        float(np.quantile(price[side], share, weights=kwh[side], method="inverted_cdf"))
        for side, share in ((sells, _OUTLYING_KWH), (~sells, 1 - _OUTLYING_KWH))
    )
    room = _OUTLYING_SPANS * (high - low)
    return (low - room, high + room) if room > 0 else (-np.inf, np.inf)
