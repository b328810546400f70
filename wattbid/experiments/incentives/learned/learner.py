"""Learning without regret, by the rule called Hedge.

In each round the players meet in one of their auctions. Each finds out what some other bids would
have gained it, and in the next round favours the bids that would have gained most so far.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from wattbid._arrays import Floats, Ints
from wattbid.agents.strategies.learned_rules import Bids
from wattbid.experiments.incentives.learned.contest import Contest, Player, Tries
from wattbid.experiments.incentives.learned.ladders import RUNGS, Ladders, on_rungs
from wattbid.experiments.incentives.learned.lesson import Lesson, bids_for, for_players
from wattbid.experiments.incentives.learned.probes import Probes, in_turn, turns_of
from wattbid.experiments.incentives.starts import Start, first_prices

FACTORS = np.array([1, 0.9, 0.8, 0.7, 0.6, 0.5, 0.35, 0.2, 1.25, 2, 4])
"""On quantity. Those above 1 are left out where nobody may trade more than it has."""

_FIRST_TEMPERATURE = 0.02
_WARMER_FOR_PROBES = 4
_ROUNDS_AT_THE_START = 4
_TRUE_PRICE_ODDS, _LOSS_ODDS, _OTHER_KWH_ODDS = np.log([20, 0.2, 0.05])


class Temper(NamedTuple):
    """How a player weighs what it has seen.

    A round weighs by its number to the power `recency`. The latest `recent_rounds` count once more,
    at the weight `optimism`, which damps cycles of undercutting. In the end, bids that gain within
    `temperature` of the best, as a share of the player's stake, are played about as often. A lie
    must gain about as much to be preferred, so one to whom it is all the same stays near the truth.
    """

    recency: float
    recent_rounds: int
    optimism: float
    temperature: float


class Learner:
    """The players of one market and time of day. It goes on learning as their auctions change."""

    def __init__(self, start: Start, rounds: int, temper: Temper, rng: np.random.Generator) -> None:
        self.rounds, self._temper, self._rng = rounds, temper, rng
        self.usual: dict[Player, float] = {}
        # The mean gain at each rung with the true quantity, and then what each other factor adds.
        self._scores = np.zeros((0, len(FACTORS), RUNGS))
        self._weights = np.zeros((0, len(FACTORS)))
        self._ladders = Ladders(np.zeros((0, RUNGS)), np.zeros(0, np.intp))
        self._history = Bids(*np.zeros((2, 0, 0)))
        self._start = start

    @property
    def rounds_done(self) -> int:
        return len(self._history.price)

    def learn(self, contest: Contest, share: float, probes: Probes) -> None:
        """Up to that share of its `rounds`. The contest must know the players in `usual`."""
        done, until, temper = self.rounds_done, round(share * self.rounds), self._temper
        self._admit(contest)
        self._narrow(contest)
        turn, played = turns_of(contest.stake, probes.crowd), [self._history]
        stake = np.where(contest.stake > 0, contest.stake, 1)[:, None]
        recent = self._scores[:, 0].copy()
        prior, cost = self._leanings(contest)
        auctions = in_turn(len(contest.auctions), until - done, self._rng)
        for number, auction in enumerate(auctions.tolist(), done + 1):
            cooled = min(2 * number / self.rounds, 1)
            temperature = _FIRST_TEMPERATURE * (temper.temperature / _FIRST_TEMPERATURE) ** cooled
            expected = self._gains() + temper.optimism * recent[:, None] - cost
            appeal = expected / temperature + prior
            place, factor = self._choose(appeal, contest, number)
            price = self._ladders.price_at(place).T.round(contest.decimals)
            played.append(Bids(price, FACTORS[factor][None]))
            promise = _chances(appeal[:, 1:].max(axis=2) / _WARMER_FOR_PROBES)
            places, factors = probes.drawn(place, factor, promise, self._rng)
            # Shuffled, so that those who share a turn do not all move the same way.
            own_turns = self._rng.permuted(np.indices(places.shape)[1], axis=1)
            tries = Tries(
                np.indices(places.shape)[0].ravel(),
                Bids(self._ladders.price_at(places).ravel(), FACTORS[factors].ravel()),
                (turn[:, None] * probes.tries + own_turns).ravel(),
            )
            gains = contest.gains(auction, played[-1], self._rng.integers(2**31, size=1), tries)
            seen = self._note(number, places, factors, gains.reshape(places.shape) / stake, probes)
            recent += (seen - recent) / temper.recent_rounds
        self._history = Bids(*map(np.vstack, zip(*played, strict=True)))

    def lesson(self, plays: int) -> Lesson:
        """With so many of its rounds, each as often as it weighed in the learning."""
        shares = (np.arange(plays) + 0.5) / plays
        rounds = self.rounds_done * shares ** (1 / (1 + self._temper.recency))
        best = np.take_along_axis(self._ladders.prices, self._gains().argmax(axis=2), axis=1).T
        favourites = Bids(best, np.ones_like(best) * FACTORS[: len(best), None])
        return Lesson(self.usual, self._history.at(rounds.astype(np.intp)), favourites)

    def _gains(self) -> Floats:
        """[player, factor, rung]. A factor that was never tried counts as a loss."""
        gains = self._scores + self._scores[:, :1]
        gains[:, 0] = self._scores[:, 0]
        gains[:, 1:][self._weights[:, 1:] == 0] -= 1
        return gains

    def _admit(self, contest: Contest) -> None:
        """A battery's charge can bring a home to a side that it was not on. It told the truth."""
        usual, widened = contest.usual_price, partial(for_players, contest, self.usual)
        even = Ladders.around(contest, usual, np.full(len(usual), contest.price_span))
        self._ladders = even._replace(prices=widened(self._ladders.prices, even.prices))
        factors = len(FACTORS) if contest.allows_overruns else np.count_nonzero(FACTORS <= 1)
        self._scores = widened(self._scores[:, :factors], 0)
        self._weights = widened(self._weights[:, :factors], 0)
        self._history = bids_for(contest, self.usual, self._history)
        self.usual = dict(zip(contest.players, usual.tolist(), strict=True))

    def _narrow(self, contest: Contest) -> None:
        """Draw each ladder together where its player has been bidding of late."""
        if not len(prices := self._history.price):
            return
        low, middle, high = np.quantile(prices[len(prices) // 2 :], [0.1, 0.5, 0.9], axis=0)
        earlier, self._ladders = self._ladders, Ladders.around(contest, middle, (high - low) / 2)
        places = self._ladders.place_of(earlier.prices)
        self._scores = np.stack([on_rungs(places, own) for own in self._scores.swapaxes(0, 1)], 1)

    def _leanings(self, contest: Contest) -> tuple[Floats, Floats]:
        """Each bid's log-odds before anything is known, and what it must gain to be preferred."""
        above = self._ladders.prices - contest.usual_price[:, None]
        at_a_loss = np.where(contest.sells[:, None], above < 0, above > 0)
        resized = (FACTORS[: self._scores.shape[1]] != 1)[:, None]
        odds = (_TRUE_PRICE_ODDS * (above == 0) + _LOSS_ODDS * at_a_loss)[:, None]
        away = abs(above)[:, None] / contest.price_span
        return odds + _OTHER_KWH_ODDS * resized, self._temper.temperature * (away + resized)

    def _choose(self, appeal: Floats, contest: Contest, number: int) -> tuple[Floats, Ints]:
        """Each one's place on its ladder, as a column, and the number of its factor."""
        if number <= _ROUNDS_AT_THE_START:
            price = first_prices(
                self._start, contest.usual_price, contest.sells, contest.price_range
            )
            return self._ladders.place_of(price[:, None]), np.zeros(len(price), np.intp)
        drawn = _draw(_chances(appeal.reshape(len(appeal), -1)), self._rng)
        factor, rung = np.divmod(drawn, RUNGS)
        # Between the rungs, or rivals would tie on one, and each could gain by a hair.
        shift = (self._rng.random(len(rung)) - 0.5) * (rung != self._ladders.truth)
        return (rung + shift).clip(0, RUNGS - 1)[:, None], factor

    def _note(
        self, number: int, places: Floats, factors: Ints, gains: Floats, probes: Probes
    ) -> Floats:
        """Enter a round, and give its gains at the true quantity.

        A factor is set against the true quantity at the same prices, which takes out the noise.
        """
        plain, everyone = probes.anywhere + probes.near, np.arange(len(places))
        seen = [(factors[:, 0], on_rungs(places[:, :plain], gains[:, :plain]))]
        for first in range(plain, probes.tries, probes.resized):
            own = slice(first, first + probes.resized)
            added = gains[:, own] - gains[:, : probes.resized]
            seen.append((factors[:, first], on_rungs(places[:, own], added)))
        weight = float(number) ** self._temper.recency
        for factor, scores in seen:
            self._weights[everyone, factor] += weight
            share = weight / self._weights[everyone, factor, None]
            self._scores[everyone, factor] += (scores - self._scores[everyone, factor]) * share
        return seen[0][1]


def _chances(appeal: Floats) -> Floats:
    odds = np.exp(np.maximum(appeal - appeal.max(axis=1, keepdims=True), -50))
    chances: Floats = odds / odds.sum(axis=1, keepdims=True)
    return chances


def _draw(chances: Floats, rng: np.random.Generator) -> Ints:
    """A column for each row."""
    drawn: Ints = (chances.cumsum(axis=1)[:, :-1] < rng.random((len(chances), 1))).sum(axis=1)
    return drawn
