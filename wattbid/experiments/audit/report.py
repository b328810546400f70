"""What an audit found."""

from dataclasses import dataclass, fields
from typing import Any

from wattbid._settings import given_settings
from wattbid.mechanisms.base import Book, Mechanism

PROPERTIES = {
    "truthful": "Truthful",
    "individually_rational": "Individually rational",
    "budget_balanced": "No deficit",
    "efficient": "Efficient",
    "other_lies": "No other lie pays",
    "collusion": "No pair gains",
    "false_names": "No false name pays",
}


@dataclass(frozen=True, kw_only=True)
class Counterexample:
    """Clearing both books with `settings` and `seed` gives `gain`, judged by the true book.

    For a claim that is not about lying, the books are equal and `gain` is the loss, deficit or
    waste. `expected_gain` is exact if `draws` is 0. `found_as` tells the case before shrinking.
    """

    story: str
    participant: str | None
    partner: str | None
    true_book: Book
    reported_book: Book
    settings: dict[str, Any]
    seed: int
    gain: float
    expected_gain: float
    lower_bound: float
    draws: int
    found_as: str

    def to_dict(self) -> dict[str, Any]:
        shown = {field.name: getattr(self, field.name) for field in fields(self)}
        return shown | {key: shown[key].to_dict() for key in ("true_book", "reported_book")}


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """A claim beside the search for a counterexample, which ends when one is found."""

    claimed: bool
    trials: int
    counterexample: Counterexample | None
    scope: str = ""
    sought: str = "gain"

    @property
    def refuted(self) -> bool:
        return self.counterexample is not None

    @property
    def summary(self) -> str:
        if self.counterexample:
            return self.counterexample.story
        if not self.trials:
            return "nothing to try"
        return f"no {self.sought} found in {self.trials:,} trial{'s' * (self.trials > 1)}"

    def to_dict(self) -> dict[str, Any]:
        keys = "claimed", "refuted", "trials", "scope", "summary"
        shown = {key: getattr(self, key) for key in keys}
        if self.counterexample:
            shown["counterexample"] = self.counterexample.to_dict()
        return shown


@dataclass(frozen=True, kw_only=True)
class Audit:
    """One mechanism's verdicts. `truthful` has the scope of the claim, `other_lies` the rest."""

    mechanism: Mechanism
    truthful: Verdict
    individually_rational: Verdict
    budget_balanced: Verdict
    efficient: Verdict
    other_lies: Verdict
    collusion: Verdict
    false_names: Verdict

    @property
    def verdicts(self) -> dict[str, Verdict]:
        return {key: getattr(self, key) for key in PROPERTIES}

    def to_dict(self) -> dict[str, Any]:
        """What `wattbid audit --json` prints."""
        rule = self.mechanism
        about = {
            "mechanism": rule.name,
            "settings": given_settings(rule),
            "source": rule.claims.source,
        }
        return about | {key: verdict.to_dict() for key, verdict in self.verdicts.items()}
