import geopandas as gpd
import numpy as np
import pytest

import plotscout
from plotscout import PlotScoutError


@pytest.fixture(scope="module")
def options():
    """A smooth but far from linear forest, on which spreading the plots pays."""
    x, y = np.random.default_rng(0).uniform(-1, 1, (2, 300))
    fields = {"a": x, "b": y, "volume": 5 + 4 * x**2 + np.sin(3 * y)}
    plots = gpd.GeoDataFrame(fields, geometry=gpd.points_from_xy(1e3 * x, 1e3 * y), crs="EPSG:3857")
    return {"plots": plots, "field": "volume", "predictor_fields": ["a", "b"], "seed": 1}


def test_it_recommends_what_is_clearly_best_and_warns_of_what_is_worse(options):
    designs = ["quadrature", "bmvi_top"]
    result = plotscout.compare(designs=designs, prior_count=10, repeats=60, precision=2, **options)
    table = result.comparison.set_index("design")
    assert table.index.tolist() == ["srs", *designs]
    assert result.figures["best_for_mean"] == "quadrature"
    assert "Worse than random: bmvi_top" in result.figures["recommendation"]
    assert result.figures["plots_needed"] == table.plots_needed["quadrature"]
    assert table.plots_needed["quadrature"] < table.plots_needed["srs"] / 3


def test_it_says_when_designs_cannot_be_told_apart(options):
    plots = options["plots"].assign(volume=np.random.default_rng(1).normal(10, 1, 300))
    result = plotscout.compare(designs="lpm", repeats=30, **{**options, "plots": plots})
    assert (
        "For the mean and the total, the designs cannot be told" in result.figures["recommendation"]
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"plots": None}, "Neither TRUTH nor PLOTS"),
        ({"designs": ["grid"]}, "DESIGNS is 'grid'"),
        ({"count": 280}, "only 300 units"),
        ({"prior_count": 0}, "BMVI needs"),
        ({"repeats": 2}, "REPEATS"),
        ({"predictor_fields": None}, "no predictor"),
        ({"predictor_fields": ["a", "volume"]}, "is the measured variable 'volume' itself"),
        ({"field": None}, "FIELD is not set"),
    ],
)
def test_bad_experiments_are_refused(options, change, message):
    with pytest.raises(PlotScoutError, match=message):
        plotscout.compare(**{**options, **change})
