import geopandas
import numpy as np
import pytest
import rasterio
from geodata import coordinates, points, read_raster, save, shapes
from headless import Log
from mapdata import columns, rmse, sample, warned
from qgis.core import QgsProcessingException, QgsRasterLayer
from shapely.geometry import box

import plotscout
from plotscout.core.demo.forest import noise_sd


@pytest.fixture(scope="module")
def bartlett(data):
    folder = data / "bartlett"
    rasters = [folder / "predictors.tif"]
    return {"PLOTS": folder / "plots.gpkg", "FIELD": "ba02_m2_ha", "RASTERS": rasters}


@pytest.fixture(scope="module")
def forest(tmp_path_factory):
    folder = tmp_path_factory.mktemp("forest")
    layers = {name: folder / f"{name}.gpkg" for name in ("plots", "points")}
    rasters = {name: folder / f"{name}.tif" for name in ("output", "truth", "strata")}
    return plotscout.demoforest(**layers, **rasters, seed=1).files


def scattered(path, values, **more):
    xy = np.random.default_rng(0).uniform(0, 1000, (len(values), 2)) + 500_000
    return save(points(xy, v=values, **more), path / "plots.gpkg")


@pytest.mark.parametrize("field", ["ba02_m2_ha", "agb02_t_ha"])
def test_on_bartlett_the_default_is_no_worse_than_ridge_or_kriging(qgis, bartlett, field):
    given = {**bartlett, "FIELD": field}
    default = qgis.run("fitplots", **given)
    for change in {"MODEL": "ridge"}, {"RASTERS": None}:
        other = qgis.run("fitplots", **{**given, **change})
        assert default["RMSE"] <= other["RMSE"]
        assert default["BLOCK_RMSE"] <= other["BLOCK_RMSE"]
    assert 0.92 <= default["COVERAGE"] <= 0.98


@pytest.mark.parametrize("model", ["gp", "ridge", "mlp"])
def test_surfaces_and_points_agree_and_lie_in_the_area(qgis, data, bartlett, model, tmp_path):
    boundary = geopandas.read_file(data / "bartlett" / "boundary.gpkg")
    with rasterio.open(bartlett["RASTERS"][0]) as file:
        xy = np.array([file.xy(row, col) for row in (60, 80, 100) for col in (60, 80, 100)])
    places = save(points(xy, "EPSG:5070").to_crs(4326), tmp_path / "places.gpkg")
    files = {name: tmp_path / f"{name}.tif" for name in ("MEAN", "SD")}
    out = qgis.run(
        "fitplots",
        **bartlett,
        **files,
        MODEL=model,
        AREA=data / "bartlett" / "boundary.gpkg",
        POINTS=places,
        PREDICTIONS="TEMPORARY_OUTPUT",
        REPORT=tmp_path / "report.html",
    )
    mean, sd = columns(qgis, out["PREDICTIONS"], "pred_mean", "pred_sd")
    np.testing.assert_allclose(sample(files["MEAN"], xy), mean, rtol=1e-3)
    np.testing.assert_allclose(sample(files["SD"], xy), sd, rtol=1e-3)
    mapped = np.isfinite(read_raster(files["MEAN"])).sum() * 900
    assert mapped == pytest.approx(boundary.area.sum(), rel=0.01)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert all(text in page for text in ("Spatial blocks", "Fitted parameters", "image/png"))
    assert qgis.log.warnings == []


def test_varying_noise_is_calibrated_where_it_is_quiet_and_where_it_is_not(qgis, forest, tmp_path):
    given = {"PLOTS": forest["plots"], "FIELD": "volume", "RASTERS": [forest["output"]]}
    held_out = geopandas.read_file(forest["points"], rows=4000)
    xy, volume = coordinates(held_out), held_out["volume"].to_numpy()
    given.update(POINTS=save(held_out, tmp_path / "test.gpkg"), PREDICTIONS="TEMPORARY_OUTPUT")
    true_sd = noise_sd(sample(forest["truth"], xy))
    quiet, _, noisy = np.array_split(np.argsort(true_sd), 3)
    scores = {}
    for noise in "constant", "linear":
        out = qgis.run("fitplots", **given, NOISE=noise, NOISE_SD=tmp_path / f"{noise}.tif")
        names = "pred_mean", "pred_sd", "pred_lower", "pred_upper"
        mean, sd, lower, upper = columns(qgis, out["PREDICTIONS"], *names)
        scores[noise] = np.mean(-np.log(sd) - ((volume - mean) / sd) ** 2 / 2)
    inside = (lower <= volume) & (volume <= upper)
    assert scores["linear"] > scores["constant"]
    assert 0.90 <= inside[quiet].mean() <= 0.98
    assert 0.90 <= inside[noisy].mean() <= 0.98
    assert np.corrcoef(sample(out["NOISE_SD"], xy), true_sd)[0, 1] > 0.8


