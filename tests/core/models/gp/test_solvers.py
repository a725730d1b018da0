from dataclasses import replace

import numpy as np
import pytest
from fields import lattice, places, random_field, rmse

from plotscout.core.errors import PlotScoutError
from plotscout.core.models.gp import Cells, fit_cells, fit_plots
from plotscout.core.models.gp.solvers import Exact, Local
from plotscout.core.progress import UNWATCHED


@pytest.fixture(scope="module", params=[("exponential", 0.5), ("gaussian", 50)])
def exact(request):
    """The exact solver of 700 cells around a lake, with one covariate."""
    kernel, smoothness = request.param
    rng = np.random.default_rng(0)
    xy = lattice(32, 25, 10)
    xy = xy[np.argsort(np.hypot(*(xy - 120).T))[100:]]
    count, feature = rng.integers(1, 9, 700), rng.normal(size=(700, 1))
    value = rng.normal(random_field(rng, 50, smoothness)(xy) + feature[:, 0], count**-0.5)
    cells = Cells(places(xy, feature), value, count, sides=10 * np.eye(2))
    return fit_cells(cells, kernel=kernel).solver


@pytest.fixture(scope="module")
def local(exact):
    return Local(exact.model, exact.at, exact.coefficients)


def pixels(xy):
    feature = np.sin(xy[:, :1] / 90)
    return places(xy, feature), np.column_stack([np.ones(len(xy)), feature])


def textbook(solver, given, cross, prior):
    """Return the moments of values with covariances `cross` to all the observations."""
    model, at = solver.model, solver.at
    covariance = model.between(at, given, given) + np.diag(model.diagonal(at)[given])
    trend = model.trend[given] * np.exp(at.trend[model.trend_groups] / 2)
    weights = np.linalg.solve(covariance + trend @ trend.T, cross[:, given].T).T
    return weights @ model.target[given], prior - (weights * cross[:, given]).sum(axis=1)


def test_tiles_stay_close_to_the_textbook_inside_and_far_outside(exact, local):
    xy = np.vstack([lattice(40, 30, 10.3) - 40, lattice(9, 9, 3000) - 13_000])
    inputs, trend = pixels(xy)
    model, at, every = exact.model, exact.at, np.arange(700)
    weighted = trend * np.exp(at.trend[model.trend_groups])
    cross = model.towards(at, inputs, every) + weighted @ model.trend.T
    prior = np.exp(at.variance) + (weighted * trend).sum(axis=1)
    expected, field_sd = textbook(exact, every, cross, prior), np.exp(at.variance / 2)
    mean, variance = exact.predict(inputs, trend)
    assert np.abs(mean - expected[0]).max() < 0.01 * field_sd
    assert np.abs(np.sqrt(variance) - np.sqrt(expected[1])).max() < 0.01 * field_sd
    mean, variance = local.predict(inputs, trend)
    # Near observations screen off far ones less well in a smooth field.
    assert rmse(mean, expected[0]) < (0.05 if model.kernel == "exponential" else 0.1) * field_sd
    assert rmse(np.sqrt(variance), np.sqrt(expected[1])) < 0.02 * field_sd


def test_surfaces_have_no_steps_and_ignore_the_cut_into_blocks(exact, local):
    along = np.linspace(-30, 330, 6000)
    inputs, trend = pixels(np.column_stack([along, 20 + 0.6 * along]))
    for solver in exact, local:
        whole = solver.predict(inputs, trend)
        assert np.abs(np.diff(whole, 2)).max() < 5e-4
        parts = np.array_split(np.random.default_rng(0).permutation(6000), 3)
        for rows in parts:
            np.testing.assert_allclose(
                solver.predict(inputs[rows], trend[rows]), whole[:, rows], atol=1e-9
            )


def test_held_out_values_equal_conditioning_on_the_rest(exact, local):
    model, at, every = exact.model, exact.at, np.arange(700)
    full = model.between(at, every, every) + np.diag(model.diagonal(at))
    full += model.trend * np.exp(at.trend[model.trend_groups]) @ model.trend.T

    def without(rows):
        return textbook(exact, np.delete(every, rows), full[rows], full[rows, rows])

    left_out = exact.leave_one_out(UNWATCHED)
    np.testing.assert_allclose(left_out[:, [11]], without([11]), atol=1e-8)
    assert rmse(local.leave_one_out(UNWATCHED), left_out) < 0.03
    block = (model.support.xy // 40).sum(axis=1) % 3
    groups = [np.flatnonzero(block == label) for label in range(3)]
    held_out = exact.hold_out(groups, UNWATCHED)
    np.testing.assert_allclose(held_out[:, groups[1]], without(groups[1]), atol=1e-8)
    assert rmse(local.hold_out(groups, UNWATCHED), held_out) < 0.04


def test_vecchias_covariance_is_positive_and_agrees_with_its_variance(exact, local):
    inputs, trend = pixels(lattice(12, 10, 25.0))
    covariance = local.covariance(inputs, trend, inputs, trend)
    assert np.linalg.eigvalsh(covariance).min() > -1e-5
    np.testing.assert_allclose(np.diag(covariance), local.predict(inputs, trend)[1], rtol=1e-6)
    expected = exact.covariance(inputs[:7], trend[:7], inputs, trend)
    np.testing.assert_allclose(covariance[:7], expected, atol=0.02)


def test_singular_covariance_is_mended(exact):
    model = replace(exact.model, unit=np.zeros(700), sampling=np.zeros(700))
    solver = Exact(model, exact.at._replace(length=20.0, nugget=-80.0))
    assert np.isfinite(solver.leave_one_out(UNWATCHED)).all()


def test_vecchia_is_within_two_percent_of_exact_on_3000_points(data):
    table = np.loadtxt(data / "bonanza-creek" / "points.csv", delimiter=",", skiprows=1)
    table = np.random.default_rng(0).permutation(table)[:6000]
    old, new = places(table[:3000, :2]), places(table[3000:, :2])
    fits = [fit_plots(old, table[:3000, 2], solver=solver) for solver in ("exact", "vecchia")]
    exact, vecchia = (rmse(fit.predict(new).mean, table[3000:, 2]) for fit in fits)
    assert vecchia <= 1.02 * exact < 0.9 * table[:, 2].std()


def test_solver_follows_the_size():
    rng = np.random.default_rng(0)
    inputs, response = places(rng.random((6001, 2))), rng.normal(size=6001)
    assert fit_plots(inputs[:50], response[:50]).summary.solver == "exact"
    assert fit_plots(inputs[:3001], response[:3001]).summary.solver == "vecchia"
    with pytest.raises(PlotScoutError, match="6,001 plots"):
        fit_plots(inputs, response, solver="exact")
