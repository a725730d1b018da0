"""`aggregate`, `fitcells` and `fitplots` through the Python API."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from geodata import ORIGIN, points, read_raster

import plotscout


@pytest.fixture
def plots():
    rng = np.random.default_rng(0)
    offsets = rng.uniform(0, 600, (150, 2))
    volume = 100 + 30 * np.sin(offsets[:, 0] / 100) + rng.normal(0, 5, 150)
    return points(ORIGIN + offsets * [1, -1], volume=volume)


def test_points_to_cells_to_predictions_without_a_file(plots):
    cells = plotscout.aggregate(plots, field="volume", cell_size=100).cells
    result = plotscout.fitcells(cells=cells, points=plots)
    assert np.std(result.predictions["pred_mean"] - plots["volume"]) < 7
    assert result.figures["cell_count"] == len(cells)
    assert result.files == {}


def test_the_length_scale_is_in_metres_in_any_system(plots):
    lengths = [
        plotscout.fitplots(plots=plots.to_crs(crs), field="volume").figures["length_scale"]
        for crs in (3067, 4326, 3857, "+proj=utm +zone=35 +datum=WGS84 +units=ft")
    ]
    assert lengths == pytest.approx([lengths[0]] * 4, rel=0.01)


def test_a_surface_is_the_same_in_parts_and_from_any_executor(plots, tmp_path):
    given = {"plots": plots, "field": "volume", "pixel_size": 2}
    x, y = ORIGIN
    whole = plotscout.fitplots(**given, extent=(x, y - 600, x + 600, y), mean=tmp_path / "a.tif")
    with ThreadPoolExecutor(1) as executor:
        extent = x + 100, y - 600, x + 600, y - 50
        part = plotscout.fitplots(
            **given, extent=extent, mean=tmp_path / "b.tif", executor=executor
        )
    surfaces = [read_raster(result.files["mean"])[0] for result in (whole, part)]
    np.testing.assert_allclose(surfaces[0][25:, 50:], surfaces[1], rtol=1e-5)


def test_coarse_cells_earn_no_warning_where_rasters_draw_the_map(tmp_path):
    forest = plotscout.demoforest(tmp_path / "bands.tif", seed=1)
    cells = plotscout.aggregate(forest.points, field="volume", cell_size=200).cells
    result = plotscout.fitcells(cells=cells, rasters=tmp_path / "bands.tif")
    assert result.figures["kernel_error"] > 0.75 and not result.warnings
