import numpy as np
import pytest
from literal_predictors import skimage_textures
from predictor_files import CORNER, read_raster, write_raster
from rasterio import Affine
from rasterio.warp import transform

import plotscout
from plotscout import PlotScoutError
from plotscout.core.geo import predictor_cells
from plotscout.core.predictors.textures import TEXTURES

pytestmark = pytest.mark.filterwarnings("ignore::plotscout.PlotScoutWarning")
PIXELS = np.random.default_rng(0).integers(1, 200, (2, 48, 64)).astype("float32")


@pytest.fixture
def run(tmp_path):
    def run(image=PIXELS, profile=None, **options):
        if isinstance(image, np.ndarray):
            image = write_raster(
                tmp_path / "kuva ä.tif", image, **{"names": "ab"[: len(image)], **(profile or {})}
            )
        result = plotscout.imagefeatures(image, tmp_path / "out ö.tif", **options)
        return result, *read_raster(result.files["output"])

    return run


def block_means(band, side):
    return band.reshape(len(band) // side, side, -1, side).mean(axis=(1, 3))


def test_landsat_matches_scikit_image_and_plain_indices(run, data):
    path = data / "landsat-nrgb" / "landsat5_nir_r_g_b.tif"
    result, bands, _ = run(path, cell_size=600)
    image, _ = read_raster(path, float)
    assert len(bands) == 60
    for name, band in image.items():
        low, high = np.nanpercentile(band, [1, 99])
        assert result.fitted["grey_ranges"][name] == [low, high]
        grey = np.clip(np.floor((band - low) * 32 / (high - low)), 0, 31).astype("uint8")
        for row, col in np.ndindex(16, 14):
            expected = skimage_textures(grey[20 * row :, 20 * col :][:20, :20], 32)
            found = [bands[f"{name}_{texture}"][row, col] for texture in TEXTURES]
            np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-9)
    nir, red = (block_means(image[name][:300, :280], 20) for name in ("nir", "red"))
    np.testing.assert_allclose(bands["ndvi"][:15, :14], (nir - red) / (nir + red), atol=1e-6)
    # The last column of cells has 7 of its 20 columns of pixels.
    assert np.isnan(bands["nir_mean"][:, 14]).all()
    assert result.figures == {"band_count": 60, "cell_count": 16 * 14}


def test_snapped_cells_that_are_no_multiple_of_the_pixel_take_pixels_by_their_centres(
    run, tmp_path
):
    corner = CORNER[0] - 101.3, CORNER[1] + 50.9
    snap = write_raster(tmp_path / "snap.tif", np.ones((2, 2)), 5.3, corner=corner)
    _, bands, profile = run(snap=snap)
    offset = ~Affine(5.3, 0, corner[0], 0, -5.3, corner[1]) * (profile["transform"] * (0, 0))
    np.testing.assert_allclose(offset, [19, 9], atol=1e-6)
    x, y = np.meshgrid(CORNER[0] + 0.5 + np.arange(64), CORNER[1] - 0.5 - np.arange(48))
    cols, rows = np.floor(~profile["transform"] * (x, y))
    for row, col in np.argwhere(~np.isnan(bands["a_mean"])):
        inside = PIXELS[0][(rows == row) & (cols == col)]
        assert bands["a_mean"][row, col] == pytest.approx(inside.mean())
        assert bands["a_sd"][row, col] == pytest.approx(inside.std(ddof=1), rel=1e-5)
    assert np.isfinite(bands["a_mean"]).sum() >= 8 * 12


@pytest.mark.parametrize("tiled", [True, False])
def test_blocks_do_not_change_the_result(run, monkeypatch, tiled):
    wide = np.tile(PIXELS[:, :20], 20)
    _, whole, _ = run(wide, {"tiled": tiled}, cell_size=3.7)
    monkeypatch.setattr(predictor_cells, "BLOCK_VALUES", 8000)
    np.testing.assert_equal(run(wide, {"tiled": tiled}, cell_size=3.7)[1], whole)


def test_default_cells_are_whole_pixels_as_others_stripe_the_textures(run):
    result, _, profile = run(PIXELS[:1], {"pixel": 5})
    assert (profile["transform"].a, result.warnings) == (15, ())
    assert "3.2 pixels across" in run(PIXELS[:1], {"pixel": 5}, cell_size=16)[0].warnings[0]


def test_snapping_to_another_crs_keeps_values_in_their_place(run, tmp_path):
    (x,), (y,) = transform("EPSG:3067", "EPSG:32634", *np.transpose([CORNER]))
    snap = write_raster(tmp_path / "snap.tif", np.ones((2, 2)), 8, corner=(x, y), crs="EPSG:32634")
    eastings = np.tile(np.arange(64) + 0.5, (1, 64, 1))
    _, bands, profile = run(eastings, snap=snap)
    xs, ys = profile["transform"] * (np.arange(2, 6) + 0.5, np.full(4, 4.5))
    expected = np.array(transform(profile["crs"], "EPSG:3067", xs, ys)[0]) - CORNER[0]
    assert profile["crs"] == "EPSG:32634"
    np.testing.assert_allclose(bands["a_mean"][4, 2:6], expected, atol=0.3)


