"""The bilayer's energy against NumPy and another program, and its forces against the energy."""

import dataclasses

import numpy as np
import pytest
import reference
import samples
from samples import advance, difference

import sapfc

UNITS = sapfc.units.calibrate(
    lattice_constant=2.47, young_modulus=341.65, bending_stiffness=1.378, poisson_ratio=0.18967
)
UPPER = sapfc.Material(A=1.3, B=-0.12, C=0.8, D=1.1, kappa=0.3, poisson_ratio=0.25)
STRONG = sapfc.Interface(
    stacking=(4e-3, -1e-3, 6e-4, 9e-4, -5e-4),
    corrugation=(0.2, -0.04, 0.03, 0.05, 0.02),
    distance=6,
    stiffness=4e-3,
    mismatch=0.03,
    upper=UPPER,
)


def generic(interface=STRONG, spacing=1.3, **options):
    """A pair with slopes of 0.3, in which no term vanishes."""
    options = {"height_mobility": 3, "amplitude_mobility": 0.7, "spacing": spacing} | options
    model = sapfc.Bilayer.twisted(UNITS.material, interface, angle=0.13, **options)
    h, eta = samples.height(model.grid), -samples.amplitudes(model.grid)
    heights = [0.7 * h - 3, 0.65 * h + 0.2 * np.roll(h, 1, 1) ** 2 / 4 + 3.4]
    return model, model.state(amplitudes=[eta, 1.1 * eta[::-1].conj()], height=heights)


def test_the_interlayer_energy_is_the_manuals():
    model, state = generic()
    grid, (lower, upper) = model.grid, model.wave_vectors()
    middle = reference.Surface(grid, state.height.mean(axis=0))
    cos, sin = np.cos(model.orientation), np.sin(model.orientation)
    k = reference.K @ [[cos, sin], [-sin, cos]]
    phases = np.tensordot(upper - lower, np.array(grid.mesh()), 1) - 6 * np.tensordot(
        k, middle.p, 1
    )
    z = state.amplitudes[1] * state.amplitudes[0].conj() * np.exp(1j * phases)
    z /= UNITS.material.phi * UPPER.phi

    def series(c, z):
        parts = z.real, (z * np.roll(z, -1, 0).conj()).real, (z**2).real, z.imag, -(z**2).imag
        return np.tensordot(c, parts, 1).sum(axis=0)

    a, b = np.mgrid[:600, :600].reshape(2, -1) * 2 * np.pi / 600
    every = np.exp(1j * np.array([a, b, -a - b]))
    best = every[:, series(STRONG.stacking, every).argmin()]
    gamma, d = (series(c, z) - series(c, best) for c in (STRONG.stacking, STRONG.corrugation))
    area = np.sqrt(middle.g)
    density = area * (gamma + 2e-3 * (np.diff(state.height, axis=0)[0] / area - 6 - d) ** 2)
    assert np.hypot(*middle.p).max() > 0.3
    assert model.energy(state).interlayer == pytest.approx(
        density.mean() * grid.lx * grid.ly, rel=1e-8
    )


@pytest.mark.parametrize("layer", [0, 1])
def test_every_force_is_a_finite_difference_of_the_energy(layer):
    model, state = generic(spacing=0.8)
    (X, Y), cell = samples.angles(model.grid), model.grid.dx * model.grid.dy
    bump = np.eye(2)[layer, :, None, None] * (np.cos(X + Y + 0.3) + np.sin(X) * np.cos(Y) + 0.4)
    area = sapfc.MongePatch(model.grid, state.height[layer]).area_element

    def slope(**changes):
        def at(step):
            moved = {name: getattr(state, name) + step * x for name, x in changes.items()}
            return model.energy(dataclasses.replace(state, **moved)).deformation

        return (at(2e-5) - at(-2e-5)) / 4e-5

    turn = 0.1 * bump[:, None] * np.exp(1j * np.arange(1, 4)[:, None, None])
    work = 2 * np.vdot(model.chemical_potential(state) * area, turn).real * cell
    assert slope(amplitudes=turn) == pytest.approx(work, rel=1e-7)
    rates = model.replace(amplitude_mobility=0).rates(state)
    carried = rates.amplitudes * (bump / rates.height)[:, None]
    work = np.sum(model.normal_force(state) * bump) * cell
    assert slope(height=bump, amplitudes=carried) == pytest.approx(work, rel=1e-7)


def test_without_coupling_it_is_two_single_sheets():
    model, state = generic(sapfc.Interface(stacking=(), distance=6, stiffness=0, upper=UPPER))
    together = advance(model, state, 0.1, method="etdrk2", dt=0.02).state()
    for index in (0, 1):
        alone = advance(*model.layer(state, index), 0.1, method="etdrk2", dt=0.02).state()
        assert difference(alone, model.layer(together, index)[1]) < 1e-13


def test_a_larger_lattice_is_a_single_sheet_in_its_own_lengths():
    model, state = generic()
    energy, (lower, upper) = model.energy(state), (model.layer(state, n) for n in (0, 1))
    alone = lower[0].energy(lower[1]).deformation + 1.03**2 * upper[0].energy(upper[1]).deformation
    assert energy.deformation - energy.interlayer == pytest.approx(alone, rel=1e-11)


def test_the_steppers_agree():
    model, state = generic(spacing=2)
    tight = advance(model, state, 0.4, rtol=1e-6).state()
    assert difference(tight, advance(model, state, 0.4, method="etdrk2", dt=0.01).state()) < 2e-5
    fast = advance(model, state, 0.4, rtol=1e-4, precision="single", derivatives="stencil")
    assert difference(tight, fast.state()) < 2e-3 * difference(tight, state)
