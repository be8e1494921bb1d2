"""The stacking, and the atoms that have it."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial import KDTree

import sapfc
from sapfc import analysis

GRAPHENE = sapfc.units.preset("graphene")
INTERFACE, HBN = sapfc.Interface.graphene(GRAPHENE), sapfc.Interface.graphene_hbn(GRAPHENE)
BOND = 4 * np.pi / 3


def twisted(degrees, interface=INTERFACE, **options):
    return sapfc.Bilayer.twisted(GRAPHENE.material, interface, angle=np.radians(degrees), **options)


def read_xyz(path):
    table = np.loadtxt(path, str, skiprows=2)
    return table[:, 0], table[:, 1:4].astype(float), table[:, 5].astype(int)


def test_rigid_layers():
    model = twisted(1.3, spacing=2)
    height = sapfc.surfaces.mode(model.grid, height=0.02) + 0.7
    found = analysis.stacking(model, model.crystal(height=height))
    # Each stacking has a disc of a quarter of a bond in the cell of all slips.
    disc = np.pi / 16 / (1.5 * np.sqrt(3))
    assert [found.areas[name] for name in ("AA", "AB", "BA")] == pytest.approx([disc] * 3, rel=0.02)
    assert found.kind[0, 0] == "AA"
    assert found.wall_width == pytest.approx(BOND / np.radians(1.3), rel=1e-3)
    assert found.twist == pytest.approx(np.radians(1.3), rel=1e-5)
    assert found.gap == pytest.approx(INTERFACE.distance)
    assert found.mid_plane == pytest.approx(height)


def test_relaxed_walls_have_the_width_of_a_shear_soliton():
    model = twisted(0.15)
    state = sapfc.relax(model, model.crystal()).state
    found, (c1, c2, c3, *_) = analysis.stacking(model, state), INTERFACE.stacking
    # Each layer takes half of the slip u, so μu′²/4 = γ along the wall's profile.
    saddle = 0.5 * c1 - 4 * c2 + 4.5 * c3
    slope = 2 * np.sqrt(saddle / GRAPHENE.material.shear_modulus)
    assert found.wall_width == pytest.approx(BOND / slope, rel=0.05)
    assert found.areas["AB"] == pytest.approx(found.areas["BA"], rel=0.01)
    area = model.grid.lx * model.grid.ly
    assert found.energy.mean() * area == pytest.approx(model.energy(state).interlayer)


def test_in_hbn_carbon_lies_under_boron():
    interface = sapfc.Interface(**vars(HBN) | {"mismatch": 0})
    model = sapfc.Bilayer(sapfc.Grid.from_cells(5, 3), GRAPHENE.material, interface)
    assert analysis.stacking(model, model.crystal()).areas["AB"] == 1
    species, atoms, layer = read_xyz(sapfc.io.write_xyz(model, model.crystal(), "pair.xyz"))
    box = np.array([model.grid.lx, model.grid.ly]) * GRAPHENE.length
    offsets = KDTree(atoms[layer == 0, :2] % box % box, boxsize=box).query(atoms[:, :2])[0]
    assert [np.sum(species == name) for name in "CBN"] == [60, 30, 30]
    assert offsets[species == "B"].max() < 0.01
    assert offsets[species == "N"] == pytest.approx(2.46 / np.sqrt(3), abs=0.01)


def test_the_atoms_of_a_larger_lattice_are_further_apart():
    model = twisted(4, HBN)
    with pytest.warns(sapfc.SapfcWarning, match="not commensurate"):
        species, atoms, _ = read_xyz(sapfc.io.write_xyz(model, model.crystal(), "pair.xyz"))
    for name, spacing in (("C", 2.46 / np.sqrt(3)), ("B", 2.504), ("N", 2.504)):
        own = atoms[species == name]
        assert np.median(KDTree(own).query(own, 2)[0][:, 1]) == pytest.approx(spacing, rel=2e-3)
    assert atoms[species == "B", 2] - atoms[species == "C", 2].mean() == pytest.approx(3.39)


def test_the_advised_twist_is_commensurate():
    model = twisted(7.1)
    with pytest.warns(sapfc.SapfcWarning, match="not commensurate") as caught:
        sapfc.io.write_lammps(model, model.crystal(), "open.data")
    model = twisted(np.degrees(float(re.search(r"angle=(\S+)", str(caught[0].message))[1])))
    sapfc.io.write_lammps(model, sapfc.relax(model, model.crystal()).state, "pair.data")
    table = np.loadtxt(Path("pair.data").read_text().split("Atoms # full")[1].splitlines())
    # The twist of 7.34° has 61 cells to a moiré, and the box has two of those.
    assert np.bincount(table[:, 1].astype(int)).tolist() == [0, 244, 244]
    assert table[:, 2].tolist() == table[:, 1].tolist()
    assert np.ptp(table[:, 6]) == pytest.approx(3.39)


def test_the_picture_has_the_areas_of_the_analysis():
    model = twisted(0.8, spacing=8)
    state = sapfc.relax(model, model.crystal()).state
    pixels = np.asarray(sapfc.plot.stacking(model, state).axes[0].images[0].get_array())
    counts = np.unique(pixels[::4, ::4, 0], return_counts=True)[1]
    areas = sorted(analysis.stacking(model, state).areas.values())
    assert sorted(counts / counts.sum()) == pytest.approx(areas, abs=0.01)


def test_what_does_not_apply_says_so():
    model = twisted(3)
    state = model.crystal()
    for function in (analysis.strain, analysis.atoms, sapfc.plot.lattice, sapfc.to_density):
        with pytest.raises(sapfc.InputError, match=r"model\.layer"):
            function(model, state)
    with pytest.raises(sapfc.InputError, match=r"model\.layer"):
        sapfc.resample(model, state, model.grid)
    for function in (analysis.stacking, sapfc.plot.stacking):
        with pytest.raises(sapfc.InputError, match="single sheet"):
            function(*model.layer(state, 0))
