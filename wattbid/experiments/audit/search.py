"""The hunt for a counterexample to one claim."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from math import inf

from wattbid._settings import given_settings
from wattbid.experiments.audit.cases import Case, FalseName
from wattbid.experiments.audit.evidence import Evidence, estimate, looks_real
from wattbid.experiments.audit.groups import GroupLie
from wattbid.experiments.audit.races import READINGS_OF_A_STARTER, left_to_chance, race
from wattbid.experiments.audit.referee import Referee, unless_refused
from wattbid.experiments.audit.report import Counterexample
from wattbid.experiments.audit.shrinking import shrink
from wattbid.mechanisms.books.kinds import Book

_SUSPECTS_PER_BATCH = 3
_CLEARINGS_PER_TRIAL = 4
_ROUGH_DRAWS, _FEWEST_DRAWS = 30, 100
_FEW_PARTICIPANTS = 5
_MOST_FINDS = 3
_READINGS_IN_A_RACE, _MOST_DRAWS = 2.5, 6  # for each trial
_LONGEST_JUDGING = 40  # seconds


class Search:
    """Tries batches of cases, each about one book, until one stands or `limit` are tried.

    A case that depends on chance must stand on `draws` seeds that played no part in finding it.
    Trials end when they have cost `seconds`. A suspect may take as long again, and `left_out` says
    what there was no time for.
    """

    def __init__(
        self,
        referee: Referee,
        seed: int,
        limit: int,
        draws: int,
        advance: Callable[[int], object],
        seconds: float = inf,
    ) -> None:
        self._advance = advance
        self._referee = referee
        self._limit = limit
        self._draws = draws
        self._next_seed = seed
        self._seconds, self._until = seconds, referee.spent + seconds
        self._lucky: list[Case] = []  # they gained under one seed, but not over several
        self.trials = 0
        self.left_out: set[str] = set()

    def run(self, batches: Iterable[Iterable[Case]]) -> Counterexample | None:
        # Under a noisy rule, ruling out luck costs clearings that are no trials.
        last_clearing = (
            self._referee.clearings + _CLEARINGS_PER_TRIAL * self._limit + 8 * self._draws
        )
        found: list[Counterexample] = []
        for batch in batches:
            found += islice(self._counterexamples(batch), 1)
            # One that would not shrink is worth a few more books.
            if found and (_size(found[-1]) <= _FEW_PARTICIPANTS or len(found) == _MOST_FINDS):
                break
            if self.trials >= self._limit or self._referee.clearings > last_clearing:
                break
            if self._is_late():
                self.left_out |= set() if found else {"trials"}
                break
        return min(found, key=_size, default=None)

    def run_race(
        self, books: Iterable[Book], cases: Callable[[Book, list[str]], Iterable[Case]]
    ) -> Counterexample | None:
        """Look for a gain that is small beside the luck of a draw. `cases` gives the lies."""
        if not self._referee.has_drawn:
            return None
        room = round(_READINGS_IN_A_RACE * self._limit / READINGS_OF_A_STARTER)
        starters = sorted(self._lucky, key=lambda case: len(case.truth.ids))[: room // 4]
        last_clearing = self._referee.clearings + self._limit // 4
        for book in books:
            if len(starters) >= room or self._referee.clearings > last_clearing or self._is_late():
                break
            if names := left_to_chance(self._referee, book, self._fresh_seeds(100)):
                self._referee.seed = self._fresh_seeds(1)
                starters += self._screened(cases(book, names))
        starters = starters[:room]
        cost = READINGS_OF_A_STARTER * sum(self._referee.costs.of(c.report) for c in starters)
        affordable = int(len(starters) * min(max(self._left(), 0) / (cost or 1), 1))
        if affordable < len(starters) or self._is_late():
            self.left_out.add("tilts")
        for case in race(self._referee, starters[:affordable], self._fresh_seeds):
            most = min(_MOST_DRAWS * self._limit, self._affordable(case))
            with unless_refused():
                if evidence := self._judge(case, max(int(most), 1)):
                    return self._counterexample(case, evidence, case)
        return None

    def _screened(self, cases: Iterable[Case]) -> list[Case]:
        ready = []
        for case in cases:
            with unless_refused():
                ready.append(case.screened(self._referee, self._referee.seed)[0])
        return ready

    def _counterexamples(self, batch: Iterable[Case]) -> Iterator[Counterexample]:
        for number, case in enumerate(self._suspects(batch)):
            if number and self._is_late():
                return
            with unless_refused():
                if found := self._examine(case):
                    yield found

    def _suspects(self, batch: Iterable[Case]) -> list[Case]:
        """The batch's best cases under one seed. Most that gain by luck alone are left out."""
        self._referee.seed = seed = self._fresh_seeds(1)
        gains = {}
        for drawn in batch:
            if self.trials >= self._limit or (self.trials and self._is_late()):
                break
            with unless_refused():
                case, amounts = drawn.screened(self._referee, seed)
                self.trials += 1
                self._advance(self.trials)
                if min(amounts) > 0 and min(amounts) > self._referee.tolerance(case.truth, seed):
                    gains[case] = amounts[0]
        ranked = sorted(gains, key=gains.__getitem__, reverse=True)
        return ranked[: max(_SUSPECTS_PER_BATCH, len(ranked) // 4)]

    def _examine(self, case: Case) -> Counterexample | None:
        referee, seed = self._referee, self._fresh_seeds(100)
        if not looks_real(case, referee, seed):
            self._lucky.append(case)
            return None
        until = referee.spent + self._seconds / 2
        small = shrink(case, lambda each: referee.spent < until and looks_real(each, referee, seed))
        # Shrinking on a few seeds can end at a case that was only lucky.
        for candidate in dict.fromkeys([small, case]):
            if evidence := self._judge(candidate):
                return self._counterexample(candidate, evidence, case)
        self._lucky.append(small)
        return None

    def _judge(self, case: Case, most_draws: int = 0) -> Evidence | None:
        """The evidence, if the case stands. Haste never lowers the bar for that."""
        draws = int(min(self._draws, max(self._affordable(case), _FEWEST_DRAWS)))
        if self._seconds < inf and draws * self._cost(case) > _LONGEST_JUDGING:
            reading = case.read(self._referee, self._referee.seed)
            if reading.by_chance and not reading.by_lottery:
                self.left_out.add("suspects")
                return None
        first_seed = self._fresh_seeds(max(draws, most_draws))
        evidence = estimate(case, self._referee, first_seed, draws, most_draws)
        if not evidence.stands:
            return None
        self._referee.check_repeatable(case.truth, case.report, seed=evidence.seed)
        return evidence

    def _cost(self, case: Case) -> float:
        """Of one reading."""
        return case.clearings() * self._referee.costs.of(case.report)

    def _affordable(self, case: Case) -> float:
        """How many readings a suspect may have."""
        return self._seconds / 2 / cost if (cost := self._cost(case)) else inf

    def _left(self) -> float:
        return self._until - self._referee.spent

    def _is_late(self) -> bool:
        return self._left() <= 0

    def _counterexample(self, case: Case, evidence: Evidence, original: Case) -> Counterexample:
        group = case.names if isinstance(case, GroupLie) else ()
        partners = [case.alias] if isinstance(case, FalseName) else group[1:]
        rough = evidence
        if original is not case:
            draws = int(min(_ROUGH_DRAWS, self._affordable(original)))
            rough = estimate(original, self._referee, self._fresh_seeds(_ROUGH_DRAWS), draws)
        return Counterexample(
            story=self._story(case, evidence),
            participant=next(iter(case.names), None),
            partner=next(iter(partners), None),
            group=group,
            true_book=case.truth,
            reported_book=case.report,
            settings=given_settings(self._referee.mechanism),
            seed=evidence.seed,
            gain=evidence.drawn,
            expected_gain=evidence.mean,
            lower_bound=evidence.lower_bound,
            draws=evidence.draws,
            found_as=self._story(original, rough),
        )

    def _story(self, case: Case, evidence: Evidence) -> str:
        figure = f"{float(f'{evidence.mean:.{2 if evidence.noisy else 4}g}'):.10g}"
        honest = self._referee.clear(case.truth, evidence.seed).outcome
        sentence = case.tell("about " * evidence.noisy + figure, honest)
        return f"{sentence}{' on average' * evidence.varies}."

    def _fresh_seeds(self, count: int) -> int:
        """The first of so many seeds that nothing in this search has used."""
        self._next_seed += count
        return self._next_seed - count


def _size(found: Counterexample) -> int:
    return len(found.true_book.ids)
