"""The other bids that learners try in a round, and who may try at the same time."""

from typing import NamedTuple

import numpy as np

from wattbid._arrays import Floats, Ints
from wattbid.experiments.incentives.learned.ladders import RUNGS

_NEAREST, _FARTHEST = 0.3, 12  # rungs from a player's own price
_LEAST_PROMISE = 0.2  # so that no factor is given up
_FEWEST_SEATS, _MOST_TURNS = 12, 25


class Probes(NamedTuple):
    """A player tries prices `anywhere` and `near` its own, and `resized` of those again at each of
    a few other `factors` on its quantity.

    Small players share a turn, up to the share `crowd` of all stakes. They hardly move each other's
    results, and it saves most of the work.
    """

    anywhere: int
    near: int
    factors: int
    resized: int
    crowd: float

    @property
    def tries(self) -> int:
        return self.anywhere + self.near + self.factors * self.resized

    def drawn(
        self, place: Floats, factor: Ints, promise: Floats, rng: np.random.Generator
    ) -> tuple[Floats, Ints]:
        """Places on the ladders and numbers of factors, as [player, try].

        Each one's own `place` and `factor` come first. The other factors are drawn by `promise`,
        which has a column for each but the true quantity.
        """

        def spread(count: int) -> Floats:
            return (np.arange(count) + rng.random((len(place), 1))) / count

        below, above = (
            _NEAREST * (_FARTHEST / _NEAREST) ** spread(self.near // 2) for _ in range(2)
        )
        near = np.hstack([place - below[:, 1:], place + above]).clip(0, RUNGS - 1)
        anywhere = spread(self.anywhere) * (RUNGS - 1)
        places = np.hstack([place, rng.permuted(np.hstack([near, anywhere]), axis=1)])
        waits = rng.exponential(size=promise.shape) / (promise + _LEAST_PROMISE)
        waits[factor[:, None] == 1 + np.arange(waits.shape[1])] = 0
        factors = 1 + waits.argsort()[:, : self.factors].repeat(self.resized, axis=1)
        again = np.tile(places[:, : self.resized], self.factors)
        return np.hstack([places, again]), np.hstack([np.zeros(places.shape, np.intp), factors])


def turns_of(stake: Floats, crowd: float) -> Ints:
    """For each player, a number that it shares with others as long as they are small together."""
    turn, turns, room, seats = np.zeros(len(stake), np.intp), 0, 0.0, 0
    for player in stake.argsort(kind="stable").tolist():
        if stake[player] > room or not seats:
            turns, room = turns + 1, crowd * stake.sum()
            seats = max(_FEWEST_SEATS, len(stake) // _MOST_TURNS)
        turn[player], room, seats = turns - 1, room - stake[player], seats - 1
    return turn


def in_turn(count: int, draws: int, rng: np.random.Generator) -> Ints:
    """Draws from so many, of which none comes up again before all have."""
    passes = np.tile(np.arange(count), (-(-draws // count), 1))
    return rng.permuted(passes, axis=1).ravel()[:draws]
