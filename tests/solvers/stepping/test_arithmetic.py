"""Single precision and stencils, against the default arithmetic and plain NumPy."""

import dataclasses

import numpy as np
import pytest
import reference
from samples import KINDS, TRIANGULAR, advance, box, difference, sheet
from small_runs import run_difference

import sapfc
from sapfc._engine.program import Program
from sapfc._engine.stencils import StencilBasis, weights
from sapfc._engine.vector import VectorSpace
from sapfc.models import discretisation_of
from sapfc.models.system import System

METHODS = {
    "adaptive": {"rtol": 1e-4},
    "etd1": {"method": "etd1", "dt": 0.02},
    "etdrk2": {"method": "etdrk2", "dt": 0.02},
}
SURFACES = {"deformable": {"height_mobility": 3}, "fixed": {}, "flat": {"flat": True}}
BOTH = {"precision": "single", "derivatives": "stencil"}
STRAIN = [[0.01, 0.02], [-0.015, -0.025]]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("surface", SURFACES)
@pytest.mark.parametrize("kind", KINDS)
def test_single_precision_gives_the_same_to_its_rounding(kind, surface, method):
    model, state = sheet(kind, box(27, 22) if kind == "spfc" else box(15, 12), **SURFACES[surface])
    double, single = (
        advance(model, state, 0.3, precision=precision, **METHODS[method]).state()
        for precision in ("double", "single")
    )
    assert difference(double, state) > 1e-3
    # Up to 30 stages each round a height of 4.
    assert 1e-9 < difference(double, single) < 30 * 4 * np.finfo(np.float32).eps
    assert single.height.dtype == float


def test_single_precision_spends_no_digits_on_the_sheets_level():
    model, state = sheet("sapfc", box(15, 12), height_mobility=3)
    raised = dataclasses.replace(state, height=state.height + 1e6)
    lowered = dataclasses.replace(state, height=raised.height - 1e6)
    low, high = (advance(model, s, 0.3, precision="single").state() for s in (lowered, raised))
    assert np.abs(high.height - 1e6 - low.height).max() < 1e-9


def by_rolling(f, step, k, axis):
    """D f and D D f from the weights."""
    (odd, even), first, second = weights(), 0, 0
    for j in range(1, 7):
        ahead, behind = np.roll(f, -j, 1 - axis), np.roll(f, j, 1 - axis)
        first += odd[j - 1] * (ahead - behind) / step
        second += even[j - 1] * (ahead + behind - 2 * f) / step**2
    return first + 1j * k * f, second + 2j * k * first - k * k * f


@pytest.mark.parametrize("real", [np.float64, np.float32])
@pytest.mark.parametrize("k", [None, (0.7, -0.4)])
@pytest.mark.parametrize("shape", [(2, 3), (5, 2), (7, 13), (12, 6), (50, 17), (131, 9)])
def test_the_kernels_on_any_grid(shape, k, real):
    grid, is_complex = box(*shape), k is not None
    workspace = discretisation_of(sapfc.SAPFC(grid, TRIANGULAR)).workspace.with_precision(real)
    basis, noise = (
        StencilBasis(workspace, is_complex),
        np.random.default_rng(3).normal(size=(2, *grid.shape)),
    )
    basis.shift(k or (0, 0))
    f = noise[0] + 1j * noise[1] if is_complex else noise[0]
    given = VectorSpace(workspace, {"f": is_complex}).vector()
    given.fill({"f": f})
    x, (kx, ky) = given.values["f"], k or (0, 0)
    (fx, fxx), (fy, fyy) = by_rolling(f, grid.dx, kx, 0), by_rolling(f, grid.dy, ky, 1)
    cases = {
        "x": (basis.derivative(x, 0), fx),
        "xx": (basis.second_derivative(x, 0), fxx),
        "y": (basis.derivative(x, 1), fy),
        "yy": (basis.second_derivative(x, 1), fyy),
        "xy": (basis.mixed_derivative(x), by_rolling(fy, grid.dx, kx, 0)[0]),
        "symbol": (basis.filtered(-basis.s, x), fxx + fyy),
    }
    results = VectorSpace(workspace, dict.fromkeys(cases, is_complex)).vector()
    Program(workspace, results.outputs({name: case[0] for name, case in cases.items()}))()
    for name, found in results.views().items():
        scale = 1 + np.abs(cases[name][1]).max()
        assert np.abs(found - cases[name][1]).max() < 20 * np.finfo(real).eps * scale, name


