"""One class for a microgrid's, a feeder's and the substation's controller."""

from typing import TYPE_CHECKING, ClassVar, Literal

from wattbid.agents.base import Figure, TownAgent
from wattbid.errors import InputError

if TYPE_CHECKING:
    from wattbid.model import MarketModel


class Controller(TownAgent):
    """Settles mismatches among its branches, and passes the rest up. Figures are the latest step's.

    The model builds them in the scenario `hierarchy`.

    Args:
        model: The `MarketModel` that it belongs to.
        name: M0, M1, … for microgrids, F0, … for feeders, and S for the substation.
        level: "microgrid", "feeder" or "substation".
        account: The number of its account in the ledger.
        children: The controllers directly below it. It becomes their `parent`.

    Attributes:
        islanded: Set it to cut the controller off, with all below it.
        committed_kwh: What it had bought a day ahead.
        mismatch_kwh: What it drew beyond that.
        stored_kwh: The charge of a microgrid's battery.
        quota_kwh: What a microgrid's homes could export to it.
        belief: A microgrid's probability of each hidden mode, from the least net generation up.
    """

    kind: ClassVar[str] = "controller"

    def __init__(
        self,
        model: "MarketModel",
        name: str,
        level: Literal["microgrid", "feeder", "substation"],
        account: int,
        children: tuple["Controller", ...] = (),
    ) -> None:
        super().__init__(model)
        self.name = name
        self.level = level
        self.children = children
        self.parent: Controller | None = None
        for child in children:
            child.parent = self
        self.islanded = False
        self.committed_kwh = self.mismatch_kwh = self.stored_kwh = self.quota_kwh = 0.0
        self.belief: tuple[float, ...] = ()
        self._account = account

    @Figure
    def utility(self) -> float:
        """The money that it received, less what it paid."""
        return self._simulation.received_in_latest_step(self._account)

    @Figure
    def total_utility(self) -> float:
        """Its utility over all steps so far."""
        return self._simulation.received_so_far(self._account)

    def remove(self) -> None:
        """Take it out of the model. That is refused while any participant is left."""
        if not self._simulation.removed.all():
            raise InputError(
                f"the homes below {self.name} are supplied through it, so it cannot be removed. "
                "To cut it off, set its islanded to True."
            )
        super().remove()
