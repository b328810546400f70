"""`pma` and `cma` for many copies of a book, side by side.

While the lines have room, the size of a lot changes nothing: each host serves the bidders by
falling margin.
"""

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH
from wattbid.mechanisms.books.copies import Allotted, Copies, pair_table
from wattbid.mechanisms.common.drawn_copies import Draws, SideSteps
from wattbid.mechanisms.one_sided._auction import LEAST_MARGIN
from wattbid.mechanisms.one_sided._routes import Routes
from wattbid.mechanisms.one_sided.cma import Cma
from wattbid.mechanisms.one_sided.pma import Pma


def allot_lots(rule: Pma | Cma, copies: Copies) -> Allotted | None:
    book, seller_hosts = copies.book, isinstance(rule, Pma)
    if rule.renewal or book.line_capacity:
        return None
    draws, everyone = Draws.of(copies), np.arange(len(book.ids))
    hosts, bidders = (
        SideSteps.of(copies, draws, side) for side in (seller_hosts, not seller_hosts)
    )
    rates = 1 - pair_table(book, "loss")
    costs = np.zeros_like(rates) + Routes(book).least_cost(everyone[:, None], everyone)
    if not seller_hosts:
        rates, costs = rates.T.copy(), costs.T.copy()
    allotted, open_kwh = Allotted.filled(copies, 0), bidders.kwh.copy()
    for host, left, limit in zip(hosts.owner.T, hosts.kwh.T.copy(), hosts.price.T, strict=True):
        pairs = host[:, None] * len(everyone) + bidders.owner
        rate, cost = rates.take(pairs), costs.take(pairs)
        if seller_hosts:
            margin = bidders.price - (limit[:, None] + cost) / rate
        else:
            margin = limit[:, None] - (bidders.price + cost) / rate
        margin *= open_kwh >= NEGLIGIBLE_KWH
        copy = np.flatnonzero(left >= NEGLIGIBLE_KWH)
        while len(copy):
            winner = margin[copy].argmax(axis=1)
            gains = margin[copy, winner] > LEAST_MARGIN
            copy = copy[gains]
            won = copy, winner[gains]
            host_per_kwh = 1 / rate[won] if seller_hosts else rate[won]
            kwh = np.minimum(open_kwh[won], left[copy] / host_per_kwh)
            of_host = kwh * host_per_kwh
            # The bidder settles at its own price, and the host pays for the line.
            to_bidder = kwh * bidders.price[won] * (-1 if seller_hosts else 1)
            charge = cost[won] * (of_host if seller_hosts else kwh)
            allotted.enter(copy, bidders.owner[won], kwh, to_bidder)
            allotted.enter(copy, host[copy], of_host, -to_bidder - charge)
            open_kwh[won] -= kwh
            left[copy] -= of_host
            margin[won] = 0
            copy = copy[left[copy] >= NEGLIGIBLE_KWH]
    if book.network and book.network.limited:
        may_be_obstructed = allotted.kwh @ book.sells > book.network.room_kwh.min()
        allotted.kwh[may_be_obstructed] = np.nan
    return allotted
