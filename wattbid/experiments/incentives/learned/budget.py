"""How long to learn, and how closely to judge. It never asks a clock, so that seeds repeat."""

from collections.abc import Sequence
from typing import NamedTuple, Self

from wattbid.experiments.incentives.learned.contest import Contest
from wattbid.experiments.incentives.learned.judge import Scrutiny
from wattbid.experiments.incentives.learned.learner import Temper
from wattbid.experiments.incentives.learned.probes import Probes, turns_of
from wattbid.experiments.incentives.probing import Pace

_FINE, _COARSE = Probes(10, 8, 2, 5, crowd=0.04), Probes(6, 4, 1, 3, crowd=0.12)
_MORE_QUANTITIES = Probes(8, 6, 3, 12, crowd=0.04)
# Where every round is the same auction, there is little noise to average out.
_PATIENT, _BRISK = Temper(1, 30, 1, 0.003), Temper(4, 10, 1, 0.001)
_FEW_STAGES, _MANY_STAGES = (0.2, 0.45, 1), (0.1, 0.25, 0.4, 0.6, 0.8, 1)
_IN_A_TOWN = Scrutiny(20, 17, ((24, 4), (24, 3), (48, 2), (72, 2), (240, 1)))
_ON_A_BOOK = Scrutiny(40, 65, ((50, 6), (100, 4), (200, 3), (200, 2), (200, 2), (200, 2), (400, 1)))
_BOOK_BY_BOOK = Scrutiny(8, 9, ((6, 2), (8, 2), (12, 2), (48, 1)))
_ROUNDS, _ROUNDS_ON_A_BOOK, _FEWEST_ROUNDS, _FEWEST_DRAWS = 300, 600, 15, 4
_MOST_PLAYS = 200
# Book by book, a start may clear about so many books in all its rounds.
_SLOW_BOOKS, _SLOW_BOOKS_IN_A_CONTEST = 80_000, 25_000
_EXTENSIONS = 1.5, 2.2, 3


class Budget(NamedTuple):
    """`stages` are shares of the rounds. After each, the ladders narrow and a town is run anew.

    If the start from the truth has not converged by then, it goes on through the `extensions`,
    with `later_probes`.
    """

    rounds: int
    stages: tuple[float, ...]
    extensions: tuple[float, ...]
    temper: Temper
    plays: int
    probes: Probes
    later_probes: Probes
    scrutiny: Scrutiny
    books_cleared: int
    """Roughly, by one start."""

    @classmethod
    def of(cls, contests: Sequence[Contest], pace: Pace, chance: bool, effort: float) -> Self:
        slow, single = pace is Pace.BOOK_BY_BOOK, sum(len(each.auctions) for each in contests) == 1
        probes = _COARSE if slow else _FINE
        turns = sum(turns_of(each.stake, probes.crowd).max() + 1 for each in contests)
        in_a_round = max(int(turns), 1) * probes.tries
        rounds, scrutiny = (_ROUNDS_ON_A_BOOK, _ON_A_BOOK) if single else (_ROUNDS, _IN_A_TOWN)
        draws = effort**0.5
        if slow:
            books = min(_SLOW_BOOKS, _SLOW_BOOKS_IN_A_CONTEST * len(contests))
            rounds, scrutiny = min(rounds, books // in_a_round), _BOOK_BY_BOOK
            draws *= max(8 / max(len(contests), 1), 1) ** 0.5
        rounds = max(round(rounds * effort), _FEWEST_ROUNDS)
        passes = tuple((max(round(n * draws), _FEWEST_DRAWS), kept) for n, kept in scrutiny.passes)
        return cls(
            rounds=rounds,
            stages=_MANY_STAGES if single else _FEW_STAGES,
            extensions=() if slow else _EXTENSIONS,
            temper=_BRISK if single else _PATIENT,
            plays=min(rounds, _MOST_PLAYS),
            probes=probes,
            later_probes=_MORE_QUANTITIES,
            scrutiny=scrutiny._replace(passes=passes, chance=chance),
            books_cleared=rounds * in_a_round,
        )
