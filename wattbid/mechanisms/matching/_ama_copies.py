"""`ama` for many copies of a book, side by side."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH, Floats, Ints
from wattbid.mechanisms.books.copies import Allotted, Copies, pair_table
from wattbid.mechanisms.common.drawn_copies import Draws, SideSteps
from wattbid.mechanisms.matching.ama import Ama


class _Matches(NamedTuple):
    """At most one in each copy. `ask` and `bid` are places among its steps."""

    copy: Ints
    ask: Ints
    bid: Ints
    sent: Floats


def allot_in_range(rule: Ama, copies: Copies) -> Allotted | None:
    book = copies.book
    if rule.payment == "second-price" or book.line_capacity:
        return None
    draws = Draws.of(copies)
    asks, bids = _screened(*(SideSteps.of(copies, draws, selling) for selling in (True, False)))
    supply_is_short = asks.kwh.sum(axis=1) < bids.kwh.sum(axis=1) * (1 - 1e-12)
    rates, costs = 1 - pair_table(book, "loss"), pair_table(book, "line_cost")
    # Each match uses up an order, so there are never more of them than orders.
    shares = np.array([rng.random(len(book.owner)) for rng in draws.rngs])
    allotted, matched = Allotted.filled(copies, 0), np.zeros(len(copies.lot), np.intp)
    for sellers_lead in True, False:
        own = np.flatnonzero(supply_is_short == sellers_lead)
        found = _match(asks.among(own), bids.among(own), rates, costs, sellers_lead, rule.strict)
        for place, ask, bid, sent in found if len(own) else ():
            copy = own[place]
            seller, buyer = asks.owner[copy, ask], bids.owner[copy, bid]
            kwh, charge = sent * rates[seller, buyer], sent * costs[seller, buyer]
            least, most = sent * asks.price[copy, ask] + charge, kwh * bids.price[copy, bid]
            share = shares[draws.lot_of[copy], matched[copy]] if rule.payment == "random" else 0.5
            earned = paid = least + share * (most - least)
            if rule.payment == "spread":
                earned, paid = least, most
            allotted.enter(copy, seller, sent, earned - charge)
            allotted.enter(copy, buyer, kwh, -paid)
            matched[copy] += 1
    return allotted


def _screened(asks: SideSteps, bids: SideSteps) -> list[SideSteps]:
    """Steps outside the fair range are left with 0 kWh."""
    live, price = np.hstack([asks.kwh, bids.kwh]) > 0, np.hstack([asks.price, bids.price])
    mean = price.mean(axis=1, where=live, keepdims=True)
    rounding = 1e-12 * abs(price * live).max(axis=1, keepdims=True)
    sides = []
    for sign, side in (1, asks), (-1, bids):
        beyond = (side.kwh > 0) & (sign * (side.price - mean) > rounding)
        count = beyond.sum(axis=1, keepdims=True)
        end = (side.price * beyond).sum(axis=1, keepdims=True) / np.maximum(count, 1)
        dropped = beyond & (sign * (side.price - end) > rounding)
        sides.append(side._replace(kwh=side.kwh * ~dropped))
    return sides


def _match(
    asks: SideSteps, bids: SideSteps, rates: Floats, costs: Floats, sellers_lead: bool, strict: bool
) -> Iterator[_Matches]:
    leaders, partners = (asks, bids) if sellers_lead else (bids, asks)
    if not sellers_lead:
        rates, costs = rates.T.copy(), costs.T.copy()
    turns = np.argsort(asks.price if sellers_lead else -bids.kwh.round(9), kind="stable")
    open_kwh, every_copy = partners.kwh.copy(), np.arange(len(turns))
    for leader in turns.T:
        copy = np.flatnonzero(leaders.kwh[every_copy, leader] > 0)
        own_step = copy, leader[copy], None
        owner, left, limit = leaders.owner[own_step], leaders.kwh[own_step], leaders.price[own_step]
        pairs, prices = owner * len(rates) + partners.owner[copy], partners.price[copy]
        ask, bid = (limit, prices) if sellers_lead else (prices, limit)
        rate = rates.take(pairs)
        delivered_ask = (ask + costs.take(pairs)) / rate
        rank = -open_kwh[copy].round(9) if sellers_lead else delivered_ask
        # What each partner could send or be sent. Only the last one served keeps any of it.
        theirs = open_kwh[copy] / rate if sellers_lead else open_kwh[copy]
        in_group = bid - delivered_ask > (1e-12 if strict else -1e-12)
        rank[~in_group | (theirs < NEGLIGIBLE_KWH)] = np.inf
        while len(copy):
            own, row = (left if sellers_lead else left / rate), np.arange(len(copy))
            partner = rank.argmin(axis=1)
            if (equal := abs(own - theirs) < NEGLIGIBLE_KWH).any():
                ranked = np.where(equal, rank, np.inf)
                partner = np.where(np.isfinite(ranked).any(axis=1), ranked.argmin(axis=1), partner)
            row = row[np.isfinite(rank[row, partner])]
            partner, on = partner[row], copy[row]
            leader_rate, their_rate = np.ones(len(row)), rate[row, partner]
            if not sellers_lead:
                leader_rate, their_rate = their_rate, leader_rate
            sent = np.minimum(left[row, 0] / leader_rate, theirs[row, partner])
            if sellers_lead:
                yield _Matches(on, leader[on], partner, sent)
            else:
                yield _Matches(on, partner, leader[on], sent)
            left[row, 0] -= sent * leader_rate
            open_kwh[on, partner] -= sent * their_rate
            rank[row, partner] = np.inf
            row = row[left[row, 0] >= NEGLIGIBLE_KWH]
            copy, left, rank, theirs, rate = (x[row] for x in (copy, left, rank, theirs, rate))
