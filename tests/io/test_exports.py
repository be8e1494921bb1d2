import errno
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from sheets import HONEYCOMB, TRIANGULAR, A, dipole, make_model

import sapfc
from sapfc import analysis
from sapfc.io import write_vtk, write_xyz


def two_states(model):
    cores = dipole((20.5, 20), (50, 55.5))
    height = sapfc.surfaces.bumps(model.grid, cores, height=[4, -2], width=10)
    return [model.crystal(dislocations=cores, height=height), model.crystal(time=0.1)]


def read_vtk(path):
    xml = pytest.importorskip("vtkmodules.vtkIOXML")
    reader = xml.vtkXMLGenericDataObjectReader()
    reader.SetFileName(str(path))
    reader.Update()
    assert reader.GetErrorCode() == 0
    return reader.GetOutput()


@pytest.mark.parametrize("kind", ["sapfc", "spfc"])
def test_vtk_reads_the_series(tmp_path, kind, monkeypatch):
    to_numpy = pytest.importorskip("vtkmodules.util.numpy_support").vtk_to_numpy
    monkeypatch.setattr("sapfc.io.vtk._BLOCK", 4096)
    model = make_model(kind, (10, 6))
    grid, states = model.grid, two_states(model)
    series = write_vtk(model, states, tmp_path / 'a <b> & "c".pvd')
    entries = [entry.attrib for entry in ElementTree.parse(series).iter("DataSet")]
    assert [float(entry["timestep"]) for entry in entries] == [0, 0, 0.1, 0.1]
    sheet, cores, _, none = (read_vtk(tmp_path / entry["file"]) for entry in entries)

    points = to_numpy(sheet.GetPoints().GetData()).reshape(grid.ny + 1, grid.nx + 1, 3)
    np.testing.assert_allclose(points[:-1, :-1], np.dstack([*grid.mesh(), states[0].height]))
    assert points[-1, -1].tolist() == [grid.lx, grid.ly, states[0].height[0, 0]]
    stress = to_numpy(sheet.GetPointData().GetArray("stress_xy")).reshape(points.shape[:2])
    assert np.array_equal(stress[:-1, :-1], analysis.field(model, states[0], "stress_xy"))
    expected = [(20.5, 20, 4), (50, 55.5, -2)]
    np.testing.assert_allclose(to_numpy(cores.GetPoints().GetData()), expected, atol=0.4)
    burgers = to_numpy(cores.GetPointData().GetVectors())
    np.testing.assert_allclose(burgers, [(A, 0, 0), (-A, 0, 0)], atol=1e-12)
    assert (cores.GetNumberOfVerts(), none.GetNumberOfPoints()) == (2, 0)


@pytest.mark.parametrize("kind", ["sapfc", "spfc"])
@pytest.mark.parametrize("material", [TRIANGULAR, HONEYCOMB])
def test_ase_reads_the_atoms(tmp_path, kind, material):
    read = pytest.importorskip("ase.io").read
    model = make_model(kind, (10, 6), material)
    states = two_states(model)
    path = write_xyz(model, states, tmp_path / "atoms.xyz", lattice_constant=2.46, species="Si")
    first, second = read(path, ":")
    np.testing.assert_allclose(
        first.positions + first.info["offset"],
        analysis.atoms(model, states[0]) * 2.46 / A,
        atol=1e-7,
    )
    assert first.cell.lengths()[:2] == pytest.approx((24.6, 6 * 2.46 * np.sqrt(3)))
    assert (first.pbc.tolist(), second.info["time"]) == ([True, True, False], 0.1)
    assert set(first.arrays["sides"]) == {5, 6, 7}
    assert second.get_chemical_formula() == ("Si120" if material is TRIANGULAR else "Si240")
    assert set(second.arrays["sides"]) == {6}


@pytest.mark.parametrize(("write", "name"), [(write_vtk, "out.pvd"), (write_xyz, "out.xyz")])
def test_existing_output_is_safe(tmp_path, write, name):
    model = make_model("sapfc", (4, 3))
    path = tmp_path / name
    path.write_text("mine")
    with pytest.raises(sapfc.FileError, match="overwrite=True"):
        write(model, model.crystal(), path)
    with pytest.raises(sapfc.InputError, match="State"):
        write(model, ["not a state"], path, overwrite=True)
    assert [(file, file.read_text()) for file in tmp_path.iterdir()] == [(path, "mine")]
    assert write(model, model.crystal(), path, overwrite=True).read_text() != "mine"
    with pytest.raises(sapfc.FileError, match="does not exist"):
        write(model, model.crystal(), tmp_path / "missing" / name)


