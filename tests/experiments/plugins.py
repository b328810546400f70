"""Mechanisms as a user might write them: sound ones, and ones with a flaw."""

import numpy as np

import wattbid
from wattbid import Claims, Matches, Outcome
from wattbid.mechanisms import MECHANISMS


def planted(sound, change):
    """A built-in, whose outcome `change(book, outcome, rng)` then alters."""

    class Planted(MECHANISMS[sound]):
        name = "planted"
        books = ("orders",)

        def clear(self, book, rng):
            return change(book, super().clear(book, rng), rng)

    return Planted()


def paying(outcome, extra):
    kept = outcome.auctioneer - np.sum(extra)
    money, charges = outcome.money + extra, outcome.line_charges
    return Outcome(outcome.ids, outcome.matches, money, auctioneer=kept, line_charges=charges)


def own_bid(book, outcome):
    return book.worth(outcome.kwh) * book.sells


def at_a_fixed_price(ration, price=20):
    """`ration(kwh, total, rng)` cuts the longer side's quantities down to the total."""

    class FixedPrice(wattbid.Mechanism):
        name = "fixed-price"
        claims = Claims(truthful=True, individually_rational=True, budget_balanced=True)

        def clear(self, book, rng):
            willing = np.where(book.is_sell, book.price <= price, book.price >= price)
            kwh = np.bincount(book.owner, book.kwh * willing, len(book.ids))
            sides = np.flatnonzero(book.sells), np.flatnonzero(~book.sells)
            if (total := min(kwh[side].sum() for side in sides)) <= 0:
                return Outcome.no_trade(book.ids)
            sold, bought = (ration(kwh[side], total, rng) for side in sides)
            amounts = np.outer(sold, bought).ravel() / total
            matches = Matches(sides[0].repeat(len(bought)), np.tile(sides[1], len(sold)), amounts)
            return Outcome.settled(book.ids, matches, earned=amounts * price, paid=amounts * price)

    return FixedPrice()


def pro_rata(kwh, total, rng):
    return kwh * total / kwh.sum()


def in_turn(kwh, total, order):
    given = np.zeros(len(kwh))
    given[order] = np.diff(np.minimum(kwh[order].cumsum(), total), prepend=0)
    return given


def by_lot(kwh, total, rng):
    return in_turn(kwh, total, rng.permutation(len(kwh)))


def equally(kwh, total, rng):
    """Everyone gets the same, or all that it asks for. That is strategy-proof (Sprumont)."""
    ranked = np.sort(kwh)
    level = ((total - ranked.cumsum() + ranked) / np.arange(len(kwh), 0, -1)).max()
    return np.minimum(kwh, level)
