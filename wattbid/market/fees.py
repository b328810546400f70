"""Network charges, levies and tax on local trades."""

from wattbid.market.step import BlockComponent, Phases, Stage, Step
from wattbid.mechanisms.books.orders import with_amounts
from wattbid.results.flows import Flow


class LocalFee(BlockComponent):
    """A buyer pays it on top of the price, so a local kWh is worth that much less to it."""

    def __init__(self, fee: float) -> None:
        self._fee = fee

    def phases(self) -> Phases:
        return {Stage.ORDERS: self._lower_bids, Stage.SETTLEMENT: self._charge} if self._fee else {}

    def _lower_bids(self, step: Step) -> None:
        truth = step.truth
        step.truth = with_amounts(truth, truth.kwh, truth.price - self._fee * ~truth.is_sell)

    def _charge(self, step: Step) -> None:
        bought = step.bought_kwh
        step.post(Flow.LOCAL_FEE, slice(bought.shape[-1]), None, self._fee * bought)
