import numpy as np
import pytest
from pytest import approx

from wattbid.grid.geography import DistanceLoss, Projection


def great_circle_m(lon_lat):
    (lon1, lat1), (lon2, lat2) = np.radians(lon_lat)
    cosine = np.sin(lat1) * np.sin(lat2) + np.cos(lat1) * np.cos(lat2) * np.cos(lon2 - lon1)
    return 6_371_000 * np.arccos(cosine)


@pytest.mark.parametrize(
    "lon_lat", [[[11.4, 53.64], [11.5, 53.7]], [[179.95, -16.8], [-179.95, -16.7]]]
)
def test_projection_keeps_distances_and_can_be_undone(lon_lat):
    lon_lat = np.array(lon_lat)
    projection = Projection(lon_lat)
    xy = projection.to_metres(lon_lat)
    assert np.hypot(*(xy[0] - xy[1])) == approx(great_circle_m(lon_lat), rel=1e-4)
    assert projection.to_degrees(xy) == approx(lon_lat)


def test_loss_grows_with_distance():
    loss = DistanceLoss(np.array([[0, 0], [600, 800], [0, 2000]]), 0.05)
    assert loss(np.array([0]), np.arange(3)) == approx([0, 0.05, 1 - 0.95**2])
