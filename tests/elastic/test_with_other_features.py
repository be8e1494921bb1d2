"""An elastic sheet in conversions, analyses, files, configurations and pictures."""

import numpy as np
import pytest
import samples
from elastic_sheets import GRAPHENE, MATERIAL, NM, STRAIN, WEI, graphene, wavy
from samples import box, difference
from scipy.spatial import KDTree
from scipy.special import erf
from small_runs import run_difference

import sapfc
from sapfc import analysis, loads
from sapfc.cli import main
from sapfc.lattice import turned

FACTOR = 658.2119569 * 3.37 / (2 * 0.246 / np.sqrt(3))  # T nm


def test_to_amplitudes_and_back():
    model, state = wavy(
        sapfc.Grid(nx=64, ny=48, lx=128, ly=96), strain=STRAIN, loads=[loads.Foundation(1e-3)]
    )
    state = model.state(displacement=3 * state.displacement, height=state.height)
    waves, fine = sapfc.to_amplitudes(model, state, spacing=2)
    back, same = sapfc.to_elastic(waves, fine)
    assert difference(same, state) < 1e-12
    assert back.energy(same).total == pytest.approx(model.energy(state).total, rel=1e-12)
    for name in ("strain", "rotation", "displacement"):
        measure = getattr(analysis, name)
        np.testing.assert_allclose(measure(waves, fine), measure(model, state), atol=1e-5)


def test_phases_that_turn_across_the_box_become_a_strain():
    waves = sapfc.SAPFC(sapfc.Grid.from_cells(40, 3), MATERIAL, strain=STRAIN)
    stretch = np.exp(-1j * waves.lattice.wave_vectors[:, :1, None] * waves.grid.mesh()[0] / 20)
    model, state = sapfc.to_elastic(waves, waves.state(amplitudes=MATERIAL.phi * stretch))
    np.testing.assert_allclose(model.strain, STRAIN + np.diag([0.05, 0]), atol=1e-12)
    assert np.abs(state.displacement).max() < 1e-10


def test_conversions_refuse_what_the_other_model_lacks():
    waves = sapfc.SAPFC(sapfc.Grid.from_cells(12, 7), MATERIAL)
    cores = sapfc.defects.dipole(waves.grid, separation=(0, 44))
    with pytest.raises(sapfc.InputError, match="2 dislocations"):
        sapfc.to_elastic(waves, waves.crystal(dislocations=cores))
    with pytest.raises(sapfc.InputError, match="holes"):
        sapfc.to_amplitudes(*wavy(box(8, 8), coverage=np.eye(8)))


@pytest.mark.parametrize("material", [MATERIAL, sapfc.Material.honeycomb()])
def test_its_atoms_are_those_of_its_amplitudes(material):
    model, state = wavy(box(30, 25), strain=STRAIN)
    model, region = model.replace(material=material), (-10, 45, 5, 70)
    atoms = analysis.atoms(model, state, region=region)
    others = analysis.atoms(*sapfc.to_amplitudes(model, state, spacing=1), region=(-14, 49, 1, 74))
    assert KDTree(others).query(atoms)[0].max() < 0.02 * samples.A
    assert len(atoms) == pytest.approx(len(others) * 55 * 65 / (63 * 73), rel=0.1)


def test_a_window_of_a_large_sheet_has_its_atoms():
    model = graphene(
        (50, 50),
        (1000, 1000),
        strain=[[0.05, 0], [0, 0]],
        coverage=lambda grid: 1 - loads.strip(grid, width=200 * NM),
    )
    state, window = model.crystal(), NM * np.array([700, 710, 395, 405])
    with pytest.raises(sapfc.InputError, match="cut a window"):
        analysis.atoms(model, state)
    lines = sapfc.io.write_xyz(model, state, "window.xyz", region=window).read_text().splitlines()
    assert int(lines[0]) == pytest.approx(0.95 * 50 * 4 / (np.sqrt(3) * 0.246**2), rel=0.03)
    assert 'pbc="F F F"' in lines[1]
    offset = float(lines[1].split('offset="')[1].split()[1])
    y = [offset + float(line.split()[2]) for line in lines[2:]]
    assert (min(y), max(y)) == pytest.approx((3950, 4000), abs=2.2)
    assert sapfc.plot.lattice(model, state, region=window).axes[0].collections


