"""From a file's own intervals to the steps of a run."""

import numpy as np
import pandas as pd

from wattbid._arrays import Floats
from wattbid.readers.meters.series import MeterSeries, span_of
from wattbid.readers.meters.stamps import DAY, Seconds


def filled(series: MeterSeries) -> Floats:
    """Gaps of up to an hour are bridged in a straight line.

    Longer ones take the same time of the latest day that has it, or else of the next.
    """
    values, missing = series.values, np.isnan(series.values)
    if not missing.any():
        return values
    places = np.arange(len(values))
    bridged = np.interp(places, places[~missing], values[~missing])
    gap = np.cumsum(~missing)
    step = span_of(series).step
    long = missing & (np.bincount(gap[missing], minlength=gap[-1] + 1)[gap] * step > 3600)
    by_time = pd.Series(values).groupby(places % max(DAY // step, 1))
    like = by_time.ffill().fillna(by_time.bfill()).to_numpy()
    return np.where(long & ~np.isnan(like), like, bridged)


def resampled(series: MeterSeries, values: Floats, edges: Seconds) -> Floats:
    """Each step's share of the values, which are spread evenly over their own intervals."""
    own = span_of(series)
    first, rest = divmod(int(edges[0]) - own.first, own.step)
    if not rest and edges[1] - edges[0] == own.step:
        return values[first : first + len(edges) - 1]
    own_edges = own.first + own.step * np.arange(len(values) + 1)
    return np.diff(np.interp(edges, own_edges, np.append(0, values.cumsum())))
