def test_a_truth_raster_shows_that_bmvi_is_poor_for_the_mean(qgis, data, tmp_path):
    folder = data / "bc-landsat-als"
    output = qgis.run(
        "compare",
        RASTERS=[folder / "predictors.tif"],
        TRUTH=folder / "truth_30m.tif",
        DESIGNS=["bmvi"],
        REPEATS=60,
        PRECISION=2,
        SEED=1,
        REPORT=tmp_path / "report.html",
        PACKAGE=tmp_path / "all.gpkg",
    )
    random, bmvi = qgis.rows(output["OUTPUT"])
    assert (random["design"], random["ratio_mean"]) == ("srs", 1)
    assert bmvi["ratio_mean"] > 2
    assert bmvi["plots_needed"] > random["plots_needed"]
    assert output["BEST_FOR_MEAN"] == "srs"
    assert output["PLOTS_NEEDED"] == random["plots_needed"] > 50
    assert "4,154 pixels" in (tmp_path / "report.html").read_text("utf-8")


def test_plots_with_predictor_fields_and_a_perceptron(qgis, data):
    output = qgis.run(
        "compare",
        PLOTS=data / "tally-lake" / "stands.gpkg",
        FIELD="vol_m3_ha",
        PREDICTOR_FIELDS=["tmb4m", "tmb5m"],
        DESIGNS=["lpm", "fillstrata"],
        MODEL="mlp",
        REPEATS=10,
        SEED=1,
    )
    assert [row["design"] for row in qgis.rows(output["OUTPUT"])] == ["srs", "lpm", "fillstrata"]
    assert output["RECOMMENDATION"].startswith("For the mean and the total")
