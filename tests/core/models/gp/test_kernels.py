import numpy as np
import pytest
from sklearn.gaussian_process.kernels import Matern

from plotscout.core.errors import PlotScoutError
from plotscout.core.models.gp.kernels import correlation, correlation_and_slope
from plotscout.core.options import KERNELS


@pytest.mark.parametrize(("kernel", "nu"), list(zip(KERNELS, (0.5, 1.5, 2.5, np.inf))))
def test_values_and_slopes_match_scikit_learn(kernel, nu):
    x = np.linspace(0, 9, 30)[:, None]
    expected, gradient = Matern(1.7, nu=nu)(x, eval_gradient=True)
    scaled = np.abs(x - x.T) / 1.7
    value, slope = correlation_and_slope(kernel, scaled)
    np.testing.assert_allclose([value, correlation(kernel, scaled)], [expected] * 2, atol=1e-12)
    np.testing.assert_allclose(slope, gradient[..., 0], atol=1e-12)


@pytest.mark.parametrize("kernel", KERNELS)
def test_vanishes_far_away_and_keeps_single_precision(kernel):
    value, slope = correlation_and_slope(kernel, np.array([1e10], dtype=np.float32))
    assert value < 1e-12 and slope < 1e-12
    assert value.dtype == slope.dtype == np.float32


def test_unknown_kernel_is_refused():
    with pytest.raises(PlotScoutError, match="KERNEL is 'spherical'"):
        correlation("spherical", np.ones(1))
