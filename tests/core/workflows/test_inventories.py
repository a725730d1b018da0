"""`estimate` and `change` against published inventories, and R's survey and forestinventory."""

import numpy as np
import pandas as pd
import pytest
from geodata import ORIGIN, points, shapes
from shapely.geometry import box

import plotscout
from plotscout import PlotScoutError

pytestmark = pytest.mark.filterwarnings("ignore::plotscout.PlotScoutWarning")


def mapped(table, by, areas):
    """Return the rows as points in strips of these hectares, one for each value of a field."""
    x, y = ORIGIN
    edges = x + np.r_[0, np.cumsum(list(areas.values()))] / 10
    strips = shapes([box(a, y - 1e5, b, y) for a, b in zip(edges, edges[1:])], name=list(areas))
    middle = dict(zip(areas, (edges[1:] + edges[:-1]) / 2))
    xy = np.c_[table[by].map(middle), y - np.linspace(10, 99_000, len(table))]
    return points(xy, **{name: table[name].to_numpy() for name in table}), strips


def expected(data, folder):
    return pd.read_csv(data / folder / "expected.csv").set_index(["estimator", "area"])


def test_grisons_in_two_phases_with_small_areas(data):
    table = pd.read_csv(data / "grisons/plots.csv")
    first, areas = mapped(table, "smallarea", dict.fromkeys("ABCD", 5000))
    given = {"plots": first.dropna(subset="tvol"), "field": "tvol", "area": areas}
    given.update(
        candidates=first, predictor_fields=["mean", "stddev", "max", "q75"], first_phase=True
    )
    plain = plotscout.estimate(**given).figures
    assert (plain["mean"], plain["mean_se"] ** 2) == pytest.approx((382.2039, 271.0334), abs=1e-4)
    given.update(weight_field="boundary_weights", domains=areas, domain_field="name")
    rows = plotscout.estimate(**given).estimates.set_index("domain")
    right = expected(data, "grisons").loc[
        ["twophase_bw", "extended_bw"], ["estimate", "g_variance"]
    ]
    np.testing.assert_allclose(np.c_[rows["mean"], rows.mean_se**2], right, rtol=1e-6)
    given["plots"] = given["plots"].query("smallarea != 'A'")
    assert plotscout.estimate(**given).estimates.estimator.tolist()[:3] == [
        "regression",
        "model",
        "regression",
    ]
    assert rows.total["A"] == pytest.approx(5000 * rows["mean"]["A"])


def test_zberg_in_two_phases_with_clusters_and_classes(data):
    table = pd.read_csv(data / "zberg/plots.csv")
    first, areas = mapped(table, "ismallold", {0: 5000, 1: 5000})
    given = {"plots": first.dropna(subset="basal"), "field": "basal", "cluster_field": "cluster"}
    given.update(candidates=first, class_fields=["stade", "couver", "melange"], first_phase=True)
    rows = plotscout.estimate(**given, domains=areas).estimates
    assert (rows["mean"][0], rows.mean_se[0] ** 2) == pytest.approx((31.341672, 0.875304), abs=1e-6)
    assert (rows["mean"][2], rows.mean_se[2] ** 2) == pytest.approx((25.54748, 14.16853), abs=1e-5)
    alone = plotscout.estimate(**given, estimator="ht").figures
    assert (alone["mean"], alone["mean_se"] ** 2) == pytest.approx((31.898054, 1.164348), abs=1e-6)
    with pytest.raises(PlotScoutError, match="a class has no plot"):
        plotscout.estimate(**{**given, "plots": given["plots"].query("stade != 300")})


def test_grisons_in_post_strata_and_as_a_ratio(data):
    table = pd.read_csv(data / "grisons/plots.csv")
    plots, strata = mapped(table.dropna(), "smallarea", dict(100 * table.smallarea.value_counts()))
    given = {"plots": plots, "field": "tvol"}
    for field, se in (None, 24.161270), ("smallarea", 23.838651):
        found = plotscout.estimate(
            **given, strata_layer=strata, strata_layer_field="name", stratum_field=field
        ).figures
        assert (found["mean"], found["mean_se"]) == pytest.approx((401.107019, se), rel=1e-6)
    ratio = plotscout.estimate(**given, ratio_field="mean").figures
    assert (11.39 * ratio["mean"]) == pytest.approx(376.551634)
    assert 11.39 * ratio["mean_se"] == pytest.approx(17.123837)


