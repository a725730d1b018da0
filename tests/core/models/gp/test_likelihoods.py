import numpy as np
import pytest
from scipy import special

from plotscout.core.errors import PlotScoutError
from plotscout.core.models.gp.likelihoods import likelihood_named

DRAWS = 100_000
SUMMARIES = {
    "gaussian": lambda rng, f, phi, n: rng.normal(f, np.sqrt(phi / n)),
    "poisson": lambda rng, f, phi, n: rng.poisson(n * np.exp(f) / phi) * phi / n,
    "gamma": lambda rng, f, phi, n: rng.gamma(n / phi, np.exp(f) * phi / n),
    "bernoulli": lambda rng, f, phi, n: rng.binomial(n, special.ndtr(f)) / n,
    "laplace": lambda rng, f, phi, n: (
        f + np.median(rng.laplace(0, np.sqrt(phi / 2), (n, DRAWS)), axis=0)
    ),
}
CASES = [(-1.5, 0.5, 1.0, 1), (0.5, 0.05, 1.0, 1), (1, 0.4, 1.0, 9), (0.3, 0.1, 1.0, 40)]


@pytest.mark.parametrize("name", SUMMARIES)
@pytest.mark.parametrize("case", CASES)
def test_moments_and_bounds_match_simulation(name, case):
    rng = np.random.default_rng(0)
    m, v, phi, n = case
    draws = SUMMARIES[name](rng, rng.normal(m, np.sqrt(v), DRAWS), phi, n)
    likelihood = likelihood_named(name, "moments", None)
    arrays = [np.array([float(x)]) for x in case]
    assert likelihood.response(*arrays[:2])[0] == pytest.approx(draws.mean(), abs=0.02)
    assert likelihood.variance(*arrays) == pytest.approx(draws.var(), rel=0.05)
    lower, upper = likelihood.bounds(*arrays)
    # Each bound leaves 2.5% outside, and for counts one step inwards would leave more.
    assert max(np.mean(draws < lower), np.mean(draws > upper)) < 0.032
    assert min(np.mean(draws <= lower), np.mean(draws >= upper)) > 0.018


@pytest.mark.parametrize(
    ("name", "power"), [("poisson", None), ("gamma", 1.5), ("bernoulli", None)]
)
def test_derivatives_match_finite_differences_and_the_papers_variance(name, power):
    likelihood = likelihood_named(name, "moments", power)
    value, f = np.array([0.2, 0.9, 0.5]), np.array([-1.0, 0.3, 2.0])
    below, at, above = (np.array(likelihood.derivatives(value, f + h)) for h in (-1e-5, 0, 1e-5))
    np.testing.assert_allclose((above - below)[:2] / 2e-5, [at[1], -at[2]], rtol=1e-6)
    _, slope, curvature = likelihood.derivatives(value, likelihood.link(value))
    np.testing.assert_allclose(slope, 0, atol=1e-12)
    np.testing.assert_allclose(1 / curvature, likelihood.unit(value))


def test_power_needs_a_log_link():
    with pytest.raises(PlotScoutError, match="Choose poisson or gamma"):
        likelihood_named("gaussian", "moments", 1.5)
