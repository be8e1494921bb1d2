import re

import numpy as np
import pytest
from samples import TRIANGULAR, A

import sapfc
from sapfc import defects, surfaces
from sapfc.solvers import warn_about

GRID = sapfc.Grid.from_cells(16, 9)
X, Y = GRID.mesh()


@pytest.mark.parametrize(
    ("height", "message"),
    [
        (None, "never buckle"),
        (0.05 * X, "not periodic"),
        (0.05 * Y, "not periodic"),
        (surfaces.mode(GRID, height=50), "overhang"),
        (
            np.random.default_rng(0).normal(scale=0.3, size=GRID.shape),
            "does not resolve the height",
        ),
    ],
)
def test_surfaces(height, message):
    model = sapfc.SAPFC(GRID, TRIANGULAR, height_mobility=1)
    with pytest.warns(sapfc.SapfcWarning, match=message):
        kinds = warn_about(model, model.crystal(height=height), starting=True)
    assert warn_about(model, model.crystal(height=height), starting=True, skip=kinds) == kinds


def with_cores(material, spacing):
    grid = sapfc.Grid.from_cells(16, 9, spacing=spacing)
    model, cores = sapfc.SAPFC(grid, material), defects.dipole(grid, separation=(0, 7 * A))
    state = model.crystal(dislocations=cores)
    return sapfc.evolve(model, state, until=20)


@pytest.mark.parametrize(
    ("material", "spacing"), [(TRIANGULAR, 3), (sapfc.Material.honeycomb(), 1)]
)
def test_cores_on_a_good_grid_and_on_a_bad_one(material, spacing):
    assert with_cores(material, spacing).converged
    with pytest.warns(sapfc.SapfcWarning, match="does not resolve the crystal"):
        with_cores(material, 3 * spacing)


def advised_spacing(run, spacing):
    with pytest.warns(sapfc.SapfcWarning, match="does not resolve") as caught:
        run(spacing)
    return min(float(re.search(r"at most ([\d.]+)\.", str(each.message))[1]) for each in caught)


@pytest.mark.parametrize(
    ("material", "spacing"),
    [
        (TRIANGULAR, 7),
        (TRIANGULAR, 9),
        (sapfc.Material.honeycomb(), 3.5),
        (sapfc.Material.honeycomb(), 5),
    ],
)
def test_the_advised_spacing_resolves_the_cores(material, spacing):
    advice = advised_spacing(lambda spacing: with_cores(material, spacing), spacing)
    assert advice > spacing / 4
    assert with_cores(material, advice).converged


@pytest.mark.parametrize("spacing", [4, 6])
def test_the_advised_spacing_resolves_the_height(spacing):
    def run(spacing):
        model = sapfc.SAPFC(sapfc.Grid.from_cells(8, 5, spacing=spacing), TRIANGULAR)
        bump = surfaces.gaussian_bump(model.grid, height=0.5, width=2.5)
        return sapfc.evolve(model, model.crystal(height=bump), until=1)

    assert run(advised_spacing(run, spacing)).converged


def buckling_atoms(kappa, mean):
    material = sapfc.Material.triangular(kappa=kappa)
    spacing = sapfc.SPFC.stress_free_spacing(material, mean)
    grid = sapfc.Grid.from_cells(1, 9.6, spacing=0.8, lattice_spacing=spacing)
    model = sapfc.SPFC(grid, material, height_mobility=50)
    height = surfaces.mode(grid, height=1)
    return model, model.crystal(height=height, mean_density=mean, cells=(1, 10))


def test_relax_and_evolve_gain_the_same_mass_as_a_sheet_grows():
    model, start = buckling_atoms(4, 0.04)
    states = start, sapfc.relax(model, start).state, sapfc.evolve(model, start, until=3e3).state
    before, relaxed, evolved = (
        sapfc.MongePatch(model.grid, state.height).integrate(state.density) for state in states
    )
    assert relaxed - before == pytest.approx(evolved - before, rel=0.1)
    assert relaxed > 1.01 * before


def test_a_run_warns_when_its_mean_density_strays():
    with pytest.warns(sapfc.SapfcWarning, match="mean density has gone from"):
        sapfc.evolve(*buckling_atoms(0.1, 0.0), until=300)
