"""Pankiraj (2019), section 4.1.5: one seller."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from wattbid.api import clear
from wattbid.experiments.papers.exhibit import Exhibit, Lab, Panel, exhibit, span
from wattbid.experiments.papers.findings import (
    by_construction,
    not_checkable,
    our_inputs,
    papers_error,
    value,
)
from wattbid.experiments.papers.lot_markets import (
    FIRST,
    FIXED,
    GENERATING_COST,
    RENEWED,
    LotMarket,
    Played,
)
from wattbid.experiments.papers.pankiraj_lots import (
    UNPUBLISHED,
    Comparison,
    by_distribution,
    offers,
    time_taken,
    who_trades,
)
from wattbid.mechanisms.common.bilateral import trades_in

_TOY = LotMarket("pma", 5, host_kwh=100, kwh=(20, 50))
_LARGE = LotMarket("pma", 300)


def toy(lab: Lab) -> Iterator[Exhibit]:
    # The text gives the demands of B1, B2 and B5. The other two and all the bids are ours.
    book = _TOY.book(np.array([20, 30, 40, 45, 50]), np.array([11, 12, 8, 9, 13]), np.full(5, 1.25))
    outcome = clear(book, "pma", renewal=1e-9)  # which keeps the rounds apart
    rounds = trades_in(outcome)
    assert rounds is not None
    lots, index = rounds[:, 2], pd.RangeIndex(1, len(rounds) + 1, name="Round")
    yield exhibit(
        "figure-4.4",
        "The toy example, round by round",
        pd.DataFrame({"Sold": lots, "Left": 100 - lots.cumsum()}, index),
        Panel("bars", "Energy, kWh"),
        value(
            "The lots are 20, 20, 10, 20, 10 and 20 kWh",
            ", ".join(f"{kwh:.0f}" for kwh in lots) + ", if B5 bids most, then B2, then B1",
            lots.round(6).tolist() == [20, 20, 10, 20, 10, 20],
        ),
    )
    served = by_construction(
        "B1, B2 and B5 get all that they want, and the others nothing",
        "We chose the bids so",
        np.allclose(outcome.kwh[1:], [20, 30, 0, 0, 50]),
    )
    yield who_trades("figure-4.5", "The toy example's buyers", Played(book, [outcome]), 0, served)
    least, most = np.subtract(_TOY.price, _TOY.line_cost[::-1]) - GENERATING_COST
    yield exhibit(
        "figure-4.6",
        "The toy example's profit, with our bids",
        pd.DataFrame({"Profit": rounds[:, 4] - rounds[:, 5] - GENERATING_COST * lots}, index),
        Panel("bars", "Profit, ct"),
        value(
            "100 kWh earn 350 in lots and 330 by first price, and the first lot alone 250",
            f"Any bids give {100 * least:,.0f} to {100 * most:,.0f}, "
            f"and one lot at most {20 * most:.0f}",
            100 * least <= 330 and 20 * most >= 250,
            papers_error("These profits lie outside its own ranges of bids and costs"),
        ),
    )
    small = Comparison.of(lab, "Buyers", {5: _TOY})
    yield small.shown(
        "figure-4.7",
        "Markets like the toy example",
        small.lots_win("With 5 buyers, lots earn more than first price"),
    )


def more_buyers(lab: Lab) -> Iterator[Exhibit]:
    twenty = Comparison.of(
        lab, "Buyers", {20: LotMarket("pma", 20, kwh=(100, 800), line_cost=(5, 50), repeats=1000)}
    )
    few = not_checkable(
        "2 of 20 buyers win by first price",
        f"{twenty.winners[..., FIRST].mean():.1f} on average",
        UNPUBLISHED,
    )
    yield who_trades(
        "figure-4.8", "One draw of 20 buyers, by first price", twenty.example, FIRST, few
    )
    more = twenty.more_win("More of the 20 win in lots")
    yield who_trades("figure-4.9", "The same buyers, in lots", twenty.example, RENEWED, more)
    profit = twenty.results.mean(axis=(0, 1))
    yield twenty.shown(
        "figure-4.10",
        "20 buyers, with line costs of 5 to 50 ct/kWh",
        not_checkable(
            "Lots earn 14,750, and first price 11,500",
            f"{profit[RENEWED]:,.0f} and {profit[FIRST]:,.0f} on average",
            UNPUBLISHED,
        ),
        twenty.lots_win("With 20 buyers, lots earn more than first price"),
    )
    markets = {
        n: LotMarket("pma", n, kwh=(500, 3000), line_cost=(7, 12)) for n in range(20, 101, 20)
    }
    growing = Comparison.of(lab, "Buyers", markets)
    yield growing.shown(
        "figure-4.11",
        "20 to 100 buyers",
        growing.lots_win("With 20 to 100 buyers, lots earn more than first price"),
    )
    yield exhibit(
        "figure-4.12",
        "A day of twelve slots",
        pd.DataFrame(),
        not_checkable(
            "Profit peaks with the demand, in slot 9, and lots always earn more",
            "Not run",
            "The text gives no demands, bids or grid prices for the slots",
            "trend",
        ),
    )


def equal_buyers(lab: Lab) -> Iterator[Exhibit]:
    market = LotMarket("pma", 40, kwh=(500, 500), price=(10, 13.5), line_cost=(7, 10))
    cases = {
        "Same bid": replace(market, price=(12, 12)),
        "Same line cost": replace(market, line_cost=(8, 8)),
        "Both the same": replace(market, price=(12, 12), line_cost=(8, 8)),
        "Both differ": market,
    }
    compared = Comparison.of(lab, "Case", cases)
    alike, unlike = compared.only("Both the same"), compared.only("Same line cost", "Both differ")
    profits = alike.results[..., [RENEWED, FIXED, FIRST]]
    others = compared.only("Same bid", *unlike.played).results.mean(axis=0)[:, [RENEWED, FIRST]]
    yield compared.shown(
        "table-4.1",
        "40 buyers of 500 kWh each",
        value(
            "With equal bids and lines, lots and first price both earn 14,000",
            span(profits, ",.0f"),
            np.allclose(profits, 14_000),
        ),
        alike.more_win(
            "Even then more buyers win in lots",
            our_inputs("We keep the equal demands that it states for the first case"),
        ),
        compared.only("Same bid").lots_win(
            "With equal bids, lots earn more than first price",
            papers_error(
                "With the equal bids and demands that it states, both choose the same ten"
            ),
        ),
        unlike.lots_win("With unequal bids, lots earn more than first price"),
        not_checkable(
            "The other profits are 15,000 to 18,970",
            span(others, ",.0f") + " on average",
            UNPUBLISHED,
        ),
    )


def distributions(lab: Lab) -> Iterator[Exhibit]:
    compared = by_distribution(lab, _LARGE)
    yield compared.shown(
        "figure-4.13",
        "300 buyers",
        compared.lots_win("Lots earn most under each distribution"),
        compared.second_price_is_worst(),
    )
    claims = {
        "The normal distribution has the highest total of bids": (0, 0),
        "It also has the highest winning bids": (0, 1),
    }
    yield offers("figure-4.14", compared, claims)
    yield from time_taken("table-4.2", _LARGE, (2.3, 2.78, 2.91, 3.02, 3.06, 3.47), lab)


EXPERIMENTS = toy, more_buyers, equal_buyers, distributions
