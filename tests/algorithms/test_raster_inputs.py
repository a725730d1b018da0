"""The rasters that users bring, through every algorithm that takes predictor rasters."""

import numpy as np
import pytest
from geodata import ORIGIN, read_raster, save, shapes, transform, write_raster
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsRasterLayer, QgsRasterRange
from rasterio.transform import Affine
from scene import DESIGNS, NAMES, WITH_RASTERS, outcome
from shapely.geometry import box

every = pytest.mark.parametrize("name", WITH_RASTERS)


@every
def test_bands_in_files_of_differing_extent_resolution_type_and_scaling(
    name, scene, same_as_clean, tmp_path
):
    height, cover, wetness = scene.bands
    wider = transform(5, (ORIGIN[0] - 30, ORIGIN[1] + 30))
    rasters = [
        write_raster(tmp_path / "height.tif", height),
        write_raster(
            tmp_path / "cover.tif",
            np.pad(cover, 3).repeat(2, 0).repeat(2, 1),
            affine=wider,
            nodata=0,
        ),
        write_raster(tmp_path / "wetness.tif", (wetness.astype(float) - 7) * 4, scaling=(0.25, 7)),
    ]
    same_as_clean(name, RASTERS=rasters)


@every
def test_a_vrt_in_a_folder_with_spaces_and_accents(name, scene, same_as_clean, tmp_path):
    path = tmp_path / "mes forêts, ÅÄÖ" / "bändit 1.vrt"
    path.parent.mkdir()
    gdal.Translate(str(path), scene.raster, format="VRT")
    same_as_clean(name, RASTERS=[str(path)])


@every
def test_every_way_of_marking_nodata_is_the_same(name, scene, run_changed, tmp_path):
    hole = np.zeros((40, 50), bool)
    hole[12:24, 15:35] = True

    def marked(file, fill, **options):
        return write_raster(
            tmp_path / file, np.where(hole, np.float32(fill), scene.bands), names=NAMES, **options
        )

    layer = QgsRasterLayer(marked("layer.tif", 777), "layer")
    for band in 1, 2, 3:
        layer.dataProvider().setUserNoDataValue(band, [QgsRasterRange(777, 777)])
    expected, _ = run_changed(name, RASTERS=[marked("nan.tif", np.nan)])
    for raster in marked("number.tif", -1, nodata=-1), marked("mask.tif", 9, mask=~hole), layer:
        np.testing.assert_array_equal(run_changed(name, RASTERS=[raster])[0], expected)


@pytest.mark.parametrize("name", DESIGNS)
def test_nodata_is_never_a_site(name, qgis, scene, tmp_path):
    bands = np.full_like(scene.bands, -1)
    rows, cols = scene.pixels
    bands[:, rows, cols], bands[:, 20] = scene.bands[:, rows, cols], scene.bands[:, 20]
    raster = write_raster(tmp_path / "row.tif", bands, nodata=-1)
    sites = qgis.rows(qgis.run(name, **scene.parameters(name, RASTERS=[raster]))["OUTPUT"])
    assert {site["y"] for site in sites} == {ORIGIN[1] - 205}


@every
@pytest.mark.parametrize(("fill", "shown"), [(-9999, "-9999"), (-3.4e38, r"-3.4e+38"), (0, "0")])
def test_an_undeclared_fill_is_pointed_out(name, fill, shown, scene, run_changed, tmp_path):
    bands = scene.bands.copy()
    bands[1, :1] = bands[1, :, :1] = fill
    _, warnings = run_changed(name, RASTERS=[write_raster(tmp_path / "a.tif", bands, names=NAMES)])
    assert f"'cover' holds {shown}, which looks like a fill value" in warnings


@every
def test_an_empty_band_is_named(name, scene, refused, tmp_path):
    bands = scene.bands.copy()
    bands[2] = np.nan
    raster = write_raster(tmp_path / "spring.tif", bands, names=NAMES)
    refused(name, r"Band 3 \('wetness'\) of 'spring' is nodata everywhere", RASTERS=[raster])


@every
def test_a_constant_band_is_left_out_and_a_copied_one_works(name, scene, run_changed, tmp_path):
    flat = write_raster(tmp_path / "flat.tif", np.full((40, 50), 4, "uint8"))
    numbers, warnings = run_changed(name, RASTERS=[scene.raster, flat, scene.raster])
    assert "'flat' is 4 throughout and is left out" in warnings
    assert np.isfinite(numbers).sum() > 3


@every
def test_more_bands_than_plots(name, scene, run_changed, tmp_path):
    noise = np.random.default_rng(0).normal(size=(55, 40, 50)).astype("float32")
    numbers, _ = run_changed(
        name, RASTERS=[scene.raster, write_raster(tmp_path / "many.tif", noise)]
    )
    assert np.isfinite(numbers).sum() > 3


@every
def test_the_codes_of_a_class_raster_do_not_matter(name, qgis, scene, tmp_path):
    classes = np.digitize(scene.bands[0], [45, 55]).repeat(2, 0).repeat(2, 1)
    found = []
    for codes in [1, 2, 3], [5, 6, 200]:
        raster = write_raster(
            tmp_path / f"{codes[0]}.tif", np.array(codes, "uint8")[classes], affine=transform(5)
        )
        numbers = outcome(qgis, name, {**scene.parameters(name), "CLASS_RASTERS": [raster]})
        found.append(np.where(np.isin(numbers, [1, 2, 3, 5, 6, 200]), 0, numbers))
    np.testing.assert_allclose(*found)


