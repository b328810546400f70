"""A series in few enough numbers to draw. A person sees a misread in these at once."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from wattbid._arrays import Floats
from wattbid.readers.meters.series import MeterSeries
from wattbid.readers.meters.stamps import DAY

_MOST_POINTS = 400


class Sketch(NamedTuple):
    """Energy is shown as mean power, which does not depend on the length of an interval.

    `means` and `peaks` are of the stretches that begin at `times`. `day` has the mean at each of
    the `hours` of the clock.
    """

    unit: str
    times: pd.DatetimeIndex
    means: Floats
    peaks: Floats
    hours: Floats
    day: Floats


def sketch(series: MeterSeries) -> Sketch:
    values, minutes = as_level(series), series.step_minutes
    size, per_day = -(-len(values) // _MOST_POINTS), max(round(DAY / 60 / minutes), 1)
    if size > per_day // 8:  # parts of a day would only show its rhythm
        size = -(-size // per_day) * per_day
    stretches = values.reset_index(drop=True).groupby(np.arange(len(values)) // size)
    times = pd.DatetimeIndex(values.index)
    quarter = times.hour * 4 + times.minute // 15
    day = values.groupby(np.asarray(quarter) / 4).mean()
    unit = "kW" if series.unit == "kWh" else series.unit
    means, peaks, typical = (
        np.asarray(each, float) for each in (stretches.mean(), stretches.max(), day)
    )
    return Sketch(unit, times[::size], means, peaks, day.index.to_numpy(), typical)


def as_level(series: MeterSeries) -> "pd.Series[float]":
    """In kW or as a price, by the time on the clock."""
    values = series.to_pandas().tz_localize(None)
    return values * 60 / series.step_minutes if series.unit == "kWh" else values
