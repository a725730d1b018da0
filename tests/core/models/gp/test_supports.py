import numpy as np
import pytest
from fields import lattice
from scipy.spatial.distance import cdist

from plotscout.core.models.gp.kernels import KERNELS, correlation
from plotscout.core.models.gp.supports import Grid, Polygons, mean_correlation, parallelograms

SIDES = np.array([[1.0, 0.2], [-0.1, 0.7]])


def brute_force(kernel, length, a, b):
    return np.array([[correlation(kernel, cdist(p, q) / length).mean() for q in b] for p in a])


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize(("length", "tolerance"), [(0.3, 0.025), (1, 0.004), (5, 0.001)])
def test_grid_averages_the_kernel(kernel, length, tolerance):
    xy = lattice(4, 3, 1) @ SIDES + 5e6
    dense = xy[:, None] + (lattice(16, 16, 1 / 16) - 0.5) @ SIDES
    grid, every = Grid(xy, SIDES), np.arange(12)
    found = mean_correlation(kernel, grid.between(every[:2], every), length)
    np.testing.assert_allclose(found, brute_force(kernel, length, dense[:2], dense), atol=tolerance)
    points = np.random.default_rng(0).uniform(-1, 4, (40, 2)) + 5e6
    found = mean_correlation(kernel, grid.from_points(points, every), length)
    expected = brute_force(kernel, length, points[:, None], dense)
    np.testing.assert_allclose(found, expected, atol=tolerance)


@pytest.mark.parametrize("kernel", KERNELS)
def test_triangles_of_unlike_sizes(kernel):
    rng = np.random.default_rng(1)
    corners = rng.uniform(0, 4, (9, 1, 2)) + rng.normal(size=(9, 3, 2)) * rng.random((9, 1, 1))
    points = rng.dirichlet(np.ones(3), 200) @ corners
    polygons, every = Polygons(points), np.arange(9)
    separation = polygons.between(every, every)
    expected = brute_force(kernel, 2.0, points, points)
    np.testing.assert_allclose(mean_correlation(kernel, separation, 2.0), expected, atol=0.006)
    np.testing.assert_allclose(separation[:, every, every], polygons.inner)


def test_offset_table_equals_the_general_rule_within_and_beyond_its_reach():
    xy = np.array([[0, 0], [1, 0], [-2, 1], [3, -2], [400, 5], [401, 5], [2, -300]]) @ SIDES
    every = np.arange(len(xy))
    general = Polygons(xy[:, None] + (lattice(5, 5, 0.2) - 0.5) @ SIDES)
    np.testing.assert_allclose(
        Grid(xy, SIDES).between(every, every), general.between(every, every), atol=1e-5
    )


def test_cells_off_the_lattice_are_not_snapped_to_it():
    xy = np.array([[0, 0], [1.4, 0], [3, 3.0]])
    assert not isinstance(parallelograms(xy, np.eye(2)), Grid)
    assert isinstance(parallelograms(np.rint(xy), np.eye(2)), Grid)


def test_polygon_of_one_repeated_point_is_a_point():
    xy = np.array([[0.0, 0], [3, 4]])
    separation = Polygons(np.repeat(xy[:, None], 4, axis=1)).between(np.arange(2), np.arange(2))
    np.testing.assert_allclose(separation, [cdist(xy, xy)] * 2)
