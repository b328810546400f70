"""What all prosumers and generators do in a step, computed for the whole town at once."""

from typing import TYPE_CHECKING

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH, Floats, Ints, sum_by
from wattbid.agents.batteries import Batteries
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.results.flows import Flow
from wattbid.results.ledger import Ledger
from wattbid.scenario.town import ReadAhead, Town

if TYPE_CHECKING:
    from wattbid.agents.microgrids.tree import Tree


class Population:
    """The physical state of the town, and its true costs and values.

    `untraded_kwh` is what each participant would put into the grid in this step if nobody traded.
    `present` tells who is in the community; the others deal only with the utility.
    """

    def __init__(self, town: Town, market: Ints, battery_start: float) -> None:
        homes, hours = town.prosumers, town.prosumers.profiles.step_hours
        self._town = town
        self._homes = slice(0, len(homes.ids))
        self._generators = slice(len(homes.ids), len(town.ids))
        self._market = market[self._homes]
        self._generator_kwh = town.generators.kw * hours
        # Bought energy would only crowd out the free energy from a home's own roof.
        self._buys_to_store = homes.renewable.scales.sum(axis=1) == 0
        specs = homes.battery_kwh, homes.battery_kw * hours, homes.battery_efficiency
        self.batteries = Batteries(*specs, battery_start)
        self._baseline_batteries = Batteries(*specs, battery_start)
        # A stored kWh later spares its home that much at the retail price.
        self._stored_value = town.retail_price * homes.battery_efficiency
        self._has_batteries = bool(homes.battery_kwh.any())
        # A row for each home, for each generator, and then for each home's battery.
        self._owner = np.concatenate([np.arange(len(town.ids)), np.arange(len(homes.ids))])
        storing_price = self._stored_value * homes.battery_efficiency
        self._other_prices = np.concatenate([town.generators.cost, storing_price])
        self._load, self._renewable = ReadAhead(homes.load), ReadAhead(homes.renewable)
        self.load_kwh = self.renewable_kwh = np.zeros(len(homes.ids))
        self.retail_price, self.feed_in_price = town.retail_price, town.feed_in_price
        self.present = np.ones(len(town.ids), dtype=bool)
        self.tree: Tree | None = None
        self.untraded_kwh = np.zeros(len(town.ids))
        self.baseline_bill = np.zeros(len(town.ids))

    def true_orders(self, step: int) -> OrderBook:
        """Net load, generation and battery, and price what is left at what the grid would."""
        town = self._town
        self.retail_price, self.feed_in_price = town.tariffs(step)
        self.load_kwh, self.renewable_kwh = self._load.kwh(step), self._renewable.kwh(step)
        self._surplus = self._unshifted_surplus = self.renewable_kwh - self.load_kwh
        if self.tree:
            self.load_kwh = self.load_kwh + self.tree.added_load(step)
            self._surplus = self.renewable_kwh - self.load_kwh
        left, to_store = self._after_batteries(self._surplus)
        selling = left > 0
        # In a hierarchy the generators have sold their output the day before.
        kwh = np.concatenate([abs(left), self._generator_kwh * (not self.tree), to_store])
        kwh[: len(town.ids)] *= self.present
        tariff = np.where(selling, self.feed_in_price, self.retail_price)
        price = np.concatenate([tariff, self._other_prices])
        rows = (kwh >= NEGLIGIBLE_KWH).nonzero()[0]
        owner = self._owner[rows]
        is_sell = np.concatenate([selling, town.is_generator[self._generators]])[owner]
        return OrderBook._of_sound_columns(town.ids, owner, is_sell, kwh[rows], price[rows])

    def settle(self, truth: OrderBook, outcome: Outcome, ledger: Ledger) -> None:
        """Deliver the trades. Batteries take up what is left, and the grid the rest."""
        homes, generators, town = self._homes, self._generators, self._town
        left = self._surplus + np.where(truth.sells, -outcome.kwh, outcome.kwh)[homes]
        left = self.tree.serve(left, ledger) if self.tree else left
        alone = self._unshifted_surplus
        if self._has_batteries:
            left = left - self.batteries.absorb_and_post(left, ledger, homes)
            alone = alone - self._baseline_batteries.absorb(alone)
        # A home that was served in full is left with rounding only, which is no entry.
        rest = np.where(abs(left) > 1e-12, left, 0.0)
        exported = np.maximum(rest, 0.0)
        imported = exported - rest

        ledger.post(Flow.RENEWABLE, homes, self.renewable_kwh)
        ledger.post(Flow.LOAD, homes, self.load_kwh)
        ledger.post(Flow.IMPORT, homes, imported, imported * self.retail_price)
        ledger.post(Flow.EXPORT, homes, exported, exported * self.feed_in_price)
        if len(dispatched := outcome.kwh[generators]):
            ledger.post(Flow.DISPATCH, generators, dispatched, dispatched * town.generators.cost)
        tariff = np.where(alone > 0, self.feed_in_price, self.retail_price)
        self.baseline_bill[homes] -= alone * tariff

    def stored_gain(self) -> Floats:
        """For each participant, the worth of the charge it holds beyond what it would alone."""
        extra_kwh = self.batteries.stored_kwh - self._baseline_batteries.stored_kwh
        return np.concatenate([extra_kwh * self._stored_value, np.zeros_like(self._generator_kwh)])

    def _after_batteries(self, surplus: Floats) -> tuple[Floats, Floats]:
        """What each home has left to trade, and what it would buy for its battery."""
        if not self._has_batteries:
            self.untraded_kwh[self._homes] = surplus
            return surplus, surplus[:0]
        own_flow = self.batteries.possible_flow(surplus)
        self.untraded_kwh[self._homes] = surplus - own_flow
        unstored = (surplus - np.maximum(own_flow, 0)) * self.present[self._homes]
        to_store = self._spare_sun_to_store(unstored)
        # A battery that hopes to charge holds its energy back until the market has cleared.
        return surplus - np.where(to_store > 0, 0, own_flow), to_store

    def _spare_sun_to_store(self, surplus_kwh: Floats) -> Floats:
        """Each market's net surplus, shared among its batteries by the room they have."""
        room = self.batteries.max_charge_kwh * self._buys_to_store * self.present[self._homes]
        spare, all_room = (sum_by(self._market, kwh, 0) for kwh in (surplus_kwh, room))
        filled = np.minimum(np.maximum(spare, 0), all_room) / np.maximum(all_room, NEGLIGIBLE_KWH)
        wanted = room * filled[self._market]
        return np.where(wanted >= NEGLIGIBLE_KWH, wanted, 0.0)
