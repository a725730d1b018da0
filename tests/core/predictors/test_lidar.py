import numpy as np
import pytest
from literal_predictors import plain_metrics

from plotscout.core.predictors.lidar import METRICS, POINT, ground_level, lidar_metrics


@pytest.mark.parametrize("seed", range(4))
def test_metrics_match_a_plain_computation_with_ties_and_thin_cells(seed):
    rng = np.random.default_rng(seed)
    points = np.zeros(600, POINT)
    points["cell"] = rng.geometric(0.15, 600).clip(max=39)
    points["height"] = rng.integers(-2, 20, 600) * 500
    points["intensity"] = rng.integers(0, 3, 600) * 30000
    points["first"], points["last"] = rng.random((2, 600)) < 0.6
    found = lidar_metrics(points, 41, 2.0)
    for cell in range(41):
        kinds = [points[(points["cell"] == cell) & points[kind]] for kind in ("first", "last")]
        expected = [plain_metrics(kind["height"], kind["intensity"]) for kind in kinds]
        np.testing.assert_allclose(found[:, cell], np.ravel(expected), atol=1e-12)


def test_a_worked_example():
    points = np.array([(0, h * 1000, 10 * h, True, False) for h in (0, 2, 3, 5, 10)], POINT)
    found = dict(zip(METRICS, lidar_metrics(points, 1, 2.0)[:, 0]))
    # The heights add up to 2, 5, 10 and 20 m: half of the sum is reached at the 5 m return.
    expected = {"havg": 5, "h10": 2, "h20": 3, "h50": 5, "h60": 10, "p20": 75, "veg": 0.8}
    expected |= {"d1": 0.6, "d9": 0.2, "i20": 26 / 40}
    assert {name: found[f"{name}_first"] for name in expected} == pytest.approx(expected)
    assert (found["havg_last"], found["i20_last"]) == (0, 1)


@pytest.mark.parametrize("classified", [True, False])
@pytest.mark.parametrize(
    ("base", "slope", "normalised"),
    [(0, 0, True), (350, 0, False), (-40, 0, False), (0, 0.1, False)],
)
def test_ground_level_recognises_elevations(classified, base, slope, normalised):
    rng = np.random.default_rng(1)
    xy = rng.uniform(0, 300, (5000, 2))
    ground = rng.random(5000) < 0.1
    z = np.where(ground, rng.normal(0, 0.1, 5000), rng.uniform(15, 40, 5000))
    level = ground_level(xy, z + base + slope * xy[:, 0], ground & classified)
    assert (level is None) == normalised
