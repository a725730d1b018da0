import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

from plotscout.core.designs.lpm import local_pivotal
from plotscout.core.designs.quadrature import MAX_SITES, condense, quadrature_sites
from plotscout.core.designs.spacing import Spacing
from plotscout.core.errors import Cancelled, PlotScoutError
from plotscout.core.models.gp import fit_plots
from plotscout.core.models.posterior import Inputs
from plotscout.core.progress import Progress


def forest(count=600, bands=3, seed=0):
    rng = np.random.default_rng(seed)
    return Inputs(rng.normal(size=(count, bands)), rng.uniform(0, 3000, (count, 2)))


def choose(candidates, area, count, seed=0, **options):
    return quadrature_sites(candidates, area, count, np.random.default_rng(seed), **options)


def energy(sample, area):
    """Székely's energy distance: a measure of representativeness that the design does not use."""
    return 2 * cdist(sample, area).mean() - cdist(sample, sample).mean() - cdist(area, area).mean()


def test_sites_represent_the_area_better_than_the_pivotal_method():
    area, rng = forest(), np.random.default_rng(1)
    sites = choose(area, area, 40)
    spread = [local_pivotal(area.features, np.full(600, 40 / 600), rng) for _ in range(10)]
    assert len(set(sites)) == 40
    for space in area.features, area.xy:
        assert energy(space[sites], space) < min(energy(space[s], space) for s in spread)
    assert np.abs(area.features[sites].mean(axis=0) - area.features.mean(axis=0)).max() < 0.03


def test_the_first_sites_are_a_balanced_design_too():
    area = forest()
    first = area.features[choose(area, area, 60)[:20]]
    assert np.abs(first.mean(axis=0) - area.features.mean(axis=0)).max() < 0.12


def test_it_makes_up_for_ground_that_cannot_be_reached():
    area = forest(1500)
    reachable = area[
        np.random.default_rng(2).random(1500) < 0.5 + 0.4 * np.tanh(area.features[:, 0])
    ]
    assert reachable.features[:, 0].mean() > 0.35
    sites = reachable[choose(reachable, area, 50)]
    assert sites.features[:, 0].mean() == pytest.approx(area.features[:, 0].mean(), abs=0.08)


def test_the_mean_is_that_of_the_weighted_area():
    area = forest(5000)
    weights = np.where(area.features[:, 1] > 0, 4.0, 1.0)
    sites = area[choose(area, area, 50, area_weights=weights)]
    expected = np.average(area.features, axis=0, weights=weights)
    np.testing.assert_allclose(sites.features.mean(axis=0), expected, atol=0.03)


def test_new_sites_go_where_existing_plots_are_not():
    area = forest(bands=0)
    west = np.flatnonzero(area.xy[:, 0] < 1500)[:30]
    sites = area[choose(area, area, 30, existing=area[west])]
    assert (sites.xy[:, 0] > 1500).sum() >= 24


def test_a_fit_concentrates_on_the_band_that_matters():
    area = forest(800, bands=12)
    truth = np.sin(2 * area.features[:, 0]) + np.abs(area.features[:, 0])
    fit = fit_plots(area[:80], truth[:80]).summary

    def error(fit):
        picks = (80 + choose(area[80:], area, 30, s, existing=area[:80], fit=fit) for s in range(8))
        return np.mean([(np.r_[truth[:80], truth[p]].mean() - truth.mean()) ** 2 for p in picks])

    assert error(fit) < error(None) / 2


def test_spacing_holds_and_reserves_leave_the_sites_alone():
    area = forest()
    spacing = Spacing(area.xy[:, None], 250)
    sites = choose(area, area, 40, spacing=spacing)
    more = choose(area, area, 40, spacing=spacing, reserves=15)
    assert len(more) == 55
    assert more[:40].tolist() == sites.tolist()
    assert pdist(area.xy[more]).min() >= 250


def test_fewer_come_back_only_when_no_candidate_is_left():
    area = forest(30_000, bands=1)
    sites = choose(area, area, 20, spacing=Spacing(area.xy[:, None], 400), reserves=200)
    assert pdist(area.xy[sites]).min() >= 400
    assert cdist(area.xy, area.xy[sites]).min(axis=1).max() < 400
    assert sorted(choose(area[:7], area, 5, reserves=5)) == list(range(7))


def test_a_cluster_is_judged_by_its_own_plots():
    rng = np.random.default_rng(3)
    area = Inputs(rng.choice([-1.0, 1.0], (400, 1)), np.zeros((400, 2)))
    # All clusters have the area's mean, but only the first ten hold what grows there.
    features = np.zeros((60, 2, 1))
    features[:10] = [[-1.0], [1.0]]
    assert choose(Inputs(features, np.zeros((60, 2, 2))), area, 6).max() < 10


@pytest.mark.parametrize("units", [1, 2, 50])
def test_identical_places_and_tiny_areas_work(units):
    area = Inputs(np.zeros((units, 2)), np.zeros((units, 2)))
    assert len(choose(area, area, 1, existing=area)) == 1


def test_condensed_sums_are_unbiased_and_steadier_than_random_ones():
    area, rng = forest(4000, bands=2), np.random.default_rng(4)
    weights, values = rng.uniform(0.5, 2, 4000), area.features[:, 0]
    sums = []
    for _ in range(100):
        rows, shares = condense(area, weights / weights.sum(), 200, rng)
        assert shares.sum() == pytest.approx(1)
        sums.append(shares @ values[rows])
    assert np.mean(sums) == pytest.approx(np.average(values, weights=weights), abs=0.012)
    assert np.std(sums) < 0.7 / 200**0.5


def test_it_refuses_too_many_sites_and_can_be_cancelled():
    class Stopped(Progress):
        def is_cancelled(self):
            return True

    with pytest.raises(PlotScoutError, match="COUNT"):
        choose(forest(), forest(), MAX_SITES + 1)
    with pytest.raises(Cancelled):
        choose(forest(), forest(), 10, progress=Stopped())
