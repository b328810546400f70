"""What each home pays the utility for a kWh, and gets for one."""

from wattbid.market.step import BlockComponent, Phases, Stage, Step
from wattbid.scenario.town import Town


class Tariffs(BlockComponent):
    def __init__(self, town: Town) -> None:
        self._town = town

    def phases(self) -> Phases:
        return {Stage.METERS: self._publish}

    def _publish(self, step: Step) -> None:
        step.retail_price = self._town.retail.at(step.indices)
        step.feed_in_price = self._town.feed_in.at(step.indices)