def test_a_package_holds_the_surfaces_on_the_grid_that_was_asked_for(qgis, forest, tmp_path):
    package = tmp_path / "metsä kartta.gpkg"
    qgis.run(
        "fitplots",
        PLOTS=forest["plots"],
        FIELD="volume",
        RASTERS=[forest["output"]],
        CLASS_RASTERS=[forest["strata"]],
        NOISE="kernel",
        EXTENT="421000,422000,6901000,6901600 [EPSG:3067]",
        PIXEL_SIZE=40,
        PACKAGE=package,
    )
    for table in "mean", "sd", "noise_sd":
        surface = QgsRasterLayer(f"GPKG:{package}:{table}")
        assert (surface.width(), surface.height()) == (25, 15)
        assert surface.extent().toRectF().getCoords() == (421000, 6901000, 422000, 6901600)
    assert "feature_lengths" in qgis.rows(f"{package}|layername=run")[0]["fitted"]


def test_negative_predictions_are_clipped_unless_asked_otherwise(qgis, bartlett, tmp_path):
    given = {**bartlett, "FIELD": "hemlock_frac", "MODEL": "ridge", "TRANSFORM": "none"}
    clipped = read_raster(qgis.run("fitplots", **given, MEAN=tmp_path / "a.tif")["MEAN"])
    log = " ".join(qgis.log.infos)
    raw = read_raster(qgis.run("fitplots", **given, CLIP=False, MEAN=tmp_path / "b.tif")["MEAN"])
    assert f"at {np.sum(raw < 0):,} of 25,921 pixels are clipped" in log
    np.testing.assert_array_equal(clipped, np.maximum(raw, 0))


def test_predictions_keep_every_feature_and_field(qgis, bartlett, tmp_path):
    xy = coordinates(geopandas.read_file(bartlett["PLOTS"], rows=2))
    stands = [box(*(xy[0] - 40), *(xy[0] + 40)), box(0, 0, 9, 9), None]
    fields = {"fid": [7, 7, 7], "code": ["007", "=1+1", None], "pred_mean": [1.5, 2.5, 3.5]}
    source = save(shapes(stands, "EPSG:5070", **fields), tmp_path / "stands.shp")
    output = tmp_path / "out.gpkg"
    qgis.run("fitplots", **bartlett, MODEL="ridge", POINTS=source, PREDICTIONS=output)
    rows = qgis.rows(output)
    assert [row["code"] for row in rows] == fields["code"]
    assert [row["pred_mean_2"] for row in rows] == fields["pred_mean"]
    assert [row["pred_mean"] is None for row in rows] == [False, True, True]
    assert all(7 in row.values() for row in rows)
    assert warned(qgis, "2 of the 3 features of 'stands'")


def test_more_predictor_fields_than_plots(qgis, data, tmp_path):
    plots = geopandas.read_file(data / "quatre-montagnes" / "plots.gpkg")
    metrics = list(plots.select_dtypes("number").columns[-60:])
    out = qgis.run(
        "fitplots",
        PLOTS=save(plots[::2], tmp_path / "seen.gpkg"),
        FIELD="G_m2_ha",
        PREDICTOR_FIELDS=metrics,
        POINTS=save(plots[1::2], tmp_path / "unseen.gpkg"),
        PREDICTIONS="TEMPORARY_OUTPUT",
        MEAN=tmp_path / "mean.tif",
    )
    mean, true = columns(qgis, out["PREDICTIONS"], "pred_mean", "G_m2_ha")
    assert rmse(mean, true) < 0.8 * true.std()
    assert warned(qgis, "No surface is made")


def test_unusable_plots_are_listed_and_text_is_parsed(qgis, bartlett, tmp_path):
    plots = geopandas.read_file(bartlett["PLOTS"], rows=60)
    given = {**bartlett, "MODEL": "ridge"}
    clean = qgis.run("fitplots", **{**given, "PLOTS": save(plots[3:], tmp_path / "clean.gpkg")})
    plots["ba02_m2_ha"] = ["NA", *(f" {v}".replace(".", ",") for v in plots["ba02_m2_ha"][1:])]
    plots.geometry = [plots.geometry[0], None, box(0, 0, 1, 1).centroid, *plots.geometry[3:]]
    out = qgis.run("fitplots", **{**given, "PLOTS": save(plots, tmp_path / "messy.gpkg")})
    assert (out["PLOT_COUNT"], out["RMSE"]) == (57, pytest.approx(clean["RMSE"]))
    assert sum("1 of the 60 features" in warning for warning in qgis.log.warnings) == 3