def test_rhode_island_per_acre_of_forest_in_post_strata(data):
    plots, strata, trees = (
        pd.read_csv(data / f"rhode-island/{n}.csv") for n in ("plots", "strata", "trees")
    )
    strata["name"] = strata.unit * 100_000 + strata.stratum
    strata["acres"] = (
        strata.unit_acres * strata.pixels / strata.groupby("unit").pixels.transform("sum")
    )
    plots = plots.merge(strata).set_index("plot")
    live = trees.query("visit == 2 and status == 1 and on_forest == 1").join(plots, on="plot")
    stems = live.trees_per_acre * np.where(live.dbh_in < 5, live.adj_microplot, live.adj_subplot)
    plots["stems"] = stems.groupby(live["plot"]).sum()
    plots["forest"] = plots.forest_2 * plots.adj_subplot
    plots["acres"] = plots.unit_acres / plots.groupby("unit").unit.transform("size")
    table = plots[["name", "unit", "acres", "stems", "forest"]].fillna(0)
    layer, polygons = mapped(table, "name", dict(zip(strata.name, strata.acres * 0.40468564224)))
    given = {"plots": layer, "weight_field": "acres", "stratum_field": "unit", "per": "acre"}
    given.update(strata_layer=polygons, strata_layer_field="name")
    found = plotscout.estimate(**given, field="stems", ratio_field="forest").figures
    assert (found["mean"], 100 * found["mean_se"] / found["mean"]) == pytest.approx(
        (426.71193, 6.631549)
    )
    assert (found["total"], found["total_se"]) == pytest.approx((156_585_656, 12_331_677))


def test_rhode_islands_change(data):
    table = pd.read_csv(data / "rhode-island/expected_change.csv").assign(one=1)
    plots = mapped(table, "one", {1: 1000})[0]
    given = {"plots": plots, "field": "ba_2", "before_field": "ba_1"}
    result = plotscout.change(**given, years_field="years")
    rows = result.estimates.set_index("variable")[["mean", "mean_se"]]
    assert rows.loc["ba_2: change"].tolist() == pytest.approx([3.301914, 1.545395], abs=1e-6)
    assert rows.loc["ba_2: change per year"].tolist() == pytest.approx(
        [0.623203, 0.272694], abs=1e-6
    )
    assert result.figures["change_pct"] == pytest.approx(100 * 3.301914 / 110.36466)
    assert plotscout.change(**given, years=5).figures["change_per_year"] == pytest.approx(
        3.301914 / 5
    )
    apart = pd.concat([plots.assign(ba_1=np.nan), plots.assign(ba_2=np.nan)], ignore_index=True)
    unpaired = plotscout.change(**{**given, "plots": apart}).figures
    assert (unpaired["mean"], unpaired["mean_se"]) == pytest.approx((3.301914, 7.262391), abs=1e-6)


def test_olofssons_areas_of_classes(data):
    sample, strata, right = (
        pd.read_csv(data / f"olofsson/{n}.csv") for n in ("sample", "strata", "expected")
    )
    plots, polygons = mapped(sample, "map", dict(zip(strata["map"], strata.area_ha)))
    result = plotscout.estimate(
        plots=plots,
        field="reference",
        stratum_field="map",
        strata_layer=polygons,
        strata_layer_field="name",
    )
    rows = result.estimates.set_index("variable").loc["reference = " + right["class"]]
    np.testing.assert_allclose(
        rows[["total", "total_se"]], right[["area_ha", "area_se"]], rtol=1e-6
    )
    assert "forest_gain" in result.warnings[0] and "too narrow" in result.warnings[0]
