"""A measure as a plug-in.

Try: wattbid run --plugin examples/evening_peak.py --set own_measures=evening-peak
"""

from pydantic import Field

import wattbid


class EveningPeak(wattbid.Measure):
    """The most power that the town draws at its substation in an evening, on average."""

    name = "evening-peak"
    label = "Mean evening peak"
    unit = "kW"

    from_hour: int = Field(default=17, ge=0, le=23, description="When the evening begins")

    def value(self, steps, homes):
        evenings = steps[steps.index.hour >= self.from_hour]
        kw = evenings["substation_kwh"] / evenings["hours"]
        return kw.groupby(kw.index.date).max().mean()