@pytest.mark.parametrize("material", [TRIANGULAR, HONEYCOMB])
def test_a_seam_is_reported_and_its_remedy_works(tmp_path, material):
    model = make_model("sapfc", (10, 6), material, strain=[[0.06, 0], [0, 0]])
    state = model.crystal()
    with pytest.warns(sapfc.SapfcWarning, match="edge of the box.*to_density.*1 fail too"):
        write_xyz(model, [state, state], tmp_path / "seam.xyz")
    assert (tmp_path / "seam.xyz").exists()
    with pytest.warns(sapfc.SapfcWarning, match="box"):
        fitted = sapfc.to_density(model, state)
    write_xyz(*fitted, tmp_path / "fitted.xyz")


def test_a_melt_is_reported_where_it_is(tmp_path):
    model = make_model("sapfc", (16, 9), HONEYCOMB)
    x, y = model.grid.mesh()
    solid = (1 + np.tanh((np.hypot(x - 70, y - 50) - 20) / 3)) / 2
    state = model.state(amplitudes=model.crystal().amplitudes * solid)
    with pytest.warns(sapfc.SapfcWarning, match="not three-fold.*melt") as caught:
        write_xyz(model, state, tmp_path / "melt.xyz", lattice_constant=2.46)
    places = np.array(re.findall(r"\(([\d.]+), ([\d.]+)\)", str(caught[0].message)), float)
    np.testing.assert_allclose(np.hypot(*(places * A / 2.46 - (70, 50)).T), [18] * 3, atol=6)


def files_in(folder):
    return {str(file): file.is_file() and file.read_bytes() for file in folder.rglob("*")}


@pytest.mark.parametrize("failure", ["state", "interrupt", "disk", "rename", "index"])
def test_a_failed_overwrite_leaves_the_old_series(tmp_path, monkeypatch, failure):
    model, path = make_model("sapfc", (4, 3)), tmp_path / "out.pvd"
    write_vtk(model, [model.crystal(time=t) for t in (0, 1, 2)], path)
    before, rename = files_in(tmp_path), Path.rename

    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    def fail_once(source, target):
        if target.name != "out_frames":
            return rename(source, target)
        monkeypatch.setattr(Path, "rename", rename)
        return fail()

    def states():
        yield model.crystal(time=5)
        if failure == "interrupt":
            raise KeyboardInterrupt
        if failure == "disk":
            monkeypatch.setattr("sapfc.io.vtk._save", lambda _, to: fail(to.write_text("<VTK")))
        elif failure == "rename":
            monkeypatch.setattr(Path, "rename", fail_once)
        elif failure == "index":
            monkeypatch.setattr(Path, "replace", fail)
        yield "no state" if failure == "state" else model.crystal(time=6)

    with pytest.raises(KeyboardInterrupt if failure == "interrupt" else sapfc.SapfcError):
        write_vtk(model, states(), path, overwrite=True)
    assert files_in(tmp_path) == before


def test_a_shorter_series_drops_old_frames_and_keeps_the_rest(tmp_path):
    model, path = make_model("sapfc", (4, 3)), tmp_path / "out.pvd"
    scratch = tmp_path / "scratch"
    scratch.mkdir(mode=0o700)
    (tmp_path / "out_frames").symlink_to(scratch)
    write_vtk(model, [model.crystal(time=t) for t in (0, 1, 2)], path)
    (scratch / "notes.txt").write_text("mine")
    path.chmod(0o600)
    write_vtk(model, model.crystal(), path, overwrite=True)
    names = sorted(file.name for file in scratch.iterdir())
    assert names == ["dislocations_00000.vtp", "notes.txt", "sheet_00000.vts"]
    assert sorted(file.name for file in tmp_path.iterdir()) == ["out.pvd", "out_frames", "scratch"]
    assert (path.stat().st_mode & 0o777, scratch.stat().st_mode & 0o777) == (0o600, 0o700)
