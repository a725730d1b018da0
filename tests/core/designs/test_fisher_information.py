import numpy as np
import pytest

from plotscout.core.designs.fisher_information import (
    Information,
    Locations,
    Process,
    log_determinant,
)
from plotscout.core.options import KERNELS


def scattered(count, rng):
    xy = rng.random((count, 2))
    return Locations(xy, np.column_stack([np.ones(count), xy]))


def equation_1(process, sites):
    """½ tr(Σ⁻¹ ∂Σ Σ⁻¹ ∂Σ), with the derivatives by central differences."""

    def covariance(shift):
        return Process(process.kernel, process.theta + shift).covariance(sites)

    inverse = np.linalg.inv(covariance(0))
    steps = 1e-5 * np.eye(len(process.theta))
    parts = [inverse @ (covariance(step) - covariance(-step)) / 2e-5 for step in steps]
    return np.array([[np.trace(a @ b) / 2 for a in parts] for b in parts])


THETA = np.array([np.log(0.3), np.log(1.5), -2.0, 1.0, -1.5])


@pytest.mark.parametrize("kernel", KERNELS)
def test_information_is_equation_1(kernel):
    process, sites = Process(kernel, THETA), scattered(25, np.random.default_rng(0))
    assert process.information(sites) == pytest.approx(equation_1(process, sites), rel=1e-6)


@pytest.mark.parametrize("kernel", KERNELS)
def test_scores_stay_exact_as_sites_come_and_go(kernel):
    rng = np.random.default_rng(1)
    process, plots, candidates = Process(kernel, THETA), scattered(7, rng), scattered(30, rng)
    state, sites = Information(process, plots, candidates, 15), list(range(8))
    for position, site in enumerate(sites):
        state.add(7 + position, site)
    for position in rng.integers(8, size=200):
        state.remove(7 + position)
        sites[position] = rng.integers(30)  # repeats too, as replicates
        state.add(7 + position, sites[position])
    state.remove(7 + 2)
    del sites[2]

    direct = [equation_1(process, plots + candidates[[*sites, extra]]) for extra in range(30)]
    assert state.scores() == pytest.approx(np.linalg.slogdet(direct)[1], abs=1e-5)
    assert state.matrix == pytest.approx(equation_1(process, plots + candidates[sites]), rel=1e-6)


def test_a_design_can_grow_from_nothing():
    process, candidates = Process("matern32", THETA), scattered(9, np.random.default_rng(2))
    state = Information(process, candidates[:0], candidates, 9)
    for site in range(9):
        assert np.isfinite(state.scores()).all()
        state.add(site, site)
    assert state.matrix == pytest.approx(process.information(candidates), rel=1e-9)


def test_coincident_noise_free_sites_give_finite_information():
    sites = scattered(6, np.random.default_rng(3))
    process = Process("gaussian", np.array([1.0, 0.0, -60.0, 0.0, 0.0]))
    assert np.isfinite(log_determinant(process.information(sites + sites)))
