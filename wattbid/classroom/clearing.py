"""A round's auction, and what the truth would have earned each seat in it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from pydantic import BaseModel

from wattbid.mechanisms import MECHANISMS
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.mechanisms.clearing import checked_clear
from wattbid.mechanisms.common.optimum import best_gains


class Order(NamedTuple):
    """For 1 kWh. Without a `bid` it stays out."""

    side: str
    value: float
    bid: float | None


class Result(BaseModel):
    """`money` is received if positive. `sold_to` has a seller's kWh by the buyer's seat."""

    kwh: float
    money: float
    profit: float
    truthful_profit: float
    sold_to: dict[int, float]


def clear_round(orders: Sequence[Order], mechanism: str, seed: int) -> tuple[list[Result], float]:
    """Each seat's result, and the most that all could have gained together."""
    rule = MECHANISMS.create(mechanism)
    truth = OrderBook.from_orders((f"{n:03}", o.side, 1, o.value) for n, o in enumerate(orders))
    report = truth.replace(
        kwh=[o.bid is not None for o in orders], price=[o.bid or 0 for o in orders]
    )
    outcome = checked_clear(rule, report, np.random.default_rng(seed))
    profits, matches, results = truth.utilities(outcome), outcome.matches, []
    for seat, order in enumerate(orders):
        truthful, own, sold = profits[seat], truth.owner == seat, dict[int, float]()
        if order.bid != order.value:
            honest = report.replace(
                kwh=np.maximum(own, report.kwh), price=np.where(own, truth.price, report.price)
            )
            truthful = truth.utilities(checked_clear(rule, honest, np.random.default_rng(seed)))[
                seat
            ]
        for buyer, kwh in zip(
            *(c[matches.seller == seat].tolist() for c in (matches.buyer, matches.kwh)), strict=True
        ):
            sold[buyer] = sold.get(buyer, 0) + kwh
        figures = {"kwh": outcome.kwh[seat], "money": outcome.money[seat], "profit": profits[seat]}
        results.append(Result(**figures, truthful_profit=truthful, sold_to=sold))
    return results, best_gains(truth)
