"""Orders laid end to end."""

import numpy as np

from wattbid._arrays import Floats


class Curve:
    """Steps in the order given. Step i spans the kWh from `edges[i]` to `edges[i + 1]`."""

    def __init__(self, kwh: Floats, price: Floats) -> None:
        self.edges = np.concatenate([[0.0], np.cumsum(kwh)])
        self._areas = np.concatenate([[0.0], np.cumsum(kwh * price)])

    def area(self, kwh: Floats) -> Floats:
        """The money for the first so many kWh."""
        return np.asarray(np.interp(kwh, self.edges, self._areas))
