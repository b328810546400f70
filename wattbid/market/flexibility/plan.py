"""A plan: what each further kWh in a store will be worth, in each of the coming steps.

Worth is told in bands of price. For each band, a plan has the level below which a kWh is worth
more than that band. Going back in time, a step lowers that level by all that can be had in it at
such prices, and raises it by what is used. That solves a store's linear programme for every level
at once.
"""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from wattbid._arrays import Floats, Ints
from wattbid.market.flexibility.expectations import (
    DAYS_AHEAD,
    LocalTrade,
    Rows,
    Source,
    past_steps,
    sources,
)
from wattbid.market.flexibility.stores import Limits, Stores
from wattbid.scenario.town import Town

BANDS = 32
_STORES_AT_ONCE = 64  # which keeps the arrays in the processor's cache


class Bands(NamedTuple):
    """Flat arrays over [way, band, store], with prices at the meter in a plan's first step.

    A battery's kWh has one price if it is charged, and another if it is not discharged. Those are
    the two ways, and `gain` is how far a kWh at the meter then moves the level.

    `prices` has three rows. Worth is known only to within a band, so the bid is a band's lower
    end and the ask its upper one. The third is the retail price below which it uses the grid.
    """

    store: Ints
    gain: Floats
    prices: Floats

    @classmethod
    def of(cls, stores: Stores, lowest: Floats, width: Floats) -> Self:
        gain = np.array([stores.efficiency, 1 / stores.efficiency])[:, None].repeat(BANDS, axis=1)
        ask = (lowest + width * np.arange(1, BANDS + 1)[:, None]) * gain
        # A car bids the upper end, so that at equal cost it charges now.
        bid = ask - width * gain * ~stores.is_car
        # From the grid a battery does so too, since its charge keeps. But if its round trip loses
        # less than a band, what looks equal could be a loss.
        most = np.where(ask * (1 - gain**2) > width * gain, ask, bid)
        store = np.tile(np.arange(len(stores)), 2 * BANDS)
        return cls(store, gain.ravel(), np.reshape([bid, ask, most], (3, -1)))


class Plan(NamedTuple):
    """It holds for a day's `steps`.

    `levels` is [step, edge, store], falling. After that step, a kWh between two neighbouring ones
    is worth that band's price, times `rise`. That is [step, store], and makes up for a leak.
    """

    steps: range
    limits: Limits
    levels: Floats
    bands: Bands
    rise: Floats


class _Solved(NamedTuple):
    """For all steps ahead, in kWh of the first one, of which a leak has `left` so much.

    `inflow` is [step, band, store]: how the level moves if all up to that band's price is taken,
    and `spent` how it falls if nothing is.
    """

    levels: Floats
    inflow: Floats
    spent: Floats
    left: Floats
    lowest: Floats
    width: Floats


