"""`grid`, `balanced`, strata from polygons, edges and `samplesize`, through to their estimates."""

import numpy as np
import pandas as pd
import pytest
from geodata import transform, write_raster
from known_forest import X0, Y0, Forest, polygons
from scipy.spatial.distance import pdist, squareform
from shapely.geometry import Point

import plotscout
from plotscout import PlotScoutError

pytestmark = pytest.mark.filterwarnings("ignore::plotscout.PlotScoutWarning")
STANDS = polygons((0, 10), (10, 30), (30, 45), (45, 60), kind=["oak & ash", "pine", "pine", "bog"])
STRATA = {"strata_layer": STANDS, "strata_layer_field": "kind"}


@pytest.fixture(scope="module")
def forest(tmp_path_factory):
    return Forest(tmp_path_factory.mktemp("forest"))


@pytest.mark.parametrize(("pattern", "neighbours"), [("square", 4), ("triangular", 6)])
def test_a_grid_has_its_spacing_pattern_and_bearing(pattern, neighbours):
    result = plotscout.grid(
        area=STANDS, spacing=130, pattern=pattern, bearing=20, reserves=9, seed=1
    )
    sites, spare = (result.sites.query(f"role == '{each}'") for each in ("primary", "reserve"))
    apart = squareform(pdist(sites[["x", "y"]])) + 1e9 * np.eye(len(sites))
    assert apart.min() == pytest.approx(130)
    assert (apart < 131).sum(axis=1).max() == neighbours
    line = sites[sites.grid_col == 4].sort_values("grid_row")
    np.testing.assert_allclose(np.degrees(np.arctan2(line.x.diff(), line.y.diff()))[1:], 20)
    cell = 130**2 * (1 if pattern == "square" else 3**0.5 / 2)
    np.testing.assert_allclose(sites.weight * sites.pixel_area, cell)
    assert len(spare) == 9 and result.figures["site_count"] == len(sites)
    assert np.hypot(sites.x.diff(), sites.y.diff()).median() == pytest.approx(130)


@pytest.mark.parametrize(
    ("design", "options"),
    [
        ("grid", {}),
        ("grid", {**STRATA, "allocation": "equal"}),
        ("grid", {"cluster": "l", "cluster_plots": 3, "cluster_spacing": 40}),
        ("balanced", {"count": 24}),
    ],
)
def test_estimates_are_unbiased_and_covered(forest, design, options):
    rows = [
        forest.estimate(
            forest.survey(design, seed=seed, **{"count": 40, **options}), estimator="ht"
        ).figures
        for seed in range(40)
    ]
    found, truth = pd.DataFrame(rows), forest.volume.mean()
    assert abs(found["mean"].mean() - truth) < 3 * found["mean"].std() / 40**0.5
    assert ((found.mean_lower < truth) & (truth < found.mean_upper)).mean() >= 0.875
    np.testing.assert_allclose(found.total / found["mean"], 144)


def test_a_balanced_sample_shows_its_gain_until_sites_are_lost(forest, tmp_path):
    sites = forest.survey("balanced", min_distance=80, reserves=4)
    assert pdist(sites[["x", "y"]]).min() >= 80 and sites.design.str.len().max() <= 254
    sites.loc[60:, "volume"] = np.nan
    sites.to_file(tmp_path / "sites.shp")
    intact = forest.estimate(tmp_path / "sites.shp", rasters=None).figures["mean_se"]
    assert intact == pytest.approx(10 / 60**0.5, rel=0.3)
    lost = sites.assign(volume=sites.volume.mask(sites.index < 12))
    at_random = sites.volume.std() * (1 / 48 - 1 / 60) ** 0.5
    assert forest.estimate(lost, rasters=None).figures["mean_se"] == pytest.approx(
        np.hypot(intact, at_random), rel=0.2
    )


def test_balanced_keeps_its_probabilities_under_a_distance_or_says_that_it_cannot(forest):
    given = {"rasters": forest.rasters, "count": 30, "seed": 1}
    assert not plotscout.balanced(**given, min_distance=90).warnings
    assert "MIN_DISTANCE changes" in plotscout.balanced(**given, min_distance=178).warnings[0]


def test_balanced_takes_sizes_clusters_and_a_pilot(forest):
    pilot = forest.survey(count=25, seed=9)
    options = {"size": forest.strata, "cluster": "line", "cluster_plots": 2, "cluster_spacing": 40}
    sites = forest.survey("balanced", count=20, plots=pilot, field="volume", **options, **STRATA)
    assert sites.cluster_id.nunique() == 20
    assert forest.holds(forest.estimate(sites, estimator="ht").estimates.iloc[0])


@pytest.mark.parametrize("design", ["srs", "lpm", "balanced", "grid", "fillstrata"])
def test_strata_from_polygons_keep_their_names_everywhere(design, tmp_path):
    files = {"gpx": tmp_path / "a.gpx", "report": tmp_path / "a.html"}
    sites = getattr(plotscout, design)(**STRATA, count=24, seed=2, **files).sites
    column = (sites.x - X0) / 20
    assert (
        sites.stratum == np.where(column < 10, "oak & ash", np.where(column < 45, "pine", "bog"))
    ).all()
    assert design == "grid" or sites.stratum.value_counts().tolist() == [14, 6, 4]
    assert all("oak &amp; ash" in each.read_text("utf-8") for each in files.values())


