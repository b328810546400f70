"""Random order books, over the scales, signs and sizes that users bring."""

from typing import Annotated, Any, NamedTuple

import numpy as np

from wattbid._arrays import Floats
from wattbid._settings import Settings, span_within
from wattbid.experiments.audit.kind import random_prices
from wattbid.mechanisms.base import Mechanism

_TABLE_VALUES = {"loss": (0, 0.1, 0.2), "line_cost": (0, 1, 2), "line_capacity": (1, 3, 20)}
_RING = ("north", "east"), ("east", "west"), ("west", "north")
_STEPS = 5, 5, 6, 7, 8, 10, 13, 24
_KWH_SCALES = 0.001, 0.01, 0.1, 1, 10, 100, 10_000
_PRICE_SCALES = 0.001, 0.01, 1, 1, 10, 100, 1000


class Ranges(Settings):
    """The least and the most, where the user wants to say."""

    prices: Annotated[tuple[float, float], span_within(-1e9, 1e9)] | None = None
    kwh: Annotated[tuple[float, float], span_within(1e-6, 1e9)] | None = None
    traders: Annotated[tuple[int, int], span_within(2, 1000)] | None = None


class _Draft(NamedTuple):
    """The first `sellers` of the owners sell. Tables and lines are sized by the two scales."""

    sellers: int
    owner: list[int]
    kwh: Floats
    price: Floats
    kwh_scale: float = 1
    price_scale: float = 1


def plain_book(mechanism: Mechanism, rng: np.random.Generator) -> dict[str, Any]:
    """Small and round, with ties more often than chance would bring them."""
    return _as_book(_plain(*_sides(mechanism, rng, 1, 5), mechanism, rng), mechanism, rng)


def varied_book(mechanism: Mechanism, rng: np.random.Generator, ranges: Ranges) -> dict[str, Any]:
    style = rng.random()
    sellers, buyers = _sides(mechanism, rng, *(6, 40) if rng.random() < 0.12 else (1, 6))
    if ranges.traders:
        count = int(rng.integers(ranges.traders[0], ranges.traders[1] + 1))
        sellers = 1 if mechanism.one_seller else int(rng.integers(1, count))
        buyers = count - sellers
    elif style < 0.1:
        buyers += 25
    if style < 0.2:
        draft = _like_a_towns(sellers, buyers, rng)
    elif style < 0.4:
        if not ranges.traders:
            sellers, buyers = _sides(mechanism, rng, 1, 3)
        draft = _with_long_curves(sellers, buyers, mechanism, rng)
        draft = _rescaled(draft, rng) if style < 0.25 else draft
    else:
        draft = _plain(sellers, buyers, mechanism, rng)
        draft = _rescaled(draft, rng) if style < 0.87 else draft
    return _as_book(_within(draft, ranges, rng), mechanism, rng)


def typical_book(
    mechanism: Mechanism, rng: np.random.Generator, ranges: Ranges, traders: int
) -> dict[str, Any]:
    """Half of them sell, each has one order, and most of the orders could trade."""
    sellers = 1 if mechanism.one_seller else traders // 2
    price = rng.uniform(5, 25, traders) + 10 * (np.arange(traders) >= sellers)
    draft = _Draft(
        sellers, list(range(traders)), rng.uniform(1, 5, traders).round(1), price.round(2)
    )
    return _as_orders(_within(draft, ranges, rng))


def _sides(
    mechanism: Mechanism, rng: np.random.Generator, least: int, most: int
) -> tuple[int, int]:
    sellers, buyers = rng.integers(least, most + 1, 2).tolist()
    return 1 if mechanism.one_seller else sellers, buyers


def _plain(sellers: int, buyers: int, mechanism: Mechanism, rng: np.random.Generator) -> _Draft:
    owner = list(range(sellers + buyers))
    if rng.random() < 0.3:
        owner += rng.integers(int(mechanism.one_seller), len(owner), size=3).tolist()
    kwh = rng.uniform(0.6, 8, len(owner)).round(int(rng.random() < 0.25))
    kwh = np.ones(len(owner)) if rng.random() < 0.15 else kwh
    # Without a lift for the buyers, half the books would have little to trade.
    lift = rng.choice([0, 10]) * (np.array(owner) >= sellers)
    return _Draft(sellers, owner, kwh, np.array(random_prices(len(owner), rng)) + lift)


def _with_long_curves(
    sellers: int, buyers: int, mechanism: Mechanism, rng: np.random.Generator
) -> _Draft:
    """As batteries and generators bid. The others are large enough to reach the last steps."""
    long = rng.random(sellers + buyers) < 0.3
    long[rng.integers(int(mechanism.one_seller), len(long))] = True
    long[0] &= not mechanism.one_seller
    owner = np.arange(len(long)).repeat(np.where(long, rng.choice(_STEPS, len(long)), 1))
    kwh = np.where(long[owner], rng.integers(1, 4, len(owner)), rng.integers(2, 25, len(owner)))
    price = rng.uniform(1, 30, len(owner)).round(rng.choice([0, 1]))
    price += rng.choice([0, 10, 20]) * (owner >= sellers)
    if rng.random() < 0.7:  # best price first
        price = price[np.lexsort((np.where(owner < sellers, price, -price), owner))]
    return _Draft(sellers, owner.tolist(), kwh.astype(float), price)