def stencil_rates(model, state):
    system = System(model, state, derivatives="stencil")
    now, rates = system.space.vector(), system.space.vector()
    system.start(now)
    Program(system.workspace, rates.outputs(system.terms(now.values).rates))()
    return rates.views()


@pytest.mark.parametrize("mobility", [0, 3])
def test_stencil_rates_converge_to_the_numpy_ones_at_fourth_order(mobility):
    errors = []
    for n in (160, 320):
        model, state = sheet(
            "sapfc", box(n, n), height_mobility=mobility, amplitude_mobility=0.6, strain=STRAIN
        )
        state = dataclasses.replace(state, mean_density=0.02)
        exact, found = reference.rates(model, state), stencil_rates(model, state)
        errors.append([np.abs(found["amplitudes[1]"] - exact["amplitudes"][1]).max()])
        errors[-1] += [np.abs(found["height"] - exact["height"]).max()] if mobility else []
    assert np.max(errors[0]) < 1e-5
    np.testing.assert_allclose(np.log2(np.divide(*errors)), 4, atol=0.3)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("surface", SURFACES)
def test_both_options_follow_a_changing_strain(surface, method):
    def strain(time):
        return 3 * np.sin(4 * time) * np.array(STRAIN)

    model, state = sheet("sapfc", box(45, 38), strain=strain, **SURFACES[surface])
    spectral, fast = (
        advance(model, state, 0.3, **METHODS[method], **x).state() for x in ({}, BOTH)
    )
    assert difference(spectral, fast) < 2e-3 * difference(spectral, state)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("kind", "surface", "options"),
    [
        ("sapfc", "deformable", BOTH),
        ("sapfc", "fixed", BOTH),
        ("dapfc", "deformable", {"precision": "single"}),
        ("spfc", "flat", {"precision": "single"}),
    ],
)
@pytest.mark.filterwarnings("ignore:.*does not resolve")
def test_resuming_is_bit_for_bit(kind, surface, options, method):
    model, state = sheet(kind, box(27, 21) if kind == "spfc" else box(15, 13), **SURFACES[surface])
    state = dataclasses.replace(state, height=state.height + 0.7)
    options = {"until": 0.3, "every": 0.1, **options, **METHODS[method]}
    sapfc.evolve(model, state, output="whole.h5", **options)
    sapfc.evolve(model, state, output="cut.h5", observers=[lambda s: s.time > 0], **options)
    assert sapfc.resume("cut.h5", observers=()).converged
    assert run_difference("whole.h5", "cut.h5") == 0


def test_the_threads_change_nothing():
    one, three = (
        advance(*sheet("sapfc", box(90, 75), height_mobility=3, threads=n), 0.05, **BOTH).state()
        for n in (1, 3)
    )
    assert difference(one, three) == 0


def test_a_configuration_has_both():
    settings = {
        "material": {"preset": "triangular"},
        "grid": {"cells": [8, 5]},
        "model": {"height_mobility": 3},
        "surface": {"kind": "gaussian_bump", "height": 2, "width": 8},
        "evolve": {"until": 2, **BOTH},
    }
    stored = sapfc.run(settings, output="fast.h5").state
    run = sapfc.load("fast.h5")
    assert difference(stored, sapfc.evolve(run.model, run[0], until=2, **BOTH).state) == 0
    assert difference(stored, sapfc.evolve(run.model, run[0], until=2).state) > 1e-7


@pytest.mark.parametrize(
    ("kind", "model", "options", "message"),
    [
        ("spfc", {}, {"derivatives": "stencil"}, "constant mean density"),
        ("dapfc", {}, {"derivatives": "stencil"}, "constant mean density"),
        ("sapfc", {"geometry": "small-slope"}, {"derivatives": "stencil"}, "monge"),
        ("sapfc", {}, {"derivatives": "stencils"}, "Did you mean 'stencil'"),
        ("sapfc", {}, {"precision": "half"}, "choose from"),
        ("sapfc", {}, {"precision": "single", "rtol": 1e-6}, "cannot resolve"),
    ],
)
def test_what_does_not_apply_is_refused(kind, model, options, message):
    with pytest.raises(sapfc.InputError, match=message):
        sapfc.evolve(*sheet(kind, box(12, 10), **model), until=1, **options)


