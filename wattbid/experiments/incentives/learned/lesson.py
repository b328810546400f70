"""What the players of a contest have learned."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from wattbid._arrays import Floats
from wattbid.agents.strategies.learned_rules import Bids, Rule
from wattbid.experiments.incentives.learned.contest import Contest, Player


class Lesson(NamedTuple):
    """`plays` are equally likely, and `favourites` are the single bids that would have paid best.

    Both have a column for each player in `usual`, which holds their usual prices.
    """

    usual: Mapping[Player, float]
    plays: Bids
    favourites: Bids

    def rules(self, from_hour: int, to_hour: int) -> list[Rule]:
        """Of those who do not always tell the truth."""
        columns = zip(self.usual.items(), self.plays.price.T, self.plays.factor.T, strict=True)
        return [
            Rule(
                agent=agent,
                side="sell" if sells else "buy",
                from_hour=from_hour,
                to_hour=to_hour,
                usual_price=usual,
                prices=_shortened(prices),
                factors=_shortened(factors),
            )
            for ((agent, sells), usual), prices, factors in columns
            if (prices != usual).any() or (factors != 1).any()
        ]


TRUTH = Lesson({}, Bids(*np.zeros((2, 1, 0))), Bids(*np.zeros((2, 0, 0))))
"""Nobody has learned anything."""


def for_players(
    contest: Contest, known: Collection[Player], table: Floats, default: Floats | float
) -> Floats:
    """From a row for each of the `known` players to one for each in the contest."""
    wide = np.zeros((len(contest.players), *table.shape[1:])) + default
    wide[[player in known for player in contest.players]] = table
    return wide


def bids_for(contest: Contest, known: Collection[Player], bids: Bids) -> Bids:
    """The same for bids as [any, player]. The others tell the truth."""
    prices = for_players(contest, known, bids.price.T, contest.usual_price[:, None])
    return Bids(prices.T, for_players(contest, known, bids.factor.T, 1).T)


def _shortened(values: Floats) -> tuple[float, ...]:
    return tuple(values.tolist() if np.ptp(values) else values[:1].tolist())
