import geopandas
import numpy as np
import pandas
import pytest
from geodata import coordinates, points, read_raster, save, shapes
from mapdata import california, columns, csv_points, rmse, sample, warned
from qgis.core import (
    QgsProcessingException,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
)
from scipy.spatial.distance import cdist
from shapely.geometry import Polygon, box

import plotscout
from plotscout.core.geo.shapes import contains

CENTRES = 500_000.0 + 100 * np.indices((8, 8)).reshape(2, -1).T + 50
WAVE = np.sin(CENTRES[:, 0] / 150) + np.cos(CENTRES[:, 1] / 200)


@pytest.fixture(scope="module")
def forest(tmp_path_factory):
    folder = tmp_path_factory.mktemp("forest")
    layers = {name: folder / f"{name}.gpkg" for name in ("stands", "points")}
    rasters = {name: folder / f"{name}.tif" for name in ("output", "truth")}
    return plotscout.demoforest(**layers, **rasters, seed=1).files


def squares(**fields):
    return shapes([box(*(centre - 50), *(centre + 50)) for centre in CENTRES], **fields)


def predict(qgis, cells, places, **given):
    out = qgis.run("fitcells", CELLS=cells, POINTS=places, PREDICTIONS="TEMPORARY_OUTPUT", **given)
    return columns(qgis, out["PREDICTIONS"], "pred_mean", "pred_lower", "pred_upper")


def test_california_from_cells_of_degrees(qgis, data, tmp_path):
    table = pandas.read_csv(data / "california-housing" / "california_housing.csv")
    table = table.sample(frac=1, random_state=0)
    table[:10_000].to_csv(tmp_path / "seen.csv")
    table[10_000:].to_csv(tmp_path / "unseen.csv")
    seen, unseen = (
        csv_points(tmp_path / name, "Longitude", "Latitude", "EPSG:4326")
        for name in ("seen.csv", "unseen.csv")
    )
    cells = qgis.run("aggregate", INPUT=seen, FIELD="MedValue", CELL_SIZE=0.4)["OUTPUT"]
    mean, lower, upper = predict(qgis, cells, unseen)
    true = table["MedValue"][10_000:].to_numpy()
    assert rmse(mean, true) / true.std() <= 0.745
    assert 0.92 <= np.mean((lower <= true) & (true <= upper)) <= 0.97


def test_a_model_chains_aggregate_and_fitcells_through_a_temporary_layer(qgis, data, tmp_path):
    source, model = QgsProcessingModelChildParameterSource, QgsProcessingModelAlgorithm("chain")
    first, second = (
        QgsProcessingModelChildAlgorithm(f"plotscout:{name}") for name in ("aggregate", "fitcells")
    )
    first.setChildId("cells")
    second.setChildId("fit")
    trees = csv_points(data / "bci-trees" / "trees.csv")
    for step, name, value in (
        (first, "INPUT", source.fromStaticValue(trees)),
        (first, "CELL_SIZE", source.fromStaticValue(50)),
        (second, "CELLS", source.fromChildOutput("cells", "OUTPUT")),
        (second, "PIXEL_SIZE", source.fromStaticValue(10)),
    ):
        step.addParameterSources(name, [value])
    surface = QgsProcessingModelOutput("density")
    surface.setChildId("fit")
    surface.setChildOutputName("MEAN")
    second.setModelOutputs({"density": surface})
    model.addChildAlgorithm(first)
    model.addChildAlgorithm(second)
    model.updateDestinationParameters()
    (name,) = (each.name() for each in model.destinationParameterDefinitions())
    density = read_raster(qgis.run(model, **{name: "TEMPORARY_OUTPUT"})[name])
    assert density.shape == (1, 50, 100)
    assert density.mean() * 50 == pytest.approx(3604, rel=0.05)


def test_bci_quadrats_as_points_give_the_density_of_the_counted_trees(qgis, data, tmp_path):
    folder = data / "bci-trees"
    given = {"RASTERS": [folder / "terrain.tif"], "EXTENT": "0,1000,0,500"}
    cells = qgis.run("aggregate", INPUT=csv_points(folder / "trees.csv"), CELL_SIZE=20)["OUTPUT"]
    counted = qgis.run("fitcells", CELLS=cells, **given, MEAN=tmp_path / "hectare.tif")
    quadrats = qgis.run(
        "fitcells",
        CELLS=csv_points(folder / "quadrats_20m.csv"),
        VALUE_FIELD="count",
        LIKELIHOOD="poisson",
        **given,
        MEAN=tmp_path / "quadrat.tif",
    )
    density = read_raster(counted["MEAN"])
    assert density.mean() * 50 == pytest.approx(3604, rel=0.05)
    np.testing.assert_allclose(25 * read_raster(quadrats["MEAN"]), density, rtol=0.03)
    assert quadrats["R2"] > 0.35
    assert quadrats["COVERAGE"] >= 0.95


