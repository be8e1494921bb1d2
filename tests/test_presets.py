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
    energy = sapfc.analysis.formation_energy(model, state) * sheet.energy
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


# Some larger angles miss this margin; docs/validation.md lists them.
@pytest.mark.parametrize(
    ("name", "degrees", "height"), [("graphene-rebo", 5.09, 2.81), ("graphene-lcbop", 7.34, 2.38)]
)
def test_a_preset_has_its_potentials_height(name, degrees, height):
    assert boundary(units.preset(name), degrees)[1] == pytest.approx(height, rel=0.2)


def test_graphene_has_the_dislocation_energy_that_it_was_fitted_to():
    period = 0.246 * np.sqrt(127)  # nm, with one dislocation
    assert boundary(units.preset("graphene"), 5.09)[0] * period == pytest.approx(7.5, rel=0.005)


# The same potentials. No fit has seen these boundaries.
@pytest.mark.parametrize(
    ("name", "degrees", "flat", "buckled", "height", "margins"),
    [
        ("graphene-lcbop", 7.34, 3.83, 2.51, 2.38, (0.04, 0.04, 0.1)),
        ("graphene-lcbop", 21.79, 3.74, 3.43, 1.46, (0.04, 0.04, 0.2)),
        ("graphene-rebo", 9.43, 4.06, 3.38, 2.44, (0.15, 0.05, 0.2)),
    ],
)
def test_narrow_cores_have_their_potentials_energies(name, degrees, flat, buckled, height, margins):
    sheet = units.preset(name, cores="narrow")
    found = boundary(sheet, degrees, buckled=False)[0], *boundary(sheet, degrees)
    assert (np.abs(np.divide(found, (flat, buckled, height)) - 1) < margins).all()


def test_fit_recovers_the_core_energy():
    known = units.calibrate(**SHEET, material=units.preset("hBN").material, core_energy=-2.3)
    start = units.calibrate(**SHEET, material=known.material, core_energy=0.7)
    boundary_of = {"angle": np.radians(13.17), "buckled": False, "vary": "core_energy"}
    fitted = units.fit(start, energy=boundary(known, 13.17, buckled=False)[0], **boundary_of)
    assert fitted.material.core_energy * fitted.energy == pytest.approx(-2.3, abs=1e-3)
    assert fitted.material.replace(core_energy=0) == known.material.replace(core_energy=0)
    with pytest.raises(InputError, match="check the unit"):
        units.fit(start, energy=0.35, **boundary_of)


@pytest.mark.parametrize(("axis", "strength"), [(0, 34), (1, 25)], ids=["zigzag", "armchair"])
def test_narrow_graphene_is_strong(axis, strength):
    sheet = units.preset("graphene", cores="narrow")
    model = sapfc.SAPFC(sapfc.Grid.from_cells(8, 5, spacing=1.5), sheet.material)
    stress = [[0, 0], [0, 0]]
    stress[axis][axis] = strength / sheet.stress
    # A ripple lets any wave grow that is unstable.
    ripple = 1 + 1e-3 * np.random.default_rng(5).normal(size=(3, *model.grid.shape))
    state = model.crystal()
    for share in (0.5, 0.9, 1):
        start = model.state(amplitudes=state.amplitudes * ripple)
        result = sapfc.relax(model, start, stress=np.multiply(share, stress))
        model, state = result.model, result.state
    assert result.converged
    assert np.ptp(np.abs(state.amplitudes), axis=(1, 2)).max() < 1e-5


@pytest.mark.parametrize("cores", ["wide", "narrow"])
def test_a_preset_becomes_a_density_with_its_modulus(cores):
    sheet = units.preset("graphene", cores=cores)
    model = sapfc.SAPFC(sapfc.Grid.from_cells(3, 2), sheet.material, units=sheet)
    with pytest.warns(sapfc.SapfcWarning, match="only ν = 1/3.*0.165"):
        atomic, state = sapfc.to_density(model, model.crystal())
    assert len(sapfc.analysis.atoms(atomic, state)) == 24
    assert atomic.material.kappa * atomic.units.energy == pytest.approx(1.44)
    rest = sapfc.relax(atomic, state, stress=[[0, None], [None, 0]])
    pulled = sapfc.relax(rest.model, rest.state, stress=[[0.5 / sheet.stress, None], [None, 0]])
    # The density's harmonics change its modulus by a few per cent.
    assert 0.5 / (pulled.model.grid.lx / rest.model.grid.lx - 1) == pytest.approx(340, rel=0.06)


def test_the_advice_for_large_angles_runs():
    sheet = units.preset("graphene", cores="narrow")
    model = sapfc.SAPFC(sheet.grid("4 nm", "4 nm"), sheet.material, units=sheet)
    grain = {"radius": 30, "angle": np.radians(23)}
    with pytest.warns(sapfc.SapfcWarning, match='to_density.*kind = "spfc"'):
        model.crystal(orientation=sapfc.grains.inclusion(model.grid, **grain))
    settings = {
        "material": {"preset": "graphene", "cores": "narrow"},
        "model": {"kind": "spfc"},
        "grid": {"cells": [16, 9]},
        "grains": {"kind": "inclusion", **grain},
        "evolve": {"until": 2},
    }
    with pytest.warns(sapfc.SapfcWarning, match="only ν = 1/3"):
        result = sapfc.run(settings)
    assert result.converged
    assert result.model.material.young_modulus * result.model.units.stress == pytest.approx(340)
