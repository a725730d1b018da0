import numpy as np
import pyproj
import pytest

from plotscout import PlotScoutError
from plotscout.core.geo.ground import Ground
from plotscout.core.geo.pixel_grid import Bounds
from plotscout.core.geo.projections import parse_crs

GEOD = pyproj.Geod(ellps="WGS84")


@pytest.mark.parametrize(
    ("code", "lon", "lat", "tolerance"),
    [(4326, 25, 63, 1e-5), (3857, 25, 63, 1e-5), (3067, 25, 63, 1e-3), (2263, -74, 40.7, 1e-3)],
)
def test_distances_and_areas_are_those_on_the_ellipsoid(code, lon, lat, tolerance):
    lonlat = np.array([lon, lat]) + np.random.default_rng(0).uniform(-0.2, 0.2, (20, 2))
    xy = np.transpose(pyproj.Transformer.from_crs(4326, code, always_xy=True).transform(*lonlat.T))
    ground = Ground.of(parse_crs(f"EPSG:{code}"), Bounds.of(xy))
    true = GEOD.inv(*lonlat[:-1].T, *lonlat[1:].T)[2]
    np.testing.assert_allclose(
        np.linalg.norm(np.diff(ground.space(xy), axis=0), axis=1), true, tolerance
    )
    np.testing.assert_allclose(
        np.linalg.norm(np.diff(ground.plane(xy), axis=0), axis=1), true, 0.01
    )
    side = 1e-3 if code == 4326 else 100
    square = xy[0] + side * (np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) - 0.5)
    corners = pyproj.Transformer.from_crs(code, 4326, always_xy=True).transform(*square.T)
    area = GEOD.polygon_area_perimeter(*corners)[0]
    assert ground.area(xy[:1]) * side**2 == pytest.approx(area, rel=2 * tolerance)


def test_metres_labelled_as_degrees_are_refused():
    with pytest.raises(PlotScoutError, match="said to be in degrees"):
        Ground.of(parse_crs("EPSG:4326"), Bounds(400_000, 7e6, 401_000, 7.1e6))
