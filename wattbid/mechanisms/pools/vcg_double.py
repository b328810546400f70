"""The double auction that Park et al. (2018) leave as future work."""

from typing import ClassVar

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH, Bools, Floats, sum_before_in_group, sum_by
from wattbid.mechanisms.base import Claims, Mechanism
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.mechanisms.books.pool_outcome import PoolOutcome, by_owner
from wattbid.mechanisms.common.crossing import cross, residue
from wattbid.mechanisms.common.curve import Curve


class VcgDouble(Mechanism):
    """All gainful trades happen, and each keeps what it adds. The exchange runs a deficit."""

    name: ClassVar[str] = "vcg-double"
    claims: ClassVar[Claims] = Claims(
        source="Vickrey, Clarke and Groves",
        truthful=True,
        individually_rational=True,
        efficient=True,
    )

    def clear(self, book: OrderBook, rng: np.random.Generator) -> Outcome:
        if not (crossing := cross(book.is_sell, book.kwh, book.price)):
            return Outcome.no_trade(book.ids)
        kwh = by_owner(book, crossing.fill)
        earned = replacement_cost(book, book.is_sell, book.price, crossing.fill, kwh)
        paid = -replacement_cost(book, ~book.is_sell, -book.price, crossing.fill, kwh)
        amount = np.where(book.sells, earned, paid)
        details = {"deficit": float(amount @ (2.0 * book.sells - 1))}
        return PoolOutcome(book, kwh, amount, balanced=False, details=details)


def replacement_cost(
    book: OrderBook, side: Bools, price: Floats, fill: Floats, kwh: Floats
) -> Floats:
    """For each one on a side, what it would cost the others to make up for its trade.

    Without a seller, its rivals sell more or buyers go without, whichever is cheaper. With
    prices negated, the same holds for a buyer.
    """
    spare = np.where(side, book.kwh - fill, fill)
    rows = np.flatnonzero(spare >= NEGLIGIBLE_KWH)
    rows = rows[np.argsort(price[rows])]
    curve = Curve(spare[rows], price[rows])
    # Its own spare steps leave with it, so the walk along the curve jumps over them.
    places = np.flatnonzero(side[rows])
    places = places[np.argsort(book.owner[rows[places]], kind="stable")]
    owner, size = book.owner[rows[places]], spare[rows[places]]
    own_before = sum_before_in_group(owner, size)
    # Where the rivals' steps exactly suffice, rounding must not make it jump some and not others.
    jumped = size * (curve.edges[places] - own_before < kwh[owner] - residue(curve.edges[-1]))
    reach = kwh + sum_by(owner, jumped, len(kwh))
    cost = curve.area(reach) - sum_by(owner, jumped * price[rows[places]], len(kwh))
    return cost * (kwh > 0)
