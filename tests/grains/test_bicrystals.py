"""Bicrystals against the geometry of coincidence, and the energies of a separate prototype."""

import json
import re

import numpy as np
import pytest
from sheets import assert_same_cores

import sapfc
from sapfc import SAPFC, SPFC, Grid, InputError, SapfcWarning, analysis, grains
from sapfc.grains.coincidence import Coincidence
from sapfc.grid import fast_size
from sapfc.lattice import LATTICE_SPACING as A

GRAPHENE = sapfc.units.graphene()
MATERIAL = GRAPHENE.material
SPACINGS = {SAPFC: 1.5, SPFC: 1.0}


def build(kind, degrees, width, **options):
    options = {"spacing": SPACINGS[kind], **options}
    angle = np.radians(degrees)
    return grains.coincidence_bicrystal(kind, MATERIAL, angle=angle, width=width * A, **options)


def box(lx, ly, spacing):
    return Grid(nx=fast_size(lx / spacing), ny=fast_size(ly / spacing), lx=lx, ly=ly)


def relaxed(model, state):
    """The relaxed state, and its boundaries' energy in eV/nm."""
    state = sapfc.relax(model, state, tol=1e-5).state
    return state, 10 * GRAPHENE.line_energy * model.energy(state).deformation / (2 * model.grid.ly)


def with_remedy(model, orientation):
    with pytest.warns(SapfcWarning, match="strains them by") as caught:
        model.crystal(orientation=orientation)
    model = model.replace(strain=json.loads(re.search(r"\[\[.*]]", str(caught[0].message))[0]))
    return model, model.crystal(orientation=orientation)


@pytest.mark.parametrize("kind", SPACINGS)
@pytest.mark.parametrize(
    ("degrees", "width", "atoms"), [(5.09, 39, 1016), (13.17, 45, 456), (21.79, 37, 224)]
)
@pytest.mark.slow
def test_the_boundary_is_the_same_at_three_widths(kind, degrees, width, atoms):
    energies = []
    for factor in 1, 2, 3:
        pair = build(kind, degrees, factor * width, periods=1)
        state, energy = relaxed(pair.model, pair.state)
        energies.append(energy)
        points, sides = analysis.atoms(pair.model, state), pair.model.grid
        assert len(points) == factor * atoms
        assert set(np.bincount(analysis.bonds(points, sides).ravel())) == {3}
        sizes = sorted(len(ring) for ring in analysis.rings(points, sides) if len(ring) != 6)
        assert sizes == [5, 5, 7, 7]
    assert np.ptp(energies) < 0.005 * min(energies)


@pytest.mark.parametrize(
    ("degrees", "n", "width"), [(5, 6, 39.038), (13, 2, 45.299), (-22, 1, 36.661)]
)
def test_the_box_and_strain_are_those_of_the_coincidence_lattice(degrees, n, width):
    pair = build(SAPFC, degrees, width + 3)
    period = A * np.sqrt(3 * n**2 + 3 * n + 1)
    half = np.sign(degrees) * np.arcsin(A / (2 * period))
    assert (pair.angle, pair.period) == pytest.approx((2 * half, period))
    grid = pair.model.grid
    assert (grid.lx, grid.ly) == pytest.approx((width * A, 2 * period), rel=2e-5)
    np.testing.assert_allclose(pair.model.strain, (1 - np.cos(half)) * np.eye(2), atol=1e-14)


