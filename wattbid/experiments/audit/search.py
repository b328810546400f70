"""The hunt for a counterexample to one claim."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import islice

from wattbid._settings import given_settings
from wattbid.errors import InputError, PluginError
from wattbid.experiments.audit.cases import Case, Collusion, FalseName
from wattbid.experiments.audit.evidence import Evidence, estimate, looks_real
from wattbid.experiments.audit.referee import Referee
from wattbid.experiments.audit.report import Counterexample
from wattbid.experiments.audit.shrinking import shrink

_SUSPECTS_PER_BATCH = 3
_CLEARINGS_PER_TRIAL = 4
_ROUGH_DRAWS = 30
_FEW_PARTICIPANTS = 5
_MOST_FINDS = 3


class Search:
    """Tries batches of cases, each about one book, until one stands or `limit` are tried.

    A case that depends on chance must stand on `draws` seeds that played no part in finding it.
    """

    def __init__(
        self, referee: Referee, seed: int, limit: int, draws: int, advance: Callable[[int], object]
    ) -> None:
        self._advance = advance
        self._referee = referee
        self._limit = limit
        self._draws = draws
        self._next_seed = seed
        self.trials = 0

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
        return min(found, key=_size, default=None)

    def _counterexamples(self, batch: Iterable[Case]) -> Iterator[Counterexample]:
        for case in self._suspects(batch):
            with _unless_refused():
                if found := self._examine(case):
                    yield found

    def _suspects(self, batch: Iterable[Case]) -> list[Case]:
        """The batch's best cases under one seed. Most that gain by luck alone are left out."""
        seed, gains = self._fresh_seeds(1), {}
        for case in batch:
            if self.trials >= self._limit:
                break
            with _unless_refused():
                amounts = case.read(self._referee, seed).amounts
                self.trials += 1
                self._advance(self.trials)
                if min(amounts) > 0 and min(amounts) > self._referee.tolerance(case.truth, seed):
                    gains[case] = amounts[0]
        ranked = sorted(gains, key=gains.__getitem__, reverse=True)
        return ranked[: max(_SUSPECTS_PER_BATCH, len(ranked) // 4)]

    def _examine(self, case: Case) -> Counterexample | None:
        referee, seed = self._referee, self._fresh_seeds(100)
        if not looks_real(case, referee, seed):
            return None
        small = shrink(case, lambda candidate: looks_real(candidate, referee, seed))
        # Shrinking on a few seeds can end at a case that was only lucky.
        for candidate in dict.fromkeys([small, case]):
            evidence = estimate(candidate, referee, self._fresh_seeds(self._draws), self._draws)
            if evidence.stands:
                referee.check_repeatable(candidate.truth, candidate.report, seed=evidence.seed)
                return self._counterexample(candidate, evidence, case)
        return None

    def _counterexample(self, case: Case, evidence: Evidence, original: Case) -> Counterexample:
        alias = case.alias if isinstance(case, FalseName) else None
        rough = estimate(original, self._referee, self._fresh_seeds(_ROUGH_DRAWS), _ROUGH_DRAWS)
        return Counterexample(
            story=self._story(case, evidence),
            participant=next(iter(case.names), None),
            partner=case.names[1] if isinstance(case, Collusion) else alias,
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


@contextmanager
def _unless_refused() -> Iterator[None]:
    """A book that the mechanism refuses, with a reason, is no trial."""
    try:
        yield
    except PluginError:
        raise
    except InputError:
        return
