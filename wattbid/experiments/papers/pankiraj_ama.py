"""Pankiraj (2019), section 5.5: the auction-matching algorithm."""

from collections.abc import Hashable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from wattbid.experiments.papers.exhibit import (
    Exhibit,
    Lab,
    Panel,
    exact,
    exhibit,
    exponent,
    milliseconds,
    span,
    table,
    trend,
)
from wattbid.mechanisms.books.orders import OrderBook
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
        exact(
            "The mean price is 11.5",
            f"{mean:.1f}",
            abs(mean - 11.5) < 0.05,
            "A slip in the text, which its table does not bear out",
        ),
        exact(
            "The range 7.16 to 12.3 drops B2, B4 and S6",
            f"{low:.3f} to {high:.3f} drops {', '.join(out)}",
            np.allclose([low, high], [7.16, 12.3], atol=0.05) and out == ["B2", "B4", "S6"],
        ),
        exact(
            "180 kWh trade, for asks of 2,010",
            f"{traded:.0f} kWh, {asked:,.0f}",
            np.allclose([traded, asked], [180, 2010]),
        ),
        exact(
            "The winning bids are 2,680",
            f"{bid:,.0f}",
            np.isclose(bid, 2680),
            "The thesis counts B3's bid for 10 kWh that it does not get",
        ),
    )
    for name, data, sign, claim, gainers in (
        ("figure-5.2", sellers, 1, "All sellers but one gain", len(sellers) - 1),
        ("figure-5.3", buyers, -1, "Buyers pay less than they bid", 1),
    ):
        gain = sign * data.diff(axis=1).iloc[:, 1]
        gaining, losing = (gain > 1e-9).sum(), (gain < -1e-9).sum()
        ours = f"{gaining} of {len(data)} gain, and {losing} lose"
        finding = exact(claim, ours, gaining >= gainers and not losing)
        title = f"{' and '.join(data.columns).capitalize()} in the worked example"
        yield exhibit(name, title, data, Panel("bars", "Money, ct"), finding)

    matches = _matches(outcome)
    found = set(matches.round().itertuples(index=False, name=None))
    twins = {(seller, {1: 6, 6: 1}.get(buyer, buyer), kwh) for seller, buyer, kwh in found}
    same = max(len(_MATCHES & each) for each in (found, twins))
    ours = f"{same} of them, counting the equal orders B1 and B6 as one"
    finding = exact("Seven listed matches", ours, same == len(found) == 7)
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
        finding = trend(claim, ours, (rise > 0).all())
        title = f"Totals of the winners: {', '.join(columns).lower()}"
        yield exhibit(name, title, data[columns], Panel("bars", "Mean total, ct"), finding)

    matches = _matches(Ama().clear(_random_book(500, lab.rng), lab.rng))
    sellers, buyers = (matches[side].duplicated(keep=False) for side in ("Seller", "Buyer"))
    several = matches["Seller"][sellers].nunique(), matches["Buyer"][buyers].nunique()
    ours = "{} matches; {} sellers and {} buyers have several".format(len(matches), *several)
    finding = trend("One can be matched with several", ours, min(several) > 0)
    yield exhibit("figure-5.8", "500 sellers and 500 buyers", matches, Panel("points"), finding)


def timing(lab: Lab) -> Iterator[Exhibit]:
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
        trend(
            "1.5 to 92 ms for 50 to 1,000 users: at most quadratic",
            f"{span(data['ama'], '.1f')} ms",
            exponent(data["ama"]) < 2,
        ),
    )


EXPERIMENTS = walk_through, larger_markets, timing
