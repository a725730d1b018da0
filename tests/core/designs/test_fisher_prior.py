import numpy as np
import pytest
from scipy.stats import multivariate_normal

from plotscout.core.designs.fisher_information import Locations, Process
from plotscout.core.designs.fisher_prior import OrthonormalBasis, log_likelihood, stated_prior
from plotscout.core.options import NOISES


def scattered(count, noise, rng):
    xy = rng.random((count, 2))
    return Locations(xy, OrthonormalBasis.over(noise, xy)(xy))


def test_the_likelihood_and_its_gradient_match_scipy():
    rng = np.random.default_rng(0)
    plots, values, theta = scattered(20, "linear", rng), rng.normal(size=20), rng.normal(size=5)

    def density(at):
        return multivariate_normal(cov=Process("matern32", at).covariance(plots)).logpdf(values)

    value, gradient = log_likelihood(Process("matern32", theta), plots, values)
    slopes = [(density(theta + step) - density(theta - step)) / 2e-5 for step in 1e-5 * np.eye(5)]
    assert value - 10 * np.log(2 * np.pi) == pytest.approx(density(theta))
    assert gradient == pytest.approx(slopes, abs=1e-6)


@pytest.mark.parametrize("noise", NOISES)
def test_draws_follow_what_was_stated(noise):
    rng = np.random.default_rng(1)
    h = scattered(500, noise, rng).h
    prior = stated_prior("exponential", h, (50, 800), 0.2, 3)
    thetas = np.array([draw.theta for draw in prior.draws(2000, rng)])
    ratios = np.exp(thetas[:, 2:] @ h.mean(axis=0) - thetas[:, 1])
    assert np.exp(np.quantile(thetas[:, 0], [0.025, 0.975])) == pytest.approx([50, 800], rel=0.02)
    assert np.quantile(ratios, [0.025, 0.975]) == pytest.approx([0.25 / 3, 0.25 * 3], rel=0.1)
    assert prior.ranges(h)["length"] == pytest.approx([50, 200, 800])
    assert prior.draws(1, rng)[0].theta == pytest.approx(prior.mean)


def test_a_transect_has_one_direction_for_the_noise_to_vary_in():
    xy = np.linspace([0, 0], [1, 2], 30)
    assert OrthonormalBasis.over("linear", xy)(xy).shape == (30, 2)


def test_the_posterior_covers_the_truth_and_is_narrower_than_the_prior():
    rng = np.random.default_rng(2)
    plots = scattered(100, "linear", rng)
    prior = stated_prior("exponential", plots.h, (0.03, 0.5), None, 3)
    scores = []
    for truth in prior.draws(30, rng):
        values = np.linalg.cholesky(truth.covariance(plots)) @ rng.standard_normal(len(plots))
        posterior = prior.given(plots, values)
        assert (np.diag(posterior.covariance) < np.diag(prior.covariance)).all()
        scores.append((posterior.mean - truth.theta) / np.sqrt(np.diag(posterior.covariance)))
    # The approximation is normal and the posterior skewed, so 95% intervals cover a little less.
    assert np.mean(np.abs(scores) < 1.96) > 0.85
