from dataclasses import replace

import numpy as np
import pytest
from fields import lattice
from scipy.stats import multivariate_normal

from plotscout.core.models.gp.evidence import Evidence
from plotscout.core.models.gp.model import Model, Parameters, Within
from plotscout.core.models.gp.supports import Grid, Points
from plotscout.core.models.gp.vecchia import one_block, vecchia_blocks
from plotscout.core.options import KERNELS


def everything(kernel, features):
    """Return a model with every term switched on, and parameters for it."""
    rng = np.random.default_rng(0)
    n = 130
    model = Model(
        kernel=kernel,
        support=Grid(lattice(13, 10, 1), np.eye(2)),
        target=rng.normal(size=n),
        unit=rng.random(n),
        sampling=rng.random(n),
        noise_basis=rng.normal(size=(n, 2)),
        trend=rng.normal(size=(n, 3)),
        trend_groups=np.array([0, 1, 1]),
        features=rng.normal(size=(n, features)),
        within=Within(3 * rng.random(n), rng.integers(0, 5, n), 1 + rng.random(n)),
        inflation=1 + rng.random(n),
    )
    at = Parameters(0.2, 0.9, -2, np.array([0.3, -0.2]), -rng.random(2), -1, rng.random(features))
    return model, at


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("exact", [True, False])
def test_gradient_matches_finite_differences(kernel, exact):
    model, at = everything(kernel, 3 if exact else 0)
    blocks = one_block(len(model)) if exact else vecchia_blocks(model.support.xy).thinned(72)
    evidence = Evidence(model.support, blocks)

    def value(step):
        return evidence(model, at.like(at.flat() + step)).value

    numeric = [(value(step) - value(-step)) / 2e-5 for step in 1e-5 * np.eye(len(at.flat()))]
    np.testing.assert_allclose(evidence(model, at).gradient.flat(), numeric, rtol=1e-5, atol=1e-6)


def test_exact_value_is_the_normal_density():
    model, at = everything("matern32", 2)
    model, every = replace(model, within=None), np.arange(len(model))
    covariance = model.between(at, every, every) + np.diag(model.diagonal(at))
    covariance += model.trend * np.exp(at.trend[model.trend_groups]) @ model.trend.T
    found = Evidence(model.support, one_block(len(model)))(model, at).value
    assert found == pytest.approx(multivariate_normal(cov=covariance).logpdf(model.target))


def test_vecchia_is_exact_for_a_markov_process():
    # On a line the exponential kernel is Markov, so both neighbours of a block say everything.
    model, at = everything("exponential", 0)
    line = Points(np.column_stack([np.arange(len(model)), np.zeros(len(model))]))
    model = replace(model, support=line, unit=0 * model.unit, within=None)
    at = at._replace(nugget=-30)
    exact = Evidence(line, one_block(len(model)))(model, at)
    approximate = Evidence(line, vecchia_blocks(line.xy))(model, at)
    assert approximate.value == pytest.approx(exact.value, abs=1e-3)
    np.testing.assert_allclose(approximate.coefficients.mean, exact.coefficients.mean, atol=1e-5)
