import itertools

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from plotscout.core.designs.fisher import MAX_PLACES, check_size, criterion, fisher_design
from plotscout.core.designs.fisher_information import Locations, Process
from plotscout.core.designs.spacing import Spacing
from plotscout.core.errors import Cancelled, PlotScoutError
from plotscout.core.progress import Progress

SECTION_5_2 = [Process("matern52", np.array([np.log(0.5), np.log(0.7), 0.1, -10]))]


def line(count):
    x = np.linspace(0, 1, count)
    return Locations(np.column_stack([x, 0 * x]), np.column_stack([np.ones(count), x]))


def pixels(side):
    xy = np.stack(np.meshgrid(np.arange(side), np.arange(side)), axis=-1).reshape(-1, 2)
    return Locations(xy.astype(float), np.ones((len(xy), 1)))


def local(length):
    return [Process("exponential", np.log([length, 1, 0.3]))]


def published_score(sites):
    """log|F| in λ and σ² themselves, not their logs."""
    return criterion(line(29)[sites], SECTION_5_2) - 2 * np.log(0.5 * 0.7)


def test_the_nine_of_29_problem():
    rng = np.random.default_rng(0)
    greedy = fisher_design(line(29), 9, SECTION_5_2, rng=rng, start=np.array([0, 14, 28]), passes=0)
    assert published_score(np.linspace(0, 28, 9).round().astype(int)) == pytest.approx(2.35, 0.01)
    assert published_score(greedy) == pytest.approx(3.38, abs=0.01)
    assert published_score(fisher_design(line(29), 9, SECTION_5_2, rng=rng)) >= 4.2


def test_a_bayesian_design_beside_existing_plots_is_the_best_of_all():
    rng = np.random.default_rng(1)
    draws = [Process("matern32", rng.normal([-1.5, 0, -2, 0], 0.7)) for _ in range(3)]
    candidates, existing = line(12), line(101)[[5, 37, 80]]
    best = max(
        criterion(existing + candidates[list(sites)], draws)
        for sites in itertools.combinations(range(12), 3)
    )
    sites = fisher_design(candidates, 3, draws, rng=rng, existing=existing)
    assert criterion(existing + candidates[sites], draws) == pytest.approx(best)


def test_a_large_frame_yields_the_close_pairs_that_a_short_range_needs():
    rng, candidates = np.random.default_rng(2), pixels(400)
    sites = fisher_design(candidates, 20, local(2), rng=rng)
    found = criterion(candidates[sites], local(2))
    assert pdist(candidates.xy[sites]).min() == 1
    # A frame that can be scored whole offers the same local patterns.
    small = pixels(30)
    assert found >= criterion(small[fisher_design(small, 20, local(2), rng=rng)], local(2)) - 0.1


def test_spacing_holds_and_reserves_leave_the_sites_alone():
    candidates = pixels(60)
    spacing = Spacing(candidates.xy[:, None], 4)
    alone, backed = (
        fisher_design(
            candidates, 15, local(6), rng=np.random.default_rng(3), spacing=spacing, reserves=extra
        )
        for extra in (0, 5)
    )
    assert len(backed) == 20
    assert backed[:15].tolist() == alone.tolist()
    assert pdist(candidates.xy[backed]).min() == 4


def test_fewer_sites_come_back_only_when_no_candidate_is_left():
    candidates = pixels(40)
    spacing = Spacing(candidates.xy[:, None], 15)
    sites = fisher_design(candidates, 30, local(10), rng=np.random.default_rng(4), spacing=spacing)
    ruled_out = np.concatenate([spacing.conflicts(site) for site in sites])
    assert len(sites) < 30
    assert len(np.unique(ruled_out)) == len(candidates)


@pytest.mark.parametrize("count", [1, 2, 9])
def test_any_count_up_to_the_whole_frame(count):
    sites = fisher_design(pixels(3), count, local(1), rng=np.random.default_rng(5))
    assert len(set(sites.tolist())) == count


def test_it_can_be_cancelled():
    class Stopped(Progress):
        def is_cancelled(self):
            return True

    with pytest.raises(Cancelled):
        fisher_design(pixels(9), 5, local(1), rng=np.random.default_rng(6), progress=Stopped())


@pytest.mark.parametrize(
    ("places", "draws", "message"),
    [(MAX_PLACES + 1, 1, "at most 1,500"), (1000, 500, "Lower DRAWS"), (10, 0, "DRAWS is 0")],
)
def test_limits_are_refused_at_once(places, draws, message):
    with pytest.raises(PlotScoutError, match=message):
        check_size(places, draws)
