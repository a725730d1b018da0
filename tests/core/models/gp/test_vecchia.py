import numpy as np
import pytest

from plotscout.core.models.gp.vecchia import vecchia_blocks


@pytest.mark.parametrize("count", [3, 64, 65, 88, 257, 1500])
@pytest.mark.parametrize("distinct", [1, 5, 1000])
def test_blocks_own_each_observation_once_and_are_given_only_earlier_ones(count, distinct):
    xy = np.random.default_rng(count).integers(0, distinct, (count, 2)).astype(float)
    seen = set()
    for members, own in zip(*vecchia_blocks(xy)):
        assert len(set(members)) == len(members)
        assert seen >= set(members[~own]) and seen.isdisjoint(members[own])
        seen.update(members[own])
    assert seen == set(range(count))
