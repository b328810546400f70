"""A plan: what each further kWh in a store will be worth, in each of the coming steps.

Worth is told in bands of price. For each band, a plan has the level below which a kWh is worth
more than that band. Going back in time, a step lowers that level by all that can be had in it at
such prices, and raises it by what is used. That solves a store's linear programme for every level
at once.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from wattbid._arrays import Bools, Floats, Ints
from wattbid.errors import InputError
from wattbid.market.flexibility.bands import BANDS, Bands, Ranges, by_band
from wattbid.market.flexibility.expectations import (
    LocalTrade,
    Past,
    Prices,
    Rows,
    days_ahead,
    sources,
)
from wattbid.market.flexibility.schedule import Schedule, homes_to_schedule, one_way, use_of_home
from wattbid.market.flexibility.stores import Limits, Stores
from wattbid.scenario.town import Town

_STORE_DAYS_AT_ONCE = 128  # which keeps the arrays in the processor's cache


class Plan(NamedTuple):
    """It holds for a day's `steps`.

    `levels` is [step, edge, store], falling. After that step, a kWh between two neighbouring ones
    is worth that band's price, times `rise`. That is [step, store], and makes up for a leak.
    `schedules` are by owner. Only if feeding in ever pays more than buying costs, `exports` has
    for [step, store] whether its home is to feed in.
    """

    steps: range
    limits: Limits
    levels: Floats
    bands: Bands
    rise: Floats
    schedules: Mapping[int, Schedule]
    exports: Bools | None
    is_simple: Bools
    """The batteries that only serve their own homes, since they cannot foresee their sun yet."""


class _Solved(NamedTuple):
    """For all steps ahead, in kWh of the first one, of which a leak has `left` so much.

    `inflow` is [step, band, store]: how the level moves if all up to that band's price is taken,
    and `spent` how it falls if nothing is.
    """

    levels: Floats
    inflow: Floats
    spent: Floats
    left: Floats
    ranges: Ranges


class Planner(NamedTuple):
    """`local_trade` takes past steps and some of the stores. Without it there is no market."""

    town: Town
    stores: Stores
    vat: float
    local_trade: Callable[[Ints, Rows], LocalTrade] | None

    @property
    def _per_day(self) -> int:
        return self.town.prosumers.profiles.steps_a_day

    def plan(self, step: int, level: Floats, alone: Plan | None) -> Plan:
        """Schedules go by the tariffs, so those of a plan that was just made `alone` serve too."""
        stores, count, per_day = self.stores, len(self.stores), self._per_day
        steps, past = range(step, step + per_day), Past.before(step, self.town, stores)
        prices = Prices.foreseen(
            self.town, stores.owner, range(step, steps.stop + per_day), self.vat
        )
        # Nobody can foresee the sun without having seen a day of it.
        is_blind = np.zeros(count, bool)
        if step < per_day:
            is_blind = self.town.prosumers.renewable.scales.sum(axis=1)[stores.owner] > 0
        if alone and alone.steps == steps:
            schedules = alone.schedules
        else:
            owners = stores.homes[homes_to_schedule(stores, past, prices)]
            schedules = self._schedules(
                step, np.setdiff1d(owners, stores.owner[is_blind]), level, past
            )
        levels, left = np.empty((per_day, BANDS + 1, count)), np.empty((per_day, count))
        ranges = Ranges(*np.empty((2, BANDS, count)))
        for rows, solved in self._solve_all(step, np.arange(count), past, schedules):
            left[:, rows] = solved.left[:per_day]
            ranges.low[:, rows], ranges.high[:, rows] = solved.ranges
            levels[..., rows] = solved.levels[:per_day] * solved.left[:per_day, None]
        exports = None
        if (prices.feed_in > prices.retail).any():
            exports = np.zeros((per_day, count), bool)
            for owner, schedule in schedules.items():
                exports[:, stores.owner == owner] = schedule.exports[:per_day, None]
        is_simple = is_blind & (stores.out_kwh > 0)
        bands = Bands.of(stores, ranges, is_simple, prices.retail.max(axis=0))
        return Plan(
            steps, stores.limits(steps), levels, bands, 1 / left, schedules, exports, is_simple
        )

    def expected_levels(self, plan: Plan, rows: Ints, step: int, level: Floats) -> Floats:
        """[step, store] for a day after `step`, which left them at `level`, if all goes to plan."""
        first, path = plan.steps.start, np.empty((len(plan.steps), len(rows)))
        past, slot = Past.before(first, self.town, self.stores), step - first
        for some, solved in self._solve_all(first, rows, past, plan.schedules):
            places, is_car = rows.searchsorted(some), self.stores.is_car[some]
            held = level[places] / solved.left[slot]
            for after, later in zip(path, range(slot + 1, len(solved.left)), strict=False):
                edges = solved.levels[later]
                wanted = np.where(is_car, edges[:-1], edges[1:])
                best = np.minimum(held + solved.inflow[later], wanted).max(axis=0)
                held = np.maximum(best, held - solved.spent[later]).clip(edges[-1], edges[0])
                after[places] = held * solved.left[later]
        return path

    def _schedules(self, step: int, owners: Ints, level: Floats, past: Past) -> dict[int, Schedule]:
        """If the solver fails on a home's numbers, its stores still have their own plans."""
        schedules, per_day = {}, self._per_day
        for owner in owners.tolist():
            rows = np.flatnonzero(self.stores.owner == owner)
            stores = self.stores.among(rows)
            steps = range(step, step + per_day * days_ahead(stores, step, step + 1, per_day).max())
            prices = Prices.foreseen(self.town, stores.homes, steps, self.vat)
            with suppress(InputError):
                schedules[owner] = Schedule.of_home(
                    stores, level[rows], steps, past.among(rows), prices
                )
        return schedules

    def _solve_all(
        self, step: int, rows: Ints, past: Past, schedules: Mapping[int, Schedule]
    ) -> Iterator[tuple[Ints, _Solved]]:
        """Those that look equally far ahead are solved side by side."""
        stores, per_day = self.stores, self._per_day
        ahead = days_ahead(stores, step, step + per_day, per_day)[rows]
        unfed = past.surplus + use_of_home(stores, past) if schedules else past.surplus
        for days in np.unique(ahead).tolist():
            alike, steps = rows[ahead == days], range(step, step + days * per_day)
            for some in np.array_split(alike, len(alike) * days // _STORE_DAYS_AT_ONCE + 1):
                own = past.among(some)
                surplus = (own.surplus + own.use)[:, None].repeat(days, axis=1)
                exports = np.zeros((len(steps), len(some)), bool)
                for place, row in enumerate(some.tolist()):
                    if whole := schedules.get(stores.owner[row]):
                        schedule = whole.of_store(
                            row - stores.firsts[stores.home[row]], days, per_day
                        )
                        surplus[..., place] = schedule.left_of(unfed[..., row])
                        exports[:, place] = schedule.exports
                yield some, self._solve(steps, some, own, surplus, exports)

    def _solve(
        self, steps: range, rows: Ints, past: Past, surplus: Floats, exports: Bools
    ) -> _Solved:
        stores, per_day = self.stores.among(rows), self._per_day
        prices = one_way(*Prices.foreseen(self.town, stores.owner, steps, self.vat), exports)
        local = None
        if self.local_trade and steps.start >= per_day:
            local = self.local_trade(past.steps, rows)
            # Unplanned, it would have bid for its whole use, so it counts on that much.
            local = local._replace(
                to_buy_kwh=np.maximum(local.to_buy_kwh, past.use) * np.isfinite(local.cost),
                to_sell_kwh=np.maximum(local.to_sell_kwh, past.use) * np.isfinite(local.revenue),
            )
        limits, left = stores.limits(steps), stores.keep ** np.arange(len(steps))[:, None]
        offered = list(sources(stores, limits.most_in, prices, surplus, local))
        inflow, ranges = by_band(offered, left)
        # A car is told its stay as it arrives, but a heat pump knows only what it has used before.
        usual_use = np.tile(past.use.mean(axis=0), (len(steps) // per_day, 1))
        use = np.where(stores.is_car, limits.use, usual_use)
        spent = (use + stores.out_kwh / stores.efficiency) / left
        inflow /= left[:, None]
        inflow[:, 0] -= spent
        for band in range(1, BANDS):  # which is faster than cumsum along a middle axis
            inflow[:, band] += inflow[:, band - 1]

        floor, ceiling = limits.floor / left, limits.ceiling / left
        levels = np.empty((len(steps), BANDS + 1, len(stores)))
        # Beyond the last step energy is worth nothing, but a car wants to be full by then.
        level = np.where((ranges.high < 0) | stores.is_car, ceiling[-1], floor[-1])
        backwards = (each[::-1] for each in (levels[:, 1:], floor, ceiling, inflow))
        for after, least, most, added in zip(*backwards, strict=True):
            np.minimum(np.maximum(level, least, out=level), most, out=after)
            np.subtract(after, added, out=level)
        levels[:, 0], levels[:, -1] = ceiling, floor
        return _Solved(levels, inflow, spent, left, ranges)