@pytest.mark.parametrize(
    "profile",
    [
        {"crs": None},
        {"crs": "EPSG:2263", "corner": (1e6, 2e5), "pixel": 3937 / 1200},
        {"transform": Affine.translation(*CORNER) * Affine.rotation(30) * Affine.scale(1, -1)},
        {"crs": "EPSG:4326", "transform": Affine(1 / 55_800, 0, 25, 0, -1 / 111_412, 60)},
    ],
    ids=["no CRS", "feet", "rotated", "degrees"],
)
def test_the_cell_size_is_metres_on_any_map(run, profile):
    _, bands, _ = run(profile=profile)
    np.testing.assert_allclose(bands["a_mean"][:3, :4], block_means(PIXELS[0], 16), rtol=1e-6)


def test_every_cell_of_a_canopy_raster_with_open_ground_can_take_a_site(run):
    heights = PIXELS[:1] / 8
    heights[:, :, :32] = 0
    result, _, _ = run(heights)
    assert not result.warnings
    assert len(plotscout.lpm(rasters=result.files["output"], count=12).sites) == 12


def test_nodata_is_left_out_and_cells_that_lack_a_band_are_counted(run):
    pixels = PIXELS.copy()
    pixels[0, :4, :16] = pixels[1, 16:32, :16] = -9999
    result, bands, _ = run(pixels, {"nodata": -9999}, features="statistics")
    assert bands["a_mean"][0, 0] == pytest.approx(PIXELS[0, 4:16, :16].mean())
    assert result.figures["cell_count"] == 11
    assert result.warnings[0].startswith("1 cell lacks some of the predictors")
    assert "fill value" in run(pixels)[0].warnings[1]


def test_groups_bands_and_grey_levels_are_the_users(run):
    assert "They are left out" in run()[0].warnings[0]
    assert list(run(features=["indices"], nir_band=2, green_band=1)[1]) == ["gndvi", "nir_green"]
    options = {"grey_levels": 8, "texture_offset": 2, "grey_min": 0, "grey_max": 256}
    _, bands, _ = run(PIXELS[:1], features="textures", **options)
    expected = skimage_textures((PIXELS[0, :16, :16] // 32).astype("uint8"), 8, 2)
    np.testing.assert_allclose([band[0, 0] for band in bands.values()], expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cell_size": 1.5}, "Textures need 2 or more pixels.*at least 2 m"),
        ({"cell_size": 0.5, "features": "statistics"}, "at least 1 m"),
        ({"cell_size": 1e-4}, "the limit is 1,000,000,000.*16 m"),
        ({"cell_size": 0}, "CELL_SIZE is 0"),
        ({"cell_size": 5000}, "2,048 pixels"),
        ({"cell_size": 100}, "under half of their pixels"),
        ({"features": "indices"}, "Indices need the NIR_BAND"),
        ({"features": []}, "FEATURES is ''"),
        ({"nir_band": 1}, "RED_BAND or GREEN_BAND"),
        ({"nir_band": 3, "red_band": 1}, "no band 3"),
        ({"nir_band": 1, "red_band": 1}, "the same band"),
        ({"grey_min": 3}, "Give both"),
        ({"grey_levels": 1}, "GREY_LEVELS is 1"),
        ({"image": np.ones((40, 20, 20), "uint8")}, "560 predictors"),
        ({"image": PIXELS * [[[1]], [[np.nan]]]}, "Band 2 .* is nodata everywhere"),
    ],
)
def test_bad_input_is_named_and_leaves_no_file(run, tmp_path, options, message):
    with pytest.raises(PlotScoutError, match=message):
        run(**options)
    assert [path.name for path in tmp_path.iterdir()] == ["kuva ä.tif"]


def test_a_truncated_image_leaves_the_earlier_result(run, tmp_path):
    before = run()[1]
    image = tmp_path / "kuva ä.tif"
    write_raster(image, PIXELS).write_bytes(image.read_bytes()[:9000])
    with pytest.raises(PlotScoutError, match="truncated"):
        run(image)
    np.testing.assert_equal(read_raster(tmp_path / "out ö.tif")[0], before)


def test_the_report_states_the_grey_levels_and_keeps_names_as_text(run, tmp_path):
    run(profile={"names": ["<b>$x^$", "b"]}, report=tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "32 grey levels" in page
    assert "&lt;b&gt;$x^$_entr" in page
