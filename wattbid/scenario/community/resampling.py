"""From a file's own intervals to the steps of a run."""

import numpy as np

from wattbid._arrays import Floats
from wattbid.readers.meters.stamps import Seconds


def resampled(own_edges: Seconds, values: Floats, edges: Seconds) -> Floats:
    """Each step's share of the values, which are spread evenly over their own intervals."""
    first = int(own_edges.searchsorted(edges[0]))
    if np.array_equal(own_edges[first : first + len(edges)], edges):
        return values[first : first + len(edges) - 1]
    return np.diff(np.interp(edges, own_edges, np.append(0, values.cumsum())))
