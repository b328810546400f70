"""What `collusion` found."""

from dataclasses import dataclass, field
from typing import Any

from wattbid._settings import given_settings
from wattbid.mechanisms.base import Mechanism
from wattbid.mechanisms.books.kinds import Book

NOT_WORTH_IT = 1e-3
"""Of the cartel's gain. A member that would gain less than this by defecting stays."""

_OF_A_BOOK = "reported_book", "seed", "expected_gain"
_OF_A_TOWN = "markup", "pivotal_steps"
_OF_LEARNERS = "index", "index_interval", "myopic_index", "myopic_index_interval", "learning"


@dataclass(frozen=True, eq=False, kw_only=True)
class Collusion:
    """A group's best joint lie, while all others tell the truth. A search can miss a better one.

    Amounts are money: on a book in the unit of its prices, and in a town in hundredths, for the
    whole run.

    Args:
        mechanism: The mechanism, with its settings.
        group: The members' ids, in the order in which `by_size` adds them.
        truthful, cartel: The members' summed utility if all tell the truth, and at that lie.
        others_loss: What all others lose by it, the exchange included. Whatever exceeds the
            group's gain is wasted.
        losses: The same for the other `buyers`, the other `sellers` and the `exchange`.
        gains: By id, each member's part of the gain, before they share it out. It can be negative.
        defection: By id, what a member would gain by its best reply to the others' lie.
        alone: By id, what it would gain by its best lie if all others told the truth.
        holds: Whether the cartel gains, and no member could get a thousandth of that by defecting.
        unbounded: Whether the gain goes on growing with prices beyond those that were searched.
        by_size: A dict for each `size` of the group that was tried, with its `gain`.
        best_gains: The greatest possible gains from trade.
        pivotal: The share of auctions in which the others could not meet the demand without the
            largest seller. None for a book that is not of orders.
        group_pivotal: The same without the whole group.
        pivotal_steps: In a town, the share of steps in which some market has a pivotal seller.
        markup: In a town, the best `margin` on all the group's prices that is held through the
            run, and its utility as a `cartel` by that. This needs no knowledge of others' orders.
        reported_book, seed: On a book, what `clear` needs to replay the lie.
        expected_gain: On a book, the gain over the mechanism's chance, as a dict of its `mean` and
            the `low` and `high` ends of a 95 % interval.
        index, myopic_index: With `learn`, the learners' profit on a scale from 0 for competition to
            1 for a cartel, and the same for learners that ignore the future. None if the two ends
            of the scale are the same.
        index_interval, myopic_index_interval: Their 95 % intervals over the runs.
        learning: With `learn`, the game, each run's index, and the answer to a forced undercut.
        about: In a town, its `title`, `start`, `days`, `currency` and `local_fee`.
    """

    mechanism: Mechanism
    group: list[str]
    truthful: float
    cartel: float
    others_loss: float
    losses: dict[str, float]
    gains: dict[str, float]
    defection: dict[str, float]
    alone: dict[str, float]
    holds: bool
    unbounded: bool
    by_size: list[dict[str, Any]]
    best_gains: float
    pivotal: float | None = None
    group_pivotal: float | None = None
    pivotal_steps: float | None = None
    markup: dict[str, float] | None = None
    reported_book: Book | None = field(default=None, repr=False)
    seed: int | None = None
    expected_gain: dict[str, float] | None = None
    index: float | None = None
    index_interval: list[float] | None = None
    myopic_index: float | None = None
    myopic_index_interval: list[float] | None = None
    learning: dict[str, Any] | None = field(default=None, repr=False)
    about: dict[str, Any] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        """Put it in a form for JSON.

        Returns:
            What `wattbid collusion --json` prints: the fields that apply, with those of `about`.
        """
        apart = ["mechanism", "about", *(_OF_A_BOOK if self.reported_book is None else _OF_A_TOWN)]
        if self.learning is None:
            apart += _OF_LEARNERS
        shown = {"mechanism": self.mechanism.name, "settings": given_settings(self.mechanism)}
        shown |= self.about | {k: v for k, v in vars(self).items() if k not in apart}
        if self.reported_book is not None:
            shown["reported_book"] = self.reported_book.to_dict()
        return shown


def holds(gain: float, defection: dict[str, float]) -> bool:
    return gain > 0 and max(defection.values()) < NOT_WORTH_IT * gain


def rounded(amount: Any) -> float:
    """Without the dust of long sums."""
    return round(float(amount), 10) + 0.0
