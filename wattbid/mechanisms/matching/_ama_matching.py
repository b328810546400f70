"""The greedy matching of Pankiraj (2019), section 5.4.3.

The scarce side leads. If supply is short, sellers go by rising ask and take the largest demand;
otherwise buyers go by falling demand and take the lowest ask. A partner whose open amount equals
the leader's comes before all others.
"""

from collections import defaultdict
from collections.abc import Iterator
from heapq import heappop, heappush

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH, Floats, Ints
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.mechanisms.common.steps import Steps

type _Match = tuple[int, int, float]  # leader, partner, kWh sent
type _Heap = list[tuple[float, int, float]]  # rank, partner, its open kWh when it was entered


def match(
    book: OrderBook, asks: Steps, bids: Steps, sellers_lead: bool, strict: bool
) -> tuple[Ints, Ints, Floats]:
    """For each match, its place in `asks`, its place in `bids`, and the kWh sent."""
    leaders, partners = (asks, bids) if sellers_lead else (bids, asks)
    turns = np.argsort(asks.price if sellers_lead else -bids.kwh.round(9), kind="stable").tolist()
    least_margin = 1e-12 if strict else -1e-12
    if book.tables:
        found = _over_lines(book, leaders, partners, turns, sellers_lead, least_margin)
    else:
        found = _without_lines(leaders, partners, turns, sellers_lead, least_margin)
    leader, partner, sent = np.array(list(found)).reshape(-1, 3).T
    ask, bid = (leader, partner) if sellers_lead else (partner, leader)
    return ask.astype(np.intp), bid.astype(np.intp), sent


def _over_lines(
    book: OrderBook,
    leaders: Steps,
    partners: Steps,
    turns: list[int],
    sellers_lead: bool,
    least_margin: float,
) -> Iterator[_Match]:
    """Each leader has a group of its own, since losses and line costs differ by pair."""
    open_kwh, ones = partners.kwh.copy(), np.ones(len(partners))
    turned = slice(None, None, 1 if sellers_lead else -1)
    sent_by: defaultdict[int, defaultdict[int, float]] = defaultdict(lambda: defaultdict(float))
    for leader in turns if len(partners) else ():
        pairs = (leaders.owner[[leader]], partners.owner)[turned]
        ask, bid = (leaders.price[leader], partners.price)[turned]
        rate = ones - book.between("loss", *pairs)
        delivered_ask = (ask + book.between("line_cost", *pairs)) / rate
        in_group = bid - delivered_ask > least_margin
        room, sent = ones * book.between("line_capacity", *pairs), sent_by[leaders.owner[leader]]
        for owner, kwh in sent.items():
            room[partners.owner == owner] -= kwh
        own_rate, their_rate = (ones, rate)[turned]
        left = leaders.kwh[leader]
        while True:
            own, theirs = left / own_rate, open_kwh / their_rate
            most = np.minimum(np.minimum(own, theirs), room)
            if not (usable := in_group & (most >= NEGLIGIBLE_KWH)).any():
                break
            equal = usable & (abs(own - theirs) < NEGLIGIBLE_KWH)
            rank = -open_kwh.round(9) if sellers_lead else delivered_ask
            partner = int(np.where(equal if equal.any() else usable, rank, np.inf).argmin())
            yield leader, partner, most[partner]
            left -= most[partner] * own_rate[partner]
            open_kwh[partner] -= most[partner] * their_rate[partner]
            room[partners.owner == partners.owner[partner]] -= most[partner]
            sent[partners.owner[partner]] += most[partner]


def _without_lines(
    leaders: Steps, partners: Steps, turns: list[int], sellers_lead: bool, least_margin: float
) -> Iterator[_Match]:
    """The same from heaps, in n log n time: one of all partners, and one for each open amount."""
    open_kwh, price = partners.kwh.tolist(), partners.price.tolist()
    everyone: _Heap = []
    by_amount: defaultdict[int, _Heap] = defaultdict(list)

    def enter(partner: int) -> None:
        amount = round(open_kwh[partner] / NEGLIGIBLE_KWH)
        entry = (-amount if sellers_lead else price[partner]), partner, open_kwh[partner]
        heappush(everyone, entry)
        heappush(by_amount[amount], entry)

    def first_in_group(heap: _Heap | None, limit: float) -> int | None:
        while heap:
            _, partner, entered_kwh = heap[0]
            if entered_kwh == open_kwh[partner]:
                if (price[partner] - limit) * (1 if sellers_lead else -1) > least_margin:
                    return partner
                # No later ask in the heap is lower. But a bid too low now stays so, and can go.
                if not sellers_lead:
                    return None
            heappop(heap)
        return None

    for each in range(len(partners)):
        enter(each)
    amounts, limits = leaders.kwh.tolist(), leaders.price.tolist()
    for leader in turns:
        left, limit = amounts[leader], limits[leader]
        while left >= NEGLIGIBLE_KWH:
            partner = first_in_group(by_amount.get(round(left / NEGLIGIBLE_KWH)), limit)
            if partner is None and (partner := first_in_group(everyone, limit)) is None:
                break
            kwh = min(left, open_kwh[partner])
            yield leader, partner, kwh
            left -= kwh
            open_kwh[partner] -= kwh
            if open_kwh[partner] >= NEGLIGIBLE_KWH:
                enter(partner)
