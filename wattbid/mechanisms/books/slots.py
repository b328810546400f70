"""What the day-ahead books share: checked curves, and the grid as everyone's partner."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wattbid._arrays import LARGEST_NUMBER, Floats, frozen
from wattbid.errors import InputError
from wattbid.mechanisms.books.outcome import Matches, Outcome

GRID = "grid"
_MOST_SLOTS = 1000


def checked_curve(
    values: ArrayLike, place: str, slots: int | None = None, *, signed: bool = False
) -> Floats:
    """A number for each slot. Only a `signed` one, a price, may be negative or a single number."""
    curve = np.asarray(values, dtype=float)
    if signed and slots and not curve.ndim:
        curve = np.full(slots, curve)
    if curve.ndim != 1 or not 0 < len(curve) <= _MOST_SLOTS:
        raise InputError(f"must be a list of 1 to {_MOST_SLOTS:,} numbers, one a slot.", place)
    if slots and len(curve) != slots:
        raise InputError(
            f"has {len(curve)} slots, but the book has {slots}. Make all curves equally long.",
            place,
        )
    if not (abs(curve) <= LARGEST_NUMBER).all():
        raise InputError(f"must be numbers no larger than {LARGEST_NUMBER:g}.", place)
    if not signed and curve.min() < 0:
        raise InputError(f"must be 0 or more, not {curve.min():g}.", place)
    return frozen(curve)


class GridOutcome(Outcome):
    """Everyone trades with the grid, which is the auctioneer. `curves` is kWh by id and slot."""

    def __init__(
        self,
        ids: Sequence[str],
        curves: Floats,
        money: Floats,
        selling: bool,
        details: Mapping[str, Any],
    ) -> None:
        super().__init__(ids, Matches(), money, auctioneer=0.0 - money.sum(), details=details)
        self.curves = frozen(curves)
        self.kwh = frozen(curves.sum(axis=1))
        self._selling = selling

    def _trade_rows(self) -> list[dict[str, Any]]:
        ends = ("seller", "buyer") if self._selling else ("buyer", "seller")
        return [
            {ends[0]: id_, ends[1]: GRID, "kwh": kwh, "sent_kwh": kwh}
            for id_, kwh in sorted(zip(self.ids, self.kwh.tolist(), strict=True))
            if kwh
        ]
