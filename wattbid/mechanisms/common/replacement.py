"""Clarke's payments where supply meets demand, without clearing again for each participant."""

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH, Floats, Ints, sum_before_in_group
from wattbid.mechanisms.books.batch import OrderBatch
from wattbid.mechanisms.common.crossing import residue
from wattbid.mechanisms.common.curves import Curves, both_sides


def replacement_cost(batch: OrderBatch, ranked: Ints, fill: Floats, kwh: Floats) -> Floats:
    """For each participant, what it would cost the others to make up for the `kwh` it trades.

    Without a seller, its rivals sell more or buyers go without, whichever is cheaper. Without a
    buyer, its rivals buy more or sellers sell less. `ranked` and `fill` are a crossing's.
    """
    orders, count = batch.orders, len(batch)
    left = orders.kwh - fill
    dearer, cheaper = np.where(orders.is_sell, left, fill), np.where(orders.is_sell, fill, left)
    rising, falling = (ranked[spare[ranked] >= NEGLIGIBLE_KWH] for spare in (dearer, cheaper))
    rows, curve = both_sides(batch.book_of_order, count, rising, falling)
    cost, traders = np.zeros(len(kwh)), (kwh > 0).nonzero()[0]
    if not len(rows):
        return cost
    size, price = np.concatenate([dearer[rising], cheaper[falling[::-1]]]), orders.price[rows]
    curves, book = Curves(curve, size, price), batch.book_of[traders]

    # A trader's own spare steps leave with it, so its walk along the curve jumps over them.
    owner = orders.owner[rows]
    own = ((orders.is_sell[rows] == (curve < count)) & (kwh[owner] > 0)).nonzero()[0]
    own = own[owner[own].argsort(kind="stable")]
    owner, rivals_before = owner[own], curves.start[own]
    if np.count_nonzero(owner[1:] == owner[:-1]):
        rivals_before = rivals_before - sum_before_in_group(owner, size[own])
    # Where the rivals' steps exactly suffice, rounding must not make it jump some and not others.
    slack = residue(np.bincount(curve, size)[curve[own]])
    jumped = size[own] * (rivals_before < kwh[owner] - slack)
    reach = kwh + np.bincount(owner, jumped, len(kwh))
    own_curve = np.where(orders.sells[traders], book, 2 * count - 1 - book)
    cost[traders] = curves.area(own_curve, reach[traders])
    return cost - np.bincount(owner, jumped * price[own], len(kwh))
