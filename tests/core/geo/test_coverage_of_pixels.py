import numpy as np
import pytest
from shapely.geometry import LineString, Point, Polygon, box

from plotscout.core.geo.coverage import Fringe, covered_shares, pixel_edges
from plotscout.core.geo.pixel_grid import Grid, Window
from plotscout.core.geo.region import window_outline

GRIDS = {
    "north up": Grid((0.0, 10.0, 0.0, 120.0, 0.0, -10.0), 12, 12, None),
    "rotated": Grid((-40.0, 14.0, 3.0, 0.0, -3.0, 14.0), 13, 13, None),
}
SHAPES = {
    "ring": Point(61, 58).buffer(40, 4).difference(Point(55, 52).buffer(17, 3)),
    "bent sliver": LineString([(12, 13), (97, 71), (21, 77)]).buffer(0.3, 1),
    "on the borders": box(0, 20, 120, 64),
    "in one pixel": box(41, 41, 49, 49).difference(box(42, 42, 48, 48)),
    "corner": Polygon([(30, 30), (33, 30), (33, 57), (60, 57), (60, 60), (30, 60)]),
}


@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
@pytest.mark.parametrize("grid", GRIDS.values(), ids=GRIDS)
def test_shares_centres_and_positions_agree_with_overlay(grid, shape):
    pixels = [window_outline(grid, pixel) for pixel in grid.whole.tiles(1, 1)]
    pieces = [pixel.intersection(shape) for pixel in pixels]
    shares = np.array([piece.area for piece in pieces]) / grid.pixel_area
    edges, owners = pixel_edges([shape, shape], grid)
    part, expected = Window(3, 4, 6, 5), np.zeros((2, grid.height, grid.width))
    expected[1] = shares.reshape(grid.height, -1)
    expected[0][part.within(grid.whole)] = expected[1][part.within(grid.whole)]
    *where, covered = covered_shares(edges, owners, np.array([part, grid.whole]))
    found = np.zeros_like(expected)
    found[tuple(where)] = covered
    assert found == pytest.approx(expected, abs=1e-7)
    fringe = Fringe([shape], grid)
    assert fringe.share == pytest.approx(shares[fringe.index], abs=1e-9)
    assert set(fringe.index[fringe.partial]) == set(np.flatnonzero(abs(shares - 0.5) < 0.4999999))
    clear = ~fringe.is_tied
    held = [shape.contains(pixels[i].centroid) for i in fringe.index[clear]]
    assert fringe.has_centre[clear].tolist() == held
    for i, xy in zip(fringe.index[fringe.partial], fringe.positions()[fringe.partial]):
        assert pieces[i].contains(Point(xy))
        if pieces[i].convex_hull.area < 1.000001 * pieces[i].area:
            assert pieces[i].centroid.distance(Point(xy)) < 1e-6
