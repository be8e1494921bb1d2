"""The atoms of stacks, as ASE reads them back."""

import collections
import warnings

import ase.io
import numpy as np
import pytest
from ase.neighborlist import neighbor_list
from scipy.spatial import KDTree

import sapfc
from sapfc.cli import main

pytestmark = pytest.mark.filterwarnings("ignore:MPI was initialized")

FORMATS = {
    "write_xyz": {"format": "extxyz"},
    "write_lammps": {"format": "lammps-data", "atom_style": "full"},
    "write_poscar": {"format": "vasp"},
}


@pytest.mark.parametrize("writer", FORMATS)
@pytest.mark.parametrize("kind", ["elastic", "amplitudes"])
def test_twisted_mos2_is_periodic_and_has_its_bonds(writer, kind):
    options = {"kind": kind, "height_mobility": 1}
    model = sapfc.Stack.twisted(["MoS2"] * 2, angles=np.radians([0, 56.1]), **options)
    state = sapfc.relax(model, model.crystal(), tol=1e-6).state
    with pytest.warns(sapfc.SapfcWarning, match="from -3.9° to the commensurate -3.89024°"):
        atoms = ase.io.read(getattr(sapfc.io, writer)(model, state, "pair"), **FORMATS[writer])
    # That twist has 217 cells to a moiré, and the box has two of those.
    assert collections.Counter(atoms.symbols) == {"Mo": 868, "S": 1736}
    assert sorted(set(atoms.get_masses().round(1))) == pytest.approx([32.06, 95.95], abs=0.06)
    first, second, lengths = neighbor_list("ijd", atoms, 2.8)
    assert (atoms.numbers[first] != atoms.numbers[second]).all()
    assert np.bincount(first).tolist() == np.where(atoms.numbers == 42, 6, 3).tolist()
    assert lengths == pytest.approx(2.41, abs=0.02)


def over_each_other(atoms, layer, where):
    """The pairs of species, upper first, that lie over each other nearest to a place."""
    lower, upper = (atoms[atoms.arrays["layer"] == n] for n in (layer, layer + 1))
    upper = upper[np.hypot(*(upper.positions[:, :2] - where).T) < 4]
    distances, nearest = KDTree(lower.positions[:, :2]).query(upper.positions[:, :2])
    pairs = zip(upper.symbols, lower.symbols[nearest], distances, strict=True)
    return {(a, b) for a, b, distance in pairs if distance < 0.5}


MEETING = {
    "MM": {("M", "M"), ("X", "X")},
    "MX": {("M", "X")},
    "XM": {("X", "M")},
    "2H": {("M", "X"), ("X", "M")},
    "XX": {("X", "X")},
}


@pytest.mark.parametrize("kind", ["elastic", "amplitudes"])
@pytest.mark.parametrize("degrees", [[0, 2.13, 60], [60, 122.13, 120], [60, 182.13, 0]])
def test_each_stacking_has_the_atoms_that_its_name_says(kind, degrees):
    model = sapfc.Stack.twisted(["WS2"] * 3, angles=np.radians(degrees), kind=kind, cells=(1, 2))
    state = model.crystal()
    with pytest.warns(sapfc.SapfcWarning, match="commensurate 2.13"):
        atoms = ase.io.read(sapfc.io.write_xyz(model, state, "stack.xyz"))
    x, y = (model.units.length * each for each in model.grid.mesh())
    is_inside = (np.minimum(x, y) > 8) & (x < x.max() - 8) & (y < y.max() - 8)
    for index in (0, 1):
        found = sapfc.analysis.stacking(model, state, interface=index)
        for name in list(found.areas)[:3]:
            sign = -1 if name == "XX" or (name == "MM" and "MX" in found.areas) else 1
            energy = np.where((found.kind == name) & is_inside, sign * found.energy, np.inf)
            place = energy.argmin()
            pairs = over_each_other(atoms, index, (x.flat[place], y.flat[place]))
            expected = {("M", "M")} if name == "MM" and "2H" in found.areas else MEETING[name]
            assert pairs == {tuple("W" if x == "M" else "S" for x in pair) for pair in expected}


