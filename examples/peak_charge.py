"""A charge as a plug-in.

Try: wattbid run --plugin examples/peak_charge.py --set charges=peak-charge
"""

import numpy as np
from pydantic import Field

import wattbid


class PeakCharge(wattbid.Charge):
    """Each home pays the network for the most power that it draws in any step of a month."""

    name = "peak-charge"
    label = "Monthly peak"
    paid_to = "network"

    price: float = Field(default=400, ge=0, description="For each kW of the month's peak")

    def due(self, usage):
        # A step bears only what it adds to the peak, so a month's steps add up to its charge.
        before = usage.memory.get("peak_kw", 0)
        usage.memory["peak_kw"] = np.maximum(before, usage.drawn_kwh / usage.hours)
        return self.price * (usage.memory["peak_kw"] - before)
