"""Loads from configurations, against the same loads made in Python."""

import tomllib

import numpy as np
import pytest
from loaded_runs import CONFIGURATION
from small_runs import difference, sheet

import sapfc
from sapfc.loads import Adhesion, Foundation, Grip, Indenter, Path, Pressure, disc, strip

REAL = """
material.preset = "graphene"
grid = {size = ["4 nm", "3 nm"], points = [24, 18]}
model.height_mobility = 30
evolve = {until = 2, every = 1}
"""
EVERY_KIND = """
[[loads]]
kind = "foundation"
stiffness = "3 GPa/nm"
surface = {kind = "flat", height = "2 Å"}
where = {kind = "hole", radius = "1 nm", edge = "5 Å"}
[[loads]]
kind = "pressure"
p = {times = [0, 2], values = [0, "20 MPa"]}
[[loads]]
kind = "indenter"
radius = "2 nm"
position = {times = [0, 2], values = [["1 nm", "2 nm", "2 Å"], ["1 nm", "2 nm", "1.9 Å"]]}
[[loads]]
kind = "grip"
stiffness = "5 J/m^2"
displacement = ["10 pm", 0]
where = {kind = "strip", width = "1 nm", normal = "x"}
"""


def ran(configuration):
    sapfc.run(configuration, output="run.h5")
    return sapfc.load("run.h5")


def assert_same(run, loads, height, **options):
    model = run.model.replace(loads=loads)
    end = sapfc.evolve(model, model.crystal(height=height), until=2, every=1, **options).state
    assert run[0].height == pytest.approx(height)
    assert difference(run[-1], end) < 1e-8
    assert run.load_force[-1] == pytest.approx(model.load_forces(end), rel=1e-5, abs=1e-9)
    assert np.abs(run.load_force[-1]).max(axis=1).min() > 1e-5


def test_in_the_models_units():
    grid = sheet()[0].grid
    ground = sapfc.surfaces.mode(grid, height=0.4)
    loads = [
        Adhesion(2e-3 * (1 - disc(grid, radius=9)), 6, surface=ground),
        Pressure(Path([0, 2], [0, 3e-4]), where=disc(grid, radius=8)),
    ]
    assert_same(ran(CONFIGURATION), loads, ground + 6, method="etdrk2", dt=0.1)


def test_in_real_units():
    run = ran(tomllib.loads(REAL + EVERY_KIND))
    grid, units = run.grid, run.model.units
    nm, pascal = 10 / units.length, 1e-30 / 1.602176634e-19 * units.length**3 / units.energy
    loads = [
        Foundation(3e9 * pascal / nm * (1 - disc(grid, radius=nm, edge=nm / 2)), surface=nm / 5),
        Pressure(Path([0, 2], [0, 2e7 * pascal])),
        Indenter(2 * nm, Path([0, 2], nm * np.array([(1, 2, 0.2), (1, 2, 0.19)]))),
        Grip(5 / units.stress * strip(grid, width=nm, normal="x"), displacement=(nm / 100, 0)),
    ]
    assert_same(run, loads, np.full(grid.shape, nm / 5))


def test_a_bubble_on_top_of_the_substrate():
    run = ran(
        tomllib.loads(
            REAL
            + """
surface = [{kind = "substrate"}, {kind = "gaussian_bump", height = "1 Å", width = "6 Å"}]
loads = [
    {kind = "adhesion", energy = "0.3 J/m^2", distance = "3.4 Å"},
    {kind = "pressure", volume = "0.3 nm^3"},
]"""
        )
    )
    assert (run[-1].height.mean() * run.model.units.length - 3.4) * 1200 == pytest.approx(300)


def test_a_measured_map_is_the_substrate():
    x, y = np.meshgrid(np.arange(40) / 40, np.arange(30) / 30)
    np.savetxt("scan.txt", 0.02e-9 * np.sin(2 * np.pi * x) * np.cos(2 * np.pi * y))
    scan = {"kind": "height_map", "file": "scan.txt", "size": [4e-9, 3e-9], "unit": "m"}
    scan |= {"height_unit": "m", "periodic": "none"}
    settings = tomllib.loads(REAL.replace("evolve = {until = 2, every = 1}", "relax = {}"))
    load = {"kind": "adhesion", "energy": "3 J/m^2", "distance": "3.4 Å", "surface": scan}
    run = ran(settings | {"loads": [load]})
    material, length, (x, y) = run.model.material, run.model.units.length, run.grid.mesh()
    qx, qy = 2 * np.pi / run.grid.lx, 2 * np.pi / run.grid.ly
    # A gentle wave is followed in the ratio of the two stiffnesses.
    K = 40 * 3 / run.model.units.stress / (3.4 / length) ** 2
    share = K / (K + material.kappa * (qx**2 + qy**2) ** 2)
    expected = 3.4 + 0.2 * share * np.sin(qx * x) * np.cos(qy * y)
    assert run[0].height * length == pytest.approx(expected, abs=1e-3)


def test_the_surface_is_held_while_it_is_prepared():
    run = ran(tomllib.loads(REAL + "prepare.duration = 3\n" + EVERY_KIND))
    assert np.ptp(run[0].height) == 0
    assert np.ptp(run[-1].height) > 0.01
    assert run.load_force.shape == (3, 4, 3)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"loads": [{"kind": "magnet"}]}, "kind"),
        ({"loads": [{"kind": "adhesion", "energy": 0.2}]}, "distance"),
        ({"loads": [{"kind": "pressure", "p": "2 nm"}]}, "MPa"),
        ({"loads": [{"kind": "foundation", "stiffness": -2}]}, "zero or more"),
        ({"loads": [{"kind": "pressure", "p": "2 MPa"}]}, "lift the whole sheet"),
        ({"surface": {"kind": "substrate"}}, "no substrate"),
    ],
)
def test_mistakes(changes, message):
    with pytest.raises(sapfc.InputError, match=message):
        ran(tomllib.loads(REAL) | changes)
