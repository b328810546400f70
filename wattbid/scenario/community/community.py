"""The scenario that is built from a user's own files."""

from datetime import date
from typing import ClassVar, Self

from pydantic import model_validator

from wattbid.errors import InputError
from wattbid.scenario.community.assembly import assembled
from wattbid.scenario.community.settings import CommunitySettings
from wattbid.scenario.settings import StrategyUse
from wattbid.scenario.town import Town


class Community(CommunitySettings):
    """Your own homes and meter files. `wattbid init DIR` writes one to start from."""

    name: ClassVar[str] = "community"
    always_stored: ClassVar[tuple[str, ...]] = ("start", "days")

    @model_validator(mode="after")
    def _fill_in_from_files(self) -> Self:
        """By default the run covers all whole days that the files share, with their strategies."""
        if self.step_minutes and 60 % self.step_minutes:
            raise InputError("must divide an hour, as 5, 15, 30 or 60 do.", "step_minutes")
        vars(self)["folder"] = self.folder.absolute()
        read, given = assembled(self), self.model_fields_set
        first, last = read.days
        start: date = self.start if "start" in given else first
        vars(self).update(
            start=start, days=self.days if "days" in given else max((last - start).days + 1, 1)
        )
        if "strategy" not in given:
            uses = ({"name": name, "agents": ids} for name, ids in read.strategies.items())
            vars(self)["strategy"] = tuple(map(StrategyUse.parse, uses))
        return self

    def _town(self) -> Town:
        return assembled(self).town(self)

    def _notes(self) -> list[str]:
        return assembled(self).notes

    def _fingerprint(self) -> str:
        return assembled(self).fingerprint
