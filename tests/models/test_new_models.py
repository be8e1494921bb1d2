"""Models that the solvers have never seen: the manual's recipe, two layers, and one number."""

import dataclasses
import re
import textwrap
from pathlib import Path

import numpy as np
import pytest
import reference
from samples import advance, angles, box, density, difference, height

import sapfc
from sapfc.models import Model
from sapfc.models.equations import Role
from sapfc.solvers import make_stepper

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
*QUOTED, RECIPE = re.findall(r"^```python3\n(.*?)^```$", PAGE, re.DOTALL | re.MULTILINE)
exec(RECIPE, recipe := {"__name__": __name__})
SwiftHohenberg, Equations = recipe["SwiftHohenberg"], recipe["SwiftHohenbergEquations"]

MATERIAL = sapfc.Material(A=1.3, B=-0.2, C=0, D=0.8, kappa=0.7)
GRID = box(45, 45)
METHODS = [{"rtol": 1e-6}, {"method": "etd1", "dt": 2e-4}, {"method": "etdrk2", "dt": 2e-3}]


def test_the_manual_quotes_the_real_equations():
    for lines, name in zip(QUOTED, ("density", "amplitude"), strict=True):
        source = (ROOT / "sapfc" / "models" / f"{name}_equations.py").read_text(encoding="utf-8")
        assert textwrap.indent(lines, 8 * " ") in source


def numpy_rates(psi, h, mobility, height_mobility, more_potential=0, more_energy=0):
    m, s = MATERIAL, reference.Surface(GRID, h)
    u = s.laplacian(psi) + psi
    mu = m.A * (s.laplacian(u) + u) + m.B * psi + m.D * psi**3 + more_potential
    f = m.B / 2 * psi**2 + m.D / 4 * psi**4 + more_energy
    velocity = s.velocity(m.A / 2 * s.stress(psi) + f * s.inverse, m.kappa, height_mobility)
    return np.array([s.advection(velocity, psi) - mobility * mu, velocity])


def runge_kutta(rates, y, span, steps=20):
    dt = span / steps
    for _ in range(steps):
        a = rates(y)
        b = rates(y + dt / 2 * a)
        c = rates(y + dt / 2 * b)
        y = y + dt / 6 * (a + 2 * b + 2 * c + rates(y + dt * c))
    return y


@pytest.mark.parametrize(("slope", "height_mobility"), [(0, 0), (1, 0), (1, 1.5)])
def test_swift_hohenberg_follows_its_equations_with_every_stepper(slope, height_mobility):
    model = SwiftHohenberg(GRID, MATERIAL, mobility=0.6, height_mobility=height_mobility)
    start = np.array([density(GRID), slope * height(GRID)])
    exact = runge_kutta(lambda y: numpy_rates(*y, 0.6, height_mobility), start, 0.04)
    for options in METHODS:
        state = advance(
            model, sapfc.State(density=start[0], height=start[1]), 0.04, **options
        ).state()
        error = np.abs([state.density, state.height] - exact).max()
        assert error < 2e-3 * np.abs(exact - start).max()


def test_its_linear_part_is_derived():
    model = SwiftHohenberg(GRID, MATERIAL, mobility=0.6, height_mobility=1.5)
    linear = make_stepper(model, sapfc.State(density=0.1, height=height(GRID))).system.linear
    np.testing.assert_allclose(np.concatenate(linear["density"]), [0.6, 1.1, -2.6, 1.3])
    np.testing.assert_allclose(np.concatenate(linear["height"]), [1.5, 0, 0, 0.7])


@pytest.mark.parametrize("height_mobility", [0, 1.5])
def test_it_relaxes_to_stripes_and_is_stored_and_resumed(height_mobility):
    grid = sapfc.Grid(nx=32, ny=2, lx=4 * np.pi, ly=0.8)
    weak = dataclasses.replace(MATERIAL, B=-0.02)
    model, x = (
        SwiftHohenberg(grid, weak, mobility=0.6, height_mobility=height_mobility),
        grid.mesh()[0],
    )
    start = sapfc.State(density=0.1 * np.cos(x), height=0 * x)
    result = sapfc.relax(model, start)
    assert result.converged
    if not height_mobility:
        assert result.state.density.max() == pytest.approx(np.sqrt(4 * 0.02 / (3 * 0.8)), rel=1e-3)
    assert difference(model.rates(result.state), sapfc.State(density=0 * x, height=0 * x)) < 1e-7
    fixed = model.replace(height_mobility=0)
    sapfc.evolve(fixed, start, until=5, output="run.h5")
    assert sapfc.resume("run.h5", until=3000).state.density.max() == pytest.approx(0.1826, rel=1e-3)


