"""Pankiraj (2019), section 5.5: the auction-matching algorithm."""

from collections.abc import Hashable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from wattbid.api import clear
from wattbid.experiments.papers.exhibit import (
    Exhibit,
    Lab,
    Panel,
    exhibit,
    milliseconds,
    span,
    table,
)
from wattbid.experiments.papers.findings import (
    by_construction,
    not_checkable,
    papers_error,
    timing,
    trend,
    value,
)
from wattbid.mechanisms.books.orders import Order, OrderBook
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.mechanisms.matching.ama import Ama

# Table 5.1: kWh, and cents for all of them.
_ASKS = (10, 80), (20, 240), (30, 330), (50, 550), (10, 90), (60, 780), (60, 720)
_BIDS = (20, 300), (40, 220), (70, 1050), (10, 60), (10, 100), (20, 300), (40, 480), (30, 450)
# Seller, buyer and kWh in the walk-through.
_MATCHES = {(1, 5, 10), (5, 3, 10), (3, 8, 30), (4, 3, 50), (2, 1, 20), (7, 7, 40), (7, 6, 20)}


def _random_book(each_side: int, rng: np.random.Generator) -> OrderBook:
    """In the ranges of section 5.5.1."""
    numbers = range(1, each_side + 1)
    asks = [(f"S{n}", "sell", rng.uniform(10, 60), rng.uniform(7, 14)) for n in numbers]
    bids = [(f"B{n}", "buy", rng.uniform(10, 70), rng.uniform(6, 18)) for n in numbers]
    return OrderBook.from_orders(asks + bids)


def _settlement(book: OrderBook, outcome: Outcome) -> list[pd.DataFrame]:
    """For sellers and for buyers: what they asked or bid for what they traded, and the price."""
    both = np.column_stack([book.worth(outcome.kwh), abs(outcome.money)])
    sides = ("Seller", book.sells, ["Ask", "Reward"]), ("Buyer", ~book.sells, ["Bid", "Payment"])
    return [
        pd.DataFrame(both[own], pd.Index(book.ids, name=who)[own], columns)
        for who, own, columns in sides
    ]


def _matches(outcome: Outcome) -> pd.DataFrame:
    rows = [
        (int(trade["seller"][1:]), int(trade["buyer"][1:]), trade["kwh"])
        for trade in outcome.to_dict()["trades"]
    ]
    return pd.DataFrame(rows, columns=["Seller", "Buyer", "kWh"]).rename_axis("match")


def walk_through(lab: Lab) -> Iterator[Exhibit]:
    book = OrderBook.from_orders(
        (f"{side[0].upper()}{number}", side, kwh, cents / kwh)
        for side, rows in (("sell", _ASKS), ("buy", _BIDS))
        for number, (kwh, cents) in enumerate(rows, 1)
    )
    outcome = Ama().clear(book, lab.rng)
    sellers, buyers = _settlement(book, outcome)
    mean, (low, high), out = (outcome.details[k] for k in ("mean_price", "fair_range", "screened"))
    traded, asked, bid = outcome.matches.kwh.sum(), sellers["Ask"].sum(), buyers["Bid"].sum()
    columns = {"Order": book.kwh, "Traded": outcome.kwh, "Price": book.price}
    yield exhibit(
        "table-5.1",
        "The worked example",
        pd.DataFrame(columns, pd.Index(book.ids, name="Participant")),
        Panel("bars", "Energy, kWh", ("Order", "Traded")),
        Panel("bars", "Price, ct/kWh", ("Price",)),
        value(
            "The mean price is 11.5",
            f"{mean:.1f}",
            abs(mean - 11.5) < 0.05,
            papers_error("Its own table gives 11.3"),
        ),
        value(
            "The range 7.16 to 12.3 drops B2, B4 and S6",
            f"{low:.3f} to {high:.3f} drops {', '.join(out)}",
            np.allclose([low, high], [7.16, 12.3], atol=0.05) and out == ["B2", "B4", "S6"],
        ),
        value(
            "180 kWh trade, for asks of 2,010",
            f"{traded:.0f} kWh, {asked:,.0f}",
            np.allclose([traded, asked], [180, 2010]),
        ),
        value(
            "The winning bids are 2,680",
            f"{bid:,.0f}",
            np.isclose(bid, 2680),
            papers_error("It counts B3's bid for 10 kWh that B3 does not get"),
        ),
        not_checkable(
            "The sellers get 2,240",
            f"{sellers['Reward'].sum():,.0f} in one draw",
            "Each price is drawn at random between ask and bid",
        ),
    )
    gain, saving = sellers["Reward"] - sellers["Ask"], buyers["Bid"] - buyers["Payment"]
    winners, savers = (buyers["Bid"] > 0).sum(), (saving > 1e-9).sum()
    for name, data, finding in (
        (
            "figure-5.2",
            sellers,
            by_construction(
                "All sellers but one gain",
                f"{(gain > 1e-9).sum()} of {len(gain)} gain, and S6 was dropped",
                (gain > 1e-9).sum() == len(gain) - 1,
            ),
        ),
        (
            "figure-5.3",
            buyers,
            value(
                "Each winning buyer pays less than it bids",
                f"{savers} of {winners} do",
                savers == winners,
                papers_error("B7's bid equals S7's ask of 480, yet the thesis charges it 460"),
            ),
        ),
    ):
        title = f"{' and '.join(data.columns).capitalize()} in the worked example"
        yield exhibit(name, title, data, Panel("bars", "Money, ct"), finding)

    matches = _matches(outcome)
    found = set(matches.round().itertuples(index=False, name=None))
    twins = {(seller, {1: 6, 6: 1}.get(buyer, buyer), kwh) for seller, buyer, kwh in found}
    same = max(len(_MATCHES & each) for each in (found, twins))
    ours = f"{same} of them, counting the equal orders B1 and B6 as one"
    finding = value("Seven listed matches", ours, same == len(found) == 7)
    yield exhibit("figure-5.4", "Who is matched with whom", matches, Panel("points"), finding)


