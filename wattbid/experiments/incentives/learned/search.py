"""From a few starts to an equilibrium, in a town or on a book."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from wattbid._arrays import Floats, random_stream
from wattbid._progress import Listener, in_part, in_stretch
from wattbid.experiments.incentives.auction import Auction
from wattbid.experiments.incentives.effort import Effort
from wattbid.experiments.incentives.learned.budget import Budget
from wattbid.experiments.incentives.learned.contest import Contest
from wattbid.experiments.incentives.learned.findings import TOLERANCE, beside_the_truth
from wattbid.experiments.incentives.learned.judge import Scrutiny, gain_left
from wattbid.experiments.incentives.learned.learner import Learner
from wattbid.experiments.incentives.learned.lesson import TRUTH, Lesson
from wattbid.experiments.incentives.learned.probes import Probes
from wattbid.experiments.incentives.probing import Pace, probed
from wattbid.experiments.incentives.starts import STARTS, Start, ranges_of
from wattbid.experiments.workers import Crew
from wattbid.mechanisms.base import Mechanism

_OTHER_STARTS_ROUNDS = 2 / 3  # of the first one's
_MOST_AUCTIONS = 200  # of a contest. More would hardly be drawn
_WORTH_WORKERS = {Pace.IN_BATCHES: 150_000, Pace.BY_SHORTCUT: 60_000, Pace.BOOK_BY_BOOK: 15_000}

type Lessons = Mapping[Hashable, Lesson]
"""By contest. Where there is none, all tell the truth."""


class Played(NamedTuple):
    """What came of some lessons: each contest's auctions, and the figures of a result."""

    auctions: Mapping[Hashable, Sequence[Auction]]
    best_gains: float
    figures: dict[str, float | None]


class Judged(NamedTuple):
    """`gains_left` are in money, by contest: in all, and from prices beyond the learners' reach."""

    lessons: Lessons
    played: Played
    gains_left: Mapping[Hashable, Floats]

    @property
    def figures(self) -> dict[str, float | None]:
        best, left = self.played.best_gains, sum(self.gains_left.values(), np.zeros(2))
        names = "regret_left", "regret_beyond"
        shares = {
            name: float(x / best) if best else None for name, x in zip(names, left, strict=True)
        }
        return shares | self.played.figures

    @property
    def converged(self) -> bool:
        return (self.figures["regret_left"] or 0) <= TOLERANCE


type Play = Callable[[Lessons], Played]


