import numpy as np
import pytest
from fields import coverage, places, random_field, rmse
from scipy.spatial.distance import cdist

from plotscout.core.demo import forest
from plotscout.core.models.gp import fit_plots
from plotscout.core.models.ridge import fit_ridge
from plotscout.core.options import KERNELS, NOISES


def stand(count, seed=0):
    """Return plots whose response is curved in one feature of three, and has a spatial field."""
    rng = np.random.default_rng(seed)
    inputs = places(rng.uniform(0, 1000, (count, 2)), rng.normal(size=(count, 3)))
    truth = 50 + 10 * np.sin(2 * inputs.features[:, 0]) + 5 * random_field(rng, 300)(inputs.xy)
    return inputs, rng.normal(truth, 3), truth


def test_coordinates_alone_give_ordinary_kriging():
    inputs, response, _ = stand(80)
    xy, new = inputs.xy[:60], inputs.xy[60:]
    process = fit_plots(places(xy), response[:60])
    fitted = process.summary

    def covariance(a):
        return fitted.field_sd**2 * np.exp(-cdist(xy, a) / fitted.length)

    system = np.pad(covariance(xy) + fitted.noise_sd**2 * np.eye(60), (0, 1), constant_values=1)
    system[-1, -1] = 0
    right = np.vstack([covariance(new), np.ones(20)])
    weights = np.linalg.solve(system, right)
    variance = fitted.field_sd**2 + fitted.noise_sd**2 - (weights * right).sum(axis=0)
    expected = [response[:60] @ weights[:60], np.sqrt(variance)]
    np.testing.assert_allclose(process.predict(places(new)), expected, rtol=1e-3)


@pytest.mark.parametrize("solver", ["exact", "vecchia"])
def test_finds_the_feature_that_matters_and_beats_ridge_and_kriging(solver):
    inputs, response, truth = stand(1000)
    old, new = slice(0, 200), slice(200, None)
    process = fit_plots(inputs[old], response[old], solver=solver)
    forecast = process.forecast(inputs[new])
    ridge = fit_ridge(inputs.features[old], response[old]).predict(inputs[new])
    kriging = fit_plots(places(inputs.xy[old]), response[old]).predict(places(inputs.xy[new]))
    rivals = min(rmse(rival.mean, truth[new]) for rival in (ridge, kriging))
    assert rmse(forecast.mean, truth[new]) < 0.5 * rivals
    assert 0.91 <= coverage(forecast, response[new]) <= 0.98
    lengths = process.summary.feature_lengths
    assert 3 * lengths[0] < lengths[1:].min()


def test_units_and_origin_do_not_matter():
    inputs, response, _ = stand(60)
    moved = places(inputs.xy * 3 + 7e6, inputs.features)
    plain = fit_plots(inputs, response, noise="linear").predict(inputs)
    scaled = fit_plots(moved, response * 1e6, noise="linear").predict(moved)
    np.testing.assert_allclose(np.array(scaled) / 1e6, plain, rtol=1e-3)


def test_replicates_divide_the_noise():
    inputs, _, truth = stand(250)
    replicates = np.tile([1, 16], 125)
    response = np.random.default_rng(1).normal(truth, 12 / np.sqrt(replicates))
    process = fit_plots(inputs, response, replicates=replicates)
    assert process.summary.noise_sd == pytest.approx(12, rel=0.15)
    unweighted = fit_plots(inputs, response)
    assert rmse(process.predict(inputs).mean, truth) < rmse(unweighted.predict(inputs).mean, truth)


@pytest.mark.parametrize("noise", NOISES[1:])
def test_noise_that_varies_in_space_is_mapped(noise):
    inputs, _, truth = stand(300)
    sd = 2 * np.exp(inputs.xy[:, 0] / 500)
    process = fit_plots(inputs, np.random.default_rng(1).normal(truth, sd), noise=noise)
    assert rmse(np.log(process.noise(inputs)) / 2, np.log(sd)) < 0.5 * np.log(sd).std()


def test_noise_that_grows_with_the_mean_on_the_demo_forest():
    grown = forest.grow(np.random.default_rng(1))
    bands = grown.predictors
    bands = (bands - np.nanmean(bands, (1, 2), keepdims=True)) / np.nanstd(bands, (1, 2))[
        :, None, None
    ]

    def read(layers, xy):
        return layers[..., -1 - (xy[:, 1] // 20).astype(int), (xy[:, 0] // 20).astype(int)].T

    xy, volume = grown.points.xy[:3000], grown.points.fields["volume"][:3000]
    plots = places(grown.plots.xy, read(bands, grown.plots.xy))
    errors, scores = {}, {}
    for noise in NOISES:
        process = fit_plots(plots, grown.plots.fields["volume"], noise=noise)
        mean, sd = process.predict(places(xy, read(bands, xy)))
        errors[noise] = ((volume - mean) / sd)[np.argsort(read(grown.volume, xy))]
        scores[noise] = -np.mean(np.log(sd) + errors[noise] ** 2 / 2)
    for noise in NOISES[1:]:
        assert scores[noise] > scores["constant"]
        for third in errors[noise][:1000], errors[noise][-1000:]:
            assert 0.9 <= np.mean(np.abs(third) < 1.96) <= 0.98


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("kernel", "noise"), list(zip(KERNELS, NOISES)))
@pytest.mark.parametrize("solver", ["exact", "vecchia"])
@pytest.mark.parametrize(
    ("count", "distinct", "features"),
    [(3, 3, 8), (40, 1, 2), (90, 5, 1), (300, 1, 0), (20, 20, 60)],
)
def test_coincident_plots_and_pure_noise(kernel, noise, solver, count, distinct, features):
    rng = np.random.default_rng(0)
    inputs = places(rng.random((distinct, 2)), rng.normal(size=(distinct, features)))
    inputs = inputs[np.arange(count) % distinct]
    process = fit_plots(inputs, rng.normal(size=count), kernel=kernel, noise=noise, solver=solver)
    assert np.isfinite(process.forecast(inputs)).all()
    assert np.isfinite(process.hold_out(np.arange(count) % 2)).all()
    assert 0.1 < np.median(process.leave_one_out().sd) < 3