def test_a_mean_of_many_measurements_counts_for_more(qgis, tmp_path):
    rng = np.random.default_rng(1)
    visits = np.tile([1, 100], 40)
    plots = scattered(tmp_path, rng.normal(50, 10 / np.sqrt(visits)), visits=visits)
    given = {"PLOTS": plots, "FIELD": "v", "POINTS": plots, "PREDICTIONS": "TEMPORARY_OUTPUT"}
    plain, weighted = (
        columns(qgis, qgis.run("fitplots", **given, **more)["PREDICTIONS"], "pred_mean", "pred_sd")
        for more in ({}, {"REPLICATES_FIELD": "visits"})
    )
    assert rmse(weighted[0], 50) < rmse(plain[0], 50)
    assert weighted[1].mean() == pytest.approx(10, rel=0.25)


def test_pure_noise_on_repeated_places_gives_a_warning(qgis, tmp_path):
    rng = np.random.default_rng(0)
    xy = np.tile(rng.uniform(0, 1000, (30, 2)), (4, 1))
    plots = save(points(xy, v=rng.normal(size=120)), tmp_path / "plots.gpkg")
    out = qgis.run("fitplots", PLOTS=plots, FIELD="v", PIXEL_SIZE=50, MEAN=tmp_path / "mean.tif")
    assert np.isfinite(read_raster(out["MEAN"])).all()
    assert warned(qgis, "no better than the mean")


def test_names_stay_text_in_the_report(qgis, tmp_path):
    name = "<b>$^$"
    plots = scattered(tmp_path, np.arange(20.0), **{name: np.arange(20.0) ** 2})
    report = tmp_path / "report.html"
    qgis.run("fitplots", PLOTS=plots, FIELD=name, PREDICTOR_FIELDS=["v"], REPORT=report)
    assert name not in report.read_text("utf-8")
    assert "&lt;b&gt;$^$" in report.read_text("utf-8")


@pytest.mark.parametrize(
    ("values", "given", "message"),
    [
        ([3.0] * 9, {}, "'v' is 3 on every plot"),
        ([1, 2, 3, np.nan, np.nan], {}, "Only 3 of the 5 plots"),
        (range(9), {"MODEL": "ridge"}, "no predictor varies"),
        (range(9), {"MODEL": "mlp", "NOISE": "linear"}, "Choose gp"),
        (range(9), {"REPLICATES_FIELD": "v"}, "'v' is 0 for feature 1"),
        (range(9), {"PIXEL_SIZE": 0.001}, "PIXEL_SIZE is 0.001.*try"),
        (range(9), {"EXTENT": "0,10,0,10"}, "x 0 to 10.*the data span"),
    ],
)
def test_mistakes_are_named_and_nothing_is_written(qgis, tmp_path, values, given, message):
    plots = scattered(tmp_path, list(values))
    with pytest.raises(QgsProcessingException, match=message):
        qgis.run("fitplots", PLOTS=plots, FIELD="v", MEAN=tmp_path / "mean.tif", **given)
    assert not list(tmp_path.glob("*mean*"))


def test_an_area_smaller_than_a_pixel_is_refused_before_the_fit(qgis, bartlett, tmp_path):
    with rasterio.open(bartlett["RASTERS"][0]) as file:
        x, y = file.xy(80, 80)
    area = save(shapes([box(x + 2, y + 2, x + 6, y + 6)], "EPSG:5070"), tmp_path / "area.gpkg")
    with pytest.raises(QgsProcessingException, match="larger than a pixel"):
        qgis.run("fitplots", **bartlett, AREA=area, MEAN=tmp_path / "mean.tif")
    assert not any("Fitting" in line for line in qgis.log.infos)


def test_cancelling_while_mapping_keeps_the_earlier_surface(qgis, bartlett, tmp_path):
    earlier, log = tmp_path / "mean.tif", Log()
    earlier.write_bytes(b"earlier")
    log.progressChanged.connect(lambda percent: percent > 65 and log.cancel())
    with pytest.raises(QgsProcessingException, match="cancelled"):
        qgis.run("fitplots", log, **bartlett, MODEL="ridge", PIXEL_SIZE=6, MEAN=earlier)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"earlier"]
