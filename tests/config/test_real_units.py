"""Units in configurations, run files, summaries, tables, pictures and exports."""

import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import sapfc
from sapfc.cli import main

SHEET = """
material = {preset = "graphene-rebo", kappa = "1.1 eV"}
grid.size = ["4 nm", "30 Å"]
model = {height_mobility = 1, force = "variational"}
surface = {kind = "mode", height = "50 pm"}
evolve = {until = 1, stress = [["5 N/m", "kept"], ["kept", 0]]}
"""


def changed(**tables):
    return tomllib.loads(SHEET) | tables


@pytest.fixture
def run():
    Path("sheet.toml").write_text(SHEET, encoding="utf-8")
    assert main(["run", "sheet.toml"]) == 0
    return sapfc.load("sheet.h5")


def test_quantities_against_their_si_values():
    units = sapfc.units.calibrate(lattice_constant=2.5, young_modulus=280, bending_stiffness=0.9)
    metre, joule = 2.5e-10 / (4 * np.pi / np.sqrt(3)), units.energy * 1.602176634e-19
    for text, value in {
        "2 nm": 2e-9 / metre,
        "0.3 um": 3e-7 / metre,
        "7 nm^3": 7e-27 / metre**3,
        "280 N/m": units.material.young_modulus,
        "0.9 eV": units.material.kappa,
        "300 K": 300 * 1.380649e-23 / joule,
        "3 nN": 3e-9 * metre / joule,
        "-2.5e2 mJ/m²": -0.25 * metre**2 / joule,
        "4 MPa": 4e6 * metre**3 / joule,
        "2 GPa/nm": 2e18 * metre**4 / joule,
    }.items():
        assert units.to_model(text) == pytest.approx(value, rel=1e-12), text


def test_a_run_remembers_its_units_and_its_summary_shows_them(capsys, run):
    units, printed = run.model.units, capsys.readouterr().out
    assert run.grid == sapfc.units.preset("graphene-rebo").grid("4 nm", "3 nm")
    assert run.model.material.kappa * units.energy == pytest.approx(1.1)
    assert run[0].height.max() * units.length == pytest.approx(0.5, rel=0.02)
    assert run.mean_stress[-1, 0, 0] * units.stress == pytest.approx(5)
    assert "box 4 × 3 nm" in printed
    assert "xx 5, " in printed
    assert f"{run.energy['deformation'][-1] * units.energy:.6g} eV" in printed


def test_a_picture_has_its_ticks_in_units(run):
    figure = sapfc.plot.sheet(run.model, run[0])
    figure.canvas.draw()
    (ax,), length = figure.axes, run.model.units.length
    assert (ax.get_xlabel(), ax.child_axes[0].get_ylabel()) == ("$x$ (nm)", "height $h$ (Å)")
    for axis, factor in ((ax.xaxis, length / 10), (ax.child_axes[0].yaxis, length)):
        shown = [float(label.get_text().replace("−", "-")) for label in axis.get_ticklabels()]
        np.testing.assert_allclose(shown, axis.get_ticklocs() * factor, atol=1e-12)


def test_exports_are_in_angstrom(run):
    vtk, ase = pytest.importorskip("vtk"), pytest.importorskip("ase.io")
    sapfc.io.write_vtk(run.model, run[0], "sheet.pvd")
    reader = vtk.vtkXMLStructuredGridReader()
    reader.SetFileName("sheet_frames/sheet_00000.vts")
    reader.Update()
    assert reader.GetOutput().GetBounds()[:4] == pytest.approx((0, 40, 0, 30))
    stress = reader.GetOutput().GetPointData().GetArray("stress_xx (N/m)").GetRange()
    assert stress == pytest.approx((5, 5), rel=0.1)

    units = run.model.units
    model = sapfc.SAPFC(sapfc.Grid.from_cells(5, 3), units.material, units=units)
    sapfc.save(model, model.crystal(), "crystal.h5")
    assert main(["export", "crystal.h5", "-o", "crystal.data"]) == 0
    atoms = ase.read("crystal.data", format="lammps-data", atom_style="atomic")
    bonds = np.sort(atoms.get_all_distances(mic=True))[:, 1:4]
    assert atoms.get_chemical_formula() == "C60"
    np.testing.assert_allclose(bonds, 2.4602 / np.sqrt(3), rtol=1e-4)


def test_a_sheet_of_ones_own_and_a_changed_preset():
    own = {"preset": "honeycomb", "A": 3, "lattice_constant": "0.25 nm", "young_modulus": 280}
    for table, modulus in ((own, 280), ({"preset": "graphene", "A": 3, "poisson_ratio": 0.3}, 340)):
        model = sapfc.run(changed(material=table | {"kappa": "900 meV"})).model
        assert model.material.young_modulus * model.units.stress == pytest.approx(modulus)
        assert (model.material.A, model.material.kappa * model.units.energy) == pytest.approx(
            (3, 0.9)
        )


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"material": {"preset": "honeycomb"}}, "has no units"),
        ({"material": {"preset": "honeycomb", "kappa": "1 eV"}}, "need lattice_constant and young"),
        ({"grid": {"size": ["4 eV", "3 nm"]}}, "give it in nm or Å"),
        ({"grid": {"size": ["4 mn", "3 nm"]}}, "such as"),
    ],
)
def test_a_wrong_unit_is_refused(tables, message):
    with pytest.raises(sapfc.InputError, match=message):
        sapfc.run(changed(**tables))


def test_boundary_energies_against_angle_in_ev_per_nm():
    assert main(["init", "--example", "boundary"]) == 0
    axes = {"bicrystal.angle": ["9.43 deg", "7.34 deg"], "model.height_mobility": [0, 1]}
    with ThreadPoolExecutor(1) as pool:
        table = sapfc.sweep("boundary.toml", axes, executor=pool)
    last = sapfc.load(Path("boundary") / table[-1]["file"])
    cores = len(sapfc.find_dislocations(last.model, last[0]))
    energy = last.energy["deformation"][0] + cores * last.model.material.core_energy
    per_length = energy / (2 * last.grid.ly)
    assert table[-1]["boundary_energy (eV/nm)"] == pytest.approx(
        10 * per_length * last.model.units.line_energy
    )
    (ax,) = sapfc.plot.curves(table).axes
    flat, buckled = ax.lines
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("angle (°)", "boundary energy (eV/nm)")
    assert flat.get_xdata() == pytest.approx([7.34, 9.43], abs=0.01)
    assert (np.less(buckled.get_ydata(), flat.get_ydata())).all()
