"""The scenario that is built from a user's own files."""

from datetime import date
from itertools import compress
from typing import ClassVar, Self

from pydantic import model_validator

from wattbid._currency import Currency
from wattbid.errors import InputError
from wattbid.mechanisms.keys._shares import needs_keys
from wattbid.scenario.community.assembly import assembled, first_few
from wattbid.scenario.community.settings import PRICES, TARIFFS, CommunitySettings
from wattbid.scenario.town import Town
from wattbid.scenario.values import StrategyUse


class Community(CommunitySettings):
    """Your own homes and meter files. `wattbid init DIR` writes one to start from."""

    name: ClassVar[str] = "community"
    _in_words: ClassVar[str] = "Your community"
    always_stored: ClassVar[tuple[str, ...]] = ("start", "days")
    _stored_if_given: ClassVar[frozenset[str]] = frozenset({"local_fee", "currency"})

    @model_validator(mode="after")
    def _fill_in_from_files(self) -> Self:
        """By default the run covers all the days that the files allow, with their strategies."""
        if self.step_minutes and 60 % self.step_minutes:
            raise InputError("must divide an hour, as 5, 15, 30 or 60 do.", "step_minutes")
        vars(self)["folder"] = self.folder.absolute()
        read, given = assembled(self), self.model_fields_set
        self._check_needs(read.people.has_places)
        first, last = read.days
        start: date = self.start if "start" in given else first
        vars(self).update(
            start=start, days=self.days if "days" in given else max((last - start).days + 1, 1)
        )
        if "currency" not in given and read.currencies:
            vars(self)["currency"] = Currency.of(read.currencies[0]).sign
        if "strategy" not in given:
            uses = ({"name": name, "agents": ids} for name, ids in read.strategies.items())
            vars(self)["strategy"] = tuple(map(StrategyUse.parse, uses))
        return self

    def _check_needs(self, has_places: bool) -> None:
        for key, needs_places in ("markets", self.markets > 1), ("loss_per_km", self.loss_per_km):
            if needs_places and not has_places:
                raise InputError(
                    "needs the participants' places. Give them x and y, or lon and lat.", key
                )

    def _town(self) -> Town:
        return assembled(self).town(self)

    def _notes(self) -> list[str]:
        read = assembled(self)
        return read.notes + read.filled_in(self) + read.shortfalls

    def _cautions(self) -> list[str]:
        cautions, own = first_few(assembled(self).filled_in(self)), Currency.of(self.currency)
        cautions += first_few(assembled(self).shortfalls) + self._without_effect()
        cautions += assembled(self).doubts(own) + self._on_keys()
        if "local_fee" not in self.model_fields_set and self.retail_fee is None:
            cautions.append(
                "no fee is stated, so local trades pay no network charges, levies or tax. Those "
                "often take most of the savings. Set local_fee to what a kWh bought locally "
                "bears, or to 0, and retail_fee to their part of the retail price."
            )
        # By their hundredths, so that $ goes with AUD.
        others = {Currency.of(name) for name in assembled(self).currencies}
        if other := sorted(each.sign for each in others if each.cent != own.cent):
            cautions.append(
                f"a price file is in {other[0]}, and amounts are labelled {own.sign}. Nothing is "
                "converted. Set currency, or convert the prices with the file's scale."
            )
        return cautions

    def _on_keys(self) -> list[str]:
        people = assembled(self).people
        if not (people.keys.by_id or people.keys.fault):
            return []
        town, is_needed = self._town(), needs_keys(self.mechanism)
        if town.key_fault and not is_needed:
            return [f"the keys are not read, so no rule that needs them can run: {town.key_fault}"]
        if town.key_fault or not is_needed:
            return []
        steps = town.prosumers.profiles.steps_of(self.start, self.days)
        for step in steps.start, *town.changes_in(steps):
            if doubt := people.keys.doubt(set(compress(town.ids, town.members_in(step)))):
                day = town.prosumers.profiles.local_times(range(step, step + 1))[0].date()
                when = f"on {day}, " if town.membership else ""
                return [f"{people.file}: {when}{doubt}"]
        return []

    def _without_effect(self) -> list[str]:
        reasons = {
            f"{role}_price": f"{role} names a file" for role in PRICES if getattr(self, role)
        }
        for role in TARIFFS:
            if not assembled(self).follows(role):
                reasons[f"{role}_periods"] = f"every home has a {role}_price of its own"
        if not self.flexible or not (self.retail or self.feed_in):
            reasons["published_at"] = (
                "no prices come from a file" if self.flexible else "flexible is empty"
            )
        if not self.branches:
            reasons |= dict.fromkeys(("line_tariff", "volts"), "there are no branches")
        reasons |= dict.fromkeys(
            ("generator_kw", "generator_cost"), "generators are rows of participants"
        )
        return [
            f"{key} has no effect, since {reason}."
            for key, reason in reasons.items()
            if getattr(self, key) != type(self).model_fields[key].default
        ]

    def _fingerprint(self) -> str:
        return assembled(self).fingerprint
