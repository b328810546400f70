"""The stores' true orders."""

from collections.abc import Sequence

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH, Bools, Floats
from wattbid.agents.exchange import ExchangeCentre, mechanisms_of
from wattbid.market.flexibility.demand import Choice, Demand, kwh_before
from wattbid.market.flexibility.local_prices import Latest, LocalPrices
from wattbid.market.step import Component, Offer, Phases, Stage, Step
from wattbid.mechanisms.base import Mechanism, shares_by_key

_AFTER_LOSSES = 0.9  # the share of an offer that a buyer counts on to arrive


class StoreOrders(Component):
    """What a home would take from the grid or feed in anyway becomes its order at the tariff.

    Its stores add what they would draw besides, or what they would do without, each part at its
    worth. A home can be on one side only, so it takes the one that the latest price points to,
    or after a step without trade, the lowest ask.
    """

    def __init__(self, prices: LocalPrices, exchanges: Sequence[ExchangeCentre]) -> None:
        self._prices, self._exchanges, self._tax = prices, exchanges, 1 + prices.charges.vat

    def phases(self) -> Phases:
        return {Stage.OFFERS: self._offer}

    def _offer(self, step: Step) -> None:
        assert step.stores
        (demand, from_grid, from_surplus, fill), rules = step.stores, mechanisms_of(self._exchanges)
        homes, home, latest = demand.stores.homes, demand.home, self._latest(step, rules)
        retail, market = step.retail_price[homes] * self._tax, self._prices.of_home
        price, lowest_ask = latest.price[market], latest.lowest_ask[market]
        price = np.where(
            np.isnan(price) | ~step.present[homes], np.minimum(retail, lowest_ask), price
        )
        kept = demand.by_home(demand.kwh * (demand.ask > price[home]))
        sells = step.to_trade_kwh[homes] + demand.freed - kept >= NEGLIGIBLE_KWH
        # A home that imports cannot sell. So for a price above its tariff, it gives up the grid.
        from_grid = from_grid & ~(sells & (price > retail))[home]
        if step.cut_off is not None:
            cut_off = step.cut_off[homes][home]
            from_grid, from_surplus = from_grid & ~cut_off, from_surplus | cut_off
        step.stores, left = Choice(demand, from_grid, from_surplus, fill).given(step.to_trade_kwh)
        step.untraded_kwh = step.untraded_kwh + (left - step.to_trade_kwh)
        step.to_trade_kwh, fill = left, step.stores.fill
        selling = (left[homes] >= np.where(sells, -NEGLIGIBLE_KWH, NEGLIGIBLE_KWH))[home]
        kwh = np.where(selling, fill * ~from_grid, (demand.kwh - fill) * from_surplus)
        if any(shares_by_key(rule) or rule.claims.one_to_one for rule in rules):
            kwh = self._held_back(step, demand, rules, latest, selling, kwh)
        limit = np.where(selling, demand.ask, demand.bid / self._tax)
        step.offers += (Offer(homes[home], selling, kwh, limit),)

    def _latest(self, step: Step, rules: Sequence[Mechanism]) -> Latest:
        """Under a key, the price may have been agreed."""
        latest = self._prices.latest(step)
        for market, rule in enumerate(rules):
            if shares_by_key(rule) and (agreed := getattr(rule, "price", None)) is not None:
                latest.price[market] = agreed
        return latest

    def _held_back(
        self,
        step: Step,
        demand: Demand,
        rules: Sequence[Mechanism],
        latest: Latest,
        selling: Bools,
        kwh: Floats,
    ) -> Floats:
        """For rules that do not weigh an order part by part: only what pays at the latest price.

        A key takes any order. One to one, a buyer gets all that it asks of one seller, or nothing.
        """
        homes, home, market = demand.stores.homes, demand.home, self._prices.of_home[demand.home]
        kinds = np.array([(shares_by_key(rule), rule.claims.one_to_one) for rule in rules])[market]
        by_key, whole = kinds[:, 0], kinds[:, 1] & ~selling
        halfway = (step.retail_price[homes] + step.feed_in_price[homes]) / 2
        guess = np.where(np.isnan(price := latest.price[market]), halfway[home], price)
        loses = np.where(selling, demand.ask > guess, demand.bid < self._prices.charges.on(guess))
        kwh = kwh * ~(loses & (by_key | whole))
        room = _AFTER_LOSSES * latest.largest_kwh[market] + step.to_trade_kwh[homes][home]
        return np.where(whole, np.minimum(np.maximum(room - kwh_before(home, kwh), 0), kwh), kwh)
