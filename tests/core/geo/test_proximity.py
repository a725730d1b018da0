import numpy as np
import pytest
from shapely.geometry import MultiLineString, Point

from plotscout.core.frame.places import Pixels, Points
from plotscout.core.geo.ground import Ground
from plotscout.core.geo.pixel_grid import Grid, Window
from plotscout.core.geo.proximity import Proximity


@pytest.mark.parametrize("seed", range(4))
def test_nearness_equals_shapelys_distance(seed):
    rng = np.random.default_rng(seed)
    grid = Grid((0, 7, seed, 500, seed / 2, -6), 80, 90, None)
    ground = Ground.of(None, grid.bounds)
    lines = [rng.uniform(-100, 700, (rng.integers(2, 5), 2)) for _ in range(3)]
    pixels = Pixels(grid, Window(3, 5, 70, 83))
    roads = MultiLineString([line.tolist() for line in lines])
    distances = np.array([roads.distance(Point(xy)) for xy in pixels.xy()])
    asked = rng.random(len(pixels)) < 0.8
    for limit in 2.0, 40.0, 150.0:
        for places in pixels, Points.at(pixels.xy()):
            near = places.nearer(Proximity(lines, ground), limit, ground, asked)
            np.testing.assert_array_equal(near, asked & (distances < limit))
