"""Atom files as people have them, each read from Python and from a configuration."""

import gzip
import re

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from sheets import HONEYCOMB, TRIANGULAR, honeycomb_atoms

import sapfc
from sapfc import analysis
from sapfc.io import from_atoms, read_atoms

ase = pytest.importorskip("ase")
build = pytest.importorskip("ase.build")

BOND = 1.42
SCALE = sapfc.SPFC.stress_free_spacing(HONEYCOMB) / np.sqrt(3) / BOND
BOX = 6 * np.sqrt(3) * BOND, 9 * BOND


def graphene(ripple=0.0, cells=(6, 3)):
    flat, box = (BOND * np.array(part) for part in honeycomb_atoms(*cells))
    z = ripple * np.sin(2 * np.pi * flat[:, 0] / box[0] + 0.2)
    return ase.Atoms(f"C{len(z)}", np.column_stack([flat, z]), cell=(*box, 20), pbc=True)


def ribbon():
    sheet = graphene()
    x, y, _ = sheet.positions.T
    for edge, outward in ((y.min(), -1.09), (y.max(), 1.09)):
        sheet += ase.Atoms("H6", [(at, edge + outward, 0) for at in x[np.isclose(y, edge)]])
    sheet.cell[1, 1] += 10
    return sheet


def data_file(path, points, box=BOX, *, row="{id} 1 {x} {y} {z}", heading="Atoms", types=None):
    types = np.ones(len(points), int) if types is None else types
    rows = [
        row.format(id=k + 1, type=types[k], x=x, y=y, z=z) for k, (x, y, z) in enumerate(points)
    ]
    header = f"a sheet\n\n{len(rows)} atoms\n{types.max()} atom types\n\n"
    header += f"0 {box[0]} xlo xhi\n0 {box[1]} ylo yhi\n-10 10 zlo zhi\n\n{heading}\n\n"
    path.write_text(header + "\n".join(rows) + "\n")
    return path


@pytest.fixture(params=["python", "configuration"])
def load(request, tmp_path):
    """Import a file, or atoms by way of one; gives the model and its first state."""

    def load(source, format=None, **options):
        if isinstance(source, ase.Atoms):
            source.write(tmp_path / "sheet.xyz")
            source = tmp_path / "sheet.xyz"
        if request.param == "python":
            return from_atoms(read_atoms(source, format=format), HONEYCOMB, **options)
        table = {"file": source, **options} | ({"format": format} if format else {})
        settings = {"material": {"preset": "honeycomb"}, "model": {"kind": "spfc"}}
        output = tmp_path / "run.h5"
        output.unlink(missing_ok=True)
        sapfc.run(settings | {"atoms": table, "evolve": {"until": 1e-3}}, output=output)
        run = sapfc.load(output)
        return run.model, run[0]

    return load


