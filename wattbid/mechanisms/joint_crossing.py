"""`cross` for many markets at once. For one market, `cross` itself is faster."""

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH, Bools, Floats, Ints, grouped_order, sum_by
from wattbid.mechanisms.common.crossing import RESIDUE_SHARE, Crossing

_BIDS, _ASKS = 0, 1
_BELOW, _AT, _ABOVE = 0, 1, 2


def cross_each(
    market: Ints, count: int, is_sell: Bools, kwh: Floats, price: Floats
) -> Crossing[Floats]:
    """`cross` in so many markets. Where nothing trades, the prices are 0."""
    order = grouped_order(market, count, price)
    if (dust := kwh < NEGLIGIBLE_KWH).any():
        order = order[~dust[order]]
    if not len(order):
        return Crossing(np.zeros(len(kwh)), *np.zeros((4, count)))
    market, sells, size, price = market[order], is_sell[order], kwh[order], price[order]
    margin, slack = _margins(market, count, sells, size, price)

    # Each market's orders fall into six classes, by their side and by where they stand.
    own_margin = margin[market]
    kind = (3 * sells.view(np.uint8) + (price >= own_margin) + (price > own_margin)).astype(np.intp)
    kind = kind * count + market
    total = sum_by(kind, size, 6 * count).reshape(2, 3, count)
    firm, tied = total[(_BIDS, _ASKS), (_ABOVE, _BELOW)], total[:, _AT]
    volume = (firm + tied).min(axis=0)
    trades = volume >= NEGLIGIBLE_KWH
    at_margin = np.maximum(volume - firm, 0)
    share = np.zeros((2, 3, count))
    share[_BIDS, _ABOVE] = share[_ASKS, _BELOW] = 1
    share[:, _AT] = at_margin / np.where(tied > 0, tied, 1)
    fill = np.zeros(len(kwh))
    fill[order] = size * (share * trades).ravel()[kind]

    lowest, highest = np.full(6 * count, np.inf), np.full(6 * count, -np.inf)
    np.minimum.at(lowest, kind, price)
    np.maximum.at(highest, kind, price)
    above = lowest.reshape(2, 3, count)[:, _ABOVE]
    below = highest.reshape(2, 3, count)[:, _BELOW]
    # A residue at the margin is delivered, so that the sides balance, but it sets no price.
    inside, outside = np.array([above[_BIDS], below[_ASKS]]), [below[_BIDS], above[_ASKS]]
    last = np.where((at_margin >= slack) | np.isinf(inside), margin, inside)
    first_left = np.where(tied - at_margin >= slack, margin, outside)
    low = np.maximum(last[_ASKS], first_left[_BIDS])
    high = np.minimum(last[_BIDS], first_left[_ASKS])
    return Crossing(fill, *np.where(trades, [last[_ASKS], last[_BIDS], low, high], 0.0))


def _margins(
    market: Ints, count: int, sells: Bools, size: Floats, price: Floats
) -> tuple[Floats, Floats]:
    """Each market's marginal price and its residue, from orders sorted by market and price."""
    reached = np.zeros(len(size) + 1)
    size.cumsum(out=reached[1:])
    edges = market.searchsorted(np.arange(count + 1))
    start, end = edges[:-1], edges[1:]
    slack = np.maximum(NEGLIGIBLE_KWH, RESIDUE_SHARE * (reached[end] - reached[start]))
    demand = sum_by(market, size * ~sells, count)
    place = reached[1:].searchsorted(reached[start] + demand - slack)
    return price[np.minimum(np.maximum(place, start), end - 1)], slack
