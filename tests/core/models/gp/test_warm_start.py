import numpy as np

from plotscout.core.models.gp import fit_plots
from plotscout.core.models.posterior import Inputs
from plotscout.core.progress import Progress


class Steps(Progress):
    count = 0

    def update(self, fraction):
        self.count += 1


def test_a_warm_start_reaches_the_same_fit_in_far_fewer_steps():
    rng = np.random.default_rng(0)
    inputs = Inputs(rng.normal(size=(100, 3)), rng.uniform(0, 1000, (100, 2)))
    response = np.sin(2 * inputs.features[:, 0]) + inputs.xy[:, 0] / 500 + rng.normal(0, 0.3, 100)
    start, slow, quick = fit_plots(inputs, response).start, Steps(), Steps()
    cold = fit_plots(inputs[10:], response[10:], progress=slow)
    warm = fit_plots(inputs[10:], response[10:], start=start, progress=quick)
    np.testing.assert_allclose(warm.predict(inputs[:10]), cold.predict(inputs[:10]), atol=0.01)
    assert quick.count < slow.count / 2
