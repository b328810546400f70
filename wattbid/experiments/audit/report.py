"""What an audit found."""

from dataclasses import dataclass, field, fields
from typing import Any

from wattbid._settings import given_settings
from wattbid.mechanisms.base import Mechanism
from wattbid.mechanisms.books.batch import OrderBatch
from wattbid.mechanisms.books.kinds import Book

PROPERTIES = {
    "truthful": "Truthful",
    "individually_rational": "Individually rational",
    "budget_balanced": "No deficit",
    "efficient": "Efficient",
    "other_lies": "No other lie pays",
    "collusion": "No group gains",
    "false_names": "No false name pays",
}


@dataclass(frozen=True, kw_only=True)
class Counterexample:
    """A case that refutes a claim, and that `clear` can replay.

    For a claim that is not about lying, the books are equal and `gain` is the loss, deficit or
    waste. For a batch, it is how far `clear_batch` is from `clear` in that book.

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
        group: For a lie by a group, the ids of all members. The gain is the sum of theirs.
        batch, batch_seeds: For a fault of `clear_batch`, the batch and the seed of each book.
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
    group: tuple[str, ...] = ()
    batch: OrderBatch | None = None
    batch_seeds: tuple[int, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """Put it in a form for JSON.

        Returns:
            Its fields by name, with books as dicts. A batch is a list of them.
        """
        shown = {each.name: getattr(self, each.name) for each in fields(self)}
        shown |= {key: shown[key].to_dict() for key in ("true_book", "reported_book")}
        shown |= {key: list(shown[key]) for key in ("group", "batch_seeds")}
        return shown | {"batch": [book.to_dict() for book in self.batch or ()]}


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """A claim beside the search for a counterexample, which ends when one is found.

    Args:
        claimed: Whether the mechanism claims the property.
        trials: The number of cases that were tried.
        counterexample: The one that was found, or None.
        scope: In words, what the search was limited to, if anything.
        sought: What was looked for: a "gain", "loss", "deficit", "waste" or "difference".
        untried: In words, the kinds of lie that the search left out.
        obstacle: Why there could be no search, if there could not.
        size: If refuted: the largest gain, loss, deficit or waste that a short search finds in
            each of some typical books, as a share of their best possible gains from trade.
        size_by_group: For collusion, that share for a "pair" and for a whole "side".
        size_books: The number of those books.
    """

    claimed: bool
    trials: int
    counterexample: Counterexample | None
    scope: str = ""
    sought: str = "gain"
    untried: tuple[str, ...] = ()
    obstacle: str = ""
    size: float | None = None
    size_by_group: dict[str, float] = field(default_factory=dict, hash=False)
    size_books: int = 0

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
            `claimed`, `refuted`, `trials`, `scope`, `summary`, `untried`, `size`, `size_by_group`,
            `size_books` and any `counterexample`.
        """
        keys = (
            "claimed",
            "refuted",
            "trials",
            "scope",
            "summary",
            "size",
            "size_by_group",
            "size_books",
        )
        shown = {key: getattr(self, key) for key in keys} | {"untried": list(self.untried)}
        if self.counterexample:
            shown["counterexample"] = self.counterexample.to_dict()
        return shown


NO_BATCHES = Verdict(
    claimed=False, trials=0, counterexample=None, obstacle="it has no clear_batch of its own"
)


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
        collusion: Whether a group gains by lying together.
        false_names: Whether one gains by bidding under several names.
        keeps_state: Whether one book and seed gave two outcomes. Then nothing was judged.
        batches: Whether its own `clear_batch`, if it has one, can differ from `clear`. A trial is
            a book.
        left_out: For a slow mechanism, what there was no time for, in words.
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
    batches: Verdict = NO_BATCHES
    left_out: str = ""

    @property
    def passed(self) -> bool:
        """Whether it could be audited, no claim was refuted, and its batches agree with `clear`.

        `--strict` tests this.
        """
        verdicts = *self.verdicts.values(), self.batches
        return not self.keeps_state and not any(v.claimed and v.refuted for v in verdicts)

    @property
    def verdicts(self) -> dict[str, Verdict]:
        """The seven verdicts on `clear`, by the names of their attributes."""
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
            "left_out": self.left_out,
        }
        verdicts = self.verdicts | {"batches": self.batches}
        return about | {key: verdict.to_dict() for key, verdict in verdicts.items()}
