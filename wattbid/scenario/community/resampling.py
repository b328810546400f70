"""From a file's own intervals to the steps of a run."""

import numpy as np

from wattbid._arrays import Floats
from wattbid.readers.meters.series import MeterSeries, span_of
from wattbid.readers.meters.stamps import Seconds


def resampled(series: MeterSeries, values: Floats, edges: Seconds) -> Floats:
    """Each step's share of the values, which are spread evenly over their own intervals."""
    own = span_of(series)
    first, rest = divmod(int(edges[0]) - own.first, own.step)
    if not rest and edges[1] - edges[0] == own.step:
        return values[first : first + len(edges) - 1]
    own_edges = own.first + own.step * np.arange(len(values) + 1)
    return np.diff(np.interp(edges, own_edges, np.append(0, values.cumsum())))
