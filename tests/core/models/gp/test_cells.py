import pickle
from dataclasses import replace

import numpy as np
import pytest
from fields import coverage, lattice, places, random_field, rmse, summarise
from scipy import special
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

from plotscout.core.errors import Cancelled, PlotScoutError
from plotscout.core.models.gp import Cells, fit_cells
from plotscout.core.options import KERNELS, LIKELIHOODS
from plotscout.core.progress import Progress

PUBLISHED = {"support": "point", "refinement": "none"}
# Each gives observations, and their expectation, from the latent field.
OBSERVE = {
    "gaussian": lambda rng, f: (rng.normal(f, 0.7), f),
    "laplace": lambda rng, f: (rng.laplace(f, 0.5), f),
    "poisson": lambda rng, f: (rng.poisson(np.exp(f)).astype(float), np.exp(f)),
    "gamma": lambda rng, f: (rng.gamma(2, np.exp(f) / 2), np.exp(f)),
    "bernoulli": lambda rng, f: (1.0 * (rng.normal(size=len(f)) < f), special.ndtr(f)),
}


def survey(likelihood, count=1500, length=300, seed=0):
    """Return the places, observations and expectations of a survey of a square kilometre."""
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, 1000, (count, 2))
    return xy, *OBSERVE[likelihood](rng, 0.8 * random_field(rng, length)(xy))


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize(("kernel", "nu"), list(zip(KERNELS, (0.5, 1.5, 2.5, np.inf))))
@pytest.mark.parametrize("likelihood", ["gaussian", "poisson"])
def test_published_method_matches_scikit_learn(kernel, nu, likelihood):
    xy, values, _ = survey(likelihood)
    cells = replace(summarise(xy, values + 1, 125)[0], variance=None)
    process = fit_cells(cells, likelihood=likelihood, kernel=kernel, **PUBLISHED)
    fitted, new = process.summary, xy[:50]
    link, back = (np.log, np.exp) if likelihood == "poisson" else (np.positive, np.positive)
    noise = 1 / cells.value if likelihood == "poisson" else fitted.dispersion
    level = link(values.mean() + 1)
    prior = ConstantKernel(fitted.field_sd**2) * Matern(fitted.length, nu=nu)
    prior += WhiteKernel(fitted.nugget_sd**2, (1e-12, 10))
    fixed, free = (
        GaussianProcessRegressor(prior, alpha=noise / cells.count, optimizer=optimiser).fit(
            cells.inputs.xy, link(cells.value) - level
        )
        for optimiser in (None, "fmin_l_bfgs_b")
    )
    assert fitted.log_likelihood == pytest.approx(fixed.log_marginal_likelihood_value_)
    assert fitted.log_likelihood > free.log_marginal_likelihood_value_ - 0.01
    mean, covariance = fixed.predict(new, return_cov=True)
    np.testing.assert_allclose(process.predict(places(new)).mean, back(mean + level), rtol=1e-8)
    if likelihood == "gaussian":
        found = process.covariance(places(new), places(new)) + np.diag(process.noise(places(new)))
        np.testing.assert_allclose(found, covariance + noise * np.eye(50), atol=1e-9)
        np.testing.assert_allclose(process.predict(places(new)).sd ** 2, np.diag(found))


def test_with_variances_the_likelihood_is_that_of_the_raw_values_moved_to_the_centres():
    xy, values, _ = survey("gaussian", 300)
    cells, cell = summarise(xy, values, 125)
    fitted = fit_cells(cells, **PUBLISHED).summary
    prior = fitted.field_sd**2 * Matern(fitted.length, nu=0.5)(cells.inputs.xy)
    prior += fitted.nugget_sd**2 * np.eye(len(prior))
    raw = prior[np.ix_(cell, cell)] + fitted.dispersion * np.eye(300)
    centred = values - values.mean()
    misfit = centred @ np.linalg.solve(raw, centred) + np.linalg.slogdet(2 * np.pi * raw)[1]
    assert fitted.log_likelihood == pytest.approx(-misfit / 2)


