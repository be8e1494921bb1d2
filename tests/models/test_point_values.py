"""Values from a separate NumPy prototype of the equations, read at (x, y) = (7.5, 12.5)."""

import pytest
from samples import TRIANGULAR, sheet

import sapfc

POINT = (..., 24, 12)


def close(expected):
    return pytest.approx(expected, rel=1e-8, abs=0)


def test_geometry():
    model, state = sheet("sapfc")
    patch = sapfc.MongePatch(model.grid, state.height)
    assert patch.area == close(3130.609175)
    assert patch.mean_curvature[POINT] == close(0.04993669994)
    assert patch.gaussian_curvature[POINT] == close(4.604878038e-4)
    assert patch.bending_force(0.21)[POINT] == close(-5.792271636e-4)


def test_amplitude_model():
    model, state = sheet("sapfc", height_mobility=3)
    energy = model.energy(state)
    assert [energy.area, energy.elastic, energy.local, energy.bending] == close(
        [3130.609175, 5.170590847, -3.318060229, 0.9678892687]
    )
    assert energy.deformation == close(energy.total + 1.84951600309e-3 * 3130.609175)
    assert model.stress(state)[POINT].ravel() == close(
        [0.01132544672, -0.002556805902, -0.002556805902, 0.01486594094]
    )
    assert model.normal_force(state)[POINT] == close(-6.497430205e-4 - 5.792271636e-4)
    rates = model.rates(state)
    assert rates.height[POINT] == close(3.782728828e-3)
    assert rates.amplitudes[0][POINT] == close(0.002986022331 - 0.01296032143j)
    printed = model.replace(advection="paper").rates(state)
    assert printed.amplitudes[0][POINT] == close(0.002986527431 - 0.01296821675j)


def test_poisson_ratio():
    model, state = sheet("sapfc", height_mobility=3)
    model = model.replace(material=TRIANGULAR.replace(poisson_ratio=0.2))
    assert model.energy(state).elastic == close(4.791808578)
    assert model.stress(state)[POINT].ravel() == close(
        [0.008861274164, -0.002499366017, -0.002499366017, 0.01275349752]
    )
    rates = model.rates(state)
    assert rates.height[POINT] == close(0.003408668495)
    assert rates.amplitudes[0][POINT] == close(0.002947910729 - 0.01434587510j)


def test_elastic_flow():
    model, state = sheet("sapfc", height_mobility=3)
    added = model.replace(viscosity=10).rates(state).amplitudes - model.rates(state).amplitudes
    assert added[0][POINT] == close(-3.175202874e-5 + 5.200039625e-4j)


def test_evolving_mean_density():
    model, state = sheet("dapfc", height_mobility=3)
    assert model.energy(state).local == close(-3.149031432)
    assert model.rates(state).mean_density[POINT] == close(7.295613389e-5)


def test_density_model():
    model, state = sheet("spfc", height_mobility=3)
    energy = model.energy(state)
    assert [energy.elastic, energy.local] == close([9.652199291, -0.4257234643])
    assert model.normal_force(state)[POINT] == close(-2.030204348e-3 - 5.792271636e-4)
    assert model.rates(state).density[POINT] == close(0.0441291474)


def test_stress_free_cell():
    spacing = sapfc.SPFC.stress_free_spacing(TRIANGULAR)
    assert spacing / TRIANGULAR.lattice_spacing == pytest.approx(1.000602, abs=1e-6)
    assert sapfc.SPFC.bulk_energy(TRIANGULAR) == pytest.approx(-2.00878e-3, abs=1e-8)
