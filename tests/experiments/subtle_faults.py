"""Plug-ins with one fault each, several of each kind, and sound ones that look much like them."""

from dataclasses import replace

import numpy as np

from tests.experiments import plugins
from tests.experiments.plugins import at_a_fixed_price, in_turn, own_bid, paying, planted
from wattbid import Claims, Matches, Mechanism, Outcome


def claiming(rule, **claims):
    class Claiming(type(rule)):
        pass

    Claiming.claims = replace(rule.claims, **claims)
    return Claiming()


def vcg_plus(extra):
    """`vcg-double`, which also pays each participant `extra(book, outcome)`."""
    return planted("vcg-double", lambda book, fair, _: paying(fair, extra(book, fair)))


def idle_plus(extra):
    """No trade, so that nothing can be gained by anyone but through `extra(book)`."""
    return planted("grid-only", lambda book, fair, _: paying(fair, extra(book)))


def steps(book):
    return np.bincount(book.owner, book.kwh > 0, len(book.ids))


def quotes(book, price):
    """For each participant, whether it has an order at exactly its entry of `price`."""
    hit = (book.price == np.broadcast_to(price, len(book.ids))[book.owner]) & (book.kwh > 0)
    return np.bincount(book.owner, hit, len(book.ids)) > 0


def posted(queue, price=20.0, extra=None):
    """`queue(book, members, kwh, rng)` lines up a side, which is then served in that order."""

    class Posted(Mechanism):
        name = "posted"
        claims = Claims(truthful=True, individually_rational=True, budget_balanced=True)

        def clear(self, book, rng):
            willing = np.where(book.is_sell, book.price <= price, book.price >= price)
            kwh = np.bincount(book.owner, book.kwh * willing, len(book.ids))
            sides = np.flatnonzero(book.sells), np.flatnonzero(~book.sells)
            if (total := min(kwh[side].sum() for side in sides)) <= 0:
                return Outcome.no_trade(book.ids)
            sold, bought = (in_turn(kwh[s], total, queue(book, s, kwh[s], rng)) for s in sides)
            amounts = np.outer(sold, bought).ravel() / total
            matches = Matches(sides[0].repeat(len(bought)), np.tile(sides[1], len(sold)), amounts)
            fair = Outcome.settled(book.ids, matches, earned=amounts * price, paid=amounts * price)
            return paying(fair, extra(book, fair)) if extra else fair

    return Posted()


def in_order(book, members, kwh, rng):
    return np.arange(len(members))


def keenness(book, members):
    """The lower an ask or the higher a bid, the greater."""
    best = np.full(len(book.ids), -1e9)
    np.maximum.at(best, book.owner, np.where(book.is_sell, -book.price, book.price))
    return best[members]


def ranks(values):
    """From 0 to 1."""
    return (values[:, None] > values).sum(axis=1) / max(len(values) - 1, 1)


def tilted(edge):
    """A queue by lot, in which `edge(book, members, kwh)` is taken off each one's number."""
    return posted(lambda b, own, kwh, rng: np.argsort(rng.random(len(own)) - edge(b, own, kwh)))


def now_and_then_by_price(chance):
    def queue(book, members, kwh, rng):
        by_lot = rng.permutation(len(members))
        return np.argsort(-keenness(book, members)) if rng.random() < chance else by_lot

    return posted(queue)


def weighted(book, members, kwh, rng):
    weights = 1 + 0.1 * ranks(keenness(book, members))
    return rng.choice(len(members), len(members), replace=False, p=weights / weights.sum())


def sorted_and_shuffled(book, members, kwh, rng):
    """Fair, but a lie changes who meets which draw."""
    return rng.permutation(np.argsort(keenness(book, members)))


def with_a_published_figure(book, fair, rng):
    """The figure is no payment, and does not depend on the sellers who can hit it."""
    figure = float(book.price[~book.is_sell].sum() / 7.3)
    paid = paying(fair, 0.05 * fair.kwh * quotes(book, figure) * book.sells)
    paid.details["reference"] = figure
    return paid


def at_ones_own_unit_price(book, fair):
    unit = abs(fair.money) / np.maximum(fair.kwh, 1e-9)
    near = np.isclose(book.price, unit[book.owner], rtol=1e-11, atol=0)
    # Not where the price is a rival's quote, which other lies would hit.
    near &= (book.price[:, None] == book.price).sum(axis=1) == 1
    return 0.05 * fair.kwh * (np.bincount(book.owner, near, len(book.ids)) > 0)


def first_steps_only(book, rng, kept):
    """`vcg-double`, with each curve cut off after so many rows."""
    before = np.tril(book.owner[:, None] == book.owner, -1).sum(axis=1)
    return plugins.MECHANISMS.create("vcg-double").clear(book.select(before < kept), rng)


def distinct_prices(book):
    return np.array([len(set(book.price[book.owner == who])) for who in range(len(book.ids))])


def dearest_ask(book):
    top = np.zeros(len(book.ids))
    np.maximum.at(top, book.owner, book.price * book.is_sell)
    return top


AT_A_PRICE_SEEN = {
    "the posted price": posted(in_order, 17.37, lambda b, o: 0.02 * o.kwh * quotes(b, 17.37)),
    "one's own price per kWh": vcg_plus(at_ones_own_unit_price),
    "a published figure": planted("vcg-double", with_a_published_figure),
    "first in the queue": posted(
        lambda b, own, *_: np.argsort(~quotes(b, 18.613)[own], kind="stable"), 18.613
    ),
}


