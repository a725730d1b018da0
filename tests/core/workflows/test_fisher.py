import numpy as np
import pytest
from geodata import ORIGIN, coordinates, points, smooth_bands, write_raster
from scipy.spatial.distance import cdist, pdist

import plotscout
from plotscout.core.frame import pool

QUICK = {"count": 12, "draws": 2, "seed": 1}


@pytest.fixture(scope="module")
def raster(tmp_path_factory):
    return write_raster(tmp_path_factory.mktemp("fisher") / "bands.tif", smooth_bands())


@pytest.fixture(scope="module")
def plots():
    """A field with a length scale of 60 m, under noise that is a fifth of the variance."""
    rng = np.random.default_rng(0)
    xy = ORIGIN + rng.uniform(0, 1, (120, 2)) * [800, -600]
    covariance = 0.8 * np.exp(-cdist(xy, xy) / 60) + 0.2 * np.eye(len(xy))
    return points(xy, volume=200 + 50 * np.linalg.cholesky(covariance) @ rng.normal(size=len(xy)))


@pytest.mark.parametrize("noise", ["constant", "linear", "rbf", "kernel"])
def test_every_noise_model_beats_a_grid(raster, noise):
    result = plotscout.fisher(rasters=raster, noise=noise, count=20, draws=5, seed=1)
    assert len(np.unique(coordinates(result.sites), axis=0)) == 20
    assert result.figures["efficiency"] > 1.2
    assert result.sites["weight"].isna().all()


def test_a_stated_prior_is_the_one_used(raster):
    def fitted(length):
        guess = {"prior_length": length, "prior_noise_share": 0.1, "prior_factor": 2}
        result = plotscout.fisher(rasters=raster, **guess, **QUICK)
        assert result.fitted["length"] == pytest.approx([length / 2, length, length * 2])
        assert result.fitted["noise_share"][1] == pytest.approx(0.1)
        return np.median(np.sort(cdist(*[coordinates(result.sites)] * 2))[:, 3])

    assert fitted(200) > 2 * fitted(15)


def test_measured_plots_sharpen_the_prior_around_the_truth(raster, plots):
    vague = plotscout.fisher(rasters=raster, plots=plots, **QUICK).fitted
    sharp = plotscout.fisher(rasters=raster, plots=plots, field="volume", noise="linear", **QUICK)
    low, _, high = sharp.fitted["length"]
    assert vague["length"][0] < low < 60 < high < vague["length"][2]
    errors = sharp.fitted["errors"]
    assert errors["fisher"]["noise_sd"] < errors["grid"]["noise_sd"] < errors["plots"]["noise_sd"]


@pytest.mark.parametrize("selection", ["exchange", "greedy"])
@pytest.mark.parametrize("least", [0, 30])
def test_close_pairs_are_found_beyond_the_pool(tmp_path, monkeypatch, selection, least):
    monkeypatch.setattr(pool, "POOL_SIZE", 400)
    wide = write_raster(tmp_path / "wide.tif", smooth_bands(1, 600, 600))
    options = {"rasters": wide, "prior_length": 30, "min_distance": least, "selection": selection}
    sites = plotscout.fisher(**options, **QUICK, reserves=3).sites
    gaps = pdist(coordinates(sites))
    assert gaps.min() == pytest.approx(max(least, 10))
    assert np.count_nonzero(gaps < 1.5 * gaps.min()) >= 6
    assert (
        coordinates(plotscout.fisher(**options, **QUICK).sites) == coordinates(sites)[:12]
    ).all()


def test_candidate_points_on_a_transect():
    transect = points(ORIGIN + np.linspace([0, 0], [1000, 0], 29))
    sites = plotscout.fisher(candidates=transect, noise="linear", count=9, draws=1).sites
    assert len(set(sites.geometry.x)) == 9


def test_clusters_come_with_a_warning(raster):
    with pytest.warns(plotscout.PlotScoutWarning, match="as if it were one plot"):
        result = plotscout.fisher(
            rasters=raster, cluster="l", cluster_plots=3, cluster_spacing=20, **QUICK
        )
    assert result.sites["cluster_id"].nunique() == 12


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"field": "volume"}, "no plots to learn from"),
        ({"prior_length": 0}, "PRIOR_LENGTH is 0"),
        ({"prior_noise_share": 20}, "PRIOR_NOISE_SHARE is 20"),
        ({"prior_factor": 1}, "PRIOR_FACTOR is 1"),
        ({"draws": 0}, "DRAWS is 0"),
        ({"count": 2000}, "at most 1,500"),
        ({"min_distance": 400}, r"only \d sites fit"),
    ],
)
def test_bad_requests_are_named(raster, wrong, message):
    with pytest.raises(plotscout.PlotScoutError, match=message):
        plotscout.fisher(rasters=raster, **{**QUICK, **wrong})