def _like_a_towns(sellers: int, buyers: int, rng: np.random.Generator) -> _Draft:
    """A quarter hour: many small loads, some roofs, and a few generators that are far larger."""
    generators = min(int(rng.integers(3)), sellers)
    kinds = [(generators, 14, 24, 2.5), (sellers - generators, 6, 12, 0.4), (buyers, 26, 38, 0.06)]
    price = np.concatenate([rng.uniform(low, high, count) for count, low, high, _ in kinds])
    kwh = np.concatenate([usual * rng.lognormal(0, 1, count) for count, *_, usual in kinds])
    return _Draft(sellers, list(range(len(kwh))), kwh.round(3) + 0.001, price.round(2))


def _rescaled(draft: _Draft, rng: np.random.Generator) -> _Draft:
    kwh_scale, price_scale = rng.choice(_KWH_SCALES), rng.choice(_PRICE_SCALES)
    kwh = draft.kwh * kwh_scale
    if rng.random() < 0.25:  # a factory beside a flat
        kwh = kwh * rng.choice([1, 1, 30], len(kwh))
    # Prices about 0, all below it, or close together far above it.
    shift = rng.choice([0, 0, 0, 0, -15, -15, -45, 100])
    price = (draft.price + shift) * price_scale
    return draft._replace(kwh=kwh, price=price, kwh_scale=kwh_scale, price_scale=price_scale)


def _within(draft: _Draft, ranges: Ranges, rng: np.random.Generator) -> _Draft:
    """Numbers keep their order and their ties. Quantities spread evenly over their magnitudes."""

    def spread(values: Floats, low: float, high: float) -> Floats:
        levels, level = np.unique(values, return_inverse=True)
        return np.sort(rng.uniform(low, high, len(levels)))[level]

    if ranges.kwh:
        kwh = _tidied(np.exp(spread(draft.kwh, *np.log(ranges.kwh))), 3).clip(*ranges.kwh)
        draft = draft._replace(kwh=kwh, kwh_scale=float(np.median(kwh)) / 4)
    if ranges.prices:
        price = _tidied(spread(draft.price, *ranges.prices), 4).clip(*ranges.prices)
        draft = draft._replace(price=price, price_scale=float(np.ptp(ranges.prices)) / 30)
    return draft


def _tidied(values: Floats, digits: int = 10) -> Floats:
    return np.array([float(f"{value:.{digits}g}") for value in values.tolist()])


def _names(draft: _Draft) -> tuple[list[str], list[str]]:
    sellers = [f"S{n + 1}" for n in range(draft.sellers)]
    return sellers, [f"B{n + 1}" for n in range(max(draft.owner) + 1 - draft.sellers)]


def _as_orders(draft: _Draft) -> dict[str, Any]:
    sellers, buyers = _names(draft)
    names, sizes, prices = sellers + buyers, _tidied(draft.kwh), _tidied(draft.price)
    orders = [
        {
            "id": names[who],
            "side": "sell" if who < draft.sellers else "buy",
            "kwh": kwh,
            "price": price,
        }
        for who, kwh, price in zip(draft.owner, sizes.tolist(), prices.tolist(), strict=True)
    ]
    return {"kind": "orders", "orders": orders}


def _as_book(draft: _Draft, mechanism: Mechanism, rng: np.random.Generator) -> dict[str, Any]:
    """In the JSON form, with any tables or lines that the mechanism honours."""
    stored, (sellers, buyers) = _as_orders(draft), _names(draft)
    scales = {"line_cost": draft.price_scale, "line_capacity": draft.kwh_scale}
    for table, values in _TABLE_VALUES.items():
        if table in mechanism.honours and rng.random() < 0.15:
            rows = rng.choice(
                _tidied(np.multiply(values, scales.get(table, 1))), (len(sellers), len(buyers))
            )
            stored[table] = {
                seller: dict(zip(buyers, row, strict=True))
                for seller, row in zip(sellers, rows.tolist(), strict=True)
            }
    if "line_limits" in mechanism.honours and rng.random() < 0.2:
        capacities = _tidied(
            draft.kwh_scale * rng.integers(1, 7, len(_RING)).astype(float)
        ).tolist()
        ring = [
            {"start": a, "end": b, "capacity": kwh}
            for (a, b), kwh in zip(_RING, capacities, strict=True)
        ]
        buses = {name: _RING[rng.integers(3)][0] for name in sellers + buyers}
        stored |= {"network": {"lines": ring, "buses": buses}, "line_cost": None}
    return stored
