import numpy as np
from scipy.optimize import rosen, rosen_der

from plotscout.core.models.gp.ascent import ascend


def climb(low, high):
    bounds = np.array(low, dtype=float), np.array(high, dtype=float)
    start = np.array([-1.2, 1.0])
    return ascend(lambda x: (-rosen(x), -rosen_der(x)), start, np.eye(2), bounds, 1e-12).position


def test_finds_the_end_of_rosenbrocks_valley():
    np.testing.assert_allclose(climb([-5, -5], [5, 5]), [1, 1], atol=1e-4)


def test_stops_at_a_bound_and_holds_a_fixed_coordinate():
    np.testing.assert_allclose(climb([-5, -5], [0.5, 5]), [0.5, 0.25], atol=1e-4)
    np.testing.assert_allclose(climb([2, -5], [2, 5]), [2, 4], atol=1e-4)
