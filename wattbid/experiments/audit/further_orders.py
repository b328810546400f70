"""Reports with more orders than the truth: splits, and orders under false names.

The further orders come last, so that all others stand as they do in the true book.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from wattbid._arrays import Floats
from wattbid._words import count
from wattbid.experiments.audit.kind import amount, tidy
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.mechanisms.books.pairs import PAIR_TABLES

_PARTS = 2, 2, 3, 4, 4, 5, 6, 8, 10, 12, 16, 25
_NAMES = 1, 1, 1, 1, 2, 3, 4, 7
_SHILL_SIZES = 0.01, 0.1, 0.25, 0.5, 0.5, 1, 1, 3


def split(book: OrderBook, name: str, rng: np.random.Generator) -> OrderBook:
    row = _a_row(book, name, rng)
    kwh, price = _in_parts(book, row, int(rng.choice(_PARTS)), rng)
    report = book.select(np.append(np.arange(len(book.kwh)), [row] * (len(kwh) - 1)))
    columns = {"kwh": np.append(book.kwh, kwh[1:]), "price": np.append(book.price, price[1:])}
    columns["kwh"][row] = kwh[0]
    return report.replace(**columns)


def with_false_names(
    book: OrderBook, name: str, alias: str, prices: Sequence[float], rng: np.random.Generator
) -> dict[str, Any]:
    """In the JSON form: parts of an order under other names, or shills on the other side."""
    stored, row = book.to_dict(), _a_row(book, name, rng)
    own = stored["orders"][row]
    aliases = [alias, *(f"{alias}{n + 2}" for n in range(rng.choice(_NAMES) - 1))]
    if rng.random() < 0.5:
        fakes = [_shill(book, own, prices, rng)] * len(aliases)
        if rng.random() < 0.2:  # enough to trade with itself
            own["kwh"] = tidy(own["kwh"] + fakes[0]["kwh"] * len(aliases))
        if rng.random() < 0.15:
            own["price"] = fakes[0]["price"]
    else:
        kwh, price = _in_parts(book, row, len(aliases) + 1, rng)
        if len(aliases) == 1 and rng.random() < 0.2:
            kwh = np.array([0, own["kwh"]])
        parts = zip(kwh[1:].tolist(), price[1:].tolist(), strict=True)
        fakes = [own | {"kwh": size, "price": quote} for size, quote in parts]
        own["kwh"] = float(kwh[0])
        for table in filter(None, map(stored.get, PAIR_TABLES)):
            for listed in (table, *table.values()):
                if name in listed:
                    listed |= dict.fromkeys(aliases, listed[name])
    if network := stored.get("network"):
        network["buses"] |= dict.fromkeys(aliases, network["buses"][name])
    if keys := stored.get("keys"):
        keys |= dict.fromkeys(aliases, 0.0)
    stored["orders"] += [fake | {"id": id_} for fake, id_ in zip(fakes, aliases, strict=True)]
    return stored


def is_shill(truth: OrderBook, report: OrderBook, name: str) -> bool:
    return bool(report.is_sell[-1] != truth.sells[truth.ids.index(name)])


def is_whole(truth: OrderBook, report: OrderBook) -> bool:
    """Whether the further orders hold just what one true order has given up."""
    spare = truth.kwh - report.kwh[: len(truth.kwh)]
    further = report.kwh[len(truth.kwh) :].sum()
    return bool(np.count_nonzero(spare) == 1 and abs(spare.sum() - further) <= 1e-9 * further)


def with_one_less(truth: OrderBook, report: OrderBook) -> Iterator[OrderBook]:
    """The last two of the further orders as one."""
    if len(report.kwh) > len(truth.kwh) + 1:
        kwh = np.append(report.kwh[:-2], float(f"{report.kwh[-2:].sum():.12g}"))
        yield report.select(np.arange(len(kwh)), kwh=kwh)


def tell_split(truth: OrderBook, report: OrderBook) -> str:
    kwh, price = _further(truth, report)
    order, parts = "ask" if report.is_sell[-1] else "bid", len(report.kwh) - len(truth.kwh)
    into = f"a second {order}" if parts == 1 else count(parts, f"more {order}")
    return f"splits off {kwh} kWh as {into} at {price}"


def tell_aliases(truth: OrderBook, report: OrderBook, name: str) -> str:
    kwh, price = _further(truth, report)
    verb, aliases = "offers" if report.is_sell[-1] else "bids for", report.ids[len(truth.ids) :]
    under = f"the false name {aliases[0]}" if len(aliases) == 1 else f"{len(aliases)} false names"
    if is_shill(truth, report, name):
        return f"also {verb} {kwh} kWh at {price} under {under}"
    return f"{verb} {kwh} of its kWh at {price} under {under}"


def _further(truth: OrderBook, report: OrderBook) -> tuple[str, str]:
    """Their kWh and their prices, in words."""
    kwh, price = report.kwh[len(truth.kwh) :], report.price[len(truth.kwh) :]
    return amount(kwh.sum()), " to ".join(dict.fromkeys(map(amount, (price.min(), price.max()))))


def _a_row(book: OrderBook, name: str, rng: np.random.Generator) -> int:
    return int(rng.choice(np.flatnonzero(book.owner == book.ids.index(name))))


def _in_parts(
    book: OrderBook, row: int, parts: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Equal or not, and at the true price, at a rival's, or on a ladder. The first stays true."""
    weights = np.ones(parts) if rng.random() < 0.6 else rng.choice([1.0, 1.0, 3.0], parts)
    kwh = book.kwh[row] * weights / weights.sum()
    if any(each != tidy(each) for each in kwh):  # a third or a seventh would be hard to read
        kwh[1:] = [float(f"{0.95 * each:.2g}") for each in kwh[1:]]
        kwh[0] = float(f"{book.kwh[row] - kwh[1:].sum():.12g}")
    price, style = np.full(parts, book.price[row]), rng.random()
    if style < 0.2:
        price[1:] = rng.choice(book.price)
    elif style < 0.55:
        rise = (np.ptp(book.price) or 1.0) * rng.choice([-0.3, -0.01, 0.01, 0.3])
        price[1:] = [tidy(each) for each in price[1:] + rise * np.arange(1, parts) / parts]
    return kwh, price


def _shill(
    book: OrderBook, own: dict[str, Any], prices: Sequence[float], rng: np.random.Generator
) -> dict[str, Any]:
    """At or beside a price that there is, or so far out that it never trades, or always does."""
    span, style = float(np.ptp(book.price)) or abs(own["price"]) or 1.0, rng.random()
    price = float(rng.choice(prices if prices and style < 0.2 else book.price))
    if style > 0.7:
        price = tidy(rng.choice([book.price.min() - span / 2, book.price.max() + span / 2]))
    elif style > 0.35:
        price = tidy(price + span * rng.choice([-0.02, -0.001, 0.001, 0.02]))
    size = own["kwh"] if rng.random() < 0.7 else rng.choice(book.kwh)
    side = "buy" if own["side"] == "sell" else "sell"
    return {"side": side, "kwh": tidy(size * rng.choice(_SHILL_SIZES)), "price": price}
