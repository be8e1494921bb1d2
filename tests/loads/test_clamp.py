"""A clamp holds its points exactly, and has no give to allow for."""

import numpy as np
import pytest
import samples
from samples import advance

import sapfc
from sapfc import loads, theory

MATERIAL = sapfc.Material.honeycomb()
GRID = sapfc.Grid(nx=63, ny=64, lx=380, ly=380)
MODELS = {"elastic": (sapfc.ElasticSheet, {}), "sapfc": (sapfc.SAPFC, {"force": "variational"})}


def drum(kind, pressure, grid=GRID, **options):
    rim, (make, own) = 1 - loads.disc(grid, radius=160), MODELS[kind]
    acting = [loads.Clamp(rim, **options), loads.Pressure(pressure)]
    return make(grid, MATERIAL, height_mobility=30, loads=acting, **own), rim > 0.5


@pytest.mark.parametrize("pressure", [2e-9, 1e-6])
@pytest.mark.parametrize("kind", MODELS)
def test_a_drum_has_the_radius_that_it_was_given(kind, pressure):
    model, _ = drum(kind, pressure)
    state = sapfc.relax(model, model.crystal()).state
    expected = theory.drumhead_height(MATERIAL, radius=160, pressure=pressure)
    # A plate's height goes as R⁴ and a membrane's as R^(4/3). R is right to a quarter of a spacing.
    power = 4 if expected < 1 else 4 / 3
    assert state.height.max() == pytest.approx(expected, rel=power * GRID.dx / 4 / 160)
    forces = model.load_forces(state)
    assert forces[0, 2] == pytest.approx(-pressure * 380**2, rel=1e-3)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"precision": "single"},
        {"method": "etd1", "dt": 0.5},
        {"method": "etdrk2", "dt": 0.5, "temperature": 1e-6, "seed": 1},
    ],
)
@pytest.mark.parametrize("kind", MODELS)
def test_no_method_moves_its_points(kind, options):
    model, held = drum(kind, 1e-3, sapfc.Grid(nx=21, ny=20, lx=380, ly=380), height=1.5)
    start = model.crystal(height=sapfc.surfaces.double_sine(model.grid, aspect=0.02))
    end = advance(model, start, 20, **options).state()
    np.testing.assert_allclose(end.height[held], 1.5, atol=1e-5)
    for name in model.fields():
        change = np.broadcast_to(
            getattr(end, name) - getattr(start, name),
            (6, *held.shape)[1:] if name == "mean_density" else np.shape(getattr(end, name)),
        )
        assert np.abs(change[..., held]).max() < 1e-6
    assert np.abs(end.height - start.height)[~held].max() > 0.3


@pytest.mark.parametrize("kind", MODELS)
def test_each_clamp_reports_its_pull(kind):
    grid = sapfc.Grid(nx=4, ny=90, lx=40, ly=900)
    clamps = [loads.Clamp(loads.strip(grid, width=100, center=(0, y))) for y in (0, 300)]
    model = MODELS[kind][0](grid, MATERIAL, loads=clamps)
    u = 0.2 * np.interp(grid.mesh()[1], [60, 240, 360, 840], [0, 1, 1, 0])
    elastic = sapfc.ElasticSheet(grid, MATERIAL)
    start = elastic.state(displacement=[0 * u, u])
    start = (
        start
        if kind == "elastic"
        else model.state(
            amplitudes=MATERIAL.phi * np.exp(-1j * model.wave_vectors()[:, 1, None, None] * u)
        )
    )
    forces = model.load_forces(sapfc.relax(model, start, tol=1e-10).state)
    modulus = MATERIAL.lame_lambda + 2 * MATERIAL.shear_modulus
    pull = 40 * modulus * 0.2 * (1 / 200 + 1 / 500)
    np.testing.assert_allclose(forces[:, 1], [-pull, pull], rtol=0.03)


def test_it_holds_one_layer_of_two():
    graphene = sapfc.units.preset("graphene")
    pair = sapfc.Bilayer.twisted(
        graphene.material, sapfc.Interface.graphene(graphene), angle=0.07, height_mobility=1
    )
    where = loads.strip(pair.grid, width=pair.grid.ly / 2)
    pair = pair.replace(loads=[loads.Clamp(where, layer=1)])
    rise = (sapfc.relax(pair, pair.crystal(), tol=1e-6).state.height - pair.crystal().height)[
        :, where > 0.5
    ]
    assert np.abs(rise[1]).max() == 0
    assert np.abs(rise[0]).max() > 0.01


def test_refusals():
    grid = samples.box(27, 22)
    clamp = loads.Clamp(loads.strip(grid, width=10))
    for kind, options in (("spfc", {}), ("dapfc", {}), ("sapfc", {"viscosity": 2})):
        with pytest.raises(sapfc.InputError, match="A Clamp cannot hold"):
            sapfc.relax(*samples.sheet(kind, grid, loads=[clamp], **options))
    with pytest.raises(sapfc.InputError, match="held volume"):
        samples.sheet("sapfc", grid, loads=[clamp, loads.Pressure(volume=5)])
    for where in (1, np.zeros(grid.shape), 3 * np.eye(4)):
        with pytest.raises(sapfc.InputError, match="1 in the clamp"):
            loads.Clamp(where)