def assert_sheet(model, state, count=72, relief=0.0, box=BOX):
    atoms = analysis.atoms(model, state)
    assert [len(ring) for ring in analysis.rings(atoms, model.grid)] == [6] * (count // 2)
    assert len(atoms) == count
    assert np.ptp(state.height) / SCALE == pytest.approx(relief, abs=0.02)
    if box is not None:
        assert (model.grid.lx, model.grid.ly) == pytest.approx(SCALE * np.array(box), rel=5e-3)


def test_wrapped_in_z_with_no_cell(load):
    wrapped = ase.Atoms("C72", graphene(0.3).positions % (99, 99, 20))
    assert_sheet(*load(wrapped, box=BOX), relief=0.6)


def test_wrapped_at_random_or_many_times():
    shaken = graphene().positions + np.random.default_rng(1).normal(0, 0.03, (72, 3))
    for points, box, period in [
        (shaken, BOX, 17.3),
        (graphene(6, (30, 1)).positions, (5 * BOX[0], BOX[1] / 3), 5.2),
    ]:
        expected = from_atoms(points, HONEYCOMB, box=box)[1].height
        height = from_atoms(points % (*box, period), HONEYCOMB, box=box)[1].height
        assert np.ptp(height - expected) < 0.05 * SCALE


def test_a_cell_drawn_tight_in_z_is_not_cut():
    sheet = graphene(0.6)
    sheet.cell[2, 2] = np.ptp(sheet.positions[:, 2])
    assert_sheet(*from_atoms(sheet, HONEYCOMB), relief=1.2, box=None)


@pytest.mark.parametrize("shift", [(0, 0), (0, BOND), (0, BOND / 2), (0.5, 0.4)])
def test_two_layers_in_any_stacking(load, shift):
    upper = graphene()
    upper.translate((*shift, 3.35))
    with pytest.raises(sapfc.InputError, match=r"two layers, 3\.35 apart"):
        load(graphene() + upper)


@pytest.mark.parametrize("names", ["symbols", "types", "none"])
def test_hydrogen_is_left_out_and_free_edges_are_named(load, tmp_path, names):
    source = sheet = ribbon()
    if names == "types":
        types = np.where(sheet.numbers == 6, 1, 2)
        row, box = "{id} {type} {x} {y} {z}", sheet.cell.lengths()
        source = data_file(tmp_path / "a.data", sheet.positions, box, row=row, types=types)
    elif names == "none":
        sheet.numbers[:] = 6
    with pytest.warns(sapfc.SapfcWarning) as caught:
        model, state = load(source)
    hydrogen, edges = (str(warning.message) for warning in caught)
    assert re.match("12 atoms .* hydrogen .* left out: atom 72 ", hydrogen)
    assert "free edges, where 12 atoms" in edges
    assert len(analysis.atoms(model, state)) == 72


def test_two_species_of_one_lattice_stay():
    sheet = graphene()
    sheet.numbers[:] = np.tile([5, 7, 7, 5], 18)
    sheet.numbers[7] = 1
    assert_sheet(*from_atoms(sheet, HONEYCOMB))


@pytest.mark.parametrize("format", [None, "lammps-data"])
def test_charge_style(load, tmp_path, format):
    path = data_file(tmp_path / "a.data", graphene().positions, row="{id} 1 0 {x} {y} {z}")
    assert_sheet(*load(path, format))


@pytest.mark.parametrize("flags", ["", " 0 0 0  # a remark"])
@pytest.mark.parametrize("stated", [True, False])
@pytest.mark.parametrize(
    ("style", "row"),
    [
        ("atomic", "{id} {type} {x} {y} {z}"),
        ("charge", "{id} {type} -0.1 {x} {y} {z}"),
        ("molecular", "{id} 7 {type} {x} {y} {z}"),
        ("full", "{id} 7 {type} 0.2 {x} {y} {z}"),
        ("sphere", "{id} {type} 1.5 2.5 {x} {y} {z}"),
        ("dipole", "{id} {type} 0.0 {x} {y} {z} 0.0 0.5 0.0"),
    ],
)
def test_every_atom_style(tmp_path, style, row, stated, flags):
    points, types = graphene(0.3).positions, 1 + np.arange(72) % 2
    heading = f"Atoms # {style}" if stated else "Atoms  # of the sheet"
    path = data_file(tmp_path / "data.C", points, row=row + flags, heading=heading, types=types)
    atoms = read_atoms(path)
    np.testing.assert_allclose(atoms.positions, points, atol=1e-9)
    assert atoms.arrays["type"].tolist() == types.tolist()


def test_a_data_file_with_more_sections(tmp_path):
    sheet = ribbon()
    sheet.set_velocities(np.ones((84, 3)))
    options = {"atom_style": "full", "masses": True, "velocities": True}
    sheet.write(tmp_path / "a.lmp", format="lammps-data", **options)
    atoms = read_atoms(tmp_path / "a.lmp")
    np.testing.assert_allclose(atoms.positions, sheet.positions, atol=1e-9)
    assert atoms.get_chemical_formula() == "C72H12"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("72 atoms", "80 atoms", "states 80 atoms but lists 72"),
        ("\n5 1 ", "\n5 ", "has 4 columns"),
        ("Atoms", "Atoms # full", "not in the style full"),
        ("Atoms", "", "section 'Atoms'"),
    ],
)
def test_a_damaged_data_file(tmp_path, old, new, message):
    path = data_file(tmp_path / "a.data", graphene().positions)
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(sapfc.FileError, match=message):
        read_atoms(path)