def test_ground_with_no_stratum_and_polygons_with_no_name_are_told():
    stands = STANDS[:3].assign(kind=["oak", None, "oak"])
    said = plotscout.srs(area=STANDS, strata_layer=stands, strata_layer_field="kind").warnings
    assert "1 polygon of 'STRATA_LAYER' has no value in 'kind'" in said[0]
    assert said[1].startswith("25% of the study area lies in no stratum")


@pytest.mark.parametrize("design", ["lpm", "grid"])
def test_sites_keep_off_edges_and_the_estimate_says_how_much_that_leaves_out(forest, design):
    sites = forest.survey(design, **STRATA, edge_distance=40, count=200)
    edges = STANDS.dissolve("kind").boundary
    assert min(edges.distance(Point(xy)).min() for xy in zip(sites.x, sites.y)) >= 40
    closed = 144 - (1200 - 3 * 80) * 1120 / 1e4
    assert any(
        f"{closed:.3g} ha" in each for each in forest.estimate(sites, model="ridge").warnings
    )


def test_the_edges_of_a_mask_count_too(forest, tmp_path):
    mask = np.ones((60, 60))
    mask[20:30, 20:30] = 0
    path = write_raster(tmp_path / "mask.tif", mask, affine=transform(20))
    result = plotscout.srs(mask=path, edge_distance=45, count=500, seed=1)
    hole = polygons((20, 30)).clip_by_rect(X0, Y0 - 600, X0 + 1200, Y0 - 400)[0]
    rows, cols = np.indices((56, 56)).reshape(2, -1) + 2.5
    right = sum(hole.distance(Point(xy)) >= 45 for xy in zip(X0 + 20 * cols, Y0 - 20 * rows))
    assert result.figures["candidate_count"] == right


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"spacing": 5}, "SPACING is 5 m, which gives about 57,600 sites"),
        ({"spacing": 15}, "several sites on one pixel"),
        ({"spacing": 100, "min_distance": 120}, "less than MIN_DISTANCE"),
        ({"spacing": 1e5}, "No node of the grid"),
        ({"candidates": STANDS}, "not CANDIDATES"),
        ({"spacing": 100, **STRATA, "allocation": "equal"}, "same in all strata"),
    ],
)
def test_impossible_grids_are_refused(forest, options, message):
    with pytest.raises(PlotScoutError, match=message):
        plotscout.grid(rasters=forest.rasters, seed=1, **options)


@pytest.mark.parametrize(
    ("precision", "confidence", "plots"), [(10, 95, 94), (10, 90, 67), (5, 95, 369)]
)
def test_the_sample_sizes_of_grisons(data, precision, confidence, plots):
    wanted = {"precision": precision, "confidence": confidence}
    found = plotscout.samplesize(plots=data / "grisons/plots.csv", field="tvol", **wanted).figures
    assert found["plots_lower"] < found["plots_needed"] == plots < found["plots_upper"]
    assert plotscout.samplesize(cv=48.8048, **wanted).figures["plots_needed"] == plots


def test_neymans_shares_of_grisons(data):
    table = pd.read_csv(data / "grisons/plots.csv")
    edges = np.r_[0, table.smallarea.value_counts().sort_index().cumsum()]
    strata = polygons(*zip(edges, edges[1:]), name=list("ABCD"))
    pilot = table.dropna(subset="tvol")
    pilot = (
        strata.set_index("name")
        .centroid[pilot.smallarea]
        .to_frame("geometry")
        .assign(tvol=pilot.tvol.values)
    )
    found = plotscout.samplesize(
        plots=pilot, field="tvol", strata_layer=strata, strata_layer_field="name"
    )
    np.testing.assert_allclose(
        found.allocation.share_pct, [31.323, 32.273, 15.064, 21.340], atol=0.05
    )
    assert found.allocation.plots.sum() == found.figures["plots_needed"]


def test_the_advised_plots_meet_the_precision_and_the_range_holds_the_right_number(forest):
    right = plotscout.samplesize(cv=100 * forest.volume.std() / forest.volume.mean()).figures
    pilots = [forest.survey(count=12, seed=seed) for seed in range(30)]
    ranges = pd.DataFrame(
        [plotscout.samplesize(plots=each, field="volume").figures for each in pilots]
    )
    assert (
        ranges.plots_lower.le(right["plots_needed"]) & ranges.plots_upper.ge(right["plots_needed"])
    ).mean() > 0.8
    given = {
        "plots": forest.survey(count=400),
        "field": "volume",
        "rasters": forest.rasters,
        "precision": 1.5,
    }
    count = plotscout.samplesize(**given).figures["plots_needed"]
    errors = [
        forest.estimate(forest.survey(count=count, seed=s)).figures["error_pct"] for s in range(15)
    ]
    assert np.median(errors) == pytest.approx(1.5, rel=0.2)


@pytest.mark.parametrize("count", [40, 9])
def test_one_grid_over_strata_is_estimated_by_them_unless_they_have_few_sites(forest, count):
    sites = forest.survey("grid", **STRATA, count=count, bearing=30, reserves=5, seed=3)
    sites.loc[sites.role == "reserve", "volume"] = np.nan
    means = sites.groupby("stratum").volume.mean()
    by_strata = means @ pd.Series({"oak & ash": 10, "pine": 35, "bog": 15}) / 60
    found = forest.estimate(sites, rasters=None).figures
    assert found["total"] / found["mean"] == pytest.approx(144)
    assert (found["mean"] == pytest.approx(by_strata)) == (count == 40)
