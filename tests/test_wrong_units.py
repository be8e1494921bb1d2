"""A number that is surely in the wrong unit warns, and names the unit that was meant."""

import warnings

import matplotlib.pyplot as plt
import numpy as np
import pytest

import sapfc
from sapfc import SapfcWarning, defects, grains, units

SHEET = {"lattice_constant": 3.2, "young_modulus": 120, "bending_stiffness": 9}
GRID = sapfc.Grid.from_cells(12, 7)
MODEL = sapfc.SAPFC(GRID, sapfc.Material.triangular())
CENTERS = [(10, 10), (50, 15), (15, 50), (55, 55)]
SCAN = sapfc.io.HeightMap(values=np.eye(8) * 1e-11, size=(3e-9, 3e-9), unit="m", height_unit="m")


def calibrate(**changes):
    return units.calibrate(**SHEET | changes)


def configured(**tables):
    base = {"material": {"preset": "triangular"}, "grid": {"cells": [12, 7]}}
    return sapfc.run(base | {"evolve": {"until": 1e-3}} | tables)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: calibrate(lattice_constant=2.46e-10), "like m; give it in Å: 2.46."),
        (lambda: calibrate(lattice_constant=0.246), "like nm; give it in Å: 2.46."),
        (lambda: calibrate(lattice_constant=246), "like pm; give it in Å: 2.46."),
        (lambda: calibrate(young_modulus=1e12), "like Pa; give it in N/m: 335 for a thickness"),
        (lambda: calibrate(bending_stiffness=2.4e-19), "like J; give it in eV: 1.498."),
        (lambda: units.graphene(bending_stiffness=2.4e-12), "like erg; give it in eV: 1.498."),
        (lambda: grains.inclusion(GRID, radius=20, angle=2), "angle is given as 2, which"),
        (lambda: grains.bicrystal(GRID, angle=-5.09), "math.radians(-5.09)"),
        (lambda: grains.polycrystal(GRID, 9, seed=1, max_angle=15), "max_angle is given as 15"),
        (lambda: grains.voronoi(GRID, centers=CENTERS, angles=[0, 0.5, -3, 1]), "given as -3"),
        (
            lambda: grains.coincidence_bicrystal(sapfc.SAPFC, MODEL.material, angle=1, width=70),
            "like degrees",
        ),
        (lambda: MODEL.crystal(orientation=10 / 0.7), "orientation is given as 14.2857"),
        (lambda: MODEL.crystal(orientation=np.full(GRID.shape, 4)), "orientation is given as 4"),
        (lambda: defects.ring(GRID, 3, radius=20, angle=90), "like degrees"),
        (lambda: configured(grains={"kind": "inclusion", "radius": 20, "angle": 2}), '"2 deg"'),
        (
            lambda: sapfc.io.write_xyz(MODEL, MODEL.crystal(), "a.xyz", lattice_constant=2.46e-10),
            "like m;",
        ),
        (
            lambda: sapfc.plot.surface(MODEL, MODEL.crystal(), view=(0.5, -1.0)),
            "degrees: (28.6, -57.3)",
        ),
    ],
)
def test_the_wrong_unit_is_named(call, message):
    with warnings.catch_warnings(record=True, action="always") as caught:
        call()
    plt.close("all")
    (warning,) = (each for each in caught if "looks like" in str(each.message))
    assert message in str(warning.message)
    assert (warning.category, warning.filename) == (SapfcWarning, __file__)


@pytest.mark.filterwarnings("error")
def test_a_height_map_in_metres_names_the_unit_before_it_is_found_too_small():
    with pytest.raises(SapfcWarning, match=r"like Å; give it in m: 2\.46e-10"):
        SCAN.to_surface(GRID, lattice_constant=2.46)


@pytest.mark.filterwarnings("error")
def test_unusual_numbers_in_the_right_unit_pass():
    assert (
        calibrate(lattice_constant=25, young_modulus=0.2, bending_stiffness=0).material.kappa == 0
    )
    assert grains.inclusion(GRID, radius=20, angle=np.radians(130)).angles[1] == pytest.approx(
        np.radians(10)
    )
    assert len(defects.ring(GRID, 3, radius=20, angle=3.14)) == 3
    assert SCAN.to_surface(GRID, lattice_constant=2.46e-10).shape == GRID.shape
