import numpy as np
import pytest
from scipy import stats

from plotscout.core.designs.lpm import inclusion_probabilities, local_pivotal
from plotscout.core.designs.srs import random_sample
from plotscout.core.inference.estimators import Domain, HorvitzThompson, Regression
from plotscout.core.inference.model_based import ModelBased
from plotscout.core.inference.weighting import Records, Sample
from plotscout.core.models.fitting import fit_model
from plotscout.core.models.posterior import Inputs


def forest(units=900, seed=0):
    rng = np.random.default_rng(seed)
    inputs = Inputs(rng.normal(size=(units, 2)), rng.uniform(0, 3000, (units, 2)))
    trend = 100 + 20 * inputs.features[:, 0] + 8 * np.sin(inputs.xy[:, 0] / 500)
    return inputs, trend + 10 * rng.normal(size=units)


def sample_of(inputs, chances, spread=False, clusters=None):
    same, every = np.zeros(len(inputs), int), np.ones(len(inputs), bool)
    clusters = np.arange(len(inputs)) if clusters is None else clusters
    given = same, same, clusters, 1 / chances, chances, ~every, every, every & spread
    return Sample(Records(*given, inputs.features), None)


def domain(inputs, plots, inside=None):
    inside = np.ones(len(inputs), bool) if inside is None else inside
    return Domain(
        inside[plots], inputs[inside], np.full(inside.sum(), 1 / inside.sum()), inside.sum()
    )


def assert_calibrated(figures, truth):
    values, errors = np.array([(each.value, each.se) for each in figures]).T
    assert abs(values.mean() - truth) < 3.5 * values.std() / len(values) ** 0.5
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(values.std(), rel=0.17)
    assert (
        0.91
        <= np.mean([each.interval[0] <= truth <= each.interval[1] for each in figures])
        <= 0.985
    )


def test_a_simple_random_sample_gets_the_textbook_interval():
    inputs, truth = forest()
    plots = np.arange(25)
    found = HorvitzThompson(sample_of(inputs[plots], np.full(25, 1e-12)), truth[plots])
    estimate = found.estimate(domain(inputs, plots))
    expected = stats.t.interval(0.95, 24, truth[:25].mean(), stats.sem(truth[:25]))
    assert estimate.mean.interval == pytest.approx(expected)
    assert estimate.variance.value == pytest.approx(truth[:25].var(ddof=1))


@pytest.mark.parametrize("spread", [False, True])
def test_unequal_probabilities_give_honest_errors_for_the_area_and_a_domain(spread):
    (inputs, truth), rng = forest(500), np.random.default_rng(1)
    chances = inclusion_probabilities(np.exp(0.4 * inputs.features[:, 0]), 70)
    west, found = inputs.xy[:, 0] < 1500, []
    for _ in range(300):
        plots = (
            local_pivotal(inputs.features, chances, rng) if spread else random_sample(chances, rng)
        )
        sample = sample_of(inputs[plots], chances[plots], spread)
        plain = HorvitzThompson(sample, truth[plots])
        assisted = Regression(sample, inputs.features[plots], truth[plots], np.arange(70))
        area, part = domain(inputs, plots), domain(inputs, plots, west)
        means = plain.estimate(area).mean, assisted.estimate(area).mean
        found.append([*means, assisted.estimate(part).mean, plain.total(part)])
    truths = truth.mean(), truth.mean(), truth[west].mean(), truth[west].sum()
    for figures, wanted in zip(zip(*found), truths):
        assert_calibrated(figures, wanted)


def test_the_population_variance_has_honest_errors_under_a_spread_design():
    (inputs, truth), rng = forest(500), np.random.default_rng(6)
    chances, found = np.full(500, 80 / 500), []
    for _ in range(250):
        plots = local_pivotal(inputs.features, chances, rng)
        estimator = HorvitzThompson(sample_of(inputs[plots], chances[plots], True), truth[plots])
        found.append(estimator.estimate(domain(inputs, plots)).variance)
    assert_calibrated(found, truth.var())


def test_alike_plots_in_clusters_widen_the_errors_as_they_should():
    (inputs, truth), rng = forest(3000), np.random.default_rng(2)
    truth += np.repeat(15 * rng.normal(size=600), 5)
    clusters, found = np.repeat(np.arange(30), 5), []
    for _ in range(250):
        plots = (5 * rng.choice(600, 30, replace=False)[:, None] + np.arange(5)).ravel()
        own, response = inputs[plots], truth[plots]
        sample = sample_of(own, np.full(150, 0.05), clusters=clusters)
        estimators = (
            HorvitzThompson(sample, response),
            Regression(sample, own.features, response, clusters),
            ModelBased(fit_model("ridge", own, response, rng=rng), own, response, clusters, rng),
        )
        found.append([each.estimate(domain(inputs, plots)).mean for each in estimators])
    for figures in zip(*found):
        assert_calibrated(figures, truth.mean())


def test_domains_with_one_plot_or_none_have_no_error_or_no_estimate():
    inputs, truth = forest()
    plots = np.arange(20)
    estimator = HorvitzThompson(sample_of(inputs[plots], np.full(20, 0.1)), truth[plots])
    one = estimator.estimate(domain(inputs, plots, np.arange(900) >= 19)).mean
    assert one.value == truth[19]
    assert np.isnan(one.se)
    assert np.isnan(estimator.estimate(domain(inputs, plots, np.arange(900) >= 20)).mean.value)
