"""A scenario's absences and islands, put into effect as their times come."""

from collections import Counter
from typing import TYPE_CHECKING, Any

from wattbid.errors import located

if TYPE_CHECKING:
    from wattbid.model import MarketModel


class Calendar:
    """It acts only when a spell begins or ends, so a user's own changes in between stand."""

    def __init__(self, model: "MarketModel") -> None:
        hours = model._town.prosumers.profiles.step_hours
        self._changes: dict[int, list[tuple[Any, str, bool, int]]] = {}
        self._open = Counter[Any]()
        for setting, find, attribute, during in (
            ("absences", model.participant, "present", False),
            ("islands", model.controller, "islanded", True),
        ):
            for spell in getattr(model.settings, setting, ()):
                with located(setting):
                    agent = find(spell.name)
                first = round(spell.at / hours)
                self._changes.setdefault(first, []).append((agent, attribute, during, 1))
                if spell.hours:
                    last = first + max(round(spell.hours / hours), 1)
                    self._changes.setdefault(last, []).append((agent, attribute, during, -1))

    def apply(self, steps_done: int) -> None:
        for agent, attribute, during, change in self._changes.pop(steps_done, ()):
            self._open[agent] += change
            setattr(agent, attribute, during == (self._open[agent] > 0))