@pytest.mark.parametrize("kind", SPACINGS)
@pytest.mark.parametrize(
    ("degrees", "cores", "periods"), [(-13.17, 1, 3), (17.9, 3, 1), (16.4, 2, 1)]
)
def test_the_grains_are_turned_and_unstrained(kind, degrees, cores, periods):
    pair = build(kind, degrees, 50, cores=cores, periods=periods, mean_density=0.03)
    model, middles = pair.model, [0, pair.model.grid.nx // 2]
    assert np.degrees(pair.angle) == pytest.approx(degrees, abs=0.05)
    rotation = analysis.rotation(model, pair.state)[:, middles]
    np.testing.assert_allclose(rotation - np.array([-0.5, 0.5]) * pair.angle, 0, atol=1e-4)
    np.testing.assert_allclose(analysis.strain(model, pair.state)[..., middles], 0, atol=1e-4)
    found = sapfc.find_dislocations(model, pair.state)
    assert_same_cores(model.grid, found, pair.dislocations, 0.5)
    state, _ = relaxed(model, pair.state)
    assert len(sapfc.find_dislocations(model, state)) == 2 * cores * periods


def test_a_strain_is_a_load_on_top_and_other_keywords_reach_the_model():
    load = np.array([[0.002, 0.001], [0, -0.03]])
    free = build(SAPFC, 13.17, 15, periods=30)
    options = {"height_mobility": 0.3, "force": "variational"}
    for strain in load, sapfc.StrainPath([-2, 2], [0 * load, 2 * load]), lambda t: (1 + t) * load:
        pair = build(SAPFC, 13.17, 15, periods=30, strain=strain, **options)
        assert options.items() <= pair.model.parameters().items()
        assert isinstance(pair.model.strain, sapfc.StrainPath) is isinstance(
            strain, sapfc.StrainPath
        )
        np.testing.assert_allclose(pair.model.strain_at(0), free.model.strain + load, atol=1e-15)
        np.testing.assert_array_equal(pair.state.amplitudes, free.state.amplitudes)
    with pytest.warns(SapfcWarning, match="lacks the strain"):
        free.model.replace(strain=None).crystal(orientation=free.grains)


@pytest.mark.parametrize("kind", SPACINGS)
def test_a_configuration_builds_stores_and_resumes_the_same_bicrystal(kind, tmp_path):
    options = {"strain": [[0, 0], [0, -0.004]]} if kind is SAPFC else {}
    settings = {
        "material": {"preset": "honeycomb", "kappa": MATERIAL.kappa},
        "model": {"kind": kind.__name__.lower(), **options},
        "bicrystal": {"angle": "13 deg", "width": "30 a", "periods": 1, "spacing": SPACINGS[kind]},
        "crystal": {"mean_density": 0.02},
        "evolve": {"until": 0.5},
    }
    sapfc.run(settings, output=tmp_path / "pair.h5")
    sapfc.resume(tmp_path / "pair.h5", until=1)
    run, pair = (
        sapfc.load(tmp_path / "pair.h5"),
        build(kind, 13, 30, periods=1, mean_density=0.02, **options),
    )
    assert run.model.parameters() == pair.model.parameters()
    assert run.model.energy(run[0]) == pair.model.energy(pair.state)
    assert len(sapfc.find_dislocations(run.model, run[-1])) == 2
    with pytest.raises(InputError, match="both bicrystal and grid"):
        sapfc.run(settings | {"grid": {"cells": [4, 3]}})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"angle": 0}, "not zero"),
        ({"angle": np.radians(75)}, "within ±π/3"),
        ({"angle": 1e-8}, "points a side"),
        ({"width": -3}, "width is -3"),
        ({"periods": 0}, "periods is 0"),
        ({"kind": "sapfc"}, "pass the class"),
        ({"strain": 0.01}, "strain has shape"),
    ],
)
@pytest.mark.filterwarnings("ignore:width is")
def test_bad_arguments_are_named(options, message):
    usual = {"kind": SAPFC, "material": MATERIAL, "angle": 0.23, "width": 110}
    with pytest.raises(InputError, match=message):
        grains.coincidence_bicrystal(**usual | options)


@pytest.mark.parametrize(("degrees", "cores"), [(11, 3), (11, 1), (-17, 1), (41, 2)])
def test_the_number_of_cores_that_a_warning_names_reaches_the_angle(degrees, cores):
    box = {"angle": np.radians(degrees), "width": 60 * A, "spacing": 9}
    with pytest.warns(SapfcWarning, match="cores = ") as caught:
        Coincidence(SAPFC, MATERIAL, cores=cores, **box)
    better = int(re.search(r"cores = (\d+)", str(caught[0].message))[1])
    found = Coincidence(SAPFC, MATERIAL, cores=better, **box)
    assert np.degrees(2 * found.angles[1]) == pytest.approx(degrees, abs=0.5)


def test_rounding_that_matters_warns():
    with pytest.warns(SapfcWarning, match=r"3\.31° instead of 4\.00°.*coincidence_bicrystal"):
        odd = grains.bicrystal(Grid.from_cells(30, 10), angle=np.radians(4))
    with pytest.warns(SapfcWarning, match=r"turns them by 1\.65°.*give an sAPFC strain"):
        SAPFC(Grid.from_cells(30, 10), MATERIAL).crystal(orientation=odd)
    with pytest.warns(SapfcWarning, match=r"21\.79° instead of 20\.00°.*cores = 6, .* 19\.65°"):
        build(SAPFC, 20, 18)
    with pytest.warns(SapfcWarning, match="at least 109.55 wide"):
        build(SAPFC, 13, 30 / A)
    with pytest.warns(SapfcWarning, match="angle of grain 1"):
        grains.voronoi(Grid.from_cells(30, 10), centers=[(0, 0), (99, 0)], angles=[0, 0.035])


