"""Which layer bears a load, the constants of hBN, and a layer's own units."""

import dataclasses

import numpy as np
import pytest

import sapfc
from sapfc.loads import Foundation, Pressure

GRAPHENE = sapfc.units.preset("graphene")
HBN = sapfc.Interface.graphene_hbn(GRAPHENE)


def test_each_load_acts_on_its_own_layer_and_keeps_its_place_in_the_results():
    interface = sapfc.Interface(stacking=(4e-3, -1e-3), distance=6.2, stiffness=4e-3)
    # Sorting these by layer is a permutation that is not its own inverse.
    loads = [
        Pressure(-3e-4, layer=1),
        Foundation(2e-3, surface=-1.1, layer=0),
        Foundation(7e-4, surface=5.3, layer=-1),
        Pressure(5e-4, layer=0),
        Pressure(1.7e-4, layer=0),
    ]
    grid, lower, upper = sapfc.Grid(nx=6, ny=5, lx=21, ly=17), 1.9, 1.9 + 6.2
    model = sapfc.Bilayer(grid, GRAPHENE.material, interface, height_mobility=2.3, loads=loads)
    state = model.crystal(height=np.full((5, 6), (lower + upper) / 2))
    energies = [
        3e-4 * upper,
        2e-3 / 2 * (lower + 1.1) ** 2,
        7e-4 / 2 * (upper - 5.3) ** 2,
        -5e-4 * lower,
        -1.7e-4 * lower,
    ]
    lifts = np.array([-3e-4, -2e-3 * (lower + 1.1), -7e-4 * (upper - 5.3), 5e-4, 1.7e-4])
    assert np.array(model.energy(state).loads) == pytest.approx(
        21 * 17 * np.array(energies), rel=1e-10
    )
    assert model.load_forces(state)[:, 2] == pytest.approx(21 * 17 * lifts, rel=1e-10)
    on_lower, on_upper = model.rates(state).height / 2.3
    assert on_lower == pytest.approx(lifts[[1, 3, 4]].sum(), rel=1e-8)
    assert on_upper == pytest.approx(lifts[[0, 2]].sum(), rel=1e-8)


@pytest.mark.parametrize(
    "slip", [(0.4, 0.9), (-1.3, 0.2), (2.5, -0.7), (2 * np.pi / 3,) * 2, (-2 * np.pi / 3,) * 2]
)
def test_hbn_has_the_stacking_energy_of_its_source(slip):
    def in_the_source(phases):
        """mJ/m², with the phases counted from the best stacking. Both sines have a plus."""
        cosines = -11.96 * np.cos(phases) - 0.748 * np.cos(phases - np.roll(phases, 1))
        cosines -= 0.366 * np.cos(2 * phases)
        return 39.222 + np.sum(cosines + 1.640 * np.sin(phases) + 0.201 * np.sin(2 * phases))

    grid, phases = sapfc.Grid(nx=4, ny=4, lx=21, ly=17), np.array([*slip, -sum(slip)])
    model = sapfc.Bilayer(grid, GRAPHENE.material, dataclasses.replace(HBN, mismatch=0))
    lower, upper = model.crystal().amplitudes
    state = model.state(amplitudes=[lower, upper * np.exp(1j * phases)[:, None, None]])
    found = GRAPHENE.from_model(model.energy(state).interlayer / (21 * 17), "mJ/m^2")
    assert found == pytest.approx(in_the_source(phases), rel=1e-9)


def test_aligned_hbn_has_the_measured_moire():
    model = sapfc.Bilayer.twisted(GRAPHENE.material, HBN, angle=0)
    period = 4 * np.pi / np.sqrt(3) / np.linalg.norm(model.moire_vectors, axis=1)
    assert HBN.mismatch == pytest.approx(0.018, abs=5e-4)
    assert GRAPHENE.from_model(period, "nm") == pytest.approx([14] * 3, abs=0.1)


def test_hbn_by_itself_has_its_own_constants_in_real_units():
    model = sapfc.Bilayer.twisted(GRAPHENE.material, HBN, angle=0.05)
    sheet, _ = model.layer(model.crystal(), 1)
    material, real = sheet.material, sheet.units.from_model
    assert real(material.lattice_spacing, "Å") == pytest.approx(2.504, rel=1e-9)
    assert real(material.kappa, "eV") == pytest.approx(0.95, rel=1e-9)
    assert real(material.shear_modulus, "N/m") == pytest.approx(118.2, rel=1e-9)
    young = 4 * 181.0 * 118.2 / (181.0 + 118.2)
    assert real(material.young_modulus, "N/m") == pytest.approx(young, rel=1e-9)


@pytest.mark.parametrize("part", ["elastic", "local", "bending"])
def test_the_layers_energies_in_electronvolts_add_up_to_the_pairs(part):
    model = sapfc.Bilayer.twisted(GRAPHENE.material, HBN, angle=0.05, height_mobility=2.3)
    state = model.crystal(height=sapfc.surfaces.mode(model.grid, height=3.1))
    layers = [model.layer(state, index) for index in (0, 1)]
    own = [x.units.from_model(getattr(x.energy(fields), part), "eV") for x, fields in layers]
    whole = GRAPHENE.from_model(getattr(model.energy(state), part), "eV")
    assert sum(own) == pytest.approx(whole, rel=1e-9)
