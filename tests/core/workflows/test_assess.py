import geopandas
import numpy as np
import pytest
import rasterio
from scipy import stats
from scipy.spatial.distance import cdist

import plotscout
from plotscout import PlotScoutError

pytestmark = pytest.mark.filterwarnings("ignore::plotscout.PlotScoutWarning")


@pytest.fixture
def heights(data):
    return data / "sgsr" / "mraster_small.tif"


def test_the_raster_and_the_figures_match_a_plain_computation(heights, tmp_path):
    plots = plotscout.srs(rasters=heights, count=40, seed=1).sites
    result = plotscout.assess(rasters=heights, plots=plots, output=tmp_path / "out.tif", seed=1)
    with rasterio.open(heights) as source, rasterio.open(tmp_path / "out.tif") as written:
        values, found = source.read().reshape(3, -1).T.astype(float), written.read(1).ravel()
    valid = ~np.isnan(values).any(axis=1)
    area, own = values[valid], plots[["zq90", "pzabove2", "zsd"]].to_numpy()
    distances = cdist(area / area.std(axis=0), own / area.std(axis=0))
    gaps = np.sort(cdist(own / area.std(axis=0), own / area.std(axis=0)))[:, 1]
    reach = min(gaps.max(), np.percentile(gaps, 75) + 1.5 * stats.iqr(gaps))
    expected = distances.min(axis=1) / reach
    np.testing.assert_allclose(found[valid], expected, atol=1e-5)
    assert (found[~valid] == -9999).all()
    assert result.figures["extrapolated"] == pytest.approx(100 * np.mean(expected > 1))
    sums = np.bincount(distances.argmin(axis=1)) * 40 / len(area)
    assert result.figures["balance"] == pytest.approx(np.mean((sums - 1) ** 2), rel=1e-3)
    gap = stats.ks_2samp(area[:, 0], own[:, 0]).statistic
    assert result.fitted["predictors"]["zq90"]["gap"] == pytest.approx(gap)


def test_a_good_network_is_told_from_a_lopsided_one(heights, tmp_path):
    spread = plotscout.lpm(rasters=heights, count=120, reserves=9, seed=1).sites
    low = spread[spread["zq90"] < spread["zq90"].median()]
    good, bad = (
        plotscout.assess(rasters=heights, plots=plots, report=tmp_path / f"{i}.html", seed=1)
        for i, plots in enumerate((spread, low))
    )
    assert good.figures["plot_count"] == 120
    assert good.figures["balance_ratio"] < 0.6 and bad.figures["balance_ratio"] > 3
    assert good.figures["extrapolated"] < 10 < 25 < bad.figures["extrapolated"]
    assert "predictors more evenly" in (tmp_path / "0.html").read_text("utf-8")
    assert "Much of the area is unlike any plot" in (tmp_path / "1.html").read_text("utf-8")


def test_only_measured_plots_count_when_a_field_is_given(heights):
    plots = plotscout.srs(rasters=heights, count=10, reserves=2, seed=1).sites
    plots["volume"] = [None] * 3 + [100] * 9
    assert plotscout.assess(rasters=heights, plots=plots, field="volume").figures["plot_count"] == 9


def test_a_class_without_plots_is_reported(data):
    strata = data / "sgsr" / "sraster.tif"
    plots = plotscout.srs(class_rasters=strata, count=30, seed=1).sites
    name = plots.columns[12]
    result = plotscout.assess(class_rasters=strata, plots=plots[plots[name] != 4], seed=1)
    assert result.fitted["predictors"][name]["beyond"] == pytest.approx(0.25, abs=0.01)
    assert result.figures["extrapolated"] == pytest.approx(25, abs=1)


def test_an_area_alone_gives_the_balance_on_the_map(data, tmp_path):
    folder = data / "bartlett"
    result = plotscout.assess(
        area=folder / "boundary.gpkg",
        plots=folder / "plots.gpkg",
        output=tmp_path / "out.tif",
        report=tmp_path / "report.html",
        seed=1,
    )
    assert result.figures["spatial_balance_ratio"] < 0.8 and result.figures["balance"] is None
    assert list(result.files) == ["report"]
    assert any("No extrapolation raster" in warning for warning in result.warnings)


def test_candidate_points_are_a_population_too(data, tmp_path):
    stands = geopandas.read_file(data / "tally-lake" / "stands.gpkg")
    options = {"candidates": stands, "predictor_fields": ["tmb4m", "elevm"], "seed": 1}
    lowest = stands.nsmallest(60, "elevm")
    result = plotscout.assess(**options, plots=lowest, report=tmp_path / "report.html")
    assert result.figures["extrapolated"] > 50


def test_bad_input_is_refused(heights):
    with pytest.raises(PlotScoutError, match="no PLOTS"):
        plotscout.assess(rasters=heights)
    with pytest.raises(PlotScoutError, match="has 2 usable plots"):
        plotscout.assess(rasters=heights, plots=plotscout.srs(rasters=heights, count=2).sites)
