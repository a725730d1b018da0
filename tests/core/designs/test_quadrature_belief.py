import numpy as np
import pytest
from scipy.spatial.distance import cdist

from plotscout.core.designs.quadrature_belief import Sites, informed_belief, vague_belief
from plotscout.core.models.gp import fit_plots
from plotscout.core.models.posterior import Inputs


def literal(belief, a, b):
    total = (a @ belief.trend) @ (b @ belief.trend).T
    for variance, axes in belief.terms:
        r = 3**0.5 * cdist(a @ axes, b @ axes)
        total += variance * (1 + r) * np.exp(-r)
    return total


def scattered(rng, count, bands):
    return np.hstack([rng.normal(size=(count, bands)), rng.uniform(-2e3, 2e3, (count, 2))])


@pytest.mark.parametrize("bands", [0, 3])
def test_a_cluster_is_the_mean_of_the_plots_that_it_has(bands):
    rng = np.random.default_rng(0)
    belief = vague_belief(scattered(rng, 300, bands), 30)
    places = scattered(rng, 24, bands).reshape(8, 3, -1)
    places[2, 0] = places[5, 1:] = np.nan
    own = [cluster[~np.isnan(cluster[:, -1])] for cluster in places]
    expected = np.array([[literal(belief, a, b).mean() for b in own] for a in own])
    sites = Sites(belief, places)
    np.testing.assert_allclose(sites.covariance(sites, slice(None)), expected, atol=1e-5)
    noise = belief.noise / np.array([len(each) for each in own])
    np.testing.assert_allclose(sites.variances(), np.diag(expected) + noise, atol=1e-5)
    weights = rng.normal(size=8)
    np.testing.assert_allclose(sites.covariance_with(sites, weights), expected @ weights, atol=1e-5)


def test_the_local_length_follows_the_plots_even_in_blocks_far_apart():
    places = scattered(np.random.default_rng(1), 2000, 0)
    places[::2, 0] += 5e5
    length = 1 / vague_belief(places, 200).terms[1].axes[0, 0]
    assert length == pytest.approx(400, rel=0.2)


def test_a_fit_makes_the_band_that_matters_count_most():
    rng = np.random.default_rng(2)
    places = scattered(rng, 150, 4)
    response = np.sin(2 * places[:, 0]) + 0.1 * rng.normal(size=150)
    fit = fit_plots(Inputs(places[:, :4], places[:, 4:]), response).summary
    belief = informed_belief(places, 150, fit)
    steps = np.eye(6)[:4]
    likeness = literal(belief, np.zeros((1, 6)), steps)[0]
    assert likeness[0] < likeness[1:].min() - 0.1