def test_a_small_sheet_goes_to_lammps():
    model = sapfc.ElasticSheet(sapfc.Grid.from_cells(5, 3), GRAPHENE.material, units=GRAPHENE)
    state = model.crystal(height=sapfc.surfaces.mode(model.grid, height=0.5))
    assert "60 atoms" in sapfc.io.write_lammps(model, state, "sheet.data").read_text()


def triaxial(c, angle=0.0):
    """The displacement c (2xy, x² − y²) in a turned lattice's frame, within a smooth window."""
    rotation = turned(np.eye(2), angle).T
    model = graphene((135, 135), (270, 270), strain=np.eye(2) - rotation.T)
    r = np.array(model.grid.mesh()) / NM - 134
    (x, y), window = np.tensordot(rotation.T, r, 1), (1 - erf((np.hypot(*r) - 85) / 9)) / 2
    return (
        model,
        model.state(displacement=NM * c * window * [2 * x * y, x * x - y * y]),
        np.hypot(*r) < 30,
    )


@pytest.mark.parametrize("angle", [0, 0.4])
def test_the_triaxial_displacement_has_an_even_field(angle):
    model, state, middle = triaxial(1e-9, angle)
    field = analysis.pseudo_magnetic_field(model, state)[middle]
    np.testing.assert_allclose(field, -8e-9 * FACTOR, rtol=1e-6)
    assert pytest.approx(7810, rel=1e-3) == FACTOR
    np.testing.assert_allclose(
        analysis.pseudo_magnetic_field(model, state, beta=2)[middle], field * 2 / 3.37
    )


def test_a_bump_has_six_lobes_in_both_models():
    model, (height, width) = graphene((80, 80), (16, 16)), (0.1, 1.5)
    x, y = np.array(model.grid.mesh()) / NM - 8
    r2, h = x * x + y * y, height * np.exp(-(x * x + y * y) / (2 * width**2))
    state = model.crystal(height=h * NM)
    expected = FACTOR * h**2 * (3 * x * x * y - y**3) / width**6
    for pair in ((model, state), sapfc.to_amplitudes(model, state, spacing=model.grid.dx * 1.001)):
        assert (
            np.abs(analysis.pseudo_magnetic_field(*pair) - expected).max() < 1e-4 * expected.max()
        )
    assert r2.flat[expected.argmax()] == pytest.approx(1.5 * width**2, rel=0.1)


def test_the_field_needs_units():
    with pytest.raises(sapfc.InputError, match="units="):
        analysis.pseudo_magnetic_field(*wavy(box(8, 8)))


def test_the_table_for_tight_binding():
    model, state, middle = triaxial(1e-7)
    table = np.genfromtxt(
        sapfc.io.write_pseudo_field(model, state, "B.csv"), delimiter=",", names=True
    )
    table = table.reshape(135, 135)[middle]
    x, y = table["x_nm"] - 134, table["y_nm"] - 134
    np.testing.assert_allclose(table["B_T"], -8e-7 * FACTOR, rtol=1e-4)
    np.testing.assert_allclose(
        [table["Ax_T_nm"], table["Ay_T_nm"]], 4e-7 * FACTOR * np.array([y, -x]), atol=1e-5
    )
    np.testing.assert_allclose(table["ux_nm"], 2e-7 * x * y, atol=1e-10)


