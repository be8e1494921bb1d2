"""A branch with nothing changed is its parent, and a change has no side effects."""

import numpy as np
import pytest

import sapfc
from sapfc.cli import main

TRIANGULAR = sapfc.Material.triangular()


def branch(*options):
    assert main(["branch", "parent.h5", "-o", "child.h5", "--no-picture", *options]) == 0
    return sapfc.load("parent.h5"), sapfc.load("child.h5")


def test_a_branch_follows_the_ramp_beside_a_held_stress():
    ramp = sapfc.StrainPath([0, 2000], [np.zeros((2, 2)), np.diag([0, 0.02])])
    model = sapfc.SAPFC(sapfc.Grid.from_cells(4, 2), TRIANGULAR, strain=ramp)
    free_sides = [[0, 0], [0, None]]
    sapfc.evolve(
        model, model.crystal(), until=2000, every=500, stress=free_sides, output="parent.h5"
    )
    parent, child = branch("--frame", "1")
    assert child.strain[-1, 1, 1] == pytest.approx(0.02)
    assert child.strain == pytest.approx(parent.strain[1:], abs=1e-5)


def test_a_branch_keeps_the_times_and_the_precision_of_the_frames():
    grid = sapfc.Grid.from_cells(6, 4)
    model = sapfc.SAPFC(grid, TRIANGULAR, height_mobility=10)
    start = model.crystal(height=sapfc.surfaces.mode(grid, height=1))
    frames = {"times": [1, 2, 4, 8], "frame_precision": "single"}
    sapfc.evolve(model, start, until=16, output="parent.h5", **frames)
    _, child = branch("--frame", "1")
    assert child.times.tolist() == [1, 2, 4, 8, 16]
    assert [np.array_equal(x.height, x.height.astype("f4")) for x in child[1:]] == [1, 1, 1, 0]


def test_a_branch_draws_new_noise():
    model = sapfc.SAPFC(sapfc.Grid(nx=48, ny=48, lx=144, ly=144), TRIANGULAR, height_mobility=1.3)
    noise = {"method": "etd1", "dt": 0.5, "temperature": 1e-5, "seed": 1}
    sapfc.evolve(model, model.crystal(), until=5, output="parent.h5", **noise)
    before, after = (run[-1].height - run[0].height for run in branch("--until", "10"))
    assert abs(np.corrcoef(before.ravel(), after.ravel())[0, 1]) < 0.25
    _, twin = branch("--until", "10", "--overwrite")
    assert abs(np.corrcoef((twin[-1].height - twin[0].height).ravel(), after.ravel())[0, 1]) < 0.25


@pytest.mark.parametrize("change", ["A=5", "poisson_ratio=0.25", 'kappa="2 eV"'])
def test_a_branch_keeps_the_real_constants_that_it_does_not_name(change):
    spring = {"kind": "foundation", "stiffness": "3 GPa/nm"}
    tables = {"grid": {"size": ["1 nm", "1 nm"]}, "loads": spring, "evolve": {"until": 1}}
    tables |= {"model": {"height_mobility": 2}, "surface": {"kind": "mode", "height": 0.1}}
    sapfc.run({"material": {"preset": "graphene"}, **tables}, output="parent.h5")
    parent, child = (run.model for run in branch("--until", "2", "--set", f"material.{change}"))
    real = child.units.from_model
    assert child.material != parent.material
    assert real(child.material.young_modulus, "N/m") == pytest.approx(340, rel=1e-6)
    assert real(child.loads[0].stiffness, "GPa/nm") == pytest.approx(3, rel=1e-9)
    kappa = 2 if "kappa" in change else parent.units.from_model(parent.material.kappa, "eV")
    assert real(child.material.kappa, "eV") == pytest.approx(kappa, rel=1e-9)
