"""Relaxed moirés against an independent NumPy solver of the same energy."""

import numpy as np
import pytest

import sapfc

UNITS = sapfc.units.calibrate(
    lattice_constant=2.47, young_modulus=341.65, bending_stiffness=1.378, poisson_ratio=0.18967
)


def relaxed(degrees, mobility):
    """The result, and its energy in meV per graphene cell."""
    interface, angle = sapfc.Interface.graphene(UNITS), np.radians(degrees)
    model = sapfc.Bilayer.twisted(UNITS.material, interface, angle=angle, height_mobility=mobility)
    result = sapfc.relax(model, model.crystal())
    cells = model.grid.lx * model.grid.ly * UNITS.length**2 / (np.sqrt(3) / 2 * 2.47**2)
    return result, 1e3 * model.energy(result.state).deformation * UNITS.energy / cells


@pytest.mark.parametrize(("degrees", "energy"), [(0.3, 2.33489), (1.05, 5.66973), (2, 6.64523)])
def test_flat_layers(degrees, energy):
    result, found = relaxed(degrees, 0)
    assert found == pytest.approx(energy, rel=2e-4)
    assert result.evaluations <= 60


@pytest.mark.parametrize(("degrees", "energy", "bend"), [(1.05, 5.57169, 5.43), (4, 6.97701, 0)])
def test_free_layers(degrees, energy, bend):
    result, found = relaxed(degrees, 3)
    assert found == pytest.approx(energy, rel=2e-4)
    assert np.ptp(result.state.height.mean(axis=0)) * UNITS.length == pytest.approx(bend, abs=0.02)
    assert result.evaluations <= 300


def test_at_two_degrees_they_find_a_lower_minimum_than_that_solver():
    result, found = relaxed(2, 3)
    assert 6.5 < found < 6.61483
    assert result.evaluations <= 300
