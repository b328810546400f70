"""Nodal pricing: the most gains from trade that the lines allow."""

from typing import TYPE_CHECKING, ClassVar, NamedTuple

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH, Bools, Floats, Ints, sum_before_in_group, sum_by
from wattbid.mechanisms.base import Claims, Mechanism
from wattbid.mechanisms.books.orders import OrderBook, signed
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.mechanisms.books.pool_outcome import PoolOutcome
from wattbid.mechanisms.common.crossing import cross
from wattbid.mechanisms.common.linear import minimise
from wattbid.mechanisms.common.steps import Steps, drawn_steps
from wattbid.mechanisms.words import CROSSING, Words

if TYPE_CHECKING:
    from wattbid.grid.network import NetworkState


class Nodal(Mechanism):
    """The best trades that overload no line, at a price for each bus.

    A line that is over its limit before any trade may not be loaded further. Where no limit
    binds, this is `uniform`.
    """

    name: ClassVar[str] = "nodal"
    words: ClassVar[Words] = Words(
        menu="Nodal prices",
        gist="One price until a line is full, and then a price for each place.",
        who_trades=f"{CROSSING} No line may be overloaded.",
        seller_gets="the price at which supply meets demand on your side of the line",
        buyer_pays="the price at which supply meets demand on your side of the line",
    )
    honours: ClassVar[tuple[str, ...]] = ("line_limits",)
    claims: ClassVar[Claims] = Claims(
        source="Reference design", individually_rational=True, budget_balanced=True, efficient=True
    )

    def clear(self, book: OrderBook, rng: np.random.Generator) -> Outcome:
        parts = _split(drawn_steps(book, rng), book.network)
        if not (crossing := cross(parts.sign > 0, parts.kwh, parts.price)):
            return Outcome.no_trade(book.ids)
        fill, price = crossing.fill, np.full(len(parts.kwh), crossing.midpoint)
        room = np.maximum(book.network.room_kwh, 0) if book.network else np.zeros(0)
        # Few limits ever bind, so each enters the programme only once it has been broken.
        heeded = np.zeros(len(room), dtype=bool)
        while (broken := (parts.loading @ fill > room + NEGLIGIBLE_KWH) & ~heeded).any():
            heeded |= broken
            fill, price = _solve(parts, heeded, room)
        kwh, amount = (sum_by(parts.owner, each, len(book.ids)) for each in (fill, fill * price))
        # Each participant's last part is the one that tells the price at its bus.
        prices = dict(zip((book.ids[owner] for owner in parts.owner), price.tolist(), strict=True))
        details = {"prices": dict(sorted(prices.items()))}
        money = signed(book, amount)
        return PoolOutcome(book, kwh, money, 0.0 - money.sum() if heeded.any() else 0.0, details)


class _Parts(NamedTuple):
    """Orders as the lines feel them. `loading` is [line and direction, part], per kWh."""

    owner: Ints
    sign: Floats
    kwh: Floats
    price: Floats
    loading: Floats


def _split(steps: Steps, network: "NetworkState | None") -> _Parts:
    """Cut each order into what flows anyway and what flows only if it is accepted."""
    sign = np.where(steps.is_sell, 1.0, -1.0)
    if network is None:
        return _Parts(steps.owner, sign, steps.kwh, steps.price, np.zeros((0, len(sign))))
    own_before = sum_before_in_group(steps.owner, steps.kwh)
    firm = np.clip(network.firm_kwh[steps.owner] - own_before, 0, steps.kwh)
    kwh = np.concatenate([firm, steps.kwh - firm])
    kept = np.flatnonzero(kwh >= NEGLIGIBLE_KWH)
    moves, step = np.divmod(kept, max(len(firm), 1))
    owner, sign = steps.owner[step], sign[step]
    scale = np.broadcast_to(network.scale, len(network.bus))[owner]
    forwards = network.lines.ptdf[:, network.bus[owner]] * (sign * scale * moves)
    loading = np.vstack([forwards, -forwards])
    # What is delivered replaces the firm part first, so relief from the other cannot be relied on.
    unsure = network.firm_kwh[owner] >= NEGLIGIBLE_KWH
    loading[:, unsure] = np.maximum(loading[:, unsure], 0)
    return _Parts(owner, sign, kwh[kept], steps.price[step], loading)


def _solve(parts: _Parts, heeded: Bools, room: Floats) -> tuple[Floats, Floats]:
    """Each part's fill and price. Parts that look alike to the programme share pro rata."""
    traits = np.vstack([parts.sign, parts.price, parts.loading[heeded]])
    _, first, group = np.unique(
        traits.round(11) + 0.0, axis=1, return_index=True, return_inverse=True
    )
    # Groups keep the drawn order of their first members, so the lot decides other ties.
    group, columns = np.argsort(np.argsort(first))[group], traits[:, np.sort(first)]
    sign, price, loading = columns[0], columns[1], columns[2:]
    size = sum_by(group, parts.kwh, len(first))
    best = minimise(sign * price, loading, room[heeded], upper=size, balance=sign)
    share = np.where(best.x >= NEGLIGIBLE_KWH, np.minimum(best.x / size, 1), 0)
    nodal_price = best.balance_price + sign * (best.limit_prices @ loading)
    return parts.kwh * share[group], nodal_price[group]
