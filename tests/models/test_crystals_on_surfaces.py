"""What seeded crystals relax to: bump energies, grain boundaries, a disclination and a melt."""

import warnings

import numpy as np
import pytest

import sapfc
from sapfc import SAPFC, SPFC, Grid, Material, defects, evolve, grains, relax, surfaces
from sapfc.lattice import LATTICE_SPACING as A
from sapfc.lattice import WAVE_VECTORS

MATERIAL = Material.triangular(kappa=0)


def relaxed_bump(model, aspect, count, tol):
    width = 4.1 * model.grid.lx / 26
    bump = surfaces.gaussian_bump(model.grid, height=aspect * width, width=width)
    cores = defects.ring(model.grid, count, radius=width)
    state = relax(model, model.crystal(height=bump, dislocations=cores), tol=tol).state
    assert len(sapfc.find_dislocations(model, state)) == count
    return model.energy(state).deformation


@pytest.mark.parametrize(
    ("aspect", "count", "energy"),
    [(0.7, 2, 4.73668), (0.8, 3, 5.0879), (1, 5, 7.8163)],
)
def test_rings_relax_to_the_known_states_of_the_bump(aspect, count, energy):
    model = SAPFC(Grid.from_cells(26, 15), MATERIAL)
    assert relaxed_bump(model, aspect, count, 1e-7) == pytest.approx(energy, rel=1e-4)


@pytest.mark.parametrize(("aspect", "count", "energy"), [(0.5, 0, 1.695), (0.8, 3, 4.972)])
def test_atoms_on_the_bump(aspect, count, energy):
    spacing = SPFC.stress_free_spacing(MATERIAL)
    model = SPFC(Grid.from_cells(26, 15, spacing=1, lattice_spacing=spacing), MATERIAL)
    assert relaxed_bump(model, aspect, count, 1e-4) == pytest.approx(energy, rel=0.01)


@pytest.mark.filterwarnings("ignore:The box does not fit")
@pytest.mark.parametrize(("kind", "spacing"), [(SAPFC, 3), (SPFC, 1)])
def test_a_tilt_boundary_has_the_dislocations_of_franks_formula(kind, spacing):
    model = kind(Grid.from_cells(24, 12, spacing=spacing), MATERIAL)
    strips = grains.bicrystal(model.grid, angle=0.19)
    state = evolve(model, model.crystal(orientation=strips), until=300).state
    cores = sapfc.find_dislocations(model, state)
    first = np.sum([core.burgers for core in cores if core.x < model.grid.lx / 2], axis=0)
    expected = -2 * np.sin(strips.angles[1]) * model.grid.ly
    np.testing.assert_allclose(first, (expected, 0), atol=0.05 * A)


def test_atoms_hold_a_disclination_at_the_tip_of_a_cone():
    grid = Grid.from_cells(19, 11, spacing=1)
    x, y = grid.mesh()
    offset = x - grid.lx / 2 + 1j * (y - grid.ly / 2)
    # Five of the lattice's six sectors close up on a cone of slope √11/5.
    radii, step = np.linspace(0, 120, 2001, retstep=True)
    slope = np.sqrt(11) / 10 * np.tanh(radii / 3) * (1 - np.tanh((radii - 0.425 * grid.ly) / 2.5))
    height = -np.interp(np.abs(offset), radii, np.cumsum(slope) * step)
    arc = np.interp(np.abs(offset), radii, np.cumsum(np.hypot(1, slope)) * step)
    unrolled = arc * np.exp(5j / 6 * np.angle(offset))
    density = sum(np.cos(kx * unrolled.real + ky * unrolled.imag) for kx, ky in WAVE_VECTORS)
    model = SPFC(grid, MATERIAL)
    start = model.state(density=2 * MATERIAL.phi * (density - density.mean()), height=height)

    with warnings.catch_warnings():
        # The seed is cut off at the edge of the box, so it starts unresolved there.
        warnings.filterwarnings("ignore", ".*does not resolve the crystal")
        result = relax(model, start, tol=1e-5)
    # On its way the lattice passes a ridge between two seats, which must not stall it.
    assert result.evaluations < 300
    found = sapfc.analysis.lattice_defects(model, result.state)
    points = np.concatenate([found.disclinations, found.pairs.reshape(-1, 3)])
    distances = np.hypot(points[:, 0] - grid.lx / 2, points[:, 1] - grid.ly / 2)
    (tip,) = np.flatnonzero(distances < 6 * A)
    assert distances[tip] < A / 2
    assert found.charges[tip] == 1


@pytest.mark.parametrize(
    ("mean", "solid_at_rim", "solid_in_middle"),
    [(0, True, True), (-0.03, False, True), (-0.1, False, False)],
)
def test_a_slab_of_atoms_grows_coexists_or_melts(mean, solid_at_rim, solid_in_middle):
    grid = Grid.from_cells(40, 1, spacing=1)
    model = SPFC(grid, MATERIAL)
    slab = model.crystal().density * np.exp(-(((grid.x - grid.lx / 2) / (grid.lx / 4)) ** 8))
    density = evolve(
        model, model.state(density=slab - slab.mean() + mean), until=5000
    ).state.density
    rim, middle = np.ptp(density[:, [0, grid.nx // 2]], axis=0)
    assert rim > 0.5 if solid_at_rim else rim < 0.01
    assert middle > 0.5 if solid_in_middle else middle < 0.01
