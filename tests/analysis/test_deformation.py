import numpy as np
import pytest
from sheets import HONEYCOMB, TRIANGULAR, A, dipole, displaced, make_model

import sapfc
from sapfc import analysis

KINDS = ["sapfc", "spfc"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("material", [TRIANGULAR, HONEYCOMB])
def test_a_shear_wave(kind, material):
    model = make_model(kind, (12, 10), material)
    x, y = model.grid.mesh()
    wave = 2 * np.pi / model.grid.ly
    u = np.array([0.4 + 0.6 * np.sin(wave * y), 0 * y - 0.3])
    shear = 0.6 * wave * np.cos(wave * y)
    state = displaced(model, u)
    # The sPFC's own spacing is a little off a, and strain counts from that.
    misfit = 1 - sapfc.SPFC.stress_free_spacing(material) / A if kind == "spfc" else 0
    expected = u + misfit * (np.array([x, y]) - u)
    np.testing.assert_allclose(analysis.displacement(model, state), expected, atol=1e-3)
    (xx, xy), (yx, yy) = analysis.strain(model, state)
    np.testing.assert_allclose([xy, yx], [shear / 2] * 2, atol=1e-4)
    np.testing.assert_allclose([xx - misfit, yy - misfit], [0 * y, -(shear**2) / 2], atol=2e-5)
    np.testing.assert_allclose(analysis.rotation(model, state), -shear / 2, atol=2e-5)
    np.testing.assert_allclose(
        analysis.order_parameter(model, state), 6 * material.phi**2, rtol=1e-3
    )


def test_a_large_rotation_is_no_strain():
    cos, sin = np.cos(0.3), np.sin(0.3)
    applied = np.eye(2) - [[cos, sin], [-sin, cos]]
    model = make_model("sapfc", (4, 3), strain=applied)
    state = model.state(amplitudes=np.full((3, *model.grid.shape), TRIANGULAR.phi))
    np.testing.assert_allclose(analysis.strain(model, state), 0, atol=1e-12)
    np.testing.assert_allclose(analysis.rotation(model, state), 0.3)
    expected = np.tensordot(applied, np.array(model.grid.mesh()), axes=1)
    np.testing.assert_allclose(analysis.displacement(model, state), expected, atol=1e-12)


def test_a_lifted_sheet_is_stretched_along_its_slope():
    model = make_model("sapfc", (8, 8))
    y, wave = model.grid.mesh()[1], 2 * np.pi / model.grid.ly
    state = displaced(model, np.zeros((2, *y.shape)), 10 * np.sin(wave * y))
    g = 1 + (10 * wave * np.cos(wave * y)) ** 2
    strain = analysis.strain(model, state)
    np.testing.assert_allclose(strain[1, 1], (1 - 1 / g) / 2, atol=1e-12)
    np.testing.assert_allclose(strain[0], 0, atol=1e-12)

    mixed = model.stress(state) * np.array([np.ones_like(g), g])
    eigenvalues = np.sort(np.linalg.eigvals(np.moveaxis(mixed, (0, 1), (2, 3))).real)
    low, high = np.moveaxis(eigenvalues, 2, 0)
    invariants = analysis.stress_invariants(model, state)
    np.testing.assert_allclose(invariants.principal, [high, low], atol=1e-12)
    np.testing.assert_allclose(invariants.pressure, -(high + low) / 2, atol=1e-12)
    np.testing.assert_allclose(invariants.max_shear, (high - low) / 2, atol=1e-12)
    np.testing.assert_allclose(invariants.von_mises**2, high**2 - high * low + low**2, atol=1e-12)


def test_displacement_jumps_by_the_burgers_vector():
    model = make_model("sapfc", (24, 14))
    state = model.crystal(dislocations=dipole((50, 88.1), (120, 88.1)))
    column = analysis.displacement(model, state)[0, :, model.grid.nx // 2]
    assert np.diff(column).min() == pytest.approx(-A, rel=0.05)


@pytest.mark.parametrize("kind", KINDS)
def test_every_named_field(kind):
    model = make_model(kind, (10, 6))
    cores = dipole((20, 20), (50, 55))
    height = sapfc.surfaces.bumps(model.grid, cores, height=3, width=10)
    state = model.crystal(dislocations=cores, height=height)
    names = set(analysis.FIELD_NAMES) - {"mean_density"}
    fields = {name: analysis.field(model, state, name) for name in names}
    for name, values in fields.items():
        assert values.shape == model.grid.shape, name
        assert np.isfinite(values).all(), name
        assert not np.shares_memory(values, state.height), name
    assert len({values.tobytes() for values in fields.values()}) == len(names)
    with pytest.raises(sapfc.InputError, match="Did you mean 'stress_yy'"):
        analysis.field(model, state, "stres_yy")


@pytest.mark.parametrize("kind", KINDS)
def test_spectra(kind):
    model = make_model(kind, (12, 8))
    grid = model.grid
    wave = 3 * 2 * np.pi / grid.lx
    state = displaced(model, np.zeros((2, *grid.shape)), 5 + 2 * np.cos(wave * grid.mesh()[0]))
    q, power = analysis.height_spectrum(model, state)
    assert np.count_nonzero(power > 1e-15) == 1
    assert q[power.argmax()] == pytest.approx(wave, rel=0.05)
    assert (power * q).sum() * (2 * np.pi / grid.lx) / (2 * np.pi) == pytest.approx(2, rel=0.2)

    kx, ky, factor = analysis.structure_factor(model, state)
    j, i = np.nonzero(factor > 1e-9)
    np.testing.assert_allclose(factor[j, i], [TRIANGULAR.phi**2] * 6)
    np.testing.assert_allclose((kx[i] + 1j * ky[j]) ** 6, -1, atol=1e-9)


@pytest.mark.parametrize("waves", [(1, 1), (2, -1), (0, 1)])
@pytest.mark.parametrize("lx", [400, 1100])
def test_one_wave_shows_at_its_own_wavelength(waves, lx):
    model = sapfc.SAPFC(sapfc.Grid(nx=24, ny=20, lx=lx, ly=400), TRIANGULAR)
    state = model.crystal(height=sapfc.surfaces.mode(model.grid, height=3, waves=waves))
    q, power = analysis.height_spectrum(model, state)
    assert 2 * np.pi / q[power.argmax()] == pytest.approx(
        1 / np.hypot(waves[0] / lx, waves[1] / 400)
    )
    assert (np.diff(q) > 0).all()
    assert np.isfinite(analysis.height_spectrum(model, model.crystal())).all()
