import numpy as np
import pytest
from sklearn.linear_model import Ridge

from plotscout.core.models.posterior import Inputs
from plotscout.core.models.ridge import fit_ridge, leave_one_out


def problem(count, bands, seed=0):
    rng = np.random.default_rng(seed)
    features = rng.normal(size=(count, bands))
    return features, 50 + features[:, :2].sum(axis=1) + rng.normal(size=count)


def places(features):
    return Inputs(features, np.zeros((len(features), 2)))


@pytest.mark.parametrize("shape", [(40, 5), (12, 30)])
def test_leave_one_out_equals_refitting_without_each_plot(shape):
    features, response = problem(*shape)
    held_out = leave_one_out(features, response)
    for plot in range(len(response)):
        rest = np.arange(len(response)) != plot
        peer = Ridge(alpha=held_out.penalty).fit(features[rest], response[rest])
        residual = response[plot] - peer.predict(features[[plot]])[0]
        assert held_out.residuals[plot] == pytest.approx(residual)


@pytest.mark.parametrize("shape", [(40, 5), (12, 30)])
def test_variances_are_equation_19(shape):
    features, response = problem(*shape)
    model = fit_ridge(features, response)
    design = np.c_[np.ones(len(features)), features]
    hessian = model.beta * design.T @ design + model.alpha * np.diag([0] + [1] * shape[1])
    new = problem(7, shape[1], seed=1)[0]
    rows = np.c_[np.ones(7), new]
    covariance = rows @ np.linalg.inv(hessian) @ rows.T
    mean, sd = model.predict(places(new))
    peer = Ridge(alpha=model.alpha / model.beta).fit(features, response)
    np.testing.assert_allclose(model.precision, hessian, atol=1e-9)
    np.testing.assert_allclose(model.gradients(new), rows)
    np.testing.assert_allclose(mean, peer.predict(new))
    np.testing.assert_allclose(sd**2, 1 / model.beta + np.diag(covariance))
    np.testing.assert_allclose(model.covariance(places(new), places(new)), covariance)


def test_noise_is_recovered():
    assert 1 / fit_ridge(*problem(2000, 6)).beta == pytest.approx(1, rel=0.1)


def test_without_features_it_is_the_sample_mean():
    response = problem(20, 2)[1]
    nothing = np.empty((20, 0))
    mean, sd = fit_ridge(nothing, response).predict(places(nothing))
    np.testing.assert_allclose(mean, response.mean())
    np.testing.assert_allclose(sd**2, response.var(ddof=1) * (1 + 1 / 20))


def test_copied_columns_and_a_perfect_fit_stay_finite():
    features = np.tile(problem(30, 2)[0], 3)
    mean, sd = fit_ridge(features, features[:, 0]).predict(places(features))
    np.testing.assert_allclose(mean, features[:, 0], atol=1e-4)
    assert np.all((sd > 0) & (sd < 1e-3))