@pytest.mark.parametrize("likelihood", LIKELIHOODS)
def test_default_recovers_the_field_with_honest_bounds(likelihood):
    xy, values, expected = survey(likelihood, 4000)
    statistic = np.median if likelihood == "laplace" else np.mean
    cells, _ = summarise(xy[:2000], values[:2000], 80, statistic)
    process = fit_cells(cells, likelihood=likelihood)
    forecast = process.forecast(places(xy[2000:]))
    assert rmse(forecast.mean, expected[2000:]) < 0.65 * expected.std()
    assert forecast.mean.mean() == pytest.approx(expected.mean(), abs=0.07 * expected.std())
    assert np.mean(((forecast.mean - values[2000:]) / forecast.sd) ** 2) == pytest.approx(1, 0.15)
    most = 1 if likelihood in ("poisson", "bernoulli") else 0.97
    assert 0.93 <= coverage(forecast, values[2000:]) <= most
    assert coverage(process.leave_one_out(), cells.value) >= 0.9
    some = places(xy[:9])
    parts = np.diag(process.covariance(some, some)) + process.noise(some)
    np.testing.assert_allclose(
        parts, pickle.loads(pickle.dumps(process)).predict(some).sd ** 2, 1e-5
    )


def test_cell_support_separates_the_noise_from_the_field_inside_cells():
    xy, values, expected = survey("gaussian", 5000, length=150)
    cells, _ = summarise(xy, values, 125)
    cell, point = fit_cells(cells), fit_cells(cells, support="point")
    assert cell.summary.noise_sd == pytest.approx(0.7, abs=0.05)
    assert point.summary.noise_sd > 0.8
    errors = [rmse(fit.predict(places(xy)).mean, expected) for fit in (cell, point)]
    assert errors[0] < errors[1]


def test_polygons_give_the_grids_answer():
    xy, values, _ = survey("gaussian")
    grid, _ = summarise(xy, values, 125)
    points = grid.inputs.xy[:, None] + lattice(4, 4, 125 / 4) - 62.5
    polygons = replace(grid, sides=None, points=points)
    a, b = (fit_cells(cells).predict(places(xy)) for cells in (grid, polygons))
    np.testing.assert_allclose(a, b, atol=0.02)


def test_covariates_sharpen_the_surface_below_the_cell_size():
    xy, values, expected = survey("gaussian", 3000)
    feature = random_field(np.random.default_rng(5), 60)(xy)
    values, expected = values + 2 * feature, expected + 2 * feature
    cells, cell = summarise(xy, values, 100)
    means = np.bincount(cell, feature) / cells.count
    scatter = np.array([[np.var(feature - means[cell])]])
    process = fit_cells(
        replace(cells, inputs=places(cells.inputs.xy, means[:, None]), scatter=scatter)
    )
    forecast = process.forecast(places(xy, feature[:, None]))
    assert process.summary.coefficients == pytest.approx([2], abs=0.15)
    assert rmse(forecast.mean, expected) < 0.5
    assert 0.92 <= coverage(forecast, values) <= 0.975


@pytest.mark.parametrize(("power", "dispersion"), [(1, 4.0), (1.5, 0.5), (2.5, 0.02)])
def test_dispersion_of_a_power_variance_function_is_recovered(power, dispersion):
    xy, _, field = survey("gaussian", 4000, length=2000)
    mean = 30 * np.exp(field)
    scale = dispersion * mean ** (power - 1)
    values = np.rint(np.random.default_rng(1).gamma(mean / scale, scale))
    process = fit_cells(summarise(xy, values, 100)[0], likelihood="poisson", power=power)
    assert process.summary.dispersion == pytest.approx(dispersion, rel=0.2)
    assert 0.92 <= coverage(process.forecast(places(xy)), values) <= 0.98


def test_one_wild_observation_raises_no_hill():
    xy, values, expected = survey("gaussian")
    values[0] = 200
    surface = fit_cells(summarise(xy, values, 100)[0]).predict(places(xy)).mean
    assert np.abs(surface - expected).max() < 3


def test_bounds_follow_noise_that_grows_with_the_mean():
    xy, _, field = survey("gaussian", 4000, length=1000)
    mean = 100 * np.exp(field)
    values = np.random.default_rng(1).normal(mean, 0.25 * mean)
    forecast = fit_cells(summarise(xy, values, 80)[0]).forecast(places(xy))
    inside = ((forecast.lower <= values) & (values <= forecast.upper))[np.argsort(mean)]
    assert all(0.9 <= third.mean() <= 0.98 for third in np.array_split(inside, 3))