@pytest.mark.parametrize("cells", [30, 60, 120])
def test_the_strain_that_the_warning_gives_frees_the_grains(cells):
    model = SAPFC(Grid.from_cells(cells, 10 / 3, spacing=1.5), MATERIAL)
    strips = grains.bicrystal(model.grid, angle=np.radians(20))
    assert relaxed(*with_remedy(model, strips))[1] == pytest.approx(10.876, abs=1e-3)


def test_a_small_strain_matters_only_in_a_wide_box():
    def seed(cells):
        model = SAPFC(Grid.from_cells(cells, 10), MATERIAL)
        return model.crystal(orientation=grains.bicrystal(model.grid, angle=0.1155))

    seed(60)
    with pytest.warns(SapfcWarning, match=r"strains them by 0\.17%"):
        seed(300)


def test_amplitudes_take_a_box_with_an_odd_number_of_cores():
    model = SAPFC(box(30 * A, 3 * np.sqrt(7) * A, 1.5), MATERIAL)
    strips = grains.bicrystal(model.grid, angle=np.radians(21.787))
    np.testing.assert_allclose(np.degrees(strips.angles), [-10.893, 10.893], atol=1e-3)
    pair = build(SAPFC, 21.79, 37)
    expected = relaxed(pair.model, pair.state)[1]
    assert relaxed(*with_remedy(model, strips))[1] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("normal", ["x", "y"])
@pytest.mark.parametrize("a", [A, SPFC.stress_free_spacing(MATERIAL)])
def test_a_density_takes_any_box_that_its_grains_fit(a, normal):
    sides = (30 * a, 3 * np.sqrt(7) * a) if normal == "x" else (np.sqrt(21) * a, 30 * a)
    model = SPFC(box(*sides, 1.0), MATERIAL)
    strips = grains.bicrystal(model.grid, angle=np.radians(21.787), normal=normal)
    rotation = analysis.rotation(model, model.crystal(orientation=strips))
    middles = rotation[[0, model.grid.ny // 2], [0, model.grid.nx // 2]]
    np.testing.assert_allclose(np.degrees(middles), [-10.893, 10.893], atol=0.03)


def test_a_density_in_a_box_of_one_period_has_all_its_atoms():
    a = SPFC.stress_free_spacing(MATERIAL)
    model = SPFC(box(39.038 * a, 11.269 * a, 1.0), MATERIAL)
    state = model.crystal(orientation=grains.bicrystal(model.grid, angle=np.radians(5.09)))
    assert len(analysis.atoms(model, relaxed(model, state)[0])) == 1016


def test_a_density_that_does_not_fit_warns():
    model = SPFC(Grid.from_cells(12, 10 / 3, spacing=1), MATERIAL)
    with pytest.warns(SapfcWarning, match="strains them by .*coincidence_bicrystal"):
        model.crystal(orientation=grains.bicrystal(model.grid, angle=np.radians(20)))


def test_pinned_cores_buckle_to_the_known_height_and_keep_their_atoms():
    rebo = sapfc.units.calibrate(
        lattice_constant=2.4602, young_modulus=244, bending_stiffness=1.402
    )
    settings = {
        "material": {"preset": "honeycomb", "kappa": rebo.material.kappa},
        "model": {"height_mobility": 1, "force": "variational"},
        "bicrystal": {"angle": "5.09 deg", "width": "39 a", "spacing": 1.5},
        "surface": {"kind": "bumps", "height": 3, "width": 10},
        "relax": {"pin": True, "tol": 1e-4},
    }
    state = sapfc.run(settings).state
    assert np.ptp(state.height) * rebo.length == pytest.approx(2.68, rel=0.02)
    assert len(analysis.atoms(build(SAPFC, 5.09, 39).model, state)) == 2032


def test_a_density_is_its_own_mirror_image_in_a_box_of_any_width():
    a = SPFC.stress_free_spacing(MATERIAL)
    model = SPFC(Grid(nx=160, ny=40, lx=20.3 * a, ly=np.sqrt(19) * a), MATERIAL)
    state = model.crystal(orientation=grains.bicrystal(model.grid, angle=np.radians(13.17)))
    np.testing.assert_allclose(state.density[:, 40:80], state.density[:, 40:0:-1], atol=1e-9)
    assert state.density[0, 40] == pytest.approx(6 * MATERIAL.phi, abs=0.01)