def loaded(law=WEI):
    grid = box(21, 18)
    acting = [loads.Adhesion(1e-3, 0.5, surface=-5), loads.Clamp(loads.strip(grid, width=9))]
    model, state = wavy(
        grid,
        elasticity=law,
        coverage=1 - loads.disc(grid, radius=9),
        loads=acting,
        strain=STRAIN,
        units=GRAPHENE,
    )
    return model, model.state(displacement=0.1 * state.displacement, height=0.1 * state.height - 4)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"precision": "single", "frame_fields": ["height"]},
        {"stress": [[0.02, 0], [0, None]]},
        {"method": "etd1", "dt": 0.02, "temperature": 3, "seed": 1},
    ],
)
@pytest.mark.filterwarnings("ignore:.*does not resolve")
def test_resuming_is_bit_for_bit(options):
    options = {"until": 0.3, "every": 0.1, **options}
    sapfc.evolve(*loaded(), output="whole.h5", **options)
    sapfc.evolve(*loaded(), output="cut.h5", observers=[lambda s: s.time > 0], **options)
    assert sapfc.resume("cut.h5", observers=()).converged
    assert run_difference("whole.h5", "cut.h5") == 0
    run = sapfc.load("cut.h5")
    assert run.model.energy(run[-1]).total == pytest.approx(run.energy["total"][-1], rel=1e-12)


@pytest.mark.filterwarnings("ignore:.*does not resolve")
def test_a_law_that_is_a_function_must_be_given_again():
    def law(stiffness):
        return sapfc.Elasticity(lambda xx, xy, yy: stiffness * (xx**2 + 2 * xy**2 + yy**2))

    model, state = loaded(law(0.4))
    sapfc.evolve(model, state, until=0.1, output="own.h5")
    with pytest.raises(sapfc.InputError, match="an Elasticity that is a function"):
        sapfc.resume("own.h5", until=0.2)
    with pytest.raises(sapfc.InputError, match="has the energy"):
        sapfc.resume("own.h5", until=0.2, model=loaded(law(0.5))[0])
    assert sapfc.resume("own.h5", until=0.2, model=model).converged
    with pytest.warns(sapfc.SapfcWarning, match="plain ElasticSheet"):
        assert sapfc.load("own.h5").model.elasticity is None


SHEET = {
    "material": {"preset": "graphene"},
    "grid": {"size": ["60 nm", "50 nm"], "points": [45, 39]},
    "model": {
        "kind": "elastic",
        "elasticity": "graphene",
        "height_mobility": 1,
        "strain": [[0.004, 0], [0, 0.003]],
        "coverage": [
            {"kind": "hole", "radius": "4 nm", "center": [x, "25 nm"]} for x in ("20 nm", "45 nm")
        ],
    },
    "loads": [
        {
            "kind": "clamp",
            "where": {"kind": "trench", "width": "40 nm"},
            "height": {"kind": "flat", "height": "1 nm"},
        },
        {"kind": "pressure", "p": "5 MPa"},
    ],
}


def test_a_configuration_is_the_same_as_python():
    def holes(grid):
        return np.prod(
            [1 - loads.disc(grid, radius=4 * NM, center=(x * NM, 25 * NM)) for x in (20, 45)], 0
        )

    def acting(grid):
        rim = loads.Clamp(1 - loads.strip(grid, width=40 * NM), height=NM)
        return [rim, loads.Pressure(GRAPHENE.to_model("5 MPa"))]

    surface = {"kind": "flat", "height": "1 nm"}
    found = sapfc.run(SHEET | {"surface": surface, "relax": {}}, output="sheet.h5").state
    model = graphene(
        (45, 39),
        (60, 50),
        elasticity=WEI,
        strain=np.diag([0.004, 0.003]),
        coverage=holes,
        loads=acting,
    )
    assert difference(found, sapfc.relax(model, model.crystal(height=NM)).state) < 1e-3

    for what in ("overview", "pseudo_magnetic_field", "strain_xx"):
        assert main(["plot", "sheet.h5", "--what", what]) == 0
    assert main(["plot", "sheet.h5", "--perspective"]) == 0
    assert main(["export", "sheet.h5"]) == 0
    assert main(["export", "sheet.h5", "--format", "pseudo-field"]) == 0
    assert main(["export", "sheet.h5", "-o", "cut.xyz", "--region", "0", "2nm", "0", "2nm"]) == 0
    image = sapfc.plot.sheet(model, found).axes[0].images[0].get_array()
    assert image.mask.mean() == pytest.approx(2 * np.pi * 16 / 3000, rel=0.05)


