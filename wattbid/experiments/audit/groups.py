"""Cases in which several lie, or share in a lie, and pool what they gain."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, Self

from wattbid.experiments.audit.cases import Case, Lie, Reading, advantage
from wattbid.experiments.audit.referee import Referee
from wattbid.mechanisms.books.outcome import Outcome

_DEEDS_TOLD = 3


@dataclass(frozen=True, eq=False)
class GroupLie(Lie):
    """The sum of the members' utilities rises. Not every member need lie, or gain.

    Those in `open_to` may join, until the group has `room` members.
    """

    open_to: tuple[str, ...] = ()
    room: int = 0

    _FEWEST: ClassVar[int] = 1

    def screened(self, referee: Referee, seed: int) -> tuple[Self, tuple[float, ...]]:
        """One clearing tells whom the lie helps, so partners need not be guessed."""
        lied, honest = (
            referee.clear(book, seed).utilities(self.truth) for book in (self.report, self.truth)
        )
        gains = dict(zip(self.truth.ids, (lied - honest).tolist(), strict=True))
        names, tolerance = list(self.names), referee.tolerance(self.truth, seed)
        others = [name for name in self.open_to if name not in names]
        for name in sorted(others, key=lambda name: -gains[name]):
            if len(names) < self._FEWEST or (len(names) < self.room and gains[name] > tolerance):
                names.append(name)
        group, gain = replace(self, names=tuple(names), room=0), sum(map(gains.__getitem__, names))
        if len(names) < self._FEWEST or gain <= tolerance:
            return group, (min(gain, 0.0),)
        return group, group.read(referee, seed).amounts

    def simpler(self) -> Iterator[Case]:
        for gone in self.names if len(self.names) > self._FEWEST else ():
            yield self._without(gone)
        yield from super().simpler()

    def tell(self, amount: str, honest: Outcome) -> str:
        if len(self.names) == 1:
            return super().tell(amount, honest)
        liars = self._liars
        told = liars if len(liars) <= _DEEDS_TOLD else liars[:2]
        deeds = ", ".join(self._deeds(name, honest) for name in told)
        if len(told) < len(liars):
            deeds = f"{deeds}, {len(liars) - len(told)} others lie too"
        members = f"{', '.join(self.names[:-1])} and {self.names[-1]}"
        who = "they" if len(liars) == len(self.names) else members
        return f"{deeds}, and {who} gain {amount} together"

    def _without(self, member: str) -> Self:
        names = tuple(name for name in self.names if name != member)
        return replace(self, names=names, report=self._part(lambda entry: entry.owner != member))

    @property
    def _liars(self) -> list[str]:
        owners = {entry.owner for entry in self.changes}
        return [name for name in self.names if name in owners]


class Collusion(GroupLie):
    """Two or more gain in sum, and by more than their lies would gain them one at a time."""

    _FEWEST = 2

    def read(self, referee: Referee, seed: int) -> Reading:
        together = super().read(referee, seed)
        alone = [self._alone(name).read(referee, seed) for name in self._liars]
        beyond = advantage(together, *alone or [together])
        # Unrelated lies are no collusion either.
        synergy = together.amounts[0] - sum(each.amounts[0] for each in alone)
        amounts = (*together.amounts, *beyond.amounts, synergy)
        return beyond._replace(amounts=amounts, drawn=together.drawn)

    def clearings(self) -> int:
        return 2 + len(self._liars)

    def _alone(self, name: str) -> Lie:
        return Lie(self.truth, self._part(lambda entry: entry.owner == name), (name,))
