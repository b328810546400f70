"""A device as a plug-in.

Try: wattbid run --plugin examples/water_heater.py --set own_devices=water-heater
"""

import numpy as np
from pydantic import Field

import wattbid


class WaterHeater(wattbid.Device):
    """A tank that heats ahead with spare sun, its home's or its neighbours', and else on demand."""

    name = "water-heater"

    kw: float = Field(default=2, gt=0, description="For heating ahead")
    tank_kwh: float = Field(default=6, ge=0, description="The heat that it holds")
    daily_kwh: float = Field(default=4, ge=0, description="Tapped from 7 to 8 and from 19 to 20")

    def operate(self, now):
        tapped = self.daily_kwh / 2 * now.hours if now.time.hour in (7, 19) else 0
        from_neighbours = np.where(now.local_price < now.retail_price, now.spare_kwh, 0)
        sun = np.maximum(now.surplus_kwh, 0) + from_neighbours
        level = now.stored_kwh + np.minimum(sun, self.kw * now.hours) - tapped
        # The home draws whatever an empty tank cannot give.
        return wattbid.Operation(used_kwh=tapped, stored_kwh=level.clip(0, self.tank_kwh))
