"""The bid matrix: what each seller asks for serving each buyer's whole demand."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from wattbid._arrays import LARGEST_NUMBER, Bools, Floats, frozen
from wattbid._settings import FORMAT_VERSION
from wattbid.errors import InputError
from wattbid.mechanisms.books.outcome import Outcome


@dataclass(frozen=True, eq=False, init=False)
class BidMatrix:
    """What each seller asks for serving each buyer's whole demand (Park 2018, equation 21).

    A bid matrix has no quantities, so each demand counts as 1 kWh.

    Args:
        sellers, buyers: Their ids, all different.
        bids: A row for each seller and a column for each buyer. None or infinity is no bid.
        grid_cost: The bill of a buyer that nobody serves: one for each buyer, or one for all.
    """

    kind: ClassVar[str] = "bid_matrix"

    sellers: tuple[str, ...]
    buyers: tuple[str, ...]
    bids: Floats
    grid_cost: Floats

    def __init__(
        self,
        sellers: Sequence[str],
        buyers: Sequence[str],
        bids: Sequence[Sequence[float | None]] | Floats,
        grid_cost: ArrayLike,
    ) -> None:
        object.__setattr__(self, "sellers", tuple(sellers))
        object.__setattr__(self, "buyers", tuple(buyers))
        if repeated := [id_ for id_, count in Counter(self.ids).items() if count > 1]:
            raise InputError(f"{repeated[0]!r} is listed twice. Give everyone an id of its own.")
        object.__setattr__(self, "bids", self._checked_bids(bids))
        object.__setattr__(self, "grid_cost", self._checked_grid_cost(grid_cost))

    @property
    def ids(self) -> tuple[str, ...]:
        """Sellers, then buyers."""
        return self.sellers + self.buyers

    @property
    def sells(self) -> Bools:
        """For each participant, whether it is a seller."""
        return np.arange(len(self.ids)) < len(self.sellers)

    def to_dict(self) -> dict[str, Any]:
        """Put it in a form for JSON.

        Returns:
            A dict that `clear` and, as a file, `read_book` take.
        """
        return {
            "kind": self.kind,
            "format_version": FORMAT_VERSION,
            "sellers": list(self.sellers),
            "buyers": list(self.buyers),
            "bids": [[None if bid == np.inf else bid for bid in row] for row in self.bids.tolist()],
            "grid_cost": self.grid_cost.tolist(),
        }

    def utilities(self, outcome: Outcome) -> Floats:
        """Judge an outcome, taking this book as the truth.

        Args:
            outcome: Of this book, or of another report by the same participants.

        Returns:
            For each of `ids`, its money plus the worth of what it gets, less the cost of what it
            gives.
        """
        seller, buyer = outcome.matches.seller, outcome.matches.buyer
        column = buyer - len(self.sellers)
        utility = outcome.money.copy()
        utility[seller] -= self.bids[seller, column]
        utility[buyer] += self.grid_cost[column]
        return utility

    def _checked_bids(self, bids: Any) -> Floats:
        shape = len(self.sellers), len(self.buyers)
        if len(bids) != shape[0] and (len(bids) or shape[1]):
            raise InputError(
                f"needs a row for each of {shape[0]} sellers, not {len(bids)}.", "bids"
            )
        for seller, row in zip(self.sellers, bids, strict=False):
            if len(row) != shape[1]:
                raise InputError(
                    f"the row of {seller!r} needs an entry for each of {shape[1]} buyers, "
                    f"not {len(row)}. Write null for no bid.",
                    "bids",
                )
        if not isinstance(bids, np.ndarray):
            bids = [[np.inf if bid is None else bid for bid in row] for row in bids]
        matrix = frozen(bids).reshape(shape)
        if not ((abs(matrix) <= LARGEST_NUMBER) | (matrix == np.inf)).all():
            raise InputError(f"must be numbers no larger than {LARGEST_NUMBER:g}.", "bids")
        return matrix

    def _checked_grid_cost(self, grid_cost: ArrayLike) -> Floats:
        bills = np.asarray(grid_cost, dtype=float)
        count = len(self.buyers)
        if bills.shape not in ((), (count,)):
            raise InputError(
                f"needs one for each of {count} buyers, not {bills.size}.", "grid_cost"
            )
        if not (abs(bills) <= LARGEST_NUMBER).all():
            raise InputError(f"must be numbers no larger than {LARGEST_NUMBER:g}.", "grid_cost")
        return frozen(np.broadcast_to(bills, count))
