"""Stackings, walls and harmonics, against closed forms and published data."""

import dataclasses

import numpy as np
import pytest

import sapfc
from sapfc import analysis


def relaxed(layers, degrees, **options):
    model = sapfc.Stack.twisted(layers, angles=np.radians(degrees), **options)
    return model, sapfc.relax(model, model.crystal()).state


@pytest.mark.parametrize(
    ("layers", "twist", "order"),
    [
        (["MoS2"] * 2, 61, ["2H", "MM", "XX"]),
        (["WS2"] * 2, -179, ["2H", "MM", "XX"]),
        (["hBN"] * 2, 59, ["AA′", "AB′", "A′B"]),
        (["WSe2", "MoSe2"], 1, ["MX", "XM", "MM"]),
        (["hBN", "graphene"], 60.3, ["AB", "BA", "AA"]),
    ],
)
def test_the_better_stackings_grow(layers, twist, order):
    found = analysis.stacking(*relaxed(layers, [0, twist]))
    assert sorted(order, key=found.areas.get, reverse=True) == order
    energies = [found.energy[found.kind == name].min() for name in order]
    assert energies == sorted(energies)


def test_each_interface_has_its_own_twist_and_gap():
    model, state = relaxed(["MoSe2"] * 3, [2, 0, 62], height_mobility=1)
    lower, upper = (analysis.stacking(model, state, interface=n) for n in (0, 1))
    assert np.degrees([lower.twist.mean(), upper.twist.mean()]) == pytest.approx([-2, 2], abs=0.02)
    assert [list(x.areas)[:2] for x in (lower, upper)] == [["MM", "MX"], ["2H", "MM"]]
    rigid = [analysis.stacking(model, model.crystal(), interface=n).gap.mean() for n in (0, 1)]
    assert model.units.length * np.array(rigid) == pytest.approx([6.575, 6.559])
    # The layers part where their chalcogens meet.
    assert (lower.kind.flat[lower.gap.argmax()], upper.kind.flat[upper.gap.argmax()]) == (
        "MM",
        "XX",
    )
    assert np.array_equal(analysis.field(model, state, "gap_1"), upper.gap)
    with pytest.raises(sapfc.InputError, match="has 2"):
        analysis.stacking(model, state, interface=2)
    with pytest.raises(sapfc.InputError, match="take one layer"):
        analysis.strain(model, state)


def test_a_whole_wall_is_a_lattice_spacing_over_its_slope():
    grid, a = sapfc.Grid(nx=4, ny=800, lx=50, ly=900), 4 * np.pi / np.sqrt(3)
    model = sapfc.Stack(grid, ["MoS2"] * 2, angles=np.radians([0, 60]))
    y, u = grid.mesh()[1], np.zeros((2, 2, *grid.shape))
    u[1, 0] = a / 2 * (np.tanh((y - 225) / 35) - np.tanh((y - 675) / 35))
    found = analysis.stacking(model, model.state(displacement=u))
    assert found.wall_width == pytest.approx(2 * 35, rel=0.02)


@pytest.mark.parametrize("kind", ["elastic", "amplitudes"])
def test_the_harmonics_add_up_to_the_fields_wherever_the_moire_lies(kind):
    model, state = relaxed(["graphene"] * 2, [20, 22], kind=kind)
    (x, y), k = model.grid.mesh(), model.moire_vectors[0, 1]
    state = dataclasses.replace(state, height=state.height + 0.3 * np.sin(k[0] * x + k[1] * y))
    found = analysis.moire_harmonics(model, state, reach=6)
    waves = np.exp(
        1j * np.tensordot(found.wave_vectors, [x - found.origin[0], y - found.origin[1]], 1)
    )
    for series, field in (
        (found.displacement.swapaxes(1, 2), analysis.displacement(model, state)),
        (found.height, state.height),
    ):
        periodic = field - field.mean(axis=(-2, -1), keepdims=True)
        assert np.tensordot(series, waves, 1) == pytest.approx(periodic, abs=1e-6)
    assert found.orders @ model.moire_vectors[0, :2] == pytest.approx(found.wave_vectors)

    # To move the whole pattern, one layer must also slip by the phase of the moiré's waves.
    fields = {name: np.roll(x, 1, -1) for name, x in state.fields.items() if np.ndim(x)}
    phases = model.moire_vectors[0, :, 0] * model.grid.dx
    if kind == "elastic":
        slip = np.linalg.pinv(model.lattice.wave_vectors) @ phases
        fields["displacement"][1] += slip[:, None, None]
    else:
        fields["amplitudes"][1] *= np.exp(-1j * phases)[:, None, None]
    moved = analysis.moire_harmonics(model, model.state(**fields), reach=6)
    assert moved.origin - found.origin == pytest.approx([model.grid.dx, 0], abs=1e-6)
    assert moved.displacement == pytest.approx(found.displacement, abs=1e-7)


def test_at_a_large_twist_the_first_harmonic_is_that_of_perturbation_theory():
    model, state = relaxed(["graphene"] * 2, [0, 6])
    found = analysis.moire_harmonics(model, state, reach=1)
    # The force c₁ k sin(G·r) is across G, so each layer answers it with its shear modulus alone.
    force, G = model.interfaces[0].stacking[0], np.linalg.norm(model.moire_vectors[0, 0])
    expected = force / (2 * model.material.shear_modulus * G**2)
    assert np.linalg.norm(found.displacement, axis=-1) == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(("degrees", "expected"), [(2, 0.01174), (1.06, 0.03659), (0.5, 0.07884)])
def test_the_first_harmonic_of_graphene_is_that_of_carr_and_others(degrees, expected):
    model, state = relaxed(["graphene"] * 2, [0, degrees])
    found = analysis.moire_harmonics(model, state, reach=1).displacement * model.units.length
    assert np.linalg.norm(found, axis=-1) == pytest.approx(expected, rel=0.01)


def test_the_harmonics_of_a_bent_moire_add_up_to_its_height():
    model, state = relaxed(["graphene"] * 2, [0, 1.05], height_mobility=1)
    with pytest.warns(sapfc.SapfcWarning, match="of the height, and are left out"):
        analysis.moire_harmonics(model, state)
    series = analysis.moire_harmonics(model, state, reach=6, subharmonics=True)
    places = np.stack(model.grid.mesh(), axis=-1) - series.origin
    height = np.exp(1j * places @ series.wave_vectors.T) @ series.height[1]
    assert np.ptp(height.real - state.height[1]) < 1e-3 * np.ptp(state.height[1])


@pytest.mark.filterwarnings("ignore:To fit a periodic box")
@pytest.mark.parametrize(
    ("degrees", "strain"), [([0, 1.5, 3], None), ([0, 0], [[0.005, 0], [0, 0]])]
)
def test_flat_layers_do_not_stop_on_a_saddle(degrees, strain):
    model, state = relaxed(["graphene"] * len(degrees), degrees, heterostrain=strain)
    noise = np.random.default_rng(3).normal(scale=0.05, size=state.displacement.shape)
    shaken = sapfc.relax(model, model.state(displacement=state.displacement + noise)).state
    assert model.energy(state).deformation == pytest.approx(model.energy(shaken).deformation, 1e-6)
