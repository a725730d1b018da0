import numpy as np
import pytest
from fields import lattice, places, random_field
from scipy import special, stats
from scipy.spatial.distance import cdist

from plotscout.core.models.gp import Cells, fit_cells
from plotscout.core.models.gp.likelihoods import likelihood_named
from plotscout.core.models.gp.refinement import refined_amounts, refined_counts


@pytest.mark.parametrize(("name", "total"), [("poisson", 0), ("poisson", 7), ("bernoulli", 3)])
def test_moments_match_numerical_integration(name, total):
    m, v, count = np.array([-0.5]), np.array([1.2]), 3
    f = np.linspace(-12, 12, 20_001)
    mass = stats.norm.pdf(f, m, np.sqrt(v))
    if name == "poisson":
        mass *= stats.poisson.pmf(total, count * np.exp(f))
    else:
        mass *= stats.binom.pmf(total, count, special.ndtr(f))
    mean = np.average(f, weights=mass)
    likelihood = likelihood_named(name, "moments", None)
    target, variance = refined_counts(likelihood, np.array([total / count]), count, m, v)
    assert m + (target - m) * v / (v + variance) == pytest.approx(mean, abs=1e-3)
    assert 1 / (1 / v + 1 / variance) == pytest.approx((f - mean) ** 2 @ mass / mass.sum(), 1e-2)


def test_laplace_refinement_reaches_the_mode_that_newtons_method_finds():
    rng = np.random.default_rng(0)
    xy = lattice(12, 12, 1)
    counts = rng.poisson(np.exp(random_field(rng, 4)(xy) - 0.3))
    cells = Cells(places(xy), counts, np.ones(len(xy)))
    process = fit_cells(cells, likelihood="poisson", support="point", refinement="laplace")
    fitted, level = process.summary, np.exp(process.solver.at.trend[0])
    smooth = fitted.field_sd**2 * np.exp(-cdist(xy, xy) / fitted.length) + level
    prior = smooth + fitted.nugget_sd**2 * np.eye(len(xy))
    f = np.zeros(len(xy))
    for _ in range(30):
        rate = fitted.mean * np.exp(f)
        weights = np.linalg.solve(prior + np.diag(1 / rate), f + counts / rate - 1)
        f = prior @ weights
    found = process.solver.predict(cells.inputs, np.ones((len(xy), 1)))[0]
    np.testing.assert_allclose(found, smooth @ weights, atol=0.01)


def test_logs_of_gamma_means_lose_their_bias():
    draws = np.random.default_rng(0).gamma(0.8, 1 / 0.8, 200_000)
    target, variance = refined_amounts(np.log(draws), 0.8)
    assert target.mean() == pytest.approx(0, abs=0.01)
    assert variance == pytest.approx(target.var(), rel=0.02)
