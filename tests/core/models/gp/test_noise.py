import numpy as np

from plotscout.core.models.gp.noise import cover, noise_basis

X = np.linspace(0, 1, 41)[:, None]


def test_constant_and_linear():
    np.testing.assert_array_equal(noise_basis("constant", X)(X), np.ones((41, 1)))
    np.testing.assert_allclose(noise_basis("linear", X)(X) @ [0.1, -10], 0.1 - 10 * X[:, 0])


def test_bumps_are_as_wide_as_their_centres_are_apart():
    basis = noise_basis("rbf", X, 2)
    np.testing.assert_allclose(np.sort(basis.centres[:, 0]), [0.25, 0.75], atol=0.03)
    np.testing.assert_allclose(basis(basis.centres)[0], [1, np.exp(-0.5)])


def test_variance_kernel_interpolates_its_coefficients():
    basis = noise_basis("kernel", X, 4)
    beta = np.array([1.0, -1.0, 0.5, 2.0])
    np.testing.assert_allclose(basis(basis.centres) @ beta, beta, atol=0.1)


def test_repeated_rows_give_only_distinct_centres():
    np.testing.assert_array_equal(np.sort(cover(np.tile([[0.0], [1.0]], (5, 1)), 4), 0), [[0], [1]])
