import geopandas
import numpy as np
import pytest
from predictor_files import CORNER, read_raster, write_raster
from sklearn.linear_model import RidgeCV
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import plotscout
from plotscout import PlotScoutError

pytestmark = pytest.mark.filterwarnings("ignore::plotscout.PlotScoutWarning")


@pytest.fixture
def study(tmp_path):
    """Six bands, of which the fifth is constant, and 40 plots whose volume follows d and b."""
    rng = np.random.default_rng(0)
    bands = rng.normal(size=(6, 20, 30)).astype("float32")
    bands[4] = 7
    rows, cols = np.divmod(rng.choice(600, 40, replace=False), 30)
    volume = 100 + 30 * bands[3, rows, cols] - 10 * bands[1, rows, cols] + rng.normal(size=40)
    places = geopandas.points_from_xy(CORNER[0] + 10 * cols + 5, CORNER[1] - 10 * rows - 5)
    columns = {"volume": volume, "noise": rng.normal(size=40), "half": np.arange(40) % 2}
    return {
        "rasters": write_raster(tmp_path / "bands.tif", bands, 10, names="abcdef"),
        "plots": geopandas.GeoDataFrame(columns, geometry=places, crs="EPSG:3067"),
        "field": "volume",
        "count": 2,
        "seed": 1,
    }


def test_quatre_montagnes_is_tested_on_whole_clusters_beside_all_predictors(data):
    plots = geopandas.read_file(data / "quatre-montagnes" / "plots.gpkg")
    fields = list(plots.loc[:, "zmax":"slope_gr"])
    options = {"plots": plots, "field": "G_m2_ha", "predictor_fields": fields, "count": 2}
    result = plotscout.selectpredictors(**options)
    assert len(fields) == 68
    by_field = plotscout.selectpredictors(**options, cluster_field="cluster_id")
    assert result.figures == pytest.approx(by_field.figures)
    assert result.ranking.loo_rmse.min() < result.figures["rmse"] < plots.G_m2_ha.std()
    ridge = make_pipeline(StandardScaler(), RidgeCV(92 * np.logspace(3, -6, 37)))
    held_out = cross_val_predict(
        ridge, plots[fields], plots.G_m2_ha, groups=plots.cluster_id, cv=LeaveOneGroupOut()
    )
    expected = np.sqrt(np.mean((held_out - plots.G_m2_ha) ** 2))
    assert result.figures["rmse_all"] == pytest.approx(expected)


def test_the_chosen_bands_are_written_in_rank_order(study, tmp_path):
    result = plotscout.selectpredictors(
        **study, raster=tmp_path / "best.tif", report=tmp_path / "r.html"
    )
    assert result.figures["chosen"] == "d;b"
    assert result.ranking.predictor.tolist() == ["d", "b"]
    assert "'e' is 7 throughout" in result.warnings[0]
    (found, profile), (bands, source) = map(read_raster, (tmp_path / "best.tif", study["rasters"]))
    assert list(found) == ["d", "b"]
    np.testing.assert_equal(found, {name: bands[name] for name in "db"})
    assert profile["transform"] == source["transform"]
    assert "data:image/png" in (tmp_path / "r.html").read_text("utf-8")
    assert plotscout.selectpredictors(**study).figures == result.figures


def test_fields_and_classes_compete_with_bands_but_stay_out_of_the_raster(study, tmp_path):
    plots = study["plots"]
    soil = np.arange(600).reshape(20, 30) % 3
    column = ((plots.geometry.x - CORNER[0]) // 10).astype(int)
    plots["volume"] += np.array([0, 400, 100])[column % 3] + 60 * plots.noise
    result = plotscout.selectpredictors(
        **{**study, "count": 3},
        class_rasters=write_raster(tmp_path / "soil.tif", soil.astype("uint8"), 10),
        predictor_fields="noise",
        raster=tmp_path / "best.tif",
    )
    assert result.figures["chosen"] == "soil;noise;d"
    assert list(read_raster(tmp_path / "best.tif")[0]) == ["d"]
    assert "fields of the plots" in result.warnings[1]
    assert "CLASS_RASTERS" in result.warnings[2]


def test_unusable_plots_are_listed_and_text_is_parsed(study):
    plots = study["plots"]
    clean = plotscout.selectpredictors(**{**study, "plots": plots[1:]})
    plots["volume"] = [
        "NA",
        *(repr(value).replace(".", ",") for value in plots.volume[1:].tolist()),
    ]
    result = plotscout.selectpredictors(**{**study, "plots": plots.to_crs(4326)})
    assert result.figures == pytest.approx(clean.figures)
    assert "1 of the 40" in result.warnings[0]


def test_useless_predictors_are_called_so(study):
    assert (
        "hardly better than the mean"
        in plotscout.selectpredictors(**{**study, "field": "half"}).warnings[-1]
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"predictor_fields": ["VOLUME"]}, "is the measured variable 'volume' itself"),
        ({"rasters": None, "predictor_fields": ["noise"]}, "nothing to choose from"),
        ({"rasters": None}, "nothing to choose from"),
        ({"cluster_field": "half"}, "2 clusters by the field 'half'"),
        ({"field": "height"}, "no field 'height'"),
        ({"count": 51}, "COUNT is 51"),
    ],
)
def test_bad_input_is_named(study, options, message):
    with pytest.raises(PlotScoutError, match=message):
        plotscout.selectpredictors(**{**study, **options})
