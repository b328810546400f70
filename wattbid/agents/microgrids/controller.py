"""One class for a microgrid's, a feeder's and the substation's controller."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, ClassVar, Literal

import mesa

from wattbid.agents.control.policies import Policy
from wattbid.results.flows import Transfer
from wattbid.results.ledger import Ledger

if TYPE_CHECKING:
    from wattbid.model import MarketModel


class Controller(mesa.Agent["MarketModel"]):
    """Settles mismatches among its branches, and passes the rest up. Figures are the latest step's.

    Set `islanded` to cut it off with all below it. `mismatch_kwh` is what it drew beyond
    `committed_kwh`. Only a microgrid has a battery, a `belief` over its modes and a quota.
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
        self._account = account
        self._policy: Policy | None = None

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name}>"

    @property
    def belief(self) -> tuple[float, ...]:
        """The probability of each hidden mode, from the least net generation to the most."""
        return self._policy.belief if self._policy else ()

    def _reach(self) -> Iterator["Controller"]:
        """The microgrids that are connected to it from below."""
        if not self.children:
            yield self
        for child in self.children:
            if not child.islanded:
                yield from child._reach()

    def _gather(self) -> float:
        """Add up from the microgrids."""
        if self.children:
            branches = [child for child in self.children if not child.islanded]
            self.mismatch_kwh = sum(child._gather() for child in branches)
            self.committed_kwh = sum(child.committed_kwh for child in branches)
        return self.mismatch_kwh

    def _settle(self, ledger: Ledger, sibling_price: float, price: float, penalty: float) -> None:
        """`price` and `penalty` are what a kWh of its own mismatch comes to, and it passes them on.

        Branches that are long and short meet at `sibling_price`, with no penalty.
        """
        branches = [child for child in self.children if not child.islanded]
        with_it = sum(c.mismatch_kwh for c in branches if c.mismatch_kwh * self.mismatch_kwh > 0)
        for child in branches:
            kwh, accounts = child.mismatch_kwh, (self._account, child._account)
            up = self.mismatch_kwh / with_it if kwh * self.mismatch_kwh > 0 else 0.0
            ledger.transfer(
                Transfer.SIBLING, *accounts, kwh * (1 - up), kwh * (1 - up) * sibling_price
            )
            ledger.transfer(Transfer.BALANCING, *accounts, kwh * up, kwh * up * price)
            ledger.transfer(Transfer.DEVIATION, *accounts, 0.0, abs(kwh) * up * penalty)
            child._settle(
                ledger, sibling_price, up * price + (1 - up) * sibling_price, up * penalty
            )
