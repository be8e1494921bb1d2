"""Order, strain, rotation and dislocations of a density, at every angle of its lattice."""

import numpy as np
import pytest
from sheets import BURGERS, HONEYCOMB, TRIANGULAR, A, assert_same_cores, dipole, separations

import sapfc
from sapfc import analysis
from sapfc.lattice import WAVE_VECTORS

DEGREES = [-29, -25, -19, -7.5, 3.7, 11, 22.5, 25, 28, 30]
GRID = sapfc.Grid.from_cells(22, 13, spacing=1)
X, Y = GRID.mesh()
Z = X - GRID.lx / 2 + 1j * (Y - GRID.ly / 2)
MIDDLE = np.abs(Z) < 25


def disc(material, place):
    """A crystal in a melt, whose point Z is the point `place` of the perfect lattice."""
    k = WAVE_VECTORS @ (1, -1j) * A / sapfc.SPFC.stress_free_spacing(material)
    density = 2 * material.phi * np.cos((k[:, None, None] * place).real).sum(axis=0)
    model = sapfc.SPFC(GRID, material)
    return model, model.state(density=density * (1 - np.tanh((np.abs(Z) - 70) / 3)) / 2)


@pytest.mark.parametrize("degrees", DEGREES)
@pytest.mark.parametrize("material", [TRIANGULAR, HONEYCOMB])
def test_a_stretched_and_turned_grain(material, degrees):
    angle, stretch = np.radians(degrees), 1.015
    model, state = disc(material, np.exp(-1j * angle) * (Z.real / stretch + 1j * Z.imag))
    order = analysis.order_parameter(model, state)[MIDDLE]
    np.testing.assert_allclose(order, 6 * material.phi**2, rtol=3e-3)
    expected = np.diag([(1 - stretch**-2) / 2, 0])[..., None]
    np.testing.assert_allclose(analysis.strain(model, state)[..., MIDDLE] - expected, 0, atol=1e-4)
    np.testing.assert_allclose(analysis.rotation(model, state)[MIDDLE], angle, atol=1e-4)
    assert sapfc.find_dislocations(model, state) == []


# At 30° two sets of rows have an equal claim to be the lattice's own.
@pytest.mark.parametrize("degrees", [*DEGREES[:-1], 29])
@pytest.mark.parametrize("burgers", BURGERS[:2])
def test_a_dipole_in_a_turned_grain(burgers, degrees):
    plus, minus = -8.3 + 19.6j, 7.1 - 21.2j
    u = complex(*burgers) * np.angle((Z - plus) / (Z - minus)) / (2 * np.pi)
    model, state = disc(TRIANGULAR, np.exp(-1j * np.radians(degrees)) * Z - u)
    places = [(z.real + GRID.lx / 2, z.imag + GRID.ly / 2) for z in (plus, minus)]
    assert_same_cores(GRID, sapfc.find_dislocations(model, state), dipole(*places, burgers), 1.5)


def test_each_grain_of_a_polycrystal_has_its_own_angle():
    grid = sapfc.Grid.from_cells(32, 18, spacing=1)
    centers = np.array([(1, 1), (3, 1), (1, 3), (3, 3)]) * (grid.lx, grid.ly) / 4
    angles = np.radians([27, -26, 2, 16])
    model = sapfc.SPFC(grid, TRIANGULAR)
    state = model.crystal(orientation=sapfc.grains.voronoi(grid, centers=centers, angles=angles))
    i, j = np.rint(centers / (grid.dx, grid.dy)).astype(int).T
    np.testing.assert_allclose(analysis.rotation(model, state)[j, i], angles, atol=1e-4)
    np.testing.assert_allclose(analysis.strain(model, state)[..., j, i], 0, atol=1e-4)


@pytest.mark.filterwarnings("ignore:The box does not fit")
def test_the_boundaries_of_a_polycrystal_have_a_core_at_each_five_seven_pair():
    model = sapfc.SPFC(sapfc.Grid.from_cells(40, 23, spacing=1), HONEYCOMB)
    start = model.crystal(
        orientation=sapfc.grains.polycrystal(model.grid, 6, seed=5, max_angle=np.pi / 6)
    )
    state = sapfc.evolve(model, start, until=200).state
    pairs = analysis.lattice_defects(model, state).pairs.mean(axis=1)
    cores = [(core.x, core.y) for core in sapfc.find_dislocations(model, state)]
    near = separations(model.grid, cores, pairs) < 1.2 * A
    assert len(cores) == pytest.approx(len(pairs), rel=0.05)
    assert min(near.any(axis=0).mean(), near.any(axis=1).mean()) > 0.95
