"""What stores can know under a sharing key, which applies to the meters after they have decided."""

from collections.abc import Sequence

import numpy as np

from wattbid._arrays import Floats, Ints, sum_by
from wattbid.agents.exchange import ExchangeCentre, mechanisms_of
from wattbid.market.devices.unshared import Unshared
from wattbid.market.flexibility.local_prices import Charges
from wattbid.market.step import Component, Phases, Stage, Step
from wattbid.mechanisms.base import shares_by_key
from wattbid.mechanisms.books.orders import signed


class KeyedMeters(Component):
    """They take it that as much will be left unshared as in the step before."""

    def __init__(
        self, exchanges: Sequence[ExchangeCentre], market_of: Ints, charges: Charges, steps: int
    ) -> None:
        self._exchanges, self._market_of, self._charges = exchanges, market_of, charges
        self._before = np.zeros((steps + 1, len(exchanges)))

    def phases(self) -> Phases:
        return {Stage.DEVICES: self._expect, Stage.CLEARING: self._measure}

    def _expect(self, step: Step) -> None:
        rules = mechanisms_of(self._exchanges)
        by_key, step.unshared = [shares_by_key(rule) for rule in rules], None
        if any(by_key):
            market_of = self._market_of[: len(step.retail_price)]
            price = self._halfway(step, market_of)
            for market, rule in enumerate(rules):
                if (agreed := getattr(rule, "price", None)) is not None:
                    price[market] = agreed
            kwh = self._before[step.number]
            step.unshared = Unshared(np.array(by_key), market_of, price, kwh, np.zeros(len(kwh)))

    def _halfway(self, step: Step, market_of: Ints) -> Floats:
        """For each market, between its homes' mean bid and their mean ask."""
        charges, markets = self._charges, len(self._exchanges)
        bid = step.retail_price * (1 + charges.vat) - charges.on(np.zeros(1))
        both = sum_by(market_of, bid / (1 + charges.local_vat) + step.feed_in_price, markets)
        return both / 2 / np.maximum(np.bincount(market_of, minlength=markets), 1)

    def _measure(self, step: Step) -> None:
        self._before[step.end] = 0
        if step.unshared:
            net_kwh = signed(step.truth, step.truth.total_kwh)
            kwh = sum_by(self._market_of, net_kwh, len(self._exchanges)) + step.unshared.taken_kwh
            self._before[step.end], step.unshared = kwh, step.unshared._replace(kwh=kwh)
