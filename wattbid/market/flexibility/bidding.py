"""The stores' true orders."""

from collections.abc import Sequence

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH, Bools, Floats, Ints
from wattbid.agents.exchange import ExchangeCentre, mechanisms_of
from wattbid.market.flexibility.demand import Choice, Demand, kwh_before
from wattbid.market.flexibility.local_prices import Latest, LocalPrices
from wattbid.market.step import Component, Offer, Phases, Stage, Step
from wattbid.mechanisms.base import Mechanism

_AFTER_LOSSES = 0.9  # the share of an offer that a buyer counts on to arrive


class StoreOrders(Component):
    """What a home would take from the grid or feed in anyway becomes its order at the tariff.

    Its stores add what they would draw besides, or what they would do without, each part at its
    worth. A home can be on one side only, so it takes the side that pays at the price it expects.
    """

    def __init__(self, prices: LocalPrices, exchanges: Sequence[ExchangeCentre]) -> None:
        self._prices, self._exchanges, self._tax = prices, exchanges, 1 + prices.charges.vat

    def phases(self) -> Phases:
        return {Stage.OFFERS: self._offer}

    def _offer(self, step: Step) -> None:
        assert step.stores
        (demand, firm, optional, _), rules = step.stores, mechanisms_of(self._exchanges)
        homes, home, latest = demand.stores.homes, demand.home, self._prices.latest(step)
        retail, market = step.retail_price[homes] * self._tax, self._prices.of_home
        price = self._expected_price(step, homes, retail, latest)
        kept = demand.by_home(demand.kwh * (demand.prices.ask > price[home]))
        sells = step.to_trade_kwh[homes] + demand.freed - kept >= NEGLIGIBLE_KWH
        # A home that imports cannot sell. So for a price above its tariff, it gives up the grid.
        resells = price > retail
        if step.unshared:
            resells &= ~step.unshared.by_key[market]
        if np.count_nonzero(resells):
            # It must charge and sell by turns, and half of the homes take the other turn.
            waits = (homes + step.index) % 2 == 1
            can_wait = waits[home] & (demand.prices.at_once <= retail[home])
            given_up = firm * (resells[home] & (sells[home] | can_wait))
            firm, optional = firm - given_up, optional + given_up
        if step.cut_off is not None:
            cut_off = step.cut_off[homes][home]
            firm, optional = firm * ~cut_off, np.where(cut_off, demand.kwh, optional)
        choice, left = Choice(demand, firm, optional, firm).given(step.to_trade_kwh)
        if step.unshared:
            choice, left = self._decided(step, choice, left).given(step.to_trade_kwh)
        step.untraded_kwh = step.untraded_kwh + (left - step.to_trade_kwh)
        step.stores, step.to_trade_kwh = choice, left
        selling = (left[homes] >= np.where(sells, -NEGLIGIBLE_KWH, NEGLIGIBLE_KWH))[home]
        from_surplus = choice.fill - choice.firm
        kwh = np.where(selling, from_surplus, choice.optional - from_surplus)
        kwh[demand.plan.is_simple[demand.store]] = 0
        # Beyond its tariff, a home would pay for a kWh that only takes the place of an import.
        bid = np.minimum(demand.prices.bid, retail[home])
        if any(rule.claims.one_to_one for rule in rules):
            kwh = self._held_back(step, demand, rules, latest, selling, kwh)
        limit = np.where(selling, demand.prices.ask, bid / self._tax)
        step.offers += (Offer(homes[home], selling, kwh, limit),)

    def _expected_price(self, step: Step, homes: Ints, retail: Floats, latest: Latest) -> Floats:
        """The recent one, or after a step without trade the lowest ask, unless that was its own."""
        market = self._prices.of_home
        price = np.minimum(latest.price[market], step.retail_price.max() * self._tax)
        unknown = np.isnan(price) | ~step.present[homes]
        if not np.count_nonzero(unknown):
            return price
        assert step.previous
        before, lowest = step.previous.report, latest.lowest_ask[market]
        own = np.full(len(before.ids), np.inf)
        np.minimum.at(own, before.owner[before.is_sell], before.price[before.is_sell])
        lowest = np.where(own[homes] > lowest, lowest, np.inf)
        return np.where(unknown, np.minimum(retail, lowest), price)

    def _decided(self, step: Step, choice: Choice, left_kwh: Floats) -> Choice:
        """Under a key, the stores place no orders, and what they decide now is what they draw.

        Where that pays at the key's price, they take of a surplus that they expect the community
        to have, or give toward its shortfall.
        """
        assert step.unshared
        demand, unshared, from_surplus = choice.demand, step.unshared, choice.fill - choice.firm
        owner = demand.stores.owner[demand.store]
        price, prices = unshared.price[unshared.market_of[owner]], demand.prices
        # It may not be credited all that it draws, and then the rest is from the grid.
        buys = (prices.bid > self._prices.charges.on(price)) & (prices.at_once > -np.inf)
        sells = (prices.ask < price) & (left_kwh[owner] > -NEGLIGIBLE_KWH)
        more, less = (choice.optional - from_surplus) * buys, from_surplus * sells
        has_spare = unshared.kwh[unshared.market_of[owner]] > 0
        wanted = np.where(has_spare, more, -less) * step.present[owner]
        step.unshared, change = unshared.divided(owner, wanted)
        by_key = unshared.by_key[unshared.market_of[owner]]
        firm = np.where(by_key, choice.fill + change, choice.firm)
        return Choice(demand, firm, choice.optional * ~by_key, firm)

    def _held_back(
        self,
        step: Step,
        demand: Demand,
        rules: Sequence[Mechanism],
        latest: Latest,
        selling: Bools,
        kwh: Floats,
    ) -> Floats:
        """One to one, a buyer gets all that it asks of one seller, or nothing. So it adds only what
        pays at the latest price, and what one seller is likely to have.
        """
        homes, home, market = demand.stores.homes, demand.home, self._prices.of_home[demand.home]
        whole = np.array([rule.claims.one_to_one for rule in rules])[market] & ~selling
        halfway = (step.retail_price[homes] + step.feed_in_price[homes]) / 2
        price = latest.price[market]
        guess = np.where(np.isnan(price), halfway[home], price)
        kwh = kwh * ~(whole & (demand.prices.bid < self._prices.charges.on(guess)))
        room = _AFTER_LOSSES * latest.largest_kwh[market] + step.to_trade_kwh[homes][home]
        return np.where(whole, np.minimum(np.maximum(room - kwh_before(home, kwh), 0), kwh), kwh)
