"""What the controllers supply from the town's own sun and generators: its fee, and its worth."""

from typing import NamedTuple, Self

import numpy as np

from wattbid._arrays import Floats
from wattbid.agents.control.terms import Terms
from wattbid.market.devices.storage import Batteries
from wattbid.market.hierarchy.dispatch import Flows


class LocalSupply(NamedTuple):
    """The kWh that reach homes in a step without coming from the utility, and so bear the fee.

    What a microgrid draws from above has borne a fee there, even if it then spends some time in
    the battery. `prepaid_kwh` is that part of each battery's charge, so that no kWh pays twice.
    """

    by_microgrid: Floats
    by_substation: float
    prepaid_kwh: Floats

    @classmethod
    def of(cls, flows: Flows, prepaid_kwh: Floats, batteries: Batteries) -> Self:
        """`prepaid_kwh` is from before the step, and `batteries` are as they are after it."""
        drawn = np.maximum(flows.draw, 0) * ~flows.cut_off
        own = flows.all_supplied - drawn - prepaid_kwh
        imported = max(flows.connected_draw - flows.connected_output, 0)
        still_prepaid = np.clip(-own, 0, batteries.stored_kwh * batteries.efficiency)
        return cls(np.maximum(own, 0), max(float(drawn.sum()) - imported, 0), still_prepaid)


def worth_of_output(flows: Flows, terms: Terms, slot: int, local_fee: float) -> float:
    """How much more the same draw would have cost without the generators, less their fee."""
    in_islands = float(flows.output.sum()) - flows.connected_output
    used = min(flows.connected_output, max(flows.connected_draw, 0)) + in_islands
    exported = float(flows.output.sum()) - used
    return float(used * (terms.buy_price[slot] - local_fee) + exported * terms.sell_price[slot])
