"""Pankiraj (2019), chapter 4: `pma` and `cma` against the two sealed-bid auctions."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

import numpy as np
import pandas as pd

from wattbid._arrays import Floats
from wattbid.api import clear
from wattbid.experiments.intervals import half_width
from wattbid.experiments.papers.exhibit import (
    Exhibit,
    Finding,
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

type _Range = tuple[float, float]

_HOST_KWH, _GENERATING_COST, _GRID_PRICE = 5000, 1.2, 16
_DISTRIBUTIONS = "normal", "exponential", "uniform"
_RIVALS = "first-price", "second-price"
_LABELS = {"pma": "The seller's profit, ct", "cma": "The buyer's cost, ct"}


def _draw(distribution: str, ends: _Range, count: int, rng: np.random.Generator) -> Floats:
    if distribution == "normal":
        shares = rng.normal(1 / 2, 1 / 6, count)
    else:
        shares = rng.random(count) if distribution == "uniform" else rng.exponential(1 / 3, count)
    return ends[0] + (ends[1] - ends[0]) * shares.clip(0, 1)


def _book(
    rule: str,
    rng: np.random.Generator,
    bidders: int,
    distribution: str = "uniform",
    kwh: _Range = (40, 1500),
    price: _Range = (7, 14),
    line_cost: _Range = (0.9, 1.6),
) -> OrderBook:
    """The host comes first."""
    sizes, lines = (_draw(distribution, ends, bidders, rng) for ends in (kwh, line_cost))
    ids, prices = [f"A{n}" for n in range(bidders)], rng.uniform(*price, bidders)
    costs = dict(zip(ids, lines.tolist(), strict=True))
    if rule == "pma":
        host, side, tables = ("host", "sell", _HOST_KWH, _GENERATING_COST), "buy", {"host": costs}
    else:
        host, side = ("host", "buy", _HOST_KWH, _GRID_PRICE), "sell"
        tables = {id_: {"host": cost} for id_, cost in costs.items()}
    rows = zip(ids, [side] * bidders, sizes.tolist(), prices.tolist(), strict=True)
    return OrderBook.from_orders([host, *rows], line_cost=tables)


def _mean_results(rule: str, books: list[OrderBook]) -> dict[str, float]:
    """The seller's profit, or the buyer's cost with what it still buys from the grid."""
    results = {}
    for name in rule, *_RIVALS:
        gain = float(np.mean([book.utilities(clear(book, name))[0] for book in books]))
        results[name] = gain if rule == "pma" else _HOST_KWH * _GRID_PRICE - gain
    return results


def _comparison(
    rule: str, lab: Lab, index: str, cases: Mapping[str, Callable[[], OrderBook]]
) -> pd.DataFrame:
    books = {case: [draw() for _ in lab.repeats(100, 8)] for case, draw in cases.items()}
    return table(index, {case: _mean_results(rule, drawn) for case, drawn in books.items()})


def _lots_win(rule: str, data: pd.DataFrame, claim: str, why: str = "") -> Finding:
    sign = 1 if rule == "pma" else -1
    first, second = (sign * (data[rule] / data[rival] - 1) for rival in _RIVALS)
    ours = "Lots beat first price by {} and second price by {}"
    holds = (first > 1e-9).all() and (second >= first - 1e-9).all()
    return trend(claim, ours.format(span(first, "z.1%"), span(second, "z.1%")), holds, why)


def _distributions(rule: str, names: tuple[str, str], lab: Lab) -> Iterator[Exhibit]:
    draws = {kind: partial(_book, rule, lab.rng, 300, kind) for kind in _DISTRIBUTIONS}
    data = _comparison(rule, lab, "Distribution", draws)
    yield exhibit(
        names[0],
        f"`{rule}` and its rivals, with 300 bidders",
        data,
        Panel("bars", _LABELS[rule]),
        _lots_win(rule, data, "Lots do best and second price worst, under each distribution"),
    )

    def totals(book: OrderBook) -> list[float]:
        return [float(book.kwh[1:] @ book.price[1:]), abs(clear(book, rule).money[1:].sum())]

    drawn = np.array([[totals(draw()) for _ in lab.repeats(100, 8)] for draw in draws.values()])
    rows = dict(zip(_DISTRIBUTIONS, drawn.mean(axis=1), strict=True))
    data = table("Distribution", rows, "All bids", "Winning bids")
    theirs, winning = "normal" if rule == "pma" else "exponential", data["Winning bids"]
    lead, count = winning[theirs] - winning.drop(theirs).max(), drawn.shape[1]
    noise = half_width(drawn[..., 1].std(axis=1, ddof=1).mean() * (2 / count) ** 0.5, count)
    yield exhibit(
        names[1],
        f"All bids and the winning ones under `{rule}`",
        data,
        *(Panel("bars", f"{column}, ct", (column,)) for column in data.columns),
        trend(
            f"The {theirs} distribution has the highest winning bids",
            f"Its lead is {lead:+,.0f} ± {noise:,.0f} ct, of {winning[theirs]:,.0f}",
            lead > noise,
            "No lead beyond noise; the thesis does not give its distributions' parameters",
        ),
    )


def _timing(rule: str, name: str, printed: tuple[float, ...], lab: Lab) -> Exhibit:
    rows = {
        count: (theirs, milliseconds(partial(clear, _book(rule, lab.rng, count), rule)))
        for count, theirs in zip((20, 40, 60, 80, 100, 300), printed, strict=True)
    }
    data = table("Bidders", rows, "The thesis", rule)
    claim = f"{span(printed, '.1f')} ms: time hardly grows from 20 to 300 bidders"
    finding = trend(claim, f"{span(data[rule], '.1f')} ms", exponent(data[rule]) < 0.5)
    return exhibit(name, f"The time that `{rule}` takes", data, Panel("lines", "Time, ms"), finding)


def one_seller(lab: Lab) -> Iterator[Exhibit]:
    draw = partial(_book, "pma", lab.rng, 40, kwh=(500, 500), price=(10, 13.5), line_cost=(7, 10))
    cases = {
        "Same bid": partial(draw, price=(12, 12)),
        "Same line cost": partial(draw, line_cost=(8, 8)),
        "Both the same": partial(draw, price=(12, 12), line_cost=(8, 8)),
        "Both differ": draw,
    }
    data = _comparison("pma", lab, "Case", cases)
    alike = data.loc[["Both the same"], ["pma", "first-price"]]
    yield exhibit(
        "table-4.1",
        "40 buyers of 500 kWh each",
        data,
        Panel("bars", _LABELS["pma"]),
        exact(
            "With equal bids and lines, lots and first price both earn 14,000",
            span(alike, ",.0f"),
            np.allclose(alike, 14_000),
        ),
        _lots_win(
            "pma",
            data.drop("Both the same"),
            "Otherwise lots earn 1 to 12 % more than first price",
            "With the equal demands that the thesis states, both rules choose the same ten buyers",
        ),
    )
    yield from _distributions("pma", ("figure-4.13", "figure-4.14"), lab)
    yield _timing("pma", "table-4.2", (2.3, 2.78, 2.91, 3.02, 3.06, 3.47), lab)


def one_buyer(lab: Lab) -> Iterator[Exhibit]:
    draw = partial(_book, "cma", lab.rng, 60)
    cases = {
        "Same ask": partial(draw, price=(10.5, 10.5)),
        "Same line cost": partial(draw, line_cost=(1.25, 1.25)),
        "Both the same": partial(draw, price=(10.5, 10.5), line_cost=(1.25, 1.25)),
        "Both differ": draw,
    }
    data = _comparison("cma", lab, "Case", cases)
    claim = "Lots cost least, and second price most"
    yield exhibit(
        "table-4.4",
        "60 sellers",
        data,
        Panel("bars", _LABELS["cma"]),
        _lots_win("cma", data, claim),
    )
    yield from _distributions("cma", ("figure-4.23", "figure-4.24"), lab)
    yield _timing("cma", "table-4.5", (2.334, 2.876, 3.003, 3.12, 3.63, 3.47), lab)


EXPERIMENTS = one_seller, one_buyer