def test_cells_that_overhang_the_surveyed_area_do_not_dilute_the_density(qgis, data, tmp_path):
    xy = pandas.read_csv(data / "bci-trees" / "trees.csv").to_numpy()
    trees = save(points(xy), tmp_path / "trees.gpkg")
    area = save(shapes([box(0, 0, 1000, 500)]), tmp_path / "area.gpkg")
    cells = qgis.run("aggregate", INPUT=trees, CELL_SIZE=70, AREA=area)["OUTPUT"]
    given = {"PIXEL_SIZE": 10, "MEAN": tmp_path / "mean.tif", "PREDICTIONS": "TEMPORARY_OUTPUT"}
    out = qgis.run("fitcells", CELLS=cells, **given)
    assert read_raster(out["MEAN"]).mean() * 50 == pytest.approx(3604, rel=0.05)
    assert "PREDICTIONS" not in out


def test_bonanza_creek(qgis, data, tmp_path):
    path = data / "bonanza-creek" / "points.csv"
    cells = qgis.run(
        "aggregate", INPUT=csv_points(path, crs="EPSG:3338"), FIELD="FCH", CELL_SIZE=400
    )
    table = pandas.read_csv(path)
    count, mean = columns(qgis, cells["OUTPUT"], "n", "mean")
    assert (count.sum(), count @ mean) == (len(table), pytest.approx(table["FCH"].sum()))
    out = qgis.run("fitcells", CELLS=cells["OUTPUT"], PIXEL_SIZE=100, MEAN=tmp_path / "mean.tif")
    assert rmse(sample(out["MEAN"], table[["x", "y"]].to_numpy()), table["FCH"]) < np.sqrt(
        table["FCH"].var() - np.cov(mean, aweights=count, ddof=0)
    )


def test_on_bartlett_rasters_bring_out_detail_inside_the_cells(qgis, data):
    plots, rasters = data / "bartlett" / "plots.gpkg", [data / "bartlett" / "predictors.tif"]
    given = {"FIELD": "beech_frac", "CELL_SIZE": 400, "AREA": data / "bartlett" / "boundary.gpkg"}
    cells = qgis.run("aggregate", INPUT=plots, **given)["OUTPUT"]
    (true,) = columns(qgis, plots, "beech_frac")
    plain, detailed = (predict(qgis, cells, plots, RASTERS=each)[0] for each in (None, rasters))
    assert rmse(detailed, true) < rmse(plain, true) < true.std()


def test_stands_as_polygons_with_rasters(qgis, forest, tmp_path):
    stands = geopandas.read_file(forest["stands"])[["geometry"]]
    measured = geopandas.read_file(forest["points"], rows=3000)
    xy = coordinates(measured)
    inside = [contains(stand, xy) for stand in stands.geometry]
    volumes = measured["volume"].groupby(np.argmax(inside, axis=0))
    table = stands.join(volumes.agg(vol="mean", plots="count", spread="var")).to_crs(4326)
    out = qgis.run(
        "fitcells",
        CELLS=save(table, tmp_path / "stands.gpkg"),
        VALUE_FIELD="vol",
        COUNT_FIELD="plots",
        VARIANCE_FIELD="spread",
        RASTERS=[forest["output"]],
        MEAN=tmp_path / "mean.tif",
        REPORT=tmp_path / "report.html",
    )
    true, mapped = (sample(path, xy) for path in (forest["truth"], out["MEAN"]))
    assert rmse(mapped, true) < 0.4 * true.std()
    assert "Kernel error" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("field", "given"),
    [
        ("dead_trees", {"LIKELIHOOD": "poisson"}),
        ("dead_trees", {"LIKELIHOOD": "poisson", "REFINEMENT": "laplace", "POWER": 1.3}),
        ("decay", {"LIKELIHOOD": "bernoulli"}),
        ("volume", {"LIKELIHOOD": "gamma", "KERNEL": "matern32"}),
        ("volume", {"LIKELIHOOD": "laplace"}),
        ("volume", {"SUPPORT": "point", "KERNEL": "gaussian", "REFINEMENT": "none"}),
    ],
)
def test_every_likelihood_predicts_unseen_points(qgis, forest, tmp_path, field, given):
    measured = geopandas.read_file(forest["points"], rows=5000)
    seen, unseen = (
        save(measured[:4000], tmp_path / "a.gpkg"),
        save(measured[4000:], tmp_path / "b.gpkg"),
    )
    cells = qgis.run("aggregate", INPUT=seen, FIELD=field, CELL_SIZE=200)["OUTPUT"]
    mean, lower, upper = predict(qgis, cells, unseen, **given)
    true = measured[field][4000:].to_numpy()
    assert rmse(mean, true) < true.std()
    assert np.mean((lower <= true) & (true <= upper)) > 0.88
    assert lower.min() >= 0
    assert any("'median'" in line for line in qgis.log.infos) == (
        "laplace" in given.get("LIKELIHOOD", "")
    )