@pytest.mark.parametrize("name", DESIGNS)
def test_sites_on_a_rotated_raster_are_at_its_pixel_centres(name, qgis, scene, tmp_path):
    affine = transform() * Affine.rotation(12, (25, 20))
    raster = write_raster(tmp_path / "turned.tif", scene.bands, names=NAMES, affine=affine)
    for site in qgis.rows(qgis.run(name, **scene.parameters(name, RASTERS=[raster]))["OUTPUT"]):
        col, row = ~affine * (site["x"], site["y"])
        assert (col % 1, row % 1) == pytest.approx((0.5, 0.5))
        assert site["height"] == scene.bands[0, int(row), int(col)]


def test_a_rotated_surface_is_resampled_for_the_package(qgis, scene, tmp_path):
    affine = transform() * Affine.rotation(12, (25, 20))
    raster = write_raster(tmp_path / "turned.tif", scene.bands, affine=affine)
    parameters = scene.parameters("fitplots", RASTERS=[raster])
    outputs = qgis.run(
        "fitplots", **parameters, MEAN="TEMPORARY_OUTPUT", PACKAGE=tmp_path / "a.gpkg"
    )
    own, packed = (
        each[np.isfinite(each)]
        for each in map(read_raster, (outputs["MEAN"], f"GPKG:{tmp_path}/a.gpkg:mean"))
    )
    assert np.isin(packed, own).all() and len(packed) == pytest.approx(len(own), rel=0.02)
    assert "only north-up rasters" in "".join(qgis.log.warnings)


@pytest.mark.parametrize("name", [*WITH_RASTERS, "imagefeatures"])
def test_a_web_layer_must_be_exported(name, refused, tmp_path):
    tiles = QgsRasterLayer(
        f"type=xyz&url={tmp_path.as_uri()}/%7Bz%7D/%7Bx%7D/%7By%7D.png", "Aerial", "wms"
    )
    refused(name, "'Aerial' in .* is a web .* Export it first", RASTERS=[tiles], INPUT=tiles)


@pytest.mark.parametrize("name", [*WITH_RASTERS, "imagefeatures"])
def test_a_truncated_raster(name, scene, refused, tmp_path):
    path = tmp_path / "cut.tif"
    write_raster(path, scene.bands, compress="deflate")
    path.write_bytes(path.read_bytes()[:9000])
    refused(name, "'cut' cannot be read .* truncated", RASTERS=[str(path)], INPUT=str(path))


@every
def test_a_raster_elsewhere(name, scene, refused, tmp_path):
    far = write_raster(tmp_path / "far.tif", scene.bands, affine=transform(origin=(500_000, 7e6)))
    refused(
        name, "'far' does not overlap .* x 500000 to .* x 400000 to", RASTERS=[scene.raster, far]
    )


@pytest.mark.parametrize(
    ("name", "size"),
    [
        ("fitplots", "PIXEL_SIZE"),
        ("fitcells", "PIXEL_SIZE"),
        ("imagefeatures", "CELL_SIZE"),
        ("lidarfeatures", "CELL_SIZE"),
    ],
)
def test_billions_of_pixels_are_refused(name, size, qgis, scene):
    with pytest.raises(
        QgsProcessingException, match=f"{size} .*gives [\\d,]+ by .* limit is .* try"
    ):
        qgis.run(name, **{**scene.parameters(name), size: 0.001, "MEAN": "TEMPORARY_OUTPUT"})


@pytest.mark.parametrize("name", DESIGNS)
def test_the_mask_and_exclusions_hold(name, qgis, scene, tmp_path):
    mask = np.zeros((8, 10), "uint8")
    mask[:, :4] = 1
    north = box(ORIGIN[0], ORIGIN[1] - 200, ORIGIN[0] + 500, ORIGIN[1])
    rules = {
        "MASK": write_raster(tmp_path / "mask.tif", mask, affine=transform(50)),
        "EXCLUDE": save(shapes([north]).to_crs(4326), tmp_path / "north.gpkg"),
    }
    sites = qgis.rows(qgis.run(name, **scene.parameters(name), **rules)["OUTPUT"])
    assert all(site["x"] < ORIGIN[0] + 200 and site["y"] < ORIGIN[1] - 200 for site in sites)


def test_the_surfaces_in_a_package_serve_as_rasters(qgis, scene, tmp_path):
    package = tmp_path / "results.gpkg"
    qgis.run("fitplots", **scene.parameters("fitplots"), MODEL="ridge", PACKAGE=package)
    mean, sd = (f"GPKG:{package}:{table}" for table in ("mean", "sd"))
    for rasters in mean, [mean, sd]:
        site = qgis.rows(qgis.run("srs", RASTERS=rasters, MASK=sd, COUNT=3)["OUTPUT"])[0]
        assert site["mean"] > 0 and ("sd" in site) == (rasters != mean)


def test_zeros_at_the_edge_of_a_raster_with_nodata_are_data(scene, run_changed, tmp_path):
    bands = scene.bands.copy()
    bands[1, :1] = 0
    raster = write_raster(tmp_path / "a.tif", bands, nodata=-9999)
    assert "fill value" not in run_changed("lpm", RASTERS=[raster])[1]
