"""The fused Monge-patch kernels, against the forces that the engine derives from the energy."""

import contextlib
import dataclasses
from unittest import mock

import numpy as np
import pytest
import samples
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import advance, box, difference

import sapfc
from sapfc import extend, loads
from sapfc._engine.program import Program
from sapfc._engine.sweep import Sweep
from sapfc._engine.vector import VectorSpace
from sapfc._kernels import monge
from sapfc.models.amplitude_equations import AmplitudeEquations
from sapfc.models.equations import Equations
from sapfc.models.system import System

STRAIN = [[0.01, 0.02], [-0.015, -0.025]]


@contextlib.contextmanager
def fused(instructions=monge.INSTRUCTION_SETS[0]):
    """Use one of the instruction sets, and require that its kernel runs."""
    with (
        mock.patch.object(monge, "INSTRUCTION_SETS", [instructions]),
        mock.patch.object(Sweep, "__call__", autospec=True, side_effect=Sweep.__call__) as spy,
    ):
        yield
    assert spy.called


def derived():
    return mock.patch.object(AmplitudeEquations, "terms", Equations.terms)


def everything(model, state, precision="double"):
    """The rates, the potentials, the stress and the normal force, by stencils."""
    system = System(model, state, derivatives="stencil", precision=precision)
    system.start(now := system.space.vector())
    terms = system.terms(now.values)
    crystal = terms.crystals["height"]
    wanted = {f"rate of {name}": x for name, x in terms.rates.items()}
    wanted |= {f"potential of {name}": x for name, x in crystal.potentials.items()}
    wanted |= {"force": crystal.force, **dict(zip(("xx", "xy", "yy"), crystal.stress, strict=True))}
    results = VectorSpace(system.workspace, {k: x.is_complex for k, x in wanted.items()}).vector()
    Program(system.workspace, results.outputs(wanted))()
    return results.views()


def assert_same(found, expected, margin):
    for name, values in expected.items():
        assert np.abs(found[name] - values).max() < margin * np.abs(values).max(), name


def rough(model, seed):
    """White noise, in which a wrong neighbour would show at once."""
    random, waves = np.random.default_rng(seed), len(model.lattice.wave_vectors)
    re, im = random.normal(scale=0.1, size=(2, waves, *model.grid.shape))
    return model.state(amplitudes=re + 1j * im, height=random.normal(size=model.grid.shape))


@pytest.mark.parametrize("instructions", monge.INSTRUCTION_SETS)
@settings(max_examples=15, deadline=None, derandomize=True)
@given(
    nx=st.sampled_from([2, 3, 7, 16, 17, 31, 129, 300]),
    ny=st.integers(2, 30),
    nu=st.sampled_from([1 / 3, 0.17]),
    force=st.sampled_from(["paper", "variational"]),
    advection=st.sampled_from(["material", "paper"]),
    strain=st.sampled_from([None, STRAIN]),
    height_mobility=st.sampled_from([0, 3]),
    threads=st.integers(1, 3),
)
def test_any_sheet(instructions, nx, ny, nu, **options):
    material = sapfc.Material(A=1.3, B=0.02, C=-0.55, D=0.4, kappa=0.7, poisson_ratio=nu)
    grid = sapfc.Grid(nx=nx, ny=ny, lx=2.1 * nx, ly=1.7 * ny)
    model = sapfc.SAPFC(grid, material, amplitude_mobility=0.6, **options)
    state = dataclasses.replace(rough(model, nx + ny), mean_density=0.02)
    with derived():
        expected = everything(model, state)
    for precision, margin in (("double", 1e-12), ("single", 2e-5)):
        with fused(instructions):
            assert_same(everything(model, state, precision), expected, margin)


class Square(extend.Model):
    lattice = extend.Lattice([(1, 0), (0, 1), (1, 1), (1, -1)])

    def fields(self):
        return {"amplitudes": extend.Amplitudes(0.8)}

    def free_energy(self, surface, amplitudes):
        elastic = sum((n + 2) * abs(surface.G(eta)) ** 2 for n, eta in enumerate(amplitudes))
        zeta2 = self.lattice.average(amplitudes, 2)
        return elastic + np.exp(zeta2) + 0.3 * zeta2 * surface.mean_curvature


class WithAnotherTerm(sapfc.SAPFC):
    def free_energy(self, surface, amplitudes, mean_density):
        own = super().free_energy(surface, amplitudes, mean_density)
        return own + 0.4 * surface.gradient_squared(amplitudes[1])


@pytest.mark.parametrize("kind", [Square, WithAnotherTerm])
def test_a_users_model_gets_the_kernels(kind):
    model = kind(box(21, 18), samples.TRIANGULAR, height_mobility=3, strain=STRAIN)
    with derived():
        expected = everything(model, rough(model, 1))
    with fused():
        assert_same(everything(model, rough(model, 1)), expected, 1e-12)


def test_an_energy_that_the_kernels_do_not_know_is_derived():
    class Quartic(Square):
        def free_energy(self, surface, amplitudes):
            return sum(abs(surface.G(eta)) ** 4 for eta in amplitudes)

    model = Quartic(box(21, 18), samples.TRIANGULAR, height_mobility=3)
    with derived():
        expected = everything(model, rough(model, 1))
    assert_same(everything(model, rough(model, 1)), expected, 1e-12)


GRID = box(30, 27)
CORES = sapfc.defects.dipole(GRID, separation=(0, 25))
ADDED = {
    "loads": ({"loads": [loads.Pressure(2e-3), loads.Foundation(3e-3)]}, {}),
    "a grip": ({"loads": [loads.Grip(0.2 * np.cos(samples.angles(GRID)[0]) ** 2)]}, {}),
    "flow": ({"viscosity": 0.4}, {}),
    "pins": ({}, {"pinned": CORES}),
    "noise": ({}, {"temperature": 1e-6, "seed": 3}),
    "a held stress": ({}, {"stress": [[2e-3, None], [None, None]]}),
}


@pytest.mark.parametrize("advection", ["material", "paper"])
@pytest.mark.parametrize("added", ADDED)
def test_added_terms(added, advection):
    of_model, of_run = ADDED[added]
    model = sapfc.SAPFC(
        GRID, samples.TRIANGULAR, height_mobility=3, advection=advection, **of_model
    )
    start = model.crystal(height=samples.height(GRID), dislocations=CORES)
    options = {"method": "etd1", "dt": 0.02, "derivatives": "stencil", **of_run}
    with derived():
        expected = advance(model, start, 0.1, **options).state()
    with fused():
        found = advance(model, start, 0.1, **options).state()
    assert difference(found, expected) < 1e-11 < 1e-3 < difference(found, start)


@pytest.mark.parametrize("instructions", monge.INSTRUCTION_SETS)
@pytest.mark.parametrize("precision", ["single", "double"])
def test_the_threads_change_no_bit(instructions, precision):
    models = [
        sapfc.SAPFC(box(530, 23), samples.TRIANGULAR, height_mobility=3, threads=n)
        for n in (1, 2, 3)
    ]
    with fused(instructions):
        one, *others = (everything(model, rough(model, 2), precision) for model in models)
    for other in others:
        assert all(np.array_equal(other[name], one[name]) for name in one)
