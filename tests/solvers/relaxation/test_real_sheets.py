"""Graphene under loads and with cores, at the default tolerance."""

import dataclasses

import numpy as np
import pytest

import sapfc
from sapfc.loads import Adhesion, Clamp, Foundation, Grip, Indenter, Pressure, disc

GRAPHENE = sapfc.units.preset("graphene")
NM = GRAPHENE.to_model("1 nm")
FREE = {"height_mobility": 3, "force": "variational", "units": GRAPHENE}


def drum(depth, rim):
    """A sphere of radius 2 nm, so many nanometres deep in a drum of radius 5 nm."""
    grid = GRAPHENE.grid("12 nm", "12 nm", spacing=9)
    outside = 1 - disc(grid, radius=5 * NM)
    springs = [
        Foundation(GRAPHENE.to_model("5 GPa/nm") * outside),
        Grip(GRAPHENE.to_model("50 J/m^2") * outside),
    ]
    loads = [Indenter(2 * NM, (6 * NM, 6 * NM, -depth * NM))]
    loads += [Clamp(outside)] if rim == "clamp" else springs
    return sapfc.SAPFC(grid, GRAPHENE.material, loads=loads, **FREE)


@pytest.mark.parametrize("rim", ["clamp", "springs"])
def test_a_deep_indenter_at_once_has_the_force_of_small_increments(rim):
    state = None
    for depth in (0.3, 0.7, 1.0, 1.2, 1.3):
        model = drum(depth, rim)
        state = sapfc.relax(model, state or model.crystal()).state
    sudden = sapfc.relax(model, model.crystal())
    assert model.load_forces(sudden.state)[0, 2] == pytest.approx(
        model.load_forces(state)[0, 2], rel=1e-5
    )
    assert sudden.evaluations < 200


@pytest.mark.filterwarnings("ignore:.*(does not resolve|lost its order|not converged)")
def test_a_load_beyond_the_strength_is_named_as_the_cause():
    model = drum(1.45, "clamp")
    with pytest.warns(sapfc.SapfcWarning, match="crystal tore.*cannot bear these loads"):
        result = sapfc.relax(model, model.crystal(), max_evaluations=150)
    assert sapfc.find_dislocations(model, result.state)


def test_the_check_of_stability_ends_on_a_coarse_bubble():
    """There the Jacobian is least symmetric, and the bubble is nearly free to move."""
    grid = sapfc.Grid(nx=48, ny=48, lx=30 * NM, ly=30 * NM)
    gap, volume = GRAPHENE.to_model("3.4 Å"), 0.0035 * grid.lx**3
    loads = [Adhesion(GRAPHENE.to_model("0.25 J/m^2"), gap), Pressure(volume=volume)]
    model = sapfc.SAPFC(grid, GRAPHENE.material, loads=loads, **FREE)
    bump = sapfc.surfaces.gaussian_bump(grid, height=1, width=grid.lx / 7)
    result = sapfc.relax(
        model, model.crystal(height=gap + bump * volume / bump.mean() / grid.lx**2)
    )
    assert result.converged
    assert result.evaluations < 300
    assert np.ptp(result.state.height) / NM == pytest.approx(1.1118, rel=3e-3)


def test_a_boundary_under_a_held_stress_is_steady_under_the_strain_that_was_found():
    box = {"angle": np.radians(9.43), "width": 6 * NM}
    pair = sapfc.grains.coincidence_bicrystal(sapfc.SAPFC, GRAPHENE.material, **box, **FREE)
    bumps = sapfc.surfaces.bumps(pair.model.grid, pair.dislocations, height=5, width=15)
    start, stress = dataclasses.replace(pair.state, height=bumps), [[2e-3, 3e-4], [3e-4, None]]
    held = sapfc.relax(pair.model, start, pinned=pair.dislocations, stress=stress)
    assert held.evaluations < 200
    assert held.model.mean_stress(held.state)[0] == pytest.approx(stress[0], abs=1e-12)
    fixed = sapfc.relax(held.model, held.state, pinned=pair.dislocations)
    assert np.abs(fixed.state.height - held.state.height).max() < 1e-3
    assert held.model.mean_stress(fixed.state)[0] == pytest.approx(stress[0], abs=1e-7)


def test_a_moire_leaves_its_saddle_for_the_lower_of_two_minima():
    """One buckles with the period of the moiré, and the other across the whole box."""
    interface = sapfc.Interface.graphene(GRAPHENE)
    model = sapfc.Bilayer.twisted(
        GRAPHENE.material, interface, angle=np.radians(0.6), height_mobility=3
    )
    spots = sum(np.cos(np.tensordot(model.moire_vectors, np.array(model.grid.mesh()), 1)))
    periodic = sapfc.relax(model, model.crystal(height=spots)).state
    found = sapfc.relax(model, model.crystal()).state
    assert model.energy(found).deformation < model.energy(periodic).deformation - 0.05