def test_refinement_keeps_the_total_of_sparse_counts(data):
    table = np.genfromtxt(data / "bci-trees" / "quadrats_20m.csv", delimiter=",", names=True)
    table = table[table["x"] < 300]
    xy, hectares = np.column_stack([table["x"], table["y"]]), np.full(len(table), 0.04)
    density = table["count"] / hectares
    cells = Cells(places(xy), density, hectares, sides=20 * np.eye(2), census=True)
    process = fit_cells(cells, likelihood="poisson")
    surface = process.predict(places(lattice(30, 50, 10))).mean
    assert surface.mean() == pytest.approx(density.mean(), rel=0.04)
    assert coverage(process.leave_one_out(), density) >= 0.95


@pytest.mark.parametrize(
    ("output", "most"), [("MedValue", 0.745), ("MedInc", 0.91), ("HouseAge", 0.85)]
)
def test_california_housing(data, output, most):
    path = data / "california-housing" / "california_housing.csv"
    rows = np.random.default_rng(0).permutation(np.genfromtxt(path, delimiter=",", names=True))
    xy = np.column_stack([rows["Longitude"] + 124.35, rows["Latitude"] - 32.54]) + 1e-9
    process = fit_cells(summarise(xy[:10_000], rows[output][:10_000], 0.4)[0])
    forecast, truth = process.forecast(places(xy[10_000:])), rows[output][10_000:]
    assert rmse(forecast.mean, truth) / truth.std() <= most
    assert 0.92 <= coverage(forecast, truth) <= 0.97


AWKWARD = {
    "one cell not zero": lambda rng, xy: (xy, 1.0 * (np.arange(len(xy)) == 7)),
    "pure noise": lambda rng, xy: (xy, rng.random(len(xy))),
    "no noise": lambda rng, xy: (xy, xy[:, 0] / 100),
    "two halves": lambda rng, xy: (xy, 1.0 * (xy[:, 0] > 40)),
    "one place": lambda rng, xy: (0 * xy, rng.random(len(xy))),
    "three cells": lambda rng, xy: (xy[:3], np.array([0, 0, 1.0])),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("likelihood", LIKELIHOODS)
@pytest.mark.parametrize("case", AWKWARD)
@pytest.mark.parametrize(("kernel", "solver"), [("gaussian", "exact"), ("exponential", "vecchia")])
def test_awkward_cells_give_finite_answers(likelihood, case, kernel, solver):
    xy, value = AWKWARD[case](np.random.default_rng(0), lattice(9, 8, 10))
    cells = Cells(places(xy), value, np.full(len(xy), 4), 0 * value, sides=10 * np.eye(2))
    process = fit_cells(cells, likelihood=likelihood, kernel=kernel, solver=solver)
    forecast = process.forecast(places(lattice(6, 6, 17)))
    assert np.isfinite([*forecast]).all() and np.isfinite(process.leave_one_out()).all()
    assert (forecast.lower <= forecast.upper).all()
    assert np.abs(forecast.mean).max() < 10


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"value": np.zeros(4)}, {"likelihood": "poisson"}, "All 4 cells have the value 0"),
        ({"value": np.arange(-1.0, 3)}, {"likelihood": "poisson"}, "such as -1"),
        ({}, {"likelihood": "bernoulli"}, "not percentages"),
        ({"value": np.array([1, 2, np.nan, 3])}, {}, "1 of the cells lack"),
        ({"count": np.arange(4)}, {}, "count of 0 or less"),
        ({"variance": -np.ones(4)}, {}, "variance is -1"),
        ({"sides": None}, {}, "have no shape"),
        ({"value": np.ones(2)}, {}, "There are 2 cells"),
        ({}, {"dispersion": 0}, "DISPERSION is 0"),
    ],
)
def test_bad_cells_are_refused(changes, options, message):
    cells = Cells(places(lattice(2, 2, 1)), np.arange(4.0), np.ones(4), sides=np.eye(2))
    with pytest.raises(PlotScoutError, match=message):
        fit_cells(replace(cells, **changes), **options)


def test_progress_only_rises_and_can_cancel():
    class Watcher(Progress):
        def __init__(self, patience):
            self.patience, self.shown = patience, []

        def show(self, fraction):
            self.shown.append(fraction)

        def is_cancelled(self):
            return len(self.shown) > self.patience

    cells, watcher = summarise(*survey("poisson")[:2], 125)[0], Watcher(np.inf)
    fit_cells(cells, likelihood="poisson", solver="vecchia", progress=watcher)
    assert watcher.shown == sorted(watcher.shown) and 0 < watcher.shown[-1] <= 1
    with pytest.raises(Cancelled):
        fit_cells(cells, progress=Watcher(3))