def equal_steps(book):
    """The most orders that each participant has at one price."""
    same = (book.owner[:, None] == book.owner) & (book.price[:, None] == book.price)
    most = np.zeros(len(book.ids))
    np.maximum.at(most, book.owner, same.sum(axis=1))
    return most


SPLITS = {
    "four": vcg_plus(lambda b, fair: 0.01 * fair.kwh * (steps(b) >= 4)),
    "exactly five": vcg_plus(lambda b, fair: 0.01 * fair.kwh * (equal_steps(b) == 5)),
    "ten": vcg_plus(lambda b, fair: 0.01 * fair.kwh * (equal_steps(b) >= 10)),
    "twenty": vcg_plus(lambda b, fair: 0.01 * fair.kwh * (equal_steps(b) >= 20)),
    "a place in the queue": posted(
        lambda b, own, *_: np.argsort(equal_steps(b)[own] < 4, kind="stable")
    ),
}
LONG_CURVES = {
    "a rebate": vcg_plus(lambda b, fair: 0.02 * own_bid(b, fair) * (distinct_prices(b) >= 5)),
    "a fee": vcg_plus(lambda b, fair: -0.02 * fair.kwh * (distinct_prices(b) >= 5) * ~b.sells),
    "the last step": vcg_plus(
        lambda b, fair: 0.01 * fair.kwh * dearest_ask(b) * (distinct_prices(b) >= 9)
    ),
    "steps are dropped": planted("vcg-double", lambda b, _, rng: first_steps_only(b, rng, 4)),
}
TILTS = {
    "by rank": tilted(lambda b, own, kwh: 0.02 * ranks(keenness(b, own))),
    "by price": tilted(lambda b, own, kwh: 0.01 * np.tanh((keenness(b, own) % 40 - 20) / 10)),
    "by the number of orders": tilted(lambda b, own, kwh: 0.03 * (steps(b)[own] > 1)),
    "by weights": posted(weighted),
    "now and then": now_and_then_by_price(0.02),
    "a rare rebate": planted(
        "vcg-double",
        lambda b, fair, rng: paying(fair, 0.1 * own_bid(b, fair) * (rng.random() < 0.01)),
    ),
}


def buyers_below_all_asks(book):
    lowest = book.price[book.is_sell].min(initial=np.inf)
    return np.count_nonzero(~book.is_sell & (book.price < lowest) & (book.kwh > 0))


def name_proof(extra):
    return claiming(posted(in_order, extra=extra), false_name_proof=True, budget_balanced=False)


OTHER_SIDE = {
    "sellers gain by more buyers": name_proof(
        lambda b, o: 0.01 * o.kwh * b.sells * (~b.sells).sum()
    ),
    "buyers gain by idle supply": name_proof(
        lambda b, o: 0.001 * o.kwh * ~b.sells * b.kwh[b.is_sell & (b.price > 20)].sum()
    ),
    "a hopeless bid": name_proof(lambda b, o: 0.01 * o.kwh * b.sells * buyers_below_all_asks(b)),
    "a subsidy on turnover": name_proof(lambda b, o: 0.01 * o.kwh),
    "the highest bid": name_proof(
        lambda b, o: 0.001 * o.kwh * b.sells * b.price[~b.is_sell].max(initial=0)
    ),
}


def at_one_price(book, side):
    """For each participant on that side, how many there quote what it does."""
    rows = (book.is_sell == side) & (book.kwh > 0)
    same = [
        len(set(book.owner[rows & (book.price == price)])) for price in book.price.tolist()
    ] * rows
    most = np.zeros(len(book.ids))
    np.maximum.at(most, book.owner, same)
    return most


def group_proof(extra):
    return claiming(idle_plus(extra), truthful=False, budget_balanced=False, false_name_proof=False)


def all_withhold(book):
    return book.sells * float(book.sells.sum() >= 3 and not book.kwh[book.is_sell].any())


GROUPS = {
    "four at one price": group_proof(lambda b: 1.0 * (at_one_price(b, True) >= 4)),
    "every buyer at one price": group_proof(
        lambda b: 1.0 * (at_one_price(b, False) == max((~b.sells).sum(), 5))
    ),
    "every seller stays away": group_proof(all_withhold),
    "a liar pays, and three others gain more": group_proof(
        lambda b: (
            np.where(np.arange(len(b.ids)) == 0, -1, 0.4 * (np.arange(len(b.ids)) < 4))
            * abs(b.price[b.owner == 0]).sum()
        )
    ),
}
SOUND = {
    "in order": claiming(posted(in_order, 17.37), false_name_proof=True),
    "pro rata": claiming(at_a_fixed_price(plugins.pro_rata), truthful=False, false_name_proof=True),
    "by lot": tilted(lambda *_: 0),
    "an edge by place": tilted(lambda book, members, kwh: 0.05 * (members % 2)),
    "sorted and shuffled": posted(sorted_and_shuffled),
    "a rare gift": planted(
        "vcg-double", lambda _, fair, rng: paying(fair, (rng.random(len(fair.ids)) < 0.02) * 1.0)
    ),
    "a fair bet on one's ask": planted(
        "vcg-double",
        lambda b, fair, rng: paying(
            fair, abs(own_bid(b, fair)) * rng.choice([0, 1, -1], p=[0.96, 0.02, 0.02])
        ),
    ),
    "no trade": idle_plus(lambda book: np.zeros(len(book.ids))),
}
