"""Bids for whole demand curves: the book of Zhang, Li and Wu (2014), section 4."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wattbid._arrays import NEGLIGIBLE_KWH, Bools, Floats, Ints, frozen, sum_by
from wattbid._settings import FORMAT_VERSION
from wattbid.errors import InputError
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.mechanisms.books.slots import GridOutcome, checked_curve


class Bundle(NamedTuple):
    """One bid of a `BundleBook`.

    Args:
        id: The bidder.
        value: What the whole curve is worth to it.
        demand: The kWh that it wants in each slot.
    """

    id: str
    value: float
    demand: Sequence[float]


@dataclass(frozen=True, eq=False, init=False)
class BundleBook:
    """Bids for whole demand curves, of which each bidder can win one.

    `ids` names each bidder once. `owner` (a position in `ids`), `value` and `demand` have an entry
    for each bid.

    Args:
        capacity: The kWh for sale in each slot.
        bids: `Bundle`s, or tuples of id, value and demand.
    """

    kind: ClassVar[str] = "bundles"

    ids: tuple[str, ...]
    capacity: Floats
    owner: Ints
    value: Floats
    demand: Floats

    def __init__(self, capacity: ArrayLike, bids: Iterable[tuple[str, float, ArrayLike]]) -> None:
        room, rows, position = checked_curve(capacity, "capacity"), list(bids), dict[str, int]()
        owner = [position.setdefault(str(row[0]), len(position)) for row in rows]
        values, curves = [], []
        for place, (_, value, demand) in enumerate(rows):
            values.append(checked_curve(value, f"bids[{place}].value", 1, signed=True)[0])
            curves.append(checked_curve(demand, f"bids[{place}].demand", len(room)))
        vars(self).update(
            ids=tuple(position),
            capacity=room,
            owner=frozen(owner, np.intp),
            value=frozen(values),
            demand=frozen(curves).reshape(len(rows), len(room)),
        )

    def __iter__(self) -> Iterator[Bundle]:
        columns = self.owner.tolist(), self.value.tolist(), self.demand.tolist()
        for owner, value, demand in zip(*columns, strict=True):
            yield Bundle(self.ids[owner], value, demand)

    @property
    def sells(self) -> Bools:
        """For each bidder, whether it is a seller, which none is."""
        return np.zeros(len(self.ids), dtype=bool)

    def to_dict(self) -> dict[str, Any]:
        """Put it in a form for JSON.

        Returns:
            A dict that `clear` and, as a file, `read_book` take.
        """
        header = {"kind": self.kind, "format_version": FORMAT_VERSION}
        return header | {"capacity": self.capacity.tolist(), "bids": [b._asdict() for b in self]}

    def outcome(self, winners: ArrayLike, paid: ArrayLike = 0, **details: Any) -> Outcome:
        """Build what a mechanism for this kind of book returns.

        Args:
            winners: The positions of the winning bids.
            paid: What each bidder in `ids` pays.
            **details: Anything more for the outcome's `details`.

        Returns:
            An `Outcome` whose `details` have `winners` and their `welfare`.
        """
        won = np.sort(np.asarray(winners, dtype=np.intp))
        curves = np.zeros((len(self.ids), len(self.capacity)))
        curves[self.owner[won]] = self.demand[won]
        own = {"winners": won.tolist(), "welfare": float(self.value[won].sum())}
        money = np.zeros(len(self.ids)) - np.asarray(paid, dtype=float)
        return GridOutcome(self.ids, curves, money, selling=False, details=own | details)

    def utilities(self, outcome: Outcome) -> Floats:
        """Judge an outcome, taking this book as the truth. Less than a true curve is worth nothing.

        Args:
            outcome: Of this book, or of another report of the same bids.

        Returns:
            For each of `ids`, the value of what it wins less what it pays.
        """
        assert isinstance(outcome, GridOutcome)
        won = np.array(outcome.details["winners"], dtype=np.intp)
        enough = (outcome.curves[self.owner[won]] >= self.demand[won]).all(axis=1)
        return outcome.money + sum_by(self.owner[won], self.value[won] * enough, len(self.ids))


def within_capacity(book: BundleBook, used: Floats) -> Bools:
    fits: Bools = (used <= book.capacity * (1 + 1e-9) + NEGLIGIBLE_KWH).all(axis=-1)
    return fits


def check_winners(book: BundleBook, outcome: GridOutcome) -> None:
    won = outcome.details["winners"]
    if len(set(book.owner[won].tolist())) < len(won) or min(won, default=0) < 0:
        raise InputError("a bidder may win only one of its bids.")
    if not within_capacity(book, book.demand[won].sum(axis=0)):
        raise InputError("the winners need more than the capacity.")
