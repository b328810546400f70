"""Settling the microgrids' mismatches level by level: among siblings first, and the rest above."""

from collections.abc import Iterator, Mapping

from wattbid.agents.controller import Controller
from wattbid.market.step import Step
from wattbid.results.flows import Transfer


def reach(top: Controller) -> Iterator[Controller]:
    """The microgrids that are connected to a controller from below."""
    if not top.children:
        yield top
    for child in _connected(top):
        yield from reach(child)


def gather(top: Controller) -> float:
    """Add up commitments and mismatches from the microgrids, and give the top's mismatch."""
    if top.children:
        top.mismatch_kwh = sum(map(gather, branches := _connected(top)))
        top.committed_kwh = sum(child.committed_kwh for child in branches)
    return top.mismatch_kwh


class Balancing:
    """In one step. Branches that are long and short meet at `sibling_price`, with no penalty."""

    def __init__(self, step: Step, account_of: Mapping[str, int], sibling_price: float) -> None:
        self._step, self._account_of, self._sibling_price = step, account_of, sibling_price

    def settle(self, top: Controller, price: float, penalty: float) -> None:
        """`price` and `penalty` are what a kWh of its mismatch comes to, and it passes them on."""
        branches, own, sibling_price = _connected(top), top.mismatch_kwh, self._sibling_price
        with_it = sum(child.mismatch_kwh for child in branches if child.mismatch_kwh * own > 0)
        for child in branches:
            kwh = child.mismatch_kwh
            accounts = self._account_of[top.name], self._account_of[child.name]
            up = own / with_it if kwh * own > 0 else 0.0
            among_siblings = kwh * (1 - up)
            self._step.transfer(
                Transfer.SIBLING, *accounts, among_siblings, among_siblings * sibling_price
            )
            self._step.transfer(Transfer.BALANCING, *accounts, kwh * up, kwh * up * price)
            self._step.transfer(Transfer.DEVIATION, *accounts, 0.0, abs(kwh) * up * penalty)
            self.settle(child, up * price + (1 - up) * sibling_price, up * penalty)


def _connected(top: Controller) -> list[Controller]:
    return [child for child in top.children if not child.islanded]
