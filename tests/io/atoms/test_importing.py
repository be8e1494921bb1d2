from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial import KDTree
from sheets import HONEYCOMB, TRIANGULAR, graphene_sample, honeycomb_atoms

import sapfc
from sapfc import analysis
from sapfc.io import from_atoms


def misses(points, box, model, state):
    """The distance in space from each point to the nearest atom found, in the points' unit."""
    found = analysis.atoms(model, state) * box[0] / model.grid.lx
    assert len(found) == len(points)
    shifts = [(i * box[0], j * box[1], 0) for i in (-1, 0, 1) for j in (-1, 0, 1)]
    wrapped = np.column_stack([points[:, :2] % box, points[:, 2]])
    return KDTree(np.concatenate([found + shift for shift in shifts])).query(wrapped)[0]


def test_the_published_polycrystal_comes_back():
    points, box, _ = graphene_sample()
    model, state = from_atoms(points, HONEYCOMB, box=box)
    assert (misses(points, box, model, state) < 0.1 * 1.42).mean() >= 0.99
    defects = analysis.lattice_defects(model, state)
    assert len(defects.pairs) + defects.charges.clip(0).sum() == 56


@pytest.mark.parametrize("material", [HONEYCOMB, TRIANGULAR])
def test_a_rippled_and_shaken_sheet_comes_back(material):
    flat, box = honeycomb_atoms(9, 5)
    if material is TRIANGULAR:
        flat = flat[np.isin(np.arange(len(flat)) % 4, (0, 3))]
    flat += np.random.default_rng(0).normal(0, 0.04, flat.shape)
    points = np.column_stack([flat, 7 + np.sin(2 * np.pi * (flat / box).sum(axis=1))])
    model, state = from_atoms(points, material, box=box, height_mobility=2)
    assert misses(points, box, model, state).max() < 0.03
    assert model.height_mobility == 2


def test_a_primitive_ase_cell_becomes_the_perfect_crystal():
    build = pytest.importorskip("ase.build")
    sheet = build.graphene(size=(4, 4, 1), vacuum=5)
    sheet.rotate(17, "z", rotate_cell=True)
    model, state = from_atoms(sheet, HONEYCOMB)
    a = sapfc.SPFC.stress_free_spacing(HONEYCOMB)
    assert (model.grid.lx, model.grid.ly) == pytest.approx((4 * a, 4 * np.sqrt(3) * a))
    assert len(analysis.atoms(model, state)) == 64
    assert sapfc.find_dislocations(model, state) == []
    order = analysis.order_parameter(model, state)
    np.testing.assert_allclose(order, 6 * HONEYCOMB.phi**2, rtol=1e-3)


@pytest.mark.parametrize("mean_density", [0, -0.07])
def test_an_unstrained_sheet_gets_the_box_of_least_energy(mean_density):
    flat, box = honeycomb_atoms(3, 2)
    model, state = from_atoms(flat, HONEYCOMB, box=box, mean_density=mean_density)
    energies = []
    for factor in (0.9995, 1, 1.0005):
        grid = replace(model.grid, lx=factor * model.grid.lx, ly=factor * model.grid.ly)
        scaled = sapfc.SPFC(grid, HONEYCOMB)
        energies.append(scaled.energy(sapfc.relax(scaled, state).state).total / factor**2)
    assert np.argmin(energies) == 1


def test_a_sheet_wrapped_round_the_top_of_its_cell():
    ase = pytest.importorskip("ase")
    flat, box = honeycomb_atoms(8, 3)
    z = 0.5 * np.sin(2 * np.pi * flat[:, 0] / box[0])
    sheet = ase.Atoms(f"C{len(z)}", np.column_stack([flat, z % 20]), cell=(*box, 20), pbc=True)
    model, state = from_atoms(sheet, HONEYCOMB)
    assert np.ptp(state.height) * box[0] / model.grid.lx == pytest.approx(1, abs=0.02)


def test_mistakes_are_named():
    flat, box = honeycomb_atoms(4, 3)
    bilayer = np.vstack([np.pad(flat, ((0, 0), (0, 1)), constant_values=z) for z in (0, 2.4)])
    for points, material, options, message in [
        (flat, HONEYCOMB, {}, "box="),
        ("sheet.xyz", HONEYCOMB, {}, "ase.io.read"),
        (flat, TRIANGULAR, {"box": box}, r"Material.honeycomb\(\)"),
        (bilayer, HONEYCOMB, {"box": box}, "single layer"),
        (flat, HONEYCOMB, {"box": np.multiply(box, 10)}, "unit of the positions"),
        (flat, HONEYCOMB, {"box": box, "bond_length": 0.1}, "1 apart"),
        (flat, HONEYCOMB, {"box": box, "spacing": 3}, "too coarse"),
    ]:
        with pytest.raises(sapfc.InputError, match=message):
            from_atoms(points, material, **options)
