import pickle

import numpy as np
import pytest
import reference
from samples import amplitudes, angles, box, density, height

import sapfc


def test_a_corrugation_has_its_closed_form():
    grid = box(64, 6)
    (X, _), q = angles(grid), 2 * np.pi / 60
    patch = sapfc.MongePatch(grid, 4 * np.sin(X))
    p = 4 * q * np.cos(X)
    g = 1 + p**2
    np.testing.assert_allclose(patch.slope, [p, 0 * p], atol=1e-13)
    np.testing.assert_allclose(patch.determinant, g, atol=1e-13)
    np.testing.assert_allclose(patch.mean_curvature, -4 * q**2 * np.sin(X) / g**1.5, atol=1e-13)
    np.testing.assert_allclose(patch.gaussian_curvature, 0, atol=1e-15)
    # The Laplacian of the position is H times the normal.
    expected = patch.mean_curvature / np.sqrt(g)
    np.testing.assert_allclose(patch.laplace_beltrami(4 * np.sin(X)), expected, atol=1e-12)


def test_against_numpy():
    grid = box(45, 35)
    patch, plain = sapfc.MongePatch(grid, height(grid)), reference.Surface(grid, height(grid))
    eta, k = amplitudes(grid)[0], (0.3, -0.9)
    for ours, theirs in [
        (patch.inverse_metric, plain.inverse),
        (patch.second_fundamental_form, plain.second),
        (patch.lattice_operator(eta, k), plain.laplacian(eta, k) + eta),
        (patch.laplace_beltrami(eta), plain.laplacian(eta)),
        (patch.gradient(eta), plain.gradient(eta)),
        (patch.gradient(density(grid)), plain.gradient(density(grid))),
    ]:
        np.testing.assert_allclose(ours, theirs, atol=1e-12)


def test_gauss_bonnet():
    patch = sapfc.MongePatch(box(), height(box()))
    assert abs(patch.integrate(patch.gaussian_curvature)) < 1e-12
    assert patch.integrate(np.abs(patch.gaussian_curvature)) > 0.1


def test_keeps_its_own_height_and_pickles():
    h = height(box(16, 16))
    patch = sapfc.MongePatch(box(16, 16), h)
    area = patch.area
    h[:] = 0
    assert pickle.loads(pickle.dumps(patch)).area == area > 3100


def test_refuses_a_transposed_field():
    with pytest.raises(sapfc.InputError, match="transpose"):
        sapfc.MongePatch(box(8, 6), np.zeros((6, 8))).laplace_beltrami(np.zeros((8, 6)))
