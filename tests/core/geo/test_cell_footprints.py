import numpy as np
import pytest
from shapely.affinity import rotate
from shapely.geometry import MultiPolygon, Point, Polygon, box

from plotscout.core.geo.cell_footprints import find_footprints
from plotscout.core.geo.ground import Ground
from plotscout.core.geo.layer import Layer
from plotscout.core.geo.pixel_grid import Bounds
from plotscout.core.geo.projections import parse_crs
from plotscout.core.progress import UNWATCHED


def find(shapes, crs=None):
    return find_footprints(Layer("cells", shapes=shapes, crs=parse_crs(crs)), UNWATCHED)


def test_a_rotated_grid_is_recognised_however_its_rings_run():
    cells = [rotate(box(i * 30, 0, i * 30 + 30, 20, ccw=i % 2), 25, (0, 0)) for i in range(6)]
    found = find([MultiPolygon(cells[:1]), *cells[1:]])
    assert sorted(np.linalg.norm(found.sides, axis=1)) == pytest.approx([20, 30])
    assert all(map(Polygon.contains, cells, map(Point, found.samples(3, None)[:, 0])))
    assert found.areas == pytest.approx([600] * 6)


def test_cells_of_degrees_have_their_true_areas_and_no_common_shape_on_another_map():
    found = find([box(25, lat, 26, lat + 1) for lat in (0, 59.5)], "EPSG:4326")
    assert found.areas / 1e6 == pytest.approx([12_308, 6_217], rel=1e-3)
    assert found.sides_in(found.crs) is not None
    assert found.sides_in(parse_crs("EPSG:3067")) is None


def test_quadrature_points_have_the_centroid_and_spread_of_their_polygon():
    ring = Point(0, 0).buffer(100).difference(Point(0, 0).buffer(60))
    pair = MultiPolygon([box(0, 0, 100, 100), box(5000, 0, 5100, 300)])
    sliver = Polygon([(0, 0), (1000, 1000), (1000, 1000.001)])
    found = find([ring, pair, sliver])
    points = found.quadrature(Ground.of(None, Bounds(0, 0, 0, 0)), UNWATCHED)
    np.testing.assert_allclose(points[0].mean(axis=0), [0, 0], atol=3)
    assert np.mean(np.sum(points[0] ** 2, axis=1)) == pytest.approx((100**2 + 60**2) / 2, rel=0.07)
    assert np.sum(points[1, :, 0] > 2500) == 12
    assert max(sliver.distance(Point(point)) for point in points[2]) < 0.01