class Planner(NamedTuple):
    """`local_trade` takes past steps and some of the stores. Without it there is no market."""

    town: Town
    stores: Stores
    vat: float
    local_trade: Callable[[Ints, Rows], LocalTrade] | None

    def plan(self, step: int) -> Plan:
        count, per_day = len(self.stores), self.town.prosumers.profiles.steps_a_day
        levels, left = np.empty((per_day, BANDS + 1, count)), np.empty((per_day, count))
        lowest, width = np.empty((2, count))
        for first in range(0, count, _STORES_AT_ONCE):
            solved = self._solve(step, rows := slice(first, first + _STORES_AT_ONCE))
            left[:, rows] = solved.left[:per_day]
            lowest[rows], width[rows] = solved.lowest, solved.width
            np.multiply(solved.levels[:per_day], left[:, None, rows], out=levels[..., rows])
        steps, bands = range(step, step + per_day), Bands.of(self.stores, lowest, width)
        return Plan(steps, self.stores.limits(steps), levels, bands, 1 / left)

    def expected_levels(self, plan: Plan, rows: Ints, step: int, level: Floats) -> Floats:
        """[step, store] for a day after `step`, which left them at `level`, if all goes to plan."""
        solved, slot = self._solve(plan.steps.start, rows), step - plan.steps.start
        is_car, path, level = self.stores.is_car[rows], [], level / solved.left[slot]
        for later in range(slot + 1, slot + 1 + len(plan.steps)):
            edges = solved.levels[later]
            wanted = np.where(is_car, edges[:-1], edges[1:])
            best = np.minimum(level + solved.inflow[later], wanted).max(axis=0)
            level = np.maximum(best, level - solved.spent[later]).clip(edges[-1], edges[0])
            path.append(level * solved.left[later])
        return np.array(path)

    def _solve(self, step: int, rows: Rows) -> _Solved:
        stores, per_day = self.stores.among(rows), self.town.prosumers.profiles.steps_a_day
        past, steps = past_steps(step, per_day), DAYS_AHEAD * per_day
        local = self.local_trade(past, rows) if self.local_trade and step >= per_day else None
        limits = stores.limits(range(step, step + steps))
        left = stores.keep ** np.arange(steps)[:, None]
        inflow, lowest, width = _by_band(
            list(sources(self.town, stores, step, self.vat, local)), left
        )
        # A car is told its stay as it arrives, but a heat pump knows only what it has used before.
        usual_use = np.tile(stores.use_in(past).mean(axis=0), (DAYS_AHEAD, 1))
        use = np.where(stores.is_car, limits.use, usual_use)
        spent = (use + stores.out_kwh / stores.efficiency) / left
        inflow *= ((limits.most_in > 0) / left)[:, None]
        inflow[:, 0] -= spent
        for band in range(1, BANDS):  # which is faster than cumsum along a middle axis
            inflow[:, band] += inflow[:, band - 1]

        floor, ceiling = limits.floor / left, limits.ceiling / left
        levels = np.empty((steps, BANDS + 1, len(stores)))
        # Beyond the last step energy is worth nothing, but a car wants to be full by then.
        wanted = (lowest + width * np.arange(1, BANDS + 1)[:, None] <= 0) | stores.is_car
        level = np.where(wanted, ceiling[-1], floor[-1])
        backwards = (each[::-1] for each in (levels[:, 1:], floor, ceiling, inflow))
        for after, least, most, added in zip(*backwards, strict=True):
            np.minimum(np.maximum(level, least, out=level), most, out=after)
            np.subtract(after, added, out=level)
        levels[:, 0], levels[:, -1] = ceiling, floor
        return _Solved(levels, inflow, spent, left, lowest, width)


def _by_band(offered: list[Source], left: Floats) -> tuple[Floats, Floats, Floats]:
    """The kWh by [step, band, store], and each store's lowest price and width of a band."""
    (steps, count), days = left.shape, (0, 1, 2)
    lowest, highest = np.zeros((2, count))
    for rows, _, price in offered:
        lowest[rows] = np.minimum(lowest[rows], price.min(days))
        highest[rows] = np.maximum(highest[rows], price.max(days))
    # The odd margin keeps all prices inside the bands, and round ones off their edges.
    width = (highest - lowest + 1e-6) * (1 + np.pi / 1000) / BANDS
    lowest = lowest - width / np.pi / 100
    scale = (left / width).reshape(DAYS_AHEAD, -1, count)
    first = (np.arange(steps)[:, None] * BANDS * count + np.arange(count)).reshape(scale.shape)
    kwh = np.zeros(steps * BANDS * count)
    for rows, amounts, price in offered:
        band = (price * scale[..., rows] - (lowest / width)[rows]).astype(np.intp)
        cells = (first[..., rows] + count * band).ravel()
        np.add.at(kwh, cells, np.broadcast_to(amounts, band.shape).ravel())
    return kwh.reshape(steps, BANDS, count), lowest, width
