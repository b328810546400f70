"""The exchange centre: the auctioneer of one market."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, ClassVar

from wattbid.agents.base import Figure, TownAgent, is_removed
from wattbid.mechanisms.base import Mechanism
from wattbid.mechanisms.baselines.grid_only import GridOnly
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.mechanisms.books.outcome import Outcome

if TYPE_CHECKING:
    from wattbid.model import MarketModel

NO_TRADE = GridOnly()


class ExchangeCentre(TownAgent):
    """Clears the reports of one market. Its book, outcome and utility are the latest step's.

    The model builds one for each market. A subclass can give markets different rules by
    overriding the property `mechanism`.

    Args:
        model: The `MarketModel` that it belongs to.
        market: The number of its market, from 0. Its `name` is X and that number.
    """

    kind: ClassVar[str] = "exchange"

    def __init__(self, model: "MarketModel", market: int) -> None:
        super().__init__(model)
        self.name = f"X{market}"
        self.market = market
        self.pos = tuple(self._simulation.clustering.centres[market].tolist())

    @property
    def mechanism(self) -> Mechanism:
        """The rule by which it clears. By default it is the model's."""
        return self._simulation.settings.mechanism

    @property
    def book(self) -> OrderBook:
        """What its members reported."""
        return self._simulation.latest.report_to(self._simulation.markets, self.market)

    @property
    def outcome(self) -> Outcome:
        """Their trades and payments."""
        return self._simulation.latest.trading.outcome_of(self.market)

    @Figure
    def utility(self) -> float:
        """What it kept after paying for the lines. A deficit is negative."""
        trading = self._simulation.latest.trading
        return float(trading.auctioneer[self.market] - trading.line_charges[self.market])

    @Figure
    def total_utility(self) -> float:
        """Its utility over all steps so far."""
        return self._simulation.kept_so_far(self.market)

    def remove(self) -> None:
        """Take it out of the model. From the next step on, nobody trades in its market."""
        self._simulation.prepare_change()
        super().remove()


def mechanisms_of(exchanges: Iterable[ExchangeCentre]) -> tuple[Mechanism, ...]:
    return tuple([NO_TRADE if is_removed(each) else each.mechanism for each in exchanges])
