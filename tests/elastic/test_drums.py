"""Drums on coarse grids, and what a user gets out of their runs."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from elastic_sheets import GRAPHENE, MATERIAL, NM, graphene
from small_runs import python

import sapfc
from sapfc import analysis, loads
from sapfc.cli import main


def drum(points, load, **options):
    def acting(grid):
        return [load, loads.Clamp(1 - loads.disc(grid, radius=250 * NM))]

    return graphene((points, points), (550, 550), loads=acting, **options)


@pytest.mark.parametrize("axis", [0, 1])
def test_the_shortest_wave_feels_the_tension(axis):
    grid = sapfc.Grid(nx=8, ny=6, lx=800, ly=720)
    model = sapfc.ElasticSheet(grid, MATERIAL, height_mobility=3, strain=np.diag([2e-3, 3e-3]))
    w, flat = np.pi / (grid.dx, grid.dy)[axis], model.crystal()
    ripple = model.crystal(height=0.02 * np.cos(w * grid.mesh()[axis]))
    stiffness = model.mean_stress(flat)[axis, axis] * w**2 + MATERIAL.kappa * w**4
    rise = model.energy(ripple).total - model.energy(flat).total
    assert rise == pytest.approx(stiffness / 2 * 0.02**2 * grid.lx * grid.ly, rel=1e-3)


def test_an_even_grid_gives_the_drum_of_an_odd_one():
    found = []
    for points in 80, 81:
        model = drum(points, loads.Pressure(GRAPHENE.to_model("300 kPa")))
        state = sapfc.relax(model, model.crystal()).state
        curvature = analysis.field(model, state, "mean_curvature")[40, 38:42]
        found.append((state.height.max(), curvature))
    assert found[0][0] == pytest.approx(found[1][0], rel=2e-3)
    np.testing.assert_allclose(found[0][1], found[1][1], rtol=0.02)


@pytest.mark.parametrize("points", [36, 120])
def test_a_tip_that_just_touches_does_not_disturb_a_slack_drum(points):
    models = (drum(points, loads.Indenter(20 * NM, (275 * NM, 275 * NM, z))) for z in (0, NM))
    touched, clear = (sapfc.relax(model, model.crystal()) for model in models)
    assert touched.evaluations == clear.evaluations
    assert not touched.state.height.any()


def test_a_compressed_drum_buckles_away_from_a_tip_that_just_touches():
    # A clamped plate buckles at the stress 14.68 κ/R².
    onset = 14.68 * GRAPHENE.material.kappa / (250 * NM) ** 2
    strain = -1.5 * onset * (1 - 0.165) / GRAPHENE.material.young_modulus * np.eye(2)
    model = drum(48, loads.Indenter(20 * NM, (275 * NM, 275 * NM, 0)), strain=strain)
    assert sapfc.relax(model, model.crystal()).state.height[24, 24] < -0.01 * NM


def test_a_tip_between_the_points_is_reported():
    def force(offset):
        x = (275 + offset) * NM
        model = drum(60, loads.Indenter(20 * NM, (x, x, -6 * NM)))
        return model.load_forces(sapfc.relax(model, model.crystal()).state)[0][2]

    with pytest.warns(sapfc.SapfcWarning, match=r"is 6\.5 nm from the nearest.*1\.1 nm too late"):
        assert force(550 / 120) / force(0) < 0.7


def test_the_history_of_an_indentation(capsys):
    path = loads.Path([0, 2], [(275 * NM, 275 * NM, 0), (275 * NM, 275 * NM, -12 * NM)])
    model = drum(40, loads.Indenter(30 * NM, path), strain=np.diag([1e-3, 2e-3]))
    options = {"method": "quasistatic", "until": 2, "every": 1, "output": "drum.h5"}
    state = sapfc.evolve(model, model.crystal(), **options).state
    assert main(["export", "drum.h5", "-o", "drum.csv"]) == 0
    table = np.genfromtxt("drum.csv", delimiter=",", names=True)
    assert table["load0_depth_nm"] == pytest.approx([0, 6, 12])
    assert table["strain_yy"] == pytest.approx(2e-3)
    assert table["stress_xx_N_per_m"][0] == pytest.approx(340 * 1.33e-3 / (1 - 0.165**2), rel=0.01)
    force = GRAPHENE.from_model(model.load_forces(state)[0][2], "nN")
    assert table["load0_force_z_nN"][-1] == pytest.approx(force)
    assert table["total_energy_eV"][-1] == pytest.approx(
        GRAPHENE.energy * model.energy(state).total
    )
    assert main(["export", "drum.h5", "--format", "history", "--stride", "2"]) != 0
    assert "has all frames" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["graphene", "hBN"])
def test_only_graphenes_overview_has_a_pseudo_magnetic_field(name):
    sheet = sapfc.units.preset(name)
    grid = sheet.grid("40 nm", "40 nm", spacing="4 nm")
    model = sapfc.ElasticSheet(grid, sheet.material, units=sheet)
    hill = sapfc.surfaces.mode(grid, height=20)
    sapfc.relax(model, model.crystal(height=hill), output="hill.h5")
    figure = sapfc.plot.overview(sapfc.load("hill.h5"))
    labels = " ".join(x.get_text() for x in figure.findobj(lambda x: hasattr(x, "get_text")))
    assert ("pseudo-magnetic" in labels) == (name == "graphene")


def test_the_curvature_of_a_dome_is_not_hidden_by_that_of_its_rim():
    model = drum(81, loads.Pressure(GRAPHENE.to_model("300 kPa")))
    state = sapfc.relax(model, model.crystal()).state
    (image,) = sapfc.plot.field(model, state, "mean_curvature").axes[0].images
    sphere = 4 * state.height.max() / (250 * NM) ** 2
    assert 0.9 < image.norm.vmax / sphere < 2
    assert GRAPHENE.from_model(sphere, "1/nm") == pytest.approx(sphere * NM)
    assert GRAPHENE.to_model("2 1/nm^2") == pytest.approx(2 / NM**2)


def test_a_sweep_has_the_force_of_its_indenter():
    tip = {"kind": "indenter", "radius": "20 nm", "position": ["275 nm", "275 nm", "-6 nm"]}
    tables = {
        "material": {"preset": "graphene"},
        "grid": {"size": ["550 nm", "550 nm"], "points": [40, 40]},
        "model": {"kind": "elastic", "height_mobility": 1},
        "loads": [tip, {"kind": "clamp", "where": {"kind": "hole", "radius": "250 nm"}}],
        "relax": {},
        "sweep": {"loads.0.radius": ["20 nm"]},
    }
    with ThreadPoolExecutor(1) as pool:
        (row,) = sapfc.sweep(tables, output="cases", executor=pool)
    # Schwerin's membrane under a point load.
    point_load = 340 * 6**3 / 250**2 / (1.0491 - 0.1462 * 0.165 - 0.15827 * 0.165**2) ** 3
    assert 1 < row["indenter_force (nN)"] / point_load < 1.3


@pytest.mark.slow
def test_two_ranks_indent_alike_and_warn_of_the_same_tip(tmp_path):
    places = [["279.58 nm", "142.08 nm", z] for z in (0, "-6 nm")]
    tip = {"kind": "indenter", "radius": "20 nm", "position": {"times": [0, 2], "values": places}}
    tables = {
        "material": {"preset": "graphene"},
        "grid": {"size": ["550 nm", "550 nm"], "points": [60, 60]},
        "model": {"kind": "elastic", "height_mobility": 1},
        "loads": [tip, {"kind": "clamp", "where": {"kind": "hole", "radius": "250 nm"}}],
        "evolve": {"method": "quasistatic", "until": 2, "every": 1, "tol": 1e-11},
    }
    call = f"sapfc.run({json.dumps(tables)}, output='ranks.h5', comm=MPI.COMM_WORLD)"
    script = f"""
import sapfc, warnings
from mpi4py import MPI
with warnings.catch_warnings(record=True) as caught:
    {call}
if not MPI.COMM_WORLD.rank:
    open("warned.txt", "w").write(" ".join(str(x.message) for x in caught))
"""
    python("-c", script, cwd=tmp_path, ranks=2)
    with pytest.warns(sapfc.SapfcWarning, match="too late") as caught:
        sapfc.run(tables, output="serial.h5")
    assert str(caught[0].message) in (tmp_path / "warned.txt").read_text()
    shared, serial = (sapfc.load(name).load_force[:, 0, 2] for name in ("ranks.h5", "serial.h5"))
    assert serial[-1] < 0
    np.testing.assert_allclose(shared, serial, rtol=1e-5)
