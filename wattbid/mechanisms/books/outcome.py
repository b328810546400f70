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
    """Who delivers how much to whom, as positions in the book's `ids`.

    `kwh` is what arrives. `sent_kwh` is larger by the loss on the way.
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


class Outcome:
    """Trades and payments.

    `money` is what each participant receives (positive) or pays (negative), and `auctioneer` is
    what the exchange keeps. Together they must add up to zero. `line_charges` is the part of
    `auctioneer` that pays for the lines. `lottery` is what it was drawn from, if that is known.
    """

    lottery: "tuple[tuple[float, Outcome], ...]" = ()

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
        return self._matches

    @classmethod
    def no_trade(cls, ids: Sequence[str]) -> Self:
        """The outcome in which nothing changes hands."""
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
        """From what each match earns its seller and costs its buyer; the rest is kept."""
        money = sum_by(matches.seller, earned, len(ids)) - sum_by(matches.buyer, paid, len(ids))
        kept = float((paid - earned).sum())
        return cls(ids, matches, money, auctioneer=kept, line_charges=line_charges, details=details)

    @staticmethod
    def drawn_from(
        lottery: "Iterable[tuple[float, Outcome]]", rng: np.random.Generator
    ) -> "Outcome":
        """Draw from (probability, outcome) pairs. The audit can then take exact expectations."""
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
        """What `wattbid clear --json` prints."""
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
