"""Pankiraj (2019), chapter 4: what its experiments on `pma` and on `cma` have in common."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wattbid._arrays import Floats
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
    Finding,
    Reason,
    by_construction,
    our_inputs,
    timing,
    trend,
)
from wattbid.experiments.papers.lot_markets import (
    FIRST,
    FIXED,
    RENEWED,
    RULES,
    SECOND,
    LotMarket,
    Played,
)

DISTRIBUTIONS = "normal", "exponential", "uniform"
UNPUBLISHED = "The thesis does not give its draws"
NO_PARAMETERS = our_inputs("The thesis does not give its distributions' parameters")
_NO_REASON = Reason()


class Comparison(NamedTuple):
    """Some markets under all `RULES`. Its arrays are by draw, market and rule."""

    varied: str
    played: dict[Any, list[Played]]

    @classmethod
    def of(cls, lab: Lab, varied: str, markets: Mapping[Any, LotMarket]) -> "Comparison":
        seed = lab.seed()
        return cls(varied, {name: market.draws(lab, seed) for name, market in markets.items()})

    @property
    def example(self) -> Played:
        return next(iter(self.played.values()))[0]

    @property
    def results(self) -> Floats:
        return np.array([[p.results for p in own] for own in self.played.values()]).swapaxes(0, 1)

    @property
    def winners(self) -> Floats:
        return np.array([[p.winners for p in own] for own in self.played.values()]).swapaxes(0, 1)

    def only(self, *names: Any) -> "Comparison":
        return Comparison(self.varied, {name: self.played[name] for name in names})

    def shown(self, name: str, title: str, *findings: Finding) -> Exhibit:
        means = dict(zip(self.played, self.results.mean(axis=0), strict=True))
        label = "The seller's mean profit, ct" if self._sign > 0 else "The buyer's mean cost, ct"
        return exhibit(
            name, title, table(self.varied, means, *RULES), Panel("bars", label), *findings
        )

    def lots_win(self, claim: str, reason: Reason = _NO_REASON) -> Finding:
        results = self.results
        means = results.mean(axis=0)
        new, fixed = (span(means[:, n] / means[:, FIRST] - 1, "+z.1%") for n in (RENEWED, FIXED))
        ours = f"{new} against first price, and {fixed} with fixed offers"
        return trend(
            claim, ours, self._sign * (results[..., RENEWED] - results[..., FIRST]), reason
        )

    def more_win(self, claim: str, reason: Reason = _NO_REASON) -> Finding:
        winners = self.winners
        new, fixed, first, _ = winners.mean(axis=(0, 1))
        ours = f"{new:.1f} against {first:.1f} on average, and {fixed:.1f} with fixed offers"
        return trend(claim, ours, winners[..., RENEWED] - winners[..., FIRST], reason)

    def second_price_is_worst(self) -> Finding:
        results = self.results
        means, worse = results.mean(axis=0), results[..., FIRST] - results[..., SECOND]
        return by_construction(
            "Second price is worse for the host than first price",
            span(means[:, SECOND] / means[:, FIRST] - 1, "+z.1%"),
            (self._sign * worse > -1e-6).all(),
        )

    @property
    def _sign(self) -> int:
        return 1 if self.example.book.is_sell[0] else -1


def who_trades(name: str, title: str, played: Played, rule: int, *findings: Finding) -> Exhibit:
    who, order = ("Buyer", "Demand") if played.book.is_sell[0] else ("Seller", "Surplus")
    columns = {order: played.book.kwh[1:], "Traded": played.outcomes[rule].kwh[1:]}
    data = pd.DataFrame(columns, pd.RangeIndex(1, len(played.book.ids), name=who))
    return exhibit(name, title, data, Panel("bars", "Energy, kWh"), *findings)


def by_distribution(lab: Lab, market: LotMarket) -> Comparison:
    markets = {name: replace(market, distribution=name) for name in DISTRIBUTIONS}
    return Comparison.of(lab, "Distribution", markets)


def leads(claim: str, amounts: Floats, place: int, sign: int = 1) -> Finding:
    """`amounts` is by draw and distribution. With a sign of -1, the least leads."""
    means = zip(DISTRIBUTIONS, amounts.mean(axis=0), strict=True)
    ours = ", ".join(f"{name} {mean:,.0f}" for name, mean in means).capitalize()
    margins = sign * (amounts[:, [place]] - np.delete(amounts, place, axis=1))
    return trend(claim, ours, margins, NO_PARAMETERS)


def offers(name: str, compared: Comparison, claims: Mapping[str, tuple[int, int]]) -> Exhibit:
    """A claim is that one distribution has the highest total of all offers (0) or winners' (1)."""
    totals = np.array(
        [
            [
                [p.book.kwh[1:] @ p.book.price[1:], abs(p.outcomes[RENEWED].money[1:].sum())]
                for p in own
            ]
            for own in compared.played.values()
        ]
    ).swapaxes(0, 1)
    rows = dict(zip(DISTRIBUTIONS, totals.mean(axis=0), strict=True))
    data = table("Distribution", rows, "All first offers", "Winning offers")
    return exhibit(
        name,
        "The offers of 300 bidders",
        data,
        *(Panel("bars", f"{column}, ct", (column,)) for column in data.columns),
        *(leads(claim, totals[..., which], place) for claim, (place, which) in claims.items()),
    )


def time_taken(
    name: str, market: LotMarket, printed: tuple[float, ...], lab: Lab
) -> Iterator[Exhibit]:
    rows = {}
    for count, theirs in zip((20, 40, 60, 80, 100, 300), printed, strict=True):
        book = replace(market, bidders=count).play(lab.rng).book
        rows[count] = (
            theirs,
            *(milliseconds(partial(clear, book, market.rule, renewal=r)) for r in (7, 0)),
        )
    data = table("Bidders", rows, "The thesis", *RULES[:2])
    ours = "{} ms, and {} with fixed offers".format(
        *(span(data[rule], ".1f") for rule in RULES[:2])
    )
    finding = timing(f"{span(printed, '.1f')} ms for 20 to 300 bidders", ours)
    yield exhibit(
        name, f"The time that `{market.rule}` takes", data, Panel("lines", "Time, ms"), finding
    )
