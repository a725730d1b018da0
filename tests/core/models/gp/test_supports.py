import numpy as np
import pytest
from fields import lattice
from scipy.spatial.distance import cdist

from plotscout.core.models.gp.kernels import correlation
from plotscout.core.models.gp.supports import Grid, Polygons, parallelograms
from plotscout.core.options import KERNELS


def among(support, kernel, length):
    every = np.arange(len(support.xy))[None]
    return support.between(every, every).correlation(kernel, length)[0]


SIDES = np.array([[1.0, 0.2], [-0.1, 0.7]])


def brute_force(kernel, length, a, b):
    return np.array([[correlation(kernel, cdist(p, q) / length).mean() for q in b] for p in a])


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize(("length", "tolerance"), [(0.3, 0.025), (1, 0.004), (5, 0.001)])
def test_grid_averages_the_kernel(kernel, length, tolerance):
    xy = lattice(4, 3, 1) @ SIDES + 5e6
    dense = xy[:, None] + (lattice(16, 16, 1 / 16) - 0.5) @ SIDES
    grid, every = Grid(xy, SIDES), np.arange(12)
    found = among(grid, kernel, length)[:2]
    np.testing.assert_allclose(found, brute_force(kernel, length, dense[:2], dense), atol=tolerance)
    points = np.random.default_rng(0).uniform(-1, 4, (40, 2)) + 5e6
    found = grid.from_points(points, every).correlation(kernel, length)
    expected = brute_force(kernel, length, points[:, None], dense)
    np.testing.assert_allclose(found, expected, atol=tolerance)


@pytest.mark.parametrize("kernel", KERNELS)
def test_triangles_of_unlike_sizes(kernel):
    rng = np.random.default_rng(1)
    corners = rng.uniform(0, 4, (9, 1, 2)) + rng.normal(size=(9, 3, 2)) * rng.random((9, 1, 1))
    points = rng.dirichlet(np.ones(3), 200) @ corners
    polygons = Polygons(points)
    found = among(polygons, kernel, 2.0)
    np.testing.assert_allclose(found, brute_force(kernel, 2.0, points, points), atol=0.006)
    np.testing.assert_allclose(np.diag(found), polygons.inner.correlation(kernel, 2.0))


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("length", [0.3, 3, 30])
def test_winding_interlocked_polygons_keep_a_positive_covariance(kernel, length):
    rng = np.random.default_rng(0)
    steps = rng.normal(size=(150, 16, 2)) * rng.lognormal(-1.5, 1, (150, 1, 1))
    polygons = Polygons(rng.uniform(0, 20, (150, 1, 2)) + steps.cumsum(axis=1))
    # The smooth kernels' own matrices are all but singular, so the two-point rule's error shows.
    least = 0 if kernel == "exponential" else -0.01
    assert np.linalg.eigvalsh(among(polygons, kernel, length)).min() > least


def test_offset_table_equals_the_general_rule():
    xy = np.array([[0, 0], [1, 0], [-2, 1], [-1, -1], [400, 5], [401, 5], [2, -300]]) @ SIDES
    general = Polygons(xy[:, None] + (lattice(5, 5, 0.2) - 0.5) @ SIDES)
    expected = among(general, "exponential", 2)
    np.testing.assert_allclose(among(Grid(xy, SIDES), "exponential", 2), expected, atol=1e-6)


def test_cells_off_the_lattice_are_not_snapped_to_it():
    xy = np.array([[0, 0], [1.4, 0], [3, 3.0]])
    assert not isinstance(parallelograms(xy, np.eye(2)), Grid)
    assert isinstance(parallelograms(np.rint(xy), np.eye(2)), Grid)


def test_polygon_of_one_repeated_point_is_a_point():
    xy = np.array([[0.0, 0], [3, 4]])
    found = among(Polygons(np.repeat(xy[:, None], 4, axis=1)), "exponential", 1)
    np.testing.assert_allclose(found, np.exp(-cdist(xy, xy)))
