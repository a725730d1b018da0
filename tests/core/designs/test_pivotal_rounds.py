"""The simulation's pivotal method against the real one."""

import numpy as np
import pytest

from plotscout.core.designs.lpm import inclusion_probabilities, local_pivotal
from plotscout.core.designs.pivotal_rounds import RepeatedPivotal


@pytest.mark.parametrize("width", [0, 1, 3])
def test_it_keeps_unequal_probabilities_also_among_tied_points(width):
    rng = np.random.default_rng(width)
    chances = inclusion_probabilities(np.r_[0, 99, rng.gamma(2, size=38)], 8)
    method = RepeatedPivotal(rng.integers(4, size=(40, width)).astype(float), 8, rng)
    found = np.array([method.draw(chances, rng) for _ in range(1_500)])
    shares = np.bincount(found.ravel(), minlength=40) / len(found)
    assert found.shape[1] == 8
    assert (np.abs(shares - chances) <= 4 * np.sqrt(chances * (1 - chances) / len(found))).all()


def test_its_means_vary_as_the_real_methods_do():
    rng = np.random.default_rng(0)
    points, chances = rng.normal(size=(3_000, 3)), np.full(3_000, 0.01)
    method = RepeatedPivotal(points, 30, rng)
    ours = [points[method.draw(chances, rng)].mean(axis=0) for _ in range(300)]
    real = [points[local_pivotal(points, chances, rng)].mean(axis=0) for _ in range(300)]
    assert np.var(ours) == pytest.approx(np.var(real), rel=0.2)
