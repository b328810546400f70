"""What everyone gets from a report of one true book, through `clear` alone."""

from collections.abc import Sequence

import numpy as np

from wattbid._arrays import Floats
from wattbid.experiments.audit.kinds import KINDS
from wattbid.experiments.audit.referee import Referee
from wattbid.experiments.incentives.effort import Effort
from wattbid.mechanisms.base import Mechanism
from wattbid.mechanisms.books.kinds import Book
from wattbid.mechanisms.books.outcome import Outcome

_DRAWS = 200


class Expectations:
    """A row of results has each participant's utility, and last the exchange's balance.

    No lie is chosen on the `seeds`, which are kept for judging it.
    """

    def __init__(self, truth: Book, rule: Mechanism, chosen: Effort) -> None:
        self.rule, self._truth, self._kind = rule, truth, KINDS[truth.kind]
        self._referee = Referee(rule)
        self._referee.check_repeatable(truth, seed=chosen.seed)
        draws = max(round(_DRAWS * self._kind.draws_share * chosen.effort), 8)
        self.seeds = range(chosen.seed, chosen.seed + draws)
        self.tolerance = 1e-3 * self._referee.tolerance(truth, chosen.seed)

    def drawn(self, report: Book, seed: int) -> Floats:
        return self._row(self._referee.clear(report, seed).outcome)

    def judged(self, report: Book) -> Floats:
        return self.over(report, self.seeds)

    def over(self, report: Book, seeds: Sequence[int]) -> Floats:
        """A row for each seed. If there is no chance, or its odds are listed, one exact row."""
        first = self._referee.clear(report, seeds[0])
        if first.by_chance and not first.outcome.lottery:
            return np.array([self.drawn(report, seed) for seed in seeds])
        return np.array([sum(odds * self._row(each) for odds, each in first.possibilities)])

    def _row(self, outcome: Outcome) -> Floats:
        truth = self._truth
        return np.append(truth.utilities(outcome), -self._kind.deficit(truth, outcome))
