"""The evidence for departing from the paper's printed equations."""

import dataclasses

import numpy as np
import pytest
from samples import TRIANGULAR, sheet

import sapfc


def test_the_amplitude_energy_is_the_cell_average_of_the_density_energy():
    grid, mean = sapfc.Grid.from_cells(1, 1, spacing=0.5), 0.07
    eta = np.array([0.1 + 0.2j, -0.15 + 0.05j, 0.12 - 0.08j])[:, None, None]
    coarse, atomic = sapfc.SAPFC(grid, TRIANGULAR), sapfc.SPFC(grid, TRIANGULAR)
    waves = np.exp(1j * np.tensordot(coarse.wave_vectors(), grid.mesh(), 1))
    density = mean + 2 * (eta * waves).real.sum(axis=0)
    amplitudes = coarse.state(amplitudes=eta * np.ones(grid.shape), mean_density=mean)
    expected = atomic.energy(atomic.state(density=density)).total
    assert coarse.energy(amplitudes).total == pytest.approx(expected, rel=1e-12)


def test_only_the_material_advection_makes_the_energy_change_the_work_of_the_force():
    def work_over_power(advection, dt=1e-5):
        model, state = sheet("sapfc", height_mobility=3, amplitude_mobility=0, advection=advection)
        rates = model.rates(state)
        energies = []
        for t in (-dt, dt):
            moved = {n: getattr(state, n) + t * getattr(rates, n) for n in ("amplitudes", "height")}
            energy = model.energy(dataclasses.replace(state, **moved))
            energies.append(energy.elastic + energy.bending)
        power = np.sum(model.normal_force(state) * rates.height) * model.grid.dx * model.grid.dy
        return (energies[1] - energies[0]) / (2 * dt) / power

    assert work_over_power("material") == pytest.approx(1, abs=1e-7)
    assert abs(work_over_power("paper") - 1) > 0.1