class Coupled(Equations):
    """Each density feels that of the other layer."""

    def terms(self, surface, values):
        own, other = (values[f"density[{n}]"] for n in (self.layer[0], 1 - self.layer[0]))
        terms = super().terms(surface, {"density": own})
        potential = terms.potentials["density"] + self.model.coupling * other
        return terms._replace(potentials={self.fields[0].name: potential})


class TwoLayers(Model, name="two layers", equations=[Coupled, Coupled]):
    def __init__(self, grid, material, *, coupling, height_mobility, threads=None, comm=None):
        self.mobility, self.coupling = 0.6, coupling
        super().__init__(
            grid, material, height_mobility=height_mobility, threads=threads, comm=comm
        )


@pytest.mark.parametrize("height_mobility", [0, 1.5])
def test_two_layers_with_a_height_each(height_mobility):
    model = TwoLayers(GRID, MATERIAL, coupling=0.3, height_mobility=height_mobility)
    psi, h = density(GRID), height(GRID)
    start = np.array([[psi, h], [0.7 * psi[::-1], -0.6 * h[:, ::-1]]])

    def rates(y):
        return np.array(
            [numpy_rates(*y[n], 0.6, height_mobility, 0.3 * y[1 - n, 0]) for n in (0, 1)]
        )

    exact = runge_kutta(rates, start, 0.04)
    for options in METHODS:
        state = advance(
            model, sapfc.State(density=start[:, 0], height=start[:, 1]), 0.04, **options
        ).state()
        error = np.abs(np.stack([state.density, state.height], axis=1) - exact).max()
        assert error < 2e-3 * np.abs(exact - start).max()


def test_two_layers_apart_relax_as_each_does_alone():
    grid = sapfc.Grid(nx=32, ny=2, lx=4.4 * np.pi, ly=0.8)
    X, _ = angles(grid)
    psi, h = (
        np.array([0.4 * np.cos(2 * X), 0.3 * np.sin(2 * X)]),
        np.array([np.sin(X), np.cos(X)]) / 9,
    )
    model = TwoLayers(grid, MATERIAL, coupling=0, height_mobility=1.5)
    alone = SwiftHohenberg(grid, MATERIAL, mobility=0.6, height_mobility=1.5)
    both = sapfc.relax(model, sapfc.State(density=psi, height=h)).state
    parts = [sapfc.relax(alone, sapfc.State(density=psi[n], height=h[n])).state for n in (0, 1)]
    assert model.energy(both).total == pytest.approx(
        sum(alone.energy(x).total for x in parts), rel=1e-9
    )
    assert model.stress(both).shape == (2, 2, 2, *grid.shape)


class WithANumber(Equations):
    """The energy gains c²/2 − 0.4 c ψ², for one unknown number c."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.add_field("mean_density", Role.SCALAR, 1.7)

    @staticmethod
    def checked(model, state, field):
        return {name: field(name, getattr(state, name)) for name in ("density", "mean_density")}

    def terms(self, surface, values):
        terms, psi, c = super().terms(surface, values), values["density"], values["mean_density"]
        potentials = {
            "density": terms.potentials["density"] - 0.8 * c * psi,
            "mean_density": self.basis.mean(c - 0.4 * psi**2),
        }
        return terms._replace(
            potentials=potentials, local=terms.local + c**2 / 2 - 0.4 * c * psi**2
        )


class Feedback(SwiftHohenberg, name="feedback", equations=[WithANumber]):
    pass


def test_an_unknown_number():
    model, psi = Feedback(GRID, MATERIAL, mobility=0.6), density(GRID)
    start = np.array([psi, 0 * psi + 0.3])

    def rates(y):
        psi, c = y
        own = numpy_rates(psi, 0 * psi, 0.6, 0, -0.8 * c * psi)[0]
        return np.array([own, 0 * c - 1.7 * np.mean(c - 0.4 * psi**2)])

    exact, state = (
        runge_kutta(rates, start, 0.04),
        sapfc.State(density=psi, mean_density=0.3, height=0),
    )
    for options in METHODS:
        found = advance(model, state, 0.04, **options).state()
        error = np.abs([found.density, found.mean_density] - exact).max()
        assert error < 2e-3 * np.abs(exact - start).max()

    grid = sapfc.Grid(nx=32, ny=2, lx=4 * np.pi, ly=0.8)
    state = dataclasses.replace(state, density=np.cos(grid.mesh()[0]) / 2)
    steady = sapfc.relax(model.replace(grid=grid), state).state
    np.testing.assert_allclose(steady.mean_density, 0.4 * np.mean(steady.density**2), rtol=1e-6)
    assert steady.density.max() == pytest.approx(np.sqrt(0.2 / (0.6 - 0.16)), rel=1e-2)
