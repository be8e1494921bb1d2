"""Each force against finite differences of the energy, and the rates against plain NumPy."""

import dataclasses

import numpy as np
import pytest
import reference
from samples import KINDS, angles, box, fields, noisy, sheet

import sapfc

STRAIN = [[0.01, 0.02], [-0.015, -0.025]]
GEOMETRIES = ("monge", "small-slope")


def slope_of(energy, state, changes, step=1e-5):
    def at(length):
        moved = {name: getattr(state, name) + length * x for name, x in changes.items()}
        return energy(dataclasses.replace(state, **moved))

    return (at(step) - at(-step)) / (2 * step)


def area_element(model, state):
    return (
        1 if model.geometry != "monge" else np.sqrt(reference.Surface(model.grid, state.height).g)
    )


def test_the_sample_is_steep():
    model, state = sheet("sapfc")
    assert 0.45 < np.hypot(*sapfc.MongePatch(model.grid, state.height).slope).max() < 0.6


@pytest.mark.parametrize("geometry", GEOMETRIES)
@pytest.mark.parametrize("kind", KINDS)
def test_potential_is_the_exact_gradient_even_for_noise(kind, geometry):
    options = {} if kind == "spfc" else {"strain": STRAIN}
    model, state = noisy(kind, box(20, 15), 1, geometry=geometry, **options)
    name = "density" if kind == "spfc" else "amplitudes"
    change = getattr(noisy(kind, model.grid, 2)[1], name)
    work = (model.chemical_potential(state).conj() * change).real * area_element(model, state)
    expected = work.sum() * model.grid.dx * model.grid.dy * (1 if kind == "spfc" else 2)
    measured = slope_of(lambda s: model.energy(s).total, state, {name: change})
    assert measured == pytest.approx(expected, rel=1e-7)


def test_mean_density_flows_down_its_gradient():
    model, state = sheet("dapfc")
    surface, (X, Y) = reference.Surface(model.grid, state.height), angles(model.grid)
    probe = np.cos(X - Y + 0.3) + np.sin(2 * X)
    # ∫ probe Δμ̄ dS = ∫ μ̄ Δprobe dS
    expected = np.sum(model.rates(state).mean_density * probe * np.sqrt(surface.g))
    change = {"mean_density": surface.laplacian(probe)}
    measured = slope_of(lambda s: model.energy(s).total, state, change, 1e-4)
    assert measured == pytest.approx(expected * model.grid.dx * model.grid.dy, rel=1e-7)


@pytest.mark.parametrize("geometry", GEOMETRIES)
@pytest.mark.parametrize("kind", KINDS)
def test_normal_force_is_the_derivative_along_the_normal(kind, geometry):
    options = {} if kind == "spfc" else {"strain": STRAIN}
    model, state = sheet(kind, geometry=geometry, **options)
    surface, (X, Y) = reference.Surface(model.grid, state.height), angles(model.grid)
    rise = np.cos(X + Y) + np.sin(2 * X + Y + 1) + np.sin(X) * np.cos(Y)
    changes = {"height": rise}
    if geometry == "monge" and kind == "spfc":
        changes["density"] = surface.advection(rise, state.density)
    elif geometry == "monge":
        pairs = zip(state.amplitudes, model.wave_vectors(), strict=True)
        changes["amplitudes"] = np.array([surface.advection(rise, eta, k) for eta, k in pairs])

    def energy(moved):
        parts = model.energy(moved)
        return parts.elastic + parts.bending

    expected = np.sum(model.normal_force(state) * rise) * model.grid.dx * model.grid.dy
    assert slope_of(energy, state, changes) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("shape", [(3, 5), (17, 13), (27, 45), (75, 33)])
@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("sapfc", {"strain": STRAIN, "amplitude_mobility": 0.7}),
        ("sapfc", {"strain": STRAIN, "advection": "paper"}),
        ("dapfc", {}),
        ("spfc", {"density_mobility": 0.3}),
    ],
)
@pytest.mark.parametrize("surface", ["deformable", "fixed", "flat"])
def test_rates_match_numpy_on_odd_grids(shape, kind, options, surface):
    mobility = 0 if surface == "fixed" else 3
    model, state = noisy(kind, box(*shape), 3, height_mobility=mobility, **options)
    if surface == "flat":
        state = dataclasses.replace(state, height=np.full(model.grid.shape, 2.0))
    rates, expected = model.rates(state), reference.rates(model, state)
    assert set(fields(rates)) == set(expected)
    for name, array in expected.items():
        assert np.abs(getattr(rates, name) - array).max() <= 1e-11 * max(1, np.abs(array).max())


@pytest.mark.parametrize("kind", KINDS)
def test_flat_path_agrees_with_the_general_one_at_the_nyquist_frequency(kind):
    model, state = noisy(kind, box(16, 12), 4)
    flat = dataclasses.replace(state, height=0 * state.height)
    nearly = dataclasses.replace(state, height=1e-12 * state.height)
    assert model.energy(flat).total == pytest.approx(model.energy(nearly).total, rel=1e-13)
    for name, array in fields(model.rates(flat)).items():
        np.testing.assert_allclose(getattr(model.rates(nearly), name), array, atol=1e-12)


def test_stress_obeys_hooke():
    material, strain = sapfc.Material.triangular(), 1e-6 * np.array([[1.0, 0.7], [0.1, -2.0]])
    model = sapfc.SAPFC(box(4, 4), material, strain=strain)
    hooke = material.lame_lambda * np.trace(strain) * np.eye(2)
    hooke += material.shear_modulus * (strain + strain.T)
    np.testing.assert_allclose(model.mean_stress(model.crystal()), hooke, rtol=1e-4)
