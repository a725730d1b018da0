"""`aggregate`, `fitcells` and `fitplots` through the Python API."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from geodata import ORIGIN, points, read_raster, shapes, smooth_bands, write_raster
from shapely.geometry import box

import plotscout
from plotscout.core.progress import UNWATCHED
from plotscout.core.workflows.cell_table import TableOptions, model_cells, open_cells
from plotscout.core.workflows.study import StudyOptions, open_study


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


def test_rasters_are_averaged_over_the_pixels_with_data(tmp_path):
    band = smooth_bands(1)[0]
    band[:3], band[:10, :10] = np.nan, np.nan
    classes = (np.arange(80) % 10 < 3) * np.ones((60, 1), "uint8")
    x, y = ORIGIN
    squares = [
        box(x + c, y - r - 100, x + c + 100, y - r) for r, c in 100 * np.argwhere(np.ones((6, 8)))
    ]
    table = open_cells(TableOptions(shapes(squares, mean=range(48))), "gaussian", UNWATCHED)
    rasters = StudyOptions(
        write_raster(tmp_path / "band.tif", band),
        class_rasters=write_raster(tmp_path / "classes.tif", classes),
    )
    study = open_study(rasters, UNWATCHED, layers={"CELLS": table.layer})
    with pytest.warns(plotscout.PlotScoutWarning, match="1 of the 48 features"):
        _, cells, encoder = model_cells(table, study, "cell", UNWATCHED)
    pixels = band.reshape(6, 10, 8, 10).swapaxes(1, 2).reshape(48, 100)[1:]
    unmixed = np.linalg.inv(encoder.mixing)
    means = cells.inputs.features @ unmixed * encoder.spread + encoder.centre
    np.testing.assert_allclose(means[:, 0], np.nanmean(pixels, axis=1), rtol=1e-5)
    np.testing.assert_allclose(means[:, 1:], [[0.7, 0.3]] * 47, atol=1e-9)
    within = (unmixed.T @ cells.scatter @ unmixed)[0, 0] * encoder.spread[0] ** 2
    assert within == pytest.approx(np.nanvar(pixels, axis=1).mean(), rel=1e-4)
