"""An auction as its participants see it, and as its rule gets it."""

from dataclasses import dataclass

from wattbid._arrays import Floats
from wattbid.experiments.incentives.replays import Replays
from wattbid.market.clearing.hub import Hub
from wattbid.mechanisms.base import Mechanism
from wattbid.mechanisms.books.orders import OrderBook


@dataclass(frozen=True, eq=False, kw_only=True)
class Auction:
    """The books have the same rows. All amounts are at the participants' own meters.

    With a `hub`, the rule gets the orders as they stand there. `overrun_worth` is as in `Replays`.
    """

    truth: OrderBook
    report: OrderBook
    hub: Hub | None = None
    overrun_worth: Floats | None = None

    def replays(self, rule: Mechanism) -> Replays:
        """They take reports as `stated` gives them."""
        truth, hub, worth = self.truth, self.hub, self.overrun_worth
        if not hub:
            return Replays(rule, truth, worth)
        worth_at_hub = None if worth is None else hub.gain_at_hub(truth, worth)
        return Replays(rule, hub.restate(truth), worth_at_hub)

    def stated(self, kwh: Floats, price: Floats) -> tuple[Floats, Floats]:
        return self.hub.at_hub(self.truth, kwh, price) if self.hub else (kwh, price)

    def metered(self, kwh: Floats, price: Floats) -> tuple[Floats, Floats]:
        return self.hub.at_meters(self.truth, kwh, price) if self.hub else (kwh, price)