@pytest.mark.parametrize("name", ["a.xyz", "a.data"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_from_windows_also_compressed(tmp_path, name, encoding):
    sheet, path = graphene(0.3), tmp_path / name
    sheet.info["name"] = "a sheet"
    sheet.write(path) if name == "a.xyz" else data_file(path, sheet.positions)
    raw = path.read_text().replace("a sheet", "in Å").replace("\n", "\r\n").encode(encoding)
    for file, content in ((path, raw), (tmp_path / f"{name}.gz", gzip.compress(raw))):
        file.write_bytes(content)
        atoms = read_atoms(file)
        np.testing.assert_allclose(atoms.positions, sheet.positions, atol=1e-7)
        np.testing.assert_allclose(atoms.cell, sheet.cell)


def test_a_dump_with_trailing_spaces(tmp_path):
    points = graphene(0.3).positions
    lines = ["ITEM: TIMESTEP", "0", "ITEM: NUMBER OF ATOMS", "72", "ITEM: BOX BOUNDS pp pp pp"]
    lines += [f"0 {BOX[0]}", f"0 {BOX[1]}", "-10 10", "ITEM: ATOMS id type x y z"]
    lines += [f"{k + 1} 1 {x} {y} {z}" for k, (x, y, z) in enumerate(points)]
    (tmp_path / "a.dump").write_text("  \n".join(lines))
    assert_sheet(*from_atoms(read_atoms(tmp_path / "a.dump"), HONEYCOMB), relief=0.6)


@pytest.mark.parametrize("axes", [(0, 2, 1), (2, 0, 1)])
def test_a_sheet_in_another_plane(load, axes):
    sheet = graphene(0.3)
    turned = ase.Atoms("C72", sheet.positions[:, axes], cell=sheet.cell.lengths()[list(axes)])
    turned.pbc = True
    turned.wrap()
    assert_sheet(*load(turned), relief=0.6)
    assert_sheet(*load(ase.Atoms("C72", turned.positions), box=BOX), relief=0.6)


def test_a_turned_cell_keeps_its_bump_upwards():
    sheet = graphene()
    sheet.positions[:, 2] = 0.8 * np.exp(-(((sheet.positions[:, :2] - 6) / 3) ** 2).sum(axis=1))
    expected = np.sort(sheet.positions[:, 2])
    turn = Rotation.from_rotvec((0.5, -0.7, 1.1))
    sheet = ase.Atoms("C72", turn.apply(sheet.positions), cell=turn.apply(sheet.cell[:]), pbc=True)
    heights = analysis.atoms(*from_atoms(sheet, HONEYCOMB))[:, 2] / SCALE
    np.testing.assert_allclose(np.sort(heights), expected, atol=0.01)


@pytest.mark.parametrize("margin", [(0, 0), (0.4, 0.4), (0, BOND), (BOND * np.sqrt(0.75), 0)])
def test_a_tight_box_is_named_with_the_one_that_fits(load, tmp_path, margin):
    points = graphene().positions
    box = np.ptp(points[:, :2], axis=0) + margin
    path = data_file(tmp_path / "a.data", points - points.min(axis=0), box)
    with pytest.raises(sapfc.InputError, match=f"{box[0]:g} × {box[1]:g} is drawn tight") as error:
        load(path)
    fitting = [float(side) for side in re.search(r"\[([\d.]+), (.*)\]", str(error.value)).groups()]
    assert fitting == pytest.approx(BOX, abs=2e-3)
    assert_sheet(*load(path, box=fitting))


def test_a_tight_box_round_a_triangular_lattice():
    sheet = build.fcc111("Au", (6, 6, 1), a=2.9 * np.sqrt(2), orthogonal=True)
    with pytest.raises(sapfc.InputError, match=r"box = \[17\.4, 15\.069\]"):
        from_atoms(sheet.positions, TRIANGULAR, box=np.ptp(sheet.positions[:, :2], axis=0))


def tilted(offset):
    sheet = graphene()
    sheet.set_cell(sheet.cell + np.outer((0, 1, 0), (offset, 0, 0)), scale_atoms=True)
    return sheet


def test_a_small_tilt_is_taken_and_a_larger_one_stated(load):
    assert_sheet(*load(tilted(0.005)))
    with pytest.warns(sapfc.SapfcWarning, match=r"shears the sheet by 1\.00%"):
        model, state = load(tilted(-0.01 * BOX[1]))
    assert_sheet(model, state)
    upright = from_atoms(graphene(), HONEYCOMB)[1]
    np.testing.assert_allclose(state.density, upright.density, atol=1e-3)


def test_a_hexagonal_cell_is_tiled(load):
    model, state = load(build.graphene(size=(7, 5, 1), vacuum=8))
    assert_sheet(model, state, 700, box=(5 * 2.46, 70 * 2.46 * np.sqrt(0.75)))


@pytest.mark.parametrize("size", [(1, 1), (2, 1), (3, 2)])
def test_small_cells_without_vacuum(size):
    model, state = from_atoms(build.graphene(size=(*size, 1)), HONEYCOMB)
    area = model.grid.lx * model.grid.ly / (SCALE * BOND) ** 2
    assert_sheet(model, state, round(area / (0.75 * np.sqrt(3))), box=None)


def test_a_cell_that_makes_no_rectangle_states_its_strain():
    sheet = build.graphene(size=(4, 4, 1), vacuum=8)
    sheet.set_cell(sheet.cell + np.outer((0, 1, 0), (0.06, 0, 0)), scale_atoms=True)
    # A shear of 0.06 / 8.52 along x is half as large along the cell's other side.
    with pytest.warns(sapfc.SapfcWarning, match=r"2 × its atoms, shears the sheet by 0\.35%"):
        assert_sheet(*from_atoms(sheet, HONEYCOMB), 64, box=None)


@pytest.mark.parametrize(
    ("offset", "message"),
    [
        ((0, 0, 0), r"2 of the 73 atoms overlap.*atom 1 at \(0, 2\.84, 0\), atom 72"),
        ((0.3, 0.4, 0), r"2 of the 73 atoms overlap.*atom 72 at \(0\.3, 3\.24, 0\)"),
        ((BOX[0], 0, 0), "2 of the 73 atoms overlap.*on the edges"),
        ((0, 0, 1.5), "2 atoms lie on top of others: atom 1 .*atom 72"),
        ((0, BOND, 6), "1 atoms lie above or below the sheet: atom 72 "),
    ],
)
def test_an_atom_too_many_is_found(load, offset, message):
    sheet = graphene()
    with pytest.raises(sapfc.InputError, match=message):
        load(sheet + ase.Atoms("C", [sheet.positions[1] + offset]))


def test_an_atom_in_the_middle_of_a_ring_comes_back(load):
    sheet = graphene()
    assert (
        len(analysis.atoms(*load(sheet + ase.Atoms("C", [sheet.positions[1] + (0, BOND, 0)]))))
        == 73
    )


def test_atoms_that_do_not_come_back_are_counted_and_named(load, monkeypatch):
    find, lost = analysis.sites.atoms, SCALE * graphene().positions[17]

    def all_but_one(model, state):
        found = find(model, state)
        return found[np.linalg.norm(found - lost, axis=1) > 1]

    monkeypatch.setattr(analysis.sites, "atoms", all_but_one)
    with pytest.warns(sapfc.SapfcWarning, match=r"holds 71 atoms, not the 72.*near atom 17 "):
        load(graphene())
