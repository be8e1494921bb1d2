"""Poisson's ratio: point values from another program, finite differences and Hooke's law."""

import dataclasses

import numpy as np
import pytest
import samples
from samples import TRIANGULAR, advance, box, compressed_strip, difference

import sapfc


def sheet(nu, grid=None, **options):
    model, state = samples.sheet("sapfc", grid, **options)
    return model.replace(material=TRIANGULAR.replace(poisson_ratio=nu)), state


@pytest.mark.parametrize("geometry", ["monge", "small-slope"])
@pytest.mark.parametrize("nu", [0.1, 0.4])
def test_each_force_is_a_finite_difference_of_the_energy(nu, geometry):
    strain = [[0.01, 0.02], [-0.015, -0.025]]
    model, state = sheet(
        nu, box(72, 64), height_mobility=3, force="variational", geometry=geometry, strain=strain
    )
    X, Y = samples.angles(model.grid)
    bump, cell = np.cos(X + Y + 0.3) + np.sin(X) * np.cos(Y), model.grid.dx * model.grid.dy
    surface = sapfc.MongePatch(model.grid, state.height)
    area = surface.area_element if geometry == "monge" else 1

    def slope(**changes):
        def at(step):
            moved = {name: getattr(state, name) + step * x for name, x in changes.items()}
            return model.energy(dataclasses.replace(state, **moved)).deformation

        return (at(1e-5) - at(-1e-5)) / 2e-5

    turn = 0.1 * bump * np.exp(1j * np.arange(1, 4)[:, None, None])
    work = 2 * np.vdot(model.chemical_potential(state) * area, turn).real * cell
    assert slope(amplitudes=turn) == pytest.approx(work, rel=1e-7)
    # Without a mobility of their own, the amplitudes are only carried along.
    rates = model.replace(amplitude_mobility=0).rates(state)
    work = np.sum(model.normal_force(state) * bump) * cell
    carried = rates.amplitudes / rates.height * bump
    assert slope(height=bump, amplitudes=carried) == pytest.approx(work, rel=1e-7)


@pytest.mark.parametrize("nu", [0, 0.165, 0.45])
def test_hookes_law(nu):
    material, strain = TRIANGULAR.replace(poisson_ratio=nu), 1e-6 * np.array([[2, 3], [3, -0.7]])
    model, mu = sapfc.SAPFC(box(4, 4), material, strain=strain), 3 * 2 * material.phi**2
    expected = 2 * mu * (strain + nu / (1 - nu) * np.trace(strain) * np.eye(2))
    np.testing.assert_allclose(model.mean_stress(model.crystal()), expected, atol=1e-10)
    assert material.young_modulus == pytest.approx(2 * mu * (1 + nu), rel=1e-14)


@pytest.mark.parametrize("nu", [0.1, 0.4])
def test_the_buckled_strip_is_the_elastica(nu):
    material = sapfc.Material.honeycomb(kappa=20).replace(poisson_ratio=nu)
    model = compressed_strip(points=64).replace(material=material)
    buckled = sapfc.relax(model, model.crystal(height=sapfc.surfaces.mode(model.grid, height=1)))
    sizes = {"strain": -0.025, "length": model.grid.ly}
    exact = sapfc.theory.buckling_height(material, **sizes)
    assert buckled.state.height.max() == pytest.approx(exact, rel=1e-6)
    assert sapfc.theory.foppl_von_karman_height(material, **sizes) == pytest.approx(exact, rel=0.05)
    with pytest.raises(sapfc.InputError, match="use buckling_height"):
        sapfc.theory.buckling_series(material, **sizes)


@pytest.mark.parametrize("surface", [{"flat": True}, {}, {"height_mobility": 3}])
def test_every_stepper_agrees(surface):
    model, state = sheet(0.1, box(30, 24), **surface)
    tight = advance(model, state, 0.5, rtol=1e-6).state()
    assert difference(tight, advance(model.replace(material=TRIANGULAR), state, 0.5).state()) > 3e-4
    assert difference(tight, advance(model, state, 0.5, method="etdrk2", dt=0.02).state()) < 1e-5
    fast = advance(model, state, 0.5, rtol=1e-4, precision="single", derivatives="stencil")
    assert difference(tight, fast.state()) < 1e-4


def test_what_cannot_have_it_says_so():
    with pytest.raises(sapfc.InputError, match="only 1/3"):
        sapfc.SPFC(box(), TRIANGULAR.replace(poisson_ratio=0.2))
    with pytest.raises(sapfc.InputError, match=r"from 0 to 0\.45"):
        TRIANGULAR.replace(poisson_ratio=0.6)
    with pytest.raises(sapfc.InputError, match="Did you mean 'kappa'"):
        TRIANGULAR.replace(kapa=1)
