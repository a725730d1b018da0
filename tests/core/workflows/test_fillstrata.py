import geopandas
import numpy as np
import pytest
import rasterio
from scipy.spatial.distance import cdist, pdist
from shapely.geometry import box

import plotscout
from plotscout import PlotScoutError

pytestmark = pytest.mark.filterwarnings("ignore::plotscout.PlotScoutWarning")


def xy(frame):
    return np.column_stack([frame.geometry.x, frame.geometry.y])


def sampled(path, frame):
    with rasterio.open(path) as raster:
        return np.array(list(raster.sample(xy(frame))))[:, 0]


@pytest.fixture
def sgsr(data):
    """A network that has no plot in stratum 4 and few in stratum 1."""
    folder = data / "sgsr"
    plots = geopandas.read_file(folder / "existing.shp")
    strata = sampled(folder / "sraster.tif", plots)
    kept = np.isin(strata, [2, 3]) | ((strata == 1) & (np.cumsum(strata == 1) <= 10))
    return {"rasters": folder / "mraster.tif", "plots": plots[kept], "seed": 1}


def test_a_raster_of_equal_strata_is_evened_out_and_reserves_follow_the_sites(sgsr, data):
    strata = data / "sgsr" / "sraster.tif"
    result = plotscout.fillstrata(**sgsr, strata=strata, count=50, reserves=6)
    sites = result.sites
    assert np.array_equal(sites["stratum"], sampled(strata, sites))
    assert sites["stratum"][0] == 4
    assert sites[:50]["stratum"].value_counts().to_dict() == {4: 30, 1: 20}
    assert set(sites[50:]["stratum"]) == {1, 4}
    assert sites["weight"].isna().all()
    assert result.figures["unsampled_before"] == pytest.approx(25, abs=0.5)
    assert result.figures["unsampled_after"] == 0


def test_strata_from_the_predictors_send_sites_to_the_missing_forest(sgsr, tmp_path):
    result, again = (plotscout.fillstrata(**sgsr, report=tmp_path / "r.html") for _ in range(2))
    assert np.array_equal(xy(result.sites), xy(again.sites))
    assert result.figures["strata_found"] == (len(sgsr["plots"]) + 50) // 4
    old, new = (sampled(sgsr["rasters"], frame) for frame in (sgsr["plots"], result.sites))
    assert np.mean(new > old.max()) > 0.4
    assert "Existing plots" in (tmp_path / "r.html").read_text("utf-8")


def test_sites_and_reserves_obey_roads_and_distances(sgsr, data):
    roads = geopandas.read_file(data / "sgsr" / "access.shp")
    band = {"roads": roads, "min_road_distance": 50, "max_road_distance": 400}
    sites = plotscout.fillstrata(**sgsr, **band, min_distance=150, count=100, reserves=20).sites
    assert len(sites) == 120 and pdist(xy(sites)).min() >= 150
    assert cdist(xy(sites), xy(sgsr["plots"])).min() >= 150
    assert all(50 <= roads.distance(site).min() <= 400 for site in sites.geometry)


def test_plots_outside_the_area_do_not_count(sgsr, data):
    west, south, east, north = sgsr["plots"].total_bounds
    half = box(west, south, (west + east) / 2, north).buffer(1)
    area = geopandas.GeoDataFrame(geometry=[half], crs=sgsr["plots"].crs)
    inside = sgsr["plots"][sgsr["plots"].within(half)]
    every, some = (
        plotscout.fillstrata(**{**sgsr, "plots": p}, area=area) for p in (sgsr["plots"], inside)
    )
    assert np.array_equal(xy(every.sites), xy(some.sites))
    assert any("outside AREA" in warning for warning in every.warnings)


def test_strata_that_stay_empty_are_warned_of(sgsr):
    result = plotscout.fillstrata(rasters=sgsr["rasters"], strata_count=12, count=5)
    assert sorted(set(result.sites["stratum"])) == result.sites["stratum"].sort_values().tolist()
    assert any("Ask for more sites" in warning for warning in result.warnings)


def test_clusters_are_placed_whole(sgsr):
    sites = plotscout.fillstrata(**sgsr, cluster="line", cluster_plots=3, count=8).sites
    assert sites.groupby("cluster_id")["stratum"].nunique().tolist() == [1] * 8


def test_bad_input_is_refused(sgsr, data):
    with pytest.raises(PlotScoutError, match="Both STRATA and STRATA_COUNT"):
        plotscout.fillstrata(**sgsr, strata=data / "sgsr" / "sraster.tif", strata_count=5)
    with pytest.raises(PlotScoutError, match="STRATA_COUNT is 1"):
        plotscout.fillstrata(**sgsr, strata_count=1)
    with pytest.raises(PlotScoutError, match="cannot be stratified"):
        plotscout.fillstrata(area=data / "bartlett" / "boundary.gpkg")
