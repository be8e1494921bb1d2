"""A honeycomb's atoms must be fit to start molecular dynamics, wherever its cores lie."""

from collections import Counter

import numpy as np
import pytest
from sheets import (
    BURGERS,
    HONEYCOMB,
    A,
    dipole,
    honeycomb_atoms,
    make_model,
    separations,
    state_from,
)

import sapfc
from sapfc import analysis
from sapfc.lattice import WAVE_VECTORS


def assert_graphene(model, state, cores):
    """By brute force, in Å: three bonds to each atom, none short, and only 5|7 cores."""
    atoms = analysis.atoms(model, state)
    rise = atoms[:, None, 2] - atoms[:, 2]
    distances = np.hypot(separations(model.grid, atoms, atoms), rise) * 2.46 / A
    np.fill_diagonal(distances, np.inf)
    assert distances.min() > 1.1
    assert set((distances < 1.85).sum(axis=1)) == {3}
    sizes = Counter(map(len, analysis.rings(atoms, model.grid)))
    assert sizes == {5: cores, 7: cores, 6: len(atoms) // 2 - 2 * cores}


@pytest.mark.parametrize("seed", range(4))
def test_pinned_dipoles_anywhere(seed):
    model, rng = make_model("sapfc", (12, 7), HONEYCOMB), np.random.default_rng(seed)
    first = rng.random(2) * 87
    cores = dipole(first, first + rng.uniform(30, 57, 2), BURGERS[seed])
    state = sapfc.relax(model, model.crystal(dislocations=cores), pinned=cores, tol=1e-4).state
    assert_graphene(model, state, 2)


@pytest.mark.parametrize("kind", ["sapfc", "spfc"])
@pytest.mark.parametrize("corner", [(0, 0), (A / 2, 0), (0, A / 3), (-0.4, 0.9), (0, 2 * np.pi)])
def test_a_bulging_core_on_the_corner_of_the_box(kind, corner):
    model = make_model(kind, (12, 7), HONEYCOMB)
    cores = dipole(corner, (corner[0], 44))
    height = sapfc.surfaces.bumps(model.grid, cores, height=[7, -5], width=10)
    state = model.crystal(dislocations=cores, height=height)
    assert_graphene(model, state, 2)


def mirror_bicrystal(kind, n, shift):
    """Two periods of two boundaries, whose grains are turned by ±asin(a / (2 period))."""
    period = A * np.sqrt(3 * n * n + 3 * n + 1)
    sin, cos = A / 2 / period, np.sqrt(1 - (A / 2 / period) ** 2)
    lx, ly = 16 * A / cos, 2 * period
    grid = sapfc.Grid(nx=128, ny=sapfc.grid.fast_size(ly / 0.95), lx=lx, ly=ly)
    x, y = np.array(grid.mesh()) - np.reshape(shift, (2, 1, 1))
    from_inner, from_outer = x % lx - lx / 2, (x + lx / 2) % lx - lx / 2
    inner = (1 + np.tanh((lx / 4 - np.abs(from_inner)) / 2)) / 2
    kx, ky = WAVE_VECTORS.T[..., None, None]
    amplitudes = HONEYCOMB.phi * (
        inner * np.exp(1j * sin * (kx * y - ky * from_inner))
        + (1 - inner) * np.exp(-1j * sin * (kx * y - ky * from_outer))
    )
    if kind == "spfc":
        model = sapfc.SPFC(grid, HONEYCOMB)
        density = 2 * (amplitudes * np.exp(1j * cos * (kx * x + ky * y))).real.sum(axis=0)
        return model, model.state(density=density - density.mean())
    model = sapfc.SAPFC(grid, HONEYCOMB, strain=(1 - cos) * np.eye(2))
    moved = np.exp(-1j * cos * (kx * shift[0] + ky * shift[1]))
    return model, model.state(amplitudes=amplitudes * moved)


@pytest.mark.parametrize("kind", ["sapfc", "spfc"])
@pytest.mark.parametrize(("n", "shift"), [(1, (0, 0)), (1, (29.5, 3.3)), (2, (29.2, 0))])
def test_tilt_boundaries_also_along_the_edge_of_the_box(kind, n, shift):
    model, state = mirror_bicrystal(kind, n, shift)
    assert_graphene(model, sapfc.relax(model, state, tol=1e-4).state, 4)


def test_a_region_holds_the_same_atoms_as_the_box():
    model = make_model("sapfc", (12, 7), HONEYCOMB)
    state = model.crystal(dislocations=dipole((1.3, 2.2), (40, 50)))
    whole = analysis.atoms(model, state)
    part = analysis.atoms(model, state, region=(-10, 10, -10, 10))
    assert len(part) > 12
    assert separations(model.grid, part, whole).min(axis=1).max() < 1e-6


def test_a_vacancy_stays_open():
    flat, box = honeycomb_atoms(8, 5)
    model, state = sapfc.io.from_atoms(flat[1:], HONEYCOMB, box=box)
    atoms = analysis.atoms(model, state)
    assert Counter(map(len, analysis.rings(atoms, model.grid))) == {12: 1, 6: 77}


@pytest.mark.parametrize("kind", ["sapfc", "spfc"])
def test_a_molten_honeycomb_has_no_atoms(kind, tmp_path):
    model = make_model(kind, (6, 4), HONEYCOMB)
    state = state_from(model, np.full((3, *model.grid.shape), 1e-4))
    assert analysis.atoms(model, state).shape == (0, 3)
    assert sapfc.io.write_xyz(model, state, tmp_path / "melt.xyz").read_text().startswith("0\n")
