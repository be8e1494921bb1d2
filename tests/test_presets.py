"""The fit of the cores, and the presets against atoms."""

import dataclasses

import numpy as np
import pytest

import sapfc
from sapfc import InputError, units

SHEET = {
    "lattice_constant": 2.5,
    "young_modulus": 280,
    "bending_stiffness": 0.9,
    "poisson_ratio": 0.21,
}


def boundary(sheet, degrees, *, buckled=True):
    """The energy in eV/nm and the range of h in Å."""
    pair = sapfc.grains.coincidence_bicrystal(
        sapfc.SAPFC,
        sheet.material,
        angle=np.radians(degrees),
        width=40 * sheet.material.lattice_spacing,
        height_mobility=3 * buckled,
        force="variational",
    )
    model, cores = pair.model, pair.dislocations
    height = buckled * sapfc.surfaces.bumps(model.grid, cores, height=4, width=12)
    start = dataclasses.replace(pair.state, height=height)
    state = sapfc.relax(model, start, pinned=cores, tol=1e-5).state
    energy = model.energy(state).deformation * sheet.energy
    return energy / (2 * model.grid.ly * sheet.length / 10), np.ptp(state.height) * sheet.length


@pytest.mark.parametrize(("A", "buckled"), [(6.3, True), (3.1, False), (11.7, False)])
def test_fit_recovers_the_cores_and_keeps_the_constants(A, buckled):
    known = units.calibrate(**SHEET, material=sapfc.Material.honeycomb().replace(A=A))
    energy, _ = boundary(known, 7.34, buckled=buckled)
    fitted = units.fit(
        units.calibrate(**SHEET), angle=np.radians(7.34), energy=energy, buckled=buckled
    )
    material = fitted.material
    found = {
        "lattice_constant": material.lattice_spacing * fitted.length,
        "young_modulus": material.young_modulus * fitted.stress,
        "bending_stiffness": material.kappa * fitted.energy,
        "poisson_ratio": material.poisson_ratio,
    }
    assert found == pytest.approx(SHEET)
    assert pytest.approx(A, rel=0.01) == material.A


@pytest.mark.parametrize(("energy", "side"), [(0.3, "below"), (30, "above")])
def test_fit_refuses_an_energy_out_of_reach(energy, side):
    with pytest.raises(InputError, match=f"no core brings this boundary {side} .*check the unit"):
        units.fit(units.calibrate(**SHEET), angle=np.radians(7.34), energy=energy, buckled=False)


# From LAMMPS 22 Jul 2025, by bench/against_atoms.py. The fits saw only the energies at 5.09°.
@pytest.mark.parametrize(
    ("name", "degrees", "energy"),
    [("graphene-rebo", 9.43, 3.383), ("graphene-lcbop", 13.17, 3.143)],
)
def test_a_preset_has_its_potentials_energy(name, degrees, energy):
    assert boundary(units.preset(name), degrees)[0] == pytest.approx(energy, rel=0.1)


# Some larger angles miss this margin; docs/graphene.md lists them.
@pytest.mark.parametrize(
    ("name", "degrees", "height"), [("graphene-rebo", 5.09, 2.81), ("graphene-lcbop", 7.34, 2.38)]
)
def test_a_preset_has_its_potentials_height(name, degrees, height):
    assert boundary(units.preset(name), degrees)[1] == pytest.approx(height, rel=0.2)


def test_graphene_has_the_dislocation_energy_that_it_was_fitted_to():
    period = 0.246 * np.sqrt(127)  # nm, with one dislocation
    assert boundary(units.preset("graphene"), 5.09)[0] * period == pytest.approx(7.5, rel=0.005)