def test_a_seed_that_single_precision_loses_is_reported():
    model = sapfc.SPFC(sapfc.Grid.from_cells(2, 1, spacing=0.9), TRIANGULAR)
    wave = np.cos(model.grid.mesh()[1])
    with pytest.warns(sapfc.SapfcWarning, match="seed of 2e-08 in the density"):
        sapfc.evolve(model, model.state(density=0.2 + 1e-8 * wave), until=1, precision="single")
    sapfc.evolve(model, model.state(density=0.2 + 1e-3 * wave), until=1, precision="single")


def test_a_tiny_buckle_grows_at_its_true_rate_in_single_precision():
    grid, material = sapfc.Grid(nx=4, ny=32, lx=60, ly=500), sapfc.Material.honeycomb(kappa=20)
    model = sapfc.SAPFC(grid, material, height_mobility=1e5, strain=[[0, 0], [0, -0.025]])
    start = model.crystal(height=sapfc.surfaces.mode(grid, height=1e-10))
    double, fast = (
        sapfc.evolve(model, start, until=60, **x).state.height.max() for x in ({}, BOTH)
    )
    assert double > 1e-9
    assert fast == pytest.approx(double, rel=3e-3)


def test_a_grid_that_suits_transforms_may_be_too_coarse_for_stencils():
    grid = sapfc.Grid(nx=30, ny=30, lx=160, ly=160)
    model = sapfc.SAPFC(grid, TRIANGULAR)
    seed = model.crystal(dislocations=sapfc.defects.dipole(grid, separation=(0, 80)))
    formed = advance(model, seed, 40).state()
    sapfc.evolve(model, formed, until=41)
    with pytest.warns(sapfc.SapfcWarning, match="for stencils.*spacing of at most"):
        sapfc.evolve(model, formed, until=41, derivatives="stencil")


def test_single_precision_feels_the_lightest_touch_of_an_indenter():
    grid, depth = box(12, 10), 1e-7
    tip = sapfc.loads.Indenter(60, (30, 25, -depth), stiffness=0.3)
    model = sapfc.SAPFC(
        grid, TRIANGULAR, height_mobility=3, loads=[tip, sapfc.loads.Foundation(1e-9)]
    )
    options = {"method": "etd1", "dt": 1e-3, "precision": "single"}
    dent = advance(model, model.crystal(), 1e-3, **options).state().height
    assert dent[5, 6] == pytest.approx(-3 * 0.3 * depth * 1e-3, rel=0.01)


def test_each_layer_counts_from_its_own_level():
    graphene = sapfc.units.preset("graphene")
    interface = sapfc.Interface.graphene(graphene)
    model = sapfc.Bilayer.twisted(graphene.material, interface, angle=0.07, height_mobility=1)
    double, single = (
        advance(model, model.crystal(), 0.02, method="etd1", dt=5e-4, precision=precision).state()
        for precision in ("double", "single")
    )
    ranges = np.ptp(double.height, axis=(1, 2))
    assert ranges.min() > 1e-6
    np.testing.assert_allclose(np.ptp(single.height, axis=(1, 2)), ranges, rtol=1e-3)


def test_fixed_steps_know_a_users_bending():
    class Stiffer(sapfc.SAPFC):
        def free_energy(self, surface, amplitudes, mean_density):
            order = self.lattice.average(amplitudes, 2)
            own = super().free_energy(surface, amplitudes, mean_density)
            return own + order * surface.mean_curvature**2

    model = Stiffer(sapfc.Grid.from_cells(8, 5, spacing=1.5), TRIANGULAR, height_mobility=10)
    start = model.crystal(height=sapfc.surfaces.double_sine(model.grid, aspect=0.2))
    fixed, adaptive = advance(model, start, 2, method="etd1", dt=0.025), advance(model, start, 2)
    assert difference(fixed.state(), adaptive.state()) < 1e-3
