"""What an audit found."""

from dataclasses import dataclass, fields
from typing import Any

from wattbid._settings import given_settings
from wattbid.mechanisms.base import Mechanism
from wattbid.mechanisms.books.kinds import Book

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
    """A case that refutes a claim, and that `clear` can replay.

    For a claim that is not about lying, the books are equal and `gain` is the loss, deficit or
    waste.

    Args:
        story: The case in a sentence.
        participant: The id of the one who lies or loses, if there is one.
        partner: The id of a second one who takes part in the lie, if there is one.
        true_book, reported_book: The truth, and what was reported.
        settings, seed: The mechanism's settings and the seed to clear both books with.
        gain: What the lie then gains, judged by the true book.
        expected_gain: Its mean over the mechanism's chance.
        lower_bound: A lower confidence bound on that mean.
        draws: The number of seeds that the mean is taken over, or 0 if it is exact.
        found_as: The case as it was found, before it was made smaller.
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
        """Put it in a form for JSON.

        Returns:
            Its fields by name, with both books as dicts.
        """
        shown = {field.name: getattr(self, field.name) for field in fields(self)}
        return shown | {key: shown[key].to_dict() for key in ("true_book", "reported_book")}


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """A claim beside the search for a counterexample, which ends when one is found.

    Args:
        claimed: Whether the mechanism claims the property.
        trials: The number of cases that were tried.
        counterexample: The one that was found, or None.
        scope: In words, what the search was limited to, if anything.
        sought: What was looked for: a "gain", "loss", "deficit" or "waste".
        untried: In words, the kinds of lie that the search left out.
        obstacle: Why there could be no search, if there could not.
    """

    claimed: bool
    trials: int
    counterexample: Counterexample | None
    scope: str = ""
    sought: str = "gain"
    untried: tuple[str, ...] = ()
    obstacle: str = ""

    @property
    def refuted(self) -> bool:
        """Whether a counterexample was found. If not, that is no proof."""
        return self.counterexample is not None

    @property
    def summary(self) -> str:
        """The counterexample's story, or else how long the search was."""
        if self.counterexample:
            return self.counterexample.story
        if not self.trials:
            return self.obstacle or "nothing to try"
        return f"no {self.sought} found in {self.trials:,} trial{'s' * (self.trials > 1)}"

    def to_dict(self) -> dict[str, Any]:
        """Put it in a form for JSON.

        Returns:
            `claimed`, `refuted`, `trials`, `scope`, `summary`, `untried` and any `counterexample`.
        """
        keys = "claimed", "refuted", "trials", "scope", "summary"
        shown = {key: getattr(self, key) for key in keys} | {"untried": list(self.untried)}
        if self.counterexample:
            shown["counterexample"] = self.counterexample.to_dict()
        return shown


@dataclass(frozen=True, kw_only=True)
class Audit:
    """What `audit` found out about one mechanism: a `Verdict` for each property.

    Args:
        mechanism: The mechanism, with its settings.
        truthful: Whether a lie pays within the scope of its claim of truthfulness.
        individually_rational: Whether a truthful participant can lose.
        budget_balanced: Whether the exchange can run a deficit.
        efficient: Whether gains from trade can go to waste.
        other_lies: Whether a lie outside the scope of that claim pays.
        collusion: Whether two participants gain by lying together.
        false_names: Whether one gains by bidding under several names.
        keeps_state: Whether one book and seed gave two outcomes. Then nothing was judged.
    """

    mechanism: Mechanism
    truthful: Verdict
    individually_rational: Verdict
    budget_balanced: Verdict
    efficient: Verdict
    other_lies: Verdict
    collusion: Verdict
    false_names: Verdict
    keeps_state: bool = False

    @property
    def passed(self) -> bool:
        """Whether it could be audited, and no claim was refuted. `--strict` tests this."""
        return not self.keeps_state and not any(
            v.claimed and v.refuted for v in self.verdicts.values()
        )

    @property
    def verdicts(self) -> dict[str, Verdict]:
        """The seven verdicts, by the names of their attributes."""
        return {key: getattr(self, key) for key in PROPERTIES}

    def to_dict(self) -> dict[str, Any]:
        """Put it in a form for JSON.

        Returns:
            What `wattbid audit --json` prints: the mechanism, its settings and source, and each
            verdict.
        """
        rule = self.mechanism
        about = {
            "mechanism": rule.name,
            "settings": given_settings(rule),
            "source": rule.claims.source,
            "keeps_state": self.keeps_state,
        }
        return about | {key: verdict.to_dict() for key, verdict in self.verdicts.items()}
