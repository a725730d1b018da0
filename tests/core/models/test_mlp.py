from dataclasses import replace

import numpy as np
import pytest

from plotscout.core.models.mlp import fit_perceptron
from plotscout.core.models.posterior import Inputs
from plotscout.core.models.ridge import fit_ridge


def curved(count, seed):
    rng = np.random.default_rng(seed)
    features = rng.normal(size=(count, 3))
    response = 200 + 40 * np.abs(features[:, 0]) + 10 * features[:, 1] + rng.normal(0, 8, count)
    return Inputs(features, np.zeros((count, 2))), response


@pytest.fixture(scope="module")
def model():
    inputs, response = curved(200, 0)
    return fit_perceptron(inputs.features, response, rng=np.random.default_rng(0))


def test_gradients_match_finite_differences(model):
    features = curved(9, 1)[0].features
    differences = [
        replace(model, weights=model.weights + step).mean(features)
        - replace(model, weights=model.weights - step).mean(features)
        for step in 1e-6 * np.eye(len(model.weights))
    ]
    np.testing.assert_allclose(model.gradients(features), np.array(differences).T / 2e-6, atol=1e-6)


def test_variance_is_the_laplace_approximation(model):
    seen = model.gradients(curved(200, 0)[0].features)
    hessian = model.beta * seen.T @ seen + model.alpha * np.diag([0] + [1] * (seen.shape[1] - 1))
    new = curved(9, 1)[0]
    gradients = model.gradients(new.features)
    variance = 1 / model.beta + np.diag(gradients @ np.linalg.solve(hessian, gradients.T))
    np.testing.assert_allclose(model.precision, hessian, atol=1e-8)
    np.testing.assert_allclose(model.predict(new).sd ** 2, variance)


def test_it_learns_a_curve_that_ridge_cannot_with_honest_intervals(model):
    seen, response = curved(200, 0)
    new, truth = curved(3000, 1)
    mean, sd = model.predict(new)
    straight = fit_ridge(seen.features, response).predict(new).mean
    assert np.std(mean - truth) < 0.5 * np.std(straight - truth)
    assert 0.92 < np.mean(np.abs(mean - truth) < 1.96 * sd) < 0.98


@pytest.mark.parametrize("shape", [(100, 4), (10, 40), (5, 0)])
def test_pure_noise_is_not_learnt(shape):
    rng = np.random.default_rng(3)
    model = fit_perceptron(rng.normal(size=shape), rng.normal(size=shape[0]), rng=rng)
    mean, sd = model.predict(Inputs(rng.normal(size=(500, shape[1])), np.zeros((500, 2))))
    assert mean.std() < 0.5
    assert sd.min() > 0.4
