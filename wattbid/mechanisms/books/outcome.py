"""What a mechanism decides."""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from wattbid._arrays import Floats, Ints, frozen, sum_by
from wattbid.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, init=False)
class Matches:
    """Who delivers how much to whom. Each argument has an entry for each trade.

    Args:
        seller, buyer: Positions in the book's `ids`.
        kwh: What arrives.
        sent_kwh: What is sent, which is more by the loss on the way. By default it equals `kwh`.
    """

    seller: Ints
    buyer: Ints
    kwh: Floats
    sent_kwh: Floats

    def __init__(
        self,
        seller: ArrayLike = (),
        buyer: ArrayLike = (),
        kwh: ArrayLike = (),
        sent_kwh: ArrayLike | None = None,
    ) -> None:
        object.__setattr__(self, "seller", frozen(seller, np.intp))
        object.__setattr__(self, "buyer", frozen(buyer, np.intp))
        object.__setattr__(self, "kwh", frozen(kwh))
        object.__setattr__(self, "sent_kwh", self.kwh if sent_kwh is None else frozen(sent_kwh))

    def __len__(self) -> int:
        return len(self.kwh)


def handed_over(seller: Ints, buyer: Ints, kwh: Floats, sent_kwh: Floats) -> Matches:
    """Without copies, for new arrays that the caller gives up."""
    for column in seller, buyer, kwh, sent_kwh:
        column.setflags(write=False)
    matches = object.__new__(Matches)
    vars(matches).update(seller=seller, buyer=buyer, kwh=kwh, sent_kwh=sent_kwh)
    return matches


class Outcome:
    """The trades and payments that a mechanism decides. `settled` is the easy way to build one.

    `lottery` has the (probability, outcome) pairs that it was drawn from, if those are known.

    Args:
        ids: The book's `ids`.
        matches: The trades.
        money: What each participant receives (positive) or pays (negative).
        auctioneer: What the exchange keeps. With `money`, it must add up to 0.
        line_charges: The part of `auctioneer` that pays for the lines.
        details: Any figures of the mechanism's own, by name, in a form for JSON.
    """

    lottery: "tuple[tuple[float, Outcome], ...]" = ()
    _payments: tuple[Floats, Floats] | None = None

    def __init__(
        self,
        ids: Sequence[str],
        matches: Matches,
        money: ArrayLike,
        *,
        auctioneer: float = 0.0,
        line_charges: float = 0.0,
        details: Mapping[str, Any] | None = None,
    ) -> None:
        self.ids = tuple(ids)
        self._matches = matches
        # Adding zero turns -0.0, which a reader would take for a debt, into 0.0.
        self.money: Floats = np.add(money, 0.0, dtype=float)
        self.money.setflags(write=False)
        self.auctioneer = float(auctioneer)
        self.line_charges = float(line_charges)
        self.details = dict(details or {})

    def __repr__(self) -> str:
        return f"<Outcome for {len(self.ids)} participants>"

    @property
    def matches(self) -> Matches:
        """Who delivers how much to whom."""
        return self._matches

    @classmethod
    def no_trade(cls, ids: Sequence[str]) -> Self:
        """Build the outcome in which nothing changes hands.

        Args:
            ids: The book's `ids`.

        Returns:
            An outcome with no trades and no payments.
        """
        return cls(ids, Matches(), np.zeros(len(ids)))

    @classmethod
    def settled(
        cls,
        ids: Sequence[str],
        matches: Matches,
        *,
        earned: Floats,
        paid: Floats,
        line_charges: float = 0.0,
        details: Mapping[str, Any] | None = None,
    ) -> Self:
        """Build an outcome from trades and their payments.

        Args:
            ids: The book's `ids`.
            matches: The trades.
            earned: An array of what each trade earns its seller, in all and not per kWh.
            paid: An array of what each trade costs its buyer.
            line_charges: How much of what the exchange keeps pays for the lines.
            details: Any figures of the mechanism's own, by name.

        Returns:
            The outcome, in which the exchange keeps what is paid and not earned.
        """
        money = sum_by(matches.seller, earned, len(ids)) - sum_by(matches.buyer, paid, len(ids))
        kept = float((paid - earned).sum())
        made = cls(ids, matches, money, auctioneer=kept, line_charges=line_charges, details=details)
        made._payments = earned, paid
        return made

    @staticmethod
    def drawn_from(
        lottery: "Iterable[tuple[float, Outcome]]", rng: np.random.Generator
    ) -> "Outcome":
        """Draw an outcome from a lottery, so that the audit can take exact expectations.

        Args:
            lottery: Pairs of a probability and an outcome. The probabilities must add up to 1.
            rng: The one that `clear` was given.

        Returns:
            The outcome that was drawn, with the pairs as its `lottery`.
        """
        pairs = tuple((float(probability), outcome) for probability, outcome in lottery)
        chances = np.array([probability for probability, _ in pairs])
        if not ((chances >= 0).all() and abs(chances.sum() - 1) < 1e-9):
            raise InputError("a lottery's probabilities must be 0 or more, and add up to 1.")
        drawn = copy(pairs[rng.choice(len(pairs), p=chances)][1])
        drawn.lottery = pairs
        return drawn

    @cached_property
    def kwh(self) -> Floats:
        """The energy that each participant sends or receives."""
        matches, count = self.matches, len(self.ids)
        sent = sum_by(matches.seller, matches.sent_kwh, count)
        return frozen(sent + sum_by(matches.buyer, matches.kwh, count))

    @property
    def participants(self) -> "pd.DataFrame":
        """`kwh` and `money` by id."""
        import pandas as pd

        index = pd.Index(self.ids, name="id")
        return pd.DataFrame({"kwh": self.kwh, "money": self.money}, index=index)

    @property
    def trades(self) -> "pd.DataFrame":
        """A row for each match."""
        import pandas as pd

        return pd.DataFrame(self._trade_rows(), columns=["seller", "buyer", "kwh", "sent_kwh"])

    def to_dict(self) -> dict[str, Any]:
        """Put it in a form for JSON.

        Returns:
            What `wattbid clear --json` prints: `participants`, `trades`, `auctioneer`,
            `line_charges` and `details`.
        """
        rows = zip(self.ids, self.kwh.tolist(), self.money.tolist(), strict=True)
        return {
            "participants": {id_: {"kwh": kwh, "money": money} for id_, kwh, money in rows},
            "trades": self._trade_rows(),
            "auctioneer": self.auctioneer,
            "line_charges": self.line_charges,
            "details": self.details,
        }

    def _trade_rows(self) -> list[dict[str, Any]]:
        matches = self.matches
        columns = matches.seller, matches.buyer, matches.kwh, matches.sent_kwh
        rows = sorted(
            (self.ids[seller], self.ids[buyer], kwh, sent)
            for seller, buyer, kwh, sent in zip(*(c.tolist() for c in columns), strict=True)
        )
        return [dict(zip(("seller", "buyer", "kwh", "sent_kwh"), row, strict=True)) for row in rows]


def payments_of(outcome: Outcome) -> tuple[Floats, Floats] | None:
    """What each match earned its seller and cost its buyer, if the mechanism said."""
    return outcome._payments