def test_centres_and_squares_are_the_same_table(qgis, tmp_path):
    places = save(points(CENTRES + 20), tmp_path / "places.gpkg")
    as_squares = save(squares(MEAN=WAVE, N=4), tmp_path / "squares.shp")
    as_centres = save(points(CENTRES, mean=WAVE.astype(str), n=4), tmp_path / "centres.gpkg")
    np.testing.assert_allclose(
        predict(qgis, as_centres, places), predict(qgis, as_squares, places), atol=1e-6
    )
    assert ["gives no variance" in each for each in qgis.log.warnings] == [True]


def test_scattered_points_have_no_extent(qgis, tmp_path):
    xy = CENTRES + np.random.default_rng(0).normal(0, 20, CENTRES.shape)
    out = qgis.run("fitcells", CELLS=save(points(xy, mean=WAVE, n=4), tmp_path / "cells.gpkg"))
    assert warned(qgis, "no regular grid")
    assert out["R2"] > 0.8


def test_unusable_cells_are_listed_and_invalid_ones_repaired(qgis, tmp_path):
    table = squares(mean=np.r_[np.nan, WAVE[1:]], n=np.r_[4, 0, [4] * 62])
    bow = Polygon(CENTRES[3] + [(-50, -50), (50, 50), (50, -50), (-50, 50)])
    table.geometry = [*table.geometry[:2], None, bow, *table.geometry[4:]]
    assert qgis.run("fitcells", CELLS=save(table, tmp_path / "cells.gpkg"))["CELL_COUNT"] == 61
    for text in "no value in 'mean'", "no observations", "no geometry", "repaired":
        assert warned(qgis, text)


def test_one_tree_among_empty_cells(qgis, tmp_path):
    cells = save(squares(trees=np.arange(64) == 9).astype({"trees": int}), tmp_path / "cells.gpkg")
    mean = predict(qgis, cells, cells, VALUE_FIELD="trees", COUNT_FIELD="trees")[0]
    assert 0.3 < mean.sum() < 3


@pytest.mark.parametrize(("size", "coarse"), [(100, False), (400, True), (1000, True)])
def test_cells_wider_than_the_pattern_are_too_coarse(qgis, tmp_path, size, coarse):
    rng = np.random.default_rng(0)
    xy = rng.uniform(0, 2400, (2000, 2))
    root = np.linalg.cholesky(np.exp(-cdist(xy, xy) / 200) + 0.2 * np.eye(2000))
    measured = save(points(xy, v=root @ rng.normal(size=2000)), tmp_path / "points.gpkg")
    cells = qgis.run("aggregate", INPUT=measured, FIELD="v", CELL_SIZE=size)["OUTPUT"]
    out = qgis.run("fitcells", CELLS=cells)
    assert warned(qgis, "too coarse") == coarse
    assert out["CELL_RATIO"] == pytest.approx(size / out["LENGTH_SCALE"])
    assert out["KERNEL_ERROR"] == pytest.approx(1 - np.exp(-(2**0.5) * out["CELL_RATIO"]))


def test_the_original_points_give_the_bound(qgis, data, tmp_path):
    cells = qgis.run("aggregate", INPUT=california(data), FIELD="MedInc", CELL_SIZE=0.8)["OUTPUT"]
    report = tmp_path / "report.html"
    qgis.run("fitcells", CELLS=cells, ORIGINAL_POINTS=california(data), REPORT=report)
    assert "Error bound η, as published" in report.read_text("utf-8")


@pytest.mark.parametrize(
    ("fields", "given", "message"),
    [
        ({"mean": [2.0] * 64}, {}, "All 64 cells have the value 2"),
        ({"mean": [0.0] * 64}, {"LIKELIHOOD": "poisson"}, "have the value 0"),
        ({"mean": WAVE}, {"LIKELIHOOD": "poisson"}, "impossible for LIKELIHOOD poisson"),
        ({"mean": WAVE + 2}, {"LIKELIHOOD": "bernoulli"}, "proportions from 0 to 1"),
        ({"mean": WAVE, "n": -1}, {}, "'n' is -1 for feature 1"),
        ({"mean": WAVE, "n": np.arange(64) // 61}, {}, "Only 3 of the 64 cells"),
        ({"volume": WAVE, "n": 3}, {}, "no field 'mean'.*volume"),
        ({"mean": WAVE}, {"COUNT_FIELD": "plots"}, "no field 'plots'"),
    ],
)
def test_mistakes_are_named(qgis, tmp_path, fields, given, message):
    with pytest.raises(QgsProcessingException, match=message):
        qgis.run("fitcells", CELLS=save(squares(**fields), tmp_path / "cells.gpkg"), **given)


def test_cells_that_miss_the_rasters_show_both_extents(qgis, forest, tmp_path):
    cells = save(squares(mean=WAVE), tmp_path / "cells.gpkg")
    with pytest.raises(QgsProcessingException, match=r"x 500000 to 500800.*x 420000 to"):
        qgis.run("fitcells", CELLS=cells, RASTERS=[forest["output"]])