def test_a_sweep_reports_the_range_of_its_adhesion():
    sheet = {
        "material": {"preset": "graphene"},
        "grid": {"size": ["100 nm", "100 nm"], "points": [10, 10]},
        "model": {"kind": "elastic", "height_mobility": 1},
        "loads": [{"kind": "adhesion", "energy": "0.3 J/m^2", "distance": "3.4 Å"}],
        "relax": {},
        "sweep": {"grid.points": [[10, 10], [20, 20]]},
    }
    table = sapfc.sweep(sheet, output="cases", workers=1)
    np.testing.assert_allclose([row["adhesion_range (nm)"] for row in table], [5, 2.5])


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"dipole": {"separation": [0, 30]}}, "no dislocations"),
        ({"crystal": {"mean_density": 0.1}}, "no density"),
        (
            {
                "material": {"preset": "triangular"},
                "grid": {"size": [9, 9]},
                "model": {"kind": "elastic", "elasticity": "graphene"},
                "loads": [],
            },
            "real material",
        ),
    ],
)
def test_a_configuration_refuses_what_it_lacks(tables, message):
    with pytest.raises(sapfc.InputError, match=message):
        sapfc.run(SHEET | {"relax": {}} | tables)


def clamped_drum(points, side=120):
    def acting(grid):
        rim = loads.Clamp(1 - loads.disc(grid, radius=side / 2.4 * NM))
        return [rim, loads.Pressure(GRAPHENE.to_model("5 MPa"))]

    model = graphene((points, points), (side, side), strain=8e-4 * np.eye(2), loads=acting)
    return model, sapfc.relax(model, model.crystal()).state


@pytest.mark.parametrize("points", [63, 64])
def test_the_kink_at_a_clamp_does_not_ring_through_the_field(points):
    model, state = clamped_drum(points)
    x, y = np.array(model.grid.mesh()) / NM - 60
    # The true field is below 0.2 T there, and the ringing alone would give more than 2 T.
    field = analysis.pseudo_magnetic_field(model, state)
    assert np.abs(field[np.hypot(x, y) < 30]).max() < 0.3


def test_resampling_leaves_a_clamp_level():
    model, state = clamped_drum(30, 24)
    finer, start = sapfc.resample(model, state, sapfc.Grid(nx=60, ny=60, lx=24 * NM, ly=24 * NM))
    carried, fresh = (sapfc.relax(finer, x).state for x in (start, finer.crystal()))
    assert difference(carried, fresh) < 1e-3


def test_a_load_that_only_the_filling_bears_is_reported():
    def acting(grid):
        rim = loads.Clamp(1 - loads.disc(grid, radius=17 * NM))
        return [rim, loads.Pressure(GRAPHENE.to_model("1 kPa"))]

    model = graphene(
        (32, 32), (40, 40), coverage=lambda grid: loads.disc(grid, radius=8 * NM), loads=acting
    )
    with pytest.warns(sapfc.SapfcWarning, match="faint sheet that fills the holes"):
        sapfc.relax(model, model.crystal())
    with pytest.raises(sapfc.InputError, match="does not reach across the box along x"):
        sapfc.relax(model, model.crystal(), stress=[[0, None], [None, None]])


def test_another_law_is_noticed_even_if_the_run_began_at_rest():
    def sheet(stiffness):
        law = sapfc.Elasticity(lambda xx, xy, yy: stiffness * (xx**2 + 2 * xy**2 + yy**2))
        return sapfc.ElasticSheet(
            box(4, 4),
            MATERIAL,
            elasticity=law,
            strain=sapfc.StrainPath([0, 1], [0 * STRAIN, STRAIN]),
        )

    sapfc.evolve(sheet(0.4), sheet(0.4).crystal(), until=0.5, output="own.h5")
    with pytest.raises(sapfc.InputError, match=r"Frame 1 .* has the energy"):
        sapfc.resume("own.h5", until=1, model=sheet(0.5))
