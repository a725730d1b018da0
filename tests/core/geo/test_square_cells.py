import statistics
from collections import defaultdict
from decimal import Decimal
from math import floor

import numpy as np
import pytest

from plotscout.core.errors import PlotScoutError
from plotscout.core.geo.square_cells import cell_index, count_points, infer_spacing, summarise


@pytest.mark.parametrize("size", ["0.4", "0.05", "0.1", "0.07", "30"])
def test_points_on_edges_fall_as_in_decimal_arithmetic(size):
    written = [Decimal(step) / 100 for step in range(-12500, 12500, 5)]
    xy = np.array([[float(value)] * 2 for value in written])
    expected = [floor(value / Decimal(size)) for value in written]
    assert cell_index(xy, float(size))[:, 0].tolist() == expected


def test_statistics_match_a_plain_loop_and_conserve_totals():
    rng = np.random.default_rng(0)
    xy, values = rng.normal(0, 3, (900, 2)).round(1), 1e6 + rng.gamma(2, size=900)
    cells = summarise(xy, values, 0.4)
    groups = defaultdict(list)
    for (x, y), value in zip(xy, values):
        west, south, east, north = cells.bounds.T
        (row,) = np.flatnonzero((west <= x) & (x < east) & (south <= y) & (y < north))
        groups[row].append(value)
    for row, group in groups.items():
        variance = statistics.variance(group) if len(group) > 1 else np.nan
        expected = len(group), statistics.mean(group), variance, statistics.median(group)
        found = cells.count[row], cells.mean[row], cells.variance[row], cells.median[row]
        np.testing.assert_allclose(found, expected)
    assert len(groups) == len(cells)
    assert cells.count @ cells.mean == pytest.approx(values.sum(), rel=1e-14)


def test_counting_keeps_the_empty_cells():
    cells = count_points(np.array([[-5.0, 1], [-6, 2], [15, 12]]), 10)
    assert cells.count.tolist() == [2, 0, 0, 0, 0, 1]
    assert cells.centres[[0, -1]].tolist() == [[-5, 5], [15, 15]]


@pytest.mark.parametrize(
    ("size", "message"),
    [(0.01, "10,000,200,001 cells.*try 10"), (1e-9, "too small"), (0, "above zero")],
)
def test_absurd_sizes_are_refused(size, message):
    with pytest.raises(PlotScoutError, match=message):
        count_points(np.array([[0.0, 0], [1000, 1000]]), size)


def test_a_grid_with_gaps_and_rounded_centres_is_recognised():
    rng = np.random.default_rng(0)
    index = np.argwhere(rng.random((200, 30)) < 0.4)
    centres = (index * [1 / 12, 1 / 24] + [-120.3, 35.1]).round(4)
    np.testing.assert_allclose(infer_spacing(centres), [1 / 12, 1 / 24], rtol=1e-4)


def test_a_transect_has_square_cells():
    assert infer_spacing(np.c_[[0.0, 20, 40, 80], [7] * 4]).tolist() == [20, 20]


@pytest.mark.parametrize("decimals", [0, 1, 9])
def test_scattered_points_are_no_grid(decimals):
    assert infer_spacing(np.random.default_rng(0).uniform(0, 900, (500, 2)).round(decimals)) is None