def larger_markets(lab: Lab) -> Iterator[Exhibit]:
    def totals(each_side: int) -> dict[Hashable, float]:
        book = _random_book(each_side, lab.rng)
        sellers, buyers = _settlement(book, Ama().clear(book, lab.rng))
        return sellers.sum().to_dict() | buyers.sum().to_dict()

    rows = {
        size: pd.DataFrame([totals(size) for _ in lab.repeats(100, 8)]).mean().to_dict()
        for size in (25, 50, 75)
    }
    data = table("Sellers, and as many buyers", rows)
    for name, claim, columns in (
        ("figure-5.5", "Rewards exceed the winning asks", ["Ask", "Reward"]),
        ("figure-5.6", "Payments stay below the winning bids", ["Payment", "Bid"]),
        ("figure-5.7", "Payments lie between asks and bids", ["Ask", "Payment", "Bid"]),
    ):
        rise = data[columns].pct_change(axis=1).iloc[:, 1:].to_numpy()
        steps = zip(columns, columns[1:], rise.T, strict=False)
        ours = "; ".join(
            f"{high} over {low.lower()}: {span(by, '+.0%')}" for low, high, by in steps
        )
        finding = by_construction(claim, ours, (rise > 0).all())
        title = f"Totals of the winners: {', '.join(columns).lower()}"
        yield exhibit(name, title, data[columns], Panel("bars", "Mean total, ct"), finding)

    matches = _matches(Ama().clear(_random_book(500, lab.rng), lab.rng))
    sellers, buyers = (matches[side].duplicated(keep=False) for side in ("Seller", "Buyer"))
    several = matches["Seller"][sellers].nunique(), matches["Buyer"][buyers].nunique()
    ours = "{} matches; {} sellers and {} buyers have several".format(len(matches), *several)
    finding = by_construction("One can be matched with several", ours, min(several) > 0)
    yield exhibit("figure-5.8", "500 sellers and 500 buyers", matches, Panel("points"), finding)


def time_taken(lab: Lab) -> Iterator[Exhibit]:
    rows = {
        users: (
            theirs,
            milliseconds(partial(Ama().clear, _random_book(users // 2, lab.rng), lab.rng)),
        )
        for users, theirs in ((50, 1.502), (100, 6.747), (150, 16.172), (1000, 92.47))
    }
    data = table("Users", rows, "The thesis", "ama")
    yield exhibit(
        "table-5.2",
        "The time that `ama` takes",
        data,
        Panel("bars", "Time, ms", logarithmic=True),
        timing("1.5 to 92 ms for 50 to 1,000 users", f"{span(data['ama'], '.1f')} ms"),
    )


def _valued_books(rng: np.random.Generator) -> tuple[OrderBook, OrderBook]:
    """By equation 5.3, d kWh are worth ξd − ϖd²: as true curves, and as one bid for the whole.

    The first kWh is worth 12 to 18 and the last one half of that, which spans the thesis's bids.
    """
    asks = [order for order in _random_book(25, rng) if order.side == "sell"]
    curves, whole = list(asks), list(asks)
    for number in range(1, 26):
        demand, xi = rng.uniform(10, 70), rng.uniform(12, 18)
        edges = np.linspace(0, demand, 11)
        worth = xi * edges - xi / (4 * demand) * edges**2
        prices = (np.diff(worth) / np.diff(edges)).tolist()
        curves += [Order(f"B{number}", "buy", demand / 10, price) for price in prices]
        whole.append(Order(f"B{number}", "buy", demand, worth[-1] / demand))
    return OrderBook.from_orders(curves), OrderBook.from_orders(whole)


def falling_values(lab: Lab) -> Iterator[Exhibit]:
    def welfare(truth: OrderBook, bids: OrderBook) -> list[float]:
        outcomes = Ama().clear(bids, lab.rng), clear(truth, "uniform")
        return [truth.utilities(outcome).sum() for outcome in outcomes]

    drawn = np.array([welfare(*_valued_books(lab.rng)) for _ in lab.repeats(100, 8)])
    share = drawn[:, 0] / drawn[:, 1]
    yield exhibit(
        "equation-5.3",
        "Welfare when each further kWh is worth less, with 25 traders a side",
        table(
            "Rule", dict(zip(("ama", "The most"), drawn.mean(0)[:, None], strict=True)), "Welfare"
        ),
        Panel("bars", "Mean welfare, ct"),
        trend(
            "With these valuations, the auction maximises welfare (equation 5.5)",
            f"It reaches {share.mean():.0%} of the most",
            share - 0.99,
            papers_error("Even on its own example it gains 520, where 570 are possible"),
        ),
    )


EXPERIMENTS = walk_through, larger_markets, time_taken, falling_values
