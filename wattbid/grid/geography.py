"""Distances, and what they cost in energy."""

import numpy as np

from wattbid._arrays import Floats, Ints

_EARTH_RADIUS_M = 6_371_008.8


class Projection:
    """Longitude and latitude as metres east and north of the points' middle.

    Equirectangular: over a region of 100 km at mid latitudes, distances are within 1 %.
    """

    def __init__(self, lon_lat: Floats) -> None:
        # A mean of directions, so that a town may straddle the 180th meridian.
        self._origin = np.angle(np.exp(1j * np.radians(lon_lat)).mean(axis=0), deg=True).round(6)
        shrink = np.array([np.cos(np.radians(self._origin[1])), 1.0])
        self._metres_per_degree = np.radians(_EARTH_RADIUS_M) * shrink

    def to_metres(self, lon_lat: Floats) -> Floats:
        metres: Floats = _wrapped(lon_lat - self._origin) * self._metres_per_degree
        return metres

    def to_degrees(self, xy: Floats) -> Floats:
        return _wrapped(xy / self._metres_per_degree + self._origin)


def _wrapped(degrees: Floats) -> Floats:
    return (degrees + 180) % 360 - 180


class DistanceLoss:
    """A pair table in which every kilometre takes the same share of the energy that is left."""

    def __init__(self, xy: Floats, loss_per_km: float) -> None:
        self._places_km = (xy[:, 0] + 1j * xy[:, 1]) / 1000
        self._log_kept_per_km = np.log1p(-loss_per_km)

    def __call__(self, sellers: Ints, buyers: Ints) -> Floats:
        km = abs(self._places_km[sellers] - self._places_km[buyers])
        loss: Floats = -np.expm1(km * self._log_kept_per_km)
        return loss
