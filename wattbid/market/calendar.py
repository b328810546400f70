"""Who takes part in a step: memberships, absences and islands, and users' own changes."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Self

from wattbid._arrays import Bools
from wattbid.agents.base import TownAgent, is_removed
from wattbid.errors import InputError, unknown_name
from wattbid.market.step import BlockComponent, Component, Phases, Stage, Step
from wattbid.mechanisms.books.orders import with_tables
from wattbid.mechanisms.books.sharing import Sharing
from wattbid.scenario.town import Town
from wattbid.scenario.values import Spell


class Calendar(Component):
    """Sets an attribute of some agents to `during` for a spell, and back afterwards.

    It acts only when a spell begins or ends, so a user's own changes in between stand.
    """

    def __init__(
        self,
        spells: Sequence[Spell],
        agents: Mapping[str, TownAgent],
        step_hours: float,
        attribute: str,
        during: bool,
    ) -> None:
        edges = []
        for spell in spells:
            edges.append((first := round(spell.at / step_hours), spell.name, 1))
            if spell.hours:
                edges.append((first + max(round(spell.hours / step_hours), 1), spell.name, -1))
        self._attribute, running = attribute, Counter[str]()
        self._changes = defaultdict[int, dict[TownAgent, bool]](dict)
        for number, name, change in sorted(edges):
            running[name] += change
            self._changes[number][agents[name]] = during == (running[name] > 0)

    @classmethod
    def of_absences(
        cls, spells: Sequence[Spell], agents: Mapping[str, TownAgent], step_hours: float
    ) -> Self:
        _check_names(spells, agents, "agent", "absences")
        return cls(spells, agents, step_hours, "present", during=False)

    @classmethod
    def of_islands(
        cls, spells: Sequence[Spell], agents: Mapping[str, TownAgent], step_hours: float
    ) -> Self:
        _check_names(spells, agents, "controller", "islands")
        return cls(spells, agents, step_hours, "islanded", during=True)

    def phases(self) -> Phases:
        return {Stage.START: self._apply} if self._changes else {}

    def takes_blocks(self) -> bool:
        return not self._changes

    def _apply(self, step: Step) -> None:
        for agent, value in self._changes.get(step.number, {}).items():
            if not is_removed(agent):
                setattr(agent, self._attribute, value)


class Attendance(BlockComponent):
    """Fixes who takes part as the step opens, so that a later change holds from the next.

    A block of steps never reaches past a day on which a member joins or leaves.
    """

    def __init__(self, present: Bools, removed: Bools, town: Town) -> None:
        self._present, self._removed = present, removed
        self._member = town.member if town.exports else slice(None)
        self._town, self._sharing = town, dict[bytes, Sharing]()

    def phases(self) -> Phases:
        if self._town.membership:
            return {Stage.START: self._take_members, Stage.CLEARING: self._hand_in_keys}
        return {Stage.START: self._take}

    def _take_members(self, step: Step) -> None:
        self._take(step)
        step.present = step.present & self._town.members_in(step.index)

    def _hand_in_keys(self, step: Step) -> None:
        members = self._town.members_in(step.index).tobytes()
        if members not in self._sharing:
            self._sharing = {members: self._town.sharing_in(step.index)}
        step.report = with_tables(step.report, None, None, self._sharing[members])

    def _take(self, step: Step) -> None:
        step.present, step.removed = self._present[self._member].copy(), self._removed.copy()


def _check_names(
    spells: Sequence[Spell], agents: Mapping[str, TownAgent], what: str, setting: str
) -> None:
    for spell in spells:
        if spell.name not in agents:
            raise InputError(unknown_name(what, spell.name, agents), setting)
