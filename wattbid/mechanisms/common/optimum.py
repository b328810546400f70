"""The most that a book's participants could gain together: the yardstick for efficiency."""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csc_array, csr_array, vstack

from wattbid._arrays import NEGLIGIBLE_KWH, Floats, Ints
from wattbid.errors import InputError
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.mechanisms.common.crossing import cross
from wattbid.mechanisms.common.linear import minimise

_MAX_PAIRS = 4_000_000


def best_gains(book: OrderBook) -> float:
    """With divisible orders, after losses and line costs, and within the book's limits."""
    if not book.tables:
        crossing = cross(book.is_sell, book.kwh, book.price)
        return (
            float(crossing.fill @ np.where(book.is_sell, -book.price, book.price))
            if crossing
            else 0.0
        )
    live = book.kwh >= NEGLIGIBLE_KWH
    asks, bids = np.flatnonzero(live & book.is_sell), np.flatnonzero(live & ~book.is_sell)
    _check_size(len(asks), len(bids))
    pairs = book.owner[asks, None], book.owner[bids]
    rate = np.ones((len(asks), len(bids))) - book.between("loss", *pairs)
    gain = book.price[bids] * rate - book.price[asks, None] - book.between("line_cost", *pairs)
    # On a network, a trade at a loss can pay by making room for others.
    ask, bid = np.nonzero((gain > 0) | ("line_limits" in book.tables))
    if not len(ask):
        return 0.0
    # A linear programme over the kWh sent in each of these pairs.
    places = np.append(ask, len(asks) + bid), np.tile(np.arange(len(ask)), 2)
    shape = len(asks) + len(bids), len(ask)
    uses = csc_array((np.append(np.ones(len(ask)), rate[ask, bid]), places), shape=shape)
    limits = np.append(book.kwh[asks], book.kwh[bids])
    for more, room in _line_limits(book, book.owner[asks[ask]], book.owner[bids[bid]]):
        finite = np.flatnonzero(np.isfinite(room))
        uses, limits = vstack([uses, more[finite]], format="csc"), np.append(limits, room[finite])
    return -minimise(-gain[ask, bid], uses, limits, upper=book.kwh[asks[ask]]).cost


def best_matching_gains(book: OrderBook) -> float:
    """Where one seller serves the whole demand of at most one buyer."""
    sellers, buyers = np.flatnonzero(book.sells), np.flatnonzero(~book.sells)
    _check_size(len(sellers), len(buyers))
    pairs, demand = (sellers[:, None], buyers), book.total_kwh[buyers]
    sent = np.ones((len(sellers), 1)) * demand / (1 - book.between("loss", *pairs))
    cost = book.worth(sent, sellers) + book.between("line_cost", *pairs) * sent
    room = np.minimum(book.total_kwh[sellers, None], book.between("line_capacity", *pairs))
    possible = (sent <= room * (1 + 1e-12)) & (demand >= NEGLIGIBLE_KWH)
    return best_assignment_gains(np.where(possible, book.worth(demand, buyers) - cost, 0))


def best_assignment_gains(gain: Floats) -> float:
    """From at most one pair in each row and each column."""
    worthwhile = np.maximum(gain, 0)
    return float(worthwhile[linear_sum_assignment(worthwhile, maximize=True)].sum())


def _check_size(asks: int, bids: int) -> None:
    if asks * bids > _MAX_PAIRS:
        raise InputError(
            f"{asks:,} asks by {bids:,} bids are too many to find the best possible "
            "gains. Form more markets, or set loss_per_km=0."
        )


def _line_limits(book: OrderBook, seller: Ints, buyer: Ints) -> Iterator[tuple[csr_array, Floats]]:
    """What a kWh sent in each pair uses of each limit, and the room there is."""
    if book.line_capacity:
        pairs, which = np.unique(seller * len(book.ids) + buyer, return_inverse=True)
        uses = csr_array((np.ones(len(which)), (which, np.arange(len(which)))))
        yield uses, book.line_capacity(*np.divmod(pairs, len(book.ids)))
    if (network := book.network) and network.limited:
        ptdf = network.lines.ptdf
        flow = ptdf[:, network.bus[seller]] - ptdf[:, network.bus[buyer]]
        yield csr_array(np.vstack([flow, -flow])), np.maximum(network.room_kwh, 0)
