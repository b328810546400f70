"""Pankiraj (2019), section 4.2.5: one buyer."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wattbid.experiments.papers.exhibit import Exhibit, Lab, span
from wattbid.experiments.papers.findings import (
    not_checkable,
    our_inputs,
    trend,
    value,
)
from wattbid.experiments.papers.lot_markets import FIRST, RENEWED, SECOND, LotMarket
from wattbid.experiments.papers.pankiraj_lots import (
    UNPUBLISHED,
    Comparison,
    by_distribution,
    leads,
    offers,
    time_taken,
    who_trades,
)

_LARGE = LotMarket("cma", 300)


def toy(lab: Lab) -> Iterator[Exhibit]:
    small = Comparison.of(lab, "Sellers", {4: LotMarket("cma", 4, host_kwh=60, kwh=(20, 80))})
    smallest = [p.outcomes[RENEWED].kwh[1 + p.book.kwh[1:].argmin()] > 0 for p in small.played[4]]
    finding = not_checkable(
        "Sellers 1 and 2 sell out, and the smallest seller is among the winners",
        f"The smallest wins a lot in {np.mean(smallest):.0%} of draws",
        UNPUBLISHED,
    )
    yield who_trades(
        "figure-4.17", "One draw of the toy example, in lots", small.example, RENEWED, finding
    )
    yield small.shown(
        "figure-4.18",
        "Markets like the toy example",
        small.lots_win("With 4 sellers, lots cost less than first price"),
        small.second_price_is_worst(),
    )


def more_sellers(lab: Lab) -> Iterator[Exhibit]:
    growing = Comparison.of(lab, "Sellers", {n: LotMarket("cma", n) for n in range(20, 101, 20)})
    twenty = growing.only(20)
    winners = twenty.winners.mean(axis=(0, 1))
    few = not_checkable(
        "4 of 20 sellers win by first price, and 7 in lots",
        f"{winners[FIRST]:.1f} and {winners[RENEWED]:.1f} on average",
        "The thesis gives neither its draws nor the buyer's demand",
    )
    yield who_trades(
        "figure-4.19", "One draw of 20 sellers, by first price", twenty.example, FIRST, few
    )
    more = twenty.more_win("More of the 20 sell in lots")
    yield who_trades("figure-4.20", "The same sellers, in lots", twenty.example, RENEWED, more)
    yield twenty.shown(
        "figure-4.21", "20 sellers", twenty.lots_win("With 20 sellers, lots cost least")
    )
    larger = growing.only(40, 60, 80, 100).lots_win("With 40 to 100 sellers, lots cost least")
    yield growing.shown("figure-4.22", "20 to 100 sellers", larger)


def equal_sellers(lab: Lab) -> Iterator[Exhibit]:
    market = LotMarket("cma", 60)
    cases = {
        "Same ask": replace(market, price=(10.5, 10.5)),
        "Same line cost": replace(market, line_cost=(1.25, 1.25)),
        "Both the same": replace(market, price=(10.5, 10.5), line_cost=(1.25, 1.25)),
        "Both differ": market,
    }
    compared = Comparison.of(lab, "Case", cases)
    alike = compared.only("Both the same").results[:, 0]
    lots, _, first, second = alike.mean(axis=0)
    yield compared.shown(
        "table-4.4",
        "60 sellers",
        not_checkable(
            "The costs are 6,518 to 7,888",
            span(compared.results.mean(axis=0), ",.0f") + " on average, for 5,000 kWh",
            "The thesis gives neither its draws nor the buyer's demand",
        ),
        compared.only("Same ask", "Same line cost", "Both differ").lots_win(
            "If asks or lines differ, lots cost less than first price"
        ),
        value(
            "If both are the same, lots and first price cost the same",
            f"{lots:,.0f} and {first:,.0f}",
            np.allclose(alike[:, RENEWED], alike[:, FIRST]),
            our_inputs("Our whole orders seldom add up to the demand, and the grid gets the rest"),
        ),
        trend(
            "Even then second price costs more than first price",
            f"{second:,.0f} and {first:,.0f}",
            alike[:, SECOND] - alike[:, FIRST],
            our_inputs(
                "Our second price is the runner-up's price for a kWh, so equal asks make it the "
                "first. The thesis does not define its own for orders of different sizes"
            ),
        ),
    )


def distributions(lab: Lab) -> Iterator[Exhibit]:
    compared = by_distribution(lab, _LARGE)
    results = compared.results
    yield compared.shown(
        "figure-4.23",
        "300 sellers",
        compared.lots_win("Lots cost least under each distribution"),
        leads("In lots, the normal distribution costs least", results[..., RENEWED], 0, sign=-1),
        leads("By second price, the uniform distribution costs most", results[..., SECOND], 2),
    )
    claims = {"The exponential distribution has the highest winning asks": (1, 1)}
    yield offers("figure-4.24", compared, claims)
    yield from time_taken("table-4.5", _LARGE, (2.334, 2.876, 3.003, 3.12, 3.63, 3.47), lab)


EXPERIMENTS = toy, more_sellers, equal_sellers, distributions