class Search:
    """`play` must be fit to be sent to another process. The result is the same with any `crew`."""

    def __init__(self, rule: Mechanism, play: Play, chosen: Effort, crew: Crew) -> None:
        self._rule, self._play, self._seed, self._judgements = rule, play, chosen.seed, 0
        [self._honest] = crew.do([partial(play, {})], None)
        contests = [Contest(rule, _some(each), {}) for each in self._honest.auctions.values()]
        pace, chance = probed(
            rule, [each.auctions[len(each.auctions) // 2].replays(rule).truth for each in contests]
        )
        self.budget = Budget.of(contests, pace, chance, chosen.effort)
        self._open = [
            k for k, c in zip(self._honest.auctions, contests, strict=True) if c.stake.any()
        ]
        self._crew = crew if self.budget.books_cleared > _WORTH_WORKERS[pace] else Crew(1)

    def run(self, starts: int, progress: Listener) -> tuple[Judged, dict[str, Any]]:
        """Where the start from the truth ends, and the fields that every result has."""
        budget = self.budget
        [honest] = self.judge([({}, self._honest)], in_stretch(progress, 0, 5))
        learners = [self._learners(start, honest) for start in STARTS[:starts]]
        runs: list[tuple[Lessons, Played]] = [({}, self._honest)] * starts
        done = 0.0
        for share in budget.stages:
            own = in_stretch(progress, 5 + 60 * done, 5 + 60 * share)
            (learners, runs), done = self._learn(learners, runs, share, own), share
        first, *others = self.judge(runs, in_stretch(progress, 65, 80))
        for number, share in enumerate(budget.extensions):
            # More rounds cannot mend what lies beyond the ladders.
            if first.converged or (first.figures["regret_beyond"] or 0) > TOLERANCE:
                break
            own = in_part(in_stretch(progress, 80, 99), number, len(budget.extensions))
            (learners, runs), done = self._learn(learners[:1], runs[:1], share, own), share
            [first] = self.judge(runs, None)
        progress(100, 100)
        return first, beside_the_truth(first.figures, honest.figures) | {
            "mechanism": self._rule,
            "converged": first.converged,
            "tolerance": TOLERANCE,
            "rounds": round(done * budget.rounds) if first.lessons else 0,
            "ranges": ranges_of([each.figures for each in (first, *others)]),
        }

    def do[T](self, jobs: Sequence[Callable[[], T]], progress: Listener | None = None) -> list[T]:
        return self._crew.do(jobs, progress)

    def judge(
        self, runs: Sequence[tuple[Lessons, Played]], progress: Listener | None
    ) -> list[Judged]:
        """Each time on draws that nothing has seen before."""
        jobs = []
        for lessons, played in runs:
            for key, auctions in played.auctions.items():
                self._judgements += 1
                rng = random_stream(self._seed, "judging", self._judgements)
                lesson, scrutiny = lessons.get(key, TRUTH), self.budget.scrutiny
                jobs.append(partial(_judge, self._rule, _some(auctions), lesson, scrutiny, rng))
        found = iter(self.do(jobs, progress))
        return [
            Judged(lessons, played, {k: next(found) * len(a) for k, a in played.auctions.items()})
            for lessons, played in runs
        ]

    def _learners(self, start: Start, honest: Judged) -> dict[Hashable, Learner]:
        """Where the truth is an equilibrium already, those who start from it stay there."""
        rounds, temper = self.budget.rounds, self.budget.temper
        if start != "truth" and len(self._open) > 1:
            rounds = round(rounds * _OTHER_STARTS_ROUNDS)
        return {
            key: Learner(start, rounds, temper, random_stream(self._seed, f"from {start}", number))
            for number, key in enumerate(self._open)
            if start != "truth" or honest.gains_left[key][0] > 0
        }

    def _learn(
        self,
        learners: Sequence[Mapping[Hashable, Learner]],
        runs: Sequence[tuple[Lessons, Played]],
        share: float,
        progress: Listener,
    ) -> tuple[list[dict[Hashable, Learner]], list[tuple[Lessons, Played]]]:
        """For each start, on the true orders of its latest run, since bids move batteries."""
        jobs = [
            partial(
                _learn,
                self._rule,
                _some(played.auctions.get(key) or self._honest.auctions[key]),
                learner,
                share,
                self.budget.probes if share <= 1 else self.budget.later_probes,
            )
            for own, (_, played) in zip(learners, runs, strict=True)
            for key, learner in own.items()
        ]
        done = iter(self.do(jobs, progress))
        wiser = [{key: next(done) for key in own} for own in learners]
        lessons = [{k: each.lesson(self.budget.plays) for k, each in own.items()} for own in wiser]
        played = self.do([partial(self._play, each) for each in lessons])
        return wiser, list(zip(lessons, played, strict=True))


def _learn(
    rule: Mechanism, auctions: Sequence[Auction], learner: Learner, share: float, probes: Probes
) -> Learner:
    learner.learn(Contest(rule, auctions, learner.usual), share, probes)
    return learner


def _judge(
    rule: Mechanism,
    auctions: Sequence[Auction],
    lesson: Lesson,
    scrutiny: Scrutiny,
    rng: np.random.Generator,
) -> Floats:
    return gain_left(Contest(rule, auctions, lesson.usual), lesson, scrutiny, rng)


def _some(auctions: Sequence[Auction]) -> list[Auction]:
    """Spread evenly over the run."""
    places = np.linspace(0, len(auctions) - 1, min(len(auctions), _MOST_AUCTIONS))
    return [auctions[place] for place in places.round().astype(int)]