@pytest.mark.parametrize(
    ("layers", "degrees", "expected"),
    [
        (["MoS2"] * 3, [0, 60, 0], {("Mo", "S"), ("S", "Mo")}),
        (["hBN"] * 3, [60, 0, 180], {("B", "N"), ("N", "B")}),
        (["graphene"] * 2, [0, 0], {("C", "C")}),
    ],
)
def test_untwisted_layers_start_in_their_best_stacking(layers, degrees, expected):
    model = sapfc.Stack(sapfc.Grid.from_cells(6, 4), layers, angles=np.radians(degrees))
    assert model.energy(model.crystal()).deformation == pytest.approx(0, abs=1e-12)
    atoms = ase.io.read(sapfc.io.write_xyz(model, model.crystal(), "stack.xyz"))
    for index in range(len(layers) - 1):
        assert over_each_other(atoms, index, (7, 8)) == expected


@pytest.mark.parametrize("layers", [["graphene", "hBN"], ["hBN", "graphene"]])
@pytest.mark.parametrize("degrees", [[0, 0], [60, 60], [0, 60]])
def test_carbon_meets_boron_at_the_best_stacking(layers, degrees):
    model = sapfc.Stack.twisted(layers, angles=np.radians(degrees))
    state, (x, y) = model.crystal(), model.grid.mesh()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sapfc.SapfcWarning)
        atoms = ase.io.read(sapfc.io.write_xyz(model, state, "stack.xyz"))
    place = sapfc.analysis.stacking(model, state).energy.argmin()
    where = model.units.length * np.array([x.flat[place], y.flat[place]])
    assert {frozenset(pair) for pair in over_each_other(atoms, 0, where)} == {frozenset("BC")}


def test_a_single_sheet_has_the_atoms_of_its_preset_along_its_normal():
    units, grid = sapfc.units.preset("WSe2"), sapfc.Grid.from_cells(40, 2)
    model = sapfc.ElasticSheet(grid, units.material, units=units)
    state = model.crystal(height=sapfc.surfaces.mode(grid, height=9, waves=(1, 0)))
    sapfc.save(model, state, "sheet.h5")
    assert main(["export", "sheet.h5", "-o", "POSCAR"]) == 0
    atoms = ase.io.read("POSCAR")
    assert atoms.get_chemical_formula() == "Se320W160"
    # Chalcogens that lay along z would have bonds that differ by 0.4 Å on these slopes.
    assert neighbor_list("d", atoms, 3.0) == pytest.approx(2.53, abs=0.06)


@pytest.mark.parametrize("degrees", [3.89, 3.89024, 3.8902381690])
def test_a_published_angle_gives_each_atom_once(degrees):
    model = sapfc.Stack.twisted(["MoS2"] * 2, angles=np.radians([0, degrees]))
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        atoms = ase.io.read(sapfc.io.write_xyz(model, model.crystal(), "pair.xyz"))
    assert collections.Counter(atoms.symbols) == {"Mo": 868, "S": 1736}
    assert sum("commensurate 3.89024°" in str(x.message) for x in notes) == (degrees == 3.89)


@pytest.mark.parametrize("kind", ["elastic", "amplitudes"])
@pytest.mark.parametrize(("bonds", "share"), [(0, 1), (1, 0.5), (-1, 0.5)])
def test_three_layers_of_graphene_are_bernal_unless_shifted(kind, bonds, share):
    model = sapfc.Stack(sapfc.Grid.from_cells(4, 2), ["graphene"] * 3, angles=[0] * 3, kind=kind)
    bond = model.material.lattice_spacing / np.sqrt(3)
    state = model.crystal(shifts=[(0, 0), (0, 0), (0, bonds * bond)])
    atoms = ase.io.read(sapfc.io.write_xyz(model, state, "three.xyz"))
    box = atoms.cell.lengths()[:2]
    lowest, top = ((atoms.positions[atoms.arrays["layer"] == n, :2] + 0.1) % box for n in (0, 2))
    assert np.mean(KDTree(lowest, boxsize=box).query(top)[0] < 0.05) == share
