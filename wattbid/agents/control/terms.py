"""What a controller's day is worth: its prices, its commitment and its battery."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from wattbid._arrays import Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Terms:
    """Arrays have an entry for each step. A flow charges the battery, and is measured outside it.

    `committed_kwh` was bought the day before. `step_kwh` and `export_kwh` are limits for a step.
    """

    buy_price: Floats
    sell_price: Floats
    committed_kwh: Floats
    penalty: float
    export_kwh: float
    capacity_kwh: float
    step_kwh: float
    efficiency: float
    wear: float

    @property
    def end_value(self) -> float:
        """Of a kWh left in the battery: what it spares at the day's lowest price."""
        return max(self.efficiency * (float(self.buy_price.min()) - self.wear), 0.0)

    def least_draw(self, slot: int) -> float:
        """Negative: the most that it can export, or 0 if exporting would cost money."""
        return -self.export_kwh if self.sell_price[slot] >= self.penalty else 0.0

    def bill(self, slot: int, draw_kwh: float) -> float:
        """From the utility. A negative draw is an export."""
        return float(draw_kwh * (self.buy_price if draw_kwh > 0 else self.sell_price)[slot])

    def after_fee(self, local_fee: float) -> Self:
        """A local kWh that replaces an import spares its price, but bears the fee."""
        return replace(self, buy_price=np.maximum(self.buy_price - local_fee, self.sell_price))

    def reward(self, slot: int, net_kwh: Floats | float, flow_kwh: Floats | float) -> Floats:
        """Money for the deviation from the commitment, less its penalty and the battery's wear."""
        short = np.maximum(flow_kwh - net_kwh, self.least_draw(slot)) - self.committed_kwh[slot]
        price = np.where(short > 0, self.buy_price[slot], self.sell_price[slot])
        reward: Floats = -price * short - self.penalty * abs(short) - self.wear * np.abs(flow_kwh)
        return reward

    def flow_for(self, change_kwh: Any) -> Any:
        return np.maximum(change_kwh / self.efficiency, change_kwh * self.efficiency)

    def change_by(self, flow_kwh: Any) -> Any:
        return np.minimum(flow_kwh * self.efficiency, flow_kwh / self.efficiency)

    def flow_range(self, slot: int, stored_kwh: float, net_kwh: float) -> tuple[float, float]:
        """It never discharges what would have to be thrown away."""
        room = (self.capacity_kwh - stored_kwh) / self.efficiency
        useful = min(net_kwh + self.least_draw(slot), 0)
        return max(-self.step_kwh, -stored_kwh * self.efficiency, useful), min(self.step_kwh, room)
